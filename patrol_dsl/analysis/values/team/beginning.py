"""The attacks on a team before all its members have reached the states that they keep to."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator

from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.numbers import greatest, scaled, together
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.analysis.values.team.patrols import STEADY, STRAY, Patrol, Round, Wanderer
from patrol_dsl.analysis.values.team.periodic import PIECE
from patrol_dsl.analysis.values.team.steady import Bounds, Reading, Steady, highest, lowest
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import ONE, ZERO, Real

# A wanderer's route is valued at up to this many steps.
_MOST_STEPS = 100_000


class Beginning:
    """While every patrol that sees a target is on its route, the attacker knows what he will gain.

    A later attack then only has a later end, so it can gain more only just after a sighting. Once a
    patrol has made a choice, its worst miss stands in, and only bounds the gain from above.
    `first` is the first step at which an attack may begin.
    """

    def __init__(self, steady: Steady) -> None:
        self.steady = steady
        self.lead = max(patrol.lead for patrol in steady.patrols)
        self._routes: dict[Wanderer, Worst] = {}
        self.first, self._can_strike_first = steady.patrols[0].situations.problem.warmup, True
        if steady.at_nodes and self.first:
            self._can_strike_first = all(p.is_on_route(self.first) for p in steady.patrols)
            if self._can_strike_first:
                self.first += min(p.moment_at(self.first)[1] for p in steady.patrols)

    def can_matter(self, target: Target) -> bool:
        """Patrols that are past their lead-in make no moment that does not come again."""
        seers = self.steady.patrols if self.steady.at_nodes else self.steady.seers[target]
        return bool(self.steady.seers[target]) and any(patrol.unsettled for patrol in seers)

    def _arrivals(self, patrol: Patrol, states: list[int], until: int) -> Iterator[int]:
        """When a route is in these states, from the first step to before this one."""
        for state in states:
            time = patrol.route.get(state, until)
            if isinstance(patrol, Round) and time >= patrol.lead:
                time = max(time, self.first + (time - self.first) % patrol.period)
                if (until - time) // patrol.period * len(states) > _MOST_STEPS:
                    raise Exhausted
                yield from range(time, until, patrol.period)
            elif self.first <= time < until:
                yield time

    def _steps(self, target: Target) -> list[int]:
        seers = self.steady.seers[target]
        until = self.lead if self.steady.at_nodes else max(patrol.lead for patrol in seers)
        steps = {self.first}
        for patrol in seers:
            steps.update(self._arrivals(patrol, list(patrol.situations.overlooked(target)), until))
            if isinstance(patrol, Wanderer) and patrol.times and patrol.times[-1] + 1 < until:
                steps.add(patrol.times[-1] + 1)
        return sorted(step for step in steps if step >= self.first)

    def route(self, patrol: Wanderer) -> Worst:
        """The misses on a wanderer's route, with a group for each step that `_steps` can give."""
        if patrol not in self._routes:
            until = min(self.lead, patrol.times[-1] + 1)
            steps = {self.first}
            for other in self.steady.patrols:
                steps.update(self._arrivals(other, other.states, until))
                steps.update(time + 1 for time in other.times[-1:] if time + 1 < until)
            groups = {
                step: [patrol.moment_at(step)] for step in sorted(steps) if step >= self.first
            }
            self._routes[patrol] = Worst(patrol.misses, groups)
        return self._routes[patrol]

    def wanted(self, target: Target) -> list[Worst]:
        wanderers = [p for p in self.steady.seers[target] if isinstance(p, Wanderer)]
        routes = (self.route(p) for p in wanderers if p.is_on_route(self.first))
        return [*(p.overall for p in wanderers), *routes]

    def _later(self, patrol: Patrol, target: Target, budget: Budget) -> tuple[Real, Real]:
        """The worst miss after its route, and the worst in states that it leaves, from above."""
        if not isinstance(patrol, Wanderer):
            return self.steady.worst_alone(patrol, target, highest, budget), ZERO
        strays = STRAY in patrol.overall.groups
        stray = patrol.overall.known(target, STRAY).high if strays else ZERO
        return greatest([patrol.overall.known(target, STEADY).high, stray])[1], stray

    def _misses(
        self, patrol: Patrol, target: Target, steps: list[int], read: Reading, later: Real
    ) -> list[Real]:
        if isinstance(patrol, Round):
            return patrol.misses_at(target, steps)
        assert isinstance(patrol, Wanderer)
        known = steps[: bisect_right(steps, patrol.times[-1])] if patrol.route else []
        misses = [read(patrol, self.route(patrol), target, step) for step in known]
        later = later if patrol.sees_after_route(target) else ONE
        return misses + [later] * (len(steps) - len(known))

    def bounds(self, target: Target, budget: Budget) -> Bounds:
        seers, steps = self.steady.seers[target], self._steps(target)
        budget.spend(6 * PIECE * len(seers) * (len(steps) + 2))
        later = {patrol: self._later(patrol, target, budget) for patrol in seers}
        copies = [patrol.copies for patrol in seers]
        lows, highs = (
            [together(zip(misses, copies, strict=True)) for misses in zip(*rows, strict=True)]
            for rows in (
                [self._misses(p, target, steps, lowest, ZERO) for p in seers],
                [self._misses(p, target, steps, highest, later[p][0]) for p in seers],
            )
        )
        lows[0] = lows[0] if self._can_strike_first else ZERO
        index = greatest(highs)[0]
        for straying in (p for p in self.steady.patrols if self._strays(p, target)):
            rest = [(later[p][0], p.copies - (p is straying)) for p in seers]
            highs.append(together([*rest, (later[straying][1] if straying in later else ONE, 1)]))
        low, high = (scaled(target.loss, greatest(side)[1]) for side in (lows, highs))
        return Bounds(low, high, steps[index])

    def _strays(self, patrol: Patrol, target: Target) -> bool:
        """Even one that does not see the target lets an attack begin, by standing at a node."""
        matters = self.steady.at_nodes or patrol in self.steady.seers[target]
        strays = matters and isinstance(patrol, Wanderer) and STRAY in patrol.overall.groups
        return strays and patrol.unsettled > 0

    def settled(self, target: Target, budget: Budget) -> Bounds:
        steps = self._steps(target)
        for patrol in self.steady.seers[target]:
            if isinstance(patrol, Wanderer):
                patrol.overall.settle(target, patrol.overall.groups, budget)
                if patrol.is_on_route(self.first):
                    known = steps[: bisect_right(steps, patrol.times[-1])]
                    self.route(patrol).settle(target, known, budget)
        return self.bounds(target, budget)
