"""The miss of a window as a product, each factor of which depends on the steps of one clock.

A factor's `Count` is all that matters to it about a window. The window after step t holds the
steps t + 1 to t + d.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.theta.clocks import Clock, Slot
from patrol_dsl.analysis.values.theta.hands import Sights, hand_miss, hand_work
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import PRODUCT
from patrol_dsl.reals.expression import ONE, Real, product

Count: TypeAlias = tuple[int, ...]
Powers: TypeAlias = list[tuple[Real, int]]

# The bound takes the moments of a hand in so many runs at most, roughly if it is past this work.
_TRIED_MOMENTS = 64
_TRIED_WORK = 15_000_000
# A run of visits has four marks, so a shorter one is listed in full.
_LONG_RUN = 5

# Counting one factor's steps in a window, and merging its power with the others.
_COUNTING = 6_000

_hand_miss = lru_cache(maxsize=4096)(hand_miss)


@dataclass(frozen=True, slots=True, eq=False)
class _Timed:
    """`copies` members have this factor. If it follows the target's group, it has a `mover`.

    For a run of targets, `clock` is that of the first and `late` that of the last. A window then
    holds what it does for both, and is known to be no worse than `floor`.
    """

    clock: Clock
    copies: int
    mover: Visitor | None
    late: Clock | None = field(default=None, kw_only=True)
    floor: Count = field(default=(), kw_only=True)

    def _held(self, step: int, length: int) -> tuple[int, int]:
        """The first own step in a window, and their number."""
        first = self.clock.before(step + 1)
        return first, max(0, (self.late or self.clock).before(step + 1 + length) - first)

    def _before_entering(self, own: int, length: int) -> int:
        """The last step after which a window ends before this own step."""
        return (self.late or self.clock).step_of(own) - length - 1


@dataclass(frozen=True, slots=True, eq=False)
class Passes(_Timed):
    """Each step of the clock misses with `miss`, `instead` of what another factor has for it."""

    miss: Real
    instead: Real = ONE

    @property
    def work(self) -> int:
        return _COUNTING

    def count(self, step: int, length: int) -> Count:
        return max(self._held(step, length)[1:], self.floor)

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
        return stage.own if stage and is_run and not self.late else 1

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
            last = self.clock.step_of(own + self.run - 1)
            clear = self._before_entering(own, length)
            yield from (last, clear, last - 1, clear + 1) if self.run > 1 else (last, clear)

    def spread(self, most: int) -> Iterator[int]:
        """Some of the anchors, from all over the period."""
        return map(self.clock.step_of, _spread(self.clock.own, most))


@dataclass(frozen=True, slots=True, eq=False)
class Hands(_Timed):
    """The steps of the clock are hands of `draws` from one group.

    A count has the draws seen and the draws held of the hand in which the window begins, then the
    number of whole hands, and the draws of the last. A bound may add a 1, to spare the exact sums.
    """

    sights: Sights
    draws: int

    @property
    def watchers(self) -> int:
        return sum(count for chance, count in self.sights if chance)

    def count(self, step: int, length: int) -> Count:
        first, drawn = self._held(step, length)
        count = self._count(first % self.draws, drawn)
        # With one watcher, counts are in the order of their misses.
        return max(count, self.floor) if self.floor and self.watchers == 1 else count

    def _count(self, seen: int, drawn: int) -> Count:
        held = min(drawn, -seen % self.draws)
        hands, last = divmod(drawn - held, self.draws)
        return (seen, held, hands, last) if held and seen < self.watchers else (0, 0, hands, last)

    def worst(self, length: int) -> Count:
        """For each run of moments: as much seen as at its last, and ending as after its first."""
        moments = min(self.watchers, self.draws)
        runs = min(_TRIED_MOMENTS, moments)
        rough = (1,) if runs > 1 and runs * self.work > _TRIED_WORK else ()
        counts = []
        for early, late in pairwise(_spread(moments + 1, runs + 1)):
            drawn = max(0, self._fewest_after(early + 1, length) - (late - early - 1))
            counts.append(self._count(late % self.draws, drawn) + rough)
        if len(counts) == 1:
            return counts[0]
        misses = [product(self.powers(count)) for count in counts]
        index, most = greatest(misses)
        if most == misses[index]:
            return counts[index]
        return self._count(0, max(0, self._fewest_after(1, length) - self.draws + 1))

    def _fewest_after(self, seen: int, length: int) -> int:
        """Shares go by the floor rule. Within them, the last hand has the longest gaps after it."""
        clock = self.clock
        if shared := clock.shared:
            clock, length = clock.inside(shared), shared.fewest(length)
        start = clock.step_of(seen - 1 - self.draws) + 1
        return clock.before(start + length) - clock.before(start)

    @property
    def work(self) -> int:
        return PRODUCT if self.watchers == 1 else PRODUCT + 2 * hand_work(self.sights, self.draws)

    def powers(self, count: Count, low: bool = False) -> Powers:
        seen, held, hands, last, *rough = count
        parts = (seen, held, 1), (0, self.draws, hands), (0, last, 1)
        powers = []
        for gone, drawn, times in parts:
            if drawn and times:
                least, most = _hand_miss(
                    self.sights, gone, drawn, bool(rough) and drawn < self.draws
                )
                powers.append((least if low else most, times * self.copies))
        return powers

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
        yield from (self._before_entering(own, length) for own in range(self.clock.own))

    def spread(self, most: int) -> Iterator[int]:
        moments = _spread(min(self.draws, self.watchers), most)
        return (self.clock.step_of(seen - self.draws) for seen in moments)


Factor: TypeAlias = Passes | Hands


def _spread(count: int, most: int) -> list[int]:
    """Up to `most` numbers below `count`, evenly from the first to the last."""
    gaps = min(count, most) - 1
    return [i * (count - 1) // gaps for i in range(gaps + 1)] if gaps else [0]


def merged(powers: Powers) -> Powers:
    """Each base once, so that what one factor takes the place of cancels before it is divided."""
    exponents: dict[Real, int] = {}
    for base, exponent in powers:
        exponents[base] = exponents.get(base, 0) + exponent
    return [(base, exponent) for base, exponent in exponents.items() if exponent]
