"""A strategy that goes by the step, written out as an automaton."""

from __future__ import annotations

from patrol_dsl import limits
from patrol_dsl.diagnostics import Span, error
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.table import row
from patrol_dsl.model.theta import Repeat, Theta
from patrol_dsl.reals.expression import Real


def as_automaton(theta: Theta, problem: Problem | None, span: Span | None) -> Automaton:
    """A θ as the automaton whose memory is the step."""
    while isinstance(theta, Repeat):
        theta = theta.body
    rows: list[list[tuple[State, Real]]] = []
    moves = 0
    for step in range(min(theta.period, limits.AUTOMATON_STATES + 1)):
        runs = row(theta, step)
        width = sum(nodes.count for nodes, _ in runs)
        moves += width * (len(rows[-1]) if rows else width)
        if theta.period > limits.AUTOMATON_STATES or moves > limits.EXPANSION:
            raise error(
                "this θ is too large to write out as a Markov chain",
                span,
                f"its period is {brief(theta.period)}, and step {step} has {brief(width)} nodes",
                f"the limits are {limits.AUTOMATON_STATES:,} steps and {limits.EXPANSION:,} moves",
            )
        rows.append([(State(node, step), p) for nodes, p in runs for node in nodes])

    def rule(state: State) -> list[tuple[State, Real]]:
        assert isinstance(state.memory, int)
        return rows[(state.memory + 1) % len(rows)]

    start = State(problem.start, 0) if problem and problem.start else rows[0][0][0]
    return reachable_automaton(start, rule)
