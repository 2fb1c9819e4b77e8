"""Travel times, and the bound that a spanning forest puts on the targets of one walk."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

from patrol_dsl.analysis.bounds.arena import Arena, reverse
from patrol_dsl.budget import Budget
from patrol_dsl.model.graph import Moves, shortest_walks, walks_from

_CLASSES = 4
_SHRINK = 0.8


def travel_times(moves: Moves, start: int, budget: Budget) -> list[int]:
    """The least time of one or more moves from `start`, in a strongly connected graph."""
    budget.spend(_search_work(moves))
    reached = walks_from(moves, start)
    return [reached[vertex][0] for vertex in range(len(moves))]


def forest_bounds(arena: Arena, budget: Budget) -> Iterator[Fraction]:
    """Bounds from sets of targets, from all of them down to a few that lie far apart.

    If no walk visits more than k of a set in time, their chances of being missed sum to at least
    its size less k.
    """
    budget.spend(40 * sum(map(len, arena.moves)))
    # On a graph too dense for any forest, it still holds that a step visits one target at most.
    for targets in _classes(arena):
        yield _share_bound(arena, targets, max(arena.attack[u] for u in targets))
    budget.spend(200 * sum(map(len, arena.moves)))
    both_ways = [[*out, *back] for out, back in zip(arena.moves, reverse(arena.moves), strict=True)]
    for targets in _classes(arena):
        yield _forest_bound(arena, both_ways, targets, budget)
    for targets in _classes(arena):
        spread = _far_apart_first(both_ways, targets, budget)
        while len(spread := spread[: int(_SHRINK * len(spread))]) > 1:
            yield _forest_bound(arena, both_ways, spread, budget)


def _classes(arena: Arena) -> Iterator[list[int]]:
    """All targets, then those no slower to attack and no lighter than some common kind."""
    kinds = list(zip(arena.attack, arena.loss, strict=True))
    common = [kind for kind, _ in Counter(kinds).most_common(_CLASSES)]
    for longest, lightest in dict.fromkeys([(max(arena.attack), min(arena.loss)), *common]):
        yield [
            u for u, (attack, loss) in enumerate(kinds) if attack <= longest and loss >= lightest
        ]


def _forest_bound(arena: Arena, both_ways: Moves, targets: list[int], budget: Budget) -> Fraction:
    # The first visit takes a step, and each later one adds an edge to a forest on the targets.
    lengths = list(accumulate(_spanning_tree(both_ways, targets, budget)))
    visited = 1 + bisect_left(lengths, max(arena.attack[u] for u in targets))
    budget.spend(2_000 * len(targets))
    return _share_bound(arena, targets, visited)


def _share_bound(arena: Arena, targets: list[int], visited: int) -> Fraction:
    losses = Counter(arena.loss[u] for u in targets)
    # Thousands of distinct weights would otherwise make a denominator of as many digits.
    exposure = sum(_shortened_up(count / loss) for loss, count in losses.items())
    return 1 - Fraction(len(targets) - visited) / exposure


def _shortened_up(number: Fraction) -> Fraction:
    return number if number.denominator <= 1000 else Fraction(-(-number * 2**40 // 1), 2**40)


def _spanning_tree(both_ways: Moves, targets: list[int], budget: Budget) -> list[int]:
    """The rising edge lengths of a least tree on the targets' distances (Mehlhorn's method)."""
    budget.spend(_search_work(both_ways))
    nearest = shortest_walks(both_ways, [(0, u, u) for u in targets])
    for vertex, (time, before) in nearest.items():
        nearest[vertex] = time, nearest[before][1]
    budget.spend(400 * sum(map(len, both_ways)))
    bridges = []
    for vertex, (time, owner) in nearest.items():
        for end, steps in both_ways[vertex]:
            other_time, other = nearest[end]
            if owner < other:
                bridges.append((time + steps + other_time, owner, other))
    parent = {u: u for u in targets}
    lengths = []
    for length, first, second in sorted(bridges):
        first, second = _root(parent, first), _root(parent, second)
        if first != second:
            parent[first] = second
            lengths.append(length)
    return lengths


def _root(parent: dict[int, int], member: int) -> int:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


def _far_apart_first(both_ways: Moves, targets: list[int], budget: Budget) -> list[int]:
    """Each target in turn is the one farthest from those before it."""
    from_first = travel_times(both_ways, targets[0], budget)
    first = max(targets, key=from_first.__getitem__)
    distance = travel_times(both_ways, first, budget)
    distance[first] = 0
    farthest = [(-distance[u], u) for u in targets if u != first]
    heapq.heapify(farthest)
    order = [first]
    while farthest:
        recorded, target = heapq.heappop(farthest)
        if -recorded > distance[target]:
            heapq.heappush(farthest, (-distance[target], target))
            continue
        order.append(target)
        pending = [(0, target)]
        while pending:
            time, vertex = heapq.heappop(pending)
            if time < distance[vertex]:
                budget.spend(1_000 + 150 * len(both_ways[vertex]))
                distance[vertex] = time
                for end, steps in both_ways[vertex]:
                    if time + steps < distance[end]:
                        heapq.heappush(pending, (time + steps, end))
    return order


def _search_work(moves: Moves) -> int:
    return 1_000 * len(moves) + 150 * sum(map(len, moves))
