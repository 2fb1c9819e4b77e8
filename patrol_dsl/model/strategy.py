"""A compiled strategy with the problem that it belongs to."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import lcm
from pathlib import Path
from typing import Any

from patrol_dsl.diagnostics import Source, Span, error, listed
from patrol_dsl.model.automaton import Automaton, reachable_automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Body, Member, abreast, as_abreast, members_of, patrols_of, team
from patrol_dsl.model.theta import (
    Concat,
    Interleave,
    Mix,
    Repeat,
    Theta,
    children,
    subterms,
)
from patrol_dsl.reals.expression import ZERO, Real, parameters_of, substitute
from patrol_dsl.reals.order import is_zero


@dataclass(frozen=True, eq=False)
class Origin:
    """What a file was compiled from: the arguments of `compile_source`."""

    source: Source
    path: Path | None
    settings: Mapping[str, str]
    varied: frozenset[str]
    problem: Problem | None = None


@dataclass(frozen=True, eq=False)
class Strategy:
    """A strategy of a file. `parameters` names those that are still free.

    `assumed` holds the equalities that compiling it could not prove. `given` has the numbers
    that it got from a `where`, a `let` or --set. `origin` is None once it differs from its file.
    """

    name: str
    problem: Problem | None
    body: Body = field(repr=False)
    parameters: tuple[str, ...] = ()
    span: Span | None = field(default=None, repr=False)
    assumed: tuple[str, ...] = field(default=(), repr=False)
    given: Mapping[str, Real] = field(default_factory=dict, repr=False)
    origin: Origin | None = field(default=None, repr=False)

    @property
    def patrols(self) -> int:
        return patrols_of(self.body)

    @property
    def hides_memory(self) -> bool:
        return any(isinstance(m, Automaton) and m.hides_memory for m in members_of(self.body))

    @property
    def period(self) -> int | None:
        """The steps after which it repeats, and None if it is or holds an automaton."""
        members = members_of(self.body)
        periods = [m.period for m in members if not isinstance(m, Automaton)]
        return lcm(*periods) if len(periods) == len(members) else None

    @property
    def source(self) -> str:
        """A complete .patrol file, with its problem, that compiles to this strategy."""
        from patrol_dsl.notation.strategies import file_text

        return file_text(self.name, self.body, self.problem)

    def matrix(self, *, sparse: bool = False) -> Any:
        """The transition matrix of one patrol, in floats: numpy's array, or scipy's `csr_array`.

        Without memory it has a row for each node, of zeros if it is never there. Otherwise it has
        one for each state, the start first.
        """
        from patrol_dsl.model.exports import matrix

        require_values(self, "a matrix")
        return matrix(self, sparse)

    def matrix_rows(self) -> list[tuple[str, str | None]]:
        """The node and the memory label of each row of `matrix`."""
        from patrol_dsl.model.exports import matrix_rows

        return matrix_rows(self)


def open_probabilities(body: Body) -> list[Real]:
    """The distinct weights that depend on a parameter."""
    weights: list[Real] = []
    for member in members_of(body):
        if isinstance(member, Automaton):
            weights += (p for rule in member.moves for _, p in rule)
        else:
            parts = subterms(as_abreast(member).theta)
            weights += (w for part in parts if isinstance(part, Mix) for w in part.weights)
    return list(dict.fromkeys(w for w in weights if parameters_of(w)))


def with_values(strategy: Strategy, values: Mapping[str, Real]) -> Strategy:
    """The strategy with some of its parameters given values."""
    before = open_probabilities(strategy.body)
    after = {
        old: ZERO if is_zero(new) else new
        for old, new in zip(before, substitute(before, values), strict=True)
    }
    free = tuple(name for name in strategy.parameters if name not in values)
    return replace(with_weights(strategy, after), parameters=free)


def with_weights(strategy: Strategy, after: Mapping[Real, Real]) -> Strategy:
    """The strategy with some of its `open_probabilities` replaced."""

    def changed(weight: Real) -> Real:
        return weight if isinstance(weight, Fraction) else after.get(weight, weight)

    members = members_of(strategy.body)
    new = {member: _reweighted(member, changed) for member in set(members)}
    return replace(strategy, body=team([new[member] for member in members]), origin=None)


def _reweighted(member: Member, changed: Callable[[Real], Real]) -> Member:
    if isinstance(member, Automaton):
        states, moves = member.states, dict(zip(member.states, member.moves, strict=True))
        return reachable_automaton(
            states[0], lambda state: [(states[i], changed(p)) for i, p in moves[state]]
        )
    stepped = as_abreast(member)
    new: dict[int, Theta] = {}
    for part in subterms(stepped.theta):
        parts = tuple(new[id(child)] for child in children(part))
        if isinstance(part, Concat):
            new[id(part)] = replace(part, parts=parts)
        elif isinstance(part, Interleave):
            new[id(part)] = replace(part, parts=(parts[0], parts[1]))
        elif isinstance(part, Mix):
            new[id(part)] = replace(part, parts=parts, weights=tuple(map(changed, part.weights)))
        else:
            new[id(part)] = replace(part, body=parts[0]) if isinstance(part, Repeat) else part
    return abreast(new[id(stepped.theta)], stepped.patrols)


def require_values(strategy: Strategy, purpose: str) -> None:
    if free := strategy.parameters:
        # A shell would take brackets for a pattern.
        setting = f"'{free[0]}=...'" if "[" in free[0] else f"{free[0]}=..."
        raise error(
            f"{purpose} needs a value for {listed([f'`{name}`' for name in free])}",
            strategy.span,
            f"`{strategy.name}` leaves {'it' if len(free) == 1 else 'them'} free",
            f"add `where {free[0]} = ...` or --set {setting}, or run `patrolc tune`",
        )
