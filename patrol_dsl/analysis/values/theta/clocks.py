"""Which steps each part of a strategy gets. All of it is arithmetic, also before step 0.

A stage gives a part `own` of every `cycle` steps. `before` counts the part's steps before a step,
`step_of` places one of them, and `fewest` is the least that so many steps in a row can hold.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from math import gcd
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Share:
    """Steps spread evenly: a side of an interleave, or k steps in each one of `abreast`."""

    own: int
    cycle: int
    shift: int = 0

    def before(self, step: int) -> int:
        return (self.own * step + self.shift) // self.cycle

    def step_of(self, own: int) -> int:
        return ((own + 1) * self.cycle - 1 - self.shift) // self.own

    def fewest(self, length: int) -> int:
        return length * self.own // self.cycle

    @property
    def pace(self) -> int:
        """What each own step adds to the `rank`."""
        return self.cycle

    def rank(self, own: int) -> int:
        """Below `self.own`. A span from this step is the longer one if its rank wraps around."""
        return ((own + 1) * self.cycle - 1 - self.shift) % self.own

    def spans(self, distance: int) -> tuple[int, int]:
        """The two distances that own steps so far apart can have among all steps."""
        short = distance * self.cycle // self.own
        return short, short + 1


@dataclass(frozen=True, slots=True)
class Slot:
    """Steps in a row from `start`: a part of a sequence, or the turn of some groups in a lap."""

    own: int
    cycle: int
    start: int

    def before(self, step: int) -> int:
        cycles, rest = divmod(step - self.start, self.cycle)
        return cycles * self.own + (rest if rest < self.own else self.own)

    def step_of(self, own: int) -> int:
        return own // self.own * (self.cycle - self.own) + own + self.start

    def fewest(self, length: int) -> int:
        cycles, rest = divmod(length, self.cycle)
        return cycles * self.own + max(0, rest + self.own - self.cycle)

    @property
    def pace(self) -> int:
        return 1

    def rank(self, own: int) -> int:
        return own % self.own

    def spans(self, distance: int) -> tuple[int, int]:
        short = self.step_of(distance) - self.start
        return short, short + self.cycle - self.own


@dataclass(frozen=True, slots=True)
class Listed:
    """Any steps of a cycle, in order."""

    steps: tuple[int, ...]
    cycle: int

    @property
    def own(self) -> int:
        return len(self.steps)

    def before(self, step: int) -> int:
        cycles, rest = divmod(step, self.cycle)
        return cycles * len(self.steps) + bisect_left(self.steps, rest)

    def step_of(self, own: int) -> int:
        cycles, index = divmod(own, len(self.steps))
        return cycles * self.cycle + self.steps[index]

    def fewest(self, length: int) -> int:
        return min(self.before(step + 1 + length) - i - 1 for i, step in enumerate(self.steps))


Stage: TypeAlias = Share | Slot | Listed


class Clock:
    """The stages from the team's steps to a part's, which gets `own` in every `cycle` of them."""

    __slots__ = ("_stages", "cycle", "depth", "is_even", "outer", "own", "shared", "stage")

    def __init__(self, outer: Clock | None = None, stage: Stage | None = None) -> None:
        self.outer, self.stage = outer, stage
        self._stages: tuple[Stage, ...] | None = None
        self.cycle, self.own, self.depth = 1, 1, 0
        self.shared: Clock | None = None
        """The innermost clock, this or one around it, that is a share of the one around that."""
        self.is_even = True
        """Whether steps in a row stay in a row: there is no interleave."""
        if outer and stage:
            common = gcd(outer.own, stage.cycle)
            self.cycle = outer.cycle * (stage.cycle // common)
            self.own = outer.own // common * stage.own
            self.depth = outer.depth + 1
            self.shared = self if isinstance(stage, Share) else outer.shared
            self.is_even = outer.is_even and not (isinstance(stage, Share) and stage.cycle > 1)

    @property
    def has_shares(self) -> bool:
        return self.shared is not None

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The outermost first."""
        if self._stages is None:
            found, clock = [], self
            while clock.outer and clock.stage:
                found.append(clock.stage)
                clock = clock.outer
            self._stages = tuple(reversed(found))
        return self._stages

    def inside(self, outer: Clock, known: dict[Clock, Clock] | None = None) -> Clock:
        """The same part, timed by the steps of a part that holds it.

        Clocks that are made with the same `known` have in common what the given ones do.
        """
        if not outer.depth:
            return self
        known = {} if known is None else known
        known.setdefault(outer, Clock())
        pending, clock = [], self
        while clock not in known and clock.outer:
            pending.append(clock)
            clock = clock.outer
        found = known[clock]
        for clock in reversed(pending):
            found = known[clock] = Clock(found, clock.stage)
        return found

    def before(self, step: int) -> int:
        for stage in self.stages:
            step = stage.before(step)
        return step

    def step_of(self, own: int) -> int:
        for stage in reversed(self.stages):
            own = stage.step_of(own)
        return own

    def fewest(self, length: int) -> int:
        """No window holds fewer own steps. With shares, it may be that none holds so few."""
        for stage in self.stages:
            length = stage.fewest(length)
        return length


def common_clock(clocks: Iterable[Clock]) -> Clock:
    """The innermost clock that all of these are, or are within."""
    first, *others = clocks
    for other in others:
        while first is not other:
            if first.depth < other.depth:
                first, other = other, first
            assert first.outer
            first = first.outer
    return first
