"""Laps under construction: gates, a time limit for each leg, and its paths as lists of stops."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.compiled import Dice
from patrol_dsl.graphs.network import Floats, Integers, ranges
from patrol_dsl.synthesis.laps.lap import Lap, Path, without_prefixes
from patrol_dsl.synthesis.laps.parameters import LAPS
from patrol_dsl.synthesis.laps.paths import Ground, rebuild
from patrol_dsl.synthesis.laps.places import SURE_MISS, Indices, Places
from patrol_dsl.synthesis.laps.prices import MISSED, PRICE, STAKE, TIMES, Prices

# Divisible by every number up to 12, so that simple fractions come out exactly.
_DRAWS = 27_720


@dataclass(frozen=True, eq=False)
class Frame:
    """Leg i leads from gate i to the next within its limit. Only stops up to `credited` count."""

    gates: Integers
    limits: Integers
    credited: int


@dataclass(eq=False)
class Plan:
    """Path j of leg i is the first `sizes[i, j]` of `stops[i, j]`, both gates included.

    It is drawn with chance `shares[i, j]`, and `seen[i, u]` is the chance that the leg sees u.
    """

    places: Places
    frame: Frame
    stops: Indices
    sizes: Integers
    shares: Floats
    seen: Floats

    @classmethod
    def direct(cls, places: Places, frame: Frame, paths: int) -> Plan:
        """With so many paths in each leg, which have no stops yet."""
        shape = len(frame.gates), paths
        room = min(8 + int(3 * frame.limits.max() / places.hop), LAPS.longest_path)
        stops, seen = np.zeros((*shape, room), np.uint32), np.zeros((shape[0], len(places.loss)))
        plan = cls(places, frame, stops, np.full(shape, 2), np.full(shape, 1 / paths), seen)
        return plan.within(frame)

    def within(self, frame: Frame) -> Plan:
        """A copy with other gates or times. Its paths may not fit them until they are improved."""
        stops, sizes = self.stops.copy(), self.sizes.copy()
        stops[:, :, 0] = frame.gates[:, None]
        ends = np.roll(frame.gates, -1)[:, None, None]
        np.put_along_axis(stops, sizes[:, :, None] - 1, ends, axis=2)
        return Plan(self.places, frame, stops, sizes, self.shares.copy(), self.seen.copy())

    def doubled(self) -> Plan:
        """With each path twice."""
        stops, sizes, shares = (
            self.stops.repeat(2, 1),
            self.sizes.repeat(2, 1),
            self.shares.repeat(2, 1),
        )
        return Plan(self.places, self.frame, stops, sizes, shares / 2, self.seen.copy())

    @property
    def paths(self) -> int:
        return int(self.sizes.shape[1])

    def delays(self) -> Floats:
        """For each gate, by how much a way in to it would hold up the first lap."""
        places, frame = self.places, self.frame
        if places.entry is None:
            return np.zeros(1)
        unknown = np.max(places.patience - places.attack) + 1
        return np.maximum(0, places.entry[frame.gates] + unknown - np.roll(frame.limits, 1))

    @cached_property
    def stakes(self) -> tuple[Floats, Floats]:
        """For each target, its risk with the gates alone, and the laps that count for it."""
        places, gates = self.places, self.frame.gates
        period, delay = int(self.frame.limits.sum()), self.delays().min()
        first, miss = places.first.astype(np.int64), np.ones(len(places.loss))
        looks = ranges(first[gates], np.diff(first)[gates])
        np.multiply.at(miss, places.target[looks], places.miss[looks])
        whole = np.maximum(0, (places.attack - delay) // period)
        laps = np.clip((places.patience - delay - self.frame.credited) // period, 0, whole)
        return places.loss * miss**whole, laps

    def missed(self) -> Floats:
        """For each target, the chance that a lap's paths miss it."""
        return np.asarray(np.maximum(1 - self.seen, SURE_MISS).prod(axis=0))

    def risks(self, missed: Floats | None = None) -> Floats:
        stake, laps = self.stakes
        return np.asarray(stake * (self.missed() if missed is None else missed) ** laps)

    def soft_maximum(self, risks: Floats, power: float) -> tuple[float, Floats]:
        """The level, a soft maximum of the log of the risks' odds, and its slope in each log."""
        protections = 1 - risks + self._cushion
        odds = np.log(risks / protections + 1e-300)
        worst = float(odds.max())
        weights = np.exp(np.maximum(power * (odds - worst), -200))
        total = weights.sum()
        level = worst + math.log(total / len(risks)) / power
        return level, weights / total * (1 + risks / protections)

    @property
    def _cushion(self) -> float:
        return 0.3 / self.paths

    def prices(self, power: float) -> Prices:
        places, ledger = self.places, np.ones((PRICE + 1, len(self.places.loss)))
        (ledger[STAKE], ledger[TIMES]), ledger[MISSED] = self.stakes, self.missed()
        odds = math.exp(self.soft_maximum(self.risks(ledger[MISSED]), power)[0])
        looks = places.first, places.target, places.miss
        return Prices(*looks, ledger, power, odds, self._cushion, 1 / self.paths)

    def improve(self, legs: Integers, prices: Prices, heat: float, dice: Dice) -> int:
        """Rebuilds the paths of these legs in turn, and touches no others. Returns the work."""
        places, width = self.places, max(self.stops.shape[2], len(self.places.times)) + 1
        scratch = np.zeros((3, width), np.uint32), np.zeros((2, width))
        ground = Ground(places.times, places.near, *scratch, dice, places.hop, self.frame.credited)
        prices = prices._replace(ledger=prices.ledger.copy())
        arrays = self.frame.limits, self.stops, self.sizes, self.shares, self.seen
        return rebuild(ground, prices, heat, legs, *arrays)

    def lap(self) -> Lap:
        places = self.places
        walks: dict[tuple[int, int], list[int]] = {}
        legs = []
        for stops, sizes, shares in zip(self.stops, self.sizes, self.shares, strict=True):
            leg, draws = Counter[Path](), apportioned(shares, _DRAWS)
            for row in np.flatnonzero(draws):
                path = [int(places.ways.places[stops[row, 0]])]
                for hop in pairwise(stops[row, : sizes[row]].tolist()):
                    if hop not in walks:
                        walks[hop] = places.walk(*hop)
                    path += walks[hop]
                leg[tuple(path)] += int(draws[row])
            legs.append(without_prefixes(leg))
        credited, start = self.frame.credited * places.ways.unit, places.graph.start
        if start is None or any(start in path for leg in legs for path in leg):
            return Lap(legs, credited)
        entry = int(self.delays().argmin())
        return Lap(legs, credited, places.way_in(int(self.frame.gates[entry])), entry)


def apportioned(weights: NDArray[np.floating[Any]], total: int) -> Integers:
    """Whole numbers in about these proportions that add up to `total`, by largest remainders."""
    exact = weights.astype(float) / weights.sum(dtype=float) * total
    shares: Integers = np.floor(exact).astype(np.int64)
    shares[np.argsort(shares - exact, kind="stable")[: total - shares.sum()]] += 1
    return shares
