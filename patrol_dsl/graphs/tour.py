"""Short orders of visits: iterated local search by 2-opt and by swapping adjacent stretches.

A swap turns nothing round, so it also serves one-way maps. Every change is made of reversals, and
a kick that leads to nothing is undone from their journal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import Dice, below, chance, dice_for, in_place, inner
from patrol_dsl.graphs.network import Integers, Table, nearest

KICK_WORK = 20_000
_NEIGHBOURS = 8
# About 10 ms between looks at the clock.
_BATCH = 400
_JOURNAL = 4096
_LONGEST_KICK = 30
# A longer tour is accepted at this share of a mean leg, to leave deep local optima.
_HEAT = 0.15


class _Tour(NamedTuple):
    order: Integers
    place: Integers  # of each stop in the order
    pending: Integers  # a stack of the stops to look at
    is_pending: Integers
    journal: Integers  # (first place, count) of each reversal since the kick
    counts: Integers  # of the stack and of the journal


def short_tour(times: Table, aim: int, seed: int, budget: Budget) -> list[int]:
    """An order of 0 to n − 1 no longer than that by number, as soon as one is within `aim`."""
    count = len(times)
    best = np.arange(count)
    if count < 4:
        orders = best, best[::-1]
        return [int(stop) for stop in min(orders, key=lambda order: length_of(order, times))]
    near = nearest(times, _NEIGHBOURS)
    aim = max(aim, int(times[best, near[:, 0]].sum()))
    is_symmetric = np.array_equal(times, times.T)
    journal, counts = np.zeros((_JOURNAL, 2), np.int64), np.array([count, 0])
    tour = _Tour(best.copy(), best.copy(), best.copy(), np.ones_like(best), journal, counts)
    lengths, dice = np.full(2, length_of(best, times)), dice_for(seed)
    try:
        while lengths[1] > aim and budget.grants(_BATCH * KICK_WORK):
            _iterate(tour, times, near, is_symmetric, best, lengths, dice)
    except KeyboardInterrupt:
        budget.cancelled.set()
    return [int(stop) for stop in best]


def length_of(order: Integers, times: Table) -> int:
    return int(times[np.roll(order, 1), order].sum(dtype=np.int64))


@in_place
def _iterate(
    tour: _Tour,
    times: Table,
    near: Integers,
    is_symmetric: bool,
    best: Integers,
    lengths: Integers,
    dice: Dice,
) -> None:
    """A batch of kicks. `lengths` holds that of the tour and that of the best."""
    count = len(best)
    longest = min(_LONGEST_KICK, (count - 1) // 3)
    for _ in range(_BATCH):
        tour.counts[1] = change = 0
        is_fresh = tour.counts[0] > 0
        if not is_fresh:
            # Two swaps make a double bridge, which no single move takes back.
            at = below(dice, count)
            one, two = 1 + below(dice, longest), 1 + below(dice, longest)
            three = 1 + below(dice, longest)
            change = _swap(tour, times, at, one, two + three) + _swap(tour, times, at, two, three)
        while tour.counts[0]:
            tour.counts[0] -= 1
            stop = tour.pending[tour.counts[0]]
            tour.is_pending[stop] = 0
            change += _improve(tour, times, near, is_symmetric, stop)
        allowed = -_HEAT * lengths[1] / count * math.log(1 - chance(dice))
        if change <= allowed or tour.counts[1] > _JOURNAL:
            lengths[0] += change
            if lengths[0] < lengths[1]:
                lengths[1] = lengths[0]
                for i in range(count):
                    best[i] = tour.order[i]
        else:
            for entry in range(tour.counts[1] - 1, -1, -1):
                _reverse(tour, tour.journal[entry, 0], tour.journal[entry, 1])


@inner
def _improve(tour: _Tour, times: Table, near: Integers, is_symmetric: bool, a: int) -> int:
    """Makes the first move that gains by giving `a` a nearer neighbour; the change in length."""
    order, place, count = tour.order, tour.place, len(tour.order)
    at = place[a]
    for side in range(2 if is_symmetric else 0):
        b = order[(at + 1) % count] if side else order[at - 1]
        for c in near[a]:
            if times[a, c] >= times[a, b]:
                break
            d = order[(place[c] + 1) % count] if side else order[place[c] - 1]
            change = int(times[a, c] + times[b, d] - times[a, b] - times[c, d])
            if change < 0:
                span = (place[c] - at) % count
                if 2 * span <= count:
                    _reverse(tour, at + side, span)
                else:
                    _reverse(tour, place[c] + side, count - span)
                for stop in (a, b, c, d):
                    _wake(tour, stop)
                return change
    # a b…c d…e f becomes a d…e b…c f.
    b = order[(at + 1) % count]
    for d in near[a]:
        gain = times[a, b] - times[a, d]
        if gain <= 0:
            break
        c, one = order[place[d] - 1], (place[d] - at - 1) % count
        for f in near[c]:
            opened = gain + times[c, d] - times[c, f]
            if opened <= 0:
                break
            e, both = order[place[f] - 1], (place[f] - at - 1) % count
            if both > one and opened + times[e, f] > times[e, b]:
                return _swap(tour, times, at + 1, one, both - one)
    return 0


@inner
def _swap(tour: _Tour, times: Table, at: int, one: int, two: int) -> int:
    """Exchanges the `one` stops from a place on with the next `two`; the change in length."""
    order, count = tour.order, len(tour.order)
    # Exchanging any two of the three stretches gives the same round, so the longest stays.
    rest = count - one - two
    if one > max(two, rest):
        at, one, two = at + one, two, rest
    elif two > rest:
        at, one, two = at + one + two, rest, one
    i, j, k = at % count, (at + one) % count, (at + one + two) % count
    a, b, c, d, e, f = order[i - 1], order[i], order[j - 1], order[j], order[k - 1], order[k]
    _reverse(tour, i, one)
    _reverse(tour, j, two)
    _reverse(tour, i, one + two)
    for stop in (a, b, c, d, e, f):
        _wake(tour, stop)
    return int(times[a, d] + times[e, b] + times[c, f] - times[a, b] - times[c, d] - times[e, f])


@inner
def _reverse(tour: _Tour, at: int, span: int) -> None:
    order, count = tour.order, len(tour.order)
    if tour.counts[1] < _JOURNAL:
        tour.journal[tour.counts[1], 0], tour.journal[tour.counts[1], 1] = at, span
    tour.counts[1] += 1
    i, j = at % count, (at + span - 1) % count
    for _ in range(span // 2):
        order[i], order[j] = order[j], order[i]
        tour.place[order[i]], tour.place[order[j]] = i, j
        i = i + 1 if i + 1 < count else 0
        j = j - 1 if j else count - 1


@inner
def _wake(tour: _Tour, stop: int) -> None:
    if not tour.is_pending[stop]:
        tour.is_pending[stop] = 1
        tour.pending[tour.counts[0]] = stop
        tour.counts[0] += 1
