"""Proven bounds on the worst misses of groups of moments, from sweeps in floating point."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.arrays import Floats, PathArrays, Starts
from patrol_dsl.analysis.values.automaton.float_misses import UNDERFLOW, Sweep
from patrol_dsl.analysis.values.automaton.resolution import Resolution
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, ZERO

Groups = Mapping[int, Sequence[Moment]]

# Nanoseconds for setting up the arrays of one batch of targets.
_BATCH = 700_000
# With more groups, or more moments that may be a group's worst, none are singled out.
_FEW_GROUPS, _FEW_MOMENTS = 8, 64


@dataclass(frozen=True, slots=True)
class Estimate:
    """For one target, each group's greatest miss, or with `caught` its least chance of a catch."""

    rows: Mapping[int, int]
    low: Floats
    high: Floats
    caught: bool
    near: Mapping[int, Sequence[Moment]]

    def of(self, group: int) -> tuple[Fraction, Fraction, Sequence[Moment]]:
        """Two bounds on the miss, and the only moments that can have it, if they are few."""
        if (row := self.rows.get(group)) is None:
            return ZERO, ONE, ()
        low, high = Fraction(self.low[row]), Fraction(self.high[row])
        if self.caught:
            low, high = 1 - high, 1 - low
        return low, high, self.near.get(row, ())

    @property
    def highest(self) -> Fraction:
        return 1 - Fraction(self.low.min()) if self.caught else Fraction(self.high.max())


class _Layout:
    """The moments of all groups, one group after another."""

    def __init__(self, arrays: PathArrays, groups: Groups) -> None:
        self.groups = groups
        self.rows = {group: row for row, group in enumerate(groups)}
        self.moments = [moment for moments in groups.values() for moment in moments]
        self.bounds = np.cumsum([0, *map(len, groups.values())])
        self.starts = Starts(arrays, self.moments)

    def estimate(self, low: Floats, high: Floats, caught: bool) -> Estimate:
        worst = np.minimum if caught else np.maximum
        lows, highs = (worst.reduceat(side, self.bounds[:-1]) for side in (low, high))
        near: dict[int, list[Moment]] = {}
        for row in range(len(lows) if len(lows) <= _FEW_GROUPS else 0):
            first, stop = self.bounds[row : row + 2]
            rivals = low[first:stop] <= highs[row] if caught else high[first:stop] >= lows[row]
            if len(found := np.flatnonzero(rivals)) <= _FEW_MOMENTS:
                near[row] = [self.moments[i] for i in (first + found).tolist()]
        return Estimate(self.rows, lows, highs, caught, near)


class Estimator:
    def __init__(
        self, arrays: PathArrays, groups_for: Callable[[Sequence[Target]], Groups]
    ) -> None:
        self.arrays, self.groups_for = arrays, groups_for
        self._layout: _Layout | None = None

    def of(
        self, targets: Sequence[Target], resolution: Resolution, caught: bool, budget: Budget
    ) -> Iterator[tuple[Target, Estimate]]:
        ordered = sorted(targets, key=lambda target: target.attack)
        for first in range(0, len(ordered), resolution.columns):
            budget.spend(0)
            batch = ordered[first : first + resolution.columns]
            groups = self.groups_for(batch)
            if self._layout is None or self._layout.groups is not groups:
                self._layout = _Layout(self.arrays, groups)
            layout = self._layout
            wary = self._bounds(Sweep(self.arrays, batch, resolution, caught), layout, budget)
            hopeful = wary if resolution.tick == 1 else {}
            if 1 < resolution.tick <= self.arrays.paths.shortest:
                sweep = Sweep(self.arrays, batch, resolution, caught, hopeful=True)
                hopeful = self._bounds(sweep, layout, budget)
            budget.charge(_BATCH + resolution.work * len(batch) / len(ordered))
            for column, (low, high, _) in wary.items():
                best_low, best_high, is_whole = hopeful.get(column, (low, high, False))
                if caught:
                    high = best_high if is_whole else np.ones_like(high)
                else:
                    low = best_low if is_whole else np.zeros_like(low)
                yield batch[column], layout.estimate(low, high, caught)

    def _bounds(
        self, sweep: Sweep, layout: _Layout, budget: Budget
    ) -> dict[int, tuple[Floats, Floats, bool]]:
        return {
            column: (
                np.maximum(chances * (1 - error) - UNDERFLOW, 0),
                np.minimum(chances * (1 + error) + UNDERFLOW, 1),
                is_whole,
            )
            for column, chances, error, is_whole in sweep.of(layout.starts, budget)
        }
