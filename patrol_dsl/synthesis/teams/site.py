"""What the searches for teams know of a graph: its targets, their posts, and the ways between."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, duration
from patrol_dsl.graphs.network import Floats, Integers, Network, Ways, firsts, way_to
from patrol_dsl.graphs.sweep import swept
from patrol_dsl.graphs.watchers import Watchers
from patrol_dsl.synthesis.teams.parameters import LOOPS

# Longer times than this are all alike to the searches, which count in floats.
_LONGEST = 2**200
# The logarithm of a sure look's miss. It is finite, so that sums of them can be subtracted.
SURE = -800.0


@dataclass(frozen=True, eq=False)
class Posts:
    """Target i is watched from `vertex[j]`, for `first[i]` ≤ j < `first[i + 1]`, the best first."""

    first: Integers
    target: Integers
    vertex: Integers
    log_miss: Floats


class Site:
    """Targets are those that can be lost, counted from 0. Times are in steps."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.network = graph, Network.of(graph)
        self.targets = [u for u in graph.targets if graph.loss[u]]
        self.attack = np.array([float(min(graph.attack[u], _LONGEST)) for u in self.targets])
        self.loss = np.array([max(float(graph.loss[u]), 1e-300) for u in self.targets])
        self.warmup = float(min(graph.warmup, _LONGEST))
        self.watchers = Watchers.of(graph, self.targets)
        self.is_usable = self.network.is_on_cycle
        if graph.origins:
            self.is_usable = self.is_usable & self.network.reached(graph.origins)
        self.ways: Ways | None = None

    @property
    def starts(self) -> tuple[int, ...]:
        """One for each patrol, or none."""
        graph = self.graph
        return graph.starts if graph.start is None else (graph.start,) * graph.patrols

    @property
    def attacks_at_nodes(self) -> bool:
        """For one patrol of the team: unless all move in step, another may be at a node."""
        return self.graph.attacks_at_nodes and bool(self.network.takes.max() == 1)

    @property
    def has_endless_walks(self) -> bool:
        """Whether every patrol can go on for ever."""
        ways_in = (self.entries[start][self.is_usable] for start in self.graph.origins)
        return bool(self.is_usable.any()) and all(np.isfinite(way).any() for way in ways_in)

    @cached_property
    def log_miss(self) -> Floats:
        """For each entry of `watchers`."""
        detect = self.watchers.detect
        return np.where(detect < 1, np.log1p(-np.minimum(detect, 1 - 2**-53)), SURE)

    @cached_property
    def sights(self) -> tuple[Integers, Integers]:
        """The entries of `watchers` by vertex, and where each vertex's begin among them."""
        order = np.argsort(self.watchers.vertex, kind="stable")
        return order, firsts(self.watchers.vertex[order], self.graph.size)

    @cached_property
    def posts(self) -> Posts:
        """Of equally good ones, a target keeps itself and those that see the most."""
        target, vertex = self.watchers.target, self.watchers.vertex
        is_own = np.array(self.targets, np.int64)[target] == vertex
        breadth = np.bincount(vertex, minlength=self.graph.size)[vertex]
        order = np.lexsort((-breadth, ~is_own, self.log_miss, target))
        order = order[self.is_usable[vertex[order]] & (self.log_miss[order] < 0)]
        rank = np.arange(len(order)) - np.searchsorted(target[order], target[order])
        kept = order[rank < LOOPS.most_posts]
        first = firsts(target[kept], len(self.targets))
        return Posts(first, target[kept], vertex[kept], self.log_miss[kept])

    @cached_property
    def homes(self) -> Integers:
        """Each target's best post, or -1 if it has none."""
        first = self.posts.first
        return np.where(np.diff(first) > 0, np.append(self.posts.vertex, -1)[first[:-1]], -1)

    @cached_property
    def rounds(self) -> list[list[int]]:
        """A closed walk through the homes in each strongly connected part, found at once."""
        homes, component = np.unique(self.homes[self.homes >= 0]), self.network.component
        walks = []
        for part in np.unique(component[homes]):
            stops = homes[component[homes] == part].tolist()
            network = self.network.within(component == part).thinned(stops[0])
            walks.append(swept(network, stops, stops[0]))
        return walks

    @cached_property
    def longest_round(self) -> float:
        return float(max(duration(self.graph, [*walk, walk[0]]) for walk in self.rounds))

    @cached_property
    def bounces(self) -> tuple[Floats, Integers]:
        """How soon a patrol is back at each vertex by waiting or by way of one other, and which."""
        network = self.network
        back = network.takes_of(network.end, network.source).astype(float)
        both = np.where(back > 0, network.takes + back * (network.source != network.end), np.inf)
        times, over = np.full(network.size, np.inf), np.arange(network.size)
        slowest_first = np.argsort(-both, kind="stable")
        times[network.source[slowest_first]] = both[slowest_first] * network.unit
        over[network.source[slowest_first]] = network.end[slowest_first]
        return times, over

    @cached_property
    def returns(self) -> Floats:
        """At most the time of `circuit`, for each post. It needs `ways`."""
        assert self.ways is not None
        network, places, times = self.network, self.ways.places, self.bounces[0].copy()
        moves = network.within(np.isin(np.arange(network.size), places))
        moves = moves.only(moves.source != moves.end)
        moves = moves.only(network.component[moves.source] == network.component[moves.end])
        back = self.ways.times[self.place_of(moves.end), self.place_of(moves.source)]
        around = moves.takes * float(network.unit) + back * float(self.ways.unit)
        np.minimum.at(times, moves.source, around)
        for vertex in places[np.isinf(times[places])].tolist():
            times[vertex] = duration(self.graph, [*self.circuit(vertex), vertex])
        return times

    def circuit(self, vertex: int) -> list[int]:
        """The quickest closed walk from a usable vertex."""
        times, over = self.bounces
        if times[vertex] <= 2 * self.network.unit:
            return list(dict.fromkeys([vertex, int(over[vertex])]))
        return self.network.shortest_return(vertex)

    def find_ways(self, budget: Budget) -> bool:
        """Between the posts. False if there is no time for that."""
        places, network = np.unique(self.posts.vertex), self.network
        if self.ways is None and len(places) and not budget.expired:
            if len(self.rounds) == 1:
                inside = network.component == network.component[self.rounds[0][0]]
                if inside[places].all():
                    network = network.within(inside).thinned(int(places[0]))
            self.ways = Ways.among(network, places, budget)
        return self.ways is not None

    def place_of(self, vertices: Integers) -> Integers:
        assert self.ways is not None
        return np.searchsorted(self.ways.places, vertices)

    @cached_property
    def _trees(self) -> tuple[dict[int, Floats], dict[int, Integers]]:
        origins = self.graph.origins
        times, before = self.network.trees_from(np.array(origins, np.int64))
        steps = times * float(self.network.unit)
        return dict(zip(origins, steps, strict=True)), dict(zip(origins, before, strict=True))

    @property
    def entries(self) -> dict[int, Floats]:
        """For each start, how soon a patrol from there is at each vertex."""
        return self._trees[0]

    @cached_property
    def first_looks(self) -> Floats:
        """For each target, how soon any patrol can be where it is seen."""
        soonest: Floats = np.zeros(self.graph.size)
        if self.starts:
            soonest = self.network.times_from_any(self.graph.origins) * float(self.network.unit)
        looks = np.full(len(self.targets), np.inf)
        np.minimum.at(looks, self.watchers.target, soonest[self.watchers.vertex])
        return looks

    def way_in(self, start: int, vertex: int) -> list[int]:
        """From a start, up to the vertex before this one."""
        return [start, *way_to(vertex, self._trees[1][start])][:-1]
