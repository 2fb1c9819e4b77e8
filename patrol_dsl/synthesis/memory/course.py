"""The course of one search: how its budget is divided among opening, restarts and rounding."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory import starts
from patrol_dsl.synthesis.memory.arrays import GraphArrays, arrays_of
from patrol_dsl.synthesis.memory.objective import load_loop, work_per_move
from patrol_dsl.synthesis.memory.opening import opening, plain_round, round_in
from patrol_dsl.synthesis.memory.pool import Pool
from patrol_dsl.synthesis.memory.reach import endless, useful_regions
from patrol_dsl.synthesis.memory.rounding import Judge
from patrol_dsl.synthesis.memory.workers import Workers

# A unit of work is one move of one block of targets at one time.
_WORK_PER_EFFORT = 2_000_000_000
_WORK_PER_SECOND = 400_000_000
# About as many gradient steps as a restart takes, and the fewest that are worth taking.
_STEPS, _FEWEST_STEPS = 500, 250
# Chains are kept so small that the budget affords this many restarts, and a step takes 5 ms.
_FEWEST_RESTARTS, _MOST_STEP_WORK = 12, 5_000_000
# An evaluation may cost this share of the budget, up to a few tenths of a second.
_JUDGING_SHARE, _MOST_JUDGING_WORK = 0.04, 250_000_000
# Loading the compiled loop can use up a short time limit, which would leave no restart.
_SECONDS_AFTER_LOADING = 0.2
_OPENING_SECONDS_PER_MOVE = 2e-6
# The end of the time is for polishing and rounding the best.
_ROUNDING_SHARE, _MOST_ROUNDING_SECONDS = 0.07, 3.0


class Course:
    def __init__(
        self,
        graph: Graph,
        whole: GraphArrays,
        budget: Budget,
        memory: int | None,
        seed: int,
        enough: float,
    ) -> None:
        self._graph, self._whole, self._budget = graph, whole, budget
        self._memory, self._seed = memory, seed
        self._work = math.ceil(budget.effort * _WORK_PER_EFFORT)
        if budget.is_timed:
            self._work = int(max(budget.seconds_left, 0.01) * _WORK_PER_SECOND)
        self._regions, ceiling = useful_regions(whole, budget.apart(0.1))
        judge = Judge(
            whole,
            work=min(self._work * _JUDGING_SHARE, _MOST_JUDGING_WORK),
            step_work=min(self._work // (_STEPS * _FEWEST_RESTARTS), _MOST_STEP_WORK),
            enough=min(whole.relative(enough), ceiling),
        )
        self.pool = Pool(judge, self._regions, memory, seed, self._work // _FEWEST_STEPS)
        self.lost = 0

    @classmethod
    def of(
        cls,
        graph: Graph,
        budget: Budget,
        memory: int | None,
        seed: int,
        enough: float,
        is_first: bool,
    ) -> Course | None:
        """None if no walk is endless. `is_first` means that numba has only just been imported."""
        whole = endless(arrays_of(graph))
        if not len(whole.nodes) or (whole.start is not None and whole.start not in whole.nodes):
            return None
        load_loop()
        if is_first and budget.seconds_left < _SECONDS_AFTER_LOADING:
            budget = replace(budget.apart(), deadline=time.monotonic() + _SECONDS_AFTER_LOADING)
        return cls(graph, whole, budget, memory, seed, enough)

    @property
    def got_going(self) -> bool:
        return self.pool.is_finished or self.pool.has_climbed

    def open(self, seeds: Sequence[Automaton]) -> None:
        pool, budget = self.pool, self._budget
        valuing = budget.apart(0.25, work=math.inf if budget.is_timed else self._work)
        for automaton in seeds:
            pool.add_seed(automaton, valuing)
        is_late = budget.seconds_left < len(self._whole.end) * _OPENING_SECONDS_PER_MOVE
        if pool.is_finished or (is_late and pool.value > 0):
            return
        region = pool.hopeful[-1]
        pool.round_ = round_in(self._graph, region, budget.apart(0.1), self._seed)
        if pool.round_ is not None:
            chain = plain_round(region, pool.round_, self._memory)
            pool.offer(pool.judge.safely_rounded(chain, budget.apart(0.1)))
        if pool.round_ is not None and not pool.is_finished:
            work = pool.most_step_work
            chain = opening(region, pool.round_, self._memory, work, budget.apart(0.2), self._seed)
            pool.add_opening(chain, budget.apart(0.3))

    def search(
        self, executor: Executor | None, jobs: int, progress: Callable[[float, float], None] | None
    ) -> None:
        pool, budget = self.pool, self._budget

        def report(done: float) -> None:
            if progress is not None:
                progress(done, self._whole.absolute(pool.value))

        if not (pool.is_finished or budget.expired):
            spare = min(_ROUNDING_SHARE, _MOST_ROUNDING_SECONDS / budget.seconds_left)
            restarts = replace(budget.apart(1 - spare), cancelled=threading.Event())
            region = pool.hopeful[0]
            restart_work = _STEPS * len(region.end) * work_per_move(region)
            workers = Workers(pool, executor, jobs, os.cpu_count() or 1)
            try:
                workers.search(self._work, restart_work, restarts, budget.apart(), report)
            finally:
                self.lost = workers.lost
            # Some time is kept back for the evaluation under way, and for writing out the result.
            work = np.inf if budget.is_timed else self._work / 2
            pool.finish(budget.apart(0.8, work=work))
        report(1.0)

    def stop(self) -> None:
        self.pool.finish(Budget(limit=-1))

    def result(self) -> tuple[Automaton, float]:
        pool, whole = self.pool, self._whole
        best = pool.rounded
        if best is None or (best.value == 0 and self._regions):
            # A value too small for a float, or for the time left, is still better than 0.
            chain = starts.uniform(self._regions[0].graph) if self._regions else starts.lasso(whole)
            best = pool.judge.safely_rounded(chain, self._budget.apart(work=self._work))
        return best.automaton(), whole.absolute(best.value if best.is_valued else 0.0)
