"""Any strategy in the form that a search can begin from."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.diagnostics import PatrolError
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import members_of
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.text import between

# A θ of more moves than this would take longer to write out than the search could spend on it.
_MOVES = 20_000


def seeds_of(strategy: Strategy) -> list[Automaton]:
    """An automaton with rational probabilities for each member, or none if one is too large."""
    with suppress(PatrolError):
        members = members_of(strategy.body)
        return [_plain(as_automaton(m, strategy.problem, None, _MOVES)) for m in members]
    return []


def _plain(automaton: Automaton) -> Automaton:
    visits: Counter[tuple[int, ...]] = Counter()
    states = []
    for state in automaton.states:
        visits[state.nodes] += 1
        states.append(state._replace(memory=visits[state.nodes]))
    return Automaton(tuple(states), tuple(map(_rational, automaton.moves)))


def _rational(rule: tuple[tuple[int, Real], ...]) -> tuple[tuple[int, Real], ...]:
    if all(isinstance(p, Fraction) for _, p in rule):
        return rule
    close = [between(p, 12)[0] for _, p in rule]
    whole = sum(close)
    return tuple((end, p / whole) for (end, _), p in zip(rule, close, strict=True))
