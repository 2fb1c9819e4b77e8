"""A small game on a few far-apart targets, whose value is at least that of the whole graph.

The attacker looks only when the patrol comes to one of these targets, and when it then first passes
a gate: a given distance from that target. There it must still be likely to turn back, or the target
is lost. Between two looks the patrol is allowed the least time that any walk needs, so the game's
size depends on neither the graph nor the unit of time. Every sighting is taken for a catch.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cache

from patrol_dsl.analysis.bounds.distances import travel_times
from patrol_dsl.budget import Budget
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


def gate_game(distances: Distances, radii: Mapping[int, int]) -> Graph:
    """The game on two or more targets, each with the distance of its gates, or 0 for none.

    The graph's moves lie in one component, and only a target itself sees it. In the game, attacks
    begin at nodes, and none on the target that the patrol has just come to.
    """
    graph, chosen = distances.graph, list(radii)
    moves: list[dict[int, int]] = [{} for _ in chosen]
    for target in chosen:
        _Surroundings(distances, chosen, target, radii[target]).add_to(moves)
    leads = [_lead(distances, moves, place, target) for place, target in enumerate(chosen)]
    leads += [0] * (len(moves) - len(chosen))
    gates = len(moves) - len(chosen)
    return Graph(
        tuple(
            tuple((end, steps + leads[v] - leads[end]) for end, steps in sorted(leaving.items()))
            for v, leaving in enumerate(moves)
        ),
        (*(graph.attack[u] - lead for u, lead in zip(chosen, leads, strict=False)), *[0] * gates),
        (*(graph.loss[u] for u in chosen), *[Fraction(0)] * gates),
        attacks_at_nodes=True,
    )


def _lead(distances: Distances, moves: list[dict[int, int]], place: int, target: int) -> int:
    """How long before the patrol comes to a target the attacker can know it, and so look."""
    graph = distances.graph
    if graph.attacks_at_nodes:
        return 0
    last = [steps for source, steps in distances.entering[target] if source != target]
    since_a_look = [leaving[place] for leaving in moves if place in leaving]
    return min(graph.attack[target], *last, *since_a_look) - 1


class _Surroundings:
    """The ways from one target. A gate is some of the moves that leave the ball around it."""

    def __init__(self, distances: Distances, chosen: list[int], target: int, radius: int) -> None:
        self.distances, self.graph, self.target = distances, distances.graph, target
        self.places = {vertex: place for place, vertex in enumerate(chosen)}
        self.depth = distances.after(target)
        # Every move of the game must take time, so no gate is at a target.
        while radius in (self.depth[vertex] for vertex in chosen):
            radius -= 1
        self.radius = radius if radius > 0 else max(self.depth.values()) + 1

    def add_to(self, moves: list[dict[int, int]]) -> None:
        """Appends the gates, and fills in the moves from them and from the target."""
        graph, budget = self.graph, self.distances.budget
        passable = [() if v in self.places else out for v, out in enumerate(graph.moves)]
        inside = [out if self._is_inside(v) else () for v, out in enumerate(passable)]
        times = travel_times(inside, graph.moves[self.target], budget) | {self.target: 0}
        leaving = moves[self.places[self.target]]
        for u, place in self.places.items():
            if u in times and u != self.target and (self._is_inside(u) or graph.attacks_at_nodes):
                leaving[place] = times[u]
        for gate in self._gates([v for v in times if inside[v] or v == self.target]):
            # The attacker looks as soon as each of these moves would be under way, or at its end.
            look = 1 + max(self.depth[source] for source, _, _ in gate)
            timed = [
                (times[source] + steps, end, self.depth[source] + steps - look)
                for source, end, steps in gate
            ]
            if graph.attacks_at_nodes:
                timed = [(arrival, end, 0) for arrival, end, _ in timed]
            leaving[len(moves)] = min(arrival - left for arrival, _, left in timed)
            onward = travel_times(passable, [(end, left) for _, end, left in timed], budget)
            moves.append({place: onward[u] for u, place in self.places.items() if u in onward})

    def _is_inside(self, vertex: int) -> bool:
        return self.depth.get(vertex, self.radius) < self.radius

    def _gates(self, sources: list[int]) -> list[list[_Move]]:
        """Their moves out of the ball, by the nearest target on whose way they best lie."""
        others = [(u, self.distances.before(u)) for u in self.places if u != self.target]
        by_heading: dict[int, list[_Move]] = defaultdict(list)
        for source in sources:
            self.distances.budget.spend(300 * len(others) * len(self.graph.moves[source]))
            for end, steps in self.graph.moves[source]:
                is_a_look = self.graph.attacks_at_nodes and end in self.places
                if not self._is_inside(end) and not is_a_look:
                    heading = min((to[end] - self.depth[u], to[end], u) for u, to in others)[2]
                    by_heading[heading].append((source, end, steps))
        return list(by_heading.values())
