"""Which arrival catches which attack, and with what chance. Nothing else decides that."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.model.nodes import NodeRange, gaps, union

Chances = list[tuple[NodeRange, Fraction]]
"""Runs of nodes, in order and without overlap, each with a chance above 0."""


@dataclass(frozen=True, slots=True)
class Watch:
    """An arrival at any of `sources` catches an attack on any other of `ends`, all targets."""

    sources: NodeRange
    ends: NodeRange
    detect: Fraction


class Sight:
    """The table sight(at, u). Each arrival at `at` multiplies u's miss with 1 − sight(at, u).

    `own` gives the diagonal, which is 0 where a node is no target. No pair has two chances.
    """

    def __init__(self, own: Callable[[int], Fraction], watches: Sequence[Watch]) -> None:
        self.own = own
        self._outward = _Index((w.sources, w.ends, w.detect) for w in watches)
        self._inward = _Index((w.ends, w.sources, w.detect) for w in watches)

    def seen_from(self, at: int) -> Chances:
        """The targets whose attacks an arrival at this node can catch."""
        return self._outward.of(at, self.own(at))

    def watchers(self, target: int) -> Chances:
        """The nodes at which an arrival can catch an attack on this target."""
        return self._inward.of(target, self.own(target))


class _Index:
    """The table's rows or its columns, found without listing a range."""

    def __init__(self, entries: Iterable[tuple[NodeRange, NodeRange, Fraction]]) -> None:
        self.single: dict[int, Chances] = defaultdict(list)
        self.wide: list[tuple[NodeRange, NodeRange, Fraction]] = []
        for keys, nodes, chance in entries:
            if keys.count == 1:
                self.single[keys.first].append((nodes, chance))
            else:
                self.wide.append((keys, nodes, chance))

    def of(self, node: int, own: Fraction) -> Chances:
        here = NodeRange(node, 1)
        by_chance: dict[Fraction, list[NodeRange]] = defaultdict(list)
        wide = ((nodes, chance) for keys, nodes, chance in self.wide if node in keys)
        for nodes, chance in (*self.single.get(node, ()), *wide):
            by_chance[chance] += gaps(nodes, [here])
        found = [(nodes, p) for p, ranges in by_chance.items() if p for nodes in union(ranges)]
        return sorted([*found, (here, own)] if own else found)
