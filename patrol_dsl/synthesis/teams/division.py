"""Divides the site among the patrols, each of which then guards its part with dice.

Divisions are compared by a *glance* at each part: a short search of fixed work. In the best one,
neighbours then share some targets, and the rest of the time goes to the weakest parts.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.team import Body, team
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.borders import shared, weakness
from patrol_dsl.synthesis.teams.duties import Layout
from patrol_dsl.synthesis.teams.layouts import Layouts, sections
from patrol_dsl.synthesis.teams.parameters import PARTS
from patrol_dsl.synthesis.teams.parts import Part, Search, part_of, searched
from patrol_dsl.synthesis.teams.spacing import Loop, crews_of, idle_route
from patrol_dsl.synthesis.teams.tasks import each
from patrol_dsl.synthesis.teams.tolls import Tolls


class Division:
    """`parts` is the best division so far: a part for each patrol that has one."""

    def __init__(self, layouts: Layouts, planner: Planner) -> None:
        self.layouts, self.site, self.planner = layouts, layouts.site, planner
        self.parts: dict[int, Part] = {}
        self._layout: Layout | None = None
        self._tolls: Tolls | None = None
        self._plans: dict[Graph, Plan[Automaton] | None] = {}
        self._glances: dict[Graph, float] = {}
        self._deepened = 0
        self._dice = np.random.default_rng([planner.options.seed, 1])
        # No part holds a target that nothing sees.
        self._ceiling = 1 - float(self.site.loss[self.site.homes < 0].max(initial=0.0))

    @property
    def estimate(self) -> float:
        values = [self._value(part.graph) for part in self.parts.values()]
        return min(self._ceiling, *values) if values else -1.0

    @property
    def promise(self) -> float:
        """About what more time gives, since most of it so far went to other divisions."""
        return self.estimate + PARTS.weak * min(self.estimate, 1 - self.estimate)

    def plan(self) -> Plan[Body] | None:
        if not self.parts:
            return None
        site, plans = self.site, [self._plans.get(part.graph) for part in self.parts.values()]
        unseen = [site.graph.loss[site.targets[i]] for i in np.flatnonzero(site.homes < 0)]
        proven = min(
            1 - max(unseen, default=Fraction(0)), *(p.proven if p else Fraction(0) for p in plans)
        )
        # The losses of shared targets are rounded.
        if any(share < 1 for part in self.parts.values() for _, share in part.shares):
            proven = Fraction(0)
        comment = "Each patrol keeps to a part of the site."
        return Plan("parts", comment, team(self._members()), self.estimate, proven)

    def _members(self) -> list[Automaton]:
        members, made = [], dict[Part, Automaton]()
        for patrol in range(self.site.graph.patrols):
            part = self.parts.get(patrol)
            if part and (plan := self._plans.get(part.graph)):
                made[part] = made.get(part) or part.on_whole(self.site, plan.body)
                members.append(made[part])
            else:
                lead_in, loop, _ = idle_route(self.site, patrol)
                members.append(along(lead_in + loop, len(lead_in)))
        return members

    def divide(self, budget: Budget, enough: float, risk: float) -> None:
        """To beat a team that leaves this risk. Only the first division may take all the time."""
        enough, rest = min(enough, self._ceiling), budget.part(PARTS.more_divisions)
        if budget.trace.skips(budget.name):
            return
        if not self.site.find_ways(budget.part(PARTS.finding_ways)):
            if self.site.rounds and not self.parts:
                self._try(sections(self.site, 1), None, budget, enough)
            return
        tolls = self._tolls = self._tolls or Tolls(self.layouts, risk, budget)
        effort = 0.0
        while not self.parts or not (rest.expired or self.estimate >= enough):
            value = self._rank(self.parts)[0] if self.parts else -1.0
            if (layout := tolls.proposal(self._layout, value, rest)) is None:
                return
            loops = self.layouts.loops_of(tolls.duties, layout)
            effort += self._try(loops, layout, rest if self.parts else budget, enough)
            is_spent = not budget.is_timed and effort > PARTS.dividing_effort * budget.effort
            if not self.parts or is_spent or effort == math.inf:
                return

    def share_borders(self, budget: Budget, enough: float) -> None:
        """Lets strong patrols share targets of the weakest, where a longer glance shows a gain."""
        enough, boldness = min(enough, self._ceiling), 1.0

        def glance(graphs: Iterable[Graph]) -> bool:
            efforts = {graph: PARTS.longer * _glance(graph) for graph in graphs}
            is_done = not budget.expired and _fits(efforts, budget)
            return is_done and len(list(self._searched(efforts, True, budget, enough))) == len(
                efforts
            )

        for turn in range(
            10**6 if budget.is_timed else 1 + math.ceil(PARTS.borders * budget.effort)
        ):
            if not (self.site.ways and 0 < (least := self.estimate) < enough):
                return
            values = {patrol: self._value(part.graph) for patrol, part in self.parts.items()}
            drawn = (
                shared(self.site, self.parts, values, b, self._dice)
                for b in (boldness, boldness / 2)
            )
            changes = list(filter(None, drawn))
            # At first the weakest parts get as long a glance as their rivals will.
            helpers = [next(iter(change.values())).graph for change in changes]
            if not changes or not glance(helpers if turn else self._weakest(enough)):
                return
            changes = [
                c for c, graph in zip(changes, helpers, strict=True) if self._value(graph) > least
            ]
            boldness *= 1 if changes or not turn else PARTS.caution
            if not glance(list(change.values())[1].graph for change in changes):
                return
            before, known = weakness(list(values.values()), least), self.parts
            for parts in (known | change for change in changes):
                after = [self._value(part.graph) for part in parts.values()]
                if min(after) >= least and weakness(after, least) < before:
                    self.parts, before = parts, weakness(after, least)

    def advance(self, budget: Budget, enough: float) -> Plan[Body] | None:
        """Searches on in the weakest parts."""
        enough = min(enough, self._ceiling)
        for share in PARTS.deepening[bool(self._deepened) :]:
            if self.parts and not budget.expired and self.estimate < enough:
                graphs = self._weakest(enough, 1 / (1 + 3 * self._deepened))
                self._deepened += 1
                effort = budget.effort * PARTS.deepening_effort / len(graphs)
                for _ in self._searched(
                    dict.fromkeys(graphs, effort), False, budget.part(share), enough
                ):
                    pass
        return self.plan()

    def _weakest(self, enough: float, width: float = 1) -> list[Graph]:
        weak = min(self.estimate + width * (self.promise - self.estimate), enough)
        graphs = dict.fromkeys(part.graph for part in self.parts.values())
        return [graph for graph in graphs if self._value(graph) <= weak]

    def _value(self, graph: Graph) -> float:
        plan = self._plans.get(graph)
        return plan.estimate if plan else 0.0

    def _rank(self, parts: dict[int, Part]) -> list[float]:
        return sorted(self._glances.get(part.graph, 0.0) for part in parts.values())

    def _searched(
        self, efforts: dict[Graph, float], is_fixed: bool, budget: Budget, enough: float
    ) -> Iterator[Graph]:
        """Side by side if there are enough of them, and otherwise each with all the workers."""
        planner, options = self.planner, replace(self.planner.options, progress=None)
        inner, outer = options, replace(options, jobs=1, executor=None)
        if len(efforts) >= options.jobs or is_fixed:
            inner, outer = outer, inner
        seeds = self._dice.integers(2**48, size=len(efforts)).tolist()
        is_many = self.site.graph.patrols > PARTS.most_evaluated
        searches = [
            Search(
                graph,
                self._plans.get(graph),
                enough,
                effort,
                is_fixed,
                is_many,
                replace(inner, seed=seed),
            )
            for (graph, effort), seed in zip(efforts.items(), seeds, strict=True)
        ]
        with closing(each(searched, searches, budget, outer)) as results:
            for graph, (plan, got_going, lost) in zip(efforts, results, strict=True):
                self._plans[graph] = plan
                planner.got_going |= got_going
                planner.lost_restarts += lost
                planner.report("searching the parts", budget.share_used, 0.0)
                yield graph
                if budget.seconds_left < -PARTS.overtime:
                    planner.got_going &= all(graph in self._plans for graph in efforts) or bool(
                        self.parts
                    )
                    return

    def _try(
        self, loops: list[Loop], layout: Layout | None, budget: Budget, enough: float
    ) -> float:
        """Glances at the new parts until one rules the division out. Gives the effort spent."""
        site, parts, loads = self.site, {}, {}
        crews, _ = crews_of(site, loops)
        if not all(crews):
            return PARTS.dividing_effort
        for loop, crew, targets in zip(loops, crews, self._targets(loops), strict=True):
            for patrol in crew:
                start = site.starts[patrol] if site.starts else None
                part = parts[patrol] = part_of(site, dict.fromkeys(targets, 1.0), loop.walk, start)
                loads[part.graph] = loop.load
            budget.charge(len(crew) * len(part.vertices) * PARTS.node_work)
        efforts = {
            graph: _glance(graph)
            for graph in sorted(loads, key=lambda graph: -loads[graph])
            if graph not in self._glances
        }
        best, spent = self._rank(self.parts), PARTS.glance_effort * PARTS.fewest_nodes / 2
        is_fixed = _fits(efforts, budget)
        if not is_fixed and best:
            return math.inf
        for graph in self._searched(efforts, is_fixed, budget, enough):
            self._glances[graph], spent = self._value(graph), spent + efforts[graph]
            if best and self._glances[graph] < best[0]:
                break
        for row, crew in zip(layout.orders, crews, strict=True) if layout else ():
            if layout and self._tolls and (graph := parts[crew[0]].graph) in self._glances:
                self._tolls.learn(layout, row, self._glances[graph])
        if self._rank(parts) > best:
            self.parts, self._layout = parts, layout
        return spent

    def _targets(self, loops: Sequence[Loop]) -> list[list[int]]:
        """Each loop's targets, and the light ones that are nearest to them."""
        site, owner = self.site, np.full(len(self.site.targets), -1)
        for number, loop in enumerate(loops):
            owner[loop.targets] = number
        left, owned = np.flatnonzero((owner < 0) & (site.homes >= 0)), np.flatnonzero(owner >= 0)
        if site.ways is not None and len(left):
            places = site.place_of(site.homes[left]), site.place_of(site.homes[owned])
            owner[left] = owner[owned[site.ways.times[np.ix_(*places)].argmin(axis=1)]]
        elif len(left):
            owner[left] = 0
        order = np.argsort(owner, kind="stable")
        cuts = np.searchsorted(owner[order], np.arange(len(loops)))
        return [share.tolist() for share in np.split(order, cuts)[1:]]


def _glance(graph: Graph) -> float:
    return PARTS.glance_effort * max(graph.size, PARTS.fewest_nodes)


def _fits(efforts: dict[Graph, float], budget: Budget) -> bool:
    return sum(efforts.values()) * PARTS.seconds_per_effort < budget.seconds_left
