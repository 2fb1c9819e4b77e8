"""The attacker's optimal stopping problem: in each situation, strike now or watch on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.components import strong_components
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, times, total
from patrol_dsl.reals.order import least, sign, smaller

Successors = Sequence[Sequence[tuple[int, Real]]]

# Nanoseconds for a multiplication and an addition of small fractions.
_STEP = 5_000
# A component of more situations that takes longer than loading scipy is solved through floats.
_SMALL, _BEFORE_FLOATS = 12, 100_000_000


class Opening(NamedTuple):
    """The first situations that he can choose from, with their chances. `lost` is rounded away."""

    situations: Sequence[tuple[int, Real]]
    lost: Fraction = ZERO


@dataclass(frozen=True, slots=True)
class Component:
    """A strongly connected set of situations, and those outside it that it leads to."""

    members: Sequence[int]
    exits: frozenset[int]


def components(successors: Successors, sources: Iterable[int] = (0,)) -> list[Component]:
    """Those in reach of the sources, each after those that it leads to."""
    ends = [[end for end, _ in rule] for rule in successors]
    return [
        Component(
            members, frozenset(chain.from_iterable(map(ends.__getitem__, members))) - {*members}
        )
        for members in strong_components(ends, sources)
    ]


def worths(
    successors: Successors,
    parts: Sequence[Component],
    gains: Mapping[int, Real],
    up: bool,
    budget: Budget,
) -> tuple[dict[int, Real], bool]:
    """What the best attacker expects from each situation. One with no gain is not worth it.

    The flag is False if a transient component was too large to solve. The numbers are then bounds:
    from above if `up`.
    """
    worth: dict[int, Real] = {}
    settled = True
    for part in parts:
        now = {s: gains.get(s, ZERO) for s in part.members if part.exits or s in gains}
        later = list(dict.fromkeys(worth[end] for end in part.exits))
        best = greatest([ZERO, *now.values(), *later])[1]
        if not later or later == [best] or (len(later) == 1 and len(now) == 1):
            # In a bottom component every situation comes up, so he waits for the best.
            worth.update(dict.fromkeys(part.members, best))
            continue
        found, is_exact = _solved(successors, now, {e: worth[e] for e in part.exits}, up, budget)
        if not is_exact:
            settled, surely = False, least(later)[1]
            if up:
                found = {s: smaller(best, found.get(s, ONE)) for s in now}
            else:
                found = {s: greatest([now[s], surely, found.get(s, ZERO)])[1] for s in now}
        worth.update(found)
    return worth, settled


def _solved(
    successors: Successors,
    now: Mapping[int, Real],
    beyond: Mapping[int, Real],
    up: bool,
    budget: Budget,
) -> tuple[dict[int, Real], bool]:
    """One component's worths and True. Or else bounds on them, if there are any, and False."""
    eliminated = partial(_absorbed, successors)
    is_small = len(now) <= _SMALL
    with suppress(Exhausted):
        work = budget if is_small else budget.part(0.1, work=_BEFORE_FLOATS)
        return _policy_iteration(successors, now, beyond, set(now), eliminated, work), True
    if is_small:
        return {}, False
    from patrol_dsl.analysis.values.automaton.float_stopping import FloatStopping, Unstable

    numbers = chain(now.values(), beyond.values(), (p for s in now for _, p in successors[s]))
    bounds, waiting = dict[int, Real](), set(now)
    with suppress(Exhausted):
        with suppress(Unstable):
            floats = FloatStopping(successors, now, beyond, budget)
            bounds, waiting = floats.bounds(up), floats.waiting
            if all(isinstance(x, Fraction) for x in numbers):
                # What fails here must leave the components before this one their floats.
                work = budget.part(0.5)
                return _policy_iteration(
                    successors, now, beyond, waiting, floats.exactly, work
                ), True
        return _policy_iteration(
            successors, now, beyond, waiting, eliminated, budget.part(0.5)
        ), True
    return bounds, False


def gain_between(
    successors: Successors,
    parts: Sequence[Component],
    gains: tuple[Mapping[int, Real], Mapping[int, Real]],
    opening: Opening,
    budget: Budget,
) -> tuple[Real, Real]:
    """What he expects at least and at most, given two bounds on each gain."""
    most, settled = worths(successors, parts, gains[1], True, budget)
    fewest = most
    if not settled or gains[0] != gains[1]:
        fewest, _ = worths(successors, parts, gains[0], False, budget)
    high = expected(opening.situations, most)
    low = high if fewest is most else expected(opening.situations, fewest)
    if not opening.lost:
        return low, high
    return greatest([ZERO, low - opening.lost])[1], smaller(ONE, high + opening.lost)


def expected(chances: Sequence[tuple[int, Real]], worth: Mapping[int, Real]) -> Real:
    """Where all are worth the same, their chances are taken to sum to 1."""
    if len(values := {worth[s] for s, _ in chances}) == 1:
        return values.pop()
    return total(times(p, worth[s]) for s, p in chances)


def _times(a: Real, b: Real, budget: Budget) -> Real:
    """Multiplies, and charges by the size of the numbers."""
    result = a * b
    if isinstance(result, Fraction):
        digits = bit_size(result) // 30
        budget.spend(_STEP + 200 * digits + 4 * digits**2)
    else:
        budget.spend(30 * _STEP)
    return result


def _policy_iteration(
    successors: Successors,
    now: Mapping[int, Real],
    beyond: Mapping[int, Real],
    waiting: set[int],
    absorbed: Callable[[set[int], Mapping[int, Real], Budget], dict[int, Real]],
    budget: Budget,
) -> dict[int, Real]:
    """Improves on waiting in these situations. The patrol leaves them all whatever he does."""
    while True:
        worth = {**beyond, **now}
        worth.update(absorbed(waiting, worth, budget))
        switching = set()
        for s, gain in now.items():
            other = (
                gain
                if s in waiting
                else total(_times(p, worth[e], budget) for e, p in successors[s])
            )
            if sign(other - worth[s]) > 0:
                switching.add(s)
        if not switching:
            return worth
        waiting = waiting ^ switching


def _absorbed(
    successors: Successors, waiting: set[int], worth: Mapping[int, Real], budget: Budget
) -> dict[int, Real]:
    """The expected worth of the first situation outside `waiting`, by eliminating one at a time."""
    outside = -1
    rows: dict[int, dict[int, Real]] = {}
    users: dict[int, set[int]] = defaultdict(set)
    for s in sorted(waiting):
        rows[s] = {end: p for end, p in successors[s] if end in waiting}
        for end in rows[s]:
            users[end].add(s)
        rows[s][outside] = total(
            _times(p, worth[e], budget) for e, p in successors[s] if e not in waiting
        )
    for s, row in rows.items():
        leaves = 1 - row.pop(s, ZERO)
        for end in row:
            row[end] /= leaves
        for user in sorted(user for user in users[s] if user > s):
            share = rows[user].pop(s)
            for end, p in row.items():
                rows[user][end] = rows[user].get(end, ZERO) + _times(share, p, budget)
                users[end].add(user)
    solved: dict[int, Real] = {}
    for s in reversed(rows):
        constant = rows[s].pop(outside)
        later = (_times(p, solved[end], budget) for end, p in rows[s].items())
        solved[s] = total((constant, *later))
    return solved
