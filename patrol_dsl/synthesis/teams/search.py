"""The methods for a team: loops first, and then a trial for each method with dice."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import inf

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
from patrol_dsl.synthesis.teams.parameters import LOOPS, TEAM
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

    def starts(self, budget: Budget, enough: float = 1, bound: float = 1) -> Iterator[Plan[Body]]:
        """Teams without dice, of which none can pass `bound`. This works for one patrol too."""
        site, loops, options = self.site, self.loops, self.planner.options
        if not site.has_endless_walks:
            return
        self.planner.report("finding loops", 0.0, 0.0)
        rota = loops.at_once(budget)
        share = 1 if options.goal == 1 else TEAM.loops
        work = inf if budget.is_timed else LOOPS.work * budget.effort
        # Writing and evaluating a large team takes long, so only the last is given.
        for _ in range(2):
            with budget.stage("ruin", share, work=work) as part:
                for rota in loops.search(part, enough, bound):
                    part.found = 1 - rota.risk
            if not (budget.is_timed and part.expired and loops.is_near):
                break
        if is_small(site):
            with budget.stage("timetable", TEAM.timetable) as part:
                for rota in timetabled(site, loops.risk, enough, part, options):
                    loops.risk, part.found = rota.risk, 1 - rota.risk
        yield plan_of(rota.routes, rota.risk, self.problem)

    def plans(
        self, budget: Budget, enough: float, seeds: Callable[[], Sequence[Automaton]]
    ) -> Iterator[Plan[Body]]:
        """Teams with dice. `seeds` gives the members of a user's team."""
        if not self.site.has_endless_walks:
            return
        if not self._methods:
            yield from self._trials(budget, enough, seeds)
        name = max(self._methods, key=lambda name: self._methods[name].promise)
        goal = self.planner.options.goal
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
        with own.stage("division") as part:
            self.division.divide(part, enough, self.loops.risk)
            part.found = self.division.estimate
        with own.stage("borders", TEAM.borders) as part:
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
        with budget.stage(name, share) as part:
            plan = self._methods[name].advance(part, enough)
            part.found = plan.estimate if plan else None
        if plan:
            yield plan
