"""The bounds that spanning forests put on the targets that the patrols' walks can see in time.

The walks of K patrols within d steps are at most K paths through the targets, and no longer than
K·(d − 1) together. Every sighting is taken for a catch.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from patrol_dsl.analysis.bounds.distances import (
    both_ways,
    far_apart_first,
    target_classes,
    watchers,
)
from patrol_dsl.analysis.bounds.effort import spend_on_moves
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, Moves, shortest_walks

# Each far-apart subset that is tried keeps this share of the one before.
_SHRINK = 0.8


@dataclass(frozen=True, slots=True)
class Sites:
    """Targets of which no vertex sees two. `target_at` has one vertex that sees each.

    `moves` have no direction, and between two vertices that see the same target they take no time.
    """

    target_at: dict[int, int]
    moves: Moves


def list_sites(graph: Graph, budget: Budget) -> Iterator[Sites]:
    """Sites for each class of targets, those with the fewest watchers first."""
    seers = watchers(graph, budget)
    undirected = both_ways(graph.moves, budget)
    for targets in target_classes(graph):
        budget.spend(1_000 * len(targets) + 50 * sum(len(seers[u]) for u in targets))
        taken: set[int] = set()
        target_at, moves = {}, list(undirected)
        for target in sorted(targets, key=lambda u: len(seers[u])):
            if taken.isdisjoint(seers[target]):
                taken.update(seers[target])
                site, *others = seers[target]
                target_at[site] = target
                for other in others:
                    moves[other] = [*moves[other], (site, 0)]
                if others:
                    moves[site] = [*moves[site], *((other, 0) for other in others)]
        yield Sites(target_at, moves)


def step_bounds(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    """On a graph too dense for any forest, it still holds that a step sees only so many targets."""
    for targets in target_classes(graph):
        budget.spend(60 * sum(map(len, graph.sight)))
        chosen = set(targets)
        most = max(sum(u in chosen for u, _ in seen) for seen in graph.sight)
        longest = max(graph.attack[u] for u in targets)
        yield _share_bound(graph, targets, graph.patrols * longest * most)


def forest_bounds(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    """Bounds from sets of targets, from all of them down to a few that lie far apart.

    If the walks never see more than k of a set in time, their chances of being missed sum to at
    least its size less k.
    """
    classes = []
    for sites in list_sites(graph, budget):
        classes.append(sites)
        yield _forest_bound(graph, sites, list(sites.target_at), budget)
    for sites in classes:
        spread = list(far_apart_first(sites.moves, list(sites.target_at), budget))
        while len(spread := spread[: int(_SHRINK * len(spread))]) > graph.patrols:
            yield _forest_bound(graph, sites, spread, budget)


def _forest_bound(graph: Graph, sites: Sites, chosen: list[int], budget: Budget) -> Fraction:
    # A walk's first visit takes a step, and each later one adds an edge to a forest on the targets.
    forest = spanning_forest(sites.moves, dict.fromkeys(chosen, 0), budget)
    lengths = list(accumulate(length for length, _, _ in forest))
    targets = [sites.target_at[site] for site in chosen]
    longest = max(graph.attack[u] for u in targets)
    visited = graph.patrols + bisect_right(lengths, graph.patrols * (longest - 1))
    budget.spend(2_000 * len(targets))
    return _share_bound(graph, targets, visited)


def _share_bound(graph: Graph, targets: list[int], visited: int) -> Fraction:
    losses = Counter(graph.loss[u] for u in targets)
    # Thousands of distinct weights would otherwise make a denominator of as many digits.
    exposure = sum(_shortened_up(count / loss) for loss, count in losses.items())
    return 1 - Fraction(max(len(targets) - visited, 0)) / exposure


def _shortened_up(number: Fraction) -> Fraction:
    return number if number.denominator <= 1000 else Fraction(math.ceil(number * 2**40), 2**40)


def spanning_forest(
    undirected: Moves, penalties: Mapping[int, int], budget: Budget
) -> list[tuple[int, int, int]]:
    """The (length, end, end) of a least forest on the penalties' vertices, the shortest first.

    A length is the distance plus the penalties of both ends. This is Mehlhorn's method, with each
    of those vertices standing that far off the graph.
    """
    spend_on_moves(undirected, 160, budget)
    nearest = shortest_walks(undirected, [(penalty, u, ~u) for u, penalty in penalties.items()])
    for vertex, (time, before) in nearest.items():
        nearest[vertex] = time, ~before if before < 0 else nearest[before][1]
    spend_on_moves(undirected, 200, budget)
    shortest = {}
    for u, penalty in penalties.items():
        time, owner = nearest[u]
        if owner != u:
            shortest[min(owner, u), max(owner, u)] = time + penalty
    for vertex, (time, owner) in nearest.items():
        for end, steps in undirected[vertex]:
            other_time, other = nearest[end]
            length = time + steps + other_time
            if owner < other and length < shortest.setdefault((owner, other), length):
                shortest[owner, other] = length
    budget.spend(1_500 * len(shortest))
    parent = {u: u for u in penalties}
    forest = []
    for length, (a, b) in sorted((length, pair) for pair, length in shortest.items()):
        first, second = _root(parent, a), _root(parent, b)
        if first != second:
            parent[first] = second
            forest.append((length, a, b))
    return forest


def _root(parent: dict[int, int], member: int) -> int:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
