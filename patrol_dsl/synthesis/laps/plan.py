"""Laps under construction: gates, a time limit for each leg, and its paths as lists of stops."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import Dice
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.laps.field import Field
from patrol_dsl.synthesis.laps.lap import Lap, Path, without_prefixes
from patrol_dsl.synthesis.laps.paths import Leg, rebuild
from patrol_dsl.synthesis.laps.prices import LAPS, PRICE, REST, SEEN, SURE_MISS, Prices

# One call from Python takes as long as weighing this many insertions.
_CALL_WORK = 10_000


@dataclass(eq=False)
class Plan:
    """Leg i leads from gate i to the next. Its path j has `shares[i, j]` of `draws` draws."""

    field: Field
    gates: Integers
    limits: Integers
    credited: int
    stops: Integers
    sizes: Integers
    shares: Integers
    seen: Floats

    @classmethod
    def direct(
        cls, field: Field, gates: Integers, limits: Integers, credited: int, paths: int, room: int
    ) -> Plan:
        """With so many paths in each leg, which have no stops yet and room for `room`."""
        stops = np.zeros((len(gates), paths, room + 2), np.int64)
        stops[:, :, 0], stops[:, :, 1] = gates[:, None], np.roll(gates, -1)[:, None]
        sizes = np.full((len(gates), paths), 2)
        seen = np.zeros((len(gates), len(field.targets)))
        return cls(field, gates, limits, credited, stops, sizes, np.ones_like(sizes), seen)

    def copy(self) -> Plan:
        arrays = ("gates", "limits", "stops", "sizes", "shares", "seen")
        return replace(self, **{name: getattr(self, name).copy() for name in arrays})

    def with_paths(self, count: int) -> Plan:
        """With a multiple of its paths, by copying them."""
        rows = np.arange(count) % self.paths
        stops, sizes, shares = (
            np.ascontiguousarray(array[:, rows]) for array in (self.stops, self.sizes, self.shares)
        )
        return replace(self.copy(), stops=stops, sizes=sizes, shares=shares)

    @property
    def paths(self) -> int:
        return int(self.sizes.shape[1])

    @property
    def draws(self) -> int:
        return int(self.shares[0].sum())

    def move_gate(self, gate: int, place: int) -> None:
        self.gates[gate] = self.stops[gate, :, 0] = place
        self.stops[gate - 1, np.arange(self.paths), self.sizes[gate - 1] - 1] = place

    def spare(self) -> Integers:
        """The time that each leg has beyond the direct way."""
        following = np.concatenate((self.gates[1:], self.gates[:1]))
        return np.asarray(self.limits - self.field.times[self.gates, following])

    def reaches(self, loss: float) -> bool:
        """Whether some path could see each target of at least this loss."""
        times, posts = self.field.times, self.field.post[self.field.loss >= loss]
        out = times[np.ix_(self.gates, posts)].astype(np.int64)
        through = out + times[np.ix_(posts, np.roll(self.gates, -1))].T
        fits = (out <= self.credited) & (through <= self.limits[:, None])
        return bool((fits.any(axis=0) | np.isin(posts, self.gates)).all())

    def delays(self) -> Floats:
        """For each gate, by how much a way in to it would hold up the first lap."""
        if self.field.entry is None:
            return np.zeros(1)
        unknown = np.max(self.field.patience - self.field.attack) + 1
        return np.maximum(0, self.field.entry[self.gates] + unknown - np.roll(self.limits, 1))

    def stakes(self) -> tuple[Floats, Floats]:
        """For each target, its risk with the gates alone, and the laps that count for it."""
        field = self.field
        period, delay = int(self.limits.sum()), self.delays().min()
        miss = np.ones(len(field.targets))
        for gate in self.gates:
            looks = slice(field.first[gate], field.first[gate + 1])
            miss[field.target[looks]] *= field.miss[looks]
        whole = np.maximum(0, (field.attack - delay) // period)
        laps = np.clip((field.patience - delay - self.credited) // period, 0, whole)
        return field.loss * miss**whole, laps

    def risks(self) -> Floats:
        stake, laps = self.stakes()
        return np.asarray(stake * np.maximum(1 - self.seen, SURE_MISS).prod(axis=0) ** laps)

    @property
    def value(self) -> float:
        return 1 - float(self.risks().max())

    def level(self, power: float) -> float:
        """A soft maximum of the log of the odds of the risks: the lower, the better."""
        return self.soft_maximum(self.risks(), power)[0]

    def soft_maximum(self, risks: Floats, power: float) -> tuple[float, Floats]:
        """The level of these risks, and its slope in the log of each."""
        protections = 1 - risks + self._cushion
        odds = np.log(risks / protections + 1e-300)
        worst = float(odds.max())
        weights = np.exp(power * (odds - worst))
        total = weights.sum()
        level = worst + math.log(total / len(risks)) / power
        return level, weights / total * (1 + risks / protections)

    @property
    def _cushion(self) -> float:
        return 0.3 / self.paths

    def improve(
        self,
        legs: Iterable[int],
        power: float,
        level: float,
        heat: float,
        dice: Dice,
        budget: Budget,
        sweeps: int = 1,
    ) -> None:
        """Rebuilds the paths of these legs, in this order."""
        field, (stake, laps) = self.field, self.stakes()
        ledger, saved = np.ones((len(stake), PRICE + 1)), np.empty_like(self.stops[0, 0])
        ledger[:, LAPS] = laps
        prices = Prices(field.first, field.target, field.miss, ledger, power, level, self._cushion)
        misses = np.maximum(1 - self.seen, SURE_MISS)
        for i in legs:
            misses[i] = 1
            ledger[:, REST], ledger[:, SEEN] = stake * misses.prod(axis=0) ** laps, self.seen[i]
            limit, shares = int(self.limits[i]), self.shares[i] / self.draws
            leg = Leg(field.times, field.near, field.post, field.hop, limit, self.credited)
            work = rebuild(
                leg, prices, self.stops[i], self.sizes[i], shares, saved, sweeps, heat, dice
            )
            budget.grants(work + _CALL_WORK + misses.size // 4)
            self.seen[i] = ledger[:, SEEN]
            misses[i] = np.maximum(1 - self.seen[i], SURE_MISS)

    def lap(self) -> Lap:
        field = self.field
        walks: dict[tuple[int, int], list[int]] = {}
        legs = []
        for stops, sizes, shares in zip(self.stops, self.sizes, self.shares, strict=True):
            leg = Counter[Path]()
            for row, size, share in zip(stops.tolist(), sizes, shares.tolist(), strict=True):
                path = [int(field.ways.places[row[0]])]
                for hop in pairwise(row[:size]):
                    if hop not in walks:
                        walks[hop] = field.walk(*hop)
                    path += walks[hop]
                leg[tuple(path)] += share
            legs.append(without_prefixes(+leg))
        credited, start = self.credited * field.ways.unit, field.graph.start
        if start is None or any(start in path for leg in legs for path in leg):
            return Lap(legs, credited)
        entry = int(self.delays().argmin())
        return Lap(legs, credited, field.way_in(int(self.gates[entry])), entry)
