"""The gates of a small game on a few far-apart targets, no harder than the whole graph.

The attacker looks only when the patrol comes to one of these targets, and when it then first passes
a gate: a given distance from that target. There it must still be likely to turn back, or the target
is lost. Between two looks the patrol is allowed the least time that any walk needs, so the game's
size depends on neither the graph nor the unit of time. Every sighting is taken for a catch.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache

from patrol_dsl.analysis.bounds.distances import travel_times
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.games import Gate
from patrol_dsl.graphs.graph import Graph, reverse

_Move = tuple[int, int, int]
"""A source, an end, and the steps taken."""


class Distances:
    """The least times `after(v)[w]` from v and `before(v)[w]` to v, each found once."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.graph, self.budget = graph, budget
        self.entering = reverse(graph.moves, budget)
        self.after = cache(lambda v: travel_times(graph.moves, [(v, 0)], budget))
        self.before = cache(lambda v: travel_times(self.entering, [(v, 0)], budget))


def gates_at(distances: Distances, radii: Mapping[int, int]) -> tuple[Gate, ...]:
    """For two or more targets of one component, each with its gates' distance, or 0 for none."""
    chosen = list(radii)
    return tuple(
        (place, gate)
        for place, target in enumerate(chosen)
        for gate in _Surroundings(distances, chosen, target, radii[target]).gates()
    )


class _Surroundings:
    """The ways from one target. A gate is some of the moves that leave the ball around it."""

    def __init__(self, distances: Distances, chosen: list[int], target: int, radius: int) -> None:
        self.distances, self.graph, self.target = distances, distances.graph, target
        self.chosen = chosen
        self.depth = distances.after(target)
        # Every move of the game must take time, so no gate is at a target.
        while radius in (self.depth[vertex] for vertex in chosen):
            radius -= 1
        self.radius = radius if radius > 0 else max(self.depth.values()) + 1

    def gates(self) -> Iterator[tuple[_Move, ...]]:
        """Each as moves with the steps that are left of them when the attacker looks."""
        graph, others = self.graph, set(self.chosen) - {self.target}
        inside = [
            out if self._is_inside(v) and v not in others else ()
            for v, out in enumerate(graph.moves)
        ]
        times = travel_times(inside, [(self.target, 0)], self.distances.budget)
        for gate in self._leaving([v for v in times if inside[v]]):
            # The attacker looks as soon as each of these moves would be under way, or at its end.
            look = 1 + max(self.depth[source] for source, _, _ in gate)
            yield tuple(
                (source, end, 0 if graph.attacks_at_nodes else self.depth[source] + steps - look)
                for source, end, steps in gate
            )

    def _is_inside(self, vertex: int) -> bool:
        return self.depth.get(vertex, self.radius) < self.radius

    def _leaving(self, sources: list[int]) -> list[list[_Move]]:
        """Their moves out of the ball, by the nearest target on whose way they best lie."""
        others = [(u, self.distances.before(u)) for u in self.chosen if u != self.target]
        by_heading: dict[int, list[_Move]] = defaultdict(list)
        for source in sources:
            self.distances.budget.spend(300 * len(others) * len(self.graph.moves[source]))
            for end, steps in self.graph.moves[source]:
                is_a_look = self.graph.attacks_at_nodes and end in self.chosen
                if not self._is_inside(end) and not is_a_look:
                    heading = min((to[end] - self.depth[u], to[end], u) for u, to in others)[2]
                    by_heading[heading].append((source, end, steps))
        return list(by_heading.values())
