"""A team in the long run, where the attacker can wait until every member is at its worst."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from math import gcd, lcm, prod
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.numbers import (
    exceeds,
    float_of,
    greatest,
    scaled,
    together,
)
from patrol_dsl.analysis.values.residues import shared_parts
from patrol_dsl.analysis.values.targets import Target, Targets, targets_of
from patrol_dsl.analysis.values.team.patrols import STEADY, Patrol, Round, Wanderer
from patrol_dsl.analysis.values.team.periodic import Steps, peak
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import ONE, ZERO, Real, power

Reading = Callable[[Wanderer, Worst, Target, int], Real]
"""Gives a number for a group's worst miss: the miss itself, or a bound from one side."""


class Bounds(NamedTuple):
    """What the attacks on a target gain at least and at most, and a step that is at its worst."""

    low: Real
    high: Real
    step: int = 0


def lowest(_: Wanderer, worst: Worst, target: Target, group: int) -> Real:
    return worst.known(target, group).low


def highest(_: Wanderer, worst: Worst, target: Target, group: int) -> Real:
    return worst.known(target, group).high


def tighten(
    known: dict[Target, Bounds], better: Callable[[Target], Bounds], floor: Real = ZERO
) -> Real:
    """Asks again where the most can still be, the likeliest first. Returns the best low end."""
    floor = greatest([floor, *(bounds.low for bounds in known.values())])[1]
    with suppress(Exhausted):
        for target in in_doubt(known, floor):
            if exceeds(known[target].high, floor):
                known[target] = better(target)
                floor = greatest([floor, known[target].low])[1]
    return floor


def in_doubt(known: dict[Target, Bounds], floor: Real) -> list[Target]:
    doubtful = [t for t, b in known.items() if b.low != b.high and exceeds(b.high, floor)]
    return sorted(doubtful, key=lambda target: -float_of(known[target].high))


def estimate(work: Iterable[tuple[Worst, Target]], budget: Budget) -> None:
    """Bounds all these misses, each within a share of the budget. Of many, most need far less."""
    batches: dict[Worst, list[Target]] = {}
    for worst, target in work:
        batches.setdefault(worst, []).append(target)
    for done, (worst, targets) in enumerate(batches.items()):
        if not budget.expired:
            worst.estimate(targets, budget.part(1 / min(len(batches) - done, 10)))


