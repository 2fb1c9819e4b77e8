"""An automaton on a problem, as the Markov chain that the attacker watches."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from math import gcd

from patrol_dsl.analysis.values.automaton.stopping import (
    Component,
    Successors,
    components,
    predecessors,
)
from patrol_dsl.analysis.values.automaton.targets import Target
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, Real

Moment = tuple[int, int]
"""A state, and the steps until the patrol arrives in it: 0 if it stands there."""

Sightings = dict[int, Fraction]
"""For each state that sees a target, the chance that an arrival there overlooks the attack."""


class Situations:
    """The moments at which an attack can begin: the states, and after them the long moves.

    Within a long move the attacker does best to begin after its first step, so each (state that it
    leads to, its length) is one situation. With `by_step`, states are named as the steps of a θ.
    """

    def __init__(self, automaton: Automaton, problem: Problem, by_step: bool = False) -> None:
        self.automaton, self.problem, self.by_step = automaton, problem, by_step
        self.moves = automaton.moves
        self._sightings: dict[Target, Sightings] = {}

    @cached_property
    def takes(self) -> list[tuple[int, ...]]:
        """For each state, the steps that each of its moves takes."""
        # An automaton over tuples has moves of one step only.
        if not self.problem.has_travel_times or self.automaton.patrols > 1:
            ones = {width: (1,) * width for width in set(map(len, self.moves))}
            return [ones[len(rule)] for rule in self.moves]
        nodes, time = [state.node for state in self.automaton.states], self.problem.travel_time
        return [
            tuple([time(node, nodes[end]) or 1 for end, _ in rule])
            for node, rule in zip(nodes, self.moves, strict=True)
        ]

    @cached_property
    def lengths(self) -> set[int]:
        return {length for lengths in set(self.takes) for length in lengths}

    @cached_property
    def unit(self) -> int:
        """Every arrival comes at a multiple of this."""
        return gcd(*self.lengths)

    @cached_property
    def journeys(self) -> dict[Moment, int]:
        """The situation that follows the first step of each long move."""
        if self.lengths == {1} or self.problem.attacks_at_nodes:
            return {}
        begun = dict.fromkeys(
            (end, takes - 1)
            for rule, lengths in zip(self.moves, self.takes, strict=True)
            for (end, _), takes in zip(rule, lengths, strict=True)
            if takes > 1
        )
        return {moment: len(self.moves) + i for i, moment in enumerate(begun)}

    @cached_property
    def moments(self) -> list[Moment]:
        return [*((state, 0) for state in range(len(self.moves))), *self.journeys]

    def index(self, moment: Moment) -> int:
        return self.journeys[moment] if moment[1] else moment[0]

    @cached_property
    def successors(self) -> Successors:
        if not (journeys := self.journeys):
            return self.moves
        departures = (
            [(journeys.get((e, t - 1), e), p) for (e, p), t in zip(rule, lengths, strict=True)]
            for rule, lengths in zip(self.moves, self.takes, strict=True)
        )
        return [*departures, *(((end, ONE),) for end, _ in journeys)]

    @cached_property
    def sources(self) -> list[list[int]]:
        """For each state, those that move to it."""
        return predecessors(self.moves)

    @cached_property
    def state_parts(self) -> list[Component]:
        """The components of the states alone."""
        return components(self.moves, self.sources)

    @cached_property
    def parts(self) -> list[Component]:
        return components(self.successors) if self.journeys else self.state_parts

    @cached_property
    def states_at(self) -> dict[int, list[int]]:
        """For each visited node the states at it, each as often as it has patrols there."""
        found: dict[int, list[int]] = defaultdict(list)
        for index, (node, _, others) in enumerate(self.automaton.states):
            found[node].append(index)
            for other in others:
                found[other].append(index)
        return dict(found)

    @cached_property
    def visited(self) -> list[int]:
        return sorted(self.states_at)

    def watchers(self, target: Target) -> Iterator[tuple[int, Fraction]]:
        """The visited nodes that see the target, with their chances."""
        visited = self.visited
        for nodes, chance in self.problem.sight.watchers(target.nodes.first):
            first, stop = bisect_left(visited, nodes.first), bisect_left(visited, nodes.stop)
            yield from ((node, chance) for node in visited[first:stop])

    def sightings(self, target: Target) -> Sightings:
        if (found := self._sightings.get(target)) is None:
            found = self._sightings[target] = {}
            for node, chance in self.watchers(target):
                overlooked = 1 - chance
                for state in self.states_at[node]:
                    found[state] = found[state] * overlooked if state in found else overlooked
        return found

    def overlooked(self, target: Target) -> Mapping[int, Real]:
        """The sightings, for a reader that can take chances that are not rational."""
        return self.sightings(target)

    def name(self, moment: Moment) -> str | int:
        """A state's name, or a θ's step; in a long move, how far it is from the next of those."""
        state, wait = self.automaton.states[moment[0]], moment[1]
        name = (state.memory or 0) if self.by_step else state_name(state, self.problem)
        if not wait:
            return name
        left = "1 step" if wait == 1 else f"{brief(wait)} steps"
        return f"{left} before step {name}" if self.by_step else f"{left} before {name}"
