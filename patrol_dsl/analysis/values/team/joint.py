"""The members' joint situations, for as long as one of them is in a state that it will leave."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import product
from math import gcd, prod

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.situations import team_moment_name
from patrol_dsl.analysis.values.automaton.stopping import Component, Opening, components
from patrol_dsl.analysis.values.automaton.warmup import Position
from patrol_dsl.analysis.values.numbers import scaled, together
from patrol_dsl.analysis.values.residues import joined
from patrol_dsl.analysis.values.targets import Target
from patrol_dsl.analysis.values.team.patrols import Patrol
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, ZERO, Real

# Nanoseconds for one member's part in a joint move, and in a joint gain.
_MOVE, _FACTOR = 8_000, 6_000

Moments = tuple[Moment, ...]


class Joint:
    """The situations from those of the `opening` on, at the end of the warm-up or else at step 0.

    A `final` one stands for all that follows it. Unless `apart`, all final situations are worth the
    same, and are one: `()`.
    """

    def __init__(
        self, patrols: Sequence[Patrol], at_nodes: bool, apart: bool, warm: bool, budget: Budget
    ) -> None:
        budget.spend(_MOVE * sum(patrol.copies for patrol in patrols))
        self.patrols = [patrol for patrol in patrols for _ in range(patrol.copies)]
        self.at_nodes, self.apart, self.budget = at_nodes, apart, budget
        self._longest = {patrol: _longest_recurring(patrol) for patrol in patrols}
        self._moves, self._alike = cache(self._distinct_moves), dict[object, int]()
        self.moments: list[Moments] = []
        self._index: dict[object, int] = {}
        self.final: set[int] = set()
        positions = {
            p: p.position(budget) if warm else Position([((s, 0), q) for s, q in p.starts])
            for p in patrols
        }
        first = self._outcomes(
            [positions[p].moments for p in self.patrols], None if at_nodes else 0
        )
        self.opening = Opening(first, sum((positions[p].lost for p in self.patrols), ZERO))
        self.successors: list[list[tuple[int, Real]]] = []
        while (s := len(self.successors)) < len(self.moments):
            self.successors.append([(s, ONE)] if s in self.final else self._after(self.moments[s]))

    def _after(self, moments: Moments) -> list[tuple[int, Real]]:
        options = [
            [((state, wait), ONE)] if wait else self._moves(patrol, state)
            for patrol, (state, wait) in zip(self.patrols, moments, strict=True)
        ]
        # One step shows a choice. After that, nothing is worth waiting for but the next arrival.
        shows_choice = not self.at_nodes and any(len(moves) > 1 for moves in options)
        return self._outcomes(options, 1 if shows_choice else None)

    def _distinct_moves(self, patrol: Patrol, state: int) -> list[tuple[Moment, Real]]:
        """Once a patrol has arrived, only its next moves matter. States with the same are one."""
        moves, takes = patrol.situations.moves, patrol.situations.takes
        self.budget.spend(_MOVE * sum(len(moves[end]) for end, _ in moves[state]) // 4)
        found: dict[Moment, Real] = {}
        for (end, p), length in zip(moves[state], takes[state], strict=True):
            future = patrol, end in patrol.recurrent, moves[end], takes[end]
            moment = self._alike.setdefault(future, end) if length == 1 else end, length
            found[moment] = found[moment] + p if moment in found else p
        return list(found.items())

    def _outcomes(
        self, options: Sequence[Sequence[tuple[Moment, Real]]], steps: int | None
    ) -> list[tuple[int, Real]]:
        if not self.apart and steps is not None:
            pairs = zip(self.patrols, options, strict=True)
            if all(self._recurs(p, e, t - steps) for p, moves in pairs for (e, t), _ in moves):
                return [(self._number((), True), ONE)]
        self.budget.spend(min(_MOVE * len(options) * prod(map(len, options)), 2**62))
        found: dict[int, Real] = defaultdict(lambda: ZERO)
        for outcome in product(*options):
            self.budget.spend(0)
            passed = min(wait for (_, wait), _ in outcome) if steps is None else steps
            moments = tuple((state, wait - passed) for (state, wait), _ in outcome)
            final = all(self._recurs(p, *m) for p, m in zip(self.patrols, moments, strict=True))
            number = self._number(moments if self.apart or not final else (), final)
            found[number] += prod((p for _, p in outcome), start=ONE)
        return list(found.items())

    def _recurs(self, patrol: Patrol, state: int, wait: int) -> bool:
        return wait < self._longest[patrol].get(state, 0)

    def _number(self, moments: Moments, final: bool) -> int:
        key = self._long_run_of(moments) if final else moments
        if (number := self._index.setdefault(key, len(self.moments))) == len(self.moments):
            self.moments.append(moments)
            if final:
                self.final.add(number)
        return number

    def _long_run_of(self, moments: Moments) -> object:
        """What tells final situations apart: the components, and how far out of step they are."""
        shift, modulus, found = 0, 1, []
        for patrol, moment in zip(self.patrols, moments, strict=False):
            bottom, period, step = patrol.place_in_period(*moment)
            # Time is shifted so that each member's step is the least that those before it allow.
            least = (step + shift) % gcd(modulus, period)
            shift, modulus = joined(shift, modulus, least - step, period)
            found.append((bottom, least))
        return "final", *found

    def gains(self, target: Target, seers: Sequence[Patrol]) -> dict[int, Real]:
        """What an attack on the target gains in each situation that is not final."""
        open_ = [s for s in range(len(self.moments)) if s not in self.final]
        places = [i for i, patrol in enumerate(self.patrols) if patrol in seers]
        misses: dict[Patrol, dict[Moment, Real]] = {}
        for patrol in seers if open_ else ():
            own = (i for i in places if self.patrols[i] is patrol)
            moments = list(dict.fromkeys(self.moments[s][i] for i in own for s in open_))
            found = patrol.misses_from(target, moments, self.budget)
            misses[patrol] = dict(zip(moments, found, strict=True))
        gains = {}
        for s in open_:
            self.budget.spend(_FACTOR * (len(places) + 1))
            factors = ((misses[self.patrols[i]][self.moments[s][i]], 1) for i in places)
            gains[s] = scaled(target.loss, together(factors))
        return gains

    def name(self, situation: int) -> str:
        pairs = zip(self.patrols, self.moments[situation], strict=False)
        names = [patrol.situations.name(moment) for patrol, moment in pairs]
        return team_moment_name(names) or "the long run"

    @property
    def parts(self) -> list[Component]:
        return components(self.successors, [s for s, _ in self.opening.situations])


def _longest_recurring(patrol: Patrol) -> dict[int, int]:
    """For each state that recurs, the longest of the recurring moves that lead to it."""
    moves, takes = patrol.situations.moves, patrol.situations.takes
    longest: dict[int, int] = {}
    for state in patrol.recurrent:
        for (end, _), length in zip(moves[state], takes[state], strict=True):
            longest[end] = max(length, longest.get(end, 0))
    return longest
