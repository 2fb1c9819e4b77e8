"""A θ whose steps are drawn independently, as a member whose only state is the step."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.numbers import together
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.table import row
from patrol_dsl.model.team import Abreast
from patrol_dsl.model.theta import Repeat
from patrol_dsl.reals.expression import ONE, Real, total

# The (step, node) pairs that are listed. As an automaton it would have a move for each two of them.
_MOST_DRAWS = 500_000

_Draws = dict[int, list[tuple[int, Real]]]
"""For each node, the θ's steps that can draw it, with their chances."""


class Clock(Situations):
    """Where such a patrol stands tells nothing of what follows, so it counts as a round whose
    every step overlooks an attack with some chance. Its moves all take one step.
    """

    def __init__(
        self, member: Abreast, draws: _Draws, problem: Problem, parameters: Parameters
    ) -> None:
        self.patrols, self.draws, period = member.patrols, draws, member.period
        states = tuple(State(0, step) for step in range(period))
        moves = tuple((((step + 1) % period, ONE),) for step in range(period))
        super().__init__(Automaton(states, moves), problem, True, parameters)
        self._overlooked: dict[Target, dict[int, Real]] = {}

    @cached_property
    def takes(self) -> list[tuple[int, ...]]:
        return [(1,)] * len(self.moves)

    @cached_property
    def visited(self) -> list[int]:
        return sorted(self.draws)

    def overlooked(self, target: Target) -> dict[int, Real]:
        if target not in self._overlooked:
            catches: dict[int, list[Real]] = defaultdict(list)
            for node, chance in self.watchers(target):
                for own, p in self.draws[node]:
                    catches[own].append(p * chance)
            by_step: dict[int, list[tuple[Real, int]]] = defaultdict(list)
            for own, ways in catches.items():
                by_step[own // self.patrols].append((1 - total(ways), 1))
            self._overlooked[target] = {step: together(ms) for step, ms in by_step.items()}
        return self._overlooked[target]


def as_clock(
    member: Abreast, problem: Problem, parameters: Parameters, budget: Budget | None
) -> Clock | None:
    """None if its draws depend on each other, or are too many to list."""
    theta = member.theta
    while isinstance(theta, Repeat):
        theta = theta.body
    member, room = Abreast(theta, member.patrols), _MOST_DRAWS
    if theta.deals or member.period * member.patrols > room:
        return None
    draws: _Draws = defaultdict(list)
    for own in range(member.period * member.patrols):
        if budget:
            budget.spend(10_000)
        for nodes, p in row(theta, own):
            if (room := room - nodes.count) < 0:
                return None
            for node in nodes:
                draws[node].append((own, p))
    return Clock(member, dict(draws), problem, parameters)
