"""Bounds from targets that no patrol can get to in time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from patrol_dsl.analysis.bounds.distances import target_classes, travel_times, watchers
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, reverse


def out_of_reach(graph: Graph, remoteness: dict[int, int], budget: Budget) -> Iterator[Fraction]:
    """A lone patrol gives up a target, or sees it and then misses those too far from there.

    `remoteness` gains each target tried, with the sum of its distances to the others.
    """
    seers = watchers(graph, budget)
    untried = set(seers)
    start = max(untried, key=graph.loss.__getitem__)
    while untried:
        untried.remove(start)
        budget.spend(300 * len(seers))
        first = (move for vertex in seers[start] for move in graph.moves[vertex])
        seen = _first_sightings(graph, first, budget)
        remoteness[start] = sum(seen.values())
        missed = [graph.loss[u] for u in seers if seen.get(u, math.inf) > graph.attack[u]]
        if missed and graph.patrols == 1:
            yield 1 - min(graph.loss[start], max(missed))
        start = max(untried, key=lambda u: seen.get(u, math.inf), default=start)


def too_few_patrols(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    """Each target needs a patrol within reach at all times, and some can share none.

    Those are taken farthest first from one target, which finds the most on a tree.
    """
    seers = watchers(graph, budget)
    if graph.patrols >= len(seers):
        return
    backward = reverse(graph.moves, budget)
    for targets in target_classes(graph):
        depth = _first_sightings(graph, [(seers[targets[0]][0], 0)], budget)
        left = sorted(targets, key=lambda u: depth.get(u, math.inf))
        apart: list[Fraction] = []
        while left:
            target = left.pop()
            apart.append(graph.loss[target])
            if len(apart) > graph.patrols:
                yield 1 - min(apart)
                break
            times = travel_times(backward, ((seer, 0) for seer in seers[target]), budget)
            near = ((v, 0) for v, time in times.items() if time <= graph.attack[target])
            seen = _first_sightings(graph, near, budget)
            left = [u for u in left if seen.get(u, math.inf) > graph.attack[u]]


def _first_sightings(
    graph: Graph, first: Iterable[tuple[int, int]], budget: Budget
) -> dict[int, int]:
    """The least time at which each target can be seen, given (vertex, time) for the first."""
    budget.spend(100 * sum(map(len, graph.sight)))
    seen: dict[int, int] = {}
    for vertex, time in travel_times(graph.moves, first, budget).items():
        for target, _ in graph.sight[vertex]:
            seen.setdefault(target, time)
    return seen
