"""How few of an attack's steps go to a part that lies within interleaves.

The part's own steps are spread among the team's, so a window of the attack holds more or fewer of
them by where it begins. The floor rule bounds that number. Here it is found, with its window.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from math import lcm

from patrol_dsl.analysis.values.theta.clocks import Clock, Listed, common_clock
from patrol_dsl.analysis.values.theta.factors import Count, Factor, Passes
from patrol_dsl.analysis.values.theta.spans import Steps, sparse_step
from patrol_dsl.analysis.values.theta.work import PRODUCT, STAGE, sized
from patrol_dsl.budget import Budget, Exhausted


class Enclosing:
    """The `clock` of a part that holds some factors, by default of the innermost such part.

    "Own" steps are that part's. `inner` has the factors timed by those, and no window of the attack
    holds fewer of them than `fewest`.
    """

    def __init__(
        self, factors: Sequence[Factor], attack: int, budget: Budget, clock: Clock | None = None
    ) -> None:
        self.attack, self.budget = attack, budget
        self.clock = clock or common_clock(map(_holder, factors))
        self.inner = list(factors)
        if self.clock.depth:
            self.inner = [replace(f, clock=f.clock.inside(self.clock)) for f in factors]
        self.period = lcm(*{factor.clock.cycle for factor in self.inner})
        self.fewest = self.clock.fewest(attack)

    @property
    def anchor_count(self) -> int:
        return sum(f.anchor_count * (self.period // f.clock.cycle) for f in self.inner)

    def anchors(self) -> Iterator[int]:
        """The own steps of one period after which the weakest window can begin."""
        return chain.from_iterable(
            range(anchor, anchor + self.period, factor.clock.cycle)
            for factor in self.inner
            for anchor in factor.anchors()
        )

    def shortest(self) -> int:
        """Raises `fewest` as far as it is proven, and gives an own step before a short window."""
        self.fewest, step = self._search(Steps(0, 1), lambda length: (length, length))
        return step

    def weakest(self, steps: Steps) -> tuple[list[Count], bool, int]:
        """The least counts after any of these own steps, whether they occur, and the best step.

        All of them must be alike to the inner factors, for one target or another.
        """
        start = steps.first + 1

        def alike(length: int) -> tuple[int, int]:
            ends = [(f.clock, f.clock.before(start + length)) for f in self.inner]
            last = max(clock.step_of(end - 1) for clock, end in ends)
            return last + 1 - start, min(clock.step_of(end) for clock, end in ends) - start

        length, step = self._search(steps, alike)
        counts = [factor.count(steps.first, length) for factor in self.inner]
        return counts, alike(self._held(step))[0] <= length, step

    def _held(self, step: int) -> int:
        """How many own steps the attack holds that begins just after this one."""
        return self.clock.before(self.clock.step_of(step) + 1 + self.attack) - step - 1

    def _search(self, steps: Steps, alike: Callable[[int], tuple[int, int]]) -> tuple[int, int]:
        """Among the attacks that begin after one of `steps`, the one that holds fewest own steps.

        It gives a number that none goes below, and the best step found, which attains that number
        unless the budget ran out. It bisects, and asks `sparse_step` for an attack that holds at
        most so many. `alike` gives the range of numbers around one that have the same miss.
        """
        proven = untried = self.fewest
        best, held = steps.first, alike(self._held(steps.first))[0]
        for attempt in count():
            if untried >= held or not self.budget.grants(self._setup):
                break
            # Most often the floor rule is attained, or else the best so far is the best.
            most = alike((untried, held - 1, (untried + held) // 2)[min(attempt, 2)])[1]
            try:
                found = sparse_step(self.clock, steps, most, self.attack, self.budget.part(0.5))
            except Exhausted:
                # Without an answer the larger numbers may still be settled, if there are any.
                untried = untried if attempt == 1 else most + 1
                continue
            if found is None:
                proven = untried = most + 1
            else:
                best, held = found, alike(self._held(found))[0]
        return proven, best

    @property
    def _setup(self) -> int:
        """The work of one trial, besides its branches."""
        stages = self.clock.depth + sum(factor.clock.depth for factor in self.inner)
        return sized(PRODUCT + 6 * STAGE * stages, self.attack)


def _holder(factor: Factor) -> Clock:
    """The innermost clock in whose steps a factor is the same for all targets and all hands."""
    is_plain = isinstance(factor, Passes) and not isinstance(factor.clock.stage, Listed)
    if is_plain and not factor.mover:
        return factor.clock
    assert factor.clock.outer
    return factor.clock.outer
