"""Improves a given team: each member is climbed in turn, against what the others leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Body, team
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.parameters import TEAM
from patrol_dsl.synthesis.teams.parts import after_warmup, from_start
from patrol_dsl.synthesis.teams.site import Site


class Together:
    """With own dice, the product of the members' worst misses is at least the team's."""

    def __init__(
        self, problem: Problem, site: Site, planner: Planner, given: Sequence[Automaton]
    ) -> None:
        self.site, self.planner, self._given = site, planner, given
        self._alone = replace(
            problem, patrols=1, start=None, starts=(), attacks_at_nodes=site.attacks_at_nodes
        )
        self._loss = np.array([float(loss) for loss in site.graph.loss])
        self._members: list[tuple[Automaton, Floats]] = []
        self._turn = 0

    @property
    def promise(self) -> float:
        return self._value([miss for _, miss in self._members]) if self._members else -1.0

    def advance(self, budget: Budget, enough: float) -> Plan[Body] | None:
        patrols = self.site.graph.patrols
        if not (self._members or budget.expired):
            misses = {member: self._misses(member, budget) for member in dict.fromkeys(self._given)}
            self._members = [(member, misses[member]) for member in self._given]
        turns = min(len(self._members), TEAM.turns)
        for done in range(turns):
            part = budget.part(1 / (turns - done))
            part.effort /= turns
            if self.promise < enough and not budget.expired:
                self._climb(self._turn % patrols, part, enough)
            self._turn += 1
        if not self._members:
            return None
        comment = "Patrols with their own dice, each fitted to what the others leave."
        return Plan("together", comment, team([m for m, _ in self._members]), self.promise)

    def _graph(self, patrol: int) -> Graph:
        site = self.site
        start = site.starts[patrol] if site.starts else None
        at_nodes = site.attacks_at_nodes
        return replace(site.graph, patrols=1, start=start, starts=(), attacks_at_nodes=at_nodes)

    def _misses(self, member: Automaton, budget: Budget) -> Floats:
        """For each vertex, the greatest chance that this patrol misses an attack on it."""
        strategy, misses = Strategy("member", self._alone, member), np.ones(len(self._loss))
        for run in value_within(strategy, budget.part(), watcher=False, every=True).targets:
            for vertex in (node - 1 for node in run.nodes if self._loss[node - 1]):
                misses[vertex] = min(1.0, (1 - float(run.protection)) / self._loss[vertex])
        return misses

    def _value(self, misses: Sequence[Floats]) -> float:
        return 1 - float((self._loss * np.prod(misses, axis=0)).max())

    def _climb(self, patrol: int, budget: Budget, enough: float) -> None:
        others = [miss for i, (_, miss) in enumerate(self._members) if i != patrol]
        left = self._loss * np.prod(others, axis=0)
        graph = replace(self._graph(patrol), loss=tuple(map(Fraction, left.tolist())))
        seeds = [self._members[patrol][0]]
        if plan := self.planner.climb(after_warmup(graph), budget.part(0.9), seeds, enough):
            member = from_start(plan.body, graph)
            miss = self._misses(member, budget)
            if self._value([*others, miss]) > self.promise:
                self._members[patrol] = member, miss
