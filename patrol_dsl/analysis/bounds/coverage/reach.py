"""Bounds from targets that no patrol can get to in time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from patrol_dsl.analysis.bounds.components import reverse
from patrol_dsl.analysis.bounds.distances import (
    both_ways,
    far_apart_first,
    target_classes,
    travel_times,
    watchers,
)
from patrol_dsl.budget import Budget
from patrol_dsl.model.graph import Graph

# Of targets in far-apart order, only the first few for each patrol can be far from all others.
_TRIES_PER_PATROL = 3


def out_of_reach(graph: Graph, remoteness: dict[int, int], budget: Budget) -> Iterator[Fraction]:
    """A lone patrol gives up a target, or sees it and then misses those too far from there.

    `remoteness` gains each target tried, with the sum of its distances to the others.
    """
    seers = watchers(graph, budget)
    entries = sum(map(len, seers.values()))
    untried = set(seers)
    start = max(untried, key=graph.loss.__getitem__)
    while untried:
        untried.remove(start)
        budget.spend(300 * len(seers) + 100 * entries)
        first = (move for vertex in seers[start] for move in graph.moves[vertex])
        times = travel_times(graph.moves, first, budget)
        seen: dict[int, int] = {}
        for vertex, time in times.items():
            for target, _ in graph.sight[vertex]:
                seen.setdefault(target, time)
        remoteness[start] = sum(seen.values())
        missed = [graph.loss[u] for u in seers if seen.get(u, math.inf) > graph.attack[u]]
        if missed and graph.patrols == 1:
            yield 1 - min(graph.loss[start], max(missed))
        start = max(untried, key=lambda u: seen.get(u, math.inf), default=start)


def too_few_patrols(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    """Each target needs a patrol within reach at all times, and some can share none."""
    seers = watchers(graph, budget)
    if graph.patrols >= len(seers):
        return
    backward, undirected = reverse(graph.moves, budget), both_ways(graph.moves, budget)
    for targets in target_classes(graph):
        seen_from = {seers[u][0]: u for u in targets}
        taken: set[int] = set()
        apart = []
        spread = far_apart_first(undirected, list(seen_from), budget)
        for vertex in islice(spread, _TRIES_PER_PATROL * (graph.patrols + 1)):
            target = seen_from[vertex]
            times = travel_times(backward, ((seer, 0) for seer in seers[target]), budget)
            near = {source for source, time in times.items() if time <= graph.attack[target]}
            if near.isdisjoint(taken):
                taken |= near
                apart.append(graph.loss[target])
                if len(apart) > graph.patrols:
                    yield 1 - sorted(apart, reverse=True)[graph.patrols]
