"""Each command's result, for people."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from itertools import groupby
from math import floor
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from patrol_dsl.diagnostics import counted, listed
from patrol_dsl.integers import written
from patrol_dsl.model.durations import steps_text
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.render.terminal import line, number_text, print_table, title

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.certify import Certificate
    from patrol_dsl.analysis.bounds.result import Bound
    from patrol_dsl.analysis.connectivity.decide import Connectivity
    from patrol_dsl.analysis.explanation.spare import Spare
    from patrol_dsl.analysis.tuning.tune import Tuned
    from patrol_dsl.analysis.values.value import Value
    from patrol_dsl.checking import Check
    from patrol_dsl.hardening.search import Hardened
    from patrol_dsl.synthesis.synthesize import Synthesis

_ATTACKS = 6
_WEIGHTED = "with weights, an attack on a lighter target may be caught less often than this value"
_VERDICT_STYLES = {
    "optimal": "bold green",
    "better": "green",
    "worse": "red",
    "undecided": "yellow",
}
_STEP = r"\d+(,|$)"
_PAST_LIMIT = "past the limit for an exact value; the lower end is a guarantee"
_OUT_OF_TIME = "the time ran out before the search got going; raise --time-limit"
_GUARANTEE = "a guarantee: it assumes that the attacker sees memory which watching does not reveal"


def value_text(found: Value, digits: int, polynomial: bool = False) -> str:
    if found.is_exact:
        return number_text(found.value, digits, polynomial)
    ends = (found.value, ROUND_FLOOR), (found.at_most, ROUND_CEILING)
    low, high = (
        decimal_text(real_of(x), digits, way) if x.decimal(1) else str(x) for x, way in ends
    )
    return f"from {low} to {high}"


def weakest_text(found: Value) -> str:
    when = found.when or ""
    if re.match(r"\d+ steps? before ", when):
        return f"{found.target}, attacked {when}"
    return f"{found.target}, attacked at {'step ' if re.match(_STEP, when) else ''}{when}"


def _assumed(statements: Iterable[str]) -> list[str]:
    return [f"this assumes, with no proof, that {statement}" for statement in statements]


def value_notes(found: Value) -> list[str]:
    notes = [_PAST_LIMIT] if found.past_limit else []
    if found.guarantee:
        notes.append(f"the lower end is {_GUARANTEE}")
    return notes + _assumed(found.assumed)


def _margin_text(share: Fraction) -> str:
    return f"every move takes {number_text(Number(1 + share), 6).split()[-1]} times as long"


def margin(console: Console, share: Fraction) -> None:
    if share:
        line(console, f"with a margin: {_margin_text(share)}")
        line(console)


def _spare_text(found: Spare, strategy: Strategy) -> str:
    if found.is_exact and not found.steps:
        return "no time: the value falls if an attack is a step shorter, or the patrols are slower"
    steps = steps_text(found.steps, strategy.problem.step if strategy.problem else None)
    slower = f"{floor(1000 * found.margin) / 10:g}%"
    least = "" if found.is_exact else "at least "
    return f"{least}{steps}; the value stays 1 if every move takes {slower} longer"


def _proof_text(proof: Certificate, digits: int) -> str:
    claim = f"a certificate for {number_text(Number(proof.bound), digits)}"
    return f"{claim}: {proof.note}" if proof.note else claim


def values(
    console: Console,
    results: Iterable[tuple[Strategy, Value]],
    spares: Mapping[Strategy, Spare],
    digits: int,
) -> None:
    for position, (strategy, found) in enumerate(results):
        if position:
            line(console)
        line(console, title(strategy), "bold")
        if len(found.protections) > 1 and len(str(found.value)) > 70:
            line(console, "  value    the least of these")
        else:
            line(console, f"  value    {value_text(found, digits, polynomial=True)}")
        if found.target:
            line(console, f"  weakest  {weakest_text(found)}")
        if strategy in spares:
            line(console, f"  spare    {_spare_text(spares[strategy], strategy)}")
        for protection in found.protections:
            line(console, f"    {protection.expression}")
            for attack in protection.attacks[:_ATTACKS]:
                line(console, f"      {attack}", "dim")
            if (more := len(protection.attacks) - _ATTACKS) > 0:
                line(console, f"      and {more} more; --format json lists all", "dim")
        for note in value_notes(found):
            line(console, f"  note     {note}")


def verdict_text(found: Check) -> str:
    return f"{found.verdict}, within the tolerance" if found.within_tolerance else found.verdict


def checks(
    console: Console,
    results: Sequence[tuple[Strategy, Check]],
    spares: Mapping[Strategy, Spare],
    proof: Certificate | None,
    digits: int,
    command: Callable[[str, Strategy], str],
) -> None:
    """`command` gives the line that runs another command on the same strategy."""
    for position, (problem, group) in enumerate(groupby(results, lambda r: r[0].problem)):
        members = list(group)
        example, first = members[0]
        if position:
            line(console)
        line(console, f"problem {problem.name if problem else ''}", "bold")
        line(console, f"  synthesized  {number_text(first.synthesized, digits)}  ({first.method})")
        if first.dealt is not None:
            how = f"dealt: {command('synth', example)} --method dealt"
            line(console, f"  also known   {number_text(first.dealt, digits)}  ({how})")
        line(console, f"  upper bound  {number_text(first.bound, digits)}  ({first.bound_reason})")
        if proof:
            line(console, f"  proof        {_proof_text(proof, digits)}")
        if first.out_of_time:
            line(console, f"  note         {_OUT_OF_TIME}")
        line(console)
        rows = (
            (
                s.name,
                value_text(c, digits),
                Text(verdict_text(c), _VERDICT_STYLES.get(c.verdict, "")),
                c.target or "",
            )
            for s, c in members
        )
        print_table(console, ("strategy", "value", "verdict", "weakest"), rows)
        for strategy, found in members:
            notes = value_notes(found)
            if strategy in spares:
                notes.append(f"it can spare {_spare_text(spares[strategy], strategy)}")
            for note in notes:
                line(console, f"{strategy.name}: {note}.", "dim")
    if worse := [strategy for strategy, found in results if found.verdict == "worse"]:
        line(console)
        line(
            console, f"To see why `{worse[0].name}` is worse: {command('explain', worse[0])}", "dim"
        )


def synthesis_lines(
    problem: Problem,
    made: Synthesis,
    spare: Spare | None,
    proof: Certificate | None,
    digits: int,
    margin: Fraction,
) -> list[str]:
    gap = "0: this strategy is optimal"
    if not made.optimal:
        gap = f"{made.gap.decimal(min(digits, 6))}; this is the best found"
    entries = [("problem", problem.name)]
    if margin:
        entries.append(("margin", _margin_text(margin)))
    if made.reached is not None or made.patrols > 1:
        entries.append(("patrols", _patrols_text(made)))
    entries += [
        ("method", f"{made.method}, interrupted" if made.interrupted else made.method),
        ("value", number_text(made.value, digits)),
        ("bound", f"{number_text(made.bound, digits)}  ({made.bound_reason})"),
        ("gap", gap),
    ]
    if proof:
        entries.append(("proof", _proof_text(proof, digits)))
    if spare:
        entries.append(("spare", _spare_text(spare, made.strategy)))
    is_weighted = len({group.weight for group in problem.groups if group.attack}) > 1
    notes = {
        _WEIGHTED: is_weighted and made.value != 1,
        "the value is a guarantee: the exact one is past the limit": not made.is_exact,
        f"the value is {_GUARANTEE}": made.strategy.hides_memory and not made.optimal,
        _OUT_OF_TIME: made.out_of_time,
        f"workers died, which cost {counted(made.lost_restarts, 'restart')}": made.lost_restarts,
    }
    if made.mended:
        entries.append(("mended", f"the given strategy now {listed(made.mended, most=4)}"))
    entries += (("note", note) for note, holds in notes.items() if holds)
    entries += (("note", note) for note in _assumed(made.assumed))
    return [f"{name:9}{text}" for name, text in entries]


def hardened_lines(problem: Problem, made: Hardened, digits: int) -> list[str]:
    by_size = sorted(made.changes, key=lambda change: -change.steps)
    entries = [("problem", problem.name)]
    for steps, alike in groupby(by_size, lambda change: change.steps):
        names = listed([change.label for change in alike], most=8)
        more = f"{steps_text(steps, problem.step)} longer: {names}"
        entries.append(("attacks", more) if steps else ("cameras", names))
    if len(entries) > _ATTACKS + 2:
        entries[_ATTACKS + 1 :] = [("attacks", "and less at other targets; the file has all")]
    standing = "no other spending does better" if made.optimal else "the best found"
    entries += [
        ("before", number_text(made.before, digits)),
        ("evenly", f"{number_text(made.even, digits)}  (the same budget, spread evenly)"),
        ("after", f"{number_text(made.value, digits)}  ({standing})"),
        *([("note", _OUT_OF_TIME)] if made.out_of_time else []),
    ]
    return [f"{name:9}{text}" for name, text in entries]


def _patrols_text(made: Synthesis) -> str:
    patrols, needed = written(made.patrols), made.patrols_needed
    if made.reached is None:
        return patrols
    if needed is None:
        return f"{patrols}; no number of patrols can reach that value"
    proof = f"; a bound proves that fewer than {written(needed)} cannot" if needed > 1 else ""
    if not made.reached:
        return f"{patrols}, who fall short: no team was found that reaches that value{proof}"
    if needed == made.patrols:
        return f"{patrols}, the fewest that can reach that value{proof}"
    return f"{patrols}, the fewest found to reach that value{proof or '; no bound excludes fewer'}"


def _standing(found: Tuned, digits: int) -> str:
    if found.is_global:
        return "the global maximum"
    if found.supremum is not None:
        points = (found.approached or {}).items()
        where = listed([f"{name} nears {number_text(x, digits)}" for name, x in points])
        limit = number_text(found.supremum, digits)
        return f"no maximum: the value nears {limit} as {where}, where a weight is undefined"
    if found.guarantee:
        return "the best guarantee found; the true value may be higher"
    return "the best found, not proven global"


def tuned(console: Console, results: Iterable[tuple[Strategy, Tuned]], digits: int) -> None:
    for position, (strategy, found) in enumerate(results):
        if position:
            line(console)
        line(console, f"{title(strategy)}: {_standing(found, digits)}", "bold")
        numbers = [*found.parameters.items(), ("value", found.value)]
        if found.at_most is not None:
            numbers.append(("at most", found.at_most))
        entries = [(name, number_text(x, digits, polynomial=True)) for name, x in numbers]
        entries += (("note", note) for note in _assumed(found.assumed))
        if found.out_of_time:
            entries.append(("note", "the time ran out before the search ended; raise --time-limit"))
        width = max(len(name) for name, _ in entries)
        for name, text in entries:
            line(console, f"  {name:{width}}  {text}")


def bound(
    console: Console, problem: Problem, found: Bound, proof: Certificate | None, digits: int
) -> None:
    line(console, f"problem  {problem.name}")
    line(console, f"bound    {number_text(found.bound, digits)}  ({found.reason})")
    if proof:
        line(console, f"proof    {_proof_text(proof, digits)}")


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
