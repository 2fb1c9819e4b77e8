"""Runs a search's independent tasks side by side, on threads or on the caller's executor."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.trace import Trace

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_POLL_SECONDS = 0.05
# So long after the deadline, tasks are cancelled, and an executor is no longer waited for.
_GRACE_SECONDS = 0.25


def each(
    perform: Callable[[_Task, Budget], _Result],
    tasks: Sequence[_Task],
    budget: Budget,
    options: Options,
) -> Generator[_Result, None, None]:
    """The results in order. Tasks share the time, and each must limit its own work.

    Only the tasks whose results are taken are charged, so with fixed work nothing depends on how
    many run at once. One that the executor loses runs here. Ctrl-C cancels the budget, and the
    tasks then give what they have.
    """
    stop, running = threading.Event(), deque[tuple[_Task, Budget, Future[tuple[_Result, float]]]]()
    threads, waiting = ThreadPoolExecutor(options.jobs), deque(tasks)

    def submit() -> None:
        turns = math.ceil(len(waiting) / options.jobs)
        part = replace(
            budget.part(1 / turns).detached(),
            limit=math.inf,
            cancelled=stop,
            trace=Trace(skipped=budget.trace.skipped),
        )
        task, future = waiting.popleft(), None
        if options.executor is not None and not stop.is_set():
            with suppress(Exception):
                future = options.executor.submit(_counted, perform, task, part)
        running.append((task, part, future or threads.submit(_counted, perform, task, part)))

    try:
        while waiting or running:
            try:
                if budget.cancelled.is_set() or budget.seconds_left < -_GRACE_SECONDS:
                    stop.set()
                busy = [future for _, _, future in running if not future.done()]
                if waiting and len(busy) < options.jobs and not (running and running[0][2].done()):
                    submit()
                    continue
                task, part, future = running[0]
                is_given_up = options.executor and stop.is_set()
                if not (future.done() or is_given_up):
                    wait(busy, _POLL_SECONDS, "FIRST_COMPLETED")
                    continue
            except KeyboardInterrupt:
                budget.cancelled.set()
                continue
            running.popleft()
            if options.executor and (not future.done() or future.cancelled() or future.exception()):
                # A fault of the task itself occurs again here.
                future.cancel()
                future = threads.submit(_counted, perform, task, part)
            result, spent = future.result()
            budget.charge(spent)
            yield result
    finally:
        stop.set()
        for _, _, future in running:
            future.cancel()
        threads.shutdown()


def _counted(
    perform: Callable[[_Task, Budget], _Result], task: _Task, budget: Budget
) -> tuple[_Result, float]:
    budget = budget.part().detached()
    return perform(task, budget), budget.spent
