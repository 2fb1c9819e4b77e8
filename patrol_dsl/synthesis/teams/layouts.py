"""From a site to attempts of ruin and recreate, and from their layouts back to closed walks."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import nearest_first
from patrol_dsl.graphs.network import Floats, Integers, way_to
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.teams import ruin
from patrol_dsl.synthesis.teams.duties import (
    Attempt,
    Duties,
    Layout,
    annealed,
    neighbours,
)
from patrol_dsl.synthesis.teams.parameters import LOOPS
from patrol_dsl.synthesis.teams.routes import clock_of, shortest_period
from patrol_dsl.synthesis.teams.site import Site
from patrol_dsl.synthesis.teams.spacing import Loop
from patrol_dsl.synthesis.teams.tasks import each

# The table of ways is sent to a cluster with each attempt only up to so many entries.
_MOST_SENT = 1_000_000


class Layouts:
    """At most `sharing` patrols share a loop, since each one's round is evaluated in full."""

    def __init__(self, site: Site, options: Options) -> None:
        self.site, self.options = site, options
        self.sharing = max(2, LOOPS.most_stops // max(1, sum(map(len, site.rounds))))
        self._near: dict[bytes, Integers] = {}
        self._dice = np.random.default_rng(options.seed)

    def duties(self, looks: Floats, budget: Budget, bouncing: bool = False) -> Duties:
        targets = np.unique(self.site.posts.target[(looks > 0) & np.isfinite(looks)])
        if targets.tobytes() not in self._near:
            self._near[targets.tobytes()] = neighbours(self.site, targets, budget)
        return Duties.of(self.site, looks, self._near[targets.tobytes()], bouncing)

    def run(
        self, attempts: list[Attempt], budget: Budget
    ) -> closing[Generator[Layout, None, None]]:
        options = self.options
        if options.executor and attempts[0].duties.times.size > _MOST_SENT:
            options = replace(options, executor=None, jobs=min(options.jobs, len(attempts)))
        return closing(each(annealed, attempts, budget, options))

    def attempt(self, duties: Duties, layout: Layout, work: float, curve: float = 0.0) -> Attempt:
        """With a `curve` it divides the site evenly, and no patrols share a loop."""
        sharing = 1.0 if curve else float(self.sharing)
        rules = ruin.Rules(
            LOOPS.thrift, curve, 0.0, sharing, LOOPS.most_removed, LOOPS.regrouping, LOOPS.blink
        )
        return Attempt(duties, layout, rules, work, int(self._dice.integers(2**48)))

    def loops_of(self, duties: Duties, layout: Layout) -> list[Loop]:
        site, ways, loops = self.site, self.site.ways, []
        assert ways is not None
        component = site.network.component[ways.places]
        for loop, order in layout.orders.items():
            stays: list[list[int]] = []
            for post, place in layout.stops[order][:, [ruin.POST, ruin.PLACE]].tolist():
                if stays and stays[-1][0] == place:
                    stays[-1][1] = max(stays[-1][1], duties.stays[post])
                elif not stays or component[place] == component[stays[0][0]]:
                    stays.append([place, duties.stays[post]])
            walk: list[int] = []
            for (place, looks), (following, _) in pairwise([*stays, stays[0]]):
                vertex = int(ways.places[place])
                again = looks - 1 + (len(stays) == 1)
                walk += site.circuit(vertex) * again if again else []
                walk += [vertex, *ways.between(place, following)][:-1]
            patrols = int(layout.loops[loop, ruin.PATROLS])
            loops.append(
                Loop(shortest_period(walk), duties.targets[order], layout.load(loop), patrols)
            )
        return loops

    def first_layout(self, duties: Duties, shape: int, sharing: int | None = None) -> Layout:
        """The site's rounds in sections: as few as may be, one for each patrol, or in between.

        Every other shape keeps duties of unlike urgency apart.
        """
        site, patrols = self.site, self.site.graph.patrols
        assert site.ways is not None
        vertices, sharing = site.ways.places[duties.homes], sharing or self.sharing
        tour = np.concatenate(site.rounds)[::-1]
        position = np.zeros(site.graph.size, np.int64)
        position[tour] = np.arange(len(tour))[::-1]
        order = np.argsort(position[vertices], kind="stable")
        if shape:
            order = np.roll(order, self._dice.integers(len(order)))
        urgency = np.floor(np.log2(duties.rates) + self._dice.random()) * (shape % 2)
        keys = site.network.component[vertices] + 1j * urgency
        if len(np.unique(keys)) > patrols:
            keys = keys.real
        order = order[np.argsort(keys[order], kind="stable")]
        groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
        # More separate parts than patrols cannot all be served, and then share a loop.
        groups[patrols - 1 :] = filter(len, [np.concatenate([order[:0], *groups[patrols - 1 :]])])
        loads = duties.hops * duties.rates
        cuts: list[Integers] = []
        crews: list[int] = []
        allotment = allotted([loads[group].sum() for group in groups], patrols)
        for group, crew in zip(groups, allotment, strict=True):
            fewest = -(-crew // sharing)
            pieces = (fewest, fewest, crew, int(self._dice.integers(fewest, crew + 1)))[shape % 4]
            shares = np.cumsum(loads[group]) / loads[group].sum()
            cut = np.split(group, np.searchsorted(shares, np.arange(1, pieces) / pieces + 1e-9))
            cut = [section for section in cut if len(section)]
            cuts += cut
            crews += (min(count, sharing) for count in allotted([1.0] * len(cut), crew))
        return duties.laid_out(cuts, np.array(crews), patrols)


def allotted(loads: list[float], patrols: int) -> list[int]:
    """Patrols by the loads: one for each, the heaviest first, and then to the busiest."""
    counts, load = np.zeros(len(loads), np.int64), np.array(loads)
    counts[np.argsort(-load, kind="stable")[:patrols]] = 1
    for _ in range(patrols - len(loads) if loads else 0):
        counts[(load / counts).argmax()] += 1
    return [int(count) for count in counts]


def sections(site: Site, sharing: int) -> list[Loop]:
    """The site's rounds, cut into as few loops as leaves each at most so many patrols."""
    served = [np.flatnonzero(np.isin(site.homes, walk)) for walk in site.rounds]
    clocks = [clock_of(site, [*walk, walk[0]]) for walk in site.rounds]
    loads = [clock[-1] / site.attack[own].min() for clock, own in zip(clocks, served, strict=True)]
    crews, loops = allotted(loads, site.graph.patrols), []
    for walk, own, clock, load, crew in zip(site.rounds, served, clocks, loads, crews, strict=True):
        # Each target belongs to the stop at which the round first passes its home.
        stop_of = {vertex: stop for stop, vertex in reversed(list(enumerate(walk)))}
        stops = np.array([stop_of[home] for home in site.homes[own].tolist()])
        # Patrols beyond twice those needed may walk together, unless each is to have a part.
        apart = crew if sharing == 1 else min(crew, math.ceil(2 * load))
        count, end = -(-apart // sharing), stops.max() + 1
        section = (clock[stops] * count // clock[end]).astype(np.int64)
        for number in np.unique(section).tolist() if crew else ():
            targets, span = own[section == number], stops[section == number]
            closed = walk if count == 1 else _closed(site, walk[span.min() : span.max() + 1])
            needed = clock_of(site, [*closed, closed[0]])[-1] / site.attack[targets].min()
            loops.append(Loop(tuple(closed), targets, needed, crew // count))
    return loops


def _closed(site: Site, walk: list[int]) -> list[int]:
    """The walk and a quickest way back, up to the vertex before its first."""
    if walk[0] == walk[-1]:
        return walk[:-1] or site.circuit(walk[0])
    before = {}
    for _, vertex, last in nearest_first(site.graph.moves, [(0, walk[-1], -1)]):
        before[vertex] = last
        if vertex == walk[0]:
            break
    return walk + way_to(walk[0], before)[:-1]
