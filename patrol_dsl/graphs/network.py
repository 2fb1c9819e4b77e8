"""A graph's moves as arrays, and the shortest ways through them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.components import best_first
from patrol_dsl.graphs.graph import Graph, Moves

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Table = NDArray[np.int32]
_Self = TypeVar("_Self", bound="Network")

# Numba compiles a function anew for each literal integer that it is called with.
variable = cast("Callable[[int], int]", np.int64)

# Two such times still add up within 64 bits.
LONGEST_TIME = 2**62 - 1
# In a table of ways. Eight real entries add up to less.
NO_WAY = 2**30
# One search of this many moves takes about a millisecond.
_ENOUGH_MOVES = 60_000
_FEWEST_NEIGHBOURS = 6
# Searches between looks at the clock.
_ROWS = 64
# The nanoseconds of a search for shortest ways, for each vertex and for each move.
_VERTEX_WORK, _MOVE_WORK = 70, 8


@dataclass(frozen=True, eq=False)
class Network:
    """Move i leads from `source[i]` to `end[i]` in `takes[i]` units, sorted by source and end.

    A unit is `unit` steps, and times are rounded up to it: a walk is never slower than it seems.
    The searches add floats, which is exact up to 2^53 units. A subclass may add fields.
    """

    size: int
    source: Integers
    end: Integers
    takes: Integers
    unit: int

    @staticmethod
    def listed(moves: Moves, unit: int = 1, longest: int = LONGEST_TIME) -> Network:
        """Every move, in this unit. Those that take more than `longest` units are cut to that."""
        flat = list(chain.from_iterable(moves))
        times = [takes for _, takes in flat]
        units = {takes: min(-(-takes // unit), longest) for takes in set(times)}
        return Network(
            len(moves),
            np.repeat(np.arange(len(moves)), [len(row) for row in moves]),
            np.array([end for end, _ in flat], np.int64),
            np.fromiter(map(units.__getitem__, times), np.int64, len(times)),
            unit,
        )

    @staticmethod
    def of(graph: Graph, horizon: int | None = None, most: int = LONGEST_TIME) -> Network:
        """The moves of at most `horizon` steps, in units that keep the horizon within `most`."""
        kinds = {takes for row in graph.moves for _, takes in row}
        horizon = horizon or max(kinds, default=1)
        unit = math.gcd(*(takes for takes in kinds if takes <= horizon)) or 1
        unit *= -(-horizon // (unit * most))
        moves: Moves = graph.moves
        if max(kinds, default=0) > horizon:
            moves = [[move for move in row if move[1] <= horizon] for row in moves]
        return Network.listed(moves, unit)

    def only(self: _Self, kept: NDArray[Any]) -> _Self:
        """With these of its moves."""
        return replace(self, source=self.source[kept], end=self.end[kept], takes=self.takes[kept])

    def within(self: _Self, inside: Flags) -> _Self:
        """With the moves among these vertices."""
        return self.only(inside[self.source] & inside[self.end])

    @cached_property
    def first(self) -> Integers:
        """Vertex v has the moves from `first[v]` up to `first[v + 1]`."""
        return firsts(self.source, self.size)

    @cached_property
    def nodes(self) -> Integers:
        """The vertices that have a move."""
        return np.flatnonzero(np.diff(self.first))

    @cached_property
    def backward(self) -> Network:
        flipped = Network(self.size, self.end, self.source, self.takes, self.unit)
        return flipped.only(np.argsort(self.end.astype(np.uint32), kind="stable"))

    @cached_property
    def matrix(self) -> Any:
        """The times, as scipy's graph routines take them."""
        return csr_matrix((self.takes.astype(float), self.end, self.first), (self.size, self.size))

    @property
    def search_work(self) -> int:
        """What one search for shortest ways costs a budget."""
        return _VERTEX_WORK * self.size + _MOVE_WORK * len(self.end)

    @cached_property
    def _keys(self) -> Integers:
        return np.append(self.source * self.size + self.end, self.size**2)

    def takes_of(self, source: Integers, end: Integers) -> Integers:
        """How long these moves take, and 0 where there is none."""
        keys = source * self.size + end
        found = np.searchsorted(self._keys, keys)
        return np.where(self._keys[found] == keys, np.append(self.takes, 0)[found], 0)

    @cached_property
    def component(self) -> Integers:
        """The number of each vertex's strongly connected part."""
        return np.asarray(csgraph.connected_components(self.matrix, connection="strong")[1])

    @cached_property
    def is_on_cycle(self) -> Flags:
        inner = self.component[self.source] == self.component[self.end]
        return np.bincount(self.source[inner], minlength=self.size) > 0

    @property
    def is_tree(self) -> bool:
        """Whether a strongly connected network is, waiting aside, a tree walked both ways."""
        count = np.count_nonzero(self.source != self.end)
        return count == 2 * len(self.nodes) - 2 and bool(self.takes_of(self.end, self.source).all())

    def components(self) -> list[Flags]:
        """The strongly connected parts in which a walk can go on for ever, the largest first."""
        parts, sizes = np.unique(self.component[self.is_on_cycle], return_counts=True)
        return [self.component == part for part in parts[np.argsort(-sizes, kind="stable")]]

    def endless(self: _Self) -> _Self:
        """With the moves after which a walk can go on for ever."""
        return self.only(self.backward.reached(np.flatnonzero(self.is_on_cycle))[self.end])

    def reached(self, sources: Sequence[int] | Integers) -> Flags:
        """The sources, and the vertices that a walk from them can get to."""
        return np.asarray(np.isfinite(self.times_from_any(sources)))

    def times_from_any(self, sources: Sequence[int] | Integers, limit: float = np.inf) -> Floats:
        """The least time from the nearest source, infinite where no way leads within `limit`."""
        if not len(sources):
            return np.full(self.size, np.inf)
        times = csgraph.dijkstra(self.matrix, indices=sources, min_only=True, limit=limit)
        return np.asarray(times)

    def times_from(self, sources: Sequence[int] | Integers, limit: float = np.inf) -> Floats:
        """A row of such times for each source."""
        return np.asarray(csgraph.dijkstra(self.matrix, indices=sources, limit=limit))

    def trees_from(self, sources: Sequence[int] | Integers) -> tuple[Floats, Integers]:
        """The same, and the vertex before each on its way, negative where there is none."""
        times, before = csgraph.dijkstra(self.matrix, indices=sources, return_predecessors=True)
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
        """A time is `NO_WAY` where there is none. None if the searches take too long."""
        budget, count, root = budget.part(), len(places), places[:1]
        widest = sum(side.times_from(root)[0, places].max() for side in (network, network.backward))
        if np.isinf(widest):
            widest = np.maximum.reduceat(network.takes, network.first[network.nodes]).sum(
                dtype=float
            )
        scale = 1 + int(widest) // (NO_WAY // 8 - 1)
        times = np.empty((count, count), np.int32)
        before = np.empty((count, network.size), np.int16)
        for i in range(0, count, _ROWS):
            rows, before[i : i + _ROWS] = network.trees_from(places[i : i + _ROWS])
            times[i : i + _ROWS] = np.minimum(np.ceil(rows[:, places] / scale), NO_WAY)
            work, left = network.search_work, max(0, count - i - _ROWS)
            if not budget.grants(len(rows) * work) or not budget.affords(left * work):
                return None
        return cls(places, times, before, network.unit * scale)

    def between(self, one: int, other: int) -> list[int]:
        """The vertices after one place, up to the other."""
        return way_to(int(self.places[other]), self.before[one])

    def around(self, order: Sequence[int]) -> list[int]:
        """The closed walk through these places, from the first."""
        walk = [v for a, b in pairwise([*order, order[0]]) for v in self.between(a, b)]
        return walk[-1:] + walk[:-1]


