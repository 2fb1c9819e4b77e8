"""The compiled inner loop: each path of a leg in turn is ruined in part and built again."""

from __future__ import annotations

import math
from typing import NamedTuple

from patrol_dsl.compiled import Dice, below, chance, in_place, inner
from patrol_dsl.graphs.network import Floats, Integers, Table
from patrol_dsl.synthesis.laps.places import Indices
from patrol_dsl.synthesis.laps.prices import PRICE, SEEN, Prices, count, settle, worth

# The rows of `lists`: the path on trial, the best post to put after each of its stops, and the
# leg's dear posts.
_TRIAL, _PICK, _DEAR = 0, 1, 2
# The rows of `offers`: what that post earns for its time, and the time that it adds.
_RATE, _EXTRA = 0, 1
_UNKNOWN = -1.0


class _Ruin(NamedTuple):
    """How a path is varied. The compiled code takes these as constants."""

    longest: int = 12  # the most stops that are taken out in a row
    second: float = 0.5  # the chance that a second row goes
    margin: int = 2  # so many stops on either side of a gap may get a new successor too
    far: float = 0.15  # greed never goes far, so this often a dear post is put in at any cost
    dear: float = 1.5  # such a post is worth so many times the mean of those in reach
    overlooked: float = 0.1  # overlooking a few insertions varies the outcome
    stops_per_try: int = 20  # a path gets two tries, and one more for so many stops


_RUIN = _Ruin()


class Ground(NamedTuple):
    times: Table  # between places; on the diagonal, the time to come back
    near: Indices  # posts, for each place
    lists: Indices
    offers: Floats
    dice: Dice
    hop: float  # the usual time from one post to the next
    credited: int  # the latest time of a path's last stop before the gate


