"""The search for laps: layouts get a short trial, the best is varied, and then polished."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import chain, count, islice

import numpy as np

from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.compiled import dice_for
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.laps.lap import automaton_for, guarantee_of
from patrol_dsl.synthesis.laps.layout import Task, changed, laid_out
from patrol_dsl.synthesis.laps.parameters import LAPS, LAYOUT
from patrol_dsl.synthesis.laps.places import Places, places_of
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.laps.shares import reshare

_SURE = 1 - 1e-8


def find_laps(graph: Graph, budget: Budget, seed: int = 0, jobs: int = 1) -> Guaranteed | None:
    """The best laps found, or None if none sees the heaviest targets in time.

    A budget with a deadline is used in full. Otherwise `jobs` does not change the result.
    """
    search = None
    try:
        if places := places_of(graph, budget.part(LAPS.table)):
            with ThreadPoolExecutor(1) as helper:
                search = _Search(places, seed, helper if jobs > 1 else None)
                search.run(budget)
    except KeyboardInterrupt:
        budget.cancelled.set()
    if search is None or search.best is None:
        return None
    lap = search.best.lap()
    budget.charge(LAPS.seconds_per_stop * SECOND * int(search.best.sizes.sum()))
    guarantee = guarantee_of(lap, graph)
    return Guaranteed(automaton_for(lap, graph.start), guarantee) if guarantee else None


class _Search:
    """`best` has the highest value so far, and `leader` the lowest level after a trial.

    `_trial_share` is how much of the whole budget a trial takes, and `_laying` pays for layouts.
    """

    def __init__(self, places: Places, seed: int, helper: Executor | None) -> None:
        self.places, self.helper = places, helper
        self.rng, self.dice = np.random.default_rng(abs(seed)), [dice_for(seed), dice_for(seed + 1)]
        self.best: Plan | None = None
        self.leader: Plan | None = None
        self._value, self._level = 0.0, math.inf
        self._trial_share = 0.0
        self._laying: Budget | None = None

    def run(self, budget: Budget) -> None:
        if not budget.is_timed:
            usual = min(LAPS.most_work, LAPS.work_per_place * len(self.places.times))
            budget = budget.part(work=budget.effort * usual)
        plans = self._blank_plans(budget)
        hopeless = LAPS.hopeless_layouts * min(3, len(np.unique(self.places.loss)))
        if (first := next(filter(None, islice(plans, hopeless)), None)) is None:
            return
        # This loads the compiled loop, which would otherwise take the first stage's whole share.
        first.improve(np.arange(0), first.prices(1.0), 0.0, self.dice[0])
        budget = budget.part()
        with budget.stage("layouts", LAPS.layouts) as part:
            self._try_layouts(chain([first], islice(plans, LAPS.most_layouts)), part, budget)
        if self.leader is None or self._value >= _SURE:
            return
        with budget.stage("changes", LAPS.changes) as part:
            share = LAPS.changes * (1 - budget.share_used)
            if (turns := int(share / max(self._trial_share * LAPS.trials_per_change, 1e-9))) > 2:
                self._try_changes(self.leader, min(turns, LAPS.most_changes), part)
            part.found = self._value
        with budget.stage("polish") as part:
            self._polish(self.leader, part)
            part.found = self._value

    def _blank_plans(self, budget: Budget) -> Iterator[Plan | None]:
        """None stands for a layout that leaves some target out of reach."""
        for task, gates in self._shapes():
            if budget.cancelled.is_set() or budget.seconds_left <= 0:
                return
            frame = laid_out(task, gates, self.rng, self._laying or budget)
            yield Plan.direct(self.places, frame, _paths_for(task) // 2) if frame else None

    def _try_layouts(self, plans: Iterator[Plan | None], budget: Budget, whole: Budget) -> None:
        """The first, and as many more as the budget allows."""
        self._laying = budget
        for plan in plans:
            if plan:
                began = whole.share_used
                for _ in range(LAPS.filling_sweeps):
                    self._sweep(plan, LAPS.filling_power, LAPS.heats[0], budget)
                    if whole.seconds_left <= 0:
                        break
                self._try(plan.doubled(), budget)
                self._trial_share = whole.share_used - began
            if budget.expired or self._value >= _SURE:
                break
        budget.found = self._value

    def _shapes(self) -> Iterator[tuple[Task, int]]:
        """Sets of the heaviest targets and numbers of gates: a spread, then near the leader's."""
        losses = np.unique(self.places.loss)
        levels = losses[sorted({0, len(losses) // 2, len(losses) - 1})]
        tasks, leading = [Task(self.places, loss) for loss in levels], None
        shapes = ((task, task.usual_gates * factor) for factor in LAYOUT.spread for task in tasks)
        spread = list(dict.fromkeys((task, max(1, round(gates))) for task, gates in shapes))
        for turn in count():
            task, gates = spread[turn % len(spread)]
            if turn >= len(spread) and leading:
                task, gates = leading[0], max(1, round(leading[1] * self.rng.lognormal(0, 0.15)))
            leader = self.leader
            yield task, min(gates, len(task.posts))
            leading = leading if self.leader is leader else (task, gates)

    def _try_changes(self, plan: Plan, turns: int, budget: Budget) -> None:
        """Small differences show only after a polish, so the leader and each change get one."""
        best, frame = 0.0, plan.frame
        for left in range(turns, 0, -1):
            if budget.expired or self._value >= _SURE:
                break
            tried = plan.within(frame)
            while tried.paths < LAPS.changed_paths:
                tried = tried.doubled()
            if (value := self._refine(tried, budget.part(1 / left))) > best:
                best = value
                self.leader = plan = plan.within(frame)
            changes = (changed(plan.frame, self.places, self.rng) for _ in range(20))
            frame = next(filter(None, changes), plan.frame)

    def _try(self, plan: Plan, budget: Budget) -> None:
        for turn in range(LAPS.trial_sweeps):
            if turn and budget.seconds_left < -budget.seconds_used / 2:
                break
            self._sweep(plan, LAPS.trial_power, LAPS.heats[0], budget)
        judged = plan.within(plan.frame)
        reshare(judged, (LAPS.judging_power,), LAPS.sharing_steps, budget)
        if (level := judged.soft_maximum(self._keep(judged), LAPS.judging_power)[0]) < self._level:
            self.leader, self._level = judged, level

    def _polish(self, plan: Plan, budget: Budget) -> None:
        stops, sweep = int(plan.sizes.sum()), self._trial_share / (LAPS.trial_sweeps + 2)
        left = 1 - (budget.parent or budget).share_used
        while 2 * sweep * LAPS.doubling_sweeps < left and 2 * stops <= LAPS.most_stops / 2:
            if 2 * plan.paths > LAPS.most_paths:
                break
            plan, stops, sweep = plan.doubled(), 2 * stops, 2 * sweep
        if budget.is_timed:
            budget = budget.within(budget.seconds_left - stops * LAPS.seconds_per_stop)
        if not budget.expired:
            self._refine(plan, budget)

    def _refine(self, plan: Plan, budget: Budget) -> float:
        """Sweeps and shares under a power that grows. Returns the plan's value at the end."""
        sweeping = budget.part(0.93)
        for turn in count(1):
            # The first sweep makes the paths fit.
            if turn > 1 and (sweeping.expired or self._value >= _SURE):
                break
            gone = sweeping.share_used
            power, heat = (a * (b / a) ** gone for a, b in (LAPS.powers, LAPS.heats))
            self._sweep(plan, power, heat, sweeping)
            if turn % LAPS.sweeps_per_sharing == 0 and gone > 0.1:
                reshare(plan, (power,), LAPS.sharing_steps, sweeping)
                self._keep(plan)
        reshare(plan, LAPS.last_powers, LAPS.last_steps, budget)
        return 1 - float(self._keep(plan).max())

    def _sweep(self, plan: Plan, power: float, heat: float, budget: Budget) -> None:
        """Rebuilds every path. Each half of a long lap takes the other as it was before."""
        legs, prices = len(plan.sizes), plan.prices(power)
        order = np.roll(np.arange(legs), self.rng.integers(legs))
        halves = np.array_split(order, 2 if legs >= LAPS.fewest_split_legs else 1)
        first, *rest = (
            (self.rng.permutation(half), prices, heat, dice)
            for half, dice in zip(halves, self.dice, strict=False)
        )
        aside = [self.helper.submit(plan.improve, *job) for job in rest] if self.helper else []
        work = sum(plan.improve(*job) for job in ([first] if aside else [first, *rest]))
        budget.charge(150_000 + 10 * plan.seen.size + work + sum(job.result() for job in aside))

    def _keep(self, plan: Plan) -> Floats:
        risks = plan.risks()
        if (value := 1 - float(risks.max())) > self._value:
            self.best, self._value = plan.within(plan.frame), value
        return risks


def _paths_for(task: Task) -> int:
    places, stops = task.places, task.patience / float(task.demand.mean())
    looks = stops * len(places.target) / np.count_nonzero(np.diff(places.first))
    wanted = max(LAPS.looks * len(task.posts) / looks, LAPS.fewest_paths)
    return max(8, int(min(wanted, LAPS.most_paths, LAPS.most_stops / stops)))
