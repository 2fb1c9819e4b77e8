"""The course of one search: how its budget is divided among opening, restarts and rounding."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack

from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.graphs.network import Integers
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory import starts
from patrol_dsl.synthesis.memory.agenda import Agenda
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.climb import Means
from patrol_dsl.synthesis.memory.objective import Crew, work_per_move
from patrol_dsl.synthesis.memory.opening import opening, plain_round
from patrol_dsl.synthesis.memory.parameters import Parameters
from patrol_dsl.synthesis.memory.pool import Pool
from patrol_dsl.synthesis.memory.regions import useful_regions
from patrol_dsl.synthesis.memory.rounding import Judge
from patrol_dsl.synthesis.memory.workers import Workers

# The nanoseconds that an opening needs at least, for each move of the graph.
_OPENING_WORK = 2000
# About as many gradient steps as a restart takes.
_STEPS = 500
# Restarts run side by side only if each thread gets through this many.
_RESTARTS_IN_A_ROW = 4


class Course(ExitStack):
    """Leaving it ends its threads."""

    def __init__(
        self,
        whole: GraphArrays,
        budget: Budget,
        parameters: Parameters,
        memory: int | None,
        enough: float,
        jobs: int,
        executor: Executor | None,
    ) -> None:
        super().__init__()
        self._callers = budget
        if not budget.is_timed:
            budget = budget.part(0.9, work=budget.effort * parameters.work)
        self._whole, self._budget, self._parameters = whole, budget, parameters
        work = int(max(budget.room, SECOND / 100))
        self._regions, ceiling = useful_regions(whole, budget.part(parameters.regions_share))

        # A large graph affords few restarts, and each should build on the last. The threads then
        # share its steps. How many run at once must not depend on `jobs` if the work is fixed.
        graph = self._regions[0].graph if self._regions else whole
        restarts = work // (_STEPS * len(graph.end) * work_per_move(graph))
        at_once = max(
            1, min(restarts // _RESTARTS_IN_A_ROW, jobs if budget.is_timed else parameters.lag)
        )
        cores = min(jobs, os.cpu_count() or 1)
        at_once = jobs if executor is not None and budget.is_timed else at_once
        crew = None
        if executor is None and cores >= 2 * at_once:
            crew = Crew(self.enter_context(ThreadPoolExecutor(cores)), cores // at_once - 1)
        self._workers = self.enter_context(Workers(executor, at_once, cores))

        least, most = parameters.step_work
        step_work = min(max(work // parameters.usual_steps, min(work // _STEPS, least)), most)
        means = Means(parameters, memory, step_work, work // parameters.fewest_steps, crew)
        judging = min(work * parameters.judging_share, parameters.most_judging_work)
        judge = Judge(whole, judging, means, min(whole.relative(enough), ceiling))
        self.pool = Pool(judge, self._regions)

    @property
    def got_going(self) -> bool:
        return self.pool.is_finished or self.pool.has_climbed

    @property
    def lost(self) -> int:
        return self._workers.lost

    def run(
        self, seeds: Sequence[Automaton], seed: int, progress: Callable[[float, float], None] | None
    ) -> None:
        pool, budget, parameters = self.pool, self._budget, self._parameters

        def report(done: float, stage: Budget) -> None:
            stage.found = self._whole.absolute(pool.value)
            if progress is not None:
                progress(done, stage.found)

        valuing = budget.part(0.25)
        for automaton in seeds:
            pool.add_seed(automaton, valuing)
        with budget.stage("opening", parameters.opening_share) as stage:
            agenda = Agenda(pool, seed, *self._open(seed, stage))
            stage.found = self._whole.absolute(pool.value)
        spare = min(parameters.rounding_share, parameters.most_rounding_work / max(budget.room, 1))
        with budget.stage("restarts", 1 - spare) as stage:
            self._workers.search(agenda, stage, budget, lambda done: report(done, stage))
        # Some time is kept back for the evaluation under way, and for writing out the result.
        with self._callers.stage("rounding", 0.8, work=budget.limit / 4) as stage:
            pool.finish(stage)
            report(1.0, stage)

    def stop(self) -> None:
        self.pool.finish(self._budget.part(work=-1))

    def result(self) -> tuple[Automaton, float]:
        pool, whole = self.pool, self._whole
        best = pool.rounded
        if best is None or (best.value == 0 and self._regions):
            # A value too small for a float, or for the time left, is still better than 0.
            chain = starts.uniform(self._regions[0].graph) if self._regions else starts.lasso(whole)
            best = pool.judge.safely_rounded(chain, self._budget)
        return best.automaton(), whole.absolute(best.value if best.is_valued else 0.0)

    def _open(self, seed: int, budget: Budget) -> tuple[Integers | None, float]:
        """Offers a round, plain and with short cuts. Returns it, and the value with the cuts."""
        pool, judge = self.pool, self.pool.judge
        is_late = budget.room < len(self._whole.end) * _OPENING_WORK
        if pool.is_finished or (is_late and pool.value > 0) or budget.trace.skips(budget.name):
            return None, 0.0
        region = pool.hopeful[-1]
        round_ = starts.round_in(region, budget.part(0.25), seed)
        if round_ is None:
            return None, 0.0
        chain = plain_round(region, round_, judge.means.labels)
        pool.offer(judge.safely_rounded(chain, budget.part(0.3)))
        if pool.is_finished:
            return round_, 0.0
        chain = opening(region, round_, judge.means, budget.part(0.5), seed)
        rounded = judge.safely_rounded(chain, budget)
        pool.offer(rounded)
        pool.given.append((rounded.value, chain))
        return round_, rounded.value
