"""A round at once, in the order of a depth-first search. On a tree none is shorter."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from patrol_dsl.graphs.network import Network, way_to

# The moves looked at for a way to the next stop, before the way through the root is taken.
_LOCAL_MOVES = 400


def swept(network: Network, stops: Collection[int], root: int, seed: int = 0) -> list[int]:
    """A closed walk from `root` through the stops, in a strongly connected network.

    Quick moves are tried first. With a seed other than 0, those about as quick come in any order.
    """
    noise = np.random.default_rng(abs(seed)).uniform(1, 1.3, len(network.end)) if seed else 1
    quickest_first = network.end[np.lexsort((network.takes * noise, network.source))].tolist()
    ends = [dict.fromkeys(quickest_first[a:b]) for a, b in pairwise(network.first)]
    before = network.trees_from([root])[1][0].tolist()
    after = network.backward.trees_from([root])[1][0].tolist()

    def through_root(here: int, goal: int) -> list[int]:
        down = [root, *way_to(goal, before)]
        depth, way = {vertex: i for i, vertex in enumerate(down)}, []
        while here not in depth:
            way.append(here := after[here])
        return way + down[depth[here] + 1 :]

    walk, waiting = [root], set(stops) - {root}
    for goal in _depth_first(ends, root):
        if goal in waiting:
            way = _nearby(ends, walk[-1], goal) or through_root(walk[-1], goal)
            walk += way
            waiting.difference_update(way)
    if len(walk) == 1:
        return network.shortest_return(root)
    return walk + through_root(walk[-1], root)[:-1]


def _depth_first(ends: list[dict[int, None]], root: int) -> list[int]:
    found, stack = {root: None}, [iter(ends[root])]
    while stack:
        vertex = next((end for end in stack[-1] if end not in found), None)
        if vertex is None:
            stack.pop()
        else:
            found[vertex] = None
            stack.append(iter(ends[vertex]))
    return list(found)


def _nearby(ends: list[dict[int, None]], here: int, goal: int) -> list[int] | None:
    """A way of the fewest moves, if it is found soon."""
    before, queue, work = {here: -1}, [here], 0
    for vertex in queue:
        if goal in ends[vertex]:
            return [*way_to(vertex, before), goal]
        work += len(ends[vertex])
        if work > _LOCAL_MOVES:
            break
        for end in ends[vertex]:
            if end not in before:
                before[end] = vertex
                queue.append(end)
    return None
