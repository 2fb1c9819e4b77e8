"""The part of a graph where a patrol of any worth ends up, in the form that the bounds use."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.model.graph import Graph, Moves


@dataclass(frozen=True, slots=True)
class Arena:
    """A strongly connected graph at whose every vertex an attack may begin.

    `moves[v]` lists (end, steps taken). The targets are the vertices below `len(attack)`. The
    value of the original graph is at most `cap` and at most the value of the arena.
    """

    moves: Moves
    attack: tuple[int, ...]
    loss: tuple[Fraction, ...]
    cap: Fraction


def arena_of(graph: Graph) -> Arena:
    """The strongly connected component of a heaviest target, with no vertex if there is none.

    Every walk stays in one component in the end, and the attacker can wait until it does. In any
    other component he takes that target, so no patrol there beats one here.
    """
    targets = graph.targets
    if not targets or graph.patrols > 1 or not graph.has_plain_sight:
        return Arena((), (), (), Fraction(1))
    heaviest = max(targets, key=graph.loss.__getitem__)
    inside = _after(graph.moves, heaviest) & _after(reverse(graph.moves), heaviest)
    if graph.start is not None and heaviest not in _after(graph.moves, graph.start):
        inside = set()
    cap = 1 - max((graph.loss[u] for u in targets if u not in inside), default=Fraction(0))
    targets = [u for u in targets if u in inside]
    order = targets + sorted(inside.difference(targets))
    number = {vertex: index for index, vertex in enumerate(order)}
    moves = [[(number[w], steps) for w, steps in graph.moves[v] if w in inside] for v in order]
    attack = tuple(graph.attack[u] for u in targets)
    return Arena(moves, attack, tuple(graph.loss[u] for u in targets), cap)


def with_departures(arena: Arena) -> Arena:
    """Adds the first unnamed node of each long move.

    The later ones tell the attacker no more and give the patrol a later deadline.
    """
    moves = [list(leaving) for leaving in arena.moves]
    for vertex, leaving in enumerate(arena.moves):
        for slot, (end, steps) in enumerate(leaving):
            if steps > 1:
                moves[vertex][slot] = (len(moves), 1)
                moves.append([(end, steps - 1)])
    return Arena(moves, arena.attack, arena.loss, arena.cap)


def reverse(moves: Moves) -> Moves:
    """For each vertex, the (source, steps taken) of the moves that end there, by source."""
    entering: list[list[tuple[int, int]]] = [[] for _ in moves]
    for source, leaving in enumerate(moves):
        for end, steps in leaving:
            entering[end].append((source, steps))
    return entering


def _after(moves: Moves, vertex: int) -> set[int]:
    """The vertices that one or more moves lead to."""
    seen: set[int] = set()
    pending = [vertex]
    while pending:
        fresh = {end for end, _ in moves[pending.pop()]} - seen
        seen |= fresh
        pending += fresh
    return seen
