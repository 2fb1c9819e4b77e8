"""A problem with its nodes and moves written out, for the methods that search it."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from patrol_dsl import limits
from patrol_dsl.budget import Budget
from patrol_dsl.model.problem import Problem

Moves = Sequence[Sequence[tuple[int, int]]]
"""For each vertex, the (end, steps taken) of its moves."""


@dataclass(frozen=True, slots=True)
class Graph:
    """Vertex v is the problem's node v + 1.

    `moves[v]` lists (end, steps taken), by end. `attack[v]` is 0 where v is no target, and
    `loss[v]` is its class's loss, 0 where v is no target. `sight[v]` lists the (target, chance) of
    the attacks that an arrival at v can catch; by default that on v, surely.
    """

    moves: tuple[tuple[tuple[int, int], ...], ...]
    attack: tuple[int, ...]
    loss: tuple[Fraction, ...]
    start: int | None = None
    attacks_at_nodes: bool = False
    sight: tuple[tuple[tuple[int, Fraction], ...], ...] = ()
    patrols: int = 1
    starts: tuple[int, ...] = ()
    warmup: int = 0

    def __post_init__(self) -> None:
        if not self.sight:
            object.__setattr__(self, "sight", self._plain_sight())

    def _plain_sight(self) -> tuple[tuple[tuple[int, Fraction], ...], ...]:
        surely = Fraction(1)
        return tuple(((v, surely),) if attack else () for v, attack in enumerate(self.attack))

    @property
    def has_plain_sight(self) -> bool:
        return self.sight == self._plain_sight()

    @property
    def size(self) -> int:
        return len(self.moves)

    @property
    def targets(self) -> list[int]:
        return [v for v, attack in enumerate(self.attack) if attack]

    @property
    def origins(self) -> list[int]:
        """Where some patrol begins. None are listed if each may begin anywhere."""
        return sorted(set(self.starts)) if self.start is None else [self.start]


def enumerate_graph(problem: Problem, budget: Budget | None = None) -> Graph | None:
    """The problem as a graph, or None if it has too many nodes or moves to list.

    With a budget, it raises Exhausted once that has run out.
    """
    budget = budget or Budget()
    size = problem.nodes.count
    if size > limits.GRAPH_NODES:
        return None
    moves = []
    room = limits.GRAPH_MOVES
    for node in problem.nodes:
        # The first edge wins, so waiting takes one step even inside `edge a <-> a takes 2`.
        edges = reversed(problem.edges_from(node))
        times = {end - 1: edge.takes for edge in edges for end in edge.ends}
        budget.spend(300 * len(times))
        room -= len(times)
        if room < 0:
            return None
        moves.append(tuple(sorted(times.items())))
    attack, loss = [0] * size, [Fraction(0)] * size
    for kind in problem.classes:
        for node in (node for nodes in kind.ranges for node in nodes):
            attack[node - 1], loss[node - 1] = kind.attack, kind.loss
    start = None if problem.start is None else problem.start - 1
    sight = []
    room = limits.GRAPH_MOVES
    for node in () if problem.has_plain_sight else problem.nodes:
        runs = problem.sight.seen_from(node)
        count = sum(nodes.count for nodes, _ in runs)
        budget.spend(200 * count)
        room -= count
        if room < 0:
            return None
        sight.append(tuple((u - 1, p) for nodes, p in runs for u in nodes))
    return Graph(
        tuple(moves),
        tuple(attack),
        tuple(loss),
        start,
        problem.attacks_at_nodes,
        tuple(sight),
        problem.patrols,
        tuple(node - 1 for node in problem.starts),
        problem.warmup,
    )


def reverse(moves: Moves, budget: Budget) -> Moves:
    """For each vertex, the (source, steps taken) of the moves that end there, by source."""
    entering: list[list[tuple[int, int]]] = [[] for _ in moves]
    for source, leaving in enumerate(moves):
        budget.spend(300 + 150 * len(leaving))
        for end, steps in leaving:
            entering[end].append((source, steps))
    return entering


def steps_of(graph: Graph, source: int, end: int) -> int:
    moves = graph.moves[source]
    return moves[bisect_left(moves, (end,))][1]


def duration(graph: Graph, walk: Sequence[int]) -> int:
    return sum(steps_of(graph, source, end) for source, end in pairwise(walk))


def nearest_first(
    moves: Moves, first: Iterable[tuple[int, int, int]], known: dict[int, int] | None = None
) -> Iterator[tuple[int, int, int]]:
    """Dijkstra's algorithm in exact integers, from (time, vertex, vertex before) entries.

    It yields such an entry for each vertex as it is reached, so a caller may stop early. Only the
    times that beat those in `known` are followed, and they are written there.
    """
    known = {} if known is None else known
    pending = []
    for time, vertex, before in sorted(first):
        if vertex not in known or time < known[vertex]:
            known[vertex] = time
            pending.append((time, vertex, before))
    while pending:
        time, vertex, _ = entry = heapq.heappop(pending)
        if time == known[vertex]:
            yield entry
            for end, steps in moves[vertex]:
                if end not in known or time + steps < known[end]:
                    known[end] = time + steps
                    heapq.heappush(pending, (time + steps, end, vertex))


def shortest_walks(
    moves: Moves, first: Iterable[tuple[int, int, int]]
) -> dict[int, tuple[int, int]]:
    """For each vertex reached, the nearest first: its least time, and the vertex before it."""
    return {vertex: (time, before) for time, vertex, before in nearest_first(moves, first)}


def walks_from(moves: Moves, source: int) -> dict[int, tuple[int, int]]:
    """The same for walks of one move or more from a vertex."""
    return shortest_walks(moves, ((steps, end, source) for end, steps in moves[source]))
