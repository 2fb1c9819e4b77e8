"""The methods for a team: loops first, and then a trial for each method with dice."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import inf

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Body
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.division import Division
from patrol_dsl.synthesis.teams.joint import Joint, mirrored, on_product
from patrol_dsl.synthesis.teams.layouts import Layouts
from patrol_dsl.synthesis.teams.loops import LoopSearch
from patrol_dsl.synthesis.teams.parameters import LOOPS, PARTS, TEAM
from patrol_dsl.synthesis.teams.routes import plan_of
from patrol_dsl.synthesis.teams.site import Site
from patrol_dsl.synthesis.teams.timetable import is_small, timetabled
from patrol_dsl.synthesis.teams.together import Together

_Method = Division | Joint | Together


class TeamSearch:
    """Both searches end at the value `enough`. They give nothing if some patrol cannot go on."""

    def __init__(self, problem: Problem, graph: Graph, planner: Planner) -> None:
        self.problem, self.planner, self.site = problem, planner, Site(graph)
        layouts = Layouts(self.site, planner.options)
        self.loops, self.division = LoopSearch(layouts), Division(layouts, planner)
        self._methods: dict[str, _Method] = {}
        self._has_given = False

    def starts(self, budget: Budget, enough: float = 1, bound: float = 1) -> Iterator[Plan[Body]]:
        """A team without dice, which cannot pass `bound`. This works for one patrol too."""
        site, loops, options = self.site, self.loops, self.planner.options
        if not site.has_endless_walks:
            return
        self.planner.report("finding loops", 0.0, 0.0)
        rota = loops.at_once(budget)
        share = 1 if options.goal == 1 else TEAM.loops
        work = inf if budget.is_timed else LOOPS.work * budget.effort
        # Writing and evaluating a large team takes long, so only the last is given, and a
        # worthless one only if nothing else comes.
        for _ in range(2):
            with _stage(budget, "ruin", share, work) as part:
                for rota in loops.search(part, enough, bound):
                    part.found = 1 - rota.risk
            if not (budget.is_timed and part.expired and loops.is_near):
                break
        if is_small(site):
            with _stage(budget, "timetable", TEAM.timetable) as part:
                for rota in timetabled(site, loops.risk, enough, part, options):
                    loops.risk, part.found = rota.risk, 1 - rota.risk
        if rota.risk < 1 or site.graph.patrols <= PARTS.most_evaluated or budget.cancelled.is_set():
            self._has_given = True
            yield plan_of(rota.routes, rota.risk, self.problem)

    def plans(
        self, budget: Budget, enough: float, seeds: Callable[[], Sequence[Automaton]]
    ) -> Iterator[Plan[Body]]:
        """Teams with dice. `seeds` gives the members of a user's team."""
        if not self.site.has_endless_walks:
            return
        for plan in self._with_dice(budget, enough, seeds):
            self._has_given = True
            yield plan
        if not self._has_given:
            rota, self._has_given = self.loops.at_once(budget), True
            yield plan_of(rota.routes, rota.risk, self.problem)

    def _with_dice(
        self, budget: Budget, enough: float, seeds: Callable[[], Sequence[Automaton]]
    ) -> Iterator[Plan[Body]]:
        goal = self.planner.options.goal
        if goal == 1:
            # Dice are of no use, but a part's round may pass its urgent targets several times.
            self.planner.got_going |= not budget.expired
            if len(np.unique(self.site.attack)) > 1:
                self.division.divide(budget, enough, self.loops.risk)
                yield from filter(None, [self.division.plan()])
            return
        if not self._methods:
            yield from self._trials(budget, enough, seeds)
        name = max(self._methods, key=lambda name: self._methods[name].promise)
        if goal is None or self._methods[name].promise >= TEAM.within_reach * enough:
            yield from self._advanced(name, budget, 1, enough)

    def _trials(
        self, budget: Budget, enough: float, seeds: Callable[[], Sequence[Automaton]]
    ) -> Iterator[Plan[Body]]:
        graph, methods = self.site.graph, self._methods
        methods["parts"] = self.division
        # Patrols that share their dice make only moves of one step.
        network = self.site.network
        is_brisk = network.unit == 1 and (network.takes == 1).mean() >= TEAM.brisk
        for name, make in (("mirrored", mirrored), ("product", on_product)) if is_brisk else ():
            if joint := make(graph, self.planner, budget.part(TEAM.symmetries)):
                methods[name] = joint
        if graph.patrols <= TEAM.most_climbed and len(given := seeds()) == graph.patrols:
            methods["together"] = Together(self.problem, self.site, self.planner, given)
        rivals = len(methods) - 1
        own = budget.part(1 / (1 + TEAM.trial * rivals))
        with _stage(own, "division") as part:
            self.division.divide(part, enough, self.loops.risk)
            part.found = self.division.estimate
        with _stage(own, "borders", TEAM.borders) as part:
            self.division.share_borders(part, enough)
            part.found = self.division.estimate
        if rivals or self.planner.options.goal is not None:
            yield from filter(None, [self.division.plan()])
        trials = budget.part(TEAM.trial * rivals / (1 + TEAM.trial * rivals))
        trials.effort *= TEAM.trial_effort
        for done, name in enumerate(list(methods)[1:]):
            yield from self._advanced(name, trials, 1 / (rivals - done), enough)

    def _advanced(
        self, name: str, budget: Budget, share: float, enough: float
    ) -> Iterator[Plan[Body]]:
        plan = None
        with _stage(budget, name, share) as part:
            plan = self._methods[name].advance(part, enough)
            part.found = plan.estimate if plan else None
        if plan := plan or (self.division.plan() if name == "parts" else None):
            yield plan


@contextmanager
def _stage(budget: Budget, name: str, share: float = 1, work: float = inf) -> Iterator[Budget]:
    """Ctrl-C ends it and cancels the budget, so that what it has found is still given."""
    with budget.stage(name, share, work=work) as part:
        try:
            yield part
        except KeyboardInterrupt:
            budget.cancelled.set()
