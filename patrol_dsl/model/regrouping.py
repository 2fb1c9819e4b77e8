"""Changing what some of a problem's nodes are, which may split a name's nodes into several runs."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group, Problem

Change = Callable[[Group], Group]


def regrouped(problem: Problem, changes: Iterable[tuple[NodeRange, Change]]) -> Problem:
    """The watches stay as they are, so no change may make or unmake a target."""
    groups = list(problem.groups)
    for nodes, changed in changes:
        change(groups, nodes, changed)
    return replace(problem, groups=merged(groups))


def change(groups: list[Group], nodes: NodeRange, changed: Change) -> int:
    """In place. Returns the number of runs changed."""
    first = _cut(groups, nodes.first)
    stop = _cut(groups, nodes.stop)
    groups[first:stop] = map(changed, groups[first:stop])
    return stop - first


def merged(groups: Iterable[Group]) -> tuple[Group, ...]:
    """In the fewest runs."""
    found: list[Group] = []
    for group in groups:
        last = found[-1] if found and group.part_of else None
        if last and last == replace(group, nodes=last.nodes):
            found[-1] = _part(last, last.nodes.first, group.nodes.stop)
        else:
            found.append(group)
    return tuple(found)


def _cut(groups: list[Group], node: int) -> int:
    """Makes a run begin at this node, and gives its index."""
    index = bisect_right(groups, node, key=lambda group: group.nodes.first) - 1
    group = groups[index]
    first, stop = group.nodes.first, group.nodes.stop
    if first < node < stop:
        groups[index : index + 1] = _part(group, first, node), _part(group, node, stop)
    return index + (first < node)


def _part(group: Group, first: int, stop: int) -> Group:
    nodes = NodeRange(first, stop - first)
    return replace(group, nodes=nodes, part_of=None if nodes == group.named else group.named)
