"""A walk with momentum, for attacks so short that no one hub will do.

A move is safe if all targets can be seen in time from within it, along safe moves. A patrol that
keeps taking any other move has value 0. This one gives a chance to every safe move that lies on a
shortest way, and prefers to go on as the shortest ways through its last move do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.automata import automaton_of
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Integers, Network
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.guaranteed import Guaranteed, guarantee_from
from patrol_dsl.synthesis.wander.forests import NEVER, Moves, Tree, count_ways, dearest_way, grow

# A chance p costs −log₂ p of these, rounded up, so that a product is a sum of integers.
_BIT = 2**20
# The busiest vertices forget the last move, to keep the automaton within so many moves.
_MOST_TURNS = 250_000
_SHARES = 10_000
_NANOSECONDS_PER_MOVE = 3_000


def roaming(graph: Graph, targets: Sequence[int], budget: Budget) -> Guaranteed | None:
    """None if the patrol cannot keep to safe moves, or if the time runs out."""
    network = Network.of(graph, max(graph.attack[target] for target in targets))
    # With fewer moves, all is quicker and the chances are greater.
    thin = network.thinned(int(network.end[0])) if len(network.end) else network
    try:
        for moves in [network] if thin is network else [thin, network]:
            forest = _Forest(graph, moves, targets)
            if forest.prune(budget):
                return _Walk(forest, budget).guaranteed(budget)
    except Exhausted:
        pass
    return None


class _Forest:
    """The shortest ways to each target."""

    def __init__(self, graph: Graph, network: Network, targets: Sequence[int]) -> None:
        self.graph, self.network, self.targets = graph, network, targets
        self.kept = np.ones(graph.size, dtype=bool)
        self.trees = [Tree(*rows) for rows in np.zeros((len(targets), 2, graph.size), np.int16)]
        self.longest = [0] * len(targets)
        self._looks: dict[int, list[tuple[int, int]]] = {target: [] for target in targets}
        cost = cache(lambda top, bottom: int(_costs(math.log2(top) - math.log2(bottom))))
        for vertex, row in enumerate(graph.sight):
            for target, chance in row:
                if target in self._looks:
                    self._looks[target].append((vertex, cost(*chance.as_integer_ratio())))

    def sees(self, target: int) -> Integers:
        """The cost of a look from each vertex, or −1."""
        costs = np.full(self.graph.size, -1)
        for vertex, cost in self._looks[target]:
            costs[vertex] = cost
        return costs

    def prune(self, budget: Budget) -> bool:
        """Drops unsafe moves until no way has one. Tells whether the patrol has a place left."""
        while True:
            network, start = self.network, self.graph.start
            longest_move, used = self._grow(budget)
            if not (self.kept.any() if start is None else self.kept[start]):
                return False
            safe = self.kept[network.source] & self.kept[network.end]
            if not self.graph.attacks_at_nodes:
                safe &= network.takes <= longest_move[network.end]
            if not (used & self.kept[network.source] & ~safe).any():
                return True
            self.network = network.only(safe)

    def _grow(self, budget: Budget) -> tuple[Integers, NDArray[np.bool_]]:
        """For each vertex the longest move into it that is safe, and the moves on some way."""
        network, size = self.network, self.graph.size
        into = np.argsort(network.end.astype(np.uint16), kind="stable")
        first_into = np.searchsorted(network.end[into], np.arange(size + 1))
        self.moves = Moves(
            *(network.first, network.source, network.end),
            *(first_into, into, network.source[into], network.takes[into]),
        )
        time, heap = np.empty(size, np.int64), np.empty((len(into) + 1, 2), np.int64)
        longest_move, used = np.full(size, NEVER), np.zeros(len(into), dtype=bool)
        for i, (target, tree) in enumerate(zip(self.targets, self.trees, strict=True)):
            budget.spend(len(into))
            sees, attack = self.sees(target), self.graph.attack[target]
            grow(self.moves, sees, attack // network.unit, tree, time, heap)
            self.kept &= time < NEVER
            if not self.kept.any():
                break
            used[(network.first[:-1] + tree.choice)[self.kept]] = True
            self.longest[i] = int(time[self.kept].max())
            # An attack begins a step into a move at the earliest.
            left = (attack + 1) // network.unit - np.where(sees < 0, time, 0)
            longest_move = np.minimum(longest_move, left)
        return longest_move, used


class _Walk:
    """A state is the last move, or at a busy vertex only the vertex. It has a row of shares."""

    def __init__(self, forest: _Forest, budget: Budget) -> None:
        self.forest, network = forest, forest.network
        size, degree = network.size, np.diff(network.first)
        pairs = degree * np.diff(forest.moves.first_into)
        fewest_first = np.argsort(pairs, kind="stable")
        remembers = np.zeros(size, dtype=bool)
        remembers[fewest_first[np.cumsum(pairs[fewest_first]) <= _MOST_TURNS]] = True
        names = np.where(remembers[network.end], size + np.arange(len(network.end)), network.end)
        # The start has a state even if no move leads there.
        names = np.append(names, forest.graph.start or 0)
        _, example, state = np.unique(names, return_index=True, return_inverse=True)
        self.vertex = np.append(network.end, names[-1])[example]
        self.state = state[:-1]
        self.first = np.concatenate(([0], np.cumsum(degree[self.vertex])))
        self.row = self.first[self.state]
        self.owner = np.repeat(np.arange(len(example)), degree[self.vertex])
        self.move = (
            np.arange(self.first[-1]) + (network.first[self.vertex] - self.first[:-1])[self.owner]
        )
        self.shares = self._shares(budget)

    def _shares(self, budget: Budget) -> Integers:
        """Of the ways through a state, those that end there begin anew, with any move in use."""
        forest, network = self.forest, self.forest.network
        turns, endings = np.zeros_like(self.move), np.zeros_like(network.end)
        load, used = np.empty(network.size, np.int64), np.zeros(len(endings), dtype=bool)
        for target, tree in zip(forest.targets, forest.trees, strict=True):
            budget.spend(network.size)
            sees = forest.sees(target)
            count_ways(forest.moves, sees, tree, forest.kept, self.row, turns, endings, load)
            used[(network.first[:-1] + tree.choice)[forest.kept]] = True
        self.used = used
        choices = np.maximum(1, np.bincount(network.source, used, network.size))
        anew = (1 + np.bincount(self.state, endings, len(self.vertex))) / choices[self.vertex]
        weights = turns + anew[self.owner] * used[self.move]
        totals = np.maximum(np.bincount(self.owner, weights)[self.owner], 1)
        return np.asarray(np.ceil(_SHARES * weights / totals), np.int64)

    def guaranteed(self, budget: Budget) -> Guaranteed:
        forest, graph, network = self.forest, self.forest.graph, self.forest.network
        totals = np.bincount(self.owner, self.shares).astype(np.int64)[self.owner]
        turn_costs = _costs(np.log2(np.maximum(self.shares, 1) / np.maximum(totals, 1)))
        first_costs = np.zeros_like(network.end)
        np.maximum.at(first_costs, self.move, turn_costs)
        cost, looks = np.empty(network.size, np.int64), {}
        longest_move = int(network.takes[self.used].max())
        for target, tree, longest in zip(forest.targets, forest.trees, forest.longest, strict=True):
            budget.spend(network.size)
            sees = forest.sees(target)
            dearest = dearest_way(
                forest.moves, sees, tree, forest.kept, self.row, turn_costs, first_costs, cost
            )
            tries = graph.attack[target] // (network.unit * (longest + longest_move))
            looks[target] = [(_chance(dearest), max(1, tries))]
        budget.spend(_NANOSECONDS_PER_MOVE * int(np.count_nonzero(self.shares)))
        return Guaranteed(self._automaton(totals), guarantee_from(graph, looks))

    def _automaton(self, totals: Integers) -> Automaton:
        start, fraction = self.forest.graph.start, cache(Fraction)
        rules: list[list[tuple[int, Fraction]]] = [[] for _ in self.vertex]
        columns = self.owner, self.state[self.move], self.shares, totals
        for state, end, share, total in zip(
            *(c[self.shares > 0].tolist() for c in columns), strict=True
        ):
            rules[state].append((end, fraction(share, total)))
        vertices = self.vertex.tolist()
        if start is None:
            return automaton_of(vertices, rules, int(self.state[self.used.argmax()]))
        return automaton_of(vertices, rules, len(vertices) - 1 - vertices[::-1].index(start))


def _costs(logs: NDArray[np.float64] | float) -> Integers:
    """One more than is needed covers the error of the floats."""
    return np.asarray(np.ceil(-np.asarray(logs) * _BIT) + 1, dtype=np.int64)


def _chance(cost: int) -> Fraction:
    """A short fraction below the chance of this cost."""
    halvings, rest = divmod(cost, _BIT)
    return Fraction(math.ceil(1000 * 2 ** (-rest / _BIT) - 1.001), 1000 << halvings)
