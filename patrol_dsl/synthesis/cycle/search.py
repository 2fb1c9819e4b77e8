"""The search for a closed walk that catches every attack, and so has value 1.

The question is PSPACE-complete, so None proves nothing: the effort is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from patrol_dsl.budget import Budget
from patrol_dsl.model.graph import Graph, walks_from
from patrol_dsl.synthesis.cycle.backtracking import backtrack
from patrol_dsl.synthesis.cycle.pinwheel import pinwheel
from patrol_dsl.synthesis.cycle.rounds import shortest_round

# Targets × (moves + 4 nodes): about a second of shortest paths.
_MOST_PATH_WORK = 8_000_000
# These are in units of about 0.3 µs.
_PINWHEEL_WORK = 3_000_000
_BACKTRACKING_WORK = 4_000_000


def find_cycle(graph: Graph, budget: Budget) -> list[int] | None:
    """The vertices of such a walk, from the graph's start if any. The last moves to the first."""
    walk = _find(graph, budget)
    start = graph.start
    if walk is None or start is None:
        return walk
    if start not in walk:
        # As a target with all the time in the world, the start is worked into the walk.
        there_and_back = sum(max((takes for _, takes in row), default=0) for row in graph.moves)
        attack = list(graph.attack)
        attack[start] = 64 * max(attack) + 2 * there_and_back
        walk = _find(replace(graph, attack=tuple(attack)), budget)
        if walk is None:
            return None
    first = walk.index(start)
    return walk[first:] + walk[:first]


def _find(graph: Graph, budget: Budget) -> list[int] | None:
    if not graph.targets or _is_overloaded(graph):
        return None
    takes = [dict(moves) for moves in graph.moves]
    return next((w for w in _candidates(graph, budget) if _catches_all(graph, takes, w)), None)


def _is_overloaded(graph: Graph) -> bool:
    """Whether arriving at each target often enough takes more than all of the time."""
    quickest = [math.inf] * graph.size
    alone = len(graph.targets) == 1
    for source, moves in enumerate(graph.moves):
        for end, takes in moves:
            if takes < quickest[end] and (end != source or alone):
                quickest[end] = takes
    if any(quickest[target] > graph.attack[target] for target in graph.targets):
        return True
    return math.fsum(quickest[target] / graph.attack[target] for target in graph.targets) > 1 + 1e-9


def _catches_all(graph: Graph, takes: list[dict[int, int]], walk: list[int]) -> bool:
    seen: dict[int, int] = {}
    now, here = 0, walk[-1]
    for node in walk * 2:
        now += takes[here][node]
        if graph.attack[node] and now - seen.get(node, now) > graph.attack[node]:
            return False
        seen[node], here = now, node
    return all(target in seen for target in graph.targets)


def _candidates(graph: Graph, budget: Budget) -> Iterator[list[int]]:
    """Closed walks that are likely to do, from the cheapest method on."""
    targets = graph.targets
    attack = [graph.attack[target] for target in targets]
    if len(targets) > 1 and _targets_are_adjacent(graph):
        if order := pinwheel(attack, budget.part(work=_PINWHEEL_WORK)):
            yield [targets[i] for i in _without_repeats(order)]
        return

    paths = budget.part(work=_MOST_PATH_WORK)
    cost = sum(map(len, graph.moves)) + 4 * graph.size
    if cost * len(targets) > _MOST_PATH_WORK:
        return
    distance, previous = [], []
    for target in targets:
        walks = walks_from(graph.moves, target)
        if not all(other in walks for other in targets):
            return
        distance.append([walks[other][0] for other in targets])
        previous.append({vertex: before for vertex, (_, before) in walks.items()})
        if not paths.grants(cost) or max(distance[-1]) > graph.attack[target]:
            return

    def walked(order: list[int]) -> list[int]:
        walk: list[int] = []
        order = _without_repeats(order)
        for source, goal in zip([order[-1], *order], order, strict=False):
            leg = [targets[goal]]
            while (node := previous[source][leg[-1]]) != targets[source]:
                leg.append(node)
            walk += reversed(leg)
        return walk

    if len(targets) == 1:
        yield walked([0])
        return
    for i, row in enumerate(distance):
        row[i] = 0
    if any(
        d + distance[j][i] > attack[i] for i, row in enumerate(distance) for j, d in enumerate(row)
    ):
        return
    if walk := shortest_round(replace(graph, start=None), budget.part()):
        yield walk
    farthest = max(map(max, distance))
    if order := pinwheel([d // farthest for d in attack], budget.part(work=_PINWHEEL_WORK // 4)):
        yield walked(order)
    if order := backtrack(attack, distance, budget.part(work=_BACKTRACKING_WORK)):
        yield walked(order)


def _targets_are_adjacent(graph: Graph) -> bool:
    others = len(graph.targets) - 1
    return all(
        sum(takes == 1 and end != target and graph.attack[end] > 0 for end, takes in moves)
        == others
        for target, moves in enumerate(graph.moves)
        if graph.attack[target]
    )


def _without_repeats(order: list[int]) -> list[int]:
    """Staying at a target helps no other, and leaving it sooner only shortens its next gap."""
    return [item for i, item in enumerate(order) if item != order[i - 1]] or order[:1]
