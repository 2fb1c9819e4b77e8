"""Members climbed together: each in turn, against the misses that the others leave."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.team import Body, team
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Plan

Misses = Callable[[Automaton], Floats]
"""For each vertex, the greatest chance that one patrol misses an attack on it."""

# On larger sites, patrols that all roam everywhere lose too much on the way.
_MOST_SHARED_TARGETS = 60


class Together:
    """With own dice, the product of the members' worst misses is at least the team's."""

    def __init__(self, graph: Graph, planner: Planner, misses: Misses) -> None:
        self.patrols, self.alone = graph.patrols, replace(graph, patrols=1)
        self.planner, self.misses = planner, misses
        self.loss = np.array([float(loss) for loss in graph.loss])
        self.members: list[tuple[Automaton, Floats]] = []
        self.turn = 0

    @property
    def estimate(self) -> float:
        return self._value([miss for _, miss in self.members]) if self.members else -1.0

    def offer(self, members: Sequence[Automaton]) -> None:
        misses = {member: self.misses(member) for member in set(members)}
        if members and self._value([misses[member] for member in members]) > self.estimate:
            self.members = [(member, misses[member]) for member in members]

    def advance(self, budget: Budget, enough: float) -> Plan[Body] | None:
        is_worth_a_try = len(self.alone.targets) <= _MOST_SHARED_TARGETS or self.estimate <= 0
        if self.turn == 0 and is_worth_a_try:
            one = self.planner.best(self.alone, budget.apart(0.5), None, enough)
            self.offer([one.body] * self.patrols if one else [])
        turns = min(len(self.members), 3)
        for done in range(turns):
            part = budget.apart(1 / (turns - done))
            part.effort /= turns
            if self.estimate < enough and not budget.expired:
                self._climb(self.turn % self.patrols, part, enough)
            self.turn += 1
        if not self.members:
            return None
        comment = "Patrols with their own dice, each fitted to what the others leave."
        return Plan("together", comment, team([m for m, _ in self.members]), self.estimate)

    def _value(self, misses: Sequence[Floats]) -> float:
        return 1 - float((self.loss * np.prod(misses, axis=0)).max())

    def _climb(self, index: int, budget: Budget, enough: float) -> None:
        others = [miss for i, (_, miss) in enumerate(self.members) if i != index]
        left = self.loss * np.prod(others, axis=0)
        graph = replace(self.alone, loss=tuple(map(Fraction, left.tolist())))
        if plan := self.planner.climb(graph, budget, [self.members[index][0]], enough):
            miss = self.misses(plan.body)
            if self._value([*others, miss]) > self.estimate:
                self.members[index] = plan.body, miss
