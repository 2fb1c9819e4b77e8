"""The time, the effort and the cancelling that limit a search, a bound or an evaluation."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from patrol_dsl.diagnostics import error
from patrol_dsl.trace import Trace

SECOND = 10**9

_excused_seconds = 0.0
_stopped_at: float | None = None


def running_time() -> float:
    """A clock that stands still for what no time limit covers: compiling the inner loops."""
    stopped_at = _stopped_at
    return time.monotonic() - _excused_seconds if stopped_at is None else stopped_at


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Stops every budget's time, in all threads. Numba compiles in one thread at a time."""
    global _excused_seconds, _stopped_at
    outer, began = _stopped_at, running_time()
    _stopped_at = began
    try:
        yield
    finally:
        if outer is None:
            _excused_seconds, _stopped_at = time.monotonic() - began, None


def _moment() -> float:
    """`time.monotonic`, except while the clock is stopped."""
    return running_time() + _excused_seconds


class Exhausted(Exception):
    """The work or the time has run out."""


class TooLarge(Exception):
    """A structure would pass its size limit."""


@dataclass(slots=True)
class Budget:
    """Work is counted, so that results repeat; a `deadline` on `time.monotonic` cuts it short.

    Work has one unit: the nanoseconds that it takes on the machine of the benchmarks, by its own
    rough estimate. `SECOND` is 10^9 of them. A part spends its parent's work, and never has more
    than its parent had left. With no deadline a method does its usual work times `effort`.

    All parts of a budget are cancelled together. Its time stands still with `running_time`, so
    read `seconds_left` and `seconds_used` rather than the clock.
    """

    limit: float = math.inf
    deadline: float | None = None
    effort: float = 1
    spent: float = 0.0
    began: float = field(default_factory=_moment)
    cancelled: threading.Event = field(default_factory=threading.Event)
    excused_before: float = field(default_factory=lambda: _excused_seconds, repr=False)
    parent: Budget | None = field(default=None, repr=False)
    trace: Trace = field(default_factory=Trace, repr=False)
    name: str = ""
    found: float | None = None

    @classmethod
    def of(cls, time_limit: float | None, trace: Trace | None = None) -> Budget:
        """A user's limit in seconds, counted from now."""
        if time_limit is not None and not 0 < time_limit < 1e9:
            raise error(f"a time limit is a positive number of seconds, not {time_limit}")
        deadline = None if time_limit is None else _moment() + time_limit
        return cls(deadline=deadline, trace=trace or Trace())

    def part(self, share: float = 1.0, *, work: float = math.inf) -> Budget:
        """This share of the time and of the work that are left, and at most `work`."""
        left, now = max(0.0, self.seconds_left), _moment()
        room = self.limit - self.spent
        return Budget(
            min(work, share * room if 0 < room < math.inf else room),
            None if self.deadline is None else now + share * left,
            self.effort,
            began=now,
            cancelled=self.cancelled,
            parent=self,
            trace=self.trace,
            name=self.name,
        )

    def within(self, seconds: float) -> Budget:
        """A part that ends after this long at the latest."""
        return replace(self.part(), deadline=_moment() + min(seconds, self.seconds_left))

    def overtime(self, seconds: float) -> Budget:
        """A part for what must be done even after this has ended, within so long if it is timed."""
        deadline = _moment() + seconds if self.is_timed else None
        return replace(self.part(), limit=math.inf, deadline=deadline, cancelled=threading.Event())

    def detached(self) -> Budget:
        """A copy for another thread. Whoever collects the result charges what it `spent`."""
        return replace(self, parent=None)

    @contextmanager
    def stage(self, name: str, share: float = 1.0, *, work: float = math.inf) -> Iterator[Budget]:
        """A part that gets a line in the trace, with what it has set as `found`."""
        part = self.part(share, work=work)
        part.name = f"{self.name}/{name}" if self.name else name
        if self.trace.skips(part.name):
            part.limit = -1
        try:
            yield part
        finally:
            self.trace.record(part.name, part.seconds_used, part.found, part.spent / SECOND)

    @property
    def room(self) -> float:
        """The work that is left, or that fits into the time that is left."""
        return max(0.0, min(self.limit - self.spent, self.seconds_left * SECOND))

    @property
    def is_timed(self) -> bool:
        return self.deadline is not None

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - self._now

    @property
    def seconds_used(self) -> float:
        return self._now - self.began

    @property
    def share_used(self) -> float:
        """Of the work or of the time, whichever is further gone: from 0 to 1."""
        if self.expired or not self.limit:
            return 1.0
        used = self.seconds_used
        return max(self.spent / self.limit, used / max(used + self.seconds_left, 1e-9))

    @property
    def _now(self) -> float:
        return running_time() + self.excused_before

    @property
    def expired(self) -> bool:
        return self.spent > self.limit or self.cancelled.is_set() or self.seconds_left <= 0

    def charge(self, work: float) -> None:
        """Counts work that is done in any case."""
        budget: Budget | None = self
        while budget is not None:
            budget.spent += work
            budget = budget.parent

    def grants(self, work: float) -> bool:
        """Counts the work, and tells whether it may be done."""
        self.charge(work)
        return not self.expired

    def spend(self, work: float) -> None:
        """Called before the work. What does not fit ends this part, and is not charged."""
        if work > self.limit - self.spent:
            self.limit = min(self.limit, self.spent - 1)
        if self.expired or work / SECOND >= self.seconds_left:
            raise Exhausted
        self.charge(work)

    def affords(self, work: float) -> bool:
        """Whether so much more can be done, at the pace so far."""
        if self.is_timed and self.seconds_used * work > self.seconds_left * self.spent:
            return False
        return self.spent + work <= self.limit

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine's clock has another origin, so only lengths of time can travel. An event
        # cannot, so there the work ends by its own limits.
        left = self.seconds_left if self.is_timed else None
        return _received, (self.limit, left, self.effort, self.spent, self.seconds_used)


def _received(limit: float, left: float | None, effort: float, spent: float, age: float) -> Budget:
    now = _moment()
    return Budget(limit, None if left is None else now + left, effort, spent, now - age)
