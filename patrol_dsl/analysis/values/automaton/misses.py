"""The exact probability that an attack on one target is missed, from every situation."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import TYPE_CHECKING, Any

from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total

if TYPE_CHECKING:
    from patrol_dsl.analysis.values.automaton.long_misses import LongMisses

_FEW_MOVES = 1000


class Misses:
    """Works backward over the attack's steps: in scaled integers if the automaton is rational."""

    def __init__(self, situations: Situations) -> None:
        self.situations = situations
        moves = situations.automaton.moves
        self.moves = sum(map(len, moves))
        # Rules share their probabilities, and hashing a Fraction is slow.
        self.probabilities = {id(p): p for rule in moves for _, p in rule}
        rational = [p for p in self.probabilities.values() if isinstance(p, Fraction)]
        self.scale = None
        if len(rational) == len(self.probabilities):
            self.scale = lcm(*{p.denominator for p in rational})
        self.longest = max(map(max, situations.takes)) if situations.takes else 1
        self.in_words = (
            (self.scale or 2**30) < 2**30 and self.longest == 1 and self.moves > _FEW_MOVES
        )

    def cost(self, steps: int) -> int:
        """The work for one target, in multiplications of small integers."""
        if self.scale is None:
            return 400 * self.moves * steps
        if self.in_words:
            return (
                (self.moves // 15 + 200)
                * steps
                * ((self.scale - 1).bit_length() * steps // 200 + 1)
            )
        words = (self.scale - 1).bit_length() // 30 + 1
        length = (self.scale - 1).bit_length() * steps // 600 + 1
        return (self.moves + 10) * steps * length * (words * min(self.longest, steps) // 4 + 1)

    def of(self, node: int, steps: int, wanted: Iterable[int]) -> dict[int, Real]:
        """The miss of an attack of this many steps on a node, for each situation wanted."""
        nodes, scale = self.situations.nodes, self.scale
        here = [i for i, at in enumerate(nodes) if at == node]
        if scale and self.in_words:
            return {
                s: Fraction(miss, scale**steps) for s, miss in self._long.of(here, steps, wanted)
            }
        advance: Callable[[deque[list[Any]], int], list[Any]]
        advance = self._advance_integers if scale else self._advance_reals
        # arrivals[-1 - j][s]: the miss on arriving in s with j steps fewer left than the latest.
        arrivals: deque[list[Any]] = deque(maxlen=min(self.longest, steps) + 1)
        standing: list[Any] = [1 if scale else ONE] * len(nodes)
        for left in range(steps + 1):
            if left:
                standing = advance(arrivals, left)
            arrivals.append(standing.copy())
            for i in here:
                arrivals[-1][i] = 0 if scale else ZERO
        journeys = list(self.situations.journeys)
        found: dict[int, Real] = {}
        for situation in wanted:
            end, takes = (
                (situation, 1) if situation < len(nodes) else journeys[situation - len(nodes)]
            )
            if takes - 1 > steps:
                found[situation] = ONE
                continue
            miss = standing[end] if takes == 1 else arrivals[-takes][end]
            found[situation] = Fraction(miss, scale ** (steps - takes + 1)) if scale else miss
        return found

    @cached_property
    def _whole(self) -> dict[int, int]:
        """Each probability times the scale."""
        scale = self.scale or 1
        rational = ((key, p) for key, p in self.probabilities.items() if isinstance(p, Fraction))
        return {key: p.numerator * (scale // p.denominator) for key, p in rational}

    @cached_property
    def _long(self) -> LongMisses:
        from patrol_dsl.analysis.values.automaton.long_misses import LongMisses

        moves, whole = self.situations.automaton.moves, self._whole
        return LongMisses(
            [[(end, whole[id(p)]) for end, p in rule] for rule in moves], self.scale or 1
        )

    @cached_property
    def _scaled(self) -> list[list[tuple[int, int, int]]]:
        """Each rule as (next state, probability times the scale, steps taken)."""
        whole = self._whole
        return [[(e, whole[id(p)], t) for e, p, t in rule] for rule in self.situations.timed_moves]

    def _advance_integers(self, arrivals: deque[list[int]], left: int) -> list[int]:
        if self.longest == 1:
            last = arrivals[-1]
            return [sum([p * last[end] for end, p, _ in rule]) for rule in self._scaled]
        scale = self.scale or 1
        late = scale ** (left - 1)
        return [
            sum(p * (late if t > left else scale ** (t - 1) * arrivals[-t][e]) for e, p, t in rule)
            for rule in self._scaled
        ]

    def _advance_reals(self, arrivals: deque[list[Real]], left: int) -> list[Real]:
        return [
            total(p if t > left else times(p, arrivals[-t][end]) for end, p, t in rule)
            for rule in self.situations.timed_moves
        ]
