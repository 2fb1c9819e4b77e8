"""The compiled loops over the shortest ways from all vertices to one target."""

from __future__ import annotations

from typing import NamedTuple

from patrol_dsl.compiled import in_place
from patrol_dsl.graphs.network import Integers


class Tree(NamedTuple):
    """A way has one move or more, and ends at the first vertex whose `sees` is 0 or more."""

    order: Integers  # the vertices that have a move, the nearest first
    move: Integers  # the one that each vertex takes
    choice: Integers  # which of the vertex's own moves that is
    sees: Integers  # the cost of a look from each vertex, or −1


@in_place
def count_ways(
    tree: Tree, ends: Integers, row: Integers, turns: Integers, endings: Integers, load: Integers
) -> None:
    """Adds the ways to the counts of pairs of moves, and of last moves. `load` is all ones.

    After move m, the pair with its end's j-th move is counted in `turns[row[m] + j]`.
    """
    for v in tree.order[::-1]:
        move = tree.move[v]
        end = ends[move]
        if tree.sees[end] >= 0:
            endings[move] += load[v]
        else:
            load[end] += load[v]
            turns[row[move] + tree.choice[end]] += load[v]


@in_place
def dearest_way(
    tree: Tree,
    ends: Integers,
    row: Integers,
    turn_costs: Integers,
    first_costs: Integers,
    cost: Integers,
) -> int:
    """The greatest cost of a way: that of its first move, its pairs of moves, and its look."""
    dearest = 0
    for v in tree.order:
        move = tree.move[v]
        end = ends[move]
        if tree.sees[end] >= 0:
            cost[v] = tree.sees[end]
        else:
            cost[v] = cost[end] + turn_costs[row[move] + tree.choice[end]]
        dearest = max(dearest, cost[v] + first_costs[move], tree.sees[v])
    return dearest
