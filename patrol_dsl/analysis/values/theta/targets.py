"""The targets of a piece that stand for all of them."""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm

from patrol_dsl.analysis.values.theta.factors import Factor
from patrol_dsl.analysis.values.theta.phases import marks_of
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.model.nodes import NodeRange


def _strides(nodes: NodeRange, movers: Sequence[Visitor]) -> set[tuple[int, int]]:
    """The size of each kind of group, and where the first one after the first node begins."""
    parts = (visitor.part for visitor in movers)
    return {
        (p.group_size, nodes.first + 1 + (p.nodes.first - nodes.first - 1) % p.group_size)
        for p in parts
    }


def move_alike(nodes: NodeRange, movers: Sequence[Visitor]) -> bool:
    """Whether the next group gets the visits of them all later by the same number of steps."""
    return len(_strides(nodes, movers)) == 1 and len({visitor.draws for visitor in movers}) == 1


def distinct_count(nodes: NodeRange, movers: Sequence[Visitor]) -> int:
    """At least the number of `distinct_targets`."""
    groups = (-((first - nodes.stop) // size) for size, first in _strides(nodes, movers))
    return min(nodes.count, 1 + sum(groups))


def distinct_targets(nodes: NodeRange, movers: Sequence[Visitor]) -> list[int]:
    """The first of each run of nodes that are in the same groups."""
    firsts = {n for size, first in _strides(nodes, movers) for n in range(first, nodes.stop, size)}
    return sorted({nodes.first, *firsts})


def later_target(nodes: NodeRange, mover: Visitor, groups: int) -> int:
    """The first node that is so many groups after the first."""
    group = mover.group_of(nodes.first) + groups
    return max(nodes.first, mover.part.nodes.first + group * mover.part.group_size)


def group_count(nodes: NodeRange, mover: Visitor) -> int:
    return mover.group_of(nodes.stop - 1) - mover.group_of(nodes.first) + 1


def critical_targets(
    nodes: NodeRange, factors: Sequence[Factor], length: int, most: int
) -> list[int] | None:
    """Where some factors move alike and the rest stay: the targets at which their marks pass.

    The factors are those of the first node, and have no shares. None if there are too many.
    """
    period = lcm(*(factor.clock.cycle for factor in factors))
    marks = list(zip(factors, marks_of(factors, length), strict=True))
    sizes = {True: 0, False: 0}
    for factor, (size, _) in marks:
        sizes[factor.mover is not None] += size * (period // factor.clock.cycle)
    if 2 * sizes[True] * sizes[False] > most:
        return None
    moving, fixed = set[int](), set[int]()
    for factor, (_, steps) in marks:
        found = moving if factor.mover else fixed
        found.update(s for step in steps for s in range(step, step + period, factor.clock.cycle))
    mover = next(factor.mover for factor in factors if factor.mover)
    last = group_count(nodes, mover) - 1
    shifts = {(b - a) % period // mover.draws for a in moving for b in fixed}
    groups = {0, last, *shifts, *(shift + 1 for shift in shifts)}
    return [later_target(nodes, mover, group) for group in sorted(groups) if group <= last]
