"""A small team as one automaton over tuples, where a watcher can be followed as for one patrol."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod

from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.team.clock import Clock
from patrol_dsl.analysis.values.team.patrols import Patrol
from patrol_dsl.model.automaton import State, reachable_automaton, state_at
from patrol_dsl.reals.expression import ONE, Real

_MOST_MOVES, _MOST_MEMBERS = 3_000, 12


def as_one(patrols: Sequence[Patrol]) -> Situations | None:
    """None unless the product is small, has one start, and every move takes one step."""
    if sum(patrol.copies for patrol in patrols) > _MOST_MEMBERS:
        return None
    members = [patrol.situations for patrol in patrols for _ in range(patrol.copies)]
    is_plain = all(m.lengths == {1} and not isinstance(m, Clock) for m in members)
    if not is_plain or any(len(patrol.starts) > 1 for patrol in patrols):
        return None
    if prod(sum(map(len, member.moves)) for member in members) > _MOST_MOVES:
        return None
    parts: dict[State, tuple[int, ...]] = {}

    def joined(own: tuple[int, ...]) -> State:
        states = (m.automaton.states[s] for m, s in zip(members, own, strict=True))
        state = state_at([node for state in states for node in state.nodes], str(own))
        parts[state] = own
        return state

    def rule(state: State) -> list[tuple[State, Real]]:
        ways = product(*(m.moves[s] for m, s in zip(members, parts[state], strict=True)))
        return [
            (joined(tuple(end for end, _ in way)), prod((p for _, p in way), start=ONE))
            for way in ways
        ]

    return members[0].like(reachable_automaton(joined((0,) * len(members)), rule))
