"""Closed walks that are made from a short round."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.cover import START
from patrol_dsl.graphs.network import LONGEST_TIME, Ways
from patrol_dsl.synthesis.cycle.parameters import CYCLE
from patrol_dsl.synthesis.cycle.site import Site, lateness


def several_laps(site: Site, order: Sequence[int]) -> Iterator[list[int]]:
    """Orders in which each lap has all urgent stops, and a stretch of those that can wait."""
    attack, views = site.graph.attack, list(site.views.values())
    patience = [
        min((attack[u] for u in views[place] if u != START), default=max(attack)) for place in order
    ]
    least, tried = min(patience), set()
    for laps in CYCLE.laps:
        divisors = [every for every in range(1, laps + 1) if laps % every == 0]
        # Rounding up too is worth a try, as a stop that is left out shortens the laps for all.
        for slack in (0, least // 2):
            periods = [max(e for e in divisors if e * least <= d + slack) for d in patience]
            if max(periods) == 1 or tuple(periods) in tried or laps * len(order) > CYCLE.most_stops:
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


def mended_walks(
    site: Site, ways: Ways, walks: list[list[int]], seed: int, budget: Budget
) -> Iterator[list[int]]:
    """Those of the walks that are not far too late, annealed in turn with ever more work."""
    orders = [
        [site.place_of[vertex] for vertex in walk if vertex in site.views]
        for late, walk in sorted((lateness(site, walk), walk) for walk in walks if walk)
        if late <= CYCLE.mendable and len(walk) <= CYCLE.most_mended
    ][: CYCLE.mended_walks]
    if not orders or budget.expired:
        return
    from patrol_dsl.synthesis.cycle.mending import Deadlines, mended

    attack = {u: site.graph.attack[u] // ways.unit for u in site.graph.targets}
    if site.graph.start is not None:
        attack[START] = LONGEST_TIME
    deadlines = Deadlines.of(ways.times, list(site.views.values()), attack)
    usual = min(CYCLE.mending_work, CYCLE.mending_work_per_pair * len(attack) ** 2)
    whole = budget.part(work=budget.effort * usual)
    for turn, order in enumerate(cycle(orders)):
        part = whole.part(work=whole.limit / 64 * 1.5 ** (turn // len(orders)))
        yield ways.around(mended(deadlines, order, seed + turn, part))
        if not whole.grants(20_000 * len(order)):
            return
