"""The running of restarts on an executor, which may lose some or break."""

from __future__ import annotations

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
from dataclasses import dataclass
from traceback import walk_tb

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory.pool import Lineage, Outcome, Pool, perform
from patrol_dsl.synthesis.memory.restart import Restart

_RESTARTS_PER_EFFORT = 150
# With fixed effort a restart is planned from the results up to this many before it. Being the
# same for any number of workers, it makes the result so too.
_LAG = 8
_POLL_SECONDS = 0.05


@dataclass(frozen=True, eq=False)
class _Running:
    future: Future[Outcome | None]
    restart: Restart
    lineage: Lineage | None


class Workers:
    """The caller's executor, or threads where there is none or it has broken down."""

    def __init__(self, pool: Pool, executor: Executor | None, jobs: int, cores: int) -> None:
        self._pool, self._executor, self._jobs, self._cores = pool, executor, jobs, cores
        self._threads = ThreadPoolExecutor(jobs if executor is None else min(jobs, cores))
        self.lost = self._lost_in_a_row = 0

    def search(
        self,
        work: int,
        restart_work: int,
        budget: Budget,
        last_call: Budget,
        report: Callable[[float], None],
    ) -> None:
        """Restarts run until `budget` ends, and their results are awaited until `last_call` does.

        With no deadline they do `work` in all, and a restart does about `restart_work`.
        """
        pool = self._pool

        def done() -> float:
            if budget.is_timed:
                return budget.share_used
            return max(pool.work / work, tried / (budget.effort * _RESTARTS_PER_EFFORT))

        # On a large graph a whole lag of restarts would be many times the budget.
        lag = max(1, min(_LAG, work // restart_work))
        running: list[_Running] = []
        tried = 0
        try:
            while (running or done() < 1) and not (
                pool.is_finished or last_call.cancelled.is_set()
            ):
                # Elsewhere a restart's time counts from its arrival, so none may wait in a queue.
                at_once = self._jobs if budget.is_timed else min(lag, 2 + tried)
                while len(running) < at_once and done() < 1:
                    part = budget.apart() if budget.is_timed else budget.apart(work=work)
                    running.append(self._submitted(part, done()))
                awaited = running if budget.is_timed else running[:1]
                seconds = max(0.0, min(_POLL_SECONDS, last_call.seconds_left))
                wait([task.future for task in awaited], seconds, FIRST_COMPLETED)
                if task := next((task for task in awaited if task.future.done()), None):
                    running.remove(task)
                    tried += 1
                    if outcome := self._outcome(task.future):
                        pool.absorb(task.restart, task.lineage, outcome)
                elif last_call.expired:
                    break
                report(min(done(), 1.0))
        finally:
            # Only now, since Dask cancels even what is running, and discards its result.
            for task in running:
                task.future.cancel()
            budget.cancelled.set()
            self._threads.shutdown(cancel_futures=True)

    def _submitted(self, budget: Budget, done: float) -> _Running:
        restart, lineage = self._pool.plan(done)
        arguments = restart, self._pool.judge, self._pool.value, budget
        if self._executor is not None:
            try:
                return _Running(self._executor.submit(perform, *arguments), restart, lineage)
            except Exception as cause:
                if not _is_a_loss(cause):
                    raise
                self.lost += 1
                self._do_without_executor()
        return _Running(self._threads.submit(perform, *arguments), restart, lineage)

    def _outcome(self, future: Future[Outcome | None]) -> Outcome | None:
        try:
            outcome = future.result()
        except Exception as cause:
            if not _is_a_loss(cause):
                raise
            self.lost += 1
            self._lost_in_a_row += 1
            # One accident can take no more than all that were under way.
            if self._lost_in_a_row > max(self._jobs, _LAG):
                self._do_without_executor()
            return None
        self._lost_in_a_row = 0
        return outcome

    def _do_without_executor(self) -> None:
        self._executor, self._jobs = None, min(self._jobs, self._cores)


def _is_a_loss(cause: Exception) -> bool:
    """Whether a worker or the way to it failed, as against the restart itself."""
    # If a worker leaves as its result arrives, Dask's executor trips over that with a TypeError.
    raisers = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(cause.__traceback__)]
    modules = type(cause).__module__, *raisers[-1:]
    is_dasks = any(module.partition(".")[0] == "distributed" for module in modules)
    return is_dasks or isinstance(cause, BrokenExecutor | CancelledError | OSError)
