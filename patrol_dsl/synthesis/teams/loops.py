"""The search for closed walks with patrols spaced along them, for ever higher values.

A value leaves each target a risk. One whose loss is within that needs no visit, and any other needs
some number of looks within each attack. So each value is a set of duties, and the values are
bisected, in passes of growing work.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import duration, nearest_first
from patrol_dsl.graphs.network import Floats, Integers, way_to
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.teams import ruin
from patrol_dsl.synthesis.teams.duties import (
    Attempt,
    Duties,
    Layout,
    annealed,
    looks_for,
    neighbours,
)
from patrol_dsl.synthesis.teams.parameters import LOOPS
from patrol_dsl.synthesis.teams.routes import clock_of, shortest_period
from patrol_dsl.synthesis.teams.site import SURE, Site
from patrol_dsl.synthesis.teams.spacing import Loop, Rota, staffed
from patrol_dsl.synthesis.teams.tasks import each

# The table of ways is sent to a cluster with each attempt only up to so many entries.
_MOST_SENT = 1_000_000
_LEAST_RISK = 1e-15


@dataclass
class _Level:
    """The attempts so far at one set of duties. `excess` is the least, for each patrol."""

    passes: int = 0
    excess: float = math.inf
    layout: Layout | None = None

    @property
    def is_open(self) -> bool:
        return self.passes == 0 or self.excess < LOOPS.hopeless / 2 ** (self.passes - 1)


class LoopSearch:
    """`risk` is the least that a team so far leaves, be it one of these or not."""

    def __init__(self, site: Site, options: Options) -> None:
        self.site, self.options = site, options
        self.risk = float(site.loss.max(initial=0.0))
        self.sharing = max(1, LOOPS.most_stops // max(1, sum(map(len, site.rounds))))
        self.has_run = False
        self._levels: dict[bytes, _Level] = {}
        self._near: dict[bytes, Integers] = {}
        self._dice = np.random.default_rng(options.seed)

    def at_once(self, budget: Budget) -> Rota:
        """Patrols spaced along the site's rounds, with no search."""
        loops = sections(self.site, self.sharing)
        # Other spacings are worth a try only where they may catch all.
        is_hopeless = any(loop.load > loop.patrols for loop in loops)
        rota = staffed(self.site, loops, math.inf if is_hopeless else 0.0, budget)
        self.risk = min(self.risk, rota.risk)
        return rota

    def search(self, budget: Budget, enough: float, bound: float) -> Iterator[Rota]:
        """Ever better teams, until one has the value `enough`. None can pass `bound`."""
        if not self.site.find_ways(budget):
            return
        goal = max(0.0, 1 - enough)
        hopeless = None
        # On a small site a few passes find all that there is to find.
        for passes in range(1, 3 + len(self.site.targets).bit_length() // 2):
            failed = hopeless
            while failed is None or not self._is_next(failed):
                if self.risk <= goal * (1 + 1e-12) or budget.expired:
                    return
                risk = goal if failed is None else self._between(failed)
                looks = looks_for(self.site, risk)
                level = self._level(looks, risk, bound)
                if level and level.is_open and level.passes < passes:
                    yield from self._attempts(level, looks, risk, budget)
                if self.risk > risk * (1 + 1e-9):
                    failed = risk
                    hopeless = hopeless if level and level.is_open else risk

    def _is_next(self, risk: float) -> bool:
        """Whether no value that matters lies between this risk's and the best so far."""
        if self.risk - risk <= LOOPS.precision * min(self.risk, 1 - risk) + _LEAST_RISK:
            return True
        return np.array_equal(*(looks_for(self.site, r) for r in (risk, self.risk * (1 - 1e-7))))

    def _between(self, failed: float) -> float:
        """A risk halfway to the one that failed: by logarithms, but in strides that double."""
        heaviest = float(self.site.loss.max())
        stride = self.risk * min(self.risk / heaviest, 0.25)
        return min(max(math.sqrt(failed * self.risk), stride), self.risk * (1 - 1e-7))

    def _level(self, looks: Floats, risk: float, bound: float) -> _Level | None:
        """None if these looks are out of reach, or would give more than the bound allows."""
        site, posts = self.site, self.site.posts
        fewest = np.full(len(site.targets), np.inf)
        np.minimum.at(fewest, posts.target, looks)
        is_needed = site.loss > risk * (1 + 1e-12)
        if np.isinf(fewest[is_needed]).any() or 0 < risk < _LEAST_RISK:
            return None
        left = np.where(is_needed, 0.0, site.loss)
        unsure = np.isfinite(looks) & (posts.log_miss > SURE)
        risks = site.loss[posts.target[unsure]] * np.exp(looks[unsure] * posts.log_miss[unsure])
        if 1 - max(left.max(), risks.max(initial=0.0)) > bound + 1e-9:
            return None
        return self._levels.setdefault(looks.tobytes(), _Level())

    def duties(self, looks: Floats, budget: Budget, bouncing: bool = False) -> Duties:
        targets = np.unique(self.site.posts.target[(looks > 0) & np.isfinite(looks)])
        if targets.tobytes() not in self._near:
            self._near[targets.tobytes()] = neighbours(self.site, targets, budget)
        return Duties.of(self.site, looks, self._near[targets.tobytes()], bouncing)

    def run(self, attempts: list[Attempt], budget: Budget) -> closing[Iterator[Layout]]:
        options = self.options
        if options.executor and attempts[0].duties.times.size > _MOST_SENT:
            options = replace(options, executor=None, jobs=min(options.jobs, len(attempts)))
        self.has_run = True
        return closing(each(annealed, attempts, budget, options))

    def attempt(self, duties: Duties, layout: Layout, work: float, **rules: float) -> Attempt:
        usual = ruin.Rules(
            LOOPS.thrift,
            0.0,
            0.0,
            float(self.sharing),
            LOOPS.most_removed,
            LOOPS.regrouping,
            LOOPS.blink,
        )
        seed = int(self._dice.integers(2**48))
        return Attempt(duties, layout, usual._replace(**rules), work, seed)

    def _attempts(
        self, level: _Level, looks: Floats, risk: float, budget: Budget
    ) -> Iterator[Rota]:
        site, duties = self.site, self.duties(looks, budget)
        kinds = [duties]
        if (duties.posts[:, ruin.LAP_SHARE] < 1).any():
            kinds.append(self.duties(looks, budget, bouncing=True))
        work = LOOPS.least_work + LOOPS.work_per_duty * len(duties.targets)
        work *= LOOPS.growth**level.passes
        attempts = []
        for turn in range(LOOPS.attempts):
            duties = kinds[(turn + turn // 2 + level.passes) % len(kinds)]
            attempts.append(self.attempt(duties, self.first_layout(duties, turn), work))
        if level.layout is not None and len(kinds) == 1:
            attempts[0] = replace(attempts[0], layout=level.layout, heat=0.5)
        level.passes += 1
        with self.run(attempts, budget) as layouts:
            for attempt, layout in zip(attempts, layouts, strict=True):
                if layout.excess / site.graph.patrols < level.excess:
                    level.excess, level.layout = layout.excess / site.graph.patrols, layout
                yield from self._spaced(attempt, layout, risk, budget)
                is_far = level.excess > 3 * LOOPS.hopeless and attempt is attempts[1]
                if self.risk <= risk * (1 + 1e-9) or budget.expired or is_far:
                    return

    def _spaced(
        self, attempt: Attempt, layout: Layout, risk: float, budget: Budget
    ) -> Iterator[Rota]:
        """Long moves and starts can keep patrols from an even spacing, which a margin allows for."""
        margin = float(np.median(attempt.duties.hops)) / 4
        # A stop is often passed on the way to another too, which the plan does not count on.
        if layout.excess > LOOPS.near_miss * self.site.graph.patrols:
            return
        for _ in range(LOOPS.margins):
            rota = staffed(self.site, self.loops_of(attempt.duties, layout), risk, budget)
            if rota.risk < self.risk * (1 - 1e-12):
                self.risk = rota.risk
                yield rota
            if rota.risk <= risk * (1 + 1e-9) or layout.excess > 0 or budget.expired:
                return
            rules, margin = attempt.rules._replace(margin=margin), margin * 2.5
            layout = annealed(replace(attempt, layout=layout, rules=rules), budget)
            if layout.excess > 0:
                return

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
        sections, crews = [], []
        for group, crew in zip(
            groups, allotted([loads[g].sum() for g in groups], patrols), strict=True
        ):
            fewest = -(-crew // sharing)
            pieces = (fewest, fewest, crew, int(self._dice.integers(fewest, crew + 1)))[shape % 4]
            shares = np.cumsum(loads[group]) / loads[group].sum()
            cut = np.split(group, np.searchsorted(shares, np.arange(1, pieces) / pieces + 1e-9))
            cut = [section for section in cut if len(section)]
            sections += cut
            crews += (min(each, sharing) for each in allotted([1.0] * len(cut), crew))
        return duties.laid_out(sections, np.array(crews), patrols)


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
    for walk, own, clock, crew in zip(site.rounds, served, clocks, crews, strict=True):
        # Each target belongs to the stop at which the round first passes its home.
        stop_of = {vertex: stop for stop, vertex in reversed(list(enumerate(walk)))}
        stops = np.array([stop_of[home] for home in site.homes[own].tolist()])
        count, end = -(-crew // sharing), stops.max() + 1
        section = (clock[stops] * count // clock[end]).astype(np.int64)
        for number in np.unique(section).tolist() if crew else ():
            targets, span = own[section == number], stops[section == number]
            closed = walk if count == 1 else _closed(site, walk[span.min() : span.max() + 1])
            length = duration(site.graph, [*closed, closed[0]])
            load = length / site.attack[targets].min()
            loops.append(Loop(tuple(closed), targets, load, crew // count))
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
