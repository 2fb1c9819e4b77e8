"""The distribution that a θ has at any step, computed directly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.theta import Circle, Concat, Deal, Interleave, Mix, Repeat, Theta
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total

Row = list[tuple[NodeRange, Real]]
"""Runs of nodes, in order and without overlap, with the probability of each node in the run."""


@dataclass(frozen=True, slots=True)
class Draw:
    """A Deal's step: the `number`-th, from 1, `of` those in one group since the step `began`."""

    group: NodeRange
    number: int
    of: int
    began: int


def draw(theta: Theta, step: int) -> Draw | None:
    """The draw that a Deal makes at this step, if one does."""
    part, way = theta, list[tuple[Interleave, int] | int]()
    while part.deals and not isinstance(part, Deal):
        if isinstance(part, Concat):
            part, inner = part.at(step)
            way.append(step - inner)
            step = inner
        elif isinstance(part, Interleave):
            side, step = part.turn(step)
            way.append((part, side))
            part = part.parts[side]
        elif isinstance(part, Repeat):
            part = part.body
    if not isinstance(part, Deal):
        return None
    began = step - step % part.draws
    for turn in reversed(way):
        began = began + turn if isinstance(turn, int) else turn[0].step_of(turn[1], began)
    return Draw(part.group(step), step % part.draws + 1, part.draws, began)


def row(theta: Theta, step: int) -> Row:
    """For a Deal's step, the distribution before any of its group's draws is known."""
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
    """The group that each Circle or Deal in play draws from at this step, with its weight."""
    stack: list[tuple[Theta, int, Real]] = [(theta, step, ONE)]
    while stack:
        part, step, weight = stack.pop()
        if isinstance(part, Circle | Deal):
            yield part.group(step), weight
        elif isinstance(part, Concat):
            stack.append((*part.at(step), weight))
        elif isinstance(part, Interleave):
            side, own = part.turn(step)
            stack.append((part.parts[side], own, weight))
        elif isinstance(part, Mix):
            weighted = zip(part.parts, part.weights, strict=True)
            stack.extend((child, step, times(weight, w)) for child, w in weighted if w)
        else:
            stack.append((part.body, step, weight))


def _share(weight: Real, count: int) -> Real:
    return weight if count == 1 else weight / count
