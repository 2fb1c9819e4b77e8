"""The distribution that a θ has at any step, computed directly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.theta import Circle, Concat, Mix, Theta
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total

Row = list[tuple[NodeRange, Real]]
"""Runs of nodes, in order and without overlap, with the probability of each node in the run."""


def row(theta: Theta, step: int) -> Row:
    shares = [(group, _share(weight, group.count)) for group, weight in _active(theta, step)]
    if len(shares) == 1:
        return shares
    changes: dict[int, list[Real]] = defaultdict(list)
    for group, share in shares:
        changes[group.first].append(share)
        changes[group.stop].append(-share)
    runs: Row = []
    level: Real = ZERO
    cuts = sorted(changes)
    covered = union(group for group, _ in shares)[::-1]
    for first, stop in pairwise(cuts):
        if first == covered[-1].stop:
            covered.pop()
            level = ZERO
            continue
        level = total((level, *changes[first]))
        if runs and runs[-1][0].stop == first and runs[-1][1] == level:
            first = runs.pop()[0].first
        runs.append((NodeRange(first, stop - first), level))
    return runs


def support(theta: Theta, step: int) -> tuple[NodeRange, ...]:
    """The nodes that a step can draw."""
    return tuple(union(group for group, _ in _active(theta, step)))


def _active(theta: Theta, step: int) -> Iterator[tuple[NodeRange, Real]]:
    """The group that each Circle in play draws from at this step, with the Circle's weight."""
    stack: list[tuple[Theta, int, Real]] = [(theta, step, ONE)]
    while stack:
        part, step, weight = stack.pop()
        if isinstance(part, Circle):
            yield part.group(step), weight
        elif isinstance(part, Concat):
            stack.append((*part.at(step), weight))
        elif isinstance(part, Mix):
            weighted = zip(part.parts, part.weights, strict=True)
            stack.extend((child, step, times(weight, w)) for child, w in weighted if w)
        else:
            stack.append((part.body, step, weight))


def _share(weight: Real, count: int) -> Real:
    return weight if count == 1 else weight / count
