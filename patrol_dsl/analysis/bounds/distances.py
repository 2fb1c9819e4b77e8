"""Travel times within a budget, and targets that lie far apart."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, Moves, nearest_first, reverse

# Each kind of target that gets bounds of its own multiplies the work.
_CLASSES = 4


def spend_on_moves(moves: Moves, nanoseconds: int, budget: Budget) -> None:
    """Pays for a pass that takes this long for each move, and some times that for each vertex."""
    budget.spend(nanoseconds * (6 * len(moves) + sum(map(len, moves))))


def travel_times(moves: Moves, first: Iterable[tuple[int, int]], budget: Budget) -> dict[int, int]:
    """The least time to each vertex that can be reached, given (vertex, time) for the first."""
    spend_on_moves(moves, 120, budget)
    reached = nearest_first(moves, ((time, vertex, vertex) for vertex, time in first))
    return {vertex: time for time, vertex, _ in reached}


def first_sightings(
    graph: Graph, first: Iterable[tuple[int, int]], budget: Budget
) -> dict[int, int]:
    """The least time at which each target can be seen, given (vertex, time) for the first."""
    budget.spend(100 * sum(map(len, graph.sight)))
    seen: dict[int, int] = {}
    for vertex, time in travel_times(graph.moves, first, budget).items():
        for target, _ in graph.sight[vertex]:
            seen.setdefault(target, time)
    return seen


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


def spread_out(graph: Graph, budget: Budget) -> Iterator[int]:
    """All targets, by turns: far apart in each class, and with the most loss for their time."""
    undirected = both_ways(graph.moves, budget)
    orders = [far_apart_first(undirected, kind, budget) for kind in target_classes(graph)]
    if len(orders) > 1:
        orders.append(iter(sorted(graph.targets, key=lambda u: graph.attack[u] / graph.loss[u])))
    taken: set[int | None] = {None}
    for target in chain.from_iterable(zip_longest(*orders)):
        if target not in taken:
            taken.add(target)
            yield target


def far_apart_first(undirected: Moves, vertices: list[int], budget: Budget) -> Iterator[int]:
    """Each of the vertices in turn is the one farthest from those before it."""
    from_one = travel_times(undirected, [(vertices[0], 0)], budget)
    first = max(vertices, key=lambda vertex: from_one.get(vertex, math.inf))
    distance: dict[int, int] = {}
    farthest = [(-math.inf, vertex != first, vertex) for vertex in vertices]
    heapq.heapify(farthest)
    while farthest:
        recorded, _, chosen = heapq.heappop(farthest)
        if -recorded > distance.get(chosen, math.inf):
            heapq.heappush(farthest, (-distance[chosen], True, chosen))
            continue
        yield chosen
        nearer = nearest_first(undirected, [(0, chosen, chosen)], distance)
        budget.spend(sum(1_000 + 150 * len(undirected[vertex]) for _, vertex, _ in nearer))
