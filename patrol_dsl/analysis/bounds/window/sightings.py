"""What a walk is going to see of each target, as one whole number, and how a move changes that."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget

Table = NDArray[np.signedinteger]

# Chances with a longer common denominator are rounded up to this one, which helps the patrol.
_FINEST_UNIT = 2**24


class FirstSightings:
    """Takes every sighting for a catch. The number is 1 + the steps to spare at the first, or 0.

    `chances[v, u]` numbers the chance with which an arrival at v sees u, and is 0 for none.
    """

    def __init__(self, attack: list[int], chances: NDArray[np.int32]) -> None:
        self.attack = np.array(attack)
        self.seen = chances > 0
        self.kind = np.min_scalar_type(-max(max(attack) + 2, len(chances)))

    def before(self, rows: Table, ends: NDArray[np.intp], steps: NDArray[np.int64]) -> Table:
        """Each row as it was before a move of so many steps to that end."""
        earlier: Table = np.maximum(rows - steps.astype(self.kind)[:, None], 0)
        row, target = self.seen[ends].nonzero()
        earlier[row, target] = np.maximum(self.attack[target] + 1 - steps[row], 0)
        return earlier

    def catches(self, rows: Table) -> tuple[Table, int]:
        """The chance of each catch as a multiple of 1/unit, and the unit."""
        return (rows > 0).view(np.int8), 1

    def listed(self, number: int) -> list[tuple[int, Fraction]]:
        """The sightings that a number stands for, as (1 + the steps to spare, chance)."""
        return [(number, Fraction(1))] if number else []


class AllSightings:
    """Keeps up to `depth` sightings of a target, and takes the last of so many for a catch.

    The number stands for a list of (1 + the steps to spare, chance), the earliest first.
    `values` has the chances that `chances` numbers, and begins with 0 and 1.
    """

    def __init__(
        self,
        attack: list[int],
        chances: NDArray[np.int32],
        values: list[Fraction],
        depth: int,
        budget: Budget,
    ) -> None:
        self.values, self.depth, self.budget = values, depth, budget
        self.lengths, length_of = np.unique(attack, return_inverse=True)
        self.arrival = chances.astype(np.int64) * len(self.lengths) + length_of
        self.kind = np.dtype(np.int32)
        self.lists: list[tuple[tuple[int, int], ...]] = [()]
        self.numbers = {self.lists[0]: 0}
        self.known: dict[tuple[int, int], int] = {}

    def before(self, rows: Table, ends: NDArray[np.intp], steps: NDArray[np.int64]) -> Table:
        earlier = np.empty_like(rows)
        for length in np.unique(steps).tolist():
            chosen = np.flatnonzero(steps == length)
            self.budget.spend(30_000 + 2 * len(steps) + 60 * len(chosen) * rows.shape[1])
            keys = self.arrival[ends[chosen]] << 32 | rows[chosen]
            distinct, places = np.unique(keys.ravel(), return_inverse=True)
            numbers = np.array([self._before(key, length) for key in distinct.tolist()])
            earlier[chosen] = numbers[places].reshape(keys.shape)
        return earlier

    def _before(self, key: int, steps: int) -> int:
        if (key, steps) not in self.known:
            arrival, number = divmod(key, 2**32)
            chance, length = divmod(arrival, len(self.lengths))
            self.budget.spend(3_000 + 200 * len(self.lists[number]))
            later = self.lists[number]
            if chance == 1:
                later = ((int(self.lengths[length]) + 1, 1),)
            elif chance:
                later = ((int(self.lengths[length]) + 1, chance), *later[: self.depth - 1])
                if len(later) == self.depth:
                    later = (*later[:-1], (later[-1][0], 1))
            found = tuple((spare - steps, p) for spare, p in later if spare > steps)
            if self.numbers.setdefault(found, len(self.lists)) == len(self.lists):
                self.lists.append(found)
            self.known[key, steps] = self.numbers[found]
        return self.known[key, steps]

    def listed(self, number: int) -> list[tuple[int, Fraction]]:
        return [(spare, self.values[chance]) for spare, chance in self.lists[number]]

    def catches(self, rows: Table) -> tuple[Table, int]:
        self.budget.spend(2_000 * len(self.lists))
        kinds = [tuple(sorted(chance for _, chance in sightings)) for sightings in self.lists]
        caught = {}
        for kind in set(kinds):
            self.budget.spend(4_000 * len(kind))
            caught[kind] = Fraction(1) - math.prod(1 - self.values[chance] for chance in kind)
        unit = 1
        for chance in caught.values():
            unit = math.lcm(unit, chance.denominator)
            if unit > _FINEST_UNIT:
                unit = _FINEST_UNIT
                break
        units = {kind: math.ceil(chance * unit) for kind, chance in caught.items()}
        return np.array([units[kind] for kind in kinds], np.int32)[rows], unit
