"""Divides a graph's targets into compact regions, each with a given share of the work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats, Integers, Network, way_to
from patrol_dsl.model.automaton import Automaton

_CENTRINGS = 6
_PRICE_ROUNDS = 40
# A region's centre is judged by its distance from at most this many of its targets.
_SAMPLE = 24


@dataclass(frozen=True)
class Region:
    """A site for one patrol. Vertex v of `graph` is `vertices[v]` of the whole."""

    graph: Graph
    vertices: tuple[int, ...]

    def on_whole(self, automaton: Automaton) -> Automaton:
        states = (s._replace(node=self.vertices[s.node - 1] + 1) for s in automaton.states)
        return replace(automaton, states=tuple(states))


class Divider:
    """Targets are counted from 0 here, and stand where they are seen best: at their `posts`."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.network = graph, Network.of(graph)
        self.targets = graph.targets
        endless = np.any([np.zeros(graph.size, bool), *self.network.components()], axis=0)
        best = {u: (False, Fraction(0), True, u) for u in self.targets}
        for vertex, seen in enumerate(graph.sight):
            for u, chance in seen:
                best[u] = max(best[u], (bool(endless[vertex]), chance, vertex == u, vertex))
        self.posts = np.array([best[u][3] for u in self.targets])
        self.far = 4.0 * graph.size * float(self.network.takes.max(initial=1))
        self.round_trips = cache(self._round_trips)
        self.work = self._work()

    def _round_trips(self, vertex: int) -> Floats:
        there, back = (
            side.times_from([vertex])[0] for side in (self.network, self.network.backward)
        )
        return np.asarray(np.minimum(there + back, self.far))

    def _work(self) -> Floats:
        """Each target's claim on a patrol's time: the way to the next, per step of its attack."""
        from scipy.sparse import csgraph, csr_matrix

        network, size = self.network, self.graph.size
        moves = csr_matrix(
            (network.takes.astype(float), (network.source, network.end)), (size, size)
        )
        times, _, owner = csgraph.dijkstra(
            moves, False, np.unique(self.posts), return_predecessors=True, min_only=True
        )
        across = (owner[network.source] != owner[network.end]) & (owner[network.source] >= 0)
        gaps = np.full(size, np.inf)
        lengths = times[network.source] + network.takes + times[network.end]
        np.minimum.at(gaps, owner[network.source[across]], lengths[across])
        ways = np.where(np.isinf(gaps[self.posts]), 1.0, gaps[self.posts])
        shortest = min(self.graph.attack[u] for u in self.targets)
        urgency = [
            float(self.graph.loss[u] * shortest / self.graph.attack[u]) for u in self.targets
        ]
        return np.asarray(np.maximum(ways * urgency / np.bincount(self.posts)[self.posts], 1e-12))

    def spread_centres(self, count: int, first: int) -> list[int]:
        """Up to so many posts, each the farthest from those before it."""
        centres = [int(self.posts[first])]
        nearest = self.round_trips(centres[0])[self.posts]
        while len(centres) < count and nearest.max() > 0:
            centres.append(int(self.posts[nearest.argmax()]))
            nearest = np.minimum(nearest, self.round_trips(centres[-1])[self.posts])
        return centres

    def divide(
        self, centres: list[int], shares: Floats, budget: Budget
    ) -> tuple[list[int], Integers]:
        """Lloyd's algorithm from these centres: better ones, and each target's region."""
        owners = self.assign(centres, shares)
        for _ in range(_CENTRINGS):
            if budget.expired:
                break
            moved = [self._centre(owners == i, centre) for i, centre in enumerate(centres)]
            if moved == centres:
                break
            centres, owners = moved, self.assign(moved, shares)
        return centres, owners

    def _centre(self, members: np.typing.NDArray[np.bool_], old: int) -> int:
        posts = self.posts[members]
        sample = posts[:: max(1, -(-len(posts) // _SAMPLE))].tolist()
        if not sample:
            return old
        costs = np.sum([self.round_trips(vertex) ** 2 for vertex in sample], axis=0)
        return int(costs.argmin()) if costs.min() < costs[old] else old

    def assign(self, centres: Sequence[int], shares: Floats) -> Integers:
        """Each target goes to the cheapest centre, at prices that give each its share of work."""
        trips = np.array([self.round_trips(centre)[self.posts] for centre in centres])
        # The index breaks ties, so that a price can part targets that lie alike.
        ties = np.outer(np.arange(len(centres)), np.arange(len(self.posts))) / trips.size
        costs = trips**2 * (1 + 1e-9 * ties)
        prices, wanted = np.zeros(len(centres)), shares / shares.sum() * self.work.sum()
        for _ in range(_PRICE_ROUNDS if len(centres) > 1 else 0):
            before = (costs + prices[:, None]).argmin(axis=0)
            for i in range(len(centres)):
                prices[i] = np.inf
                margins = (costs + prices[:, None]).min(axis=0) - costs[i]
                prices[i] = self._price(margins, wanted[i], trips[i] < self.far)
            if np.array_equal(before, (costs + prices[:, None]).argmin(axis=0)):
                break
        priced = np.where(trips < self.far, costs + prices[:, None], np.inf)
        return np.asarray(priced.argmin(axis=0))

    def _price(
        self, margins: Floats, wanted: float, in_reach: np.typing.NDArray[np.bool_]
    ) -> float:
        """The price at which a centre keeps about the work wanted, and at least one target."""
        order = np.flatnonzero(in_reach)[np.argsort(-margins[in_reach], kind="stable")]
        if not len(order):
            return 0.0
        kept = int(np.abs(self.work[order].cumsum() - wanted).argmin())
        ends = [*margins[order], margins[order[-1]] - 2]
        return float(ends[kept] + ends[kept + 1]) / 2

    def region(self, centre: int, members: Integers) -> Region:
        """These targets, the ways between them and the centre, and the other places nearby."""
        graph, posts = self.graph, self.posts[members].tolist()
        targets = {self.targets[i] for i in members.tolist()}
        inside = {centre, *targets, *posts}
        ends = {*posts, *([] if graph.start is None else [graph.start])}
        for side in (self.network, self.network.backward):
            before = side.trees_from([centre])[1][0].tolist()
            inside |= ends | {vertex for end in ends for vertex in way_to(end, before)}
        trips = self.round_trips(centre)
        radius = max((trips[post] for post in posts if trips[post] < self.far), default=0)
        nearby = np.flatnonzero(trips <= radius).tolist()
        inside |= {v for v in nearby if not graph.attack[v]}
        inside |= {v for v, seen in enumerate(graph.sight) if any(u in targets for u, _ in seen)}
        # A patrol that cannot wait needs somewhere to turn.
        if len(targets) == 1:
            inside |= {end for end, _ in graph.moves[centre]}
        vertices = tuple(sorted(inside))
        return Region(restricted(graph, vertices, targets), vertices)


def restricted(graph: Graph, vertices: Sequence[int], targets: set[int]) -> Graph:
    """For one patrol, these vertices in order, with only these of them as targets."""
    number = {vertex: i for i, vertex in enumerate(vertices)}
    return Graph(
        tuple(tuple((number[w], t) for w, t in graph.moves[v] if w in number) for v in vertices),
        tuple(graph.attack[v] if v in targets else 0 for v in vertices),
        tuple(graph.loss[v] if v in targets else Fraction(0) for v in vertices),
        None if graph.start is None else number[graph.start],
        graph.attacks_at_nodes,
        tuple(tuple((number[u], p) for u, p in graph.sight[v] if u in targets) for v in vertices),
    )
