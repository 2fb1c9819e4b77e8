"""The game value of an automaton: each situation's best attack, and then the attacker's timing."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.analysis.values.automaton.situations import Situations, Target
from patrol_dsl.analysis.values.automaton.sparse_misses import SparseMisses
from patrol_dsl.analysis.values.automaton.stopping import Component, best_gain, components, greatest
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import ONE, ZERO, Real, minimum, times, total
from patrol_dsl.reals.order import least

# Work is counted in multiplications of small integers, or of floats.
_EXACT_AT_ONCE = 300_000
_EXACT_WORK = 100_000_000
_FLOAT_WORK = 20_000_000_000
_FLOAT_STEPS = 300_000
_FLOATS_IN_MEMORY = 30_000_000
_COLUMNS = 16
_LONG_MOVE, _LONG_ATTACK = 20, 1000

_Gains = dict[int, tuple[Real, int]]
"""For each situation that matters, the most that an attack gains there, and on which node."""


class NoFormula(PatrolError):
    """The value exists for every choice of the parameters, but not as one expression."""


def automaton_attack(situations: Situations) -> Attack:
    """The best attacker's expected gain, with the weakest situation and target."""
    misses, parts = Misses(situations), components(situations.successors)
    if (found := _exact(misses)) is not None:
        upper = lower = _gains(found)
    else:
        lower, upper = _screened(misses, parts)
    for attack in _unvisited(situations):
        for gains in (upper, lower):
            for part in parts:
                for s in part.members if part.exits else part.members[:1]:
                    _offer(gains, s, attack.loss, attack.targets.first)
    most, settled = best_gain(
        situations.successors, parts, {s: g for s, (g, _) in upper.items()}, True
    )
    at_least = most
    if lower is not upper or not settled:
        at_least, _ = best_gain(
            situations.successors, parts, {s: g for s, (g, _) in lower.items()}, False
        )
    ranked = sorted(upper)
    worst = ranked[least([-upper[s][0] for s in ranked])[0]]
    return Attack(NodeRange(upper[worst][1], 1), situations.name(worst), most, at_least)


def _unvisited(situations: Situations) -> list[Attack]:
    missed = [Attack(nodes, None, loss) for nodes, loss in situations.unvisited()]
    return [missed[least([-attack.loss for attack in missed])[0]]] if missed else []


def _offer(gains: _Gains, situation: int, gain: Real, node: int) -> None:
    known = gains.get(situation)
    if known and isinstance(gain, Fraction) and isinstance(known[0], Fraction):
        gains[situation] = (gain, node) if gain > known[0] else known
    elif known:
        index, best = least([-known[0], -gain])
        gains[situation] = -best, node if index else known[1]
    else:
        gains[situation] = gain, node


def _gains(misses: Mapping[Target, Mapping[int, Real]]) -> _Gains:
    gains: _Gains = {}
    for target, by_situation in misses.items():
        for s, miss in by_situation.items():
            _offer(gains, s, times(target.loss, miss), target.node)
    return gains


def _exact(misses: Misses) -> dict[Target, dict[int, Real]] | None:
    """Every target's misses, if that is cheap: step by step, or else skipping through time."""
    situations, targets = misses.situations, misses.situations.targets
    if sum(misses.cost(target.attack) for target in targets) <= _EXACT_AT_ONCE:
        return {t: misses.of(t.node, t.attack, range(len(situations))) for t in targets}
    if misses.longest < _LONG_MOVE and max(t.attack for t in targets) < _LONG_ATTACK:
        return None
    sparse, found = SparseMisses(situations), {}
    for target in targets:
        if (by_situation := sparse.of(target.node, target.attack)) is None:
            return None
        found[target] = by_situation
    return found


