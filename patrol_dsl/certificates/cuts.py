"""No circulation of the patrols covers enough of the moments at which an attack can begin."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction

from patrol_dsl.certificates.chances import tangent
from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import entering, least_times, loss_of, watchers
from patrol_dsl.graphs.graph import Graph, Moves

Move = tuple[int, int]

_BITS = 1024


def added_steps(graph: Graph, lead: int) -> int:
    """How much longer an attack lasts if it counts from up to `lead` steps before an arrival."""
    shortest = min(steps for row in graph.moves for _, steps in row) if graph.patrols == 1 else 1
    return max(lead - shortest, 0)


def check_cuts(graph: Graph, claim: Fraction, case: Fields) -> None:
    require(claim >= least_claim(graph, case), "a move earns more than its share")


def least_claim(graph: Graph, case: Fields) -> Fraction:
    """The value at which the targets need just what the best move earns for each of its moments."""
    require("lead" in case or not graph.attacks_at_nodes, "attacks begin only at nodes")
    lead = case.integer("lead", 1) if "lead" in case else None
    added = added_steps(graph, lead) if lead else 0
    seers, backward = watchers(graph), entering(graph.moves)
    earned: dict[Move, int] = defaultdict(int)
    on_arrival = [0] * graph.size
    by_loss: dict[Fraction, int] = defaultdict(int)
    needed = 0
    for row in case.objects("rows"):
        target, price = row.integer("target"), row.integer("price", 1)
        by_loss[loss_of(graph, target)] += price
        length, chances = graph.attack[target] + added, seers[target]
        best = max(chances.values(), default=Fraction(1))
        once, slope = tangent(best, row.integer("sightings"), _BITS)
        for vertex, chance in chances.items():
            on_arrival[vertex] += math.ceil(price * slope * chance * length)
        weight = math.ceil(price * once)
        needed += price if "set" in row else price - weight
        if "set" in row:
            inside = set(row.integers("set"))
            require(max(inside, default=0) < graph.size, "a set holds an unknown vertex")
            require(inside >= chances.keys(), f"a set lacks a vertex that sees the target {target}")
            for move, moments in _covered(graph.moves, backward, inside, chances, length):
                earned[move] += weight * moments
    require(by_loss, "no target has a price")

    potentials = case.integers("potentials", graph.size, signed=True)
    most, per = 0, 1
    for v, leaving in enumerate(graph.moves):
        for w, steps in leaving:
            gain = graph.patrols * (earned.get((v, w), 0) + on_arrival[w])
            gain, moments = gain + potentials[w] - potentials[v], min(steps, lead or steps)
            if gain * per > most * moments:
                most, per = gain, moments
    return 1 - (needed - Fraction(most, per)) / sum(price / loss for loss, price in by_loss.items())


def _covered(
    moves: Moves, backward: Moves, inside: set[int], seers: Mapping[int, Fraction], length: int
) -> Iterator[tuple[Move, int]]:
    """What each move adds, at most, to the moments that have a sighting within `length` steps."""
    first = [(vertex, 0) for vertex in seers]
    early, late = length // 2, length - length // 2
    before = {v: early - time for v, time in least_times(backward, first, inside, early).items()}
    after = {v: late - time for v, time in least_times(moves, first, inside, late).items()}
    for v in inside:
        for w, steps in moves[v]:
            if w in inside:
                yield (v, w), min(steps, after.get(v, 0) + before.get(w, 0))
            else:
                yield (v, w), after.get(v, 0)
        for source, _ in backward[v] if v in before else ():
            if source not in inside:
                yield (source, v), before[v]
