"""One member of a team: how it begins, and its worst miss at each step of its period."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import takewhile
from math import gcd

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.warmup import Position, Starts, after_warmup
from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.numbers import rational_ends
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.analysis.values.team.arrivals import Arrivals, misses_at
from patrol_dsl.analysis.values.team.periodic import PIECE, Steps, envelope
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, ZERO, Real, parameters_of

# The groups of `Wanderer.overall`: moments that recur, others that can follow a choice, the rest.
STEADY, STRAY, LEAD_IN = range(3)

# Nanoseconds for the first look at a patrol, and at one state.
_PATROL, _STATE = 200_000, 10_000
# Past this many moments, a period is treated as unknown.
_PHASED_MOMENTS = 500_000


class Patrol:
    """`copies` members with one automaton, which stand in their start at the step `delay`.

    `route` lists its states up to its first choice, and `times` when it arrives in them. From the
    step `lead` on, the route has no moment that will not recur.
    """

    def __init__(
        self, situations: Situations, starts: Starts, copies: int, delay: int, budget: Budget
    ) -> None:
        budget.spend(_PATROL + _STATE * len(situations.moves))
        self._budget = budget
        self.situations, self.starts, self.copies, self.delay = situations, starts, copies, delay
        self.bottoms, self.recurrent = situations.bottoms, situations.resting.keys()
        self.route: dict[int, int] = {}
        state, time = 0, delay
        while len(starts) == 1 and state not in self.route:
            self.route[state] = time
            if len(situations.moves[state]) > 1:
                break
            state, time = situations.moves[state][0][0], time + situations.takes[state][0]
        self.states, self.times = list(self.route), list(self.route.values())
        entries = (time for state, time in self.route.items() if state in self.recurrent)
        self.lead = next(entries, self.times[-1] + 1 if self.route else 0)
        self.phases = self._phases()
        moves = range(len(situations.moves))
        self.sure_period = gcd(self._period(moves), *(self.phases[s] - delay for s, _ in starts))
        self.period = self.sure_period
        if len(self.bottoms) == 1 and (len(starts) > 1 or len(self.recurrent) < len(moves)):
            self.period = self._period(self.bottoms[0], self._phases(self.bottoms[0][0]))
        self.modulus = self.sure_period

    def _phases(self, start: int = 0) -> dict[int, int]:
        """For each state, a step at which the patrol can be in it."""
        moves, takes = self.situations.moves, self.situations.takes
        phases, order = {start: self.delay}, [start]
        for state in order:
            for (end, _), length in zip(moves[state], takes[state], strict=True):
                if end not in phases:
                    phases[end] = phases[state] + length
                    order.append(end)
        return phases

    def _period(self, states: Sequence[int], phases: dict[int, int] | None = None) -> int:
        """The largest number modulo which each of the states has one phase."""
        moves, takes, phases = self.situations.moves, self.situations.takes, phases or self.phases
        return gcd(
            *{
                phases[state] + length - phases[end]
                for state in states
                for (end, _), length in zip(moves[state], takes[state], strict=True)
            }
        )

    def place_in_period(self, state: int, wait: int) -> tuple[int, int, int]:
        """For a moment that recurs: its component, that one's period, and the step within it."""
        bottom = self.situations.resting[state]
        period, phases = self._bottom_phases[bottom]
        return bottom, period, (phases[state] - wait) % period

    @cached_property
    def _bottom_phases(self) -> dict[int, tuple[int, dict[int, int]]]:
        phased = ((members, self._phases(members[0])) for members in self.bottoms)
        return {members[0]: (self._period(members, phases), phases) for members, phases in phased}

    def keeps_seeing(self, target: Target) -> bool:
        return not self.recurrent.isdisjoint(self.situations.overlooked(target))

    def is_on_route(self, step: int) -> bool:
        """Whether it has made no choice before this step."""
        return bool(self.route) and step <= self.times[-1]

    def position(self, budget: Budget) -> Position:
        """Where it is when the warm-up ends."""
        if self.is_on_route(warmup := self.situations.problem.warmup):
            return Position([(self.moment_at(warmup), ONE)])
        return after_warmup(self.situations, self.starts, {}, budget)

    @cached_property
    def unsettled(self) -> Fraction:
        """The chance, or more, that the warm-up ends before it is in a state that recurs."""
        if self.is_on_route(warmup := self.situations.problem.warmup):
            return ONE if warmup < self.lead else ZERO
        found = after_warmup(self.situations, self.starts, self.situations.resting, self._budget)
        chances = [p for (state, wait), p in found.moments if wait or state not in self.recurrent]
        if any(map(parameters_of, chances)):
            return ONE
        return found.lost + sum(rational_ends(p)[1] for p in chances)

    def moment_at(self, step: int) -> Moment:
        """Where the route is at this step, which it must not have ended by."""
        index = bisect_left(self.times, step)
        return self.states[index], self.times[index] - step

    def standing(self, budget: Budget) -> Steps:
        """1 at the steps at which it can stand at a node in the long run."""
        phases = {self.phases[state] % self.modulus for state in self.recurrent}
        return envelope(self.modulus, ((phase, 1, ONE) for phase in phases), budget)

    def misses_from(self, target: Target, moments: Sequence[Moment], budget: Budget) -> list[Real]:
        return self.misses.of(target, moments, budget)

    @cached_property
    def misses(self) -> Misses:
        return Misses(Paths(self.situations, self._budget))


