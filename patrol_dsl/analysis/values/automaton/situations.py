"""An automaton on a problem, as the Markov chain that the attacker watches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, state_name
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, Real


@dataclass(frozen=True, slots=True)
class Target:
    node: int
    attack: int
    loss: Real


class Situations:
    """The moments at which an attack can begin: the states, and after them the long moves.

    Within a long move the attacker does best to begin after its first step, so each (state that it
    leads to, its length) is one situation.
    """

    def __init__(self, automaton: Automaton, problem: Problem, by_step: bool = False) -> None:
        self.automaton, self.problem, self.by_step = automaton, problem, by_step
        self.nodes = nodes = [state.node for state in automaton.states]
        self.takes: list[list[int]] | None = None
        self.journeys: dict[tuple[int, int], int] = {}
        if problem.has_travel_times:
            self.takes = [
                [problem.travel_time(node, nodes[end]) or 1 for end, _ in rule]
                for node, rule in zip(nodes, automaton.moves, strict=True)
            ]
        if self.takes and not problem.attacks_at_nodes:
            for rule, lengths in zip(automaton.moves, self.takes, strict=True):
                for (end, _), takes in zip(rule, lengths, strict=True):
                    if takes > 1:
                        self.journeys.setdefault((end, takes), len(nodes) + len(self.journeys))

    def __len__(self) -> int:
        return len(self.nodes) + len(self.journeys)

    @cached_property
    def timed_moves(self) -> list[list[tuple[int, Real, int]]]:
        """For each state, its moves as (next state, probability, steps taken)."""
        return [
            [(end, p, self.takes[i][j] if self.takes else 1) for j, (end, p) in enumerate(rule)]
            for i, rule in enumerate(self.automaton.moves)
        ]

    @cached_property
    def successors(self) -> list[tuple[tuple[int, Real], ...]]:
        if not self.journeys:
            return list(self.automaton.moves)
        return [
            *(tuple((self.journeys.get((e, t), e), p) for e, p, t in r) for r in self.timed_moves),
            *(((end, ONE),) for end, _ in self.journeys),
        ]

    @cached_property
    def targets(self) -> list[Target]:
        """The targets that the automaton visits."""
        heaviest = max(group.weight for group in self.problem.groups if group.attack)
        groups = ((node, self.problem.group_of(node)) for node in sorted(set(self.nodes)))
        return [Target(node, g.attack, g.weight / heaviest) for node, g in groups if g.attack]

    def unvisited(self) -> Iterator[tuple[NodeRange, Real]]:
        """The other targets, with their relative weights."""
        seen = [NodeRange(target.node, 1) for target in self.targets]
        for kind in self.problem.classes:
            yield from ((gap, kind.loss) for nodes in kind.ranges for gap in gaps(nodes, seen))

    def name(self, situation: int) -> str | int:
        """A state's name, or a θ's step; in a long move, how far it is from the next of those."""
        states = self.automaton.states
        if situation < len(states):
            state = states[situation]
            return state.memory or 0 if self.by_step else state_name(state, self.problem)
        end, takes = list(self.journeys)[situation - len(states)]
        left = f"{brief(takes - 1)} step{'s' * (takes > 2)}"
        return f"{left} before {'step ' * self.by_step}{self.name(end)}"
