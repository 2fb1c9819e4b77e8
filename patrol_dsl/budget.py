"""The time, the effort and the cancelling that limit a search, a bound or an evaluation."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

from patrol_dsl.diagnostics import error

_excused_seconds = 0.0


def running_time() -> float:
    """A clock that stands still for what no time limit covers: compiling the inner loops."""
    return time.monotonic() - _excused_seconds


def excuse_since(moment: float) -> None:
    """Sets `running_time` back to an earlier reading, which moves every budget's deadline."""
    global _excused_seconds
    _excused_seconds = max(_excused_seconds, time.monotonic() - moment)


class Exhausted(Exception):
    """The work or the time has run out."""


class TooLarge(Exception):
    """A structure would pass its size limit."""


@dataclass(slots=True)
class Budget:
    """Work is counted, so that results repeat; a `deadline` on `time.monotonic` cuts it short.

    With no deadline a method does its usual work times `effort`. A method sets the `limit` of its
    own `part`, in its own unit. All parts of a budget are cancelled together. Its time stands
    still with `running_time`, so read `seconds_left` and `seconds_used` rather than the clock.
    """

    limit: float = math.inf
    deadline: float | None = None
    effort: float = 1
    spent: float = 0.0
    began: float = field(default_factory=time.monotonic)
    cancelled: threading.Event = field(default_factory=threading.Event)
    excused_before: float = field(default_factory=lambda: _excused_seconds, repr=False)

    @classmethod
    def of(cls, time_limit: float | None) -> Budget:
        """A user's limit in seconds, counted from now."""
        if time_limit is None:
            return cls()
        if not 0 < time_limit < 1e9:
            raise error(f"a time limit is a positive number of seconds, not {time_limit}")
        return cls(deadline=time.monotonic() + time_limit)

    def part(self, share: float = 1.0, *, work: float = math.inf) -> Budget:
        """A new count of up to `work`, within this share of the time that is left."""
        left, now = max(0.0, self.seconds_left), time.monotonic()
        deadline = None if self.deadline is None else now + share * left
        return Budget(work, deadline, self.effort, began=now, cancelled=self.cancelled)

    def within(self, seconds: float) -> Budget:
        """A part that ends after this long at the latest."""
        return replace(self.part(), deadline=time.monotonic() + min(seconds, self.seconds_left))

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

    def grants(self, work: float) -> bool:
        """Counts the work, and tells whether it may be done."""
        self.spent += work
        return not self.expired

    def spend(self, nanoseconds: float) -> None:
        """Called before work of about this long, which is refused if it would end too late."""
        if not self.grants(nanoseconds) or nanoseconds * 1e-9 >= self.seconds_left:
            raise Exhausted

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
    now = time.monotonic()
    return Budget(limit, None if left is None else now + left, effort, spent, now - age)
