"""Games for one patrol that are no harder than the one that they are made from.

Their vertices are new, and the targets keep their numbers unless it is said otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.certificates.reading import require
from patrol_dsl.certificates.ways import entering, least_times, reachable, watchers
from patrol_dsl.graphs.graph import Graph

MOST_PATROLS, MOST_FORMATIONS, MOST_MOVES = 24, 5_000, 200_000

Formation = tuple[tuple[int, int], ...]
"""For each patrol, its next vertex and the steps until it is there, sorted."""

Gate = tuple[int, Sequence[Sequence[int]]]
"""The place of a target, and moves as (source, end, steps left when the attacker looks)."""


def team_game(graph: Graph, budget: Budget) -> Graph:
    """A team as one patrol, whose move lasts until the next member arrives. A start is vertex 0."""
    patrols = graph.patrols
    if patrols == 1:
        return graph
    if patrols > MOST_PATROLS or math.comb(graph.size + patrols - 1, patrols) > MOST_FORMATIONS:
        raise TooLarge
    starts = graph.starts if graph.start is None else (graph.start,) * patrols
    has_start = len(starts) == patrols
    nodes = combinations_with_replacement(range(graph.size), patrols)
    formations = [tuple((v, 0) for v in at) for at in ([sorted(starts)] if has_start else nodes)]
    numbers = {formation: number for number, formation in enumerate(formations)}
    moves, room = [], MOST_MOVES
    for formation in formations:
        following = _following(graph, formation, budget)
        for after in sorted(following.keys() - numbers.keys()):
            numbers[after] = len(formations)
            formations.append(after)
        room -= len(following)
        if room < 0 or len(formations) > MOST_FORMATIONS:
            raise TooLarge
        moves.append(tuple(sorted((numbers[after], steps) for after, steps in following.items())))
    sight = tuple(_sight(graph, formation, budget) for formation in formations)
    start = 0 if has_start else None
    return replace(graph, moves=tuple(moves), sight=sight, patrols=1, start=start, starts=())


def _following(graph: Graph, formation: Formation, budget: Budget) -> dict[Formation, int]:
    """The formations at the next arrival, each with the least time in which it can come about."""
    under_way: set[Formation] = {()}
    for vertex, left in formation:
        choices = [(vertex, left)] if left else graph.moves[vertex]
        budget.spend(1_000 * len(under_way) * len(choices))
        if len(under_way) > MOST_MOVES:
            raise TooLarge
        under_way = {tuple(sorted((*others, move))) for others in under_way for move in choices}
    following: dict[Formation, int] = {}
    for chosen in under_way:
        steps = min(left for _, left in chosen)
        after = tuple((end, left - steps) for end, left in chosen)
        following[after] = min(steps, following.get(after, steps))
    return following


def _sight(graph: Graph, formation: Formation, budget: Budget) -> tuple[tuple[int, Fraction], ...]:
    seen = [entry for vertex, left in formation if not left for entry in graph.sight[vertex]]
    budget.spend(2_000 * len(seen))
    missed: dict[int, Fraction] = {}
    for target, chance in seen:
        missed[target] = missed.get(target, 1) * (1 - chance)
    return tuple(sorted((target, 1 - miss) for target, miss in missed.items()))


def posts(graph: Graph) -> list[int]:
    """The vertices at which a patrol can wait."""
    return [v for v in sorted(reachable(graph)) if v in dict(graph.moves[v])]


def without_waiting(graph: Graph) -> Graph:
    """For a lone patrol that does not wait for ever, waiting brings no first sighting sooner."""
    require(graph.patrols == 1, "a team may wait by turns")
    moves = (tuple(move for move in row if move[0] != v) for v, row in enumerate(graph.moves))
    return replace(graph, moves=tuple(moves))


def with_departures(graph: Graph) -> Graph:
    """Attacks begin only at vertices here, so each long move gets one after its first step."""
    if graph.attacks_at_nodes:
        return graph
    moves = [list(leaving) for leaving in graph.moves]
    for vertex, leaving in enumerate(graph.moves):
        for slot, (end, steps) in enumerate(leaving):
            if steps > 1:
                moves[vertex][slot] = (len(moves), 1)
                moves.append([(end, steps - 1)])
    sight = graph.sight + ((),) * (len(moves) - graph.size)
    listed = tuple(tuple(sorted(leaving)) for leaving in moves)
    return replace(graph, moves=listed, sight=sight, attacks_at_nodes=True)


def gate_game(graph: Graph, targets: Sequence[int], gates: Sequence[Gate]) -> Graph:
    """The attacker looks as the patrol comes to one of the targets, and as it then passes a gate.

    The looks are the vertices: first the targets, which are numbered anew, and then the gates. A
    move takes the least time that any walk needs. Every sighting is taken for a catch.
    """
    seers, places = watchers(graph), {u: place for place, u in enumerate(targets)}
    require(graph.patrols == 1 and len(places) == len(targets) > 1, "gates need two targets")
    require(all(list(seers[u]) == [u] for u in targets), "a target is seen from elsewhere")
    passable = [() if v in places else leaving for v, leaving in enumerate(graph.moves)]
    moves: list[dict[int, int]] = [{} for _ in range(len(targets) + len(gates))]
    for u, place in places.items():
        own = {len(targets) + i: gate for i, (owner, gate) in enumerate(gates) if owner == place}
        closed = {(v, w) for gate in own.values() for v, w, _ in gate}
        leaving = [*passable[:u], graph.moves[u], *passable[u + 1 :]]
        before = [
            [move for move in row if (v, move[0]) not in closed] for v, row in enumerate(leaving)
        ]
        times = least_times(before, [(u, 0)])
        moves[place] = {places[w]: times[w] for w in targets if w in times and w != u}
        for look, gate in own.items():
            looks = []
            for v, w, left in gate:
                steps = dict(leaving[v]).get(w, 0) if v in times else 0
                require(
                    left < (min(steps, 1) if graph.attacks_at_nodes else steps), "a gate is amiss"
                )
                looks.append(times[v] + steps - left)
            require(looks, "a gate has no move")
            moves[place][look] = min(looks)
            onward = least_times(passable, [(w, left) for _, w, left in gate])
            moves[look] = {places[w]: onward[w] for w in targets if w in onward}
    require(all(all(row.values()) for row in moves), "a gate is at a target")

    # The attacker knows that the patrol comes to a target once the last move there has begun.
    leads, backward = [0] * len(moves), entering(graph.moves)
    for u, place in () if graph.attacks_at_nodes else places.items():
        last = [steps for source, steps in backward[u] if source != u]
        leads[place] = min([graph.attack[u], *last, *(m[place] for m in moves if place in m)]) - 1
    return Graph(
        tuple(
            tuple((end, steps + leads[v] - leads[end]) for end, steps in sorted(row.items()))
            for v, row in enumerate(moves)
        ),
        (*(graph.attack[u] - leads[place] for u, place in places.items()), *[0] * len(gates)),
        (*(graph.loss[u] for u in targets), *[Fraction(0)] * len(gates)),
        attacks_at_nodes=True,
    )
