"""Patrols spaced along one round."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, shortest_walks
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.team import Body, team
from patrol_dsl.synthesis.cycle.rounds import shortest_round
from patrol_dsl.synthesis.planner import along
from patrol_dsl.synthesis.plans import Plan

# Each patrol's round is written out.
_MOST_STATES = 200_000


def spaced(graph: Graph, budget: Budget, seed: int) -> Plan[Body] | None:
    # Evenly spaced, k patrols make a round as good as one patrol with k times as long to arrive.
    patient = tuple(attack * graph.patrols for attack in graph.attack)
    walk = shortest_round(replace(graph, attack=patient, patrols=1), budget, seed)
    if walk is None or len(walk) * graph.patrols > _MOST_STATES:
        return None
    moves = (dict(graph.moves[a])[b] for a, b in pairwise([*walk, walk[0]]))
    *times, length = accumulate(moves, initial=0)
    ways = {} if graph.start is None else shortest_walks(graph.moves, [(0, graph.start, -1)])
    # How far ahead on the round a patrol is that joins it here, coming from the start if any.
    joining: dict[int, int] = {}
    for i, (vertex, time) in enumerate(zip(walk, times, strict=True)):
        joining.setdefault((time - (ways[vertex][0] if ways else 0)) % length, i)
    leads = spread(sorted(joining), length, graph.patrols)
    members = [_joined(walk, joining[lead], ways) for lead in leads]
    comment = "Patrols spaced along one round."
    return Plan("spaced", comment, team(members), _estimate(graph, walk, times, length, leads))


def spread(points: Sequence[int], length: int, count: int) -> list[int]:
    """So many of these points on a circle, with the least greatest gap. Some may repeat."""
    twice = [*points, *(point + length for point in points)]

    def within(gap: int) -> list[int] | None:
        # Some chosen point lies within one gap of the first, and from there greed is best.
        for first in range(bisect_right(points, points[0] + gap)):
            chosen = [points[first]]
            while len(chosen) < count and chosen[-1] + gap < chosen[0] + length:
                chosen.append(twice[bisect_right(twice, chosen[-1] + gap) - 1])
            if chosen[-1] + gap >= chosen[0] + length:
                return [chosen[i % len(chosen)] % length for i in range(count)]
        return None

    too_small, enough = 0, length
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        too_small, enough = (too_small, middle) if within(middle) else (middle, enough)
    return within(enough) or []


def _joined(walk: Sequence[int], at: int, ways: dict[int, tuple[int, int]]) -> Automaton:
    lead_in, vertex = [], walk[at]
    while ways and (vertex := ways[vertex][1]) >= 0:
        lead_in.append(vertex)
    return along([*lead_in[::-1], *walk[at:], *walk[:at]], back_to=len(lead_in))


def _estimate(
    graph: Graph, walk: Sequence[int], times: Sequence[int], length: int, leads: Sequence[int]
) -> float:
    """At least the value: 1, less the loss of any target that goes unseen for too long."""
    seen: dict[int, list[int]] = {target: [] for target in graph.targets}
    for vertex, time in zip(walk, times, strict=True):
        for target, _ in graph.sight[vertex]:
            seen[target] += ((time - lead) % length for lead in leads)
    longest_move = max(b - a for a, b in pairwise([*times, length]))
    slack = longest_move if graph.attacks_at_nodes else 0
    lost = [
        graph.loss[target]
        for target, at in seen.items()
        if not at
        or max(b - a for a, b in pairwise([*sorted(at), min(at) + length]))
        > graph.attack[target] + slack
    ]
    return 1 - float(max(lost, default=0))
