"""The game value of an automaton: each situation's best attack, and then the attacker's timing."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Attack, Moment
from patrol_dsl.analysis.values.automaton.formula import NoFormula as NoFormula
from patrol_dsl.analysis.values.automaton.formula import timed_attacks, too_large
from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.stopping import gain_between, worths
from patrol_dsl.analysis.values.automaton.timing import Timing
from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.numbers import exceeds, float_of, greatest, scaled
from patrol_dsl.analysis.values.targets import Target, targets_of
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.diagnostics import Span
from patrol_dsl.reals.expression import ZERO, Real, times
from patrol_dsl.reals.order import least, smaller


class Gain(NamedTuple):
    """What an attack on this target gains, at least and at most, at or near this moment."""

    low: Real
    high: Real
    target: Target
    moment: Moment


class Gains:
    """The attacks on one automaton. Rivals are situations among which the attacker can choose.

    Those are a bottom component's, with a lead-in that surely ends there. Any other is alone.
    """

    def __init__(self, situations: Situations, budget: Budget) -> None:
        self.situations, self.misses = situations, Misses(Paths(situations, budget))
        budget.spend(0)
        self.seen, self.all_unseen = targets_of(situations.problem, situations.visited)
        self.unseen = max(self.all_unseen, key=lambda target: target.loss, default=None)
        self.timing = timing = Timing(situations, budget)
        self.is_sure = timing.is_sure
        budget.spend(0)
        states = [state for state in self.misses.paths.turning_states if state in timing.states]
        moments = [(state, 0) for state in states]
        if not situations.problem.attacks_at_nodes:
            moments += situations.journeys_from(states)
        moments = list(dict.fromkeys([*moments, *(moment for moment, _ in timing.first)]))
        self.bottoms, rivals = [0], dict[int, int]()
        groups: dict[int, list[Moment]] = {0: moments}
        if not self.is_sure:
            bottoms = [part.members for part in timing.parts if not part.exits]
            self.bottoms = [members[0] for members in bottoms]
            rivals = {s: members[0] for members in bottoms for s in members}
            groups = defaultdict(list)
            for moment in moments:
                groups[rivals.get(s := timing.index(moment), s)].append(moment)

        def group_of(state: int) -> int | None:
            if state not in timing.states:
                return None
            return 0 if timing.is_sure else rivals.get(state, state)

        self.worst = Worst(self.misses, groups, group_of)
        self._begin()

    def _begin(self) -> None:
        self.open = {target: list(self.worst.groups_for([target])) for target in self.seen}
        self.floors: dict[int, Real] = defaultdict(lambda: ZERO)
        if self.unseen:
            self.floors.update(dict.fromkeys(self.bottoms, self.unseen.loss))
        self.weakest: Gain | None = None

    def only(self, target: Target) -> Gains:
        """The same for an attacker with one target, which is seen. What is known is shared."""
        alone = copy(self)
        alone.seen, alone.all_unseen, alone.unseen = [target], [], None
        alone._begin()
        return alone

    def estimate_all(self, budget: Budget) -> None:
        """Bounds the misses of all targets together, which is quicker than one by one."""
        self.worst.estimate(self.seen, budget)

    def attack(self, budget: Budget, exact: Budget | None = None) -> Attack:
        """The best attacker's expected gain, with the weakest situation and target.

        `exact` pays for exact arithmetic, where several calls share one limit on that.
        """
        began = time.monotonic()
        self._narrow()
        # Gathering the result takes a few more passes over the targets like that one.
        work, reserve = budget, 3 * (time.monotonic() - began)
        if budget.is_timed:
            work = budget.within(budget.seconds_left - reserve)
        for _ in self.worst.stages(self._likeliest, work):
            if not work.expired:
                self._narrow()
        if not work.expired:
            self._settle(exact or work.part(work=self.situations.parameters.exact))
        found: dict[int, list[Gain]] = defaultdict(list)
        for target, groups in self.open.items():
            for group in groups:
                found[group].append(self._gain(target, group))
        if self.unseen:
            loss, timing = self.unseen.loss, self.timing
            for group in self.bottoms:
                moment = timing.first[0][0] if timing.first else timing.moments[group]
                found[group].append(Gain(loss, loss, self.unseen, moment))
        lower = {s: greatest([gain.low for gain in gains])[1] for s, gains in found.items()}
        upper = {s: greatest([gain.high for gain in gains])[1] for s, gains in found.items()}
        at_least, most = (lower[0], upper[0]) if self.is_sure else self._timed(lower, upper, budget)
        ranked = sorted(
            (gain for gains in found.values() for gain in gains),
            key=lambda gain: self.timing.index(gain.moment),
        )
        # Among equal upper ends, only one that is reached names a weakest attack.
        highest, high = greatest([gain.high for gain in ranked])
        reached, low = greatest([gain.low for gain in ranked])
        self.weakest = weakest = ranked[reached if low == high else highest]
        when = self.situations.name(weakest.moment)
        return Attack(weakest.target.nodes, when, most, at_least, moments=(weakest.moment,))

    def _timed(
        self, lower: dict[int, Real], upper: dict[int, Real], budget: Budget
    ) -> tuple[Real, Real]:
        """What he expects at least and at most, from two bounds on each situation's gain."""
        timing, work = self.timing, budget.part(work=self.situations.parameters.stopping)
        chain = timing.successors, timing.parts
        at_least, most = gain_between(*chain, (lower, upper), timing.opening, work)
        if timing.lost:
            # He does no worse than by waiting for a bottom, and no better than without a warm-up.
            waiting = {s: lower[s] for s in self.bottoms if s in lower}
            at_least = greatest([at_least, worths(*chain, waiting, False, work)[0][0]])[1]
            most = smaller(most, worths(*chain, upper, True, work)[0][0])
        return at_least, most

    def _gain(self, target: Target, group: int) -> Gain:
        miss = self.worst.known(target, group)
        high = scaled(target.loss, miss.high)
        low = high if miss.is_exact else scaled(target.loss, miss.low)
        return Gain(low, high, target, miss.moment)

    def _likeliest(self) -> list[Target]:
        if len(self.worst.groups) > 1:
            return list(self.open)
        highs = {t: self._gain(t, groups[0]).high for t, groups in self.open.items()}
        return sorted(highs, key=lambda target: -float_of(highs[target]))

    def _narrow(self) -> None:
        """Drops the attacks that surely gain less than a rival, or than waiting for any bottom."""
        gains = {t: {g: self._gain(t, g) for g in groups} for t, groups in self.open.items()}
        lows: dict[int, list[Real]] = defaultdict(list)
        for by_group in gains.values():
            for group, gain in by_group.items():
                lows[group].append(gain.low)
        for group, found in lows.items():
            self.floors[group] = greatest([self.floors[group], *found])[1]
        surely = least([self.floors[group] for group in self.bottoms])[1]
        kept = {
            target: [
                group
                for group, gain in by_group.items()
                if gain.low is gain.high
                or not (exceeds(self.floors[group], gain.high) or exceeds(surely, gain.high))
            ]
            for target, by_group in gains.items()
        }
        self.open = {target: groups for target, groups in kept.items() if groups}

    def _settle(self, budget: Budget) -> None:
        """Makes exact what can still be the most, the likeliest first, while the budget lasts."""
        with suppress(Exhausted):
            for target in self._likeliest():
                gains = {group: self._gain(target, group) for group in self.open[target]}
                doubtful = [
                    group
                    for group, gain in gains.items()
                    if gain.low is not gain.high and exceeds(gain.high, self.floors[group])
                ]
                self.worst.settle(target, doubtful, budget)
                for group in doubtful:
                    low = self._gain(target, group).low
                    self.floors[group] = greatest([self.floors[group], low])[1]


