"""The attacks on a strategy whose members are Markov chains: automata, or θs written as such."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.automaton.formula import NoFormula
from patrol_dsl.analysis.values.automaton.gain import Gains, symbolic_attacks
from patrol_dsl.analysis.values.automaton.numbers import shortened
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.stepped import takes_long
from patrol_dsl.analysis.values.team.clock import as_clock
from patrol_dsl.analysis.values.team.gain import TeamGains
from patrol_dsl.analysis.values.team.patrols import Starts, patrol
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.diagnostics import Span
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Abreast, as_abreast, members_of
from patrol_dsl.model.theta import Theta
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import ONE, ZERO, Real

# Seconds that even a late evaluation gets, which settles a small strategy.
_GRACE = 0.2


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


def evaluator(team: Sequence[Member], budget: Budget) -> Gains | TeamGains:
    if len(team) == 1 and team[0].copies == 1:
        return Gains(team[0].situations, budget)
    patrols = []
    for member in team:
        budget.spend(0)
        patrols.append(patrol(*member))
    return TeamGains(patrols)


class Chains:
    """`attacks` are those of an attacker who sees every state, of which the best is his best."""

    def __init__(self, strategy: Strategy, problem: Problem, budget: Budget) -> None:
        self.strategy, self.members = strategy, members(strategy, problem)
        budget = budget.apart()
        if budget.expired or budget.seconds_left < _GRACE:
            budget = Budget(deadline=time.monotonic() + _GRACE)
        self.gains: Gains | TeamGains | None = None
        try:
            self.gains, self.attacks = self._evaluated(self.members, budget)
        except Exhausted:
            heaviest = max(problem.classes, key=lambda kind: kind.loss)
            self.attacks = [Attack(heaviest.ranges[0], None, ONE, ZERO)]

    def _evaluated(
        self, team: Sequence[Member], budget: Budget
    ) -> tuple[Gains | TeamGains, list[Attack]]:
        gains, span = evaluator(team, budget), self.strategy.span
        if self.strategy.parameters and isinstance(gains, Gains):
            return gains, symbolic_attacks(gains.situations, span, budget)
        if self.strategy.parameters and isinstance(gains, TeamGains):
            return gains, gains.symbolic_attacks(span, budget)
        attack = gains.attack(budget)
        if attack.at_least is not None and attack.at_least != attack.loss:
            low, high = shortened(attack.at_least, False), shortened(attack.loss, True)
            attack = replace(attack, loss=high, at_least=low)
        return gains, [attack]

    def watched(self, budget: Budget) -> list[Real]:
        """Gains that an attacker can secure who sees only where the patrols are.

        Where the start is one of several states that recur at its nodes, only its label tells them
        apart. He then lets the beginning pass, so that nothing rests on his knowing that label.
        """
        from patrol_dsl.analysis.values.hidden import watcher

        gains, is_known = self.gains, not self.strategy.parameters
        if gains is None or budget.expired:
            return [ZERO]
        if isinstance(gains, Gains) and watcher.sees_the_worst(gains, budget):
            return [self.attacks[0].secured]
        waits = any(watcher.hides_start(member.situations) for member in self.members)
        if (team := self._revealed(budget.apart(0.3))) is not None:
            with suppress(NoFormula, Exhausted):
                if waits:
                    return TeamGains([patrol(*m) for m in team]).long_run_gains(is_known, budget)
                return [attack.secured for attack in self._evaluated(team, budget)[1]]
        if not is_known:
            return [ZERO]
        most = self.attacks[0].loss
        if isinstance(gains, Gains):
            found = watcher.automaton_gain(gains, most, waits, budget)
        else:
            found = watcher.team_gain(gains, most, waits, budget)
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
