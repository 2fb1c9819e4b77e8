"""The situations in which an attack on one automaton can begin, and in what order."""

from __future__ import annotations

from functools import cached_property

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.automaton.stopping import (
    Component,
    Opening,
    Successors,
    components,
)
from patrol_dsl.analysis.values.automaton.warmup import after_warmup
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.components import reached_from
from patrol_dsl.reals.expression import ONE


class Timing:
    """The situations are numbered: the states, and after them moments within long moves.

    Within a long move the attacker does best to begin after its first step, or as the warm-up ends.
    `first` has the moments at that end. In a bottom component, one state stands for all.
    """

    def __init__(self, situations: Situations, budget: Budget) -> None:
        self.situations, problem = situations, situations.problem
        self.first, self.lost = after_warmup(situations, [(0, ONE)], situations.resting, budget)
        if problem.attacks_at_nodes:
            self.first = [((state, 0), p) for (state, _), p in self.first]
        self.states: range | set[int] = range(len(situations.moves))
        """Those in which the patrol can be from then on."""
        if problem.warmup and not self.lost and len(situations.parts) > 1:
            ends = [[end for end, _ in rule] for rule in situations.moves]
            self.states = reached_from(ends, {state for (state, _), _ in self.first})

    @cached_property
    def is_sure(self) -> bool:
        """Whether every situation surely comes: no choice is made before the one bottom."""
        moves, bottom = self.situations.moves, self.situations.resting
        if len(self.situations.bottoms) > 1 or self.lost:
            return False
        if all(state in bottom and not wait for (state, wait), _ in self.first):
            return True
        return len(self.first) == 1 and all(len(moves[s]) == 1 or s in bottom for s in self.states)

    @cached_property
    def _journeys(self) -> dict[Moment, int]:
        situations = self.situations
        if situations.lengths == {1} or situations.problem.attacks_at_nodes:
            return {}
        begun = situations.journeys_from(range(len(situations.moves)))
        begun += (moment for moment, _ in self.first if moment[1])
        return {m: len(situations.moves) + i for i, m in enumerate(dict.fromkeys(begun))}

    @cached_property
    def moments(self) -> list[Moment]:
        return [*((state, 0) for state in range(len(self.situations.moves))), *self._journeys]

    def index(self, moment: Moment) -> int:
        return self._journeys[moment] if moment[1] else moment[0]

    @property
    def opening(self) -> Opening:
        return Opening([(self.index(moment), p) for moment, p in self.first], self.lost)

    @cached_property
    def successors(self) -> Successors:
        moves, takes = self.situations.moves, self.situations.takes
        if not (journeys := self._journeys):
            return moves
        departures = (
            [(journeys.get((e, t - 1), e), p) for (e, p), t in zip(rule, lengths, strict=True)]
            for rule, lengths in zip(moves, takes, strict=True)
        )
        return [*departures, *(((end, ONE),) for end, _ in journeys)]

    @cached_property
    def parts(self) -> list[Component]:
        """Of the situations that can come. If chance is `lost`, those are all."""
        if not self._journeys and isinstance(self.states, range):
            return self.situations.parts
        sources = [s for s, _ in self.opening.situations]
        return components(self.successors, [0, *sources] if self.lost else sources)
