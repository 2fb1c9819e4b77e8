"""The targets as a patrol that keeps to some nodes sees them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem


@dataclass(frozen=True, slots=True, eq=False)
class Target:
    """A run of targets that are alike: of one class, and seen from the same visited nodes."""

    nodes: NodeRange
    attack: int
    loss: Fraction


Targets = tuple[list[Target], list[Target]]
"""The targets whose protection depends on the patrols, and the others, both in order.

The others are seen from no visited node, or have nothing to lose.
"""


def targets_of(problem: Problem, visited: Iterable[int]) -> Targets:
    changes: dict[int, int] = {}
    for node in visited:
        for nodes, _ in problem.sight.seen_from(node):
            changes[nodes.first] = changes.get(nodes.first, 0) + 1
            changes[nodes.stop] = changes.get(nodes.stop, 0) - 1
    classes = sorted(((r, k) for k in problem.classes for r in k.ranges), key=lambda c: c[0].first)
    firsts = [nodes.first for nodes, _ in classes]
    seen: list[Target] = []
    unseen: list[Target] = []
    watchers = 0
    for first, stop in pairwise(sorted({*changes, *firsts, *(r.stop for r, _ in classes)})):
        watchers += changes.get(first, 0)
        nodes, kind = classes[bisect_right(firsts, first) - 1]
        if first in nodes:
            target = Target(NodeRange(first, stop - first), kind.attack, kind.loss)
            (seen if watchers and kind.loss else unseen).append(target)
    return seen, unseen


def watchers_among(
    visited: Sequence[int], target: Target, problem: Problem
) -> Iterator[tuple[int, Fraction]]:
    """Those of these nodes, given in order, that see the target, with their chances."""
    for nodes, chance in problem.sight.watchers(target.nodes.first):
        first, stop = bisect_left(visited, nodes.first), bisect_left(visited, nodes.stop)
        yield from ((node, chance) for node in visited[first:stop])
