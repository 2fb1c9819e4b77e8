"""Travel times within a budget, and targets that lie far apart."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator

from patrol_dsl.analysis.bounds.effort import spend_on_moves
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, Moves, reverse, shortest_walks

# Each kind of target that gets bounds of its own multiplies the work.
_CLASSES = 4


def travel_times(moves: Moves, first: Iterable[tuple[int, int]], budget: Budget) -> dict[int, int]:
    """The least time to each vertex that can be reached, given (vertex, time) for the first."""
    spend_on_moves(moves, 160, budget)
    earliest: dict[int, int] = {}
    for vertex, time in first:
        if time < earliest.setdefault(vertex, time):
            earliest[vertex] = time
    reached = shortest_walks(moves, ((time, vertex, vertex) for vertex, time in earliest.items()))
    return {vertex: time for vertex, (time, _) in reached.items()}


def both_ways(moves: Moves, budget: Budget) -> list[list[tuple[int, int]]]:
    """The moves with no direction: the quicker of the two between each pair of vertices."""
    merged = []
    for vertex, (out, back) in enumerate(zip(moves, reverse(moves, budget), strict=True)):
        budget.spend(300 * (len(out) + 1))
        quickest = dict(out)
        for end, steps in back:
            if steps < quickest.setdefault(end, steps):
                quickest[end] = steps
        quickest.pop(vertex, None)
        merged.append(list(quickest.items()))
    return merged


def watchers(graph: Graph, budget: Budget) -> dict[int, list[int]]:
    """For each target, the vertices that see it."""
    budget.spend(100 * sum(map(len, graph.sight)))
    found: dict[int, list[int]] = {target: [] for target in graph.targets}
    for vertex, seen in enumerate(graph.sight):
        for target, _ in seen:
            found[target].append(vertex)
    return found


def target_classes(graph: Graph) -> Iterator[list[int]]:
    """All targets, then those no slower to attack and no lighter than some common kind."""
    kinds = {u: (graph.attack[u], graph.loss[u]) for u in graph.targets}
    common = [kind for kind, _ in Counter(kinds.values()).most_common(_CLASSES)]
    everything = max(graph.attack), min(loss for _, loss in kinds.values())
    for longest, lightest in dict.fromkeys([everything, *common]):
        yield [u for u, (attack, loss) in kinds.items() if attack <= longest and loss >= lightest]


def far_apart_first(undirected: Moves, vertices: list[int], budget: Budget) -> Iterator[int]:
    """Each of the vertices in turn is the one farthest from those before it."""
    from_one = travel_times(undirected, [(vertices[0], 0)], budget)
    first = max(vertices, key=lambda vertex: from_one.get(vertex, math.inf))
    distance: list[float] = [math.inf] * len(undirected)
    farthest = [(-math.inf, vertex != first, vertex) for vertex in vertices]
    heapq.heapify(farthest)
    while farthest:
        recorded, _, chosen = heapq.heappop(farthest)
        if -recorded > distance[chosen]:
            heapq.heappush(farthest, (-distance[chosen], True, chosen))
            continue
        yield chosen
        pending = [(0, chosen)]
        while pending:
            time, vertex = heapq.heappop(pending)
            if time < distance[vertex]:
                budget.spend(1_000 + 150 * len(undirected[vertex]))
                distance[vertex] = time
                for end, steps in undirected[vertex]:
                    if time + steps < distance[end]:
                        heapq.heappush(pending, (time + steps, end))
