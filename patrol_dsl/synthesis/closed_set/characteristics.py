"""The paper's characteristics on a grid, and the greatest closed set among those of some value.

The paper lists every characteristic and asks for successors that meet it exactly. Here only those
that no other one beats are kept, and a successor may do better than was promised. That loses no
value, since a strategy that follows such a set keeps every promise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.graphs.graph import Graph

Rows = NDArray[np.int64]
Move = tuple[int, int]
"""The node that a move ends at, and the steps that it takes."""

Spend = Callable[[int], None]
"""Is told of work before it is done, in numbers compared or added, and may raise to stop it."""

_BLOCK = 1 << 21
# What one call into numpy costs, as a count of numbers.
_CALL = 3_000


class Branch(NamedTuple):
    """With probability `share`/s go to `node`, and follow its characteristic number `successor`."""

    node: int
    share: int
    successor: int


@dataclass(frozen=True, slots=True)
class Characteristics:
    """Those with one root. A row of `commits` holds c(k, u)·s^k for each target u and k ≤ d(u).

    `plans` has, for each row, the distribution c_first and the successor ζ.
    """

    commits: Rows
    plans: list[tuple[Branch, ...]]


class _Arrivals(NamedTuple):
    """What one move and then a characteristic at its end can offer, scaled by s^(k−1)."""

    commits: Rows
    successors: Rows


class Pool:
    """The characteristics on the grid 1/s with c(d(u), u)·s^d(u) ≥ `least[u]` for each u there."""

    def __init__(self, graph: Graph, s: int, least: dict[int, int], spend: Spend) -> None:
        self.graph, self.s, self.spend = graph, s, spend
        columns = [(u, k) for u in least for k in range(1, graph.attack[u] + 1)]
        self.u = np.array([u for u, _ in columns], np.int64)
        self.k = np.array([k for _, k in columns], np.int64)
        self.certain: Rows = s**self.k
        self.least = np.array([least[u] * (k == graph.attack[u]) for u, k in columns], np.int64)
        # No predecessor looks at c(d(u), u), so more than the least of it is worth nothing.
        self.useful = np.where(self.least > 0, self.least, self.certain)

    def greatest_closed_subset(self) -> list[Characteristics] | None:
        """Step 2 of the paper's algorithm. The result is by root."""
        graph = self.graph
        roots = range(graph.size) if graph.start is None else [graph.start]
        b = [Characteristics(self.useful[None, :], [()])] * graph.size
        while True:
            b_next = self._with_successors_in(b)
            if not any(b_next[root].plans for root in roots):
                return None
            if all(np.array_equal(x.commits, y.commits) for x, y in zip(b, b_next, strict=True)):
                return b_next
            b = b_next

    def _with_successors_in(self, b: list[Characteristics]) -> list[Characteristics]:
        moves = {move for leaving in self.graph.moves for move in leaving}
        arrivals = {move: self._arrivals(move, b[move[0]].commits) for move in moves}
        # A characteristic depends on its root only through the root's moves.
        by_moves = {
            leaving: self._best_plans({m[0]: arrivals[m] for m in leaving})
            for leaving in dict.fromkeys(self.graph.moves)
        }
        return [by_moves[leaving] for leaving in self.graph.moves]

    def _arrivals(self, move: Move, commits: Rows) -> _Arrivals:
        v, takes = move
        allowed: Rows = np.arange(len(commits))
        if takes > 1 and not self.graph.attacks_at_nodes:
            # Of the attacks that begin on the way, the one a step after leaving is the worst.
            on_the_way = self.s * self._delayed(commits, v, takes - 1)
            allowed = allowed[(on_the_way >= self.least).all(1)]
        offered = self._delayed(commits[allowed], v, takes)
        best = self._unbeaten(offered)
        return _Arrivals(offered[best], allowed[best])

    def _delayed(self, commits: Rows, v: int, steps: int) -> Rows:
        """The chance of seeing u within k steps when v is `steps` away, scaled by s^(k−1)."""
        self.spend(commits.size + 5 * _CALL)
        if steps > int(self.k.max(initial=0)):
            return np.zeros_like(commits)
        later = np.roll(commits, steps, axis=1) * (self.k > steps) * self.s ** (steps - 1)
        return np.where(self.u == v, self.certain // self.s * (self.k >= steps), later)

    def _best_plans(self, arrivals: dict[int, _Arrivals]) -> Characteristics:
        possible = {v: offer for v, offer in arrivals.items() if len(offer.successors)}
        found = [self._plans(first, possible) for first in _distributions(list(possible), self.s)]
        commits = np.vstack([np.empty((0, len(self.k)), np.int64), *(c.commits for c in found)])
        plans = [plan for c in found for plan in c.plans]
        best = self._unbeaten(commits)
        return Characteristics(commits[best], [plans[i] for i in best])

    def _plans(self, first: dict[int, int], arrivals: dict[int, _Arrivals]) -> Characteristics:
        """c(k, u) = c(1, u) + Σ_(v ≠ u) c(1, v)·ζ(v)(k − 1, u), one v at a time."""
        terms = [share * arrivals[v].commits for v, share in first.items()]
        self.spend(sum(term.size + 3 * _CALL for term in terms))
        still_to_come = np.sum([term.max(0) for term in terms], axis=0)
        commits: Rows = np.zeros((1, len(self.k)), np.int64)
        chosen: Rows = np.zeros((1, 0), np.int64)
        for v, term in zip(first, terms, strict=True):
            still_to_come -= term.max(0)
            commits, old, new = self._sums(commits, term, self.least - still_to_come)
            if not len(commits):
                return Characteristics(commits, [])
            chosen = np.column_stack([chosen[old], arrivals[v].successors[new]])
        plans = [tuple(map(Branch, first, first.values(), row)) for row in chosen.tolist()]
        return Characteristics(commits, plans)

    def _sums(self, left: Rows, right: Rows, least: Rows) -> tuple[Rows, Rows, Rows]:
        """The unbeaten sums of two rows that reach `least`, and the rows that they came from."""
        binding = least > 0
        block = max(1, _BLOCK // max(1, right.size))
        old: Rows = np.zeros(0, np.int64)
        new = old
        sums = left[:0]
        for first in range(0, len(left), block):
            part = left[first : first + block]
            self.spend(len(part) * right.size + 10 * _CALL)
            enough = (part[:, None, binding] + right[None, :, binding] >= least[binding]).all(2)
            i, j = np.nonzero(enough)
            old, new = np.concatenate([old, first + i]), np.concatenate([new, j])
            sums = np.minimum(left[old] + right[new], self.useful)
            best = self._unbeaten(sums)
            sums, old, new = sums[best], old[best], new[best]
        return sums, old, new

    def _unbeaten(self, rows: Rows) -> Rows:
        """The rows that no other is at least as good as, in an order that only they decide."""
        if len(rows) < 2:
            return np.arange(len(rows))
        self.spend(20 * rows.size)
        left: Rows = np.lexsort([*rows.T, rows.sum(1)])[::-1]
        columns: Rows = rows[left].T[rows.min(0) < rows.max(0)]
        kept = []
        while len(left):
            self.spend(columns.size + 3 * _CALL)
            kept.append(left[0])
            better_somewhere = (columns > columns[:, :1]).any(0)
            columns, left = columns.compress(better_somewhere, 1), left[better_somewhere]
        return np.array(kept)


def _distributions(nodes: list[int], s: int) -> Iterator[dict[int, int]]:
    """Every way to share s among the nodes, without those that get nothing."""
    for picks in combinations_with_replacement(nodes, s):
        yield {v: len(list(repeats)) for v, repeats in groupby(picks)}
