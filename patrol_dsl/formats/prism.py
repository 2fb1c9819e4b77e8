"""A strategy as a DTMC for PRISM and Storm, with one transition per step of time.

Each member of a team is a module, and all move together. Where a catch can fail, the model first
draws the attacker's `target`, and each arrival then draws whether it is a `hit` on that one.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from patrol_dsl import limits
from patrol_dsl.analysis.values.automaton.stopping import components
from patrol_dsl.analysis.values.value import goes_by_step, problem_of
from patrol_dsl.diagnostics import PatrolError, error
from patrol_dsl.integers import brief, written
from patrol_dsl.model.automaton import Automaton, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.rows import sheets
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.team import members_of
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import ONE, Real
from patrol_dsl.reals.text import rounded

# PRISM's integers have 32 bits.
_LARGEST = 2**31 - 1
_DIGITS = 17

_Rule = Sequence[tuple[int, Real]]


@dataclass(frozen=True)
class Export:
    """`model` ends with the `properties` as comments."""

    model: str
    properties: str


def export(strategy: Strategy) -> Export:
    require_values(strategy, "a PRISM model")
    problem, members = problem_of(strategy), members_of(strategy.body)
    modules, size = [], sum(kind.count for kind in problem.classes)
    if (attack := max(kind.attack for kind in problem.classes)) > _LARGEST:
        raise _too_large(strategy, f"an attack takes {brief(attack)} steps")
    # Alone or in step, a θ comes to each of its first nodes again, so one stands for all.
    first_matters, patrol = len(members) > 1 and not goes_by_step(strategy), 0
    for number, member in enumerate(members, start=1):
        _require_room(strategy, size)
        automaton = as_automaton(member, problem, strategy.span, patrol=patrol)
        is_drawn = not isinstance(member, Automaton) and problem.start_of(patrol) is None
        first = _first_draw(automaton) if first_matters and is_drawn else ()
        modules.append(_Module(automaton, problem, "" if len(members) == 1 else str(number), first))
        size, patrol = size + modules[-1].size, patrol + automaton.patrols
    _require_room(strategy, size)
    warmup = int(min(problem.warmup, max(m.settled_by() for m in modules))) if problem.warmup else 0
    if warmup > _LARGEST:
        raise _too_large(strategy, f"its warm-up takes {brief(warmup)} steps")
    targets = list(_targets(problem))
    lines = [f"// {_comment(strategy.name)} for {_comment(problem.name)}"]
    if any(sheet.deals for sheet in sheets(strategy)):
        lines.append("// A Deal's draws depend on each other, so a state holds the nodes dealt.")
    lines += ["dtmc", ""]
    numbers = None
    if not problem.has_plain_sight:
        numbers = {node: number for number, (node, *_) in enumerate(targets, start=1)}
        if sum(module.moves for module in modules) * len(targets) > 10 * limits.EXPANSION:
            raise _too_large(strategy, "each of its moves is needed once for each target")
        lines += _attacker(len(targets))
    for module in modules:
        lines += module.lines(numbers, "[step]" if len(modules) > 1 or warmup else "[]")
    lines += _warmup(warmup, problem) if warmup else ()
    lines.append(f'label "attackable" = {_attackable(modules, problem, warmup)};')
    if numbers:
        lines.append(f'label "caught" = {_any([module.hit for module in modules])};')
    at: dict[int, list[str]] = {}
    for module in modules:
        for s, state in enumerate(module.automaton.states):
            for node in set(state.nodes):
                at.setdefault(node, []).append(f"{module.variable}={s}")
    properties = []
    for node, label, attack, loss in targets:
        name = _comment(problem.node_name(node))
        lines.append(f'label "{label}" = {_any(at.get(node, ["false"]))}; // {name}')
        note = f"its protection is 1 - (1 - this)*{written(loss)}" if loss < 1 else "its protection"
        goal, when = ("caught", f" & target={numbers[node]}") if numbers else (label, "")
        properties += [
            f"// The least chance to catch an attack on {name}: {note}",
            f'filter(min, P=? [ F[1,{attack}] "{goal}" ], "attackable"{when});',
        ]
    comments = (line if line.startswith("//") else f"// {line}" for line in properties)
    return Export("\n".join([*lines, "", *comments, ""]), "\n".join([*properties, ""]))


def _first_draw(unrolled: Automaton) -> _Rule:
    """A θ draws its first node as it does at the end of its period. Empty if there is no choice."""
    rule = next(rule for rule in unrolled.moves if any(end == 0 for end, _ in rule))
    return rule if len(rule) > 1 else ()


def _warmup(steps: int, problem: Problem) -> Iterator[str]:
    if steps < problem.warmup:
        yield f"// From step {steps} on, the same states can come as after the whole warm-up."
    yield from ("module warmup", f"  passed : [0..{steps}] init 0;")
    yield from (f"  [step] true -> 1:(passed'=min(passed+1,{steps}));", "endmodule", "")


def _attackable(modules: Sequence[_Module], problem: Problem, warmup: int) -> str:
    needs = [f"passed={warmup}"] if warmup else []
    needs += (f"{module.variable}<{module.size}" for module in modules if module.first)
    if problem.attacks_at_nodes:
        standing = " | ".join(f"{module.variable}<{module.named}" for module in modules)
        needs.append(f"({standing})" if needs else standing)
    return " & ".join(needs) or "true"


def _require_room(strategy: Strategy, size: int) -> None:
    if size > limits.AUTOMATON_STATES:
        raise _too_large(strategy, f"it has at least {brief(size)} states and targets")


def _too_large(strategy: Strategy, cause: str) -> PatrolError:
    return error(
        f"`{strategy.name}` is too large for a PRISM model",
        strategy.span,
        cause,
        f"the limits are {limits.AUTOMATON_STATES:,} states and targets, "
        "attacks and warm-ups of 2^31 steps, "
        f"and with sensors {10 * limits.EXPANSION:,} moves × targets",
    )


def _attacker(targets: int) -> list[str]:
    choices = " + ".join(f"1/{targets}:(target'={number + 1})" for number in range(targets))
    variable = f"  target : [0..{targets}] init 0;"
    return ["module attacker", variable, f"  [] target=0 -> {choices};", "endmodule", ""]


class _Module:
    """One automaton. Its states come first, and then the unnamed nodes of its long moves.

    With a `first` draw it begins in one more state, which it leaves before time runs.
    """

    def __init__(self, automaton: Automaton, problem: Problem, suffix: str, first: _Rule) -> None:
        self.automaton, self.problem, self.suffix, self.first = automaton, problem, suffix, first
        self.variable, self.hit = f"s{suffix}", f"hit{suffix}"
        states = automaton.states
        self.takes = [
            [problem.travel_time(state.node, states[end].node) or 1 for end, _ in rule]
            for state, rule in zip(states, automaton.moves, strict=True)
        ]
        self.longest: dict[int, int] = {}
        for rule, lengths in zip(automaton.moves, self.takes, strict=True):
            for (end, _), takes in zip(rule, lengths, strict=True):
                if takes > 1:
                    self.longest[end] = max(self.longest.get(end, 1), takes)
        self.size = self.named = len(states)
        # `before[end] + k` is k steps from the state `end`.
        self.before = {}
        for end, takes in self.longest.items():
            self.before[end], self.size = self.size - 1, self.size + takes - 1
        self.moves = sum(map(len, automaton.moves)) + self.size - self.named

    def settled_by(self) -> float:
        """The step from which it is surely in states that recur, or infinity."""
        moves, latest = self.automaton.moves, dict[int, float]()
        for part in components(moves):
            [state, *others] = part.members
            if not part.exits:
                latest.update(dict.fromkeys(part.members, 0))
            elif others or any(end == state for end, _ in moves[state]):
                return math.inf
            else:
                timed = zip(moves[state], self.takes[state], strict=True)
                latest[state] = max(takes + latest[end] for (end, _), takes in timed)
        return latest[0]

    def _rules(self) -> Iterator[tuple[_Rule, str]]:
        """Each state's moves of one step, and a comment that names it."""
        automaton = self.automaton
        for state, rule, lengths in zip(automaton.states, automaton.moves, self.takes, strict=True):
            pairs = zip(rule, lengths, strict=True)
            ends = [(self._short_of(end, takes - 1), p) for (end, p), takes in pairs]
            yield ends, f" // {_comment(state_name(state, self.problem))}"
        for end, takes in self.longest.items():
            yield from (([(self._short_of(end, k - 1), ONE)], "") for k in range(1, takes))

    def _short_of(self, end: int, steps: int) -> int:
        return self.before[end] + steps if steps else end

    def lines(self, numbers: dict[int, int] | None, action: str) -> Iterator[str]:
        """`numbers` gives each target's value of `target`, if there are sensors."""
        yield f"module patrol{self.suffix}"
        initial = self.size if self.first else 0
        yield f"  {self.variable} : [0..{max(1, self.size - 1, initial)}] init {initial};"
        if numbers:
            yield f"  {self.hit} : bool init false;"
        if self.first:
            updates = self._updates((end, p, "") for end, p in self.first)
            yield f"  [] {self.variable}={initial} -> {updates}; // where it stands at step 0"
        misses = cache(self._misses)
        for s, (rule, comment) in enumerate(self._rules()):
            guard = f"  {action} {self.variable}={s}"
            if numbers is None:
                yield f"{guard} -> {self._updates((e, p, '') for e, p in rule)};{comment}"
                continue
            hit, no_hit = f"&({self.hit}'=true)", f"&({self.hit}'=false)"
            seen = sorted({target for end, _ in rule for target in misses(end)})
            for target in seen:
                outcomes = (
                    (end, p * chance, flag)
                    for end, p in rule
                    for miss in [misses(end).get(target, ONE)]
                    for chance, flag in ((1 - miss, hit), (miss, no_hit))
                    if chance
                )
                yield f"{guard} & target={numbers[target]} -> {self._updates(outcomes)};"
            rest = _any([f"target={number}" for number in (0, *(numbers[u] for u in seen))])
            updates = self._updates((end, p, no_hit) for end, p in rule)
            yield f"{guard} & !({rest}) -> {updates};{comment}"
        yield from ("endmodule", "")

    def _misses(self, end: int) -> dict[int, Fraction]:
        """For each target that an arrival in this state can catch, the chance that it does not."""
        found: dict[int, Fraction] = {}
        for node in self.automaton.states[end].nodes if end < self.named else ():
            for targets, chance in self.problem.sight.seen_from(node):
                found.update((u, found.get(u, ONE) * (1 - chance)) for u in targets)
        return found

    def _updates(self, outcomes: Iterable[tuple[int, Real, str]]) -> str:
        ends, weights, flags = zip(*outcomes, strict=True)
        parts = zip(_row(weights), ends, flags, strict=True)
        return " + ".join(f"{p}:({self.variable}'={end}){flag}" for p, end, flag in parts)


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
