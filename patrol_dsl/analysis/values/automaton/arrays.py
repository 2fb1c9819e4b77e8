"""Paths, moments and sightings as the arrays that a sweep in floating point reads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.numbers import float_of
from patrol_dsl.analysis.values.targets import Target

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def expanded(firsts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """The members of all these ranges, and for each member which range it is of."""
    counts = stops - firsts
    owners = np.arange(len(counts)).repeat(counts)
    return np.arange(len(owners)) + (firsts - counts.cumsum() + counts)[owners], owners


class PathArrays:
    """The paths as arrays. After them comes one of length 0 to each hub, for arrivals there."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self.count, self.hubs = paths, len(paths.ends), len(paths.hubs)
        close = {key: float_of(p) for key, p in paths.distinct_chances.items()}
        self.firsts = np.array(paths.firsts)
        self.owners = np.arange(self.hubs).repeat(np.diff(self.firsts))
        self.ends = np.concatenate((paths.ends, np.arange(self.hubs)))
        self.lengths = np.concatenate((paths.lengths, np.zeros(self.hubs, np.int64)))
        self.chances = np.concatenate(([close[id(p)] for p in paths.chances], np.ones(self.hubs)))
        self.widest = int(np.diff(self.firsts).max())
        self._places: dict[int, tuple[int, int, int, float]] = {}
        self._moves: dict[tuple[int, ...], csr_array] = {}

    def inner_place(self, state: int) -> tuple[int, int, int, float]:
        if state not in self._places:
            first, stop, time, chance = self.paths.place(state)
            self._places[state] = first, stop, time, float_of(chance)
        return self._places[state]

    def moves(self, ticks: Integers, window: int, block: int, key: tuple[int, ...]) -> csr_array:
        """Where nothing is contracted: the matrix from the last ticks to the next block of them."""
        if key not in self._moves:
            later = np.arange(block)[:, None]
            columns = (window - ticks + later) * self.hubs + self.ends[: self.count]
            firsts = np.append((later * self.count + self.firsts[:-1]).ravel(), block * self.count)
            weights = np.tile(self.chances[: self.count], block)
            entries = weights, columns.ravel().astype(np.int32), firsts.astype(np.int32)
            self._moves[key] = csr_array(entries, shape=(block * self.hubs, window * self.hubs))
        return self._moves[key]


class Starts:
    """Each moment with each path that can go on from it. Hits count from after `after`."""

    def __init__(self, arrays: PathArrays, moments: Sequence[Moment]) -> None:
        states, waits = zip(*moments, strict=True)
        self.waits = list(dict.fromkeys(waits))
        number = {wait: i for i, wait in enumerate(self.waits)}
        kinds = np.array([number[wait] for wait in waits])
        arriving = np.array([wait > 0 for wait in self.waits])[kinds]
        hubs = np.array([arrays.paths.hub_of.get(state, -1) for state in states])
        firsts = np.where(arriving, arrays.count + hubs, arrays.firsts[hubs])
        stops = np.where(arriving, firsts + 1, arrays.firsts[hubs + 1])
        times, chances = np.zeros(len(hubs), np.int64), np.ones(len(hubs))
        if inner := np.flatnonzero(hubs < 0).tolist():
            places = zip(*(arrays.inner_place(states[i]) for i in inner), strict=True)
            firsts[inner], stops[inner], times[inner], chances[inner] = places
        self.paths, owners = expanded(firsts, stops)
        self.kinds, self.times = kinds[owners], times[owners]
        self.after = self.times - arriving[owners]
        shares = np.ones(len(owners))
        np.divide(
            arrays.chances[self.paths], chances[owners], shares, where=(stops - firsts > 1)[owners]
        )
        bounds = np.append(0, (stops - firsts).cumsum())
        self.shares = csr_array((shares, np.arange(len(owners)), bounds))


class SightArrays:
    """Where a batch of targets is seen: at hubs, and within paths by (column, path, time)."""

    def __init__(self, arrays: PathArrays, targets: Sequence[Target]) -> None:
        paths = arrays.paths
        at_hubs, within, self.most_hits = [], [], 1
        close: dict[int, tuple[float, float]] = {}
        for column, target in enumerate(targets):
            sightings = paths.situations.sightings(target)
            for state, p in sightings.items():
                if id(p) not in close:
                    close[id(p)] = float_of(p), float_of(1 - p)
                if state in paths.hub_of:
                    at_hubs.append((paths.hub_of[state], column, *close[id(p)]))
            for path, hits in paths.hits(sightings).items():
                self.most_hits = max(self.most_hits, len(hits) + 1)
                unseen, previous = 1.0, -1
                for time, p in hits:
                    within.append((column, path, time, previous, *close[id(p)], unseen))
                    unseen, previous = unseen * close[id(p)][0], time
        self.hubs, self.hub_columns = (np.array([e[i] for e in at_hubs], np.int64) for i in (0, 1))
        self.hub_overlooks, self.hub_catches = (np.array([e[i] for e in at_hubs]) for i in (2, 3))
        self.columns, self.paths, self.times, self.previous = (
            np.array([e[i] for e in within], np.int64) for i in range(4)
        )
        self.overlooks, self.catches, self.unseen = (
            np.array([e[i] for e in within]) for i in (4, 5, 6)
        )
        self.has_next = np.append(self.previous[1:] >= 0, False)[: len(within)]
