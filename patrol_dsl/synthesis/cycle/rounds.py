"""Short closed walks from which every target is seen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import cycle

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import (
    START,
    Views,
    best_views,
    few_posts,
    has_choice,
    longest_gaps,
)
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import LONGEST_TIME, Network, Ways
from patrol_dsl.graphs.rounds import shorter_rounds
from patrol_dsl.graphs.sweep import swept

_LAPS = (2, 3, 4, 6, 8, 12)
_MOST_STOPS = 20_000
# Walks that are later or longer than this are not worth annealing.
_MENDABLE = 2.5
_MOST_MENDED = 2_000
_MENDED_WALKS = 5
# In looks of about 5 ns.
_LOOKS_PER_PAIR = 1_000_000
_MOST_LOOKS = 400_000_000
# Loading the compiled search takes about this long.
_LEAST_SECONDS = 0.3


def shortest_round(graph: Graph, budget: Budget, seed: int = 0) -> list[int] | None:
    """The best closed walk found that sees every target, from the graph's start if it has one.

    The last vertex moves to the first. Best is the least `lateness`, and the search ends once that
    is 1. With mixed attack lengths, urgent targets may be passed several times. None means that no
    such walk exists.
    """
    site = Site.of(graph)
    return None if site is None else best_round(site, budget, seed)


def best_round(site: Site, budget: Budget, seed: int) -> list[int]:
    best = site.quick_round
    least = lateness(site, best)
    try:
        for walk in _candidates(site, budget, seed) if least > 1 else ():
            if (late := lateness(site, walk)) < least:
                best, least = walk, late
            if least <= 1:
                break
    except KeyboardInterrupt:
        budget.cancelled.set()
    return site.from_start(best)


@dataclass(eq=False)
class Site:
    """The strongly connected part of a graph from which all targets are seen, and its posts."""

    graph: Graph
    network: Network
    views: Views
    _ways: Ways | None = None

    @classmethod
    def of(cls, graph: Graph) -> Site | None:
        network, targets = Network.of(graph), graph.targets
        for inside in network.components():
            if graph.start is not None and not inside[graph.start]:
                continue
            views, seen = best_views(graph, np.flatnonzero(inside).tolist(), targets)
            if graph.start is not None:
                views[graph.start] = views.get(graph.start, frozenset()) | {START}
            if views and len(seen) == len(targets):
                return cls(graph, network.within(inside).thinned(min(views)), views)
        return None

    @cached_property
    def quick_round(self) -> list[int]:
        posts = few_posts(self.views)
        return swept(self.network, posts, posts[0])

    @cached_property
    def place_of(self) -> dict[int, int]:
        return {post: place for place, post in enumerate(self.views)}

    @cached_property
    def has_choice(self) -> bool:
        return has_choice(self.views)

    def ways(self, budget: Budget) -> Ways | None:
        """Between the posts, if there is time to find them."""
        if self._ways is None and not budget.expired and budget.seconds_left > _LEAST_SECONDS:
            self._ways = Ways.among(self.network, np.array(list(self.views)), budget.apart(0.8))
        return self._ways

    def from_start(self, walk: list[int]) -> list[int]:
        first = 0 if self.graph.start is None else walk.index(self.graph.start)
        return walk[first:] + walk[:first]


def lateness(site: Site, walk: Sequence[int]) -> Fraction:
    """The longest time for which a target goes unseen, over its attack length."""
    longest = longest_gaps(site.graph, site.views, walk)
    gaps = {(longest[target], site.graph.attack[target]) for target in site.graph.targets}
    return max((Fraction(*gap) for gap in gaps), default=Fraction(0))


def _candidates(site: Site, budget: Budget, seed: int) -> Iterator[list[int]]:
    ways = site.ways(budget) if len(site.views) > 1 else None
    if ways is None:
        return
    aim = min(site.graph.attack[target] for target in site.graph.targets)
    rounds = list(
        shorter_rounds(site.network, site.views, ways, site.quick_round, aim, seed, budget)
    )
    yield from (walk for _, walk in rounds)
    order = rounds[-1][0]
    walks = [ways.around(order)]
    for laps in _several_laps(site, order):
        if budget.expired:
            return
        walks.append(ways.around(laps))
        yield walks[-1]
    if site.has_choice or len({site.graph.attack[target] for target in site.graph.targets}) > 1:
        yield from _mended(site, ways, walks, budget, seed)


def _mended(
    site: Site, ways: Ways, walks: list[list[int]], budget: Budget, seed: int
) -> Iterator[list[int]]:
    """Those of the walks that are not far too late, annealed in turn with ever more work."""
    from patrol_dsl.synthesis.cycle.mending import Duties, mended

    orders = [
        [site.place_of[vertex] for vertex in walk if vertex in site.views]
        for late, walk in sorted((lateness(site, walk), walk) for walk in walks if walk)
        if late <= _MENDABLE and len(walk) <= _MOST_MENDED
    ][:_MENDED_WALKS]
    if not orders:
        return
    attack = {u: site.graph.attack[u] // ways.unit for u in site.graph.targets}
    if site.graph.start is not None:
        attack[START] = LONGEST_TIME
    duties = Duties.of(ways.times, list(site.views.values()), attack)
    whole = budget.apart(
        0.9, work=budget.effort * min(_MOST_LOOKS, _LOOKS_PER_PAIR * len(attack) ** 2)
    )
    for turn, order in enumerate(cycle(orders)):
        work = min(whole.limit - whole.spent, whole.limit / 64 * 1.5 ** (turn // len(orders)))
        yield ways.around(mended(duties, order, seed + turn, whole.apart(work=work)))
        if not whole.grants(work + 1):
            return


def _several_laps(site: Site, order: Sequence[int]) -> Iterator[list[int]]:
    """Orders in which each lap has all urgent stops, and a stretch of those that can wait."""
    attack, views = site.graph.attack, list(site.views.values())
    patience = [
        min((attack[u] for u in views[place] if u != START), default=max(attack)) for place in order
    ]
    least, tried = min(patience), set()
    for laps in _LAPS:
        divisors = [every for every in range(1, laps + 1) if laps % every == 0]
        # Rounding up too is worth a try, as a stop that is left out shortens the laps for all.
        for slack in (0, least // 2):
            periods = [max(e for e in divisors if e * least <= d + slack) for d in patience]
            if max(periods) == 1 or tuple(periods) in tried or laps * len(order) > _MOST_STOPS:
                continue
            tried.add(tuple(periods))
            sizes, passed = Counter(periods), Counter[int]()
            turns = []
            for every in periods:
                turns.append(passed[every] * every // sizes[every])
                passed[every] += 1
            yield [
                place
                for lap in range(laps)
                for place, every, turn in zip(order, periods, turns, strict=True)
                if lap % every == turn
            ]
