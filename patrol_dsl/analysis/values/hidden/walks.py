"""The walk after which a watcher is surest of a miss, whatever he believed before it.

In a bottom component every walk comes up. After one, the miss is a mean over the states in which it
can have begun, so it is at least the least of those. That holds for every earlier belief.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from itertools import count

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.numbers import float_of, rational_ends
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ZERO, Real, bit_size

# Nanoseconds for one move that is followed backward, in small fractions.
_MOVE = 15_000
# A walk whose outcome depends less than this on what came before it is not made longer.
_CLOSE = 1e-13

_Masses = dict[int, tuple[Fraction, Fraction]]
"""From each state, the chance to make the walk and then miss, and to make it and then catch."""


class Walks:
    """The walks within one bottom component. Watching tells apart states whose `phases` differ."""

    def __init__(
        self,
        situations: Situations,
        members: Iterable[int],
        phases: Mapping[int, int] | None = None,
    ) -> None:
        self.situations, self.members, self.phases = situations, set(members), phases or {}
        self.ends = cache(rational_ends)

    def look(self, state: int) -> tuple[object, ...]:
        return self.situations.automaton.states[state].nodes, self.phases.get(state)

    def alike(self, moments: Iterable[Moment]) -> list[Moment]:
        """All moments that look like one of these, as far as their last state goes."""
        found: dict[Moment, None] = {}
        states, at = self.situations.automaton.states, self.situations.states_at
        looks = {(self.look(state), wait): states[state].node for state, wait in moments}
        for (look, wait), node in looks.items():
            for state in (s for s in at[node] if s in self.members and self.look(s) == look):
                if not wait or any(length > wait for _, _, length in self._moves_to(state)):
                    found[state, wait] = None
        return list(found)

    def _moves_to(self, end: int) -> list[tuple[int, Real, int]]:
        moves, takes = self.situations.moves, self.situations.takes
        return [
            (source, p, length)
            for source in self.situations.sources[end]
            if source in self.members
            for (state, p), length in zip(moves[source], takes[source], strict=True)
            if state == end
        ]

    def surest(
        self, misses: Mapping[Moment, Fraction], budget: Budget, best: Fraction = ZERO
    ) -> Fraction:
        """A miss that he can wait for, or `best`. `misses` is closed under `alike`.

        Walks grow at their beginning, which raises the least miss and lowers the greatest. The one
        with the greatest goes first.
        """
        roots: dict[object, _Masses] = defaultdict(dict)
        waits: dict[object, int] = {}
        for (state, wait), miss in misses.items():
            waits[key := (self.look(state), wait)] = wait
            roots[key][state] = miss, 1 - miss
        pending: list[tuple[float, int, float, int, int, _Masses]] = []
        order = count()
        longer = [(masses, waits[key]) for key, masses in roots.items()]
        while True:
            for masses, wait in longer:
                shares = [miss / (miss + catch) for miss, catch in masses.values()]
                low, high = min(shares), max(shares)
                best = max(best, low)
                if high > best and high - low > _CLOSE * min(high, 1 - low):
                    entry = -float_of(high), len(masses), -float_of(low), -next(order), wait, masses
                    heapq.heappush(pending, entry)
            if not pending or -pending[0][0] <= float_of(best) or budget.expired:
                return best
            *_, wait, masses = heapq.heappop(pending)
            longer = [(before, 0) for before in self._before(masses, wait, budget)]

    def _before(self, masses: _Masses, wait: int, budget: Budget) -> Iterable[_Masses]:
        found: dict[object, _Masses] = defaultdict(dict)
        for end, (miss, catch) in masses.items():
            moves = self._moves_to(end)
            budget.charge(len(moves) * _MOVE * (1 + max(bit_size(miss), bit_size(catch)) / 500))
            for source, p, length in moves:
                if length > wait:
                    before, (low, high) = found[self.look(source)], self.ends(p)
                    missed, caught = before.get(source, (ZERO, ZERO))
                    before[source] = missed + low * miss, caught + high * catch
        return found.values()
