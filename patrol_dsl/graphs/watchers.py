"""Which vertices see which targets, as arrays, and the moves that keep all of them in reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, pairwise
from typing import TypeVar

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, nearest_first
from patrol_dsl.graphs.network import Flags, Floats, Integers, Network, firsts, ranges

_Network = TypeVar("_Network", bound=Network)

# Targets × moves between two prunings: about 20 ms.
_BATCH = 400_000


@dataclass(frozen=True, eq=False)
class Watchers:
    """Target i is seen from `vertex[j]` with `detect[j]`, for `first[i]` ≤ j < `first[i + 1]`."""

    first: Integers
    vertex: Integers
    detect: Floats

    @classmethod
    def of(cls, graph: Graph, targets: Sequence[int]) -> Watchers:
        """For these targets, which are counted from 0 in this order."""
        index = {u: i for i, u in enumerate(targets)}
        seen = [(index[u], v, p) for v, row in enumerate(graph.sight) for u, p in row if u in index]
        target = np.array([i for i, _, _ in seen], np.int64)
        order = np.argsort(target, kind="stable")
        return cls(
            firsts(target[order], len(targets)),
            np.array([v for _, v, _ in seen], np.int64)[order],
            np.array([p.numerator / p.denominator for _, _, p in seen])[order],
        )

    @property
    def count(self) -> int:
        """Of the targets."""
        return len(self.first) - 1

    @cached_property
    def target(self) -> Integers:
        """For each entry of `vertex`."""
        return np.repeat(np.arange(self.count), np.diff(self.first))

    def only(self, targets: Integers) -> Watchers:
        counts = np.diff(self.first)[targets]
        entries = ranges(self.first[targets], counts)
        return Watchers(np.append(0, np.cumsum(counts)), self.vertex[entries], self.detect[entries])

    def views(self, inside: Flags) -> dict[int, frozenset[int]]:
        """The targets that each of these vertices sees as well as any other of them does."""
        detect, best = self.detect * inside[self.vertex], np.zeros(self.count)
        np.maximum.at(best, self.target, detect)
        looks = np.flatnonzero((detect > 0) & (detect == best[self.target]))
        seen: dict[int, list[int]] = {}
        for vertex, target in zip(
            self.vertex[looks].tolist(), self.target[looks].tolist(), strict=True
        ):
            seen.setdefault(vertex, []).append(target)
        return {vertex: frozenset(seen[vertex]) for vertex in sorted(seen)}

    def times_to(self, network: Network, limit: float = np.inf) -> Floats:
        """For each target and vertex, the time to the nearest watcher: 0 at one, or infinite.

        Where floats would round, the entries are Python's integers.
        """
        if network.takes.sum(dtype=float) >= 2**52:
            return self._exact_times_to(network)
        # Each target is one more vertex, a unit beyond its watchers, and all moves are reversed.
        back, size = network.backward, network.size
        extended = Network(
            size + self.count,
            np.append(back.source, size + self.target),
            np.append(back.end, self.vertex),
            np.append(back.takes, np.ones_like(self.vertex)),
            network.unit,
        )
        return extended.times_from(size + np.arange(self.count), limit + 1)[:, :size] - 1

    def _exact_times_to(self, network: Network) -> Floats:
        back, times = network.backward, np.full((self.count, network.size), np.inf, object)
        moves = list(zip(back.end.tolist(), back.takes.tolist(), strict=True))
        rows = [moves[low:high] for low, high in pairwise(back.first)]
        for row, (low, high) in zip(times, pairwise(self.first), strict=True):
            first = ((0, vertex, -1) for vertex in self.vertex[low:high].tolist())
            for time, vertex, _ in nearest_first(rows, first):
                row[vertex] = time
        return times


def safe_moves(
    network: _Network, watchers: Watchers, attack: Integers, head_start: int | None, budget: Budget
) -> _Network:
    """The most moves during and after which each target can still be seen in time, along them.

    A patrol that keeps taking any other move never catches some attack. `attack` is in the
    network's units. An attack begins at a node, or `head_start` units or more into a move unless
    that is None. If the budget runs out, some unsafe moves may be left.
    """
    count = -(-watchers.count * (len(network.end) + network.size) // _BATCH)
    # Each batch is a sample of all targets, so the first few do most of the pruning.
    batches = [np.arange(i, watchers.count, count) for i in range(min(count, watchers.count))]
    unchanged = 0
    for batch in cycle(batches):
        if unchanged == len(batches) or not len(network.end):
            break
        lengths = attack[batch]
        slack = lengths[:, None] - watchers.only(batch).times_to(network, float(lengths.max()))
        # Standing at a node is no arrival, so it takes a move even to see what is seen from there.
        after_move = slack[:, network.end] - network.takes
        in_time = np.maximum.reduceat(after_move, network.first[network.nodes], axis=1) >= 0
        is_safe = np.zeros(network.size, bool)
        is_safe[network.nodes] = in_time.all(axis=0)
        kept = is_safe[network.source] & is_safe[network.end]
        if head_start is not None:
            kept &= after_move.min(axis=0) + head_start >= 0
        budget.charge(300_000 + 2 * len(batch) * network.search_work)
        network, unchanged = (network, unchanged + 1) if kept.all() else (network.only(kept), 0)
        if budget.expired:
            break
    return network.endless()