def symbolic_attacks(gains: Gains, span: Span | None, budget: Budget) -> list[Attack]:
    """With free parameters: attacks whose greatest gain is the best attacker's."""
    situations, timing = gains.situations, gains.timing
    if timing.lost:
        raise too_large("warm-up", span)
    misses = Misses(Paths(situations, budget, contract=False))
    numbers = sorted(s for part in timing.parts for s in part.members)
    moments = [timing.moments[s] for s in numbers]
    names = dict(zip(numbers, map(situations.name, moments), strict=True))
    here: dict[int, list[Attack]] = defaultdict(list)
    budget = budget.part(work=situations.parameters.formula)
    try:
        for target in gains.seen:
            for s, miss in zip(numbers, misses.of(target, moments, budget), strict=True):
                here[s].append(Attack(target.nodes, names[s], times(target.loss, miss)))
    except Exhausted:
        raise too_large("automaton", span) from None
    chain, always = (timing.successors, timing.parts), heaviest_attack(gains.all_unseen)
    return timed_attacks(*chain, timing.opening, here, always, names.__getitem__, span)


def heaviest_attack(unseen: Sequence[Target]) -> list[Attack]:
    """The best attack on targets that nobody sees, if there are any."""
    heaviest = sorted(unseen, key=lambda target: -target.loss)[:1]
    return [Attack(target.nodes, None, target.loss) for target in heaviest]