@in_place
def rebuild(
    ground: Ground,
    prices: Prices,
    heat: float,
    legs: Integers,
    limits: Integers,
    stops: Indices,
    sizes: Integers,
    shares: Floats,
    seen: Floats,
) -> int:
    """Makes the paths of these legs fit their limits, and improves them. Returns the work done."""
    times, ledger, trial, work = ground.times, prices.ledger, ground.lists[_TRIAL], 0
    heat *= prices.power * prices.share
    for leg in legs:
        goal, limit = stops[leg, 0, sizes[leg, 0] - 1], limits[leg]
        for u in range(seen.shape[1]):
            ledger[SEEN, u], ledger[PRICE, u] = seen[leg, u], -1.0
        dear = _list_dear(ground, prices, stops[leg, 0, 0], goal, limit)
        for row in range(sizes.shape[1]):
            path, size = stops[leg, row], sizes[leg, row]
            length = _count_all(prices, times, path, size)
            settle(prices, path, size, -shares[leg, row])
            _count_all(prices, times, path, size)
            for _ in range(2 + size // _RUIN.stops_per_try):
                tried, taken, gain, done = _vary(ground, prices, path, size, length, limit, dear)
                is_late = length > min(limit, ground.credited + times[path[size - 2], goal])
                if is_late or gain >= 0 or gain >= heat * math.log(1 - chance(ground.dice)):
                    size, length = tried, taken
                    for i in range(size):
                        path[i] = trial[i]
                else:
                    settle(prices, trial, tried, 0.0)
                    _count_all(prices, times, path, size)
                work += done
            settle(prices, path, size, shares[leg, row])
            sizes[leg, row] = size
        for u in range(seen.shape[1]):
            seen[leg, u] = ledger[SEEN, u]
    return work


@inner
def _list_dear(ground: Ground, prices: Prices, gate: int, goal: int, limit: int) -> int:
    """Lists the dear posts that a path of this leg can reach, and tells how many they are."""
    times, listed, total = ground.times, ground.lists[_DEAR], 0.0
    in_reach = dear = 0
    for c in range(len(times)):
        if times[gate, c] <= ground.credited and times[gate, c] + times[c, goal] <= limit:
            listed[in_reach] = c
            total += worth(prices, listed[in_reach])
            in_reach += 1
    for i in range(in_reach):
        listed[dear] = listed[i]
        dear += worth(prices, listed[i]) * in_reach > _RUIN.dear * total
    return dear


@inner
def _count_all(prices: Prices, times: Table, path: Indices, size: int) -> int:
    """Also returns the path's length."""
    length = times[path[size - 2], path[size - 1]] + 0
    for i in range(1, size - 1):
        count(prices, path[i], size > 0)
        length += times[path[i - 1], path[i]]
    return int(length)


@inner
def _vary(
    ground: Ground,
    prices: Prices,
    path: Indices,
    size: int,
    length: int,
    limit: int,
    dear: int,
) -> tuple[int, int, float, int]:
    """Ruins and repairs a copy of the path, which then fits: its size and length, gain and work."""
    times, lists, offers, dice = ground.times, ground.lists, ground.offers, ground.dice
    goal, gain, work = path[size - 1], 0.0, 300 + 30 * size
    for i in range(size):
        lists[_TRIAL, i], offers[_RATE, i] = path[i], 0.0

    goes_far = dear > 0 and size < len(path) and chance(dice) < _RUIN.far
    far = lists[_DEAR, below(dice, dear)]

    for cuts_left in range(int(chance(dice) < _RUIN.second), -1, -1):
        # The stops between `low` and `high` go, and more of them until the path fits.
        is_far = goes_far and cuts_left == 0
        low, wanted, least = below(dice, size - 1), below(dice, _RUIN.longest + 1), math.inf
        for i in range(size - 1 if is_far else 0):
            a, b = lists[_TRIAL, i], lists[_TRIAL, i + 1]
            detour = times[a, far] + times[far, b] - times[a, b] + ground.hop * chance(dice)
            if detour < least:
                low, least = i, detour
        high = low + 1
        length -= times[lists[_TRIAL, low], lists[_TRIAL, high]]
        while True:
            a, b = lists[_TRIAL, low], lists[_TRIAL, high]
            join = times[a, far] + times[far, b] if is_far else times[a, b] + 0
            last = lists[_TRIAL, size - 2] if high < size - 1 else far if is_far else a
            fits = length + join <= min(limit, ground.credited + times[last, goal])
            if (fits and high - low > wanted) or high - low == size - 1:
                break
            if high == size - 1 or (low > 0 and chance(dice) < 0.5):
                low, gone = low - 1, a
                length -= times[lists[_TRIAL, low], a]
            else:
                high, gone = high + 1, b
                length -= times[b, lists[_TRIAL, high]]
            count(prices, gone, size < 0)
            gain -= worth(prices, gone)
        length += times[a, b]
        dropped = high - low - 1
        size -= dropped
        for i in range(low + 1, size):
            lists[_TRIAL, i], offers[_RATE, i] = (
                lists[_TRIAL, i + dropped],
                offers[_RATE, i + dropped],
            )
        for i in range(max(0, low - _RUIN.margin), min(size - 1, low + _RUIN.margin + 1)):
            offers[_RATE, i] = _UNKNOWN

    caution = ground.hop * (0.05 + chance(dice))
    at, chosen = low if goes_far else -1, far
    while size < len(path):
        if at >= 0:
            for i in range(size, at + 1, -1):
                lists[_TRIAL, i], lists[_PICK, i] = lists[_TRIAL, i - 1], lists[_PICK, i - 1]
                offers[_RATE, i], offers[_EXTRA, i] = offers[_RATE, i - 1], offers[_EXTRA, i - 1]
            a, b = lists[_TRIAL, at], lists[_TRIAL, at + 2]
            lists[_TRIAL, at + 1] = chosen
            offers[_RATE, at] = offers[_RATE, at + 1] = _UNKNOWN
            size, length = size + 1, length + times[a, chosen] + times[chosen, b] - times[a, b]
            gain += worth(prices, chosen)
            count(prices, chosen, size > 0)
        spare = min(limit, ground.credited + times[lists[_TRIAL, size - 2], goal]) - length
        at, best, work = -1, 0.0, work + 30 + 3 * size
        for i in range(size - 1):
            rate = offers[_RATE, i]
            if rate == 0:
                continue
            if rate < 0 or lists[_PICK, i] == chosen or offers[_EXTRA, i] > spare or i == size - 2:
                a, b, rate = lists[_TRIAL, i], lists[_TRIAL, i + 1], 0.0
                direct, work = times[a, b], work + 30 + 6 * ground.near.shape[1]
                room = direct + (spare if i < size - 2 else limit - length)
                early = room if i < size - 2 else ground.credited - length + direct
                for j in range(ground.near.shape[1]):
                    c = ground.near[a, j]
                    if times[a, c] <= early and times[a, c] + times[c, b] <= room:
                        extra = times[a, c] + times[c, b] - direct
                        earned = worth(prices, c)
                        if earned > rate * (extra + caution) and chance(dice) > _RUIN.overlooked:
                            rate = earned / (extra + caution)
                            lists[_PICK, i], offers[_EXTRA, i] = c, extra
                offers[_RATE, i] = rate
            if rate > best:
                at, best = i, rate
        if at < 0:
            break
        chosen = lists[_PICK, at]
    return size, length, gain, work
