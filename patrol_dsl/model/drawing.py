"""Draws one member's moves, with exactly its probabilities."""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from math import lcm

from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.table import draw
from patrol_dsl.model.team import Abreast
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Mix, Theta
from patrol_dsl.reals.expression import Real


class Dice:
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


@dataclass(slots=True)
class ByState:
    """An automaton on its way."""

    automaton: Automaton
    state: int = 0

    def nodes_at(self, step: int, dice: Dice) -> tuple[int, ...]:
        if step:
            rule = self.automaton.moves[self.state]
            self.state = rule[dice.pick(id(rule), (p for _, p in rule))][0]
        return self.automaton.states[self.state].nodes


class Deck:
    """The nodes of a group that are not `dealt` yet, shuffled without listing them."""

    def __init__(self, group: NodeRange) -> None:
        self.group = group
        self.dealt: dict[int, None] = {}
        self._node_at: dict[int, int] = {}
        self._index_of: dict[int, int] = {}

    @property
    def left(self) -> int:
        return self.group.count - len(self.dealt)

    def node_at(self, index: int) -> int:
        return self._node_at.get(index, self.group.first + index)

    def deal(self, node: int) -> int:
        """Takes the node out, if it is still in. The last one takes its place."""
        if node in self.group and node not in self.dealt:
            index, last = self._index_of.get(node, node - self.group.first), self.left - 1
            moved = self._node_at[index] = self.node_at(last)
            self._index_of[moved] = index
            self.dealt[node] = None
        return node


@dataclass(slots=True)
class ByStep:
    """A θ on its way. `decks` are its unfinished Deals, by the step at which each group began."""

    member: Abreast
    starts: Sequence[int | None]
    decks: dict[int, Deck] = field(default_factory=dict)

    def nodes_at(self, step: int, dice: Dice) -> tuple[int, ...]:
        first = step * self.member.patrols
        return tuple(
            self._node(first + i, None if step else start, dice)
            for i, start in enumerate(self.starts)
        )

    def _node(self, step: int, start: int | None, dice: Dice) -> int:
        if (drawn := draw(self.member.theta, step)) is None:
            return start or _drawn(self.member.theta, step, dice)
        deck = self.decks.setdefault(drawn.began, Deck(drawn.group))
        if drawn.number == drawn.of:
            del self.decks[drawn.began]
        # A start counts as dealt.
        return deck.deal(start or deck.node_at(dice.source.randrange(deck.left)))


def _drawn(part: Theta, step: int, dice: Dice) -> int:
    while not isinstance(part, Circle | Deal):
        if isinstance(part, Concat):
            part, step = part.at(step)
        elif isinstance(part, Interleave):
            side, step = part.turn(step)
            part = part.parts[side]
        elif isinstance(part, Mix):
            part = part.parts[dice.pick(id(part), part.weights)]
        else:
            part = part.body
    return part.group(step).first + dice.source.randrange(part.group_size)