class Steady:
    """The worst miss is the product of the members', among steps that can come together."""

    def __init__(self, patrols: Sequence[Patrol], targets: Targets | None = None) -> None:
        self.patrols = patrols
        problem, self.parameters = patrols[0].situations.problem, patrols[0].situations.parameters
        visited = {node for patrol in patrols for node in patrol.situations.visited}
        self.seen, self.unseen = targets or targets_of(problem, visited)
        self.seers: dict[Target, list[Patrol]] = {t: [] for t in (*self.seen, *self.unseen)}
        firsts = [target.nodes.first for target in self.seen]
        for patrol in patrols:
            sights = (problem.sight.seen_from(node) for node in patrol.situations.visited)
            spans = {(nodes.first, nodes.stop) for sight in sights for nodes, _ in sight}
            runs = (range(bisect_left(firsts, a), bisect_left(firsts, b)) for a, b in spans)
            for index in {index for run in runs for index in run}:
                self.seers[self.seen[index]].append(patrol)
        self.keepers = {
            target: [patrol for patrol in seers if patrol.keeps_seeing(target)]
            for target, seers in self.seers.items()
        }
        # A patrol whose moves all take one step is always at a node.
        self.at_nodes = problem.attacks_at_nodes and all(
            patrol.situations.lengths != {1} for patrol in patrols
        )
        self.in_step: set[Patrol] = set()
        for patrol, shared in zip(patrols, shared_parts([p.period for p in patrols]), strict=True):
            self._choose_modulus(patrol, shared)
        self._standing: dict[Patrol, Steps] = {}

    def _choose_modulus(self, patrol: Patrol, shared: int) -> None:
        """`in_step` gets those whose step, as far as the others can tell, is not left to chance."""
        needed = patrol.period if patrol.copies > 1 else shared
        if isinstance(patrol, Wanderer):
            patrol.modulus = gcd(needed if self.at_nodes else shared, patrol.sure_period)
            if not patrol.can_tell_steps():
                patrol.modulus = 1
                return
        if len(patrol.bottoms) == 1 and patrol.sure_period % needed == 0:
            self.in_step.add(patrol)

    def needs_node(self, target: Target) -> bool:
        """A round is at its worst as it leaves a node, so the rule binds only where one chooses."""
        return self.at_nodes and any(isinstance(p, Wanderer) for p in self.keepers[target])

    def needs_steps(self, target: Target) -> bool:
        """Whether the members' worst moments may fail to come together."""
        periods = [patrol.period for patrol in self.keepers[target]]
        return lcm(*periods) < prod(periods) or self.needs_node(target)

    def is_sure(self, target: Target) -> bool:
        """Whether the worst moment surely comes, however the dice fall at the beginning."""
        if self.needs_steps(target):
            return self.in_step.issuperset(
                self.patrols if self.needs_node(target) else self.keepers[target]
            )
        return all(
            len(p.bottoms) == 1 and (p.copies == 1 or p.period == p.sure_period)
            for p in self.keepers[target]
        )

    def wanted(self, target: Target, in_steps: bool) -> list[Worst]:
        """What tells the misses of this target."""
        wanderers = (p for p in self.keepers[target] if isinstance(p, Wanderer))
        return [p.phased if in_steps else p.overall for p in wanderers]

    def worst_alone(self, patrol: Patrol, target: Target, read: Reading, budget: Budget) -> Real:
        """One patrol's worst miss in the long run, whatever the step."""
        if isinstance(patrol, Wanderer):
            return read(patrol, patrol.overall, target, STEADY)
        assert isinstance(patrol, Round)
        arrivals = patrol.arrivals(target)
        budget.spend(arrivals.work)
        return arrivals.weakest(target.attack)[0]

    def gain(
        self, target: Target, read: Reading, in_steps: bool, budget: Budget
    ) -> tuple[Real, int]:
        """The gain at the worst step, and that step; unless `in_steps`, as if all worsts met."""
        keepers = self.keepers[target]
        if not in_steps:
            misses = [(self.worst_alone(p, target, read, budget), p.copies) for p in keepers]
            return scaled(target.loss, together(misses)), 0
        functions = {p: self._steps(p, target, read, budget) for p in keepers}
        most = peak([_power(f, p.copies) for p, f in functions.items()], budget)
        if self.needs_node(target):
            found = []
            for patrol in sorted(self.patrols, key=lambda patrol: patrol in functions):
                others = [_power(f, p.copies - (p is patrol)) for p, f in functions.items()]
                found.append(peak([*others, *self._at_node(patrol, target, read, budget)], budget))
                if found[-1][0] == most[0]:
                    break
            index, miss = greatest([miss for miss, _ in found])
            most = miss, found[index][1]
        return scaled(target.loss, most[0]), most[1]

    def _steps(self, patrol: Patrol, target: Target, read: Reading, budget: Budget) -> Steps:
        if isinstance(patrol, Wanderer):
            return patrol.steps(partial(read, patrol, patrol.phased, target), budget)
        assert isinstance(patrol, Round)
        return patrol.steps(target, budget)

    def _at_node(
        self, patrol: Patrol, target: Target, read: Reading, budget: Budget
    ) -> list[Steps]:
        """Functions whose product is the patrol's miss where it stands at a node, and else 0."""
        keeps = patrol in self.keepers[target]
        if keeps and isinstance(patrol, Wanderer):
            return [patrol.steps(partial(read, patrol, patrol.phased, target), budget, True)]
        if patrol not in self._standing:
            self._standing[patrol] = patrol.standing(budget)
        own = [self._steps(patrol, target, read, budget)] if keeps else []
        return [self._standing[patrol], *own]

    def bounds(self, target: Target, in_steps: bool, budget: Budget) -> Bounds:
        """From what is known of the members so far."""
        high, step = self.gain(target, highest, in_steps, budget)
        if not self.is_sure(target) or (self.needs_steps(target) and not in_steps):
            return Bounds(ZERO, high, step)
        if not self.wanted(target, in_steps):
            return Bounds(high, high, step)
        return Bounds(self.gain(target, lowest, in_steps, budget)[0], high, step)

    def settled(self, target: Target, budget: Budget) -> Bounds:
        in_steps = self.needs_steps(target)
        for worst in self.wanted(target, in_steps):
            worst.settle(target, worst.groups if in_steps else [STEADY], budget)
        return self.bounds(target, in_steps, budget)

    def rough(self, budget: Budget) -> dict[Target, Bounds]:
        """Bounds for each target, which are close for those that can matter."""
        known = {target: Bounds(ZERO, target.loss) for target in self.seen}
        known.update((target, Bounds(target.loss, target.loss)) for target in self.unseen)
        work = budget.part(work=self.parameters.lining_up)
        for in_steps in (False, True):
            floor = greatest([bounds.low for bounds in known.values()])[1]
            open_ = [t for t in in_doubt(known, floor) if self.needs_steps(t) or not in_steps]
            wanted = ((worst, t) for t in open_ for worst in self.wanted(t, in_steps))
            estimate(wanted, budget.part(0.7))
            with suppress(Exhausted):
                for target in open_:
                    if exceeds(known[target].high, floor):
                        known[target] = self.bounds(target, in_steps, work)
                        floor = greatest([floor, known[target].low])[1]
        return known

    def moments(self, target: Target, step: int) -> dict[Patrol, Moment]:
        """Where the patrols that see the target are at its worst moment."""
        return {patrol: self._moment(patrol, target, step) for patrol in self.keepers[target]}

    def _moment(self, patrol: Patrol, target: Target, step: int) -> Moment:
        in_steps = self.needs_steps(target)
        if isinstance(patrol, Round):
            step = step if in_steps else patrol.arrivals(target).weakest(target.attack)[1]
            return patrol.moment_at(patrol.lead + (step - patrol.lead) % patrol.period)
        assert isinstance(patrol, Wanderer)
        if not in_steps:
            return patrol.overall.known(target, STEADY).moment
        groups = patrol.groups_at(step)
        misses = [patrol.phased.known(target, group) for group, _ in groups]
        index = greatest([miss.high for miss in misses])[0]
        return misses[index].moment[0], misses[index].moment[1] - groups[index][1]


def _power(f: Steps, exponent: int) -> Steps:
    if exponent == 1:
        return f
    return f._replace(values=[power(value, exponent) if exponent else ONE for value in f.values])
