"""The time, the effort and the cancelling that limit a search, a bound or an evaluation."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

from patrol_dsl.diagnostics import error


class Exhausted(Exception):
    """The work or the time has run out."""


class TooLarge(Exception):
    """A structure would pass its size limit."""


@dataclass(slots=True)
class Budget:
    """Work is counted, so that results repeat; a `deadline` on `time.monotonic` cuts it short.

    With no deadline a method does its usual work times `effort`. A method sets the `limit` of its
    own `part`, in its own unit. All parts of a budget are cancelled together.
    """

    limit: float = math.inf
    deadline: float | None = None
    effort: int = 1
    spent: float = 0.0
    began: float = field(default_factory=time.monotonic)
    cancelled: threading.Event = field(default_factory=threading.Event)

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
        now = time.monotonic()
        deadline = None if self.deadline is None else now + share * max(0.0, self.deadline - now)
        return replace(self, limit=work, deadline=deadline, spent=0.0, began=now)

    def within(self, seconds: float) -> Budget:
        """A part that ends after this long at the latest."""
        return replace(self.part(), deadline=time.monotonic() + min(seconds, self.seconds_left))

    @property
    def is_timed(self) -> bool:
        return self.deadline is not None

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else self.deadline - time.monotonic()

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
        if self.is_timed and (time.monotonic() - self.began) * work > (
            self.seconds_left * self.spent
        ):
            return False
        return self.spent + work <= self.limit

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine's clock has another origin, so only lengths of time can travel. An event
        # cannot, so there the work ends by its own limits.
        left = self.seconds_left if self.is_timed else None
        return _received, (self.limit, left, self.effort, self.spent, time.monotonic() - self.began)


def _received(limit: float, left: float | None, effort: int, spent: float, age: float) -> Budget:
    now = time.monotonic()
    return Budget(limit, None if left is None else now + left, effort, spent, now - age)
