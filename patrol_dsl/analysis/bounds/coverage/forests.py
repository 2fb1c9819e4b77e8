"""Least spanning forests on the targets, where the length between two is their distance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from patrol_dsl.analysis.bounds.distances import both_ways, spend_on_moves, target_classes, watchers
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, Moves, shortest_walks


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
