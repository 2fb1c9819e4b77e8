"""Bounds from targets that no patrol can get to in time. They cover the compiler's warnings."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from patrol_dsl.analysis.bounds.components import Settled, in_cases, settled, with_targets
from patrol_dsl.analysis.bounds.distances import (
    first_sightings,
    spend_on_moves,
    target_classes,
    travel_times,
    watchers,
)
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.reach import first_attack
from patrol_dsl.graphs.graph import Graph, nearest_first, reverse
from patrol_dsl.graphs.obstacles import Obstacles


def lateness_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    site = settled(graph, budget)
    yield Finding(
        site.cap,
        "a target that no patrol can keep coming back to",
        lambda _: {"kind": "unseen", **in_cases(graph, [])},
    )
    if graph.origins:
        yield from _from_the_start(graph, budget)
    if site.graph.targets:
        yield from _late(site, budget)
    if 1 < graph.patrols < len(site.graph.targets):
        yield from _too_few_patrols(site, budget)


def _from_the_start(graph: Graph, budget: Budget) -> Iterator[Finding]:
    seen = first_sightings(graph, (move for v in graph.origins for move in graph.moves[v]), budget)
    begun = first_attack(graph)
    if missed := [u for u in graph.targets if seen.get(u, math.inf) > begun + graph.attack[u]]:
        target = max(missed, key=graph.loss.__getitem__)
        reason = "a target that is too far from the start"
        yield Finding(1 - graph.loss[target], reason, lambda _: {"kind": "start", "target": target})


def _late(site: Settled, budget: Budget) -> Iterator[Finding]:
    """The patrol gives up one of two targets. Then the heavier ones are tried by themselves."""
    graph = site.graph
    while graph.targets:
        spend_on_moves(graph.moves, 1_000, budget)
        delays, _ = Obstacles(graph).delays()
        if not delays:
            return
        lost, seen, target = max(
            (min(graph.loss[delay.source], graph.loss[delay.target]), delay.source, delay.target)
            for delay in delays
        )
        case = {"after": seen, "target": target}
        yield _found(
            site, lost / graph.patrols, "a target that is out of reach in time", "late", case
        )
        graph = with_targets(graph, [loss > lost for loss in graph.loss].__getitem__)


def _too_few_patrols(site: Settled, budget: Budget) -> Iterator[Finding]:
    """Each target needs a patrol within reach at all times, and some can share none.

    Those are taken farthest first from one target, which finds the most on a tree.
    """
    graph = site.graph
    seers, backward = watchers(graph, budget), reverse(graph.moves, budget)
    orders = [_each_in_one_part(site)] if len(site.parts) > graph.patrols else []
    for targets in target_classes(graph):
        depth = travel_times(graph.moves, [(seers[targets[0]][0], 0)], budget)
        orders.append(sorted(targets, key=lambda u: -depth.get(seers[u][0], math.inf)))
    for order in orders:
        apart: list[int] = []
        # For each vertex, the time to it from the nearest one that serves a target of `apart`.
        onward: dict[int, int] = {}
        for u in order:
            if min(onward.get(vertex, math.inf) for vertex in seers[u]) <= graph.attack[u]:
                continue
            apart.append(u)
            if len(apart) > graph.patrols:
                lost = min(graph.loss[target] for target in apart)
                reason = "more targets far apart than patrols"
                yield _found(site, lost, reason, "apart", {"targets": apart})
                break
            near = []
            for time, vertex, _ in nearest_first(backward, ((0, v, v) for v in seers[u])):
                if time > graph.attack[u]:
                    break
                near.append((0, vertex, vertex))
            reached = [*near, *nearest_first(graph.moves, near, onward)]
            budget.spend(sum(700 + 120 * len(graph.moves[vertex]) for _, vertex, _ in reached))


def _each_in_one_part(site: Settled) -> list[int]:
    """The targets that only one part sees, the heaviest first."""
    graph = site.graph
    viewers = Counter(
        u for part in site.parts for u in {u for v in part for u, _ in graph.sight[v]}
    )
    return sorted((u for u in viewers if viewers[u] == 1), key=lambda u: -graph.loss[u])


def _found(site: Settled, lost: Fraction, reason: str, kind: str, case: Document) -> Finding:
    return Finding(1 - lost, reason, lambda _: site.proof(kind, case))