def best_part(graph: Graph, network: Network) -> Flags | None:
    """The strongly connected part, within reach of a start, that sees the heaviest targets."""
    parts = network.components()
    if graph.origins:
        reached = network.reached(graph.origins)
        parts = [inside for inside in parts if reached[inside.argmax()]]
    if len(parts) < 2:
        return parts[0] if parts else None
    (best, _), *_ = best_first(graph, (np.flatnonzero(inside).tolist() for inside in parts))
    return np.asarray(network.component == network.component[best[0]])


def firsts(keys: Integers, count: int) -> Integers:
    """Where each of 0 to `count` first occurs among sorted keys, or would."""
    return np.searchsorted(keys, np.arange(count + 1))


def ranges(first: Integers, counts: Integers) -> Integers:
    """`counts[i]` consecutive numbers from `first[i]`, for each i in turn."""
    offset: Integers = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return offset + np.arange(len(offset))


def way_to(end: int, before: Sequence[int] | Mapping[int, int] | NDArray[Any]) -> list[int]:
    """The vertices after a tree's root, up to `end`."""
    way = []
    while before[end] >= 0:
        way.append(end)
        end = int(before[end])
    return way[::-1]


def nearest(times: Table, count: int, among: Integers | None = None) -> Integers:
    """For each row, up to `count` other columns of these, the nearest first."""
    columns = np.arange(len(times)) if among is None else among
    count = min(count, len(columns) - 1)
    near = np.empty((len(times), count), np.int64)
    for low in range(0, len(times), _ROWS):
        rows = np.arange(low, min(low + _ROWS, len(times)))[:, None]
        # Ties are scrambled, so that not all rows have the same neighbours.
        keys = (times[rows[:, 0]][:, columns].astype(np.int64) << 8) | (
            columns * 167 + rows * 73
        ) & 255
        keys[columns == rows] = 2**62
        close = np.argpartition(keys, count, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(keys, close, 1), axis=1, kind="stable")
        near[low : low + _ROWS] = columns[np.take_along_axis(close, order, 1)]
    return near
