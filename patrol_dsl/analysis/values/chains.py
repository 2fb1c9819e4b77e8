"""The attacks on a strategy whose members are Markov chains: automata, or θs written as such."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Attack, Outcome
from patrol_dsl.analysis.values.automaton.formula import NoFormula
from patrol_dsl.analysis.values.automaton.gain import Gains, symbolic_attacks
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.warmup import Starts
from patrol_dsl.analysis.values.numbers import exceeds, float_of, shortened
from patrol_dsl.analysis.values.parameters import DEFAULTS, Parameters
from patrol_dsl.analysis.values.stepped import takes_long
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.analysis.values.team.clock import as_clock
from patrol_dsl.analysis.values.team.gain import TeamGains
from patrol_dsl.analysis.values.team.patrols import patrol
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import as_abreast
from patrol_dsl.model.unrolling import as_automaton, distinct_members
from patrol_dsl.reals.expression import ONE, ZERO, Real

Evaluator = Gains | TeamGains


class Member(NamedTuple):
    situations: Situations
    starts: Starts
    copies: int


def members(
    strategy: Strategy,
    problem: Problem,
    budget: Budget | None = None,
    parameters: Parameters = DEFAULTS,
) -> list[Member]:
    """The `distinct_members`, each as a Markov chain."""
    found = []
    for member, first, copies in distinct_members(strategy.body, problem):
        situations: Situations | None = None
        starts: Starts = [(0, ONE)]
        if isinstance(member, Automaton):
            situations = Situations(member, problem, False, parameters)
        elif not takes_long(as_abreast(member), first, problem):
            situations = as_clock(as_abreast(member), problem, parameters, budget)
        if situations is None:
            automaton = as_automaton(member, problem, strategy.span, patrol=first, budget=budget)
            situations = Situations(automaton, problem, True, parameters)
            if problem.start_of(first) is None:
                # A θ draws its first node, as it does again at the end of its period.
                starts = situations.moves[situations.sources[0][0]]
        found.append(Member(situations, starts, copies))
    return found


def evaluator(team: Sequence[Member], budget: Budget, as_team: bool = False) -> Evaluator:
    if len(team) == 1 and team[0].copies == 1 and not as_team:
        return Gains(team[0].situations, budget)
    return TeamGains([patrol(*member, budget) for member in team])


class Chains:
    """Evaluates a strategy against attackers who may choose any target, or only one."""

    def __init__(
        self, strategy: Strategy, problem: Problem, budget: Budget, parameters: Parameters
    ) -> None:
        """It raises `Exhausted` if the budget ends before the members are written out."""
        self.strategy, self.budget, self.parameters = strategy, budget, parameters
        self.members = members(strategy, problem, budget, parameters)
        self.gains = evaluator(self.members, budget)

    def best(self, watcher: bool) -> Outcome:
        """What the attacker gains who may choose any target."""
        attacks = self._attacks(self.gains, self.budget)
        if not self.strategy.hides_memory:
            return Outcome(attacks)
        return Outcome(
            attacks, self._watched(self.gains, attacks, self.budget) if watcher else [ZERO]
        )

    def each(self, watcher: bool, around: Real | None) -> Iterator[tuple[NodeRange, Outcome]]:
        """The same for each run of targets, if it were his only choice. Some may be left out."""
        gains, budget, hides = self.gains, self.budget, self.strategy.hides_memory
        for target in gains.all_unseen:
            yield target.nodes, Outcome([Attack(target.nodes, None, target.loss)])
        found = self._alone(around)
        watching = budget.part(work=2 * self.parameters.watching)
        for rank, (target, (alone, attacks)) in enumerate(found.items()):
            watched: list[Real] | None = [ZERO] if hides else None
            if hides and watcher and rank < self.parameters.watched_targets:
                watched = self._watched(alone, attacks, watching, target)
            yield target.nodes, Outcome(attacks, watched)

    def _alone(self, around: Real | None) -> dict[Target, tuple[Evaluator, list[Attack]]]:
        """The weakest first. All get bounds before any gets exact arithmetic."""
        budget, found = self.budget, dict[Target, tuple[Evaluator, list[Attack]]]()
        if not self.strategy.parameters:
            self.gains.estimate_all(budget.part(0.5))
        with suppress(Exhausted):
            for target in self.gains.seen:
                budget.spend(0)
                alone = self.gains.only(target)
                found[target] = alone, self._attacks(alone, budget, budget.part(work=-1))
        if self.strategy.parameters:
            return found
        order = sorted(found, key=lambda target: -float_of(found[target][1][0].loss))
        exact = budget.part(0.7, work=self.parameters.exact)
        with suppress(Exhausted):
            for target in order:
                alone, [known] = found[target]
                is_clear = around is not None and (
                    exceeds(1 - known.loss, around) or exceeds(around, 1 - known.secured)
                )
                if known.secured != known.loss and not is_clear:
                    exact.spend(0)
                    found[target] = alone, self._attacks(alone, budget, exact)
        return {target: found[target] for target in order}

    def _attacks(
        self, gains: Evaluator, budget: Budget, exact: Budget | None = None
    ) -> list[Attack]:
        span = self.strategy.span
        if self.strategy.parameters and isinstance(gains, Gains):
            return symbolic_attacks(gains, span, budget)
        if self.strategy.parameters and isinstance(gains, TeamGains):
            return gains.symbolic_attacks(span, budget)
        attack = gains.attack(budget, exact)
        if attack.at_least is not None and attack.at_least != attack.loss:
            low, high = shortened(attack.at_least, False), shortened(attack.loss, True)
            attack = replace(attack, loss=high, at_least=low)
        return [attack]

    def _watched(
        self,
        gains: Evaluator,
        attacks: Sequence[Attack],
        budget: Budget,
        only: Target | None = None,
    ) -> list[Real]:
        """Gains that an attacker can secure who sees only where the patrols are."""
        from patrol_dsl.analysis.values.hidden import watcher

        if budget.expired:
            return [ZERO]
        if isinstance(gains, Gains) and watcher.sees_the_worst(gains, budget):
            return [attacks[0].secured]
        with suppress(NoFormula, Exhausted):
            if (shown := self._revealed) is not None:
                if only:
                    shown = shown.only(next(t for t in shown.seen if t.nodes == only.nodes))
                if self._waits and isinstance(shown, TeamGains):
                    return shown.long_run_gains(not self.strategy.parameters, budget)
                return [attack.secured for attack in self._attacks(shown, budget)]
        if self.strategy.parameters:
            return [ZERO]
        most = attacks[0].loss
        if isinstance(gains, Gains):
            found = watcher.automaton_gain(gains, most, self._waits, budget)
        else:
            found = watcher.team_gain(gains, most, self._waits, budget, only)
        return [found if found == most else shortened(found, False)]

    @cached_property
    def _waits(self) -> bool:
        """Whether a watcher lets the beginning pass, so that nothing rests on the start's label.

        Where the start is one of several states that recur at its nodes, nothing else tells which.
        """
        from patrol_dsl.analysis.values.hidden.watcher import hides_start

        return any(hides_start(member.situations) for member in self.members)

    @cached_property
    def _revealed(self) -> Evaluator | None:
        """For the members with the watcher's beliefs as their states, if those are few."""
        from patrol_dsl.analysis.values.hidden.beliefs import revealed

        team, work = [], self.budget.part(0.3)
        for member in self.members:
            before = member.situations
            if (automaton := revealed(before.automaton, work)) is None:
                return None
            if automaton is not before.automaton:
                member = member._replace(situations=before.like(automaton))
            team.append(member)
        return evaluator(team, self.budget, self._waits)