def horizon(misses: Misses) -> int:
    """The most steps that floats can follow. Cutting an attack short leaves a guarantee."""
    situations = misses.situations
    lengths = len({takes for rule in situations.takes or [[1]] for takes in rule})
    steps = min(
        _FLOAT_STEPS // lengths, _FLOAT_WORK // (misses.moves * len(situations.targets) or 1)
    )
    if misses.longest * len(situations) > _FLOATS_IN_MEMORY:
        steps = min(steps, _FLOATS_IN_MEMORY // len(situations))
    return max(1, steps)


def _screened(misses: Misses, parts: Sequence[Component]) -> tuple[_Gains, _Gains]:
    """Lower and upper gains. Floats find the attacks that can matter, and those are made exact."""
    import numpy as np

    from patrol_dsl.analysis.values.automaton.float_misses import FloatMisses
    from patrol_dsl.reals.intervals import to_float

    floats, targets, count = FloatMisses(misses), misses.situations.targets, len(misses.situations)
    reach = horizon(misses)
    columns = max(1, min(_COLUMNS, _FLOATS_IN_MEMORY // (count * min(misses.longest, reach))))
    by_steps: dict[int, list[Target]] = defaultdict(list)
    for target in targets:
        by_steps[min(target.attack, reach)].append(target)
    slack = floats.error(max(by_steps))
    # Rivals: a bottom component's situations compete with each other, and a transient one is alone.
    rivals = np.arange(count)
    for part in parts:
        if not part.exits:
            rivals[np.asarray(part.members)] = part.members[0]
    best = np.zeros(count)
    near: list[tuple[Target, np.typing.NDArray[np.int64], np.typing.NDArray[np.float64]]] = []
    for steps, alike in by_steps.items():
        for batch in (alike[i : i + columns] for i in range(0, len(alike), columns)):
            found = floats.of([t.node for t in batch], steps) * [to_float(t.loss) for t in batch]
            np.maximum.at(best, rivals, found.max(axis=1))
            close = np.asarray(found >= best[rivals, None] - 2 * slack)
            for column in np.flatnonzero(close.any(axis=0)).tolist():
                rows = close[:, column].nonzero()[0]
                near.append((batch[column], rows, found[rows, column]))
    surely = min(best[part.members[0]] for part in parts if not part.exits)
    wanted: dict[Target, dict[int, float]] = {}
    for target, rows, gains in near:
        kept = gains >= np.maximum(best[rivals[rows]], surely) - 2 * slack
        if kept.any():
            wanted[target] = dict(zip(rows[kept].tolist(), gains[kept].tolist(), strict=True))
    return _settled(misses, wanted, reach, slack, len(parts) == 1)


def _settled(
    misses: Misses,
    wanted: Mapping[Target, Mapping[int, float]],
    reach: int,
    slack: float,
    alone: bool,
) -> tuple[_Gains, _Gains]:
    lower: _Gains = {}
    upper: _Gains = {}
    budget = _EXACT_WORK
    grid = 10 ** -math.ceil(math.log10(slack))
    heaviest = greatest([target.loss for target in wanted])
    for target, estimates in wanted.items():
        steps = min(target.attack, reach)
        if misses.cost(steps) <= budget:
            budget -= misses.cost(steps)
            found = misses.of(target.node, steps, estimates)
            bounds = {s: (times(target.loss, miss),) * 2 for s, miss in found.items()}
        else:
            bounds = {
                s: (
                    max(ZERO, Fraction(math.floor((Fraction(x) - Fraction(slack)) * grid), grid)),
                    min(ONE, Fraction(math.ceil((Fraction(x) + Fraction(slack)) * grid), grid)),
                )
                for s, x in estimates.items()
            }
        for s, (low, high) in bounds.items():
            _offer(lower, s, low if steps == target.attack else ZERO, target.node)
            _offer(upper, s, high, target.node)
        if alone and any(lower[s][0] == heaviest for s in bounds):
            break
    return lower, upper


def symbolic_attacks(situations: Situations, span: Span | None) -> list[Attack]:
    """With free parameters: attacks whose greatest gain is the best attacker's."""
    misses = Misses(situations)
    advice = "give the parameters values with `where` or --set, or let `patrolc tune` find them"
    if sum(misses.cost(target.attack) for target in situations.targets) > _EXACT_WORK:
        raise NoFormula(Diagnostic("this automaton is too large for a formula", span, help=advice))
    here: dict[int, list[Attack]] = defaultdict(list)
    for target in situations.targets:
        for s, miss in misses.of(target.node, target.attack, range(len(situations))).items():
            here[s].append(
                Attack(NodeRange(target.node, 1), situations.name(s), times(target.loss, miss))
            )
    onward: dict[int, list[Attack]] = {}
    for part in components(situations.successors):
        attacks = [attack for s in part.members for attack in here[s]]
        rule = situations.successors[part.members[0]]
        leaving = [(end, p) for end, p in rule if end in part.exits]
        if len(part.members) > 1 and part.exits:
            message = (
                "the attacker's best timing depends on the parameters, so the value has no formula"
            )
            raise NoFormula(
                Diagnostic(message, span, "it can circle in states that it later leaves", advice)
            )
        if not part.exits:
            attacks += _unvisited(situations)
        elif len({id(onward[end]) for end in part.exits}) == 1:
            attacks += onward[leaving[0][0]]
        else:
            waited = total(p * -minimum(-a.loss for a in onward[end]) for end, p in leaving)
            gain = waited / total(p for _, p in leaving)
            attacks.append(
                Attack(
                    onward[leaving[0][0]][0].targets,
                    f"after {situations.name(part.members[0])}",
                    gain,
                )
            )
        onward.update(dict.fromkeys(part.members, attacks))
    return onward[0]
