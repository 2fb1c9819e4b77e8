"""The compiled inner loop: each path of a leg in turn is ruined in part and built again."""

from __future__ import annotations

import math
from typing import NamedTuple

from patrol_dsl.compiled import Dice, below, chance, in_place, inner
from patrol_dsl.graphs.network import Floats, Integers, Table, variable
from patrol_dsl.synthesis.laps.prices import (
    PRICE,
    Prices,
    count,
    count_all,
    discount,
    settle,
    worth,
)

# The stops that one rebuilding works on, and the most that it takes out in a row.
_WINDOW = 20
_RUIN = 6
# Greed never goes far for a target. This often, the dearest of a few is put in at any cost.
_FAR_CHANCE = 0.25
_FAR_DRAWS = 12
# Overlooking a few insertions varies the outcome.
_OVERLOOKED = 0.1
# What a ruin and repair costs at the least, counted in insertions weighed.
_TRY_WORK = 200


class Leg(NamedTuple):
    times: Table  # between places; on the diagonal, the time to come back
    near: Integers  # posts, for each place
    posts: Integers
    hop: float  # the usual time from one post to the next
    limit: int  # on a path's time
    credited: int  # on the time of its last stop before the gate


@in_place
def rebuild(
    leg: Leg,
    prices: Prices,
    stops: Integers,
    sizes: Integers,
    shares: Floats,
    saved: Integers,
    sweeps: int,
    heat: float,
    dice: Dice,
) -> int:
    """Makes the paths, the rows of `stops`, fit and improves them. Returns the work done."""
    work = 0
    for turn in range(sweeps * len(sizes)):
        row = turn % len(sizes)
        path, size, share = stops[row], sizes[row], shares[row]
        for u in range(len(prices.ledger)):
            prices.ledger[u, PRICE] = -1.0
        count_all(prices, path, size)
        settle(prices, path, size, -share)
        count_all(prices, path, size)
        size, _ = _shorten(leg, prices, share, path, size, variable(-1))
        for _ in range(2 + size // _RUIN):
            for i in range(size):
                saved[i] = path[i]
            new_size, gain, weighed = _vary(leg, prices, share, path, size, dice)
            work += weighed + 4 * size + _TRY_WORK
            if gain >= heat * prices.power * share * math.log(1 - chance(dice)):
                size = new_size
            else:
                settle(prices, path, new_size, 0.0)
                for i in range(size):
                    path[i] = saved[i]
                count_all(prices, path, size)
        settle(prices, path, size, share)
        sizes[row] = size
    return work


@inner
def _vary(
    leg: Leg, prices: Prices, share: float, path: Integers, size: int, dice: Dice
) -> tuple[int, float, int]:
    """One ruin and repair: the new size, the gain, and the number of insertions weighed."""
    low = max(0, min(below(dice, size) - _WINDOW // 2, size - 1 - _WINDOW))
    after = max(0, size - 1 - low - _WINDOW)
    gain = 0.0
    for _ in range(1 + int(2 * chance(dice))):
        at = low + 1 + below(dice, size - after - low - 2)
        for _ in range(min(1 + int(_RUIN * chance(dice)), size - after - 1 - at)):
            gain -= _remove(prices, share, path, size, at)
            size -= 1
    if chance(dice) < _FAR_CHANCE and size < len(path):
        size, change = _go_far(leg, prices, share, path, size, dice)
        gain, low, after = gain + change, 0, 0

    times, length, weighed = leg.times, _length(leg.times, path, size), 0
    caution = leg.hop * (0.05 + chance(dice))
    while size < len(path):
        at, chosen, added, best = variable(0), variable(0), 0, 0.0
        for i in range(low, size - 1 - after):
            a, b = path[i], path[i + 1]
            room, early = leg.limit - length + times[a, b], leg.credited - length + times[a, b]
            if i < size - 2:
                room = early = min(room, early + times[path[size - 2], path[size - 1]])
            for j in range(leg.near.shape[1]):
                c = leg.near[a, j]
                if times[a, c] <= early and times[a, c] + times[c, b] <= room:
                    extra = times[a, c] + times[c, b] - times[a, b]
                    rate = worth(prices, share, c) / (extra + caution)
                    if rate > best and chance(dice) > _OVERLOOKED:
                        at, chosen, added, best = i + 1, c, extra, rate
        weighed += (size - 1 - after - low) * leg.near.shape[1]
        if not at:
            break
        gain += _insert(prices, share, path, size, at, chosen)
        size, length = size + 1, length + added
    return size, gain, weighed


@inner
def _go_far(
    leg: Leg, prices: Prices, share: float, path: Integers, size: int, dice: Dice
) -> tuple[int, float]:
    times, far, dearest = leg.times, variable(-1), 0.0
    for _ in range(_FAR_DRAWS):
        post = leg.posts[below(dice, len(leg.posts))]
        out = times[path[0], post]
        if out <= leg.credited and out + times[post, path[size - 1]] <= leg.limit:
            earned = worth(prices, share, post)
            if earned > dearest:
                far, dearest = post, earned
    if far < 0:
        return size, 0.0
    at, least = variable(1), math.inf
    for i in range(size - 1):
        a, b = path[i], path[i + 1]
        extra = times[a, far] + times[far, b] - times[a, b] + chance(dice)
        if extra < least:
            at, least = i + 1, extra
    gain = _insert(prices, share, path, size, at, far)
    size, lost = _shorten(leg, prices, share, path, size + 1, far)
    return size, gain - lost


@inner
def _shorten(
    leg: Leg, prices: Prices, share: float, path: Integers, size: int, kept: int
) -> tuple[int, float]:
    """Drops the stops that earn least for their time until the path fits: its size and loss."""
    times, lost = leg.times, 0.0
    while size > 2:
        length = _length(times, path, size)
        if length <= min(leg.limit, leg.credited + times[path[size - 2], path[size - 1]]):
            break
        at, least = size - 2, math.inf
        for i in range(1, size - 1):
            a, c, b = path[i - 1], path[i], path[i + 1]
            if c != kept and (length > leg.limit or path[size - 2] == kept):
                discount(prices, c)
                rate = worth(prices, share, c) / (times[a, c] + times[c, b] - times[a, b] + 1e-3)
                count(prices, c)
                if rate < least:
                    at, least = i, rate
        lost += _remove(prices, share, path, size, at)
        size -= 1
    return size, lost


@inner
def _length(times: Table, path: Integers, size: int) -> int:
    length = 0
    for i in range(size - 1):
        length += times[path[i], path[i + 1]]
    return length


@inner
def _remove(prices: Prices, share: float, path: Integers, size: int, at: int) -> float:
    place = path[at]
    for i in range(at, size - 1):
        path[i] = path[i + 1]
    discount(prices, place)
    return worth(prices, share, place)


@inner
def _insert(prices: Prices, share: float, path: Integers, size: int, at: int, place: int) -> float:
    for i in range(size, at, -1):
        path[i] = path[i - 1]
    path[at] = place
    earned = worth(prices, share, place)
    count(prices, place)
    return earned
