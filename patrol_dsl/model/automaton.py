"""Finite-memory strategies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from patrol_dsl.integers import written
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import Real


class State(NamedTuple):
    """A node number (from 1) with an optional memory label, and a tuple's `others`."""

    node: int
    memory: int | str | None = None
    others: tuple[int, ...] = ()

    @property
    def nodes(self) -> tuple[int, ...]:
        """Where each patrol stands."""
        return (self.node, *self.others)


def state_at(nodes: Sequence[int], memory: int | str | None = None) -> State:
    return State(nodes[0], memory, tuple(nodes[1:]))


@dataclass(frozen=True, eq=False)
class Automaton:
    """Starts in `states[0]`, and every state is reachable from there.

    `moves[i]` lists (index of the next state, probability): no state twice, no probability 0, and
    a sum of exactly 1.
    """

    states: tuple[State, ...]
    moves: tuple[tuple[tuple[int, Real], ...], ...]

    @property
    def patrols(self) -> int:
        return len(self.states[0].nodes)

    @cached_property
    def hides_memory(self) -> bool:
        """Whether some rule reaches one node with two labels, which watching cannot tell apart."""
        seen = [state.nodes for state in self.states]
        return any(len({seen[i] for i, _ in rule}) < len(rule) for rule in self.moves)


def reachable_automaton(
    start: State, rule: Callable[[State], Iterable[tuple[State, Real]]]
) -> Automaton:
    """The states that `rule` reaches from `start`, in the order found."""
    states, index = [start], {start: 0}
    moves = []
    for state in states:
        row: dict[int, Real] = {}
        for following, probability in rule(state):
            if probability:
                if (position := index.setdefault(following, len(states))) == len(states):
                    states.append(following)
                row[position] = row[position] + probability if position in row else probability
        moves.append(tuple(row.items()))
    return Automaton(tuple(states), tuple(moves))


def node_name(node: int, problem: Problem | None) -> str:
    """A node as results name it; without a problem, its number."""
    return problem.node_name(node) if problem else written(node)


def place_name(state: State, problem: Problem | None) -> str:
    """`hall`, or for a tuple `(hall, cam[2])`."""
    names = ", ".join(node_name(node, problem) for node in state.nodes)
    return f"({names})" if state.others else names


def memory_name(state: State) -> str | None:
    return written(state.memory) if isinstance(state.memory, int) else state.memory


def state_name(state: State, problem: Problem | None) -> str:
    label = "" if state.memory is None else f"@{memory_name(state)}"
    return place_name(state, problem) + label
