"""Draws a schedule from a strategy, with exactly its probabilities."""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from itertools import accumulate, count
from math import lcm

from patrol_dsl import limits
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, node_name
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.table import draw
from patrol_dsl.model.team import Abreast, as_abreast, members_of
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Mix, Theta
from patrol_dsl.reals.expression import Real


@dataclass(frozen=True, slots=True)
class Stop:
    """Where each patrol's move number `step` ends, and when. A position is None if there is none.

    `node`, `time`, `x` and `y` are those of the first patrol.
    """

    step: int
    nodes: tuple[str, ...]
    times: tuple[int, ...]
    positions: tuple[tuple[float, float] | None, ...]

    @property
    def node(self) -> str:
        return self.nodes[0]

    @property
    def time(self) -> int:
        return self.times[0]

    @property
    def x(self) -> float | None:
        return self.positions[0] and self.positions[0][0]

    @property
    def y(self) -> float | None:
        return self.positions[0] and self.positions[0][1]


def walk(strategy: Strategy, *, seed: int | None = None) -> Iterator[Stop]:
    """The stops from step 0 on, for ever. Without a seed the system's secure source draws them."""
    require_kind(strategy, Strategy, "`walk`")
    require_values(strategy, "a schedule")
    if strategy.patrols > limits.WALK_PATROLS:
        raise error(
            f"a schedule has at most {limits.WALK_PATROLS:,} patrols",
            strategy.span,
            f"`{strategy.name}` has {brief(strategy.patrols)}",
        )
    dice = _Dice(random.SystemRandom() if seed is None else random.Random(seed))
    start = strategy.problem.start if strategy.problem else None
    members = [
        _states(m, dice) if isinstance(m, Automaton) else _steps(as_abreast(m), start, dice)
        for m in members_of(strategy.body)
    ]
    return _stops(members, strategy.problem)


def _stops(members: Sequence[Iterator[tuple[int, ...]]], problem: Problem | None) -> Iterator[Stop]:
    placed = {p.node: (float(p.x), float(p.y)) for p in problem.places} if problem else {}
    name = lru_cache(maxsize=limits.GRAPH_NODES)(partial(node_name, problem=problem))
    last: list[int] = []
    for step, parts in enumerate(zip(*members, strict=True)):
        nodes = [node for part in parts for node in part]
        if not (step and problem and problem.has_travel_times):
            times = (step,) * len(nodes)
        else:
            moves = zip(times, last, nodes, strict=True)
            times = tuple(time + (problem.travel_time(a, b) or 1) for time, a, b in moves)
        yield Stop(step, tuple(map(name, nodes)), times, tuple(map(placed.get, nodes)))
        last = nodes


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


def _states(automaton: Automaton, dice: _Dice) -> Iterator[tuple[int, ...]]:
    state = 0
    while True:
        yield automaton.states[state].nodes
        rule = automaton.moves[state]
        state = rule[dice.pick(id(rule), (p for _, p in rule))][0]


class _Deck:
    """The nodes of a group that are not dealt yet, shuffled without listing them."""

    def __init__(self, group: NodeRange) -> None:
        self.first, self.left = group.first, group.count
        self._moved: dict[int, int] = {}

    def take(self, index: int) -> int:
        self.left -= 1
        taken = self._moved.get(index, index)
        self._moved[index] = self._moved.pop(self.left, self.left)
        return self.first + taken


def _steps(member: Abreast, start: int | None, dice: _Dice) -> Iterator[tuple[int, ...]]:
    theta, patrols = member.theta, member.patrols
    decks: dict[int, _Deck] = {}

    def node_at(step: int) -> int:
        given = start if step < patrols else None
        if (drawn := draw(theta, step)) is None:
            return given or _drawn(theta, step, dice)
        deck = decks.setdefault(drawn.began, _Deck(drawn.group))
        if drawn.number == drawn.of:
            del decks[drawn.began]
        if given is None:
            return deck.take(dice.source.randrange(deck.left))
        # The start counts as dealt, once.
        is_new = given in drawn.group and deck.left == drawn.group.count
        return deck.take(given - deck.first) if is_new else given

    for first in count(0, patrols):
        yield tuple(map(node_at, range(first, first + patrols)))


def _drawn(part: Theta, step: int, dice: _Dice) -> int:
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
