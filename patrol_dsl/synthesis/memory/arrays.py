"""A `Graph` laid out as arrays, which is how the compiled loop reads it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.graphs.graph import Graph

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Times are cut to this, so that the sum along any walk without repeats stays within 64 bits.
_LONGEST_TIME = 2**40
# Where the shortest attack is longer, times are first rounded to this many parts of it.
_FINEST_PARTS = 2**30
# In an attack of more moves, neighbours fare alike and a protection hangs on many choices.
_MANY_MOVES = 20


@dataclass(frozen=True, eq=False)
class GraphArrays:
    """Moves are sorted by source and end, and targets by attack length.

    The targets are those with something to lose, and `loss` is relative to the largest loss,
    `stake`. Target i is seen from `watcher[j]` with `detect[j]`, for j from `first_watcher[i]`
    up to `first_watcher[i + 1]`. An attack can begin `head_start` after the patrol has left a
    node, or with None only at nodes.
    """

    size: int
    source: Integers
    end: Integers
    steps: Integers
    attack: Integers
    loss: Floats
    stake: float
    first_watcher: Integers
    watcher: Integers
    detect: Floats
    start: int | None
    head_start: int | None

    @cached_property
    def first(self) -> Integers:
        """Node v has the moves `first[v]` up to `first[v + 1]`."""
        return firsts(self.source, self.size)

    @cached_property
    def nodes(self) -> Integers:
        """Those that have a move."""
        return np.flatnonzero(np.diff(self.first))

    @cached_property
    def watched(self) -> Integers:
        """The target of each entry of `watcher`."""
        return np.repeat(np.arange(len(self.attack)), np.diff(self.first_watcher))

    @cached_property
    def moves_per_attack(self) -> float:
        """For a typical move and attack."""
        return float(self.attack[len(self.attack) // 2] / self.steps.mean())

    @property
    def has_long_attacks(self) -> bool:
        return self.moves_per_attack > _MANY_MOVES

    @cached_property
    def _keys(self) -> Integers:
        return self.source * self.size + self.end

    def steps_of(self, source: Integers, end: Integers) -> Integers:
        """How long these moves take, and 0 where there is none."""
        keys = source * self.size + end
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, self.steps[found], 0)

    def with_moves(self, kept: Flags) -> GraphArrays:
        return replace(self, source=self.source[kept], end=self.end[kept], steps=self.steps[kept])

    def with_targets(self, kept: Integers) -> GraphArrays:
        """`kept` is sorted."""
        counts = np.diff(self.first_watcher)[kept]
        entries = ranges(self.first_watcher[kept], counts)
        return replace(
            self,
            attack=self.attack[kept],
            loss=self.loss[kept],
            first_watcher=np.append(0, np.cumsum(counts)),
            watcher=self.watcher[entries],
            detect=self.detect[entries],
        )

    def absolute(self, value: float) -> float:
        """The graph's value, given the value for relative losses."""
        return 1 - self.stake + self.stake * value

    def relative(self, value: float) -> float:
        return (value - (1 - self.stake)) / self.stake if self.stake else 0.0


def arrays_of(graph: Graph) -> GraphArrays:
    """Cutting and rounding times can only lower a value."""
    # Where nothing can be lost, one target stands for all.
    targets = [v for v in graph.targets if graph.loss[v]] or graph.targets[:1]
    targets.sort(key=graph.attack.__getitem__)
    unit = max(1, graph.attack[targets[0]] // _FINEST_PARTS)
    attack = [min(graph.attack[v] // unit, _LONGEST_TIME) for v in targets]
    too_long = attack[-1] + 2
    moves = list(chain.from_iterable(graph.moves))
    stake = max(graph.loss[v] for v in targets)

    index = {v: i for i, v in enumerate(targets)}
    seen = [
        (index[u], at, p) for at, row in enumerate(graph.sight) for u, p in row if p and u in index
    ]
    watched = np.array([target for target, _, _ in seen], np.int64)
    order = np.argsort(watched, kind="stable")
    return GraphArrays(
        size=graph.size,
        source=np.repeat(np.arange(graph.size), [len(row) for row in graph.moves]),
        end=np.array([end for end, _ in moves], np.int64),
        steps=np.array([min(-(-takes // unit), too_long) for _, takes in moves], np.int64),
        attack=np.array(attack, np.int64),
        loss=np.array([float(graph.loss[v] / stake) if stake else 1.0 for v in targets]),
        stake=float(stake),
        first_watcher=firsts(watched[order], len(targets)),
        watcher=np.array([at for _, at, _ in seen], np.int64)[order],
        detect=np.array([p.numerator / p.denominator for _, _, p in seen])[order],
        start=graph.start,
        head_start=None if graph.attacks_at_nodes else int(unit == 1),
    )


def firsts(keys: Integers, count: int) -> Integers:
    """Where each of 0 to `count` first occurs among sorted keys, or would."""
    return np.searchsorted(keys, np.arange(count + 1))


def ranges(first: Integers, counts: Integers) -> Integers:
    """`counts[i]` consecutive numbers from `first[i]`, for each i in turn."""
    offset: Integers = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return offset + np.arange(len(offset))
