"""A strategy as a DTMC for PRISM and Storm, with one transition per step of time."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl import limits
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.diagnostics import error
from patrol_dsl.integers import brief, written
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.text import rounded

# PRISM's integers have 32 bits.
_LARGEST = 2**31 - 1
_DIGITS = 17


@dataclass(frozen=True)
class Export:
    """`model` ends with the `properties` as comments."""

    model: str
    properties: str


def export(strategy: Strategy) -> Export:
    require_values(strategy, "a PRISM model")
    problem, body = problem_of(strategy), strategy.body
    automaton = body if isinstance(body, Automaton) else as_automaton(body, problem, strategy.span)
    situations = Situations(automaton, problem)
    moves, named = situations.timed_moves, len(automaton.states)
    longest: dict[int, int] = {}
    for end, _, takes in (move for rule in moves for move in rule if move[2] > 1):
        longest[end] = max(longest.get(end, 1), takes)
    size = (
        named + sum(takes - 1 for takes in longest.values()) + sum(k.count for k in problem.classes)
    )
    if size > limits.AUTOMATON_STATES or max(kind.attack for kind in problem.classes) > _LARGEST:
        raise error(
            f"`{strategy.name}` is too large for a PRISM model",
            strategy.span,
            f"it has {brief(size)} states and targets",
            f"the limits are {limits.AUTOMATON_STATES:,} of those, and attacks of 2^31 steps",
        )
    # The unnamed nodes before a state: `before[end] + k` is k steps from it.
    before, states = {}, named
    for end, takes in longest.items():
        before[end], states = states - 1, states + takes - 1
    lines = [
        f"// {_comment(strategy.name)} for {_comment(problem.name)}",
        "dtmc",
        "",
        "module patrol",
    ]
    lines.append(f"  s : [0..{max(1, states - 1)}] init 0;")
    for s, rule in enumerate(moves):
        ends = (end if takes == 1 else before[end] + takes - 1 for end, _, takes in rule)
        weights = _row([p for _, p, _ in rule])
        updates = " + ".join(f"{p}:(s'={end})" for p, end in zip(weights, ends, strict=True))
        lines.append(f"  [] s={s} -> {updates}; // {_comment(str(situations.name(s)))}")
    for end, takes in longest.items():
        lines += (
            f"  [] s={before[end] + k} -> 1:(s'={before[end] + k - 1 if k > 1 else end});"
            for k in range(1, takes)
        )
    lines += [
        "endmodule",
        "",
        f'label "attackable" = {f"s<{named}" if problem.attacks_at_nodes else "true"};',
    ]
    at: dict[int, list[str]] = {}
    for s, node in enumerate(situations.nodes):
        at.setdefault(node, []).append(f"s={s}")
    properties = []
    for node, label, attack, loss in _targets(problem):
        name = _comment(problem.node_name(node))
        lines.append(f'label "{label}" = {_any(at.get(node, ["false"]))}; // {name}')
        note = f"its protection is 1 - (1 - this)*{written(loss)}" if loss < 1 else "its protection"
        properties += [
            f"// The least chance to catch an attack on {name}: {note}",
            f'filter(min, P=? [ F[1,{attack}] "{label}" ], "attackable");',
        ]
    comments = (line if line.startswith("//") else f"// {line}" for line in properties)
    return Export("\n".join([*lines, "", *comments, ""]), "\n".join([*properties, ""]))


def _any(conditions: Sequence[str]) -> str:
    """A balanced disjunction, since model checkers recurse on expressions."""
    if len(conditions) <= 32:
        return " | ".join(conditions)
    half = len(conditions) // 2
    return f"({_any(conditions[:half])}) | ({_any(conditions[half:])})"


def _comment(name: str) -> str:
    return json.dumps(name)[1:-1]


def _targets(problem: Problem) -> Iterator[tuple[int, str, int, Fraction]]:
    """Each target's number, label, attack length and relative weight."""
    taken: set[str] = set()
    members = ((node, kind) for kind in problem.classes for nodes in kind.ranges for node in nodes)
    for node, kind in sorted(members, key=lambda member: member[0]):
        label = "at_" + re.sub("[^A-Za-z0-9]+", "_", problem.node_name(node)).strip("_")
        while label in taken:
            label += f"_{node}"
        taken.add(label)
        yield node, label, kind.attack, kind.loss


def _row(weights: Sequence[Real]) -> list[str]:
    """Fractions if they fit, and else decimals of which the largest makes the sum exactly 1."""
    if all(isinstance(p, Fraction) and p.denominator <= _LARGEST for p in weights):
        return [str(p) for p in weights]
    decimals = [rounded(p, _DIGITS) for p in weights]
    largest = decimals.index(max(decimals))
    rest = 1 - sum(Fraction(d) for i, d in enumerate(decimals) if i != largest)
    decimals[largest] = rounded(Fraction(rest), 1 + _DIGITS - min(d.adjusted() for d in decimals))
    return [f"{d:f}" for d in decimals]
