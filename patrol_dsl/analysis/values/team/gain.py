"""The game value of a team: the long run, the beginning, and where they couple, both together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import cache, partial

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.automaton.formula import timed_attacks, too_large
from patrol_dsl.analysis.values.automaton.gain import heaviest_attack
from patrol_dsl.analysis.values.automaton.situations import Situations, team_moment_name
from patrol_dsl.analysis.values.automaton.stopping import gain_between
from patrol_dsl.analysis.values.automaton.worst import Worst
from patrol_dsl.analysis.values.numbers import exceeds, greatest, shortened
from patrol_dsl.analysis.values.targets import Target, Targets
from patrol_dsl.analysis.values.team.beginning import Beginning
from patrol_dsl.analysis.values.team.clock import Clock
from patrol_dsl.analysis.values.team.joint import Joint, Moments
from patrol_dsl.analysis.values.team.patrols import Patrol, patrol
from patrol_dsl.analysis.values.team.steady import Bounds, Steady, estimate, tighten
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.diagnostics import Span
from patrol_dsl.model.automaton import reachable_automaton
from patrol_dsl.reals.expression import ONE, ZERO, Real
from patrol_dsl.reals.order import smaller


class TeamGains:
    """After `attack`, `steady_gains` and `early_gains` hold what is known of each target."""

    def __init__(self, patrols: Sequence[Patrol], targets: Targets | None = None) -> None:
        self.steady = Steady(patrols, targets)
        self.beginning, self.parameters = Beginning(self.steady), self.steady.parameters
        self.steady_gains: dict[Target, Bounds] = {}
        self.early_gains: dict[Target, Bounds] = {}

    @property
    def seen(self) -> list[Target]:
        return self.steady.seen

    @property
    def all_unseen(self) -> list[Target]:
        return self.steady.unseen

    def only(self, target: Target) -> TeamGains:
        """The same for an attacker with one target, which is seen. What is known is shared."""
        alone = copy(self)
        alone.steady = copy(self.steady)
        alone.steady.seen, alone.steady.unseen = [target], []
        return alone

    def estimate_all(self, budget: Budget) -> None:
        """Bounds the misses of all targets together, which is quicker than one by one."""
        steady, wanted = self.steady, list[tuple[Worst, Target]]()
        for target in steady.seen:
            worsts = steady.wanted(target, False)
            if steady.needs_steps(target):
                worsts += steady.wanted(target, True)
            with suppress(Exhausted):
                worsts += self.beginning.wanted(target) if self.beginning.can_matter(target) else ()
            wanted += ((worst, target) for worst in dict.fromkeys(worsts))
        estimate(wanted, budget)

    def attack(self, budget: Budget, exact: Budget | None = None) -> Attack:
        """The best attacker's expected gain, with the weakest target and moment.

        `exact` pays for exact arithmetic, where several calls share one limit on that.
        """
        early = [target for target in self.steady.seen if self.beginning.can_matter(target)]
        low, high = self.long_run(budget.part(0.7 if early else 1.0), exact)
        self._estimate_beginning(early, budget.part(0.7))
        work = exact or budget.part(0.7, work=self.parameters.exact)
        at_least = tighten(self.early_gains, partial(self.beginning.settled, budget=work), low)
        found = [*self.steady_gains.items(), *self.early_gains.items()]
        index, most = greatest([bounds.high for _, bounds in found])
        is_sure = all(
            self.steady.is_sure(t) for t, b in self.steady_gains.items() if exceeds(b.high, low)
        )
        rivals = [
            target for target, bounds in self.early_gains.items() if exceeds(bounds.high, low)
        ]
        closer = self._coupled(rivals, (low, high) if is_sure else None, exact or budget)
        while exceeds(most, at_least) and (ends := next(closer, None)):
            at_least, most = greatest([at_least, ends[0]])[1], smaller(most, ends[1])
        # Among equal upper ends, only one that is reached names a weakest attack.
        reached, surely = greatest([bounds.low for _, bounds in found])
        index = reached if surely == found[index][1].high else index
        target, step = found[index][0], found[index][1].step
        if index >= len(self.steady_gains):
            return Attack(target.nodes, step, most, at_least, step)
        moments = self.steady.moments(target, step)
        when = team_moment_name([p.situations.name(m) for p, m in moments.items()])
        where = tuple(map(moments.get, self.steady.patrols))
        return Attack(target.nodes, when, most, at_least, moments=where)

    def long_run(self, budget: Budget, exact: Budget | None = None) -> tuple[Real, Real]:
        """What an attacker who lets the beginning pass gains, at least and at most."""
        self.steady_gains = self.steady.rough(budget)
        work = exact or budget.part(work=self.parameters.exact)
        low = tighten(self.steady_gains, partial(self.steady.settled, budget=work))
        return low, greatest([bounds.high for bounds in self.steady_gains.values()])[1]

    def long_run_gains(self, is_known: bool, budget: Budget) -> list[Real]:
        """Gains that the long run secures. It raises `Exhausted` if chance decides which run."""
        if not all(map(self.steady.is_sure, self.steady.seen)):
            raise Exhausted
        if not is_known:
            work = budget.part(work=self.parameters.formula)
            return [attack.loss for attack in self.long_run_attacks(work)]
        low, high = self.long_run(budget)
        return [low if low == high else shortened(low, False)]

    def _estimate_beginning(self, targets: Sequence[Target], budget: Budget) -> None:
        self.early_gains = {target: Bounds(ZERO, target.loss) for target in targets}
        with suppress(Exhausted):
            wanted = ((worst, t) for t in targets for worst in self.beginning.wanted(t))
            estimate(wanted, budget.part(0.6))
        work = budget.part(work=self.parameters.lining_up)
        for target in targets:
            with suppress(Exhausted):
                self.early_gains[target] = self.beginning.bounds(target, work)

    def _coupled(
        self, rivals: Sequence[Target], later: tuple[Real, Real] | None, budget: Budget
    ) -> Iterator[tuple[Real, Real]]:
        """Bounds on the gain where the attacker's timing couples the members.

        Only the `rivals` can gain more at the beginning than in the long run. `later` is the long
        run's worth, unless chance decides it.
        """
        steady = self.steady
        if rivals:
            with suppress(Exhausted):
                yield self._stopped(rivals if later else steady.seen, later, budget)
        # The beginning adds no more than the chance that it is not over when the warm-up ends.
        doubt = sum(p.copies * p.unsettled for p in steady.patrols) if rivals else ZERO
        if doubt < 1:
            with suppress(Exhausted):
                low, high = later or self._stopped([], None, budget)
                yield low, high + doubt

    def _stopped(
        self, early: Sequence[Target], later: tuple[Real, Real] | None, budget: Budget
    ) -> tuple[Real, Real]:
        """Optimal stopping over the joint situations, with these targets before the long run."""
        steady, patrols = self.steady, self.steady.patrols
        if later and not steady.at_nodes:
            patrols = list(dict.fromkeys(p for target in early for p in steady.seers[target]))
        work = budget.part(work=self.parameters.joint)
        joint = Joint(patrols, steady.at_nodes, later is None, bool(early), work)
        lower: dict[int, Real] = {}
        for target in early:
            for s, gain in joint.gains(target, steady.seers[target]).items():
                lower[s] = greatest([lower.get(s, ZERO), gain])[1]
        upper, restarts = dict(lower), _Restarts(joint, self)
        for s in sorted(joint.final):
            lower[s], upper[s] = later or restarts.team(joint.moments[s]).long_run(work)
        work = budget.part(work=self.parameters.stopping)
        return gain_between(joint.successors, joint.parts, (lower, upper), joint.opening, work)

    def symbolic_attacks(self, span: Span | None, budget: Budget) -> list[Attack]:
        """With free parameters: attacks whose greatest gain is the best attacker's."""
        steady, budget = self.steady, budget.part(work=self.parameters.formula)
        is_sure = all(map(steady.is_sure, steady.seen))
        is_early = any(patrol.unsettled for patrol in steady.patrols)
        try:
            if is_sure and not is_early:
                return self.long_run_attacks(budget)
            work = budget.part(work=self.parameters.joint / 10)
            joint = Joint(steady.patrols, steady.at_nodes, not is_sure, is_early, work)
            if joint.opening.lost:
                raise too_large("warm-up", span)
            here: dict[int, list[Attack]] = defaultdict(list)
            for target in steady.seen if is_early else ():
                for s, gain in joint.gains(target, steady.seers[target]).items():
                    here[s].append(Attack(target.nodes, joint.name(s), gain))
            restarts = _Restarts(joint, self)
            for s in joint.final:
                team = self if is_sure else restarts.team(joint.moments[s])
                here[s] = team.long_run_attacks(budget)
        except Exhausted:
            raise too_large("team", span) from None
        chain = joint.successors, joint.parts
        return timed_attacks(*chain, joint.opening, here, [], joint.name, span)

    def long_run_attacks(self, budget: Budget) -> list[Attack]:
        steady = self.steady
        if not all(map(steady.is_sure, steady.seen)):
            raise Exhausted
        gains = (Attack(t.nodes, None, steady.settled(t, budget).high) for t in steady.seen)
        return [*gains, *heaviest_attack(steady.unseen)]


