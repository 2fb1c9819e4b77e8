"""Draws a schedule from a strategy, with exactly its probabilities."""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, count
from math import lcm

from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.theta import Circle, Concat, Mix, Theta
from patrol_dsl.reals.expression import Real


def schedule(strategy: Strategy, seed: int | None) -> Iterator[int]:
    """The nodes from step 0 on. Without a seed they come from the system's secure source."""
    require_values(strategy, "a schedule")
    dice = _Dice(random.SystemRandom() if seed is None else random.Random(seed))
    if isinstance(strategy.body, Automaton):
        return _states(strategy.body, dice)
    start = strategy.problem.start if strategy.problem else None
    theta = strategy.body
    return (start if start and not step else _drawn(theta, step, dice) for step in count())


class _Dice:
    def __init__(self, source: random.Random) -> None:
        self.source = source
        self._pickers: dict[int, Callable[[], int]] = {}

    def pick(self, key: int, weights: Iterable[Real]) -> int:
        if key not in self._pickers:
            self._pickers[key] = self._picker(list(weights))
        return self._pickers[key]()

    def _picker(self, weights: Sequence[Real]) -> Callable[[], int]:
        rational = [w for w in weights if isinstance(w, Fraction)]
        if len(rational) < len(weights):
            sums = list(accumulate(weights))[:-1]
            return lambda: self._between(sums)
        scale = lcm(*(w.denominator for w in rational))
        ends = list(accumulate(int(w * scale) for w in rational))
        return lambda: bisect_right(ends, self.source.randrange(scale))

    def _between(self, sums: Sequence[Real]) -> int:
        """How many sums lie below a uniform number, whose bits are drawn until that is certain."""
        from patrol_dsl.reals.intervals import as_fractions, enclose

        bits, drawn, below = 64, self.source.getrandbits(64), 0
        while below < len(sums):
            low, high = as_fractions(enclose(sums[below], bits))
            if Fraction(drawn + 1, 1 << bits) <= low:
                break
            if Fraction(drawn, 1 << bits) >= high:
                below += 1
            else:
                bits, drawn = 2 * bits, drawn << bits | self.source.getrandbits(bits)
        return below


def _states(automaton: Automaton, dice: _Dice) -> Iterator[int]:
    state = 0
    while True:
        yield automaton.states[state].node
        rule = automaton.moves[state]
        state = rule[dice.pick(state, (p for _, p in rule))][0]


def _drawn(part: Theta, step: int, dice: _Dice) -> int:
    while not isinstance(part, Circle):
        if isinstance(part, Concat):
            part, step = part.at(step)
        elif isinstance(part, Mix):
            part = part.parts[dice.pick(id(part), part.weights)]
        else:
            part = part.body
    return part.group(step).first + dice.source.randrange(part.group_size)
