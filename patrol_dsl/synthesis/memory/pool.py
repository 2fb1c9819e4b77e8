"""Which restart to run next, and the running of them on an executor."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.memory.arena import Arena, useful_arenas, whole_arena
from patrol_dsl.synthesis.memory.chain import Chain
from patrol_dsl.synthesis.memory.objective import Objective, work_per_move
from patrol_dsl.synthesis.memory.restart import Restart, run
from patrol_dsl.synthesis.memory.rounding import Rounded, as_written, best_of, finish, reaches
from patrol_dsl.synthesis.memory.size import most_states
from patrol_dsl.synthesis.memory.starts import from_automaton

_WORK_PER_EFFORT = 2_000_000_000
_RESTARTS_PER_EFFORT = 150
_WORK_PER_SECOND = 400_000_000
_MOST_STEP_WORK = 5_000_000
# With fixed effort a restart is planned from the results up to this many before it. Being the
# same for any number of workers, it makes the result so too.
_LAG = 8
# About as many gradient steps as a restart takes.
_STEPS = 500
_LINEAGES = 6
_PATIENCE = 12
_POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class Outcome:
    chain: Chain
    value: float
    work: int
    rounded: Rounded | None


def perform(restart: Restart, best: float, enough: float, budget: Budget) -> Outcome:
    """What an executor runs. A result that may round up to `enough` is rounded at once."""
    chain = run(restart, budget)
    value = Objective(restart.arena, chain).value()
    is_close = value >= enough * (1 - 2e-3) and value >= best * (1 - 3e-4)
    rounded = finish(restart.arena, chain, enough, budget) if is_close else None
    return Outcome(chain, value, int(budget.spent), rounded)


@dataclass(eq=False)
class _Lineage:
    """The best descendant of one start, and how many changes in a row have not improved it."""

    chain: Chain
    value: float
    arena: Arena
    failures: int = 0


@dataclass(frozen=True, eq=False)
class _Running:
    future: Future[Outcome]
    arena: Arena
    lineage: _Lineage | None


class Pool:
    """The state of a search. `rounded` is its result so far, whenever it is interrupted."""

    def __init__(
        self,
        graph: Graph,
        fallback: Automaton,
        seeds: Sequence[Automaton],
        labels: int | None,
        seed: int,
        enough: float,
    ) -> None:
        self._whole = whole_arena(graph)
        self._arenas, ceiling = useful_arenas(self._whole)
        self._labels, self._seed, self._enough = labels, seed, min(enough, ceiling)
        self._rng = np.random.default_rng(seed)
        self._lineages: list[_Lineage] = []
        self._planned = self._work = self.restarts = 0
        self._best: Outcome | None = None
        chain = from_automaton(fallback)
        self.compile_seconds = Objective(self._whole, chain).compile()
        self.rounded = as_written(self._whole, chain)

        self._seeds: deque[Chain] = deque()
        for automaton in seeds:
            if len(automaton.states) <= most_states(graph.size, self._whole.horizon):
                chain = from_automaton(automaton)
                self._seeds.append(chain)
                if self._arenas and _is_admissible(self._whole, chain, labels):
                    given = as_written(self._whole, chain)
                    self._offer(given)
                    self._lineages.append(_Lineage(given.chain, given.value, self._arenas[0]))

    @property
    def value(self) -> float:
        return max(self.rounded.value, self._best.value if self._best else 0.0)

    @property
    def _is_finished(self) -> bool:
        return not self._arenas or reaches(self.rounded.value, self._enough)

    def finish(self, budget: Budget) -> None:
        if self._best is not None and not self._is_finished:
            self._offer(finish(self._whole, self._best.chain, self._enough, budget))

    def _offer(self, rounded: Rounded) -> None:
        self.rounded = best_of([self.rounded, rounded], self._enough)

    def search(
        self,
        executor: Executor,
        jobs: int,
        budget: Budget,
        report: Callable[[float], None],
    ) -> None:
        began = time.monotonic()
        effort, deadline = budget.effort, budget.deadline
        work = effort * _WORK_PER_EFFORT
        if deadline is not None:
            work = int((deadline - began) * _WORK_PER_SECOND * min(jobs, 2))

        def done() -> float:
            if deadline is not None:
                return (time.monotonic() - began) / max(deadline - began, 1e-9)
            return max(self._work / work, self.restarts / (effort * _RESTARTS_PER_EFFORT))

        # On a large graph a whole lag of restarts would be many times the budget.
        least_work = _STEPS * int(np.count_nonzero(self._whole.steps)) * work_per_move(self._whole)
        at_once = max(1, min(_LAG, work // least_work)) if deadline is None else jobs + 1
        running: list[_Running] = []
        try:
            while not self._is_finished and (running or done() < 1):
                while len(running) < at_once and done() < 1:
                    restart, lineage = self._plan(work)
                    future = executor.submit(
                        perform, restart, self.value, self._enough, budget.part()
                    )
                    running.append(_Running(future, restart.arena, lineage))
                awaited = running[:1] if deadline is None else running
                wait([task.future for task in awaited], _POLL_SECONDS, FIRST_COMPLETED)
                if task := next((task for task in awaited if task.future.done()), None):
                    running.remove(task)
                    self._absorb(task)
                elif deadline is not None and time.monotonic() > deadline + 0.3:
                    break
                if deadline is not None and done() >= 1:
                    running = [task for task in running if not task.future.cancel()]
                report(min(done(), 1.0))
        finally:
            for task in running:
                task.future.cancel()

    def _plan(self, work: int) -> tuple[Restart, _Lineage | None]:
        # A wider arena only holds more that is too weak to improve on the best.
        passed = sum(arena.floor <= self.value * (1 + 1e-3) for arena in self._arenas)
        hopeful = self._arenas[max(passed - 1, 0) :]
        arena = hopeful[self._planned % len(hopeful) if self._rng.random() < 0.5 else 0]
        parent, lineage = None, None
        if self._seeds and self._planned:
            parent = self._seeds.popleft()
        elif self._lineages and self._rng.random() < 0.7:
            rank = int(self._rng.geometric(0.5) - 1) % len(self._lineages)
            lineage = self._lineages[rank]
            parent = lineage.chain
            arena = lineage.arena if lineage.arena in hopeful else arena
        # Early restarts stay small, so that something good comes soon.
        step_work = work // (_STEPS * (30 if self._planned < _LAG else 12))
        step_work = min(step_work, _MOST_STEP_WORK)
        restart = Restart(arena, self._seed, self._planned, self._labels, step_work, parent)
        self._planned += 1
        return restart, lineage

    def _absorb(self, task: _Running) -> None:
        outcome, lineage = task.future.result(), task.lineage
        self.restarts += 1
        self._work += outcome.work
        if outcome.rounded is not None:
            self._offer(outcome.rounded)
        if self._best is None or _merit(outcome) > _merit(self._best):
            self._best = outcome
        if lineage is None:
            self._lineages.append(_Lineage(outcome.chain, _merit(outcome), task.arena))
        else:
            is_progress = _merit(outcome) > lineage.value * (1 + 2e-4)
            lineage.failures = 0 if is_progress else lineage.failures + 1
            if _merit(outcome) > lineage.value:
                lineage.chain, lineage.value = outcome.chain, _merit(outcome)
        alive = (lineage for lineage in self._lineages if lineage.failures < _PATIENCE)
        self._lineages = sorted(alive, key=lambda lineage: -lineage.value)[:_LINEAGES]


def _merit(outcome: Outcome) -> float:
    """The value, less a trifle for each state, so that memory grows only where it pays."""
    return outcome.value * (1 - 5e-6 * outcome.chain.size)


def _is_admissible(arena: Arena, chain: Chain, labels: int | None) -> bool:
    source, end = chain.moves
    return bool(
        arena.steps[chain.node[source], chain.node[end]].all()
        and (arena.start is None or arena.start in chain.node)
        and (labels is None or np.bincount(chain.node).max() <= labels)
    )
