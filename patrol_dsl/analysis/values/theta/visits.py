"""When each Circle of a θ reaches its nodes: nested arithmetic progressions, never listed."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.theta import Circle, Concat, Mix, Theta, children, live_children, subterms
from patrol_dsl.reals.expression import ONE, Real, times

Levels = tuple[tuple[int, int], ...]
"""(stride, count) for each repetition around a Circle, the outermost first."""


@dataclass(frozen=True, slots=True, eq=False)
class Visitor:
    """One occurrence of a Circle, which draws each node of its current group with `probability`.

    Its first group is due at `offset` plus any sum of one multiple per level, modulo `period`.
    That makes `visits` to each node per period.
    """

    circle: Circle
    probability: Real
    offset: int
    levels: Levels
    period: int
    visits: int

    def first_visit(self, node: int) -> int:
        return self.offset + (node - self.circle.nodes.first) // self.circle.group_size

    def last_visit(self, node: int) -> int:
        """The visit before the longest absence. No window holds fewer visits than the one after it.

        Gaps grow from level to level outward, and that window meets every kind of gap soonest.
        """
        return self.first_visit(node) + sum(stride * (count - 1) for stride, count in self.levels)

    def visits_after(self, node: int, step: int, length: int) -> int:
        """How many of the `length` steps that follow `step` reach the node."""
        start = step + 1 - self.first_visit(node)
        return self._before(start + length) - self._before(start)

    def _before(self, step: int) -> int:
        block = self.visits
        periods, step = divmod(step, self.period)
        seen = periods * block
        for stride, count in self.levels:
            if step >= stride * count:
                return seen + block
            block //= count
            seen += step // stride * block
            step %= stride
        return seen + (step > 0)


def visitors(theta: Theta) -> list[Visitor]:
    """Every Circle of nonzero weight. Outside any sequence, each part keeps its own period."""
    found = []
    stack: list[tuple[Theta, Real, int, Levels, int | None]] = [(theta, ONE, 0, (), None)]
    while stack:
        part, weight, offset, levels, period = stack.pop()
        if isinstance(part, Circle):
            if period and part.laps > 1:
                levels = (*levels, (part.lap, part.laps))
            probability = weight / part.group_size if part.group_size > 1 else weight
            visits = prod(count for _, count in levels)
            found.append(Visitor(part, probability, offset, levels, period or part.lap, visits))
        elif isinstance(part, Concat):
            for child, start in zip(part.parts[::-1], part.starts[::-1], strict=True):
                stack.append((child, weight, offset + start, levels, period or part.period))
        else:
            shares = part.weights if isinstance(part, Mix) else (ONE,)
            for child, share in zip(children(part)[::-1], shares[::-1], strict=True):
                rounds = part.period // child.period
                inner = (*levels, (child.period, rounds)) if period and rounds > 1 else levels
                if share:
                    stack.append((child, times(weight, share), offset, inner, period))
    return found


def contested(theta: Theta) -> list[NodeRange]:
    """The nodes that two parts of one mix both visit, so that they may do so in the same step."""
    if not any(isinstance(part, Mix) for part in subterms(theta)):
        return []
    reach: dict[int, list[NodeRange]] = {}
    shared = []
    for part in subterms(theta):
        if isinstance(part, Circle):
            reach[id(part)] = [part.nodes]
            continue
        ranges = [nodes for child in live_children(part) for nodes in reach[id(child)]]
        reach[id(part)] = union(ranges)
        if isinstance(part, Mix):
            stop = 0
            for nodes in sorted(ranges, key=lambda r: r.first):
                if nodes.first < stop:
                    shared.append(NodeRange(nodes.first, min(stop, nodes.stop) - nodes.first))
                stop = max(stop, nodes.stop)
    return union(shared)
