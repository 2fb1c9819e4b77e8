"""Each command's result, for people."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from itertools import groupby
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from patrol_dsl.integers import written
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.render.terminal import line, number_text, print_table, title

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.signature import Bound
    from patrol_dsl.analysis.connectivity.decide import Connectivity
    from patrol_dsl.analysis.tuning.tune import Tuned
    from patrol_dsl.analysis.values.value import Value
    from patrol_dsl.checking import Check
    from patrol_dsl.synthesis.synthesize import Synthesis

_ATTACKS = 6
_VERDICT_STYLES = {
    "optimal": "bold green",
    "better": "green",
    "worse": "red",
    "undecided": "yellow",
}
_GUARANTEE = "a guarantee: it assumes that the attacker sees memory which watching does not reveal"


def _value_text(found: Value, digits: int, polynomial: bool = False) -> str:
    if found.is_exact:
        return number_text(found.value, digits, polynomial)
    ends = (found.value, ROUND_FLOOR), (found.at_most, ROUND_CEILING)
    low, high = (
        decimal_text(real_of(x), digits, way) if x.decimal(1) else str(x) for x, way in ends
    )
    return f"from {low} to {high}"


def _weakest(strategy: Strategy, found: Value) -> str:
    is_step = strategy.period and (found.when or "").isdigit()
    on_the_way = re.match(r"\d+ steps? before ", found.when or "")
    at = "at step " if is_step else "" if on_the_way else "at "
    return f"{found.target}, attacked {at}{found.when}"


def values(console: Console, results: Iterable[tuple[Strategy, Value]], digits: int) -> None:
    for position, (strategy, found) in enumerate(results):
        if position:
            line(console)
        line(console, title(strategy), "bold")
        if len(found.protections) > 1 and len(str(found.value)) > 70:
            line(console, "  value    the least of these")
        else:
            line(console, f"  value    {_value_text(found, digits, polynomial=True)}")
        if found.target:
            line(console, f"  weakest  {_weakest(strategy, found)}")
        for protection in found.protections:
            line(console, f"    {protection.expression}")
            for attack in protection.attacks[:_ATTACKS]:
                line(console, f"      {attack}", "dim")
            if (more := len(protection.attacks) - _ATTACKS) > 0:
                line(console, f"      and {more} more; --format json lists all", "dim")
        if not found.is_exact:
            line(
                console,
                "  note     past the limit for an exact value; the lower end is a guarantee",
            )
        if found.guarantee:
            line(console, f"  note     {_GUARANTEE}")


def checks(console: Console, results: Sequence[tuple[Strategy, Check]], digits: int) -> None:
    for position, (problem, group) in enumerate(groupby(results, lambda r: r[0].problem)):
        members = list(group)
        first = members[0][1]
        if position:
            line(console)
        line(console, f"problem {problem.name if problem else ''}", "bold")
        line(console, f"  synthesized  {number_text(first.synthesized, digits)}  ({first.method})")
        line(console, f"  upper bound  {number_text(first.bound, digits)}  ({first.bound_reason})")
        line(console)
        rows = (
            (
                s.name,
                _value_text(c, digits),
                Text(c.verdict, _VERDICT_STYLES.get(c.verdict, "")),
                c.target or "",
            )
            for s, c in members
        )
        print_table(console, ("strategy", "value", "verdict", "weakest"), rows)
        for strategy, found in members:
            if found.guarantee:
                line(console, f"The value of {strategy.name} is {_GUARANTEE}.", "dim")


def synthesis_lines(problem: Problem, made: Synthesis, digits: int) -> list[str]:
    gap = "0: this strategy is optimal" if made.optimal else f"{made.gap.decimal(min(digits, 6))}"
    if not made.optimal:
        conjectured = made.method == "defend" and len(problem.classes) == 1
        gap += (
            "; the paper conjectures that Defend is optimal here"
            if conjectured
            else "; this is the best found"
        )
    return [
        f"problem  {problem.name}",
        f"method   {made.method}" + ", interrupted" * made.interrupted,
        f"value    {number_text(made.value, digits)}",
        f"bound    {number_text(made.bound, digits)}  ({made.bound_reason})",
        f"gap      {gap}",
        *["note     the value is a guarantee: the exact one is past the limit"]
        * (not made.is_exact),
        *[f"note     the value is {_GUARANTEE}"] * made.strategy.hides_memory,
    ]


def tuned(console: Console, results: Iterable[tuple[Strategy, Tuned]], digits: int) -> None:
    for position, (strategy, found) in enumerate(results):
        if position:
            line(console)
        standing = "the global maximum" if found.is_global else "the best found, not proven global"
        line(console, f"{title(strategy)}: {standing}", "bold")
        entries = [*found.parameters.items(), ("value", found.value)]
        width = max(len(name) for name, _ in entries)
        for name, number in entries:
            line(console, f"  {name:{width}}  {number_text(number, digits, polynomial=True)}")


def bound(console: Console, problem: Problem, found: Bound, digits: int) -> None:
    line(console, f"problem  {problem.name}")
    line(console, f"bound    {number_text(found.bound, digits)}  ({found.reason})")


def connectivity(console: Console, problem: Problem, found: Connectivity) -> None:
    answers = {
        True: "is sufficiently connected",
        False: "is not sufficiently connected",
        None: "is undecided",
    }
    line(console, f"{problem.name} {answers[found.connected]}", "bold")
    line(console, found.reason)
    groups: dict[tuple[int, int], list[NodeRange]] = {}
    for node, offset in (found.offsets or {}).items():
        groups.setdefault((problem.group_of(node).attack or 0, offset), []).append(
            NodeRange(node, 1)
        )
    if groups:
        rows = (
            (written(attack), written(offset), ", ".join(map(problem.label, union(nodes))))
            for (attack, offset), nodes in sorted(groups.items())
        )
        print_table(console, ("attack", "offset", "nodes"), rows)
