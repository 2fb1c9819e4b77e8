"""The paper's procedure Defend(U<i,N>, D, e), case by case.

Its recursion is Euclid's algorithm on N and D, with one call that is no base case at each level,
so the calls are a list.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.theta import Circle, Theta, concat, evenly, mix, repeat
from patrol_dsl.reals.expression import Real, power


class Case(Enum):
    GROUPS = "D divides N"
    LAPS = "N divides D"
    SPLIT_NODES = "N = kD + c"
    SPLIT_STEPS = "D = kN + c"


@dataclass(frozen=True, slots=True)
class Call:
    """Defend(`nodes`, `steps`, e). `k` is the quotient that its case speaks of."""

    nodes: NodeRange
    steps: int
    case: Case
    k: int

    @property
    def base(self) -> Call:
        """The base case that this call makes first, or the call itself if it is one."""
        first, count = self.nodes.first, self.nodes.count
        if self.case is Case.SPLIT_NODES:
            return call(NodeRange(first, self.k * self.steps), self.steps)
        return call(self.nodes, self.k * count) if self.case is Case.SPLIT_STEPS else self

    @property
    def circle(self) -> Circle:
        """The strategy of a base case."""
        if self.case is Case.GROUPS:
            return Circle(self.nodes, self.k, 1)
        return Circle(self.nodes, 1, self.k)

    def value(self, e: Real) -> Real:
        """The value expression of a base case, where `e` is its weight times `detect`."""
        return e / self.k if self.case is Case.GROUPS else 1 - power(1 - e, self.k)


def call(nodes: NodeRange, steps: int) -> Call:
    count = nodes.count
    if count % steps == 0:
        return Call(nodes, steps, Case.GROUPS, count // steps)
    if steps % count == 0:
        return Call(nodes, steps, Case.LAPS, steps // count)
    if count > steps:
        return Call(nodes, steps, Case.SPLIT_NODES, count // steps)
    return Call(nodes, steps, Case.SPLIT_STEPS, steps // count)


def calls(count: int, steps: int) -> tuple[Call, ...]:
    """The calls on `count` nodes, numbered from 1, outermost first. The last is a base case."""
    made = [call(NodeRange(1, count), steps)]
    while (outer := made[-1]).case in (Case.SPLIT_NODES, Case.SPLIT_STEPS):
        nodes, steps = outer.nodes, outer.steps
        if outer.case is Case.SPLIT_NODES:
            nodes = NodeRange(nodes.first + outer.k * steps, nodes.count % steps)
        else:
            steps %= nodes.count
        made.append(call(nodes, steps))
    return tuple(made)


def strategy(made: Sequence[Call], splits: Sequence[Real], ranges: Sequence[NodeRange]) -> Theta:
    """The θ of these calls on the nodes of `ranges`, with one weight p for each split of nodes."""
    remaining = list(splits)
    theta = placed(made[-1].circle, ranges)
    for outer in reversed(made[:-1]):
        first = placed(outer.base.circle, ranges)
        if outer.case is Case.SPLIT_NODES:
            p = remaining.pop()
            theta = mix([first, theta], [1 - p, p])
        else:
            theta = concat([first, theta])
    return theta


def among(numbers: NodeRange, ranges: Sequence[NodeRange]) -> list[NodeRange]:
    """The nodes that have these numbers when counted from 1 through `ranges`."""
    pieces, counted = [], 1
    for nodes in ranges:
        if shared := numbers.shared_with(NodeRange(counted, nodes.count)):
            pieces.append(NodeRange(nodes.first + shared.first - counted, shared.count))
        counted += nodes.count
    return pieces


def placed(circle: Circle, ranges: Sequence[NodeRange]) -> Theta:
    """A Circle over nodes that are counted from 1 through `ranges`, which need not be adjacent."""
    pieces, size = among(circle.nodes, ranges), circle.group_size
    if len(pieces) == 1:
        return Circle(pieces[0], size, circle.laps)
    parts: list[Theta] = []
    straddling: list[NodeRange] = []
    lacking = 0
    for piece in pieces:
        head = min(lacking, piece.count)
        if head:
            straddling.append(NodeRange(piece.first, head))
            lacking -= head
            if not lacking:
                parts.append(evenly(straddling))
        tail = (piece.count - head) % size
        if whole := piece.count - head - tail:
            parts.append(Circle(NodeRange(piece.first + head, whole), size, 1))
        if tail:
            straddling, lacking = [NodeRange(piece.stop - tail, tail)], size - tail
    return repeat(concat(parts), circle.laps)
