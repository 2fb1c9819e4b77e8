"""Circles of one mix that can come in the same step, where their chances add up."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, lcm

from patrol_dsl.analysis.values.theta.clocks import Clock, Listed
from patrol_dsl.analysis.values.theta.factors import Passes, Powers
from patrol_dsl.analysis.values.theta.work import STAGE, room, sized
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, ZERO, Real, parameters_of, product, total
from patrol_dsl.reals.order import smaller

# A window with no more visits of an overlap than this is listed, to see which of them meet.
_LISTED_VISITS = 200


@dataclass(frozen=True, slots=True)
class Overlap:
    """Circles of one mix that may come in the same step. Their factors take it that none do.

    That overstates the miss, since 1 − p − q ≤ (1 − p)(1 − q).
    """

    clock: Clock
    steady: Real
    factors: tuple[Passes, ...]
    chances: tuple[Real, ...]

    def least_miss(self, step: int, length: int) -> Powers:
        """What to multiply these factors with, to get the window's miss or less."""
        counts = [factor.count(step, length) for factor in self.factors]
        visits = [count[0] for count in counts]
        if sum(map(bool, visits)) < 2:
            return []
        start, stop = self.clock.before(step + 1), self.clock.before(step + 1 + length)
        if sum(visits) <= _LISTED_VISITS:
            meetings = Counter(self._meetings(start, stop).values())
            powers = [(self._miss(meeting), count) for meeting, count in meetings.items()]
            powers.append((1 - self.steady, -meetings.total()))
        else:
            piled = _miss_if_together(self.chances, visits, self.steady, stop - start)
            powers = [(piled, 1), (1 - self.steady, start - stop)]
        apart = (p for f, count in zip(self.factors, counts, strict=True) for p in f.powers(count))
        copies = self.factors[0].copies
        return [(base, k * copies) for base, k in powers] + [(base, -k) for base, k in apart]

    def tabulated(self, budget: Budget) -> list[Passes] | None:
        """A factor for each way to meet, if the visits of a period can be listed."""
        clocks = [factor.clock.inside(self.clock) for factor in self.factors]
        period = lcm(*(clock.cycle for clock in clocks))
        visits = sum(c.own * (period // c.cycle) * (c.depth + 2) for c in clocks)
        # Half of the work is left for the windows.
        if 2 * (work := sized(STAGE * visits, period)) > room(budget):
            return None
        budget.charge(work)
        steps = defaultdict(list)
        for step, meeting in sorted(self._meetings(0, period).items()):
            steps[meeting].append(step)
        return [
            replace(
                self.factors[0],
                clock=Clock(self.clock, Listed(tuple(listed), period)),
                miss=self._miss(meeting),
                instead=1 - self.steady if self.steady else ONE,
            )
            for meeting, listed in steps.items()
        ]

    def _meetings(self, start: int, stop: int) -> dict[int, tuple[int, ...]]:
        """Who comes at each of these steps of the mix. Circles of equal chance count as one."""
        found: dict[int, tuple[int, ...]] = defaultdict(tuple)
        kinds: dict[Real, int] = {}
        for index, factor in enumerate(self.factors):
            kind, clock = kinds.setdefault(self.chances[index], index), factor.clock
            clock = clock.inside(self.clock)
            for own in range(clock.before(start), clock.before(stop)):
                found[clock.step_of(own)] += (kind,)
        return found

    def _miss(self, meeting: tuple[int, ...]) -> Real:
        return 1 - total((self.steady, *(self.chances[kind] for kind in meeting)))


def _miss_if_together(
    chances: Sequence[Real], counts: Sequence[int], steady: Real, length: int
) -> Real:
    """No more than the miss of a window with these visits, however they share steps.

    log(1 − x) is concave, so the miss is least when the visits pile up as high as they can.
    """
    pile = total(p for p, count in zip(chances, counts, strict=True) if count)
    mass = total(p * count for p, count in zip(chances, counts, strict=True))
    if parameters_of(pile) or parameters_of(steady):
        return ZERO
    if isinstance(mass, Fraction) and isinstance(pile, Fraction):
        piles = ceil(mass / pile)
    else:
        piles = max(counts)
    piled = product(((-smaller(ZERO, steady + pile - 1), piles), (1 - steady, length - piles)))
    return -smaller(-piled, mass + length * steady - 1)
