"""The miss of a window as a product, each factor of which depends on the steps of one clock.

A factor's `Count` is all that matters to it about a window. The window after step t holds the
steps t + 1 to t + d.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from patrol_dsl.analysis.values.theta.clocks import Clock, Slot
from patrol_dsl.analysis.values.theta.hands import Sights, hand_miss
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.reals.expression import ONE, Real, product
from patrol_dsl.reals.order import least

Count: TypeAlias = tuple[int, ...]
Powers: TypeAlias = list[tuple[Real, int]]

# With more watchers in a group than this, the bound does not try each moment of a hand.
_TRIED_MOMENTS = 32
# A run of visits has four marks, so a shorter one is listed in full.
_LONG_RUN = 5

_hand_miss = lru_cache(maxsize=4096)(hand_miss)


@dataclass(frozen=True, slots=True, eq=False)
class Passes:
    """Each step of the clock misses with `miss`, in place of what another factor has for it.

    If it follows the target's own group, that is a group of `mover`.
    """

    clock: Clock
    copies: int
    mover: Visitor | None
    miss: Real
    instead: Real = ONE

    def count(self, step: int, length: int) -> Count:
        return (self.clock.before(step + 1 + length) - self.clock.before(step + 1),)

    def worst(self, length: int) -> Count:
        """A count that misses at least as often as any window of this length."""
        return (self.clock.fewest(length),)

    def powers(self, count: Count, low: bool = False) -> Powers:
        steps = count[0] * self.copies
        if self.instead is ONE:
            return [(self.miss, steps)]
        return [(self.miss, steps), (self.instead, -steps)]

    def is_constant(self, length: int) -> bool:
        return length % self.clock.cycle == 0

    @property
    def run(self) -> int:
        """How many visits come in a row, if it is enough to mark the ends of each run."""
        stage = self.clock.stage
        is_run = self.clock.is_even and isinstance(stage, Slot) and stage.own >= _LONG_RUN
        return stage.own if stage and is_run else 1

    @property
    def last_visit(self) -> int:
        return self.clock.step_of(-1)

    @property
    def anchor_count(self) -> int:
        return self.clock.own

    def anchors(self) -> Iterator[int]:
        """The steps of one period after which the miss can rise."""
        return map(self.clock.step_of, range(self.clock.own))

    @property
    def mark_count(self) -> int:
        return self.clock.own // self.run * (4 if self.run > 1 else 2)

    def marks(self, length: int) -> Iterator[int]:
        """The steps of one period between which the logarithm of the miss is convex."""
        for own in range(0, self.clock.own, self.run):
            first, last = self.clock.step_of(own), self.clock.step_of(own + self.run - 1)
            yield from (last, first - length - 1)
            if self.run > 1:
                yield from (last - 1, first - length)


@dataclass(frozen=True, slots=True, eq=False)
class Hands:
    """The steps of the clock are hands of `draws` from one group.

    A count has the draws seen and the draws held of the hand in which the window begins, then the
    number of whole hands, and the draws of the last.
    """

    clock: Clock
    copies: int
    mover: Visitor | None
    sights: Sights
    draws: int

    @property
    def watchers(self) -> int:
        return sum(count for chance, count in self.sights if chance)

    def count(self, step: int, length: int) -> Count:
        first = self.clock.before(step + 1)
        return self._count(first % self.draws, self.clock.before(step + 1 + length) - first)

    def _count(self, seen: int, drawn: int) -> Count:
        held = min(drawn, -seen % self.draws)
        hands, last = divmod(drawn - held, self.draws)
        return (seen, held, hands, last) if held and seen < self.watchers else (0, 0, hands, last)

    def worst(self, length: int) -> Count:
        drawn, moments = self.clock.fewest(length), min(self.watchers, self.draws - 1)
        if self.watchers == 1 or moments > _TRIED_MOMENTS:
            return 0, 0, *divmod(max(0, drawn - self.draws + 1), self.draws)
        counts = [self._count(seen, drawn) for seen in range(1, moments + 1)]
        return counts[least([-product(self.powers(count)) for count in counts])[0]]

    def powers(self, count: Count, low: bool = False) -> Powers:
        seen, held, hands, last = count
        parts = (seen, held, 1), (0, self.draws, hands), (0, last, 1)
        return [
            (_hand_miss(self.sights, gone, drawn)[0 if low else 1], times * self.copies)
            for gone, drawn, times in parts
            if drawn and times
        ]

    def is_constant(self, length: int) -> bool:
        return False

    @property
    def run(self) -> int:
        return 1

    @property
    def last_visit(self) -> int:
        return self.clock.step_of(-self.draws)

    @property
    def anchor_count(self) -> int:
        return self.clock.own // self.draws * min(self.draws, self.watchers)

    def anchors(self) -> Iterator[int]:
        """Once all watchers can have been dealt, the rest of a hand counts for nothing."""
        for hand in range(0, self.clock.own, self.draws):
            yield from map(self.clock.step_of, range(hand, hand + min(self.draws, self.watchers)))

    @property
    def mark_count(self) -> int:
        return self.anchor_count + self.clock.own

    def marks(self, length: int) -> Iterator[int]:
        yield from self.anchors()
        yield from (self.clock.step_of(own) - length - 1 for own in range(self.clock.own))


Factor: TypeAlias = Passes | Hands


def merged(powers: Powers) -> Powers:
    """Each base once, so that what one factor takes the place of cancels before it is divided."""
    exponents: dict[Real, int] = {}
    for base, exponent in powers:
        exponents[base] = exponents.get(base, 0) + exponent
    return [(base, exponent) for base, exponent in exponents.items() if exponent]
