"""Gives each method for a team a trial, and the rest of the time to the best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from patrol_dsl.analysis.values.profile import protections
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Body
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.joint import Joint, mirrored, on_product
from patrol_dsl.synthesis.teams.regions import Regions
from patrol_dsl.synthesis.teams.spaced import spaced
from patrol_dsl.synthesis.teams.together import Together

# The trials share this much of the time.
_TRIALS = 0.6
# Regions gain the most from more time, so they get this share of the rest if they are this near.
_BORDERS, _NEAR = 0.75, 0.8

_Method = Regions | Joint | Together


class TeamSearch:
    def __init__(self, problem: Problem, graph: Graph, planner: Planner) -> None:
        self.graph, self.planner = graph, planner
        self.regions = Regions(graph, planner)
        self.together = Together(
            graph, planner, partial(_misses, replace(problem, patrols=1), graph)
        )
        self.estimates: dict[_Method, float] = {}

    def starts(self, budget: Budget) -> Iterator[Plan[Body]]:
        if plan := spaced(self.graph, budget.apart(0.5), self.planner.options.seed):
            yield plan

    def begin_from(self, members: Sequence[Automaton]) -> None:
        if len(members) == self.graph.patrols:
            self.together.offer(members)

    def plans(self, budget: Budget, enough: float) -> Iterator[Plan[Body]]:
        if not self.estimates:
            joint = (
                make(self.graph, self.planner, budget.apart(0.05))
                for make in (mirrored, on_product)
            )
            methods: list[_Method] = [self.regions, *filter(None, joint), self.together]
            trials = budget.apart(_TRIALS)
            trials.effort /= 2
            for done, method in enumerate(methods):
                yield from self._advanced(method, trials.apart(1 / (len(methods) - done)), enough)
        best = self._best
        if best is not self.regions and self.regions.promise >= self.estimates[best] * _NEAR:
            yield from self._advanced(self.regions, budget.apart(_BORDERS), enough)
            # That method goes on from the better regions.
            best = best if best is self.together else self._best
        yield from self._advanced(best, budget, enough)

    @property
    def _best(self) -> _Method:
        return max(self.estimates, key=self.estimates.__getitem__)

    def _advanced(self, method: _Method, budget: Budget, enough: float) -> Iterator[Plan[Body]]:
        self.estimates.setdefault(method, -1.0)
        if budget.expired and max(self.estimates.values()) >= 0:
            return
        if method is self.together:
            self.together.offer(self.regions.members())
        if plan := method.advance(budget, enough):
            self.estimates[method] = plan.estimate
            yield plan


def _misses(alone: Problem, graph: Graph, member: Automaton) -> Floats:
    misses = np.ones(graph.size)
    for nodes, kept in protections(Strategy("member", alone, member)):
        for node in nodes:
            misses[node - 1] = min(1.0, (1 - kept) / float(graph.loss[node - 1]))
    return misses
