"""The record of a run: how long each stage took, and where it left the value and the bound."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Entry:
    """A stage that has ended. One within another is named as in `memory/opening`.

    `value` and `bound` are the run's best so far. `found` is what the stage itself came to, by its
    own estimate, and `work` what it counted, in seconds at the budget's nominal pace.
    """

    stage: str
    seconds: float
    value: float | None
    bound: float | None
    found: float | None
    elapsed: float
    work: float


@dataclass(slots=True)
class Trace:
    """All parts of a budget share one. Stages whose name is in `skipped` get no work at all."""

    listener: Callable[[Entry], None] | None = None
    skipped: frozenset[str] = frozenset()
    value: float | None = None
    bound: float | None = None
    began: float = field(default_factory=time.monotonic)

    def skips(self, stage: str) -> bool:
        return any(f"/{stage}".endswith(f"/{name}") for name in self.skipped)

    def record(self, stage: str, seconds: float, found: float | None, work: float) -> None:
        if self.listener:
            elapsed = time.monotonic() - self.began
            self.listener(Entry(stage, seconds, self.value, self.bound, found, elapsed, work))
