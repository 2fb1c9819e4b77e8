"""The attacks on a strategy whose members are Markov chains: automata, or θs written as such."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Attack, Outcome
from patrol_dsl.analysis.values.automaton.formula import NoFormula
from patrol_dsl.analysis.values.automaton.gain import Gains, symbolic_attacks
from patrol_dsl.analysis.values.automaton.numbers import shortened
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.targets import Target
from patrol_dsl.analysis.values.automaton.worst import EXACT_WORK
from patrol_dsl.analysis.values.stepped import takes_long
from patrol_dsl.analysis.values.team.clock import as_clock
from patrol_dsl.analysis.values.team.gain import TeamGains
from patrol_dsl.analysis.values.team.patrols import Starts, patrol
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.diagnostics import Span
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Abreast, as_abreast, members_of
from patrol_dsl.model.theta import Theta
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import ONE, ZERO, Real

# Seconds that even a late evaluation gets, which settles a small strategy.
_GRACE = 0.2
# A watcher is followed for so many targets.
_WATCHED_TARGETS = 16

Evaluator = Gains | TeamGains


class Member(NamedTuple):
    situations: Situations
    starts: Starts
    copies: int


def members(strategy: Strategy, problem: Problem) -> list[Member]:
    """The distinct members, each as a Markov chain."""
    counted = Counter(members_of(strategy.body)).items()
    return [Member(*_chain(member, problem, strategy.span), copies) for member, copies in counted]


def _chain(
    member: Theta | Abreast | Automaton, problem: Problem, span: Span | None
) -> tuple[Situations, Starts]:
    if isinstance(member, Automaton):
        return Situations(member, problem), [(0, ONE)]
    stepped = as_abreast(member)
    if not takes_long(stepped, problem) and (clock := as_clock(stepped, problem)) is not None:
        return clock, [(0, ONE)]
    situations = Situations(as_automaton(member, problem, span), problem, by_step=True)
    if problem.start is not None:
        return situations, [(0, ONE)]
    # A θ draws its first node, as it does again at the end of its period.
    return situations, situations.moves[situations.sources[0][0]]


def evaluator(team: Sequence[Member], budget: Budget) -> Evaluator:
    if len(team) == 1 and team[0].copies == 1:
        return Gains(team[0].situations, budget)
    patrols = []
    for member in team:
        budget.spend(0)
        patrols.append(patrol(*member))
    return TeamGains(patrols)


class Chains:
    """Evaluates a strategy against attackers who may choose any target, or only one."""

    def __init__(self, strategy: Strategy, problem: Problem, budget: Budget) -> None:
        self.strategy, self.problem, self.members = strategy, problem, members(strategy, problem)
        budget = budget.apart()
        if budget.expired or budget.seconds_left < _GRACE:
            budget = Budget(deadline=time.monotonic() + _GRACE)
        self.budget = budget
        self.gains: Evaluator | None = None
        with suppress(Exhausted):
            self.gains = evaluator(self.members, budget)

    def best(self, budget: Budget, watcher: bool) -> Outcome:
        """What the attacker gains who may choose any target."""
        if self.gains is not None:
            with suppress(Exhausted):
                attacks = self._attacks(self.gains, self.budget)
                if not self.strategy.hides_memory:
                    return Outcome(attacks)
                if not watcher:
                    return Outcome(attacks, [ZERO])
                return Outcome(attacks, self._watched(self.gains, attacks, budget.apart()))
        heaviest = max(self.problem.classes, key=lambda kind: kind.loss)
        unknown = Attack(heaviest.ranges[0], None, heaviest.loss, ZERO)
        return Outcome([unknown], [ZERO] if self.strategy.hides_memory else None)

    def each(self, budget: Budget, watcher: bool) -> Iterator[tuple[NodeRange, Outcome]]:
        """The same for each run of targets, if it were his only choice. Time may leave some out."""
        if (gains := self.gains) is None:
            return
        for target in gains.all_unseen:
            yield target.nodes, Outcome([Attack(target.nodes, None, target.loss)])
        if not self.strategy.parameters:
            gains.estimate_all(self.budget.apart(0.6))
        exact, watching = self.budget.apart(0.5, work=EXACT_WORK), budget.apart(0.8)
        for done, target in enumerate(gains.seen):
            with suppress(Exhausted):
                attacks = self._attacks(alone := gains.only(target), self.budget, exact)
                watched: list[Real] | None = [ZERO] if self.strategy.hides_memory else None
                if watched and watcher and done < _WATCHED_TARGETS:
                    watched = self._watched(alone, attacks, watching, target)
                yield target.nodes, Outcome(attacks, watched)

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
        """Gains that an attacker can secure who sees only where the patrols are.

        Where the start is one of several states that recur at its nodes, only its label tells them
        apart. He then lets the beginning pass, so that nothing rests on his knowing that label.
        """
        from patrol_dsl.analysis.values.hidden import watcher

        is_known = not self.strategy.parameters
        if budget.expired:
            return [ZERO]
        if isinstance(gains, Gains) and watcher.sees_the_worst(gains, budget):
            return [attacks[0].secured]
        waits = any(watcher.hides_start(member.situations) for member in self.members)
        if (team := self._revealed(budget.apart(0.3))) is not None:
            with suppress(NoFormula, Exhausted):
                shown = TeamGains([patrol(*m) for m in team]) if waits else evaluator(team, budget)
                if only:
                    shown = shown.only(next(t for t in shown.seen if t.nodes == only.nodes))
                if waits and isinstance(shown, TeamGains):
                    return shown.long_run_gains(is_known, budget)
                return [attack.secured for attack in self._attacks(shown, budget)]
        if not is_known:
            return [ZERO]
        most = attacks[0].loss
        if isinstance(gains, Gains):
            found = watcher.automaton_gain(gains, most, waits, budget)
        else:
            found = watcher.team_gain(gains, most, waits, budget, only)
        return [found if found == most else shortened(found, False)]

    def _revealed(self, budget: Budget) -> list[Member] | None:
        """The members with the watcher's beliefs as their states, if those are few."""
        from patrol_dsl.analysis.values.hidden.beliefs import revealed

        team = []
        for member in self.members:
            before = member.situations
            if (automaton := revealed(before.automaton, budget)) is None:
                return None
            if automaton is not before.automaton:
                member = member._replace(situations=Situations(automaton, before.problem))
            team.append(member)
        return team
