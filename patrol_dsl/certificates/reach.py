"""Some target cannot be reached in time."""

from __future__ import annotations

import math
from fractions import Fraction

from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import entering, least_times, require_needed, watchers
from patrol_dsl.graphs.graph import Graph


def first_attack(graph: Graph) -> int:
    """The attacker has been free to begin by this time."""
    if graph.warmup and graph.attacks_at_nodes:
        return graph.warmup + max((t for row in graph.moves for _, t in row), default=1) - 1
    return graph.warmup


def check_start(graph: Graph, claim: Fraction, proof: Fields) -> None:
    """No patrol gets from its start to the target before the first attack there has ended."""
    target = proof.integer("target")
    require_needed(graph, claim, target)
    require(graph.origins, "the problem has no start")
    times = least_times(graph.moves, (move for v in graph.origins for move in graph.moves[v]))
    soonest = min((times.get(v, math.inf) for v in watchers(graph)[target]), default=math.inf)
    require(soonest > first_attack(graph) + graph.attack[target], "the target is reached in time")


def check_late(graph: Graph, claim: Fraction, case: Fields) -> None:
    """After a sighting of one target, the next of another, or of the same, comes too late."""
    seen, target, patrols = case.integer("after"), case.integer("target"), graph.patrols
    require_needed(graph, claim, seen)
    require_needed(graph, claim, target)
    require(patrols == 1 or seen == target, "another patrol may be near the target")
    require(patrols * (1 - claim) <= graph.loss[target], "the patrols can take turns")
    seers = watchers(graph)
    times = least_times(graph.moves, (move for v in seers[seen] for move in graph.moves[v]))
    soonest = min((times.get(v, math.inf) for v in seers[target]), default=math.inf)
    require(soonest > patrols * graph.attack[target], "the target is reached in time")


def check_apart(graph: Graph, claim: Fraction, case: Fields) -> None:
    """More targets than patrols each need one nearby, and no vertex is near two of them."""
    targets = case.integers("targets")
    require(len(set(targets)) == len(targets) > graph.patrols, "there are enough patrols")
    seers, backward = watchers(graph), entering(graph.moves)
    taken: set[int] = set()
    for target in targets:
        require_needed(graph, claim, target)
        first = ((v, 0) for v in seers[target])
        near = least_times(backward, first, below=graph.attack[target] + 1)
        require(taken.isdisjoint(near), "one patrol can be near two of the targets")
        taken.update(near)
