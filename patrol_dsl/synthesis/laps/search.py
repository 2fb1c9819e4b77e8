"""The search for laps: layouts race while their gates move, and the winner gets more paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import dice_for
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.laps.field import Field, field_of
from patrol_dsl.synthesis.laps.gates import Shape, laid_out, respaced, shapes_for, varied
from patrol_dsl.synthesis.laps.lap import automaton_for, guarantee_of
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.laps.shares import reshared, revived

# In units of about 10 ns.
_WORK_PER_PLACE = 6_000_000
_MOST_WORK = 700_000_000
_TURN_WORK = 15_000
# Writing a plan down and proving its guarantee, for each stop.
_SECONDS_PER_STOP = 40e-6

# The plans in each heat of the race. Gates move under a mild power, which leaves the way open.
_HEATS = (8, 4, 2, 2, 2, 1)
_RACING_POWER = 4.0
_SETTLING_POWER = 20.0
_LAST_POWER = 200.0
_SHARING_POWERS = (300.0, 1000.0, 3000.0)
# Changes for the worse that are taken: of a path, in usual prices, and of all gates, in levels.
_HEAT = 0.1
_TOLERANCE = 0.02

# The winner gets about so many paths in a leg, as far as the automaton stays small.
_PATHS = 56
_STATES = 20_000
# For this share of the polish, paths are equally likely. Free shares would hide what they lack.
_EQUAL_SHARES = 0.5

_SURE = 1 - 1e-8

_Entry = tuple[Shape, Plan]


def find_laps(graph: Graph, budget: Budget, seed: int = 0) -> Guaranteed | None:
    """The best laps found, or None if none guarantees more than 0."""
    search = None
    try:
        if field := field_of(graph, budget.apart(0.6)):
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
        self._value, self._is_promising = 0.0, False

    def run(self, budget: Budget) -> None:
        work = budget.effort * min(_MOST_WORK, _WORK_PER_PLACE * len(self.field.times))
        # Half goes to the race. Then the gates settle under all paths, which pays if they are few.
        entries = list(self._first_plans(budget.apart(0.3, work=0.12 * work)))
        if not entries or self._value >= _SURE:
            return
        if not self._is_promising:
            # Moving the gates seldom brings into reach what no layout had.
            work /= 8
        plan = self._race(entries, budget.apart(0.5, work=0.45 * work))
        stops = int(plan.sizes.sum())
        copies = max(2, min(_STATES // stops, _PATHS // plan.paths))
        if budget.is_timed:
            budget = budget.within(budget.seconds_left - copies * stops * _SECONDS_PER_STOP)
        if not budget.expired:
            plan = self._filled(plan.with_paths(copies * plan.paths), _SETTLING_POWER, budget)
            settling = 0.4 / (1 + len(plan.gates))
            part = budget.apart(2 * settling, work=settling * work)
            plan = self._anneal(plan, _SETTLING_POWER, part)
            plan = self._polished(plan, budget.apart(0.9, work=(0.43 - settling) * work))
        for power in _SHARING_POWERS:
            if not budget.expired:
                plan = reshared(plan, power, budget)
                self._keep(plan)

    def _keep(self, plan: Plan) -> None:
        if (value := plan.value) > self._value:
            self.best, self._value = plan.copy(), value

    def _sweep(self, plan: Plan, power: float, budget: Budget) -> None:
        legs = self.rng.permutation(len(plan.gates))
        plan.improve(legs, power, plan.level(power), _HEAT, self.dice, budget)
        self._keep(plan)

    def _filled(self, plan: Plan, power: float, budget: Budget) -> Plan:
        for _ in range(4):
            self._sweep(plan, power, budget)
            if budget.is_timed and budget.seconds_left <= 0:
                break
        return plan

    def _first_plans(self, budget: Budget) -> Iterator[_Entry]:
        """As many as the work allows, and then the next that has its targets within reach."""
        for shape in shapes_for(self.field):
            if budget.cancelled.is_set() or budget.seconds_left <= 0:
                return
            plan = laid_out(self.field, shape, self.rng)
            reaches = plan is not None and plan.reaches(shape.loss)
            self._is_promising |= reaches
            if plan and (reaches or not budget.expired):
                yield shape, self._filled(plan, _RACING_POWER, budget)
            if self._is_promising and (budget.expired or self._value >= _SURE):
                return

    def _race(self, entries: list[_Entry], budget: Budget) -> Plan:
        """In each heat the best few share the same work. The leader brings in two relatives."""
        for done, count in enumerate(_HEATS):
            heat = budget.apart(1 / (len(_HEATS) - done), work=budget.limit / len(_HEATS))
            entries = sorted(entries, key=lambda entry: entry[1].level(_RACING_POWER))[:count]
            if 0 < done < len(_HEATS) - 2 and not budget.expired:
                entries += self._relatives(*entries[0], heat)
            for i, (shape, plan) in enumerate(entries):
                turn = heat.apart(1 / (len(entries) - i), work=heat.limit / len(entries))
                entries[i] = shape, self._anneal(plan, _RACING_POWER, turn)
        return min((plan for _, plan in entries), key=lambda plan: plan.level(_RACING_POWER))

    def _relatives(self, shape: Shape, plan: Plan, budget: Budget) -> Iterator[_Entry]:
        step = 1 + shape.gates // 8
        for gates in (shape.gates + step, shape.gates + 2 * step):
            if new := respaced(plan, relative := replace(shape, gates=gates)):
                yield relative, self._filled(new, _RACING_POWER, budget)

    def _anneal(self, plan: Plan, power: float, budget: Budget) -> Plan:
        """Moves gates and time. All paths are swept now and then, to follow the changes."""
        level, turn = plan.level(power), 0
        while budget.grants(_TURN_WORK):
            turn += 1
            if turn % (2 * len(plan.gates) + 2) == 0:
                self._sweep(plan, power, budget)
                level = plan.level(power)
            elif change := varied(plan, self.rng):
                new, legs = change
                tolerance = _TOLERANCE / len(plan.gates) * (1 - _progress(budget))
                allowed = level + tolerance * self.rng.exponential()
                last = math.inf
                for left in (3, 2, 1, 0):
                    new.improve(legs, power, level, _HEAT, self.dice, budget)
                    reached = new.level(power)
                    if reached <= allowed:
                        plan, level = new, reached
                    # Rebuilding stops too if it would not get there at its present pace.
                    if reached <= allowed or reached - left * (last - reached) > allowed:
                        break
                    last = reached
        return plan

    def _polished(self, plan: Plan, budget: Budget) -> Plan:
        while not budget.expired:
            gone = _progress(budget)
            power = _SETTLING_POWER * (_LAST_POWER / _SETTLING_POWER) ** gone
            self._filled(plan, power, budget)
            if gone > _EQUAL_SHARES and not budget.expired:
                plan = revived(reshared(plan, power, budget))
        return plan
