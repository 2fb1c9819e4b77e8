"""An attacker who sees one move of a lone patrol, which must then often enough get to his target.

The slack of a walk is how much longer it takes to the next sighting than the quickest way would.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction

from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import entering, least_times, need_of, watchers
from patrol_dsl.graphs.graph import Graph

_Move = tuple[int, int, int]


def check_flows(graph: Graph, claim: Fraction, case: Fields) -> None:
    """The graph is one without waiting."""
    moves = [(v, w, steps) for v, row in enumerate(graph.moves) for w, steps in row]
    seers, backward, gains = watchers(graph), entering(graph.moves), [0] * len(moves)
    for row in case.objects("rows"):
        target, prices = row.integer("target"), row.integers("prices", len(moves))
        above, below = need_of(graph, claim, target).as_integer_ratio()
        distance = least_times(backward, ((v, 0) for v in seers[target]))
        for index, toll in _tolls(graph, moves, target, distance, prices, row):
            gains[index] += toll
        for index, price in enumerate(prices):
            gains[index] -= price * above // below
    potentials = case.integers("potentials", graph.size, signed=True)
    for (v, w, _), gain in zip(moves, gains, strict=True):
        require(potentials[w] + gain < potentials[v], "a move earns its share")


def _tolls(
    graph: Graph,
    moves: Sequence[_Move],
    target: int,
    distance: dict[int, int],
    prices: Sequence[int],
    row: Fields,
) -> Iterator[tuple[int, int]]:
    """For each move, so much that no way to a sighting in time has more prices than tolls."""
    slacks, credits = row.rows("slacks"), row.rows("credits")
    require(len(slacks) == graph.size, "the credits are those of another graph")
    require(list(map(len, slacks)) == list(map(len, credits)), "each slack needs one credit")
    require(all(sorted(set(each)) == each for each in slacks), "the slacks do not rise")
    ways = [(i, v, w, t) for i, (v, w, t) in enumerate(moves) if w in distance]
    unit = math.gcd(*(t + distance[w] - distance[v] for _, v, w, t in ways)) or 1
    for index, v, w, steps in ways:
        detour = steps + distance[w] - distance[v]
        head_start = steps if graph.attacks_at_nodes else 1
        most = (graph.attack[target] + head_start - distance[v]) // unit * unit
        most = most if distance[w] else min(most, detour)
        toll = 0
        for slack in {detour, most, *slacks[v], *(detour + left for left in slacks[w])}:
            if detour <= slack <= most:
                before = -_credit(slacks[v], credits[v], slack, -1)
                after = _credit(slacks[w], credits[w], slack - detour, 1) if distance[w] else 0
                toll = max(toll, prices[index] + before - after)
        yield index, toll


def _credit(slacks: Sequence[int], credits: Sequence[int], slack: int, sign: int) -> int:
    """⌊sign·credit⌋, which is linear between the slacks that are listed and level beyond them."""
    above = bisect_right(slacks, slack)
    if above in (0, len(slacks)):
        return sign * credits[max(above - 1, 0)] if slacks else 0
    low, high = slacks[above - 1], slacks[above]
    mixed = credits[above - 1] * (high - slack) + credits[above] * (slack - low)
    return sign * mixed // (high - low)
