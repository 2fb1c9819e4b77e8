"""The compiled loops over the shortest ways from all vertices to each target, in exact integers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.compiled import in_place, inner
from patrol_dsl.graphs.network import Integers, variable

NEVER = 2**63 - 1


class Moves(NamedTuple):
    """Vertex v has the moves `first[v]` up to `first[v + 1]`. `into` lists them by their ends."""

    first: Integers
    source: Integers
    end: Integers
    first_into: Integers
    into: Integers
    source_into: Integers
    takes_into: Integers


class Tree(NamedTuple):
    """The ways to one target. A way has one move or more, and ends at the first watcher."""

    order: NDArray[np.int16]  # the vertices that have a way in time, the nearest first; then −1
    choice: NDArray[np.int16]  # which of its moves a vertex takes


@in_place
def grow(
    moves: Moves, sees: Integers, limit: int, tree: Tree, time: Integers, heap: Integers
) -> None:
    """Dijkstra's algorithm, backward from the vertices whose `sees` is 0 or more, up to `limit`."""
    count = found = variable(0)
    for v in range(len(time)):
        time[v], tree.order[v] = NEVER, -1
    for v in range(len(time)):
        if sees[v] >= 0:
            count = _offer(moves, v, variable(0), limit, tree, time, heap, count)
    while count:
        now, v = heap[0, 0], heap[0, 1]
        count -= 1
        _sink(heap, count)
        if now == time[v]:
            tree.order[found] = v
            found += 1
            if sees[v] < 0:
                count = _offer(moves, v, now, limit, tree, time, heap, count)


@inner
def _offer(
    moves: Moves,
    v: int,
    now: int,
    limit: int,
    tree: Tree,
    time: Integers,
    heap: Integers,
    count: int,
) -> int:
    for i in range(moves.first_into[v], moves.first_into[v + 1]):
        source, later = moves.source_into[i], now + moves.takes_into[i]
        if later < time[source] and later <= limit:
            time[source], tree.choice[source] = later, moves.into[i] - moves.first[source]
            at = count
            while at and _is_before(later, source, heap, (at - 1) // 2):
                heap[at, 0], heap[at, 1] = heap[(at - 1) // 2, 0], heap[(at - 1) // 2, 1]
                at = (at - 1) // 2
            heap[at, 0], heap[at, 1] = later, source
            count += 1
    return count


@inner
def _sink(heap: Integers, count: int) -> None:
    """Puts the entry just past the heap's end in the place of the first."""
    time, vertex, at = heap[count, 0], heap[count, 1], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and _is_before(heap[child + 1, 0], heap[child + 1, 1], heap, child):
            child += 1
        if _is_before(time, vertex, heap, child):
            break
        heap[at, 0], heap[at, 1], at = heap[child, 0], heap[child, 1], child
    heap[at, 0], heap[at, 1] = time, vertex


@inner
def _is_before(time: int, vertex: int, heap: Integers, at: int) -> bool:
    # Ties by number make ways that keep their direction, where the numbers follow the map.
    return bool(time < heap[at, 0] or (time == heap[at, 0] and vertex < heap[at, 1]))


@in_place
def count_ways(
    moves: Moves,
    sees: Integers,
    tree: Tree,
    kept: NDArray[np.bool_],
    row: Integers,
    turns: Integers,
    endings: Integers,
    load: Integers,
) -> None:
    """Adds the ways from the `kept` vertices to the counts of pairs of moves, and of last moves.

    After move m, the pair with its end's j-th move is counted in `turns[row[m] + j]`.
    """
    for v in range(len(load)):
        load[v] = 1
    for i in range(len(tree.order) - 1, -1, -1):
        v = tree.order[i]
        if v >= 0 and kept[v]:
            move = moves.first[v] + tree.choice[v]
            end = moves.end[move]
            if sees[end] >= 0:
                endings[move] += load[v]
            else:
                load[end] += load[v]
                turns[row[move] + tree.choice[end]] += load[v]


@in_place
def dearest_way(
    moves: Moves,
    sees: Integers,
    tree: Tree,
    kept: NDArray[np.bool_],
    row: Integers,
    turn_costs: Integers,
    first_costs: Integers,
    cost: Integers,
) -> int:
    """The greatest cost of a way: that of its first move, its pairs of moves, and its look."""
    dearest = 0
    for v in tree.order:
        if v >= 0 and kept[v]:
            move = moves.first[v] + tree.choice[v]
            end = moves.end[move]
            if sees[end] >= 0:
                cost[v] = sees[end]
            else:
                cost[v] = cost[end] + turn_costs[row[move] + tree.choice[end]]
            dearest = max(dearest, cost[v] + first_costs[move], sees[v])
    return dearest
