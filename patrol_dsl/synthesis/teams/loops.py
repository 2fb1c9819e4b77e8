"""The search for closed walks with patrols spaced along them, for ever higher values.

A value leaves each target a risk. One whose loss is within that needs no visit, and any other needs
some number of looks within each attack. So each value is a set of duties, and the values are
bisected, in passes of growing work.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats
from patrol_dsl.synthesis.teams import ruin
from patrol_dsl.synthesis.teams.duties import (
    Attempt,
    Layout,
    annealed,
    looks_for,
)
from patrol_dsl.synthesis.teams.layouts import Layouts, sections
from patrol_dsl.synthesis.teams.parameters import LOOPS
from patrol_dsl.synthesis.teams.site import SURE
from patrol_dsl.synthesis.teams.spacing import Rota, staffed

_LEAST_RISK = 1e-15


@dataclass
class _Level:
    """The attempts so far at one set of duties. `excess` is the least, for each patrol."""

    risk: float
    passes: int = 0
    excess: float = math.inf
    layout: Layout | None = None

    @property
    def is_open(self) -> bool:
        return self.passes == 0 or self.excess < LOOPS.hopeless / LOOPS.growth ** (self.passes - 1)


class LoopSearch:
    """`risk` is the least that a team so far leaves, be it one of these or not."""

    def __init__(self, layouts: Layouts) -> None:
        self.layouts, self.site = layouts, layouts.site
        self.risk = float(self.site.loss.max(initial=0.0))
        self._levels: dict[bytes, _Level] = {}

    def at_once(self, budget: Budget) -> Rota:
        """Patrols spaced along the site's rounds, with no search."""
        loops = sections(self.site, self.layouts.sharing)
        # Other spacings are worth a try only where they may catch all.
        is_hopeless = any(loop.load > loop.patrols for loop in loops)
        rota = staffed(self.site, loops, math.inf if is_hopeless else 0.0, budget)
        self.risk = min(self.risk, rota.risk)
        return rota

    def search(self, budget: Budget, enough: float, bound: float) -> Iterator[Rota]:
        """Ever better teams, until one has the value `enough`. None can pass `bound`."""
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
                    if not self.site.find_ways(budget):
                        return
                    yield from self._attempts(level, looks, risk, budget)
                if self.risk > risk * (1 + 1e-9):
                    failed = risk
                    hopeless = hopeless if level and level.is_open else risk

    @property
    def is_near(self) -> bool:
        """Whether a better value was missed so narrowly that more time may reach it."""
        levels = (level for level in self._levels.values() if level.risk < self.risk * (1 - 1e-9))
        return any(level.excess < LOOPS.near_miss / (1 + level.passes) for level in levels)

    def _is_next(self, risk: float) -> bool:
        """Whether no value that matters lies between this risk's and the best so far."""
        if self.risk - risk <= LOOPS.precision * min(self.risk, 1 - risk) + _LEAST_RISK:
            return True
        better = looks_for(self.site, self.risk * (1 - 1e-7))
        return np.array_equal(looks_for(self.site, risk), better)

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
        is_late = site.first_looks > site.warmup + site.attack
        if (is_late | np.isinf(fewest))[is_needed].any() or 0 < risk < _LEAST_RISK:
            return None
        left = np.where(is_needed, 0.0, site.loss)
        unsure = np.isfinite(looks) & (posts.log_miss > SURE)
        risks = site.loss[posts.target[unsure]] * np.exp(looks[unsure] * posts.log_miss[unsure])
        if 1 - max(left.max(), risks.max(initial=0.0)) > bound + 1e-9:
            return None
        return self._levels.setdefault(looks.tobytes(), _Level(risk))

    def _attempts(
        self, level: _Level, looks: Floats, risk: float, budget: Budget
    ) -> Iterator[Rota]:
        site, duties = self.site, self.layouts.duties(looks, budget)
        kinds = [duties]
        if (duties.posts[:, ruin.LAP_SHARE] < 1).any():
            kinds.append(self.layouts.duties(looks, budget, bouncing=True))
        work = LOOPS.least_work + LOOPS.work_per_duty * len(duties.targets)
        work *= LOOPS.growth**level.passes
        attempts = []
        for turn in range(LOOPS.attempts):
            duties = kinds[(turn + turn // 2 + level.passes) % len(kinds)]
            attempts.append(
                self.layouts.attempt(duties, self.layouts.first_layout(duties, turn), work)
            )
        if level.layout is not None and len(kinds) == 1:
            attempts[0] = replace(attempts[0], layout=level.layout, heat=0.5)
        with self.layouts.run(attempts, budget) as layouts:
            for attempt, layout in zip(attempts, layouts, strict=True):
                # A layout without excess that is not the last is one that could not be spaced.
                excess = layout.excess / site.graph.patrols or LOOPS.near_miss
                if excess < level.excess:
                    level.excess, level.layout = excess, layout
                yield from self._spaced(attempt, layout, risk, budget)
                is_far = level.excess > 3 * LOOPS.hopeless and attempt is attempts[1]
                if self.risk <= risk * (1 + 1e-9) or budget.expired or is_far:
                    break
        # A pass that is cut short does not show that the level is out of reach.
        level.passes += not budget.expired

    def _spaced(
        self, attempt: Attempt, layout: Layout, risk: float, budget: Budget
    ) -> Iterator[Rota]:
        """Long moves and starts can spoil an even spacing, which a margin then allows for."""
        margin = float(np.median(attempt.duties.hops)) / 4
        # A stop is often passed on the way to another too, which the plan does not count on.
        if layout.excess > LOOPS.near_miss * self.site.graph.patrols:
            return
        for _ in range(LOOPS.margins):
            rota = staffed(self.site, self.layouts.loops_of(attempt.duties, layout), risk, budget)
            if rota.risk < self.risk * (1 - 1e-12):
                self.risk = rota.risk
                yield rota
            if rota.risk <= risk * (1 + 1e-9) or layout.excess > 0 or budget.expired:
                return
            rules, margin = attempt.rules._replace(margin=margin), margin * 2.5
            layout = annealed(replace(attempt, layout=layout, rules=rules), budget)
            if layout.excess > 0:
                return
