"""What a stop earns on one path of a leg, while all other paths stay as they are.

A target's risk is its loss times its miss. It costs the odds of that risk to a high power, which
is a soft maximum at any scale. A path earns, for each target that it sees, the cost that it saves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from patrol_dsl.compiled import inner
from patrol_dsl.graphs.network import Floats
from patrol_dsl.synthesis.laps.places import SURE_MISS, Indices

# Past e to this power costs grow only as a logarithm, so that a hopeless target drowns no other.
_STEEPEST = 12.0

# The rows of a ledger, which has a column for each target. One array compiles faster than six.
STAKE = 0  # its risk with the gates alone
TIMES = 1  # how many times a lap counts for it
MISSED = 2  # the chance that a lap's paths miss it
SEEN = 3  # the chance that the leg at hand sees it
MISS = 4  # on the path at hand; 1 between paths
PRICE = 5  # negative until it is needed


class Prices(NamedTuple):
    """Place v has the looks `first[v]` up to `first[v + 1]`, each with a target and a miss."""

    first: Indices
    target: Indices
    miss: Floats
    ledger: Floats
    power: float
    odds: float  # those that cost 1
    cushion: float  # is added to a protection, so that one of 0 has a cost
    share: float  # of the draws, for a usual path


@inner
def worth(prices: Prices, place: int) -> float:
    """Of one more stop at a place."""
    ledger, total = prices.ledger, 0.0
    for look in range(prices.first[place], prices.first[place + 1]):
        u = prices.target[look]
        if ledger[PRICE, u] < 0:
            left, missed = max(SURE_MISS, 1 - ledger[SEEN, u]), ledger[MISSED, u]
            less = missed * max(SURE_MISS, left - prices.share) / left
            ledger[PRICE, u] = max(0.0, _cost(prices, u, missed) - _cost(prices, u, less))
        unseen = ledger[MISS, u] * (ledger[MISS, u] > SURE_MISS)
        total += ledger[PRICE, u] * unseen * (1 - prices.miss[look])
    return total


@inner
def _cost(prices: Prices, target: int, missed: float) -> float:
    laps = prices.ledger[TIMES, target]
    risk = prices.ledger[STAKE, target] * (missed if laps == 1 else missed**laps)
    odds = risk / (1 - risk + prices.cushion) / prices.odds
    exponent = prices.power * math.log(odds + 1e-300)
    if exponent > _STEEPEST:
        return math.exp(_STEEPEST) * (1 + exponent - _STEEPEST)
    return math.exp(max(exponent, -200.0))


@inner
def count(prices: Prices, place: int, is_added: bool) -> None:
    """Puts a stop into the misses of the path at hand, or takes it out."""
    for look in range(prices.first[place], prices.first[place + 1]):
        miss = prices.miss[look]
        prices.ledger[MISS, prices.target[look]] *= miss if is_added else 1 / miss


@inner
def settle(prices: Prices, path: Indices, size: int, share: float) -> None:
    """Adds the path at hand, with this share, to what the leg sees, and clears its misses."""
    ledger = prices.ledger
    for i in range(1, size - 1):
        for look in range(prices.first[path[i]], prices.first[path[i] + 1]):
            u = prices.target[look]
            if share:
                before = max(SURE_MISS, 1 - ledger[SEEN, u])
                ledger[SEEN, u] += share * (1 - ledger[MISS, u])
                ledger[MISSED, u] *= max(SURE_MISS, 1 - ledger[SEEN, u]) / before
                ledger[PRICE, u] = -1.0
            ledger[MISS, u] = 1.0
