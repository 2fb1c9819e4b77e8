"""Strategies that go by the step: the paper's Circle, sequence and composition, repetition,
and beyond the paper Deal and interleave.

Each knows its `period`, its `size` (the number of Circles and Deals in it when written out), and
whether it `deals`. One that does not is modular: its steps are drawn independently.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import gcd, lcm
from typing import ClassVar, TypeAlias

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.reals.expression import Real


@dataclass(frozen=True, slots=True)
class Circle:
    """Walks `laps` times around `nodes`, in groups of `group_size`: Circle(U<i,N>, M, L)."""

    nodes: NodeRange
    group_size: int
    laps: int
    deals: ClassVar[bool] = False

    @property
    def lap(self) -> int:
        return self.nodes.count // self.group_size

    @property
    def period(self) -> int:
        return self.laps * self.lap

    @property
    def size(self) -> int:
        return 1

    def group(self, step: int) -> NodeRange:
        return NodeRange(self.nodes.first + step % self.lap * self.group_size, self.group_size)


@dataclass(frozen=True, slots=True)
class Deal:
    """For each group of `group_size` in turn, visits `draws` different nodes of it, two or more."""

    nodes: NodeRange
    group_size: int
    draws: int
    deals: ClassVar[bool] = True

    @property
    def period(self) -> int:
        return self.draws * (self.nodes.count // self.group_size)

    @property
    def size(self) -> int:
        return 1

    def group(self, step: int) -> NodeRange:
        index = step % self.period // self.draws
        return NodeRange(self.nodes.first + index * self.group_size, self.group_size)


@dataclass(frozen=True, slots=True, eq=False)
class Concat:
    """The paper's θ1; θ2; ... Part i begins at step `starts[i]`."""

    parts: tuple[Theta, ...] = field(repr=False)
    starts: tuple[int, ...] = field(repr=False)
    period: int
    size: int
    deals: bool

    def index_at(self, step: int) -> int:
        return bisect_right(self.starts, step % self.period) - 1

    def at(self, step: int) -> tuple[Theta, int]:
        """The part that a step falls in, and the step within that part."""
        step %= self.period
        index = bisect_right(self.starts, step) - 1
        return self.parts[index], step - self.starts[index]


@dataclass(frozen=True, slots=True, eq=False)
class Interleave:
    """The second part gets `share` of the steps, evenly spread, and the first the rest."""

    parts: tuple[Theta, Theta] = field(repr=False)
    share: Fraction
    period: int
    size: int
    deals: bool

    def before(self, step: int) -> tuple[int, int]:
        """How many steps each part has had before this one."""
        second = step * self.share.numerator // self.share.denominator
        return step - second, second

    def turn(self, step: int) -> tuple[int, int]:
        """Whose step this is, 0 or 1, and which of that part's own."""
        done = self.before(step)
        side = self.before(step + 1)[1] - done[1]
        return side, done[side]

    def step_of(self, side: int, own: int) -> int:
        """The step at which a part takes that one of its own: the inverse of `turn`."""
        p, q = self.share.as_integer_ratio()
        return ((own + 1) * q - 1) // p if side else own * q // (q - p)


@dataclass(frozen=True, slots=True, eq=False)
class Mix:
    """The paper's ν, for any number of parts, each with its weight."""

    parts: tuple[Theta, ...] = field(repr=False)
    weights: tuple[Real, ...] = field(repr=False)
    period: int
    size: int
    deals: ClassVar[bool] = False


@dataclass(frozen=True, slots=True, eq=False)
class Repeat:
    body: Theta = field(repr=False)
    times: int
    period: int
    size: int
    deals: bool


@dataclass(frozen=True, slots=True, eq=False)
class Defended(Repeat):
    """Defend's θ on `nodes`, once. It is written as the call: a weight may have no formula."""

    nodes: NodeRange


Theta: TypeAlias = Circle | Deal | Concat | Interleave | Mix | Repeat


@lru_cache(maxsize=4096)
def uniform(nodes: NodeRange) -> Circle:
    """Long strategies name the same nodes again and again, and share them."""
    return Circle(nodes, nodes.count, 1)


def concat(parts: Sequence[Theta]) -> Theta:
    if len(parts) == 1:
        return parts[0]
    *starts, period = accumulate((part.period for part in parts), initial=0)
    size, deals = sum(part.size for part in parts), any(part.deals for part in parts)
    return Concat(tuple(parts), tuple(starts), period, size, deals)


def deal(nodes: NodeRange, group_size: int, draws: int) -> Theta:
    return Circle(nodes, group_size, 1) if draws == 1 else Deal(nodes, group_size, draws)


def interleave(first: Theta, second: Theta, share: Fraction) -> Theta:
    """`share` is from 0 to 1."""
    if share in (0, 1):
        return second if share else first
    p, q = share.as_integer_ratio()
    rounds = lcm(first.period // gcd(first.period, q - p), second.period // gcd(second.period, p))
    size, deals = first.size + second.size, first.deals or second.deals
    return Interleave((first, second), share, q * rounds, size, deals)


def mix(parts: Sequence[Theta], weights: Sequence[Real]) -> Theta:
    """No part deals, and the weights sum to 1. One of weight 0 still counts toward the period."""
    if len(parts) == 1:
        return parts[0]
    period = lcm(*[part.period for part in parts])
    return Mix(tuple(parts), tuple(weights), period, sum([part.size for part in parts]))


def evenly(ranges: Sequence[NodeRange]) -> Theta:
    """One step, uniform on ranges that need not be adjacent."""
    size = sum(nodes.count for nodes in ranges)
    return mix(
        [uniform(nodes) for nodes in ranges], [Fraction(nodes.count, size) for nodes in ranges]
    )


def repeat(body: Theta, times: int) -> Theta:
    return body if times == 1 else Repeat(body, times, times * body.period, body.size, body.deals)


def children(theta: Theta) -> tuple[Theta, ...]:
    if isinstance(theta, Circle | Deal):
        return ()
    return (theta.body,) if isinstance(theta, Repeat) else theta.parts


def live_children(theta: Theta) -> tuple[Theta, ...]:
    """The children, without those of weight 0."""
    if isinstance(theta, Mix):
        return tuple(child for child, w in zip(theta.parts, theta.weights, strict=True) if w)
    return children(theta)


def subterms(theta: Theta, closed: type | tuple[()] = ()) -> Iterator[Theta]:
    """Each part of `theta` once, after its own parts. Those of the `closed` type are not opened."""
    seen: set[int] = set()
    stack = [(theta, False)]
    while stack:
        part, ready = stack.pop()
        if ready:
            yield part
        elif id(part) not in seen:
            seen.add(id(part))
            stack.append((part, True))
            if not isinstance(part, closed):
                stack.extend((child, False) for child in reversed(children(part)))


def visited(theta: Theta) -> list[NodeRange]:
    """The nodes that `theta` can draw at any step."""
    seen: set[int] = set()
    ranges, stack = [], [theta]
    while stack:
        part = stack.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, Circle | Deal):
            ranges.append(part.nodes)
        stack += live_children(part)
    return union(ranges)
