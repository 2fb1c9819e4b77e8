"""The parts of a graph in which a patrol can end up.

Every walk stays in one strongly connected component in the end, and the attacker can wait until it
does. So a bound may assume that each patrol is in one from the start.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from patrol_dsl.analysis.bounds.distances import spend_on_moves
from patrol_dsl.analysis.bounds.result import Document
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.games import posts
from patrol_dsl.graphs.components import best_first, final_parts, strong_components
from patrol_dsl.graphs.graph import Graph


@dataclass(frozen=True, slots=True)
class Settled:
    """`graph` is `whole` within the `parts` that matter. The targets out of sight allow `cap`."""

    whole: Graph
    parts: list[list[int]]
    graph: Graph
    cap: Fraction

    def proof(self, kind: str, case: Document) -> Document:
        """The certificate of an argument about `graph`."""
        members = [vertex for part in self.parts for vertex in part]
        return {"kind": kind, **in_cases(self.whole, [(members, case)])}


def settled(graph: Graph, budget: Budget) -> Settled:
    """A lone patrol needs a part that sees every target of loss 1; a team may use all."""
    parts = lasting(graph, budget)
    ranked = worthwhile(
        graph, parts if graph.patrols == 1 else [[v for p in parts for v in p]], budget
    )
    if graph.patrols == 1 or not ranked:
        parts = [members for members, _ in ranked]
    cap = max((cap for _, cap in ranked), default=Fraction(0))
    return Settled(graph, parts, within(graph, parts, budget), cap)


def lasting(graph: Graph, budget: Budget) -> list[list[int]]:
    spend_on_moves(graph.moves, 200, budget)
    return final_parts(graph)


def worthwhile(
    graph: Graph, parts: list[list[int]], budget: Budget
) -> list[tuple[list[int], Fraction]]:
    """Those in which patrols can get anything, each with the most that they can."""
    budget.spend(1_000 * sum(map(len, graph.sight)))
    return [(part, cap) for part, cap in best_first(graph, filter(None, parts)) if cap]


def standing_still(graph: Graph, budget: Budget) -> Fraction:
    """The most that a lone patrol can get by waiting for ever."""
    spend_on_moves(graph.moves, 200, budget)
    ranked = worthwhile(graph, [[vertex] for vertex in posts(graph)], budget)
    return max((cap for _, cap in ranked), default=Fraction(0))


def in_cases(graph: Graph, cases: Sequence[tuple[Sequence[int], Document]]) -> Document:
    """A certificate's levels and cases, given the vertices that each case is about."""
    components = strong_components([[end for end, _ in leaving] for leaving in graph.moves])
    if len(components) == 1:
        return {"cases": [case for _, case in cases]}
    level_of = {vertex: level for level, members in enumerate(components) for vertex in members}
    listed = [
        {"parts": sorted({level_of[v] for v in members}), **case} if graph.patrols == 1 else case
        for members, case in cases
    ]
    return {"levels": [level_of[vertex] for vertex in range(graph.size)], "cases": listed}


def within(graph: Graph, components: Sequence[Sequence[int]], budget: Budget) -> Graph:
    """The graph with only the moves inside these components, and the targets seen from them."""
    home = {vertex: number for number, members in enumerate(components) for vertex in members}
    moves = graph.moves
    if len(components) > 1 or len(home) < graph.size:
        spend_on_moves(moves, 150, budget)
        moves = tuple(
            tuple(move for move in leaving if home.get(move[0]) == home[v]) if v in home else ()
            for v, leaving in enumerate(moves)
        )
    sight = tuple(seen if v in home else () for v, seen in enumerate(graph.sight))
    seen = {target for row in sight for target, _ in row}
    inside = replace(graph, moves=moves, sight=sight, start=None, starts=())
    return with_targets(inside, seen.__contains__)


def with_targets(graph: Graph, kept: Callable[[int], object]) -> Graph:
    """The graph without its other targets, which only helps the patrols."""
    chosen = [bool(length and kept(u)) for u, length in enumerate(graph.attack)]
    if sum(chosen) == len(graph.targets):
        return graph
    sight = tuple(tuple(entry for entry in seen if chosen[entry[0]]) for seen in graph.sight)
    attack = tuple(length * keeps for length, keeps in zip(graph.attack, chosen, strict=True))
    loss = tuple(loss * keeps for loss, keeps in zip(graph.loss, chosen, strict=True))
    return replace(graph, attack=attack, loss=loss, sight=sight)
