"""Patrols with shared dice, searched as one patrol on the product graph or its symmetric part."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, lcm

from patrol_dsl.analysis.bounds.symmetry import automorphisms
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.graph import Graph, shortest_walks
from patrol_dsl.graphs.product import product_of
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton, state_at
from patrol_dsl.model.team import Body
from patrol_dsl.reals.expression import Real
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.parameters import TEAM
from patrol_dsl.synthesis.teams.parts import after_warmup, from_start

_Nodes = tuple[int, ...]


@dataclass(eq=False)
class Joint:
    """Each vertex of `graph` is a formation. `nodes` gives one order of its patrols' vertices, and
    `step` the order in which patrols at given vertices reach it."""

    graph: Graph
    nodes: Callable[[int], _Nodes]
    step: Callable[[_Nodes, int], _Nodes]
    comment: str
    planner: Planner
    known: Plan[Automaton] | None = None

    @property
    def promise(self) -> float:
        return self.known.estimate if self.known else -1.0

    def advance(self, budget: Budget, enough: float) -> Plan[Body] | None:
        if not budget.expired:
            self.known = self.planner.best(after_warmup(self.graph), budget, self.known, enough)
        if self.known is None:
            return None
        body = self._over_tuples(from_start(self.known.body, self.graph))
        return replace(self.known, method="joint", comment=self.comment, body=body)

    def _over_tuples(self, automaton: Automaton) -> Automaton:
        behind: dict[State, int] = {}

        def state(nodes: _Nodes, index: int) -> State:
            made = state_at([vertex + 1 for vertex in nodes], automaton.states[index].memory)
            behind[made] = index
            return made

        def rule(source: State) -> Iterator[tuple[State, Real]]:
            here = tuple(node - 1 for node in source.nodes)
            for end, p in automaton.moves[behind[source]]:
                yield state(self.step(here, automaton.states[end].node - 1), end), p

        return reachable_automaton(state(self.nodes(automaton.states[0].node - 1), 0), rule)


def on_product(graph: Graph, planner: Planner, budget: Budget) -> Joint | None:
    try:
        product = product_of(graph, budget, TEAM.product_moves)
    except (TooLarge, Exhausted):
        return None
    return Joint(product.graph, product.nodes, product.step, "Patrols with shared dice.", planner)


def mirrored(graph: Graph, planner: Planner, budget: Budget) -> Joint | None:
    """Where a symmetry of the site takes each patrol to the next, and the last to the first."""
    moves = [[move for move in leaving if move[1] == 1] for leaving in graph.moves]
    if graph.patrols > TEAM.most_mirrored or graph.starts or not any(moves):
        return None
    options = (_formations(image, graph.patrols) for image in _symmetries(graph, budget))
    distinct = {frozenset(map(frozenset, found)): found for found in options}
    if not distinct:
        return None
    fewest = min(map(len, distinct))
    rivals = [found for orbits, found in distinct.items() if len(orbits) == fewest]
    formations = max(rivals, key=lambda found: _closest(graph, found))
    leads = [v for v, formation in enumerate(formations) if v == min(formation)]
    number = {v: i for i, lead in enumerate(leads) for v in formations[lead]}

    def sight(lead: int) -> tuple[tuple[int, Fraction], ...]:
        misses: dict[int, Fraction] = {}
        for u, chance in (entry for v in formations[lead] for entry in graph.sight[v]):
            if u == leads[number[u]]:
                misses[number[u]] = misses.get(number[u], Fraction(1)) * (1 - chance)
        return tuple((u, 1 - miss) for u, miss in sorted(misses.items()))

    def step(nodes: _Nodes, vertex: int) -> _Nodes:
        return formations[next(end for end, _ in moves[nodes[0]] if number[end] == vertex)]

    quotient = Graph(
        tuple(tuple(sorted({(number[end], 1) for end, _ in moves[v]})) for v in leads),
        tuple(graph.attack[v] for v in leads),
        tuple(graph.loss[v] for v in leads),
        None if graph.start is None else number[graph.start],
        graph.attacks_at_nodes,
        tuple(map(sight, leads)),
    )
    comment = "Patrols with shared dice, each the next one's image under a symmetry of the site."
    return Joint(quotient, lambda vertex: formations[leads[vertex]], step, comment, planner)


def _formations(image: Sequence[int], patrols: int) -> list[_Nodes]:
    """For each vertex, where all patrols are when the first is there."""
    columns = [list(range(len(image)))]
    while len(columns) < patrols:
        columns.append([image[vertex] for vertex in columns[-1]])
    return list(zip(*columns, strict=True))


def _closest(graph: Graph, formations: Sequence[_Nodes]) -> int:
    """How near two patrols come, judged by a few formations."""
    gaps: list[int] = []
    for first, *others in formations[:: 1 + len(formations) // 20]:
        times = shortest_walks(graph.moves, [(0, first, first)])
        gaps += (times[other][0] for other in others if other in times)
    return min(gaps, default=0)


def _symmetries(graph: Graph, budget: Budget) -> Iterator[list[int]]:
    """Some symmetries that move something, and that come full circle with the last patrol."""
    kinds = [(graph.attack[v], graph.loss[v], v == graph.start) for v in range(graph.size)]
    generators = [image.tolist() for image in automorphisms(graph.moves, kinds, budget)]
    dice, element = random.Random(0), list(range(graph.size))
    seen: set[_Nodes] = set()
    for _ in range(TEAM.tried_symmetries if generators else 0):
        factor = dice.choice(generators)
        element = [factor[vertex] for vertex in element]
        cycles = _cycles(element)
        order = lcm(*map(len, cycles))
        image = list(range(graph.size))
        for cycle in cycles:
            for i, vertex in enumerate(cycle):
                image[vertex] = cycle[(i + order // gcd(order, graph.patrols)) % len(cycle)]
        if gcd(order, graph.patrols) > 1 and tuple(image) not in seen:
            seen.add(tuple(image))
            if _keeps_sight(graph, image):
                yield image


def _cycles(image: Sequence[int]) -> list[list[int]]:
    left, cycles = set(image), []
    while left:
        cycle = [left.pop()]
        while image[cycle[-1]] in left:
            cycle.append(image[cycle[-1]])
            left.remove(cycle[-1])
        cycles.append(cycle)
    return cycles


def _keeps_sight(graph: Graph, image: Sequence[int]) -> bool:
    return all(
        sorted((image[u], p) for u, p in seen) == sorted(graph.sight[image[vertex]])
        for vertex, seen in enumerate(graph.sight)
    )
