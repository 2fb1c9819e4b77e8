"""A compiled strategy with the problem that it belongs to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from patrol_dsl.diagnostics import Span, error, listed
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Circle, Concat, Mix, Theta, subterms
from patrol_dsl.reals.expression import ZERO, Real, parameters_of, substitute
from patrol_dsl.reals.order import is_zero


@dataclass(frozen=True, eq=False)
class Strategy:
    """A strategy of a file. `parameters` names those that are still free."""

    name: str
    problem: Problem | None
    body: Theta | Automaton = field(repr=False)
    parameters: tuple[str, ...] = ()
    span: Span | None = field(default=None, repr=False)

    @property
    def hides_memory(self) -> bool:
        return isinstance(self.body, Automaton) and self.body.hides_memory

    @property
    def period(self) -> int | None:
        """A θ's period, and None for an automaton."""
        return None if isinstance(self.body, Automaton) else self.body.period


def open_probabilities(body: Theta | Automaton) -> list[Real]:
    """The distinct weights that depend on a parameter."""
    if isinstance(body, Automaton):
        weights = [p for rule in body.moves for _, p in rule]
    else:
        weights = [w for part in subterms(body) if isinstance(part, Mix) for w in part.weights]
    return list(dict.fromkeys(w for w in weights if parameters_of(w)))


def with_values(strategy: Strategy, values: Mapping[str, Real]) -> Strategy:
    """The strategy with some of its parameters given values."""
    before = open_probabilities(strategy.body)
    after = {
        old: ZERO if is_zero(new) else new
        for old, new in zip(before, substitute(before, values), strict=True)
    }

    def changed(weight: Real) -> Real:
        return weight if isinstance(weight, Fraction) else after.get(weight, weight)

    body = strategy.body
    if isinstance(body, Automaton):
        states, moves = body.states, dict(zip(body.states, body.moves, strict=True))

        def rule(state: State) -> list[tuple[State, Real]]:
            return [(states[i], changed(p)) for i, p in moves[state]]

        body = reachable_automaton(states[0], rule)
    else:
        new: dict[int, Theta] = {}
        for part in subterms(body):
            if isinstance(part, Circle):
                new[id(part)] = part
            elif isinstance(part, Concat):
                new[id(part)] = replace(part, parts=tuple(new[id(p)] for p in part.parts))
            elif isinstance(part, Mix):
                parts = tuple(new[id(p)] for p in part.parts)
                new[id(part)] = replace(
                    part, parts=parts, weights=tuple(map(changed, part.weights))
                )
            else:
                new[id(part)] = replace(part, body=new[id(part.body)])
        body = new[id(body)]
    free = tuple(name for name in strategy.parameters if name not in values)
    return replace(strategy, body=body, parameters=free)


def require_values(strategy: Strategy, purpose: str) -> None:
    if free := strategy.parameters:
        raise error(
            f"{purpose} needs a value for {listed([f'`{name}`' for name in free])}",
            strategy.span,
            f"`{strategy.name}` leaves {'it' if len(free) == 1 else 'them'} free",
            f"add `where {free[0]} = ...` or --set {free[0]}=..., or run `patrolc tune`",
        )
