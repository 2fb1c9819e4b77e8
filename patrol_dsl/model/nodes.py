"""Runs of consecutive node numbers, which are never enumerated."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, order=True)
class NodeRange:
    """The paper's U<first, count>. Nodes are numbered from 1."""

    first: int
    count: int

    @property
    def stop(self) -> int:
        """The number after the last node."""
        return self.first + self.count

    def __contains__(self, node: int) -> bool:
        return self.first <= node < self.stop

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.first, self.stop))

    def meets(self, other: NodeRange) -> bool:
        return self.first < other.first + other.count and other.first < self.first + self.count

    def shared_with(self, other: NodeRange) -> NodeRange | None:
        first, stop = max(self.first, other.first), min(self.stop, other.stop)
        return NodeRange(first, stop - first) if first < stop else None


@dataclass(frozen=True, slots=True)
class NodeSet:
    """Nodes that need not be consecutive, as runs in order. There may be none."""

    runs: tuple[NodeRange, ...]
    count: int

    @classmethod
    def of(cls, runs: Iterable[NodeRange]) -> NodeSet:
        kept = tuple(runs)
        return cls(kept, sum([run.count for run in kept]))

    def part(self, skipped: int, count: int) -> NodeSet:
        found = []
        for run in self.runs:
            found.append(run.shared_with(NodeRange(run.first + skipped, count)))
            skipped -= run.count
        return NodeSet.of(run for run in found if run)


def union(ranges: Iterable[NodeRange]) -> list[NodeRange]:
    """The same nodes as the fewest ranges, in order."""
    merged: list[NodeRange] = []
    for nodes in sorted(ranges, key=lambda r: r.first):
        if not merged or nodes.first > merged[-1].stop:
            merged.append(nodes)
        elif nodes.stop > merged[-1].stop:
            merged[-1] = NodeRange(merged[-1].first, nodes.stop - merged[-1].first)
    return merged


def gaps(within: NodeRange, ranges: Iterable[NodeRange]) -> Iterator[NodeRange]:
    """The parts of `within` that none of the ranges covers."""
    position = within.first
    for nodes in union(ranges):
        if nodes.first >= within.stop:
            break
        if nodes.first > position:
            yield NodeRange(position, nodes.first - position)
        position = max(position, nodes.stop)
    if position < within.stop:
        yield NodeRange(position, within.stop - position)


def within(nodes: NodeRange, runs: Sequence[NodeRange]) -> Iterator[NodeRange]:
    """The parts of `nodes` in these runs, which are in order and apart."""
    for i in range(bisect_right(runs, nodes.first, key=lambda run: run.stop), len(runs)):
        if (shared := runs[i].shared_with(nodes)) is None:
            return
        yield shared
