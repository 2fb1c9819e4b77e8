"""Where a round must stop, if targets can be seen from several places."""

from __future__ import annotations

import heapq
import random
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from patrol_dsl.graphs.graph import Graph, steps_of
from patrol_dsl.graphs.network import Table

Views = Mapping[int, frozenset[int]]
"""The targets that each post sees. The start sees `START`, so that every round passes it."""

START = -1


def best_views(
    graph: Graph, vertices: Sequence[int], targets: Sequence[int]
) -> tuple[dict[int, frozenset[int]], dict[int, Fraction]]:
    """The targets that each vertex sees as well as any other does, and with what chance."""
    wanted = set(targets)
    best: dict[int, Fraction] = {}
    for vertex in vertices:
        for target, chance in graph.sight[vertex]:
            known = best.get(target)
            if known is not chance and target in wanted and (known is None or chance > known):
                best[target] = chance
    views = {
        vertex: frozenset(u for u, p in graph.sight[vertex] if p is best.get(u) or p == best.get(u))
        for vertex in vertices
    }
    return {vertex: seen for vertex, seen in views.items() if seen}, best


def longest_gaps(graph: Graph, views: Views, walk: Sequence[int]) -> dict[int, int]:
    """For each target that a closed walk sees, the longest time from one look to the next."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    longest: dict[int, int] = {}
    now, here = 0, walk[-1]
    for vertex in walk:
        now, here = now + steps_of(graph, here, vertex), vertex
        for target in views.get(vertex, ()):
            first.setdefault(target, now)
            longest[target] = max(longest.get(target, 0), now - last.get(target, now))
            last[target] = now
    return {target: max(gap, now + first[target] - last[target]) for target, gap in longest.items()}


def has_choice(views: Views) -> bool:
    """Whether some target is seen from several posts."""
    return sum(map(len, views.values())) > len(frozenset().union(*views.values()))


def few_posts(views: Views) -> list[int]:
    """Posts that see everything, each chosen for seeing the most that is new."""
    heap = [(-len(seen), post) for post, seen in views.items()]
    heapq.heapify(heap)
    covered: set[int] = set()
    chosen = []
    while heap:
        promised, post = heapq.heappop(heap)
        new = len(views[post] - covered)
        if new == -promised:
            chosen.append(post)
            covered |= views[post]
        elif new:
            heapq.heappush(heap, (-new, post))
    return chosen


def restaffed(order: Sequence[int], views: Views, times: Table, rng: random.Random) -> list[int]:
    """No longer a round: each stop is dropped, or moved to the nearest post that can stand in."""
    watchers: dict[int, list[int]] = {}
    for post, seen in views.items():
        for target in seen:
            watchers.setdefault(target, []).append(post)
    stops, count = dict(enumerate(order)), len(order)
    before = [(i - 1) % count for i in range(count)]
    after = [(i + 1) % count for i in range(count)]
    looks = Counter(target for post in order for target in views[post])

    def detour(i: int, post: int) -> int:
        a, b = stops[before[i]], stops[after[i]]
        return int(times[a, post]) + int(times[post, b]) - int(times[a, b])

    for i in sorted(stops, key=lambda i: (-detour(i, stops[i]), rng.random())):
        looks.subtract(views[stops[i]])
        if needed := {target for target in views[stops[i]] if not looks[target]}:
            able = [post for post in watchers[min(needed)] if needed <= views[post]]
            stops[i] = min(able, key=lambda post: (detour(i, post), rng.random()))
            looks.update(views[stops[i]])
        else:
            after[before[i]], before[after[i]] = after[i], before[i]
            del stops[i]
    return list(stops.values())
