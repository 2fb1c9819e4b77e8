"""A walk with momentum, for attacks so short that no one hub will do.

A move is safe if all targets can be seen in time from within it, along safe moves. A patrol that
keeps taking any other move has value 0. This one gives a chance to every safe move that lies on a
shortest way, and prefers to go on as the shortest ways through its last move do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.automata import automaton_of
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Integers, Network
from patrol_dsl.graphs.watchers import Watchers, safe_moves
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.guaranteed import Guaranteed, guarantee_from
from patrol_dsl.synthesis.wander.forests import Tree, count_ways, dearest_way

# A chance p costs −log₂ p of these, rounded up, so that a product is a sum of integers.
_BIT = 2**20
# The busiest vertices forget the last move, to keep the automaton within so many moves.
_MOST_TURNS = 250_000
_SHARES = 10_000
# Targets × moves between looks at the clock.
_BATCH = 400_000
_NANOSECONDS_PER_MOVE = 3_000


def roaming(graph: Graph, targets: Sequence[int], budget: Budget) -> Guaranteed | None:
    """None if the patrol cannot keep to safe moves, or if the time runs out."""
    network = Network.of(graph, max(graph.attack[target] for target in targets))
    watchers, unit = Watchers.of(graph, targets), network.unit
    attack = np.array([graph.attack[target] // unit for target in targets])
    # An attack begins a step into a move at the earliest, which may or may not gain a unit.
    gains = int(all((graph.attack[target] + 1) % unit == 0 for target in targets))
    # With fewer moves, all is quicker and the chances are greater.
    thin = network.thinned(int(network.end[0])) if len(network.end) else network
    try:
        for moves in [network] if thin is network else [thin, network]:
            safe = safe_moves(
                moves, watchers, attack, None if graph.attacks_at_nodes else gains, budget
            )
            budget.spend(0)
            if len(safe.end) and graph.start in (None, *safe.nodes):
                return _Walk(_Forest(graph, safe, targets, watchers, budget), budget).guaranteed(
                    budget
                )
    except Exhausted:
        pass
    return None


class _Forest:
    """The shortest ways to each target, and the longest time that one takes."""

    def __init__(
        self,
        graph: Graph,
        network: Network,
        targets: Sequence[int],
        watchers: Watchers,
        budget: Budget,
    ) -> None:
        self.graph, self.network, self.targets = graph, network, targets
        nodes, count = network.nodes, len(network.end)
        self._orders = np.empty((len(targets), len(nodes)), np.int16)
        self._choices = np.zeros((len(targets), graph.size), np.int16)
        self.longest: list[int] = []
        starts, own = network.first[nodes], np.arange(count) - network.first[network.source]
        for batch in np.array_split(np.arange(len(targets)), 1 + len(targets) * count // _BATCH):
            budget.spend(3 * len(batch) * network.search_work)
            through = watchers.only(batch).times_to(network)[:, network.end] + network.takes
            times = np.minimum.reduceat(through, starts, axis=1)
            # Ties by number make ways that keep their direction, where numbers follow the map.
            is_quickest = through == times[:, np.searchsorted(nodes, network.source)]
            first = np.minimum.reduceat(np.where(is_quickest, own, count), starts, axis=1)
            self._choices[np.ix_(batch, nodes)] = first
            self._orders[batch] = nodes[np.argsort(times, axis=1)]
            self.longest += times.max(axis=1).astype(np.int64).tolist()
        self._looks: dict[int, list[tuple[int, int]]] = {target: [] for target in targets}
        cost = cache(lambda top, bottom: int(_costs(math.log2(top) - math.log2(bottom))))
        for vertex, row in enumerate(graph.sight):
            for target, chance in row:
                if target in self._looks:
                    self._looks[target].append((vertex, cost(*chance.as_integer_ratio())))

    def trees(self, budget: Budget) -> Iterator[Tree]:
        for target, order, choice in zip(self.targets, self._orders, self._choices, strict=True):
            budget.spend(20_000 + 15 * self.graph.size)
            sees = np.full(self.graph.size, -1)
            for vertex, cost in self._looks[target]:
                sees[vertex] = cost
            move = self.network.first[:-1] + choice
            yield Tree(order.astype(np.int64), move, choice.astype(np.int64), sees)


class _Walk:
    """A state is the last move, or at a busy vertex only the vertex. It has a row of shares."""

    def __init__(self, forest: _Forest, budget: Budget) -> None:
        self.forest, network = forest, forest.network
        size, degree = network.size, np.diff(network.first)
        pairs = degree * np.diff(network.backward.first)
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
        used = np.zeros(len(endings), dtype=bool)
        for tree in forest.trees(budget):
            count_ways(tree, network.end, self.row, turns, endings, np.ones_like(tree.sees))
            used[tree.move[tree.order]] = True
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
        trees = forest.trees(budget)
        for target, tree, longest in zip(forest.targets, trees, forest.longest, strict=True):
            dearest = dearest_way(tree, network.end, self.row, turn_costs, first_costs, cost)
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
