"""Clauses with an arrow, and sets of edges or watches from which pairs can be taken away."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Generic, TypeVar

from patrol_dsl.compiler import loops
from patrol_dsl.compiler.scope import Scope
from patrol_dsl.descent import Descent
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.model.problem import Edge
from patrol_dsl.model.sight import Watch
from patrol_dsl.syntax import tree

P = TypeVar("P", Edge, Watch)
T = TypeVar("T")

# Looking at so many edges or watches costs as much as evaluating one part.
PAIRS_PER_PART = 20


def written(
    clause: tree.Pairs,
    scope: Scope,
    evaluate: loops.Evaluate,
    amount: Callable[[tree.Node | None, Scope], Descent[T] | T],
) -> Descent[list[tuple[tuple[NodeRange, ...], tuple[NodeRange, ...], T]]]:
    """The sources, ends and amount of each direction, for each value of the clause's loops."""
    found = []

    def one(inner: Scope) -> Descent[None]:
        sources = inner.runs((yield evaluate(clause.sources, inner)), clause.sources)
        ends = inner.runs((yield evaluate(clause.ends, inner)), clause.ends)
        given = yield amount(clause.amount, inner)
        if sources and ends:
            if len(sources) * len(ends) > 1:
                scope.context.compilation.spend(len(sources) * len(ends), clause.span)
            found.append((sources, ends, given))
            if clause.both_ways:
                found.append((ends, sources, given))

    yield loops.each(clause.loops, scope, evaluate, one)
    return found


class Pairs(Generic[P]):
    """No range is listed: taking pairs out of one leaves up to four smaller ones."""

    def __init__(self, items: Iterable[P], scope: Scope) -> None:
        self._spend = scope.context.compilation.spend
        # By their one source, or under 0 if they have several.
        self._rows: dict[int, list[P]] = {}
        self.add(items)

    def __iter__(self) -> Iterator[P]:
        return iter(dict.fromkeys(item for row in self._rows.values() for item in row))

    def add(self, items: Iterable[P]) -> None:
        for item in items:
            key = item.sources.first if item.sources.count == 1 else 0
            self._rows.setdefault(key, []).append(item)

    def holds_any(self, sources: NodeRange, ends: NodeRange, clause: tree.Node) -> bool:
        rows = self._rows_of(sources, clause)
        return any(_meets(item, sources, ends) for row in rows for item in row)

    def remove(self, sources: NodeRange, ends: NodeRange, clause: tree.Node) -> None:
        left: list[P] = []
        for row in self._rows_of(sources, clause):
            for item in (item for item in row if _meets(item, sources, ends)):
                shared = item.sources.shared_with(sources) or sources
                left += (replace(item, sources=run) for run in gaps(item.sources, [sources]))
                left += (replace(item, sources=shared, ends=run) for run in gaps(item.ends, [ends]))
            row[:] = (item for item in row if not _meets(item, sources, ends))
        self.add(left)

    def _rows_of(self, sources: NodeRange, clause: tree.Node) -> list[list[P]]:
        few = sources.count < len(self._rows)
        keys = (0, *sources) if few else [k for k in self._rows if not k or k in sources]
        rows = [self._rows[key] for key in keys if key in self._rows]
        looked_at = min(sources.count, len(self._rows)) + sum(map(len, rows))
        self._spend(looked_at // PAIRS_PER_PART, clause.span)
        return rows


def _meets(item: Edge | Watch, sources: NodeRange, ends: NodeRange) -> bool:
    return item.sources.meets(sources) and item.ends.meets(ends)
