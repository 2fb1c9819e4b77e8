"""Things that belong to runs of nodes, found by the nodes that they share with others."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

from patrol_dsl.model.nodes import NodeRange

T = TypeVar("T")


class RunIndex(Generic[T]):
    def __init__(self, entries: Iterable[tuple[NodeRange, T]]) -> None:
        self._items: dict[NodeRange, list[T]] = defaultdict(list)
        for nodes, item in entries:
            self._items[nodes].append(item)
        # By their size, so that a run which reaches a node begins not far before it.
        self._sized: dict[int, list[NodeRange]] = defaultdict(list)
        for nodes in sorted(self._items, key=lambda run: run.first):
            self._sized[1 << nodes.count.bit_length()].append(nodes)

    @property
    def cuts(self) -> set[int]:
        """Between two of these, all nodes have the same things."""
        return {end for nodes in self._items for end in (nodes.first, nodes.stop)}

    def meeting(self, runs: Sequence[NodeRange]) -> Iterator[tuple[T, int]]:
        """Each thing with the number of its nodes in one of the runs, for each such run."""
        for size, sized in self._sized.items():
            for run in runs:
                first, stop = (
                    bisect_left(sized, end, key=lambda nodes: nodes.first)
                    for end in (run.first - size, run.stop)
                )
                for nodes in sized[first:stop]:
                    if shared := nodes.shared_with(run):
                        yield from ((item, shared.count) for item in self._items[nodes])
