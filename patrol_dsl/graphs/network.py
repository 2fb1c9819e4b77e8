"""A graph's moves as arrays, and the shortest ways through them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Table = NDArray[np.int32]

# Numba compiles a function anew for each literal integer that it is called with.
variable = cast("Callable[[int], int]", np.int64)

# Two such times still add up within 64 bits.
LONGEST_TIME = 2**62 - 1
# One search of this many moves takes about a millisecond.
_ENOUGH_MOVES = 60_000
_FEWEST_NEIGHBOURS = 6
_LONGEST_ENTRY = 2**30
# Searches between looks at the clock.
_ROWS = 64


@dataclass(frozen=True, eq=False)
class Network:
    """Move i leads from `source[i]` to `end[i]` in `takes[i]` units, sorted by source.

    A unit is `unit` steps, and times are rounded up to it: a walk is never slower than it seems.
    """

    size: int
    source: Integers
    end: Integers
    takes: Integers
    unit: int

    @classmethod
    def of(cls, graph: Graph, horizon: int | None = None, most: int = LONGEST_TIME) -> Network:
        """The moves of at most `horizon` steps, in units that keep the horizon within `most`."""
        times = [takes for row in graph.moves for _, takes in row]
        horizon = horizon or max(times, default=1)
        kinds = {takes for takes in set(times) if takes <= horizon}
        unit = math.gcd(*kinds) or 1
        unit *= -(-horizon // (unit * most))
        units = {takes: -(-takes // unit) for takes in kinds}
        network = cls(
            graph.size,
            np.repeat(np.arange(graph.size), [len(row) for row in graph.moves]),
            np.array([end for row in graph.moves for end, _ in row], dtype=np.int64),
            np.array([units.get(takes, 0) for takes in times], dtype=np.int64),
            unit,
        )
        return network.only(network.takes > 0)

    def only(self, kept: NDArray[Any]) -> Network:
        """With these of its moves."""
        return replace(self, source=self.source[kept], end=self.end[kept], takes=self.takes[kept])

    def within(self, inside: NDArray[np.bool_]) -> Network:
        """With the moves among these vertices."""
        return self.only(inside[self.source] & inside[self.end])

    @cached_property
    def first(self) -> Integers:
        """Vertex v has the moves from `first[v]` up to `first[v + 1]`."""
        return np.searchsorted(self.source, np.arange(self.size + 1))

    @cached_property
    def backward(self) -> Network:
        flipped = replace(self, source=self.end, end=self.source)
        return flipped.only(np.argsort(self.end.astype(np.uint32), kind="stable"))

    @cached_property
    def _matrix(self) -> Any:
        return csr_matrix((self.takes.astype(float), self.end, self.first), (self.size, self.size))

    def components(self) -> list[NDArray[np.bool_]]:
        """The strongly connected parts in which a walk can go on for ever, the largest first."""
        _, label = csgraph.connected_components(self._matrix, connection="strong")
        endless = np.unique(label[self.source[label[self.source] == label[self.end]]])
        order = np.argsort(-np.bincount(label)[endless], kind="stable")
        return [label == part for part in endless[order]]

    def times_from(self, sources: Sequence[int] | Integers) -> Floats:
        """A row of least times for each source, infinite where no way leads."""
        return np.asarray(csgraph.dijkstra(self._matrix, indices=sources))

    def trees_from(self, sources: Sequence[int] | Integers) -> tuple[Floats, Integers]:
        """The same, and the vertex before each on its way, negative where there is none."""
        times, before = csgraph.dijkstra(self._matrix, indices=sources, return_predecessors=True)
        return times, before

    def shortest_return(self, vertex: int) -> list[int]:
        """The quickest closed walk from a vertex that lies on one."""
        (times,), (before,) = self.trees_from([vertex])
        into = self.only(self.end == vertex)
        last = int(into.source[np.argmin(times[into.source] + into.takes)])
        return [vertex, *way_to(last, before)]

    def thinned(self, root: int) -> Network:
        """If there are many moves: each vertex's quickest, and the ways to and from `root`."""
        if len(self.end) <= _ENOUGH_MOVES:
            return self
        count = max(_FEWEST_NEIGHBOURS, _ENOUGH_MOVES // (2 * self.size))
        _, (before,) = self.trees_from([root])
        _, (after,) = self.backward.trees_from([root])
        kept = (before[self.end] == self.source) | (after[self.source] == self.end)
        # Ties go to the next vertices by number, so that not all moves lead to the same few.
        rank = self.takes + (self.end - self.source) % self.size / self.size
        for side in (self.source, self.end):
            order = np.argsort(side.astype(np.uint16), kind="stable")
            for moves in np.split(order, np.cumsum(np.bincount(side))[:-1]):
                quickest = np.argpartition(rank[moves], min(count, len(moves) - 1))[:count]
                kept[moves[quickest]] = True
        return self.only(kept)


@dataclass(frozen=True, eq=False)
class Ways:
    """Shortest ways between `places`, which are counted from 0 here. `unit` is in steps."""

    places: Integers
    times: Table
    before: NDArray[np.int16]
    unit: int

    @classmethod
    def among(cls, network: Network, places: Integers, budget: Budget) -> Ways | None:
        """For places that all reach each other; None if that takes too long."""
        budget, count, root = budget.apart(), len(places), places[:1]
        widest = sum(side.times_from(root)[0, places].max() for side in (network, network.backward))
        scale = 1 + int(widest) // _LONGEST_ENTRY
        times = np.empty((count, count), np.int32)
        before = np.empty((count, network.size), np.int16)
        for i in range(0, count, _ROWS):
            rows, before[i : i + _ROWS] = network.trees_from(places[i : i + _ROWS])
            times[i : i + _ROWS] = np.ceil(rows[:, places] / scale)
            if not budget.grants(_ROWS) or not budget.affords(count - i - _ROWS):
                return None
        return cls(places, times, before, network.unit * scale)

    def between(self, one: int, other: int) -> list[int]:
        """The vertices after one place, up to the other."""
        return way_to(int(self.places[other]), self.before[one])

    def around(self, order: Sequence[int]) -> list[int]:
        """The closed walk through these places, from the first."""
        walk = [v for a, b in pairwise([*order, order[0]]) for v in self.between(a, b)]
        return walk[-1:] + walk[:-1]


def steps_of(graph: Graph, source: int, end: int) -> int:
    moves = graph.moves[source]
    return moves[bisect_left(moves, (end,))][1]


def duration(graph: Graph, walk: Sequence[int]) -> int:
    return sum(steps_of(graph, source, end) for source, end in pairwise(walk))


def way_to(end: int, before: Sequence[int] | Mapping[int, int] | NDArray[Any]) -> list[int]:
    """The vertices after a tree's root, up to `end`."""
    way = []
    while before[end] >= 0:
        way.append(end)
        end = int(before[end])
    return way[::-1]


def nearest(times: Table, count: int) -> Integers:
    """For each row, up to `count` other columns, the nearest first."""
    count = min(count, len(times) - 1)
    near = np.empty((len(times), count), np.int64)
    for i, row in enumerate(times):
        close = np.flatnonzero(row <= np.partition(row, count)[count])
        close = np.roll(close, -np.searchsorted(close, i))
        close = close[close != i]
        near[i] = close[np.argsort(row[close], kind="stable")[:count]]
    return near
