"""A team with shared dice as one patrol on the product graph, whose patrols have no order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.graph import Graph

Formation = tuple[int, ...]
"""The vertices of all patrols, sorted."""

# Even on two vertices, the ways in which more patrols than this can move take too long to list.
_PATROLS = 24


@dataclass(frozen=True, slots=True)
class Product:
    """Vertex v of `graph` is `formations[v]` on `base`.

    For each vertex v of `base`, vertex v has all patrols at v, and stands for the target v. So
    `attack` and `loss` are as in `base`, and only `sight` tells what an arrival catches.
    """

    base: Graph
    graph: Graph
    formations: tuple[Formation, ...]

    def nodes(self, vertex: int) -> tuple[int, ...]:
        """The formation, which at the start is in the order of the patrols' starts."""
        is_start = vertex == self.graph.start and self.base.starts
        return self.base.starts if is_start else self.formations[vertex]

    def step(self, nodes: Sequence[int], vertex: int) -> tuple[int, ...]:
        """The formation in an order that the patrols at `nodes` reach by moves of one step."""
        # Of the orders that use the same nodes so far, one is enough.
        orders: dict[Formation, tuple[int, ...]] = {self.formations[vertex]: ()}
        for node in nodes:
            orders = {
                left[:place] + left[place + 1 :]: (*order, end)
                for left, order in orders.items()
                for place, end in enumerate(left)
                if (end, 1) in self.base.moves[node]
            }
        return orders[()]


def product_of(base: Graph, budget: Budget, most_moves: int) -> Product:
    """Of `base.patrols` copies, with their moves of one step. It raises TooLarge or Exhausted."""
    patrols, vertices = base.patrols, range(base.size)
    if patrols > _PATROLS or math.comb(base.size + patrols - 1, patrols) > most_moves:
        raise TooLarge
    together = [(vertex,) * patrols for vertex in vertices]
    formations = tuple(
        dict.fromkeys([*together, *combinations_with_replacement(vertices, patrols)])
    )
    numbers = {formation: number for number, formation in enumerate(formations)}
    joint = []
    for formation in formations:
        following: set[Formation] = {()}
        for vertex in formation:
            ends = [end for end, takes in base.moves[vertex] if takes == 1]
            budget.spend(2_000 * len(following) * len(ends))
            following = {tuple(sorted((*others, end))) for others in following for end in ends}
        if (most_moves := most_moves - len(following)) < 0:
            raise TooLarge
        joint.append(tuple(sorted((numbers[after], 1) for after in following)))
    others = len(formations) - base.size
    graph = Graph(
        tuple(joint),
        base.attack + (0,) * others,
        base.loss + (Fraction(0),) * others,
        numbers[tuple(sorted(base.starts))] if base.starts else base.start,
        sight=tuple(_sight(formation, base, budget) for formation in formations),
        warmup=base.warmup,
    )
    return Product(base, graph, formations)


def _sight(formation: Formation, base: Graph, budget: Budget) -> tuple[tuple[int, Fraction], ...]:
    seen = [entry for vertex in formation for entry in base.sight[vertex]]
    budget.spend(2_000 * len(seen))
    caught: dict[int, Fraction] = {}
    for target, chance in seen:
        caught[target] = 1 - (1 - caught[target]) * (1 - chance) if target in caught else chance
    return tuple(sorted(caught.items()))
