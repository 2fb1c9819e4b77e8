"""Anneals a closed walk until no target waits longer than its attack length.

Unlike a tour, the walk may pass a place any number of times, and stops come and go. Its cost is the
time by which all gaps overrun.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import Dice, below, chance, dice_for, in_place, inner
from patrol_dsl.graphs.network import Integers, Table, nearest, variable
from patrol_dsl.synthesis.cycle.parameters import CYCLE

# Looks weighed between looks at the clock, and the nanoseconds that each takes.
_BATCH, _LOOK_WORK = 200_000, 5
# What a step of the walk costs beside a step of lateness, so that no stop stays without a use.
_LENGTH_COST = 0.1


class Deadlines(NamedTuple):
    """Place v sees `target[first[v]:first[v + 1]]`, and target u can wait `attack[u]`."""

    times: Table
    near: Integers
    first: Integers
    target: Integers
    attack: Integers

    @classmethod
    def of(cls, times: Table, views: Sequence[frozenset[int]], attack: dict[int, int]) -> Deadlines:
        number = {target: i for i, target in enumerate(attack)}
        return cls(
            times,
            nearest(times, CYCLE.neighbours),
            np.cumsum([0, *map(len, views)]),
            np.array([number[target] for seen in views for target in sorted(seen)]),
            np.array([min(length, 2**61) for length in attack.values()]),
        )


def mended(site: Deadlines, order: Sequence[int], seed: int, budget: Budget) -> list[int]:
    """The order of places whose gaps overrun least, of those that annealing this one comes to."""
    walk, proposal, best = np.zeros((3, 2 * len(order) + 10), np.int64)
    walk[: len(order)] = best[: len(order)] = order
    size = best_size = len(order)
    least, dice, seen = math.inf, dice_for(seed), np.empty((2, len(site.attack)), np.int64)
    move = float(site.times[np.roll(order, 1), order].mean())
    move *= CYCLE.hottest ** np.random.default_rng(abs(seed)).random() ** 3
    places = len(site.times)
    tries = 1 + _BATCH * places // (len(order) * len(site.target) + 40 * places)
    first, last = CYCLE.heats
    while least and budget.grants(_BATCH * _LOOK_WORK):
        heat = move * first * (last / first) ** (budget.spent / budget.limit)
        size, best_size, least = _anneal(
            site, walk, size, best, best_size, least, proposal, seen, tries, heat, dice
        )
    return [int(place) for place in best[:best_size]]


@in_place
def _anneal(
    site: Deadlines,
    walk: Integers,
    size: int,
    best: Integers,
    best_size: int,
    least: float,
    proposal: Integers,
    seen: Integers,
    tries: int,
    heat: float,
    dice: Dice,
) -> tuple[int, int, float]:
    """Tries so many changes to a walk of `size` stops, and takes each by the Metropolis rule.

    `best` keeps the walk whose gaps overrun least, by `least` in all. Returns the two sizes and
    that overrun, at once if it is 0. `proposal` and `seen` are room to work in.
    """
    _, cost = _costs(site, walk, size, seen)
    for _ in range(tries):
        new_size = _propose(site, walk, size, proposal, dice)
        if new_size < 2:
            continue
        overrun, new_cost = _costs(site, proposal, new_size, seen)
        if new_cost <= cost - heat * math.log(1 - chance(dice)) or not overrun:
            size, cost = new_size, new_cost
            for i in range(size):
                walk[i] = proposal[i]
            if overrun < least:
                best_size, least = size, overrun
                for i in range(size):
                    best[i] = walk[i]
            if not overrun:
                break
    return size, best_size, least


@inner
def _costs(site: Deadlines, walk: Integers, size: int, seen: Integers) -> tuple[float, float]:
    """The overrun, and the cost with the length. `seen` takes each target's first and last look."""
    attack, now, overrun, here = site.attack, 0, 0, walk[size - 1]
    for u in range(len(attack)):
        seen[0, u] = -1
    for i in range(size):
        now, here = now + site.times[here, walk[i]], walk[i]
        for look in range(site.first[here], site.first[here + 1]):
            u = site.target[look]
            if seen[0, u] < 0:
                seen[0, u] = now
            else:
                overrun += max(0, now - seen[1, u] - attack[u])
            seen[1, u] = now
    for u in range(len(attack)):
        if seen[0, u] < 0:
            return math.inf, math.inf
        overrun += max(0, now + seen[0, u] - seen[1, u] - attack[u])
    return float(overrun), overrun + _LENGTH_COST * now


@inner
def _propose(site: Deadlines, walk: Integers, size: int, new: Integers, dice: Dice) -> int:
    """Writes a change of the walk to `new`, and returns its size. Less than 2 is no proposal.

    Every change begins after a random stop, which comes first in `new`, and gives it a neighbour.
    """
    at, kind = below(dice, size), chance(dice)
    place = site.near[walk[at], below(dice, site.near.shape[1])]
    new[0], one = walk[at], variable(1)
    if kind < 0.15:
        dropped = 1 + int(3 * chance(dice) ** 2)
        return _copy(walk, size, at + 1 + dropped, size - 1 - dropped, one, new, one)
    if kind < 0.45:
        if size + 2 > len(new):
            return 0
        new[1], new[2] = place, site.near[place, below(dice, site.near.shape[1])]
        added, dropped = 1 + int(2 * chance(dice)), int(3 * chance(dice))
        return _copy(walk, size, at + 1 + dropped, size - 1 - dropped, one, new, 1 + added)
    far = _find(walk, size, at, place, dice)
    if far < 2:
        return 0
    if kind < 0.7:
        count = _copy(walk, size, at + far, far, -one, new, one)
        return _copy(walk, size, at + far + 1, size - 1 - far, one, new, count)
    # A stretch that begins or ends at the neighbour comes forward.
    is_turned = chance(dice) < 0.4
    span = 1 + int(chance(dice) ** 3 * (far if is_turned else size - far))
    begin = far + 1 - span if is_turned else far
    count = _copy(walk, size, at + far, span, -one if is_turned else one, new, one)
    count = _copy(walk, size, at + 1, begin - 1, one, new, count)
    return _copy(walk, size, at + begin + span, size - begin - span, one, new, count)


@inner
def _find(walk: Integers, size: int, at: int, place: int, dice: Dice) -> int:
    """How far after a stop a random visit of a place comes; 0 if there is none."""
    first = below(dice, size)
    for i in range(first, first + size):
        if walk[i if i < size else i - size] == place:
            return (i - at) % size
    return 0


@inner
def _copy(
    walk: Integers, size: int, at: int, span: int, step: int, new: Integers, count: int
) -> int:
    at %= size
    for i in range(span):
        new[count + i] = walk[at]
        at += step
        at = 0 if at == size else size - 1 if at < 0 else at
    return count + span if span >= 0 else 0
