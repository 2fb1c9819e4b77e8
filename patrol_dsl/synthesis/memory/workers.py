"""The running of restarts on an executor, which may lose some or break."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass, replace
from traceback import walk_tb

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory.agenda import Agenda
from patrol_dsl.synthesis.memory.pool import Lineage
from patrol_dsl.synthesis.memory.restart import Outcome, Restart, perform

_POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class _Running:
    future: Future[Outcome]
    restart: Restart
    lineage: Lineage | None


class Workers(ThreadPoolExecutor):
    """Runs `at_once` restarts on the caller's executor, or on threads if none works."""

    def __init__(self, executor: Executor | None, at_once: int, cores: int) -> None:
        super().__init__(cores)
        self._executor, self._at_once, self._cores = executor, at_once, cores
        self.lost = self._lost_in_a_row = 0

    def search(
        self, agenda: Agenda, budget: Budget, last_call: Budget, report: Callable[[float], None]
    ) -> None:
        """Restarts run until `budget` ends, and their results are awaited until `last_call` does.

        With no deadline, results are taken in the order of planning.
        """
        pool, stop = agenda.pool, threading.Event()
        running: list[_Running] = []
        tried = 0

        def has_room() -> bool:
            # A restart's time counts from its planning or arrival, so none may wait in a queue.
            if budget.is_timed:
                threads = self._cores if self._executor is None else self._at_once
                return len(running) < min(self._at_once, threads)
            expected = budget.spent * (1 + len(running) / max(tried, 1))
            return len(running) < min(self._at_once, 2 + tried) and expected <= budget.limit

        try:
            while not (pool.is_finished or budget.cancelled.is_set()):
                while has_room() and not budget.expired:
                    part = replace(budget.part().detached(), cancelled=stop)
                    running.append(self._submitted(agenda, part, budget.share_used))
                if not running:
                    break
                awaited = running if budget.is_timed else running[:1]
                seconds = max(0.0, min(_POLL_SECONDS, last_call.seconds_left))
                wait([task.future for task in awaited], seconds, FIRST_COMPLETED)
                if task := next((task for task in awaited if task.future.done()), None):
                    running.remove(task)
                    tried += 1
                    if outcome := self._outcome(task.future):
                        budget.charge(outcome.work)
                        agenda.absorb(task.restart, task.lineage, outcome)
                elif last_call.seconds_left <= 0:
                    break
                report(min(budget.share_used, 1.0))
        finally:
            # Only now, since Dask cancels even what is running, and discards its result.
            for task in running:
                task.future.cancel()
            stop.set()

    def _submitted(self, agenda: Agenda, budget: Budget, done: float) -> _Running:
        restart, lineage = agenda.next(done)
        arguments = restart, agenda.pool.judge, agenda.pool.value, budget
        if self._executor is not None:
            try:
                return _Running(self._executor.submit(perform, *arguments), restart, lineage)
            except Exception as cause:
                if not _is_a_loss(cause):
                    raise
                self.lost += 1
                self._executor = None
        return _Running(self.submit(perform, *arguments), restart, lineage)

    def _outcome(self, future: Future[Outcome]) -> Outcome | None:
        try:
            outcome = future.result()
        except Exception as cause:
            if not _is_a_loss(cause):
                raise
            self.lost += 1
            self._lost_in_a_row += 1
            # One accident can take no more than all that were under way.
            if self._lost_in_a_row > self._at_once:
                self._executor = None
            return None
        self._lost_in_a_row = 0
        return outcome


def _is_a_loss(cause: Exception) -> bool:
    """Whether a worker or the way to it failed, as against the restart itself."""
    # If a worker leaves as its result arrives, Dask's executor trips over that with a TypeError.
    raisers = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(cause.__traceback__)]
    modules = type(cause).__module__, *raisers[-1:]
    is_dasks = any(module.partition(".")[0] == "distributed" for module in modules)
    return is_dasks or isinstance(cause, BrokenExecutor | CancelledError | OSError)
