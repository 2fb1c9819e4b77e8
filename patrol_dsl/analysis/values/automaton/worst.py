"""Each target's worst miss within groups of moments, known better with each stage of work."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.misses import TERM, Misses
from patrol_dsl.analysis.values.automaton.resolution import Resolution, resolution
from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.reals.expression import ONE, ZERO, Real

if TYPE_CHECKING:
    from patrol_dsl.analysis.values.automaton.estimates import Estimate, Estimator

# Exact work that fails must leave time for a sweep.
_AT_ONCE_SHARE = 0.1
# With a deadline, a first sweep tells the machine's pace. It gets more if no other need follow.
_FIRST_SHARE, _ONLY_SHARE = 0.05, 0.3
# With moves or attacks this long, often only a few times can occur.
_LONG_MOVE, _LONG_ATTACK = 20, 1000
# Ticks this much shorter than a typical move shift the value by about a percent at most.
_FINE = 50
# A miss this small changes no digit of a float's value, so it is not worth a long sweep.
_UNSEEN = Fraction(1, 10**18)


class Miss(NamedTuple):
    """The worst miss of a group lies from `low` to `high`, at or near this moment."""

    low: Real
    high: Real
    moment: Moment

    @property
    def is_exact(self) -> bool:
        return self.low is self.high


class Worst:
    """`groups` lists moments. A state that sees a target also counts, for its `group_of` if any."""

    def __init__(
        self,
        misses: Misses,
        groups: Mapping[int, Sequence[Moment]],
        group_of: Callable[[int], int | None] | None = None,
    ) -> None:
        self.misses, self.paths = misses, misses.paths
        self.parameters = misses.paths.situations.parameters
        self.groups, self.group_of = groups, group_of
        self._exact: dict[Target, dict[int, Miss]] = defaultdict(dict)
        self._estimates: dict[Target, list[Estimate]] = defaultdict(list)
        self._caps: dict[Target, Fraction] = {}
        self._fine: set[Target] = set()
        self._whole: set[Target] = set()
        self._done: set[Target] = set()
        self._pace, self._every = 1.0, True

    def groups_for(self, targets: Iterable[Target]) -> Mapping[int, Sequence[Moment]]:
        """The groups, with the states within paths that see any of these targets."""
        if self.group_of is None or not self.paths.places:
            return self.groups
        seeing = {s for t in targets for s in self.paths.situations.sightings(t)}
        more: dict[int, list[Moment]] = defaultdict(list)
        for state in sorted(s for s in seeing if s not in self.paths.hub_of):
            if (group := self.group_of(state)) is not None:
                more[group].append((state, 0))
        longer = {group: [*self.groups.get(group, ()), *more[group]] for group in more}
        return {**self.groups, **longer}

    def known(self, target: Target, group: int) -> Miss:
        if (exact := self._exact[target].get(group)) is not None:
            return exact
        low, high = ZERO, self._caps.get(target, ONE)
        moment = None
        for estimate in self._estimates[target]:
            at_least, at_most, near = estimate.of(group)
            low, high = max(low, at_least), min(high, at_most)
            moment = near[0] if near else moment
        moment = moment or (self.groups.get(group) or self.groups_for([target])[group])[0]
        return Miss(high if low == high else low, high, moment)

    def settle(self, target: Target, groups: Iterable[int], budget: Budget) -> None:
        """Makes these groups' misses exact, or raises `Exhausted`."""
        everything = self.groups_for([target])
        asked: dict[int, Sequence[Moment]] = {}
        for group in groups:
            if group not in self._exact[target]:
                nearest = (estimate.of(group)[2] for estimate in self._estimates[target])
                asked[group] = min((everything[group], *filter(None, nearest)), key=len)
        if not asked:
            return
        moments = list(dict.fromkeys(moment for near in asked.values() for moment in near))
        found = dict(zip(moments, self.misses.of(target, moments, budget), strict=True))
        for group, near in asked.items():
            ranked = sorted(near, key=lambda moment: (1, 0) if moment[1] else (0, moment[0]))
            index, miss = greatest([found[moment] for moment in ranked])
            self._exact[target][group] = Miss(miss, miss, ranked[index])

    def estimate(self, targets: Sequence[Target], budget: Budget, quickly: bool = False) -> None:
        """All stages, or only the first, for targets that all matter."""
        for _ in self.stages(lambda: targets, budget, every=True):
            if quickly:
                return
        self._done.update(targets)

    def stages(
        self, wanted: Callable[[], Sequence[Target]], budget: Budget, every: bool = False
    ) -> Iterator[None]:
        """Yields after each. `wanted` gives the targets that still matter, the likeliest first.

        Unless `every` one matters, a target that gives up everything ends a sweep.
        """
        self._every = every
        if self._done.issuperset(wanted()) or self._at_once(wanted(), budget):
            return
        # The times of hits are int64, also when all paths are laid end to end.
        if (self.paths.longest + 2) * (len(self.paths.ends) + len(self.paths.hubs)) < 2**62:
            yield from self._sweeps(wanted, budget)
        if not budget.expired:
            self._fastest_way(wanted(), budget)

    def _sweeps(self, wanted: Callable[[], Sequence[Target]], budget: Budget) -> Iterator[None]:
        """A quick one, a finer one for what is left, and one for catches that are very rare."""
        targets, left = wanted(), budget.room
        first = self._resolution(targets, min(self.parameters.quick_floats, _ONLY_SHARE * left))
        if not first.is_full:
            first = self._resolution(
                targets, min(self.parameters.quick_floats, _FIRST_SHARE * left)
            )
        if first.is_whole or first.tick == 1 or budget.is_timed:
            self._sweep(targets, first, budget)
            yield
        if budget.expired:
            return
        if rough := [t for t in wanted() if t not in self._fine and self._highest(t) > _UNSEEN]:
            if budget.is_timed and not self._finest(rough, budget).is_whole:
                self._fastest_way(rough, budget.part(0.7))
            second = self._finest(rough, budget)
            if second.tick < first.tick or second.horizon != first.horizon or not budget.is_timed:
                self._sweep(rough, second, budget)
                yield
        if budget.expired:
            return
        swept = [target for target in wanted() if target in self._whole]
        if rare := [target for target in swept if self._highest(target) > 1 - self.parameters.rare]:
            self._sweep(rare, self._finest(rare, budget), budget, caught=True)
            yield

    def _at_once(self, targets: Sequence[Target], budget: Budget) -> bool:
        paths, unit = self.paths, self.paths.situations.unit
        hops = sum(target.attack // unit // paths.shortest + 3 for target in targets)
        may_skip = paths.longest >= _LONG_MOVE or hops >= _LONG_ATTACK * len(targets)
        if (
            len(paths.ends) * TERM * (3 * len(targets) if may_skip else hops)
            > self.parameters.at_once
        ):
            return False
        part = budget.part(_AT_ONCE_SHARE, work=2 * self.parameters.at_once)
        try:
            for target in targets:
                self.settle(target, self.groups_for([target]), part)
        except Exhausted:
            return False
        return True

    def _finest(self, targets: Sequence[Target], budget: Budget) -> Resolution:
        """The finest that time allows, but no long work where a quick sweep rounds little."""
        room = 0.7 * budget.room / self._pace
        quick = self._resolution(targets, min(self.parameters.quick_floats, room))
        if quick.is_whole and quick.tick * _FINE <= self.paths.typical:
            return quick
        return self._resolution(targets, min(self.parameters.all_floats, room))

    def _resolution(self, targets: Sequence[Target], allowed: float) -> Resolution:
        unit = self.paths.situations.unit
        return resolution(self.paths, [target.attack // unit for target in targets], allowed)

    @cached_property
    def _estimator(self) -> Estimator:
        from patrol_dsl.analysis.values.automaton.estimates import Estimator

        return Estimator(self.misses.arrays, self.groups_for)

    def _sweep(
        self, targets: Sequence[Target], fineness: Resolution, budget: Budget, caught: bool = False
    ) -> None:
        if budget.expired:
            return
        estimator, began = self._estimator, time.monotonic()
        with suppress(Exhausted):
            for target, estimate in estimator.of(targets, fineness, caught, budget):
                self._estimates[target].append(estimate)
                if fineness.is_whole:
                    self._whole.add(target)
                elif not self._every and target.loss == estimate.highest == 1:
                    # One target that the shortened attack cannot protect makes the rest useless.
                    return
                if fineness.is_full:
                    self._fine.add(target)
        if budget.is_timed:
            self._pace = max(0.5, (time.monotonic() - began) * SECOND / (fineness.work + 1e7))

    def _highest(self, target: Target) -> Fraction:
        return min((self._caps.get(target, ONE), *(e.highest for e in self._estimates[target])))

    def _fastest_way(self, targets: Sequence[Target], budget: Budget) -> None:
        # A lighter target leaves a positive value anyway.
        hopeless = [t for t in targets if t.loss == 1 and self._highest(t) == 1]
        if hopeless and not budget.expired:
            from patrol_dsl.analysis.values.automaton.fastest_way import misses_below_one

            with suppress(Exhausted):
                self._caps.update(
                    misses_below_one(
                        self.paths, hopeless, budget.part(work=self.parameters.fastest_way)
                    )
                )
