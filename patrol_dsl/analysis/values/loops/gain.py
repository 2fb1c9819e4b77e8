"""The attacks on patrols without choices.

The attacker knows where they will be. A later attack only has a later end until the target is
seen again, so he strikes at the first moment, or just after a sighting.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import lcm

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.automaton.situations import NAMED, team_moment_name
from patrol_dsl.analysis.values.loops.beginning import Visits, weakest_between
from patrol_dsl.analysis.values.loops.walks import Loop, Walk
from patrol_dsl.analysis.values.numbers import exceeds, greatest, scaled, together
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.targets import Target, targets_of, watchers_among
from patrol_dsl.analysis.values.team.arrivals import COUNTING, Arrivals, weakest
from patrol_dsl.analysis.values.team.periodic import peak
from patrol_dsl.analysis.values.team.steady import Bounds, in_doubt
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, ZERO, Real

# Nanoseconds for the first look at a target, and at a visit of a loop.
_TARGET, _VISIT = 60_000, 1_500
# So many loops each have their own worst step tried for all.
_PROBES = 6


class LoopGains:
    """`first` is the first step of an attack, and by `full[loop]` all have come to a loop."""

    def __init__(
        self,
        walks: Sequence[Walk],
        problem: Problem,
        is_stepped: bool,
        budget: Budget,
        parameters: Parameters,
    ) -> None:
        self.walks, self.problem, self.is_stepped = walks, problem, is_stepped
        self.budget, self.work = budget, budget.part(work=parameters.lining_up)
        self.on_loops: dict[int, list[tuple[Loop, int]]] = defaultdict(list)
        self.on_ways: dict[int, list[int]] = defaultdict(list)
        self.walks_on: dict[Loop, list[int]] = defaultdict(list)
        self.first = 0 if is_stepped else problem.warmup
        if problem.attacks_at_nodes:
            self.first += min(walk.next_arrival(self.first)[1] for walk in walks)
        for number, walk in enumerate(walks):
            self.walks_on[walk.loop].append(number)
            for node, time in zip(walk.way, walk.times, strict=False):
                if time >= self.first:
                    self.on_ways[node] += [time] * walk.copies
        for loop in self.walks_on:
            budget.spend(_VISIT * len(loop.nodes))
            for node, time in zip(loop.nodes, loop.times, strict=True):
                self.on_loops[node].append((loop, time))
        self.full = {loop: max(loop.entry) for loop in self.walks_on}
        self.visited = sorted({*self.on_loops, *self.on_ways})
        self._known: dict[tuple[Visits, int, bool], Bounds] = {}

    def attacks(self, every: bool) -> list[Attack]:
        """The best, or with `every` one for each run of targets.

        One that the budget leaves out may gain all.
        """
        seen, unseen = targets_of(self.problem, self.visited)
        gains = {target: Bounds(ZERO, target.loss, self.first) for target in seen}
        gains.update((t, Bounds(t.loss, t.loss, self.first)) for t in unseen)
        floor: Real = ZERO if every else max((target.loss for target in unseen), default=ZERO)
        for lined_up in (False, True):
            for target in in_doubt(gains, floor) if lined_up else seen:
                if self.budget.expired:
                    break
                with suppress(Exhausted):
                    if exceeds(gains[target].high, floor):
                        gains[target] = self._gain(target, lined_up)
                        floor = ZERO if every else greatest([floor, gains[target].low])[1]
        ranked = sorted(gains, key=lambda target: target.nodes.first)
        if every:
            return [self._attack(target, gains[target], gains[target].high) for target in ranked]
        target = ranked[greatest([gains[target].low for target in ranked])[0]]
        return [self._attack(target, gains[target], greatest([b.high for b in gains.values()])[1])]

    def _sightings(self, target: Target) -> Iterator[tuple[int, Real]]:
        return ((node, 1 - p) for node, p in watchers_among(self.visited, target, self.problem))

    def _visits(self, target: Target) -> Visits:
        sightings = self._sightings(target)
        return tuple((*at, p) for node, p in sightings for at in self.on_loops.get(node, ()))

    def _gain(self, target: Target, lined_up: bool) -> Bounds:
        """Unless `lined_up`, loops of different lengths are bounded each by itself."""
        self.budget.spend(_TARGET)
        visits = self._visits(target)
        once = [(t, p) for node, p in self._sightings(target) for t in self.on_ways.get(node, ())]
        # From this step on, all that see the target are on their loops.
        lead = max([0, *(self.full[loop] for loop, *_ in visits), *(t for t, _ in once)])
        low, high, step = self._long_run(visits, target.attack, lined_up)
        begin = max(lead, self.first)
        step = begin + (step - begin) % lcm(*{loop.period for loop, *_ in visits})
        if self.first < lead and low != ONE:
            try:
                steps = range(self.first, lead)
                miss, early = weakest_between(visits, once, steps, target.attack, self.work)
                step = step if exceeds(low, miss) else early
                low, high = greatest([miss, low])[1], greatest([miss, high])[1]
            except Exhausted:
                high = ONE
        return Bounds(scaled(target.loss, low), scaled(target.loss, high), step)

    def _long_run(self, visits: Visits, attack: int, lined_up: bool) -> Bounds:
        """The worst miss. Targets that are visited alike, only later, share the work."""
        if not visits:
            return Bounds(ONE, ONE)
        shift = visits[0][1]
        visits = tuple((loop, (time - shift) % loop.period, p) for loop, time, p in visits)
        if (key := (visits, attack, lined_up)) not in self._known:
            self._known[key] = self._worst(self._arrivals(visits), attack, lined_up)
        low, high, step = self._known[key]
        return Bounds(low, high, step + shift)

    def _worst(self, periods: Sequence[Arrivals], attack: int, lined_up: bool) -> Bounds:
        if lined_up and len(periods) > 1:
            miss, step = peak([each.steps(attack, self.work) for each in periods], self.work)
            # The step may lie within a move, and the sighting before it is no better.
            return Bounds(miss, miss, max(each.last_by(step) for each in periods))
        alone: list[tuple[Real, int]] = []
        for each in periods:
            self.budget.spend(each.work)
            alone.append(each.weakest(attack))
            if not alone[-1][0] or len(periods) == 1:
                return Bounds(alone[-1][0], *alone[-1])
        low, step = weakest(periods, attack, [step for _, step in alone[:_PROBES]])
        return Bounds(low, together((miss, 1) for miss, _ in alone), step)

    def _arrivals(self, visits: Visits) -> list[Arrivals]:
        """Those of one lap, for each period."""
        times: dict[int, dict[Real, list[int]]] = defaultdict(lambda: defaultdict(list))
        for loop, time, overlooked in visits:
            self.budget.spend(_VISIT + COUNTING // 4 * len(loop.late))
            times[loop.period][overlooked] += [(time + late) % loop.period for late in loop.late]
        return [Arrivals(0, period, listed) for period, listed in times.items()]

    def _attack(self, target: Target, gain: Bounds, most: Real) -> Attack:
        loops, step = {loop for loop, *_ in self._visits(target)}, gain.step
        when: str | int | None = step
        seers = sum(len(self.walks_on[loop]) for loop in loops)
        if self.is_stepped:
            when = step = step % lcm(*(loop.period for loop in loops))
        elif len(self.walks) == 1 and self.walks[0].copies == 1:
            when = self.walks[0].name(step, self.problem)
        elif 0 < seers <= NAMED and all(self.full[loop] <= step for loop in loops):
            named = sorted(number for loop in loops for number in self.walks_on[loop])
            when = team_moment_name([self.walks[n].name(step, self.problem) for n in named])
        return Attack(target.nodes, when, most, gain.low, step)
