"""Moments for which the attacker can wait, since patrols that avoid them give up a target."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from patrol_dsl.analysis.bounds.distances import first_sightings, spend_on_moves, watchers
from patrol_dsl.analysis.bounds.result import Document
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.graph import Graph

# The longest crossings cost the patrol the most, and each one tried is a game to solve.
_CROSSINGS = 3
_MEASURING_SHARE = 0.3


@dataclass(frozen=True, slots=True)
class Moment:
    """A patrol then goes on by one of `opening`, as (end, steps left). Avoiding it costs `loss`.

    `fields` name it in a certificate.
    """

    opening: list[tuple[int, int]]
    loss: Fraction
    fields: Document


def sightings(graph: Graph, budget: Budget) -> Iterator[Moment]:
    """A patrol sees a target: heavy ones first, by turns the most remote and the most central.

    Targets that are equally remote are mostly symmetric, so one stands for all.
    """
    seers = watchers(graph, budget)
    openings = {u: sorted({move for v in seers[u] for move in graph.moves[v]}) for u in seers}
    remoteness = _remoteness(graph, openings, budget.part(_MEASURING_SHARE))
    distinct = {(graph.loss[u], remoteness[u]): u for u in remoteness}
    remote_first = [distinct[key] for key in sorted(distinct, reverse=True)]
    for loss, group in groupby(remote_first, graph.loss.__getitem__):
        targets = list(group)
        for i in range(len(targets)):
            target = targets[-(i // 2) - 1 if i % 2 else i // 2]
            yield Moment(openings[target], loss, {"after": target})


def _remoteness(
    graph: Graph, openings: dict[int, list[tuple[int, int]]], budget: Budget
) -> dict[int, int]:
    """The sum of the times to the others, for as many targets as the budget allows."""
    found: dict[int, int] = {}
    untried = set(openings)
    start = max(untried, key=graph.loss.__getitem__)
    with suppress(Exhausted):
        while untried:
            untried.remove(start)
            seen = first_sightings(graph, openings[start], budget)
            found[start] = sum(seen.values())
            start = max(untried, key=lambda u: seen.get(u, math.inf), default=start)
    return found


def crossings(graph: Graph, budget: Budget) -> list[Moment]:
    """A lone patrol has just begun a long move into a part that no short move enters."""
    if graph.patrols > 1 or graph.attacks_at_nodes:
        return []
    moments = []
    for part in _cut_off_parts(graph, budget)[::-1][:_CROSSINGS]:
        spend_on_moves(graph.moves, 60, budget)
        outside = [vertex for vertex in range(graph.size) if vertex not in part]
        opening = {(w, steps - 1) for v in outside for w, steps in graph.moves[v] if w in part}
        loss = min(_unseen_loss(graph, part), _unseen_loss(graph, outside))
        if loss:
            moments.append(Moment(sorted(opening), loss, {"entering": sorted(part)}))
    return moments


def _cut_off_parts(graph: Graph, budget: Budget) -> list[set[int]]:
    """The smaller side of each merger by a long move in Kruskal's algorithm, in order."""
    spend_on_moves(graph.moves, 700, budget)
    part_of = [{vertex} for vertex in range(graph.size)]
    parts = []
    for steps, v, w in sorted((n, v, w) for v, out in enumerate(graph.moves) for w, n in out):
        if part_of[v] is not part_of[w]:
            smaller, larger = sorted((part_of[v], part_of[w]), key=len)
            larger |= smaller
            for vertex in smaller:
                part_of[vertex] = larger
            if steps > 1:
                parts.append(smaller)
    return parts


def _unseen_loss(graph: Graph, vertices: Iterable[int]) -> Fraction:
    seen = {target for vertex in vertices for target, _ in graph.sight[vertex]}
    return max((graph.loss[u] for u in graph.targets if u not in seen), default=Fraction(0))
