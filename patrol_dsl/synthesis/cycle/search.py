"""The search for a closed walk that catches every attack, and so has value 1.

The question is PSPACE-complete, so None proves nothing: the effort is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import START, few_posts
from patrol_dsl.graphs.graph import Graph, duration
from patrol_dsl.graphs.network import Ways
from patrol_dsl.synthesis.cycle.backtracking import backtrack
from patrol_dsl.synthesis.cycle.pinwheel import pinwheel
from patrol_dsl.synthesis.cycle.rounds import Site, best_round, lateness

# Past this many posts, backtracking gets nowhere.
_MOST_POSTS = 1_000
_MOST_EXACT = 100
# These are in units of about 0.3 µs.
_PINWHEEL_WORK = 3_000_000
_BACKTRACKING_WORK = 4_000_000


def find_cycle(graph: Graph, budget: Budget, seed: int = 0) -> list[int] | None:
    """The vertices of such a walk, from the graph's start if any. The last moves to the first."""
    # No number of uncertain looks makes a catch sure.
    sure = tuple(tuple(look for look in row if look[1] == 1) for row in graph.sight)
    graph = replace(graph, sight=sure)
    if not graph.targets or budget.expired or (graph.has_plain_sight and _is_overloaded(graph)):
        return None
    site = Site.of(graph)
    if site is None:
        return None
    try:
        for walk in _candidates(site, budget, seed):
            if graph.start in (None, *walk) and lateness(site, walk) <= 1:
                return site.from_start(walk)
    except KeyboardInterrupt:
        budget.cancelled.set()
    return None


def _candidates(site: Site, budget: Budget, seed: int) -> Iterator[list[int]]:
    """Closed walks that see all targets and are likely to do, from the cheapest method on."""
    patience = _patience(site)
    posts, attack = list(patience), list(patience.values())
    if len(posts) > 1 and _are_adjacent(site.graph, posts):
        if order := pinwheel(attack, budget.apart(work=_PINWHEEL_WORK * budget.effort)):
            yield [posts[i] for i in _without_repeats(order)]
        if not site.has_choice:
            return
    yield site.quick_round
    if len(posts) > _MOST_POSTS or len(set(attack)) == 1:
        # With one attack length, no walk does better than the shortest round.
        yield best_round(site, budget, seed)
        return

    ways = site.ways(budget)
    if ways is None:
        return
    places = [site.place_of[post] for post in posts]
    times = _steps_between(site.graph, ways, places)
    is_in_reach = all(
        there + back <= length
        for length, row, column in zip(attack, times, zip(*times, strict=True), strict=True)
        for there, back in zip(row, column, strict=True)
    )
    if is_in_reach or site.has_choice:
        yield best_round(site, budget.apart(0.7), seed)
    if is_in_reach:
        for order in _orders(attack, times, budget):
            yield ways.around([places[i] for i in _without_repeats(order)])


def _steps_between(graph: Graph, ways: Ways, places: list[int]) -> list[list[int]]:
    """Exact for few places. The table's unit may be coarse, and a tight cycle has none to spare."""
    if len(places) > _MOST_EXACT:
        table = ways.times[np.ix_(places, places)].tolist()
        return [[time * ways.unit for time in row] for row in table]
    return [
        [duration(graph, [int(ways.places[a]), *ways.between(a, b)]) for b in places]
        for a in places
    ]


def _orders(attack: list[int], distance: list[list[int]], budget: Budget) -> Iterator[list[int]]:
    farthest, effort = max(map(max, distance)), budget.effort
    steps = [length // farthest for length in attack]
    if order := pinwheel(steps, budget.apart(0.3, work=_PINWHEEL_WORK * effort / 4)):
        yield order
    if order := backtrack(attack, distance, budget.apart(work=_BACKTRACKING_WORK * effort)):
        yield order


def _patience(site: Site) -> dict[int, int]:
    """Posts that see everything, each with the least attack length of the targets left to it."""
    attack = dict(enumerate(site.graph.attack))
    # As a target with all the time in the world, the start is worked into the walk.
    there_and_back = 2 * site.graph.size * int(site.network.takes.max()) * site.network.unit
    attack[START] = 64 * max(site.graph.attack) + there_and_back
    patience: dict[int, int] = {}
    for post in few_posts(site.views):
        patience[post] = min(attack.pop(u) for u in site.views[post] if u in attack)
    return patience


def _is_overloaded(graph: Graph) -> bool:
    """Whether arriving at each target often enough takes more than all of the time."""
    quickest = [math.inf] * graph.size
    alone = len(graph.targets) == 1
    for source, moves in enumerate(graph.moves):
        for end, takes in moves:
            if takes < quickest[end] and (end != source or alone):
                quickest[end] = takes
    if any(quickest[target] > graph.attack[target] for target in graph.targets):
        return True
    return math.fsum(quickest[target] / graph.attack[target] for target in graph.targets) > 1 + 1e-9


def _are_adjacent(graph: Graph, posts: list[int]) -> bool:
    others = set(posts)
    return all(
        sum(takes == 1 and end != post and end in others for end, takes in graph.moves[post])
        == len(posts) - 1
        for post in posts
    )


def _without_repeats(order: list[int]) -> list[int]:
    """Staying at a target helps no other, and leaving it sooner only shortens its next gap."""
    return [item for i, item in enumerate(order) if item != order[i - 1]] or order[:1]
