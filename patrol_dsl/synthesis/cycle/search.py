"""The search for a closed walk that catches every attack, and so has value 1.

The question is PSPACE-complete, so None proves nothing: the effort is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import START, few_posts
from patrol_dsl.graphs.graph import Graph, duration
from patrol_dsl.graphs.network import Ways
from patrol_dsl.graphs.rounds import shorter_rounds
from patrol_dsl.synthesis.cycle.backtracking import backtrack
from patrol_dsl.synthesis.cycle.parameters import CYCLE
from patrol_dsl.synthesis.cycle.pinwheel import pinwheel
from patrol_dsl.synthesis.cycle.rounds import mended_walks, several_laps
from patrol_dsl.synthesis.cycle.site import Site, lateness


def find_cycle(graph: Graph, budget: Budget, seed: int = 0) -> list[int] | None:
    """The vertices of such a walk, from the graph's start if any. The last moves to the first."""
    # No number of uncertain looks makes a catch sure, and a target with no loss needs none.
    attack = tuple(
        length if loss else 0 for length, loss in zip(graph.attack, graph.loss, strict=True)
    )
    sure = tuple(tuple((u, p) for u, p in row if p == 1 and attack[u]) for row in graph.sight)
    graph = replace(graph, attack=attack, sight=sure)
    if not graph.targets or budget.expired or (graph.has_plain_sight and _is_overloaded(graph)):
        return None
    site = Site.of(graph)
    if site is None:
        return None
    try:
        with closing(_candidates(site, budget, seed)) as walks:
            for walk in walks:
                if walk and graph.start in (None, *walk) and lateness(site, walk) <= 1:
                    return site.from_start(walk)
    except KeyboardInterrupt:
        budget.cancelled.set()
    return None


def _candidates(site: Site, budget: Budget, seed: int) -> Generator[list[int], None, None]:
    """Closed walks that see all targets and are likely to do, from the cheapest method on."""
    patience = _patience(site)
    posts, attack = list(patience), list(patience.values())
    if len(posts) > 1 and _are_adjacent(site.graph, posts):
        with budget.stage("pinwheel") as part:
            if order := pinwheel(attack, part):
                yield [posts[i] for i in _without_repeats(order)]
        if not site.has_choice:
            return
    yield site.quick_round
    # With one attack length, no walk does better than the shortest round.
    is_alike = len(set(attack)) == 1
    if is_alike and not site.has_choice and lateness(site, site.quick_round) > CYCLE.hopeless_round:
        return
    ways = site.ways(budget) if len(site.views) > 1 else None
    if ways is None:
        return
    if is_alike or len(posts) > CYCLE.most_posts:
        yield from _from_rounds(site, ways, seed, budget)
        return

    places = [site.place_of[post] for post in posts]
    times = _steps_between(site.graph, ways, places)
    is_in_reach = all(
        there + back <= length
        for length, row, column in zip(attack, times, zip(*times, strict=True), strict=True)
        for there, back in zip(row, column, strict=True)
    )
    if is_in_reach or site.has_choice:
        yield from _from_rounds(site, ways, seed, budget.part(0.7))
    if is_in_reach:
        with budget.stage("backtracking", work=CYCLE.backtracking_work * budget.effort) as part:
            if order := backtrack(attack, times, part):
                yield ways.around([places[i] for i in _without_repeats(order)])


def _from_rounds(site: Site, ways: Ways, seed: int, budget: Budget) -> Iterator[list[int]]:
    lengths = {site.graph.attack[target] for target in site.graph.targets}
    with budget.stage("rounds") as part:
        first = site.quick_round
        for stops, walk in shorter_rounds(
            site.network, site.views, ways, first, min(lengths), seed, part
        ):
            order, walks = stops, [walk]
            yield walk
    with budget.stage("several laps") as part:
        for laps in several_laps(site, order):
            if not part.grants(2_000 * len(laps)):
                break
            walks.append(ways.around(laps))
            yield walks[-1]
    if site.has_choice or len(lengths) > 1:
        with budget.stage("mending", 0.9) as part:
            yield from mended_walks(site, ways, walks, seed, part)


def _steps_between(graph: Graph, ways: Ways, places: list[int]) -> list[list[int]]:
    """Exact for few places. The table's unit may be coarse, and a tight cycle has none to spare."""
    if len(places) > CYCLE.most_exact:
        table = ways.times[np.ix_(places, places)].tolist()
        return [[time * ways.unit for time in row] for row in table]
    return [
        [duration(graph, [int(ways.places[a]), *ways.between(a, b)]) for b in places]
        for a in places
    ]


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
