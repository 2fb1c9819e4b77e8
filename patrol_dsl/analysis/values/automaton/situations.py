"""An automaton on a problem, as the Markov chain that the attacker watches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import gcd

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.stopping import Component, components
from patrol_dsl.analysis.values.parameters import DEFAULTS, Parameters
from patrol_dsl.analysis.values.targets import Target, watchers_among
from patrol_dsl.diagnostics import listed
from patrol_dsl.graphs.components import reached_from
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import Real

NAMED = 6
"""The most patrols whose states name a moment."""

Sightings = dict[int, Fraction]
"""For each state that sees a target, the chance that an arrival there overlooks the attack."""


class Situations:
    """An automaton's states and moves, with how long they take and which targets they see.

    With `by_step`, states are named as the steps of a θ.
    """

    def __init__(
        self,
        automaton: Automaton,
        problem: Problem,
        by_step: bool = False,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        self.automaton, self.problem, self.by_step = automaton, problem, by_step
        self.moves, self.parameters = automaton.moves, parameters
        self._sightings: dict[Target, Sightings] = {}

    def like(self, automaton: Automaton, by_step: bool = False) -> Situations:
        """Another automaton on the same problem."""
        return Situations(automaton, self.problem, by_step, self.parameters)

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

    def journeys_from(self, states: Iterable[int]) -> list[Moment]:
        """The moments one step into the long moves from these states."""
        moves, takes = self.moves, self.takes
        if self.lengths == {1}:
            return []
        begun = (
            (end, t - 1) for s in states for (end, _), t in zip(moves[s], takes[s], strict=True)
        )
        return [moment for moment in dict.fromkeys(begun) if moment[1]]

    @cached_property
    def sources(self) -> list[list[int]]:
        """For each state, those that move to it."""
        sources: list[list[int]] = [[] for _ in self.moves]
        for source, rule in enumerate(self.moves):
            for end, _ in rule:
                sources[end].append(source)
        return sources

    @cached_property
    def parts(self) -> list[Component]:
        if len(reached_from(self.sources, [0])) == len(self.moves):
            return [Component(range(len(self.moves)), frozenset())]
        return components(self.moves)

    @cached_property
    def bottoms(self) -> list[Sequence[int]]:
        """The components that are never left."""
        return [part.members for part in self.parts if not part.exits]

    @cached_property
    def resting(self) -> dict[int, int]:
        """For each state that recurs, the first of its component."""
        return {state: members[0] for members in self.bottoms for state in members}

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
        return watchers_among(self.visited, target, self.problem)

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
        return moment_name(name, wait, self.by_step)


def moment_name(name: str | int, wait: int, by_step: bool) -> str | int:
    if not wait:
        return name
    left = "1 step" if wait == 1 else f"{brief(wait)} steps"
    return f"{left} before step {name}" if by_step else f"{left} before {name}"


def team_moment_name(names: Sequence[str | int]) -> str | None:
    words = [name if isinstance(name, str) else f"step {name}" for name in names]
    return listed(words, most=NAMED) or None
