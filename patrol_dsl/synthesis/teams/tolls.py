"""Proposes divisions of a site, and learns from the values that their parts turn out to have.

The parts are the loops of ruin and recreate, with their loads made even. A load is only a guess at
how hard a part is. So each target gets a *toll*, a time that is added to its loop's length, and the
tolls are fitted to all parts that have been tried.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats
from patrol_dsl.synthesis.teams import ruin
from patrol_dsl.synthesis.teams.duties import Duties, Layout
from patrol_dsl.synthesis.teams.layouts import Layouts
from patrol_dsl.synthesis.teams.parameters import LOOPS, PARTS

# Tolls are fitted to at most so many parts, the latest.
_MOST_FITTED = 400


@dataclass(frozen=True, eq=False)
class _Trial:
    """A part that has been tried: its duties, its length, its tightest rate and its value."""

    duties: list[int]
    length: float
    rate: float
    value: float


class Tolls:
    """`duties` are one look each at the targets that stand in the way of a risk below this."""

    def __init__(self, layouts: Layouts, risk: float, budget: Budget) -> None:
        self.layouts, self.duties = layouts, _duties_of(layouts, risk, budget)
        self._trials: dict[frozenset[int], _Trial] = {}
        self._dice = np.random.default_rng([layouts.options.seed, 2])
        self._scale = 0.0

    def learn(self, layout: Layout, row: int, value: float) -> None:
        order = layout.orders[row]
        posts, places = (
            self.duties.posts[layout.stops[order, ruin.POST]],
            layout.stops[order, ruin.PLACE],
        )
        length = self.duties.times[places, np.roll(places, -1)].sum(dtype=float)
        length, rate = max(length, posts[:, ruin.SHORTEST].max()), posts[:, ruin.POST_RATE].max()
        self._trials[frozenset(order)] = _Trial(order, length, rate, value)

    def proposal(self, best: Layout | None, value: float, budget: Budget) -> Layout | None:
        """A division that may beat this value: no part of it holds one that is known not to."""
        trials = list(self._trials.values())[-_MOST_FITTED:]
        tolls = self._fitted(trials)
        for _ in range(PARTS.proposals):
            layout = self._evened(tolls, best, budget.part(0.25))
            weak = [
                trial
                for trial in trials
                if trial.value <= value and not np.ptp(layout.stops[trial.duties, ruin.LOOP])
            ]
            if not weak:
                return layout
            if budget.expired:
                break
            for trial in weak:
                share = PARTS.raising * trial.length / len(trial.duties) / len(weak) ** 0.5
                tolls[trial.duties] += share * self._dice.exponential(size=len(trial.duties))
        return None

    def _evened(self, tolls: Floats, best: Layout | None, budget: Budget) -> Layout:
        """The better of two attempts: from a new layout, and from the best so far."""
        maker, posts = self.layouts, self.duties.posts.copy()
        posts[:, ruin.DWELL] = np.repeat(tolls, np.diff(self.duties.first))
        tolled = replace(self.duties, posts=posts)
        work = min(LOOPS.least_work + PARTS.work_per_duty * len(tolls), PARTS.most_work)
        fresh = [maker.first_layout(self.duties, shape, sharing=1) for shape in (2, 3)]
        layouts = [best or fresh[0], fresh[self._dice.integers(2) if best else 1]]

        def cheapest(work: float, curve: float, budget: Budget) -> Layout:
            attempts = [maker.attempt(tolled, it, work, curve) for it in layouts]
            with maker.run(attempts, budget) as found:
                layout = min(found, key=lambda it: round(it.loops[:, ruin.COST].sum(), 9))
            load = float(np.mean([layout.load(row) for row in layout.orders]))
            self._scale = (self._scale or 1) * PARTS.mean_load / load
            return layout

        if not self._scale:
            cheapest(work / 8, 1.0, budget.part(0.2))
        posts[:, ruin.POST_RATE] *= self._scale
        return cheapest(work, PARTS.curve, budget)

    def _fitted(self, trials: Sequence[_Trial]) -> Floats:
        """By ridge regression, in which a target that lies apart can have the greater toll."""
        count = len(self.duties.targets)
        if not trials:
            return np.zeros(count)
        loads = np.array([trial.length * trial.rate for trial in trials])
        risks = 1 - np.array([trial.value for trial in trials])
        hazards = -np.log(np.maximum(risks / self.layouts.site.loss.max(), 1e-300))
        hazards[risks == 0] = max(2.0, 1.5 * hazards[risks > 0].max(initial=0.0))
        hardness = np.maximum(hazards, np.median(hazards) / 5 + 1e-9) ** PARTS.power
        wanted = hardness * np.median(loads / hardness)
        rates = np.zeros((len(trials), count))
        for row, trial in zip(rates, trials, strict=True):
            row[trial.duties] = trial.rate
        spread = self.duties.hops
        gram = (rates * spread) @ rates.T
        gram += np.eye(len(trials)) * PARTS.noise * np.diag(gram).mean()
        return np.asarray(spread * (np.linalg.solve(gram, wanted - loads) @ rates))


def _duties_of(layouts: Layouts, risk: float, budget: Budget) -> Duties:
    site, posts = layouts.site, layouts.site.posts
    risk = PARTS.risk * min(risk, site.loss[site.homes >= 0].max())
    best = posts.log_miss[posts.first[posts.target]]
    is_needed = (site.loss[posts.target] > risk) & (posts.log_miss <= best * PARTS.worse_post)
    duties = layouts.duties(is_needed.astype(float), budget)
    # A target counts as the more urgent, the more it needs a catch and the less a look gives one.
    need = ((1 - risk / site.loss[posts.target]) / -np.expm1(posts.log_miss))[is_needed]
    scaled = duties.posts.copy()
    scaled[:, ruin.POST_RATE] *= np.sqrt(need / need.max())
    return replace(duties, posts=scaled)