class Round(Patrol):
    """A patrol without choices. Its misses are counted, so no length of time costs anything."""

    def is_on_route(self, step: int) -> bool:
        return True

    def arrivals(self, target: Target) -> Arrivals:
        times: dict[Real, list[int]] = defaultdict(list)
        for state, overlooked in self.situations.overlooked(target).items():
            times[overlooked].append(self.route[state])
        return Arrivals(self.lead, self.period, times)

    def misses_at(self, target: Target, steps: Sequence[int]) -> list[Real]:
        """The miss of the attacks that begin at these steps."""
        return misses_at([self.arrivals(target)], target.attack, steps)

    def misses_from(self, target: Target, moments: Sequence[Moment], budget: Budget) -> list[Real]:
        if self.lead > self.delay and any(wait for _, wait in moments):
            # Two moves lead to where the lap begins, so a moment there need not tell its step.
            return super().misses_from(target, moments, budget)
        budget.spend(3 * PIECE * len(moments))
        steps = (self.route[state] - wait for state, wait in moments)
        return self.misses_at(target, [t if t >= self.delay else t + self.period for t in steps])

    def steps(self, target: Target, budget: Budget) -> Steps:
        return self.arrivals(target).steps(target.attack, budget)

    def moment_at(self, step: int) -> Moment:
        if step > self.times[-1]:
            step = self.lead + (step - self.lead) % self.period
        if step > self.times[-1]:
            return self.situations.moves[self.states[-1]][0][0], self.lead + self.period - step
        return super().moment_at(step)


class Wanderer(Patrol):
    """A patrol with choices. Its steps are told apart modulo `modulus`."""

    def _kind(self, state: int) -> int:
        if state in self.recurrent:
            return STEADY
        return LEAD_IN if state in self._once else STRAY

    @cached_property
    def _once(self) -> set[int]:
        """The route's states up to the first that it can come back to."""
        sources = self.situations.sources
        return set(takewhile(lambda s: len(sources[s]) == (1 if s else 0), self.states))

    @cached_property
    def overall(self) -> Worst:
        """The worst misses whatever the step."""
        paths = self.misses.paths
        groups: dict[int, list[Moment]] = defaultdict(list)
        leaving: dict[int, list[int]] = defaultdict(list)
        for state in paths.turning_states:
            groups[kind := self._kind(state)].append((state, 0))
            has_choice = len(self.situations.moves[state]) > 1
            leaving[STRAY if kind == LEAD_IN and has_choice else kind].append(state)
        for kind, states in leaving.items():
            groups[kind] += self.situations.journeys_from(states)
        return Worst(self.misses, {k: found for k, found in groups.items() if found}, self._kind)

    def sees_after_route(self, target: Target) -> bool:
        return any(self._kind(state) != LEAD_IN for state in self.situations.overlooked(target))

    @cached_property
    def _journeys(self) -> set[tuple[int, int]]:
        moves, takes = self.situations.moves, self.situations.takes
        timed = (zip(moves[state], takes[state], strict=True) for state in self.recurrent)
        return {(end, length) for rule in timed for (end, _), length in rule if length > 1}

    @cached_property
    def _residues(self) -> set[int]:
        return {kind.attack % self.situations.unit for kind in self.situations.problem.classes}

    def can_tell_steps(self) -> bool:
        unit, modulus = self.situations.unit, self.modulus
        runs = sum(min(length, modulus) // unit + 1 for _, length in self._journeys)
        return runs * min(unit, len(self._residues)) <= _PHASED_MOMENTS

    @cached_property
    def _arcs(self) -> dict[tuple[int, int, bool], list[Moment]]:
        """The moments by (first step, number of steps, whether at a node).

        In a long move only the earliest moment of each step matters, and the miss changes only
        where one more arrival fits into the attack.
        """
        unit, modulus = self.situations.unit, self.modulus
        arcs: dict[tuple[int, int, bool], list[Moment]] = defaultdict(list)
        for state in sorted(self.recurrent):
            arcs[self.phases[state] % modulus, 1, True].append((state, 0))
        for end, length in sorted(self._journeys):
            last = max(0, length - 1 - modulus)
            waits = {length - 1}
            for residue in self._residues:
                waits.update(range(length - 1 - (length - 1 - residue) % unit, last, -unit))
            order = sorted(waits, reverse=True)
            for wait, later in zip(order, [*order[1:], last], strict=True):
                arcs[(self.phases[end] - wait) % modulus, wait - later, False].append((end, wait))
        return arcs

    @cached_property
    def phased(self) -> Worst:
        """The worst misses in each run of steps."""
        return Worst(self.misses, dict(enumerate(self._arcs.values())))

    def steps(self, miss: Callable[[int], Real], budget: Budget, at_node: bool = False) -> Steps:
        """The function that has this miss for each group of `phased`."""
        budget.spend(3 * PIECE * len(self._arcs))
        arcs = (
            (first, count, miss(group))
            for group, (first, count, stands) in enumerate(self._arcs)
            if stands or not at_node
        )
        return envelope(self.modulus, arcs, budget)

    def groups_at(self, step: int) -> list[tuple[int, int]]:
        """The groups of `phased` that hold this step, each with the steps since it began."""
        since = (((step - first) % self.modulus, count) for first, count, _ in self._arcs)
        return [(group, passed) for group, (passed, count) in enumerate(since) if passed < count]


def patrol(
    situations: Situations, starts: Starts, copies: int, budget: Budget, delay: int = 0
) -> Patrol:
    has_choices = len(starts) > 1 or any(len(rule) > 1 for rule in situations.moves)
    return (Wanderer if has_choices else Round)(situations, starts, copies, delay, budget)
