"""A region for each patrol, whose borders move toward the weakest one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.team import Body, team
from patrol_dsl.synthesis.cycle.rounds import Site, best_round, lateness
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.partition import Divider, Region
from patrol_dsl.synthesis.wander.best import wander

_LAYOUTS, _BALANCINGS = 4, 6
# Rounds are cheap beside searches, and say well how hard a region is.
_LAYOUT_SHARE = 0.25
# Closer values than this are within what one more search would change.
_EVEN = 0.93
# A region's share of the work is multiplied by its relative value to this power.
_FIRST_STRIDE = 0.4
_MOVES, _BALANCING_SHARE = 4, 0.75
_RESCUES, _SHRINKING = 20, 0.7


@dataclass(frozen=True)
class _Layout:
    centres: list[int]
    shares: Floats
    owners: Integers
    regions: list[Region]


class Regions:
    def __init__(self, graph: Graph, planner: Planner) -> None:
        self.graph, self.planner, self.divider = graph, planner, Divider(graph)
        self.layout: _Layout | None = None
        self.dice = np.random.default_rng(planner.options.seed)
        self.stride = _FIRST_STRIDE
        # Regions that are numbered alike are one problem.
        self.plans: dict[Graph, Plan[Automaton] | None] = {}

    def advance(self, budget: Budget, enough: float) -> Plan[Body] | None:
        if self.layout is None:
            self.layout = self._by_rounds(budget.apart(_LAYOUT_SHARE))
            self._solve(self.layout.regions, budget, enough)
        else:
            if not min(self._values(self.layout)):
                self.layout = self._without_losses(self.layout, budget.apart(0.8), enough)
            self.layout = self._balanced(self.layout, budget.apart(_BALANCING_SHARE), enough)
            values = self._values(self.layout)
            pairs = zip(self.layout.regions, values, strict=True)
            self._solve([r for r, v in pairs if v * _EVEN <= min(values)], budget, enough)
        members = self.members()
        if not members:
            return None
        comment = "Each patrol keeps to a region of its own."
        return Plan("regions", comment, team(members), min(self._values(self.layout)))

    @property
    def promise(self) -> float:
        """About what moving the borders may reach."""
        return float(np.mean(self._values(self.layout))) if self.layout else 0.0

    def members(self) -> list[Automaton]:
        """One for each patrol. Any that have no region double those of the weakest."""
        found = [
            (plan.estimate, region.on_whole(plan.body))
            for region in (self.layout.regions if self.layout else ())
            if (plan := self.plans.get(region.graph))
        ]
        weakest_first = [member for _, member in sorted(found, key=lambda pair: pair[0])]
        spare = range(self.graph.patrols - len(found)) if found else ()
        return [member for _, member in found] + [weakest_first[i % len(found)] for i in spare]

    def _values(self, layout: _Layout) -> list[float]:
        plans = (self.plans.get(region.graph) for region in layout.regions)
        return [plan.estimate if plan else 0.0 for plan in plans]

    def _solve(self, regions: Sequence[Region], budget: Budget, enough: float) -> None:
        graphs = list(dict.fromkeys(region.graph for region in regions))
        for done, graph in enumerate(graphs):
            part = budget.apart(1 / (len(graphs) - done))
            part.effort /= len(graphs)
            self.plans[graph] = self.planner.best(graph, part, self.plans.get(graph), enough)

    def _laid_out(self, centres: list[int], shares: Floats, owners: Integers) -> _Layout:
        used = np.unique(owners)
        regions = [self.divider.region(centres[i], np.flatnonzero(owners == i)) for i in used]
        kept = [centres[i] for i in used]
        return _Layout(kept, shares[used], np.searchsorted(used, owners), regions)

    def _by_rounds(self, budget: Budget) -> _Layout:
        """The layout whose slowest round is the quickest, beside its attack lengths."""
        divider = self.divider
        tried: list[tuple[float, _Layout]] = []
        for first in self.dice.permutation(len(divider.targets))[:_LAYOUTS].tolist():
            centres = divider.spread_centres(self.graph.patrols, first)
            shares = np.ones(len(centres))
            for _ in range(_BALANCINGS):
                centres, owners = divider.divide(centres, shares, budget)
                layout = self._laid_out(centres, shares, owners)
                if budget.expired and not tried:
                    return layout
                slowness = np.array([_slowness(r.graph, budget) for r in layout.regions])
                tried.append((slowness.max(), layout))
                if budget.expired or slowness.max() <= 1:
                    return min(tried, key=lambda pair: pair[0])[1]
                if np.isinf(slowness).any() or slowness.min() > slowness.max() * 0.99:
                    break
                centres, shares = layout.centres, layout.shares / slowness**0.6
        return min(tried, key=lambda pair: pair[0])[1]

    def _without_losses(self, layout: _Layout, budget: Budget, enough: float) -> _Layout:
        """On one-way streets, a region with a quick round can have a target out of reach."""
        divider, search = self.divider, budget.apart(0.6)
        is_lost = cache(partial(_loses_a_target, budget=search))
        for first in self.dice.permutation(len(divider.targets))[:_RESCUES].tolist():
            centres = divider.spread_centres(self.graph.patrols, first)
            shares = np.ones(len(centres))
            for _ in range(_BALANCINGS):
                centres, owners = divider.divide(centres, shares, search)
                tried = self._laid_out(centres, shares, owners)
                lost = np.array([is_lost(region.graph) for region in tried.regions])
                if not lost.any():
                    self._solve(tried.regions, budget, enough)
                    return max(layout, tried, key=lambda it: min(self._values(it)))
                if search.expired:
                    return layout
                if lost.all():
                    break
                centres, shares = tried.centres, tried.shares * np.where(lost, _SHRINKING, 1)
        return layout

    def _balanced(self, layout: _Layout, budget: Budget, enough: float) -> _Layout:
        """After a move of the borders that fails, the next is shorter."""
        for _ in range(_MOVES):
            if budget.expired or min(self._values(layout)) >= enough:
                break
            if (moved := self._by_values(layout)) is None:
                break
            part = budget.apart(0.4)
            part.effort /= 2
            self._solve([r for r in moved.regions if r.graph not in self.plans], part, enough)
            if sorted(self._values(moved)) > sorted(self._values(layout)):
                layout = moved
            else:
                self.stride /= 2
        return layout

    def _by_values(self, layout: _Layout) -> _Layout | None:
        """With less work for the weak regions, unless all are about equal."""
        values = np.array(self._values(layout))
        if values.min() >= values.max() * _EVEN:
            return None
        shares = layout.shares * np.clip(values / values.mean(), 0.5, 1.5) ** self.stride
        owners = self.divider.assign(layout.centres, shares)
        if np.array_equal(owners, layout.owners):
            return None
        return self._laid_out(layout.centres, shares, owners)


def _loses_a_target(graph: Graph, budget: Budget) -> bool:
    least = wander(graph, budget)
    return least is None or least.guarantee <= 0


def _slowness(graph: Graph, budget: Budget) -> float:
    quick = budget.apart(0.02)
    quick.effort /= 50
    site = Site.of(graph)
    return np.inf if site is None else float(lateness(site, best_round(site, quick, 0)))
