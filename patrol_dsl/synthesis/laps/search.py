"""The search for laps: layouts race while their gates move, and the winner gets more paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.compiled import dice_for
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.laps.field import Field, field_of
from patrol_dsl.synthesis.laps.gates import Shape, laid_out, respaced, shapes_for, varied
from patrol_dsl.synthesis.laps.lap import automaton_for, guarantee_of
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.laps.shares import reshared, revived

# In units of about 8 ns.
_WORK_PER_PLACE = 8_000_000
_MOST_WORK = 700_000_000
# Gates move under few paths and a mild power, which is quick and leaves the way open.
_HEATS = (8, 4, 2, 2, 2, 1)
_RACING_POWER = 4.0
_LAST_POWER = 200.0
_HEAT = 0.1
_TOLERANCE = 0.004
_STATES = 20_000
_MOST_PATHS = 48
_EQUAL_SHARES = 0.5

_Entry = tuple[Shape, Plan]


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
    if budget.is_timed:
        passed = budget.seconds_used
        gone = max(gone, passed / (passed + max(budget.seconds_left, 1e-9)))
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

    def _filled(self, plan: Plan, budget: Budget) -> Plan:
        for _ in range(4):
            self._sweep(plan, _RACING_POWER, budget)
        return plan

    def _first_plans(self, budget: Budget) -> Iterator[_Entry]:
        for shape in shapes_for(self.field):
            if plan := laid_out(self.field, shape, self.rng):
                yield shape, self._filled(plan, budget)
                if budget.expired:
                    return

    def _race(self, entries: list[_Entry], budget: Budget) -> Plan:
        """In each heat the best few share the same work. The leader brings in two relatives."""
        for done, count in enumerate(_HEATS):
            heat = budget.part(1 / (len(_HEATS) - done), work=budget.limit / len(_HEATS))
            entries = sorted(entries, key=lambda entry: entry[1].level(_RACING_POWER))[:count]
            if 0 < done < len(_HEATS) - 2 and not budget.expired:
                entries += self._relatives(*entries[0], heat)
            for i, (shape, plan) in enumerate(entries):
                turn = heat.part(1 / (len(entries) - i), work=heat.limit / len(entries))
                entries[i] = shape, self._anneal(plan, turn)
        return min((plan for _, plan in entries), key=lambda plan: plan.level(_RACING_POWER))

    def _relatives(self, shape: Shape, plan: Plan, budget: Budget) -> Iterator[_Entry]:
        step = 1 + shape.gates // 8
        for gates in (shape.gates + step, shape.gates + 2 * step):
            if new := respaced(plan, relative := replace(shape, gates=gates)):
                yield relative, self._filled(new, budget)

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
        plan = plan.with_paths(
            plan.paths * max(2, min(_STATES // stops // plan.paths, _MOST_PATHS // 8))
        )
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
