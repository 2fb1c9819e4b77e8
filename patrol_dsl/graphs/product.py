"""A team with shared dice as one patrol on the product graph, whose patrols have no order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

from patrol_dsl import limits
from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.graph import Graph, Moves

Position = tuple[int, int]
"""A patrol's vertex and 0, or the end of its move and the steps that are left."""

Formation = tuple[Position, ...]
"""The positions of all patrols, sorted."""

# Even on two vertices, the ways in which more patrols than this can move take too long to list.
_PATROLS = 24


@dataclass(frozen=True, slots=True)
class Product:
    """Vertex v of `graph` is `formations[v]` on `base`. At least one patrol there is at a node.

    For each vertex v of `base`, vertex v has all patrols at v, and stands for the target v. So
    `attack` and `loss` are as in `base`, and only `sight` tells what an arrival catches.
    """

    base: Graph
    graph: Graph
    formations: tuple[Formation, ...]

    def nodes(self, vertex: int) -> tuple[int, ...]:
        """The vertices of `base` at which the patrols are: sorted, or their starts in turn."""
        if vertex == self.graph.start and self.base.starts:
            return self.base.starts
        return tuple(node for node, _ in self.formations[vertex])

    def step(self, nodes: Sequence[int], vertex: int) -> tuple[int, ...]:
        """`nodes(vertex)` in an order that the patrols at `nodes` reach by moves of one step."""
        # Of the orders that use the same nodes so far, one is enough.
        orders: dict[tuple[int, ...], tuple[int, ...]] = {tuple(sorted(self.nodes(vertex))): ()}
        for node in nodes:
            orders = {
                left[:place] + left[place + 1 :]: (*order, end)
                for left, order in orders.items()
                for place, end in enumerate(left)
                if (end, 1) in self.base.moves[node]
            }
        return orders[()]


def product_of(
    base: Graph, budget: Budget, *, most_moves: int = limits.GRAPH_MOVES, long_moves: bool = False
) -> Product:
    """The product of `base.patrols` copies. It raises TooLarge, or Exhausted when time is up.

    Moves of several steps are left out unless `long_moves` is set. Then a move of the product lasts
    until the next patrol arrives.
    """
    patrols = base.patrols
    if patrols > _PATROLS or math.comb(base.size + patrols - 1, patrols) > limits.GRAPH_NODES:
        raise TooLarge
    moves = [[move for move in leaving if long_moves or move[1] == 1] for leaving in base.moves]
    at_nodes = [(vertex, 0) for vertex in range(base.size)]
    together = [(position,) * patrols for position in at_nodes]
    formations = list(dict.fromkeys([*together, *combinations_with_replacement(at_nodes, patrols)]))
    numbers = {formation: number for number, formation in enumerate(formations)}
    joint = []
    for formation in formations:
        following = _following(formation, moves, budget)
        for after in following:
            if numbers.setdefault(after, len(numbers)) == len(formations):
                formations.append(after)
        most_moves -= len(following)
        if most_moves < 0 or len(formations) > limits.GRAPH_NODES:
            raise TooLarge
        joint.append(tuple(sorted((numbers[after], steps) for after, steps in following.items())))
    others = len(formations) - base.size
    graph = Graph(
        tuple(joint),
        base.attack + (0,) * others,
        base.loss + (Fraction(0),) * others,
        numbers[tuple(sorted((v, 0) for v in base.starts))] if base.starts else base.start,
        base.attacks_at_nodes,
        tuple(_sight(formation, base, budget) for formation in formations),
        warmup=base.warmup,
    )
    return Product(base, graph, tuple(formations))


def _following(formation: Formation, moves: Moves, budget: Budget) -> dict[Formation, int]:
    """The formations at the next arrival, each with the least time in which it can come about."""
    under_way: set[Formation] = {()}
    for node, left in formation:
        choices = [(node, left)] if left else moves[node]
        budget.spend(2_000 * len(under_way) * len(choices))
        under_way = {tuple(sorted((*others, move))) for others in under_way for move in choices}
    following: dict[Formation, int] = {}
    for chosen in sorted(under_way):
        steps = min(left for _, left in chosen)
        after = tuple((end, left - steps) for end, left in chosen)
        following[after] = min(steps, following.get(after, steps))
    return following


def _sight(formation: Formation, base: Graph, budget: Budget) -> tuple[tuple[int, Fraction], ...]:
    seen = [entry for node, left in formation if not left for entry in base.sight[node]]
    budget.spend(2_000 * len(seen))
    caught: dict[int, Fraction] = {}
    for target, chance in seen:
        caught[target] = 1 - (1 - caught[target]) * (1 - chance) if target in caught else chance
    return tuple(sorted(caught.items()))
