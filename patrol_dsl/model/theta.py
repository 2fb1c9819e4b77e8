"""Modular strategies: the paper's Circle, sequence and composition, and repetition.

Each knows its `period`, and its `size`: the number of Circles in it when written out.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from math import lcm
from typing import TypeAlias

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.reals.expression import Real


@dataclass(frozen=True, slots=True)
class Circle:
    """Walks `laps` times around `nodes`, in groups of `group_size`: Circle(U<i,N>, M, L)."""

    nodes: NodeRange
    group_size: int
    laps: int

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


@dataclass(frozen=True, slots=True, eq=False)
class Concat:
    """The paper's θ1; θ2; ... Part i begins at step `starts[i]`."""

    parts: tuple[Theta, ...] = field(repr=False)
    starts: tuple[int, ...] = field(repr=False)
    period: int
    size: int

    def at(self, step: int) -> tuple[Theta, int]:
        """The part that a step falls in, and the step within that part."""
        step %= self.period
        index = bisect_right(self.starts, step) - 1
        return self.parts[index], step - self.starts[index]


@dataclass(frozen=True, slots=True, eq=False)
class Mix:
    """The paper's ν, for any number of parts, each with its weight."""

    parts: tuple[Theta, ...] = field(repr=False)
    weights: tuple[Real, ...] = field(repr=False)
    period: int
    size: int


@dataclass(frozen=True, slots=True, eq=False)
class Repeat:
    body: Theta = field(repr=False)
    times: int
    period: int
    size: int


Theta: TypeAlias = Circle | Concat | Mix | Repeat


def uniform(nodes: NodeRange) -> Circle:
    return Circle(nodes, nodes.count, 1)


def concat(parts: Sequence[Theta]) -> Theta:
    if len(parts) == 1:
        return parts[0]
    *starts, period = accumulate((part.period for part in parts), initial=0)
    return Concat(tuple(parts), tuple(starts), period, sum(part.size for part in parts))


def mix(parts: Sequence[Theta], weights: Sequence[Real]) -> Theta:
    """The weights sum to 1. A part of weight 0 still counts toward the period."""
    if len(parts) == 1:
        return parts[0]
    period = lcm(*(part.period for part in parts))
    return Mix(tuple(parts), tuple(weights), period, sum(part.size for part in parts))


def evenly(ranges: Sequence[NodeRange]) -> Theta:
    """One step, uniform on ranges that need not be adjacent."""
    size = sum(nodes.count for nodes in ranges)
    return mix(
        [uniform(nodes) for nodes in ranges], [Fraction(nodes.count, size) for nodes in ranges]
    )


def repeat(body: Theta, times: int) -> Theta:
    return body if times == 1 else Repeat(body, times, times * body.period, body.size)


def children(theta: Theta) -> tuple[Theta, ...]:
    if isinstance(theta, Circle):
        return ()
    return (theta.body,) if isinstance(theta, Repeat) else theta.parts


def live_children(theta: Theta) -> tuple[Theta, ...]:
    """The children, without those of weight 0."""
    if isinstance(theta, Mix):
        return tuple(child for child, w in zip(theta.parts, theta.weights, strict=True) if w)
    return children(theta)


def subterms(theta: Theta) -> Iterator[Theta]:
    """Each part of `theta` once, however often it is used, after its own parts."""
    seen: set[int] = set()
    stack = [(theta, False)]
    while stack:
        part, ready = stack.pop()
        if ready:
            yield part
        elif id(part) not in seen:
            seen.add(id(part))
            stack.append((part, True))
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
        if isinstance(part, Circle):
            ranges.append(part.nodes)
        stack += live_children(part)
    return union(ranges)