class _Restarts:
    """The teams that go on from final situations. Their members keep to one component, in step."""

    def __init__(self, joint: Joint, before: TeamGains) -> None:
        self.joint, self.from_state = joint, cache(self._from_state)
        self.targets = before.seen, before.all_unseen

    def _from_state(self, member: Patrol, state: int) -> Situations:
        before = member.situations
        states = before.automaton.states
        rules = dict(zip(states, before.moves, strict=True))
        automaton = reachable_automaton(
            states[state], lambda source: [(states[end], p) for end, p in rules[source]]
        )
        return before.like(automaton, before.by_step)

    def team(self, moments: Moments) -> TeamGains:
        members = list(zip(self.joint.patrols, moments, strict=True))
        # A first look at a team costs about this much for each of its states and targets.
        sizes = (len(p.situations.moves) * (len(p.situations.visited) + 4) for p, _ in members)
        self.joint.budget.spend(20_000 * sum(sizes))
        patrols = [self._restarted(member, *moment) for member, moment in members]
        return TeamGains(patrols, self.targets)

    def _restarted(self, member: Patrol, state: int, wait: int) -> Patrol:
        if isinstance(member.situations, Clock):
            return patrol(
                member.situations, member.starts, 1, self.joint.budget, -state % member.period
            )
        return patrol(self.from_state(member, state), [(0, ONE)], 1, self.joint.budget, wait)
