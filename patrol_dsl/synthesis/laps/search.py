"""The search for laps: layouts race while their gates move, and the winner gets more paths."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.compiled import dice_for
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.laps.field import Field, field_of
from patrol_dsl.synthesis.laps.gates import laid_out, shapes_for, varied
from patrol_dsl.synthesis.laps.lap import automaton_for, guarantee_of
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.laps.shares import reshared, revived

# In units of about 8 ns.
_WORK_PER_PLACE = 8_000_000
_MOST_WORK = 700_000_000
# Gates move under few paths and a mild power, which is quick and leaves the way open.
_RACING_PATHS = 8
_RACING_POWER = 4.0
_LAST_POWER = 200.0
_HEAT = 0.1
_TOLERANCE = 0.004
_STATES = 20_000
_MOST_PATHS = 48
_EQUAL_SHARES = 0.5


def find_laps(graph: Graph, budget: Budget, seed: int = 0) -> Guaranteed | None:
    """The best laps found, or None if none guarantees more than 0."""
    search = None
    try:
        if field := field_of(graph, budget.part(0.6)):
            search = _Search(field, seed)
            search.run(budget)
    except KeyboardInterrupt:
        budget.cancelled.set()
    if search is None or search.best is None:
        return None
    lap = search.best.lap()
    guarantee = guarantee_of(lap, graph)
    return Guaranteed(automaton_for(lap, graph.start), guarantee) if guarantee else None


def _progress(budget: Budget) -> float:
    """The share of the work or of the time that is gone, whichever is more."""
    gone = budget.spent / budget.limit
    if budget.deadline is not None and budget.deadline > budget.began:
        gone = max(gone, 1 - budget.seconds_left / (budget.deadline - budget.began))
    return min(gone, 1.0)


class _Search:
    def __init__(self, field: Field, seed: int) -> None:
        self.field, self.rng, self.dice = field, np.random.default_rng(abs(seed)), dice_for(seed)
        self.best: Plan | None = None
        self._value = 0.0

    def run(self, budget: Budget) -> None:
        work = budget.effort * min(_MOST_WORK, _WORK_PER_PLACE * len(self.field.times))
        plans = list(self._first_plans(budget.part(0.15, work=0.15 * work)))
        if plans:
            winner = self._race(plans, budget.part(0.6, work=0.55 * work))
            self._polish(winner, budget.part(0.9, work=0.3 * work))

    def _keep(self, plan: Plan) -> None:
        if (value := plan.value) > self._value:
            self.best, self._value = plan.copy(), value

    def _sweep(self, plan: Plan, power: float, budget: Budget) -> None:
        legs = self.rng.permutation(len(plan.gates))
        plan.improve(legs, power, plan.level(power), _HEAT, self.dice, budget)
        self._keep(plan)

    def _first_plans(self, budget: Budget) -> Iterator[Plan]:
        for shape in shapes_for(self.field):
            if plan := laid_out(self.field, shape, _RACING_PATHS, self.rng):
                for _ in range(4):
                    self._sweep(plan, _RACING_POWER, budget)
                yield plan
                if budget.expired:
                    return

    def _race(self, plans: list[Plan], budget: Budget) -> Plan:
        """In each heat the plans share the same work, and the worse half drops out."""
        heats = math.ceil(math.log2(len(plans))) + 1
        for left in range(heats, 0, -1):
            heat = budget.part(1 / left, work=budget.limit / heats)
            plans = [
                self._anneal(plan, heat.part(1 / (len(plans) - i), work=heat.limit / len(plans)))
                for i, plan in enumerate(plans)
            ]
            plans.sort(key=lambda plan: plan.level(_RACING_POWER))
            del plans[(len(plans) + 1) // 2 :]
        return plans[0]

    def _anneal(self, plan: Plan, budget: Budget) -> Plan:
        level, turn = plan.level(_RACING_POWER), 0
        while budget.grants(10_000):
            turn += 1
            if turn % (2 * len(plan.gates)) == 0:
                self._sweep(plan, _RACING_POWER, budget)
                level = plan.level(_RACING_POWER)
            elif change := varied(plan, self.rng):
                new, legs = change
                allowed = level + _TOLERANCE * (1 - _progress(budget)) * self.rng.exponential()
                last = math.inf
                for left in (3, 2, 1, 0):
                    new.improve(legs, _RACING_POWER, level, _HEAT, self.dice, budget)
                    reached = new.level(_RACING_POWER)
                    if reached <= allowed:
                        plan, level = new, reached
                        break
                    if reached - left * (last - reached) > allowed:
                        break
                    last = reached
        return plan

    def _polish(self, plan: Plan, budget: Budget) -> None:
        stops = int(plan.sizes.max(axis=1).sum())
        paths = int(np.clip(_STATES // stops, 16, _MOST_PATHS))
        plan = plan.with_paths(paths // _RACING_PATHS * _RACING_PATHS)
        while not budget.expired:
            gone = _progress(budget)
            power = _RACING_POWER * (_LAST_POWER / _RACING_POWER) ** gone
            for _ in range(3):
                self._sweep(plan, power, budget)
            if gone > _EQUAL_SHARES:
                plan = revived(reshared(plan, power, budget))
                self._keep(plan)
        for power in (300.0, 1000.0, 3000.0):
            plan = reshared(plan, power, Budget())
            self._keep(plan)
