"""What a stop earns on one path of a leg, while all other paths stay as they are.

A target's risk is its loss times its miss. It costs the odds of that risk to a high power, which
is a soft maximum at any scale. A path earns, for each target that it sees, the cost that it saves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from patrol_dsl.compiled import inner
from patrol_dsl.graphs.network import Floats, Integers

# The miss of a sure look. As a power of two it can be divided out again.
SURE_MISS = 2.0**-30
# Past this exponent costs grow linearly, so that a hopeless target does not drown the others.
_STEEPEST = 12.0

# The columns of a ledger, which has a row for each target. One array compiles faster than five.
REST = 0  # its risk without this leg
LAPS = 1  # how often the leg counts for it
SEEN = 2  # the chance that the leg sees it
MISS = 3  # on the path at hand; 1 between paths
PRICE = 4  # negative until it is needed


class Prices(NamedTuple):
    """Place v has the looks `first[v]` up to `first[v + 1]`, each with a target and a miss."""

    first: Integers
    target: Integers
    miss: Floats
    ledger: Floats
    power: float
    level: float  # the log of the odds that cost 1
    cushion: float  # is added to a protection, so that one of 0 has a cost


@inner
def worth(prices: Prices, share: float, place: int) -> float:
    """Of one more stop at a place, on a path with this share of the draws."""
    ledger, total = prices.ledger, 0.0
    for look in range(prices.first[place], prices.first[place + 1]):
        u = prices.target[look]
        if ledger[u, MISS] > SURE_MISS:
            if ledger[u, PRICE] < 0:
                seen = ledger[u, SEEN]
                ledger[u, PRICE] = max(0.0, _cost(prices, u, seen) - _cost(prices, u, seen + share))
            total += ledger[u, PRICE] * ledger[u, MISS] * (1 - prices.miss[look])
    return total


@inner
def _cost(prices: Prices, target: int, seen: float) -> float:
    miss, laps = max(SURE_MISS, 1 - seen), prices.ledger[target, LAPS]
    risk = prices.ledger[target, REST] * (miss if laps == 1 else miss**laps)
    exponent = prices.power * (math.log(risk / (1 - risk + prices.cushion) + 1e-300) - prices.level)
    if exponent > _STEEPEST:
        return math.exp(_STEEPEST) * (1 + exponent - _STEEPEST)
    return math.exp(max(exponent, -200.0))


@inner
def count(prices: Prices, place: int) -> None:
    """Puts a stop into the misses of the path at hand."""
    for look in range(prices.first[place], prices.first[place + 1]):
        prices.ledger[prices.target[look], MISS] *= prices.miss[look]


@inner
def discount(prices: Prices, place: int) -> None:
    for look in range(prices.first[place], prices.first[place + 1]):
        prices.ledger[prices.target[look], MISS] /= prices.miss[look]


@inner
def count_all(prices: Prices, path: Integers, size: int) -> None:
    for i in range(1, size - 1):
        count(prices, path[i])


@inner
def settle(prices: Prices, path: Integers, size: int, share: float) -> None:
    """Adds the path at hand, with this share, to what the leg sees, and clears its misses."""
    ledger = prices.ledger
    for i in range(1, size - 1):
        for look in range(prices.first[path[i]], prices.first[path[i] + 1]):
            u = prices.target[look]
            ledger[u, SEEN] += share * (1 - ledger[u, MISS])
            ledger[u, MISS] = 1.0
