"""The `edge` and `close` clauses of a problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from patrol_dsl.compiler.moves import exits
from patrol_dsl.compiler.pairs import PAIRS_PER_PART, Pairs
from patrol_dsl.compiler.scope import Scope
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error, listed
from patrol_dsl.integers import brief
from patrol_dsl.limits import EXPANSION
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Problem
from patrol_dsl.syntax import tree

_Runs = Sequence[NodeRange]
_MOST_WAITS = EXPANSION // 20


class Moves:
    """A problem's moves while clauses replace and close them."""

    def __init__(self, problem: Problem, scope: Scope) -> None:
        self.names, self.scope, self.can_wait = problem, scope, problem.can_wait
        everything = [Edge(problem.nodes, problem.nodes)]
        self._edges = Pairs(everything if problem.edges is None else problem.edges, scope)

    def edges(self) -> tuple[Edge, ...]:
        """A long edge that is cut up may leave a loop, which `can_wait` overrules."""
        return tuple(
            edge
            for edge in self._edges
            if not (self.can_wait and edge.sources == edge.ends and edge.ends.count == 1)
        )

    def replace(self, edges: Sequence[Edge], clause: tree.Node) -> None:
        for edge in edges:
            self._edges.remove(edge.sources, edge.ends, clause)
        self._edges.add(edges)

    def close(self, pairs: Sequence[tuple[_Runs, _Runs]], clause: tree.Close) -> None:
        """Between ranges, it closes whichever moves there are."""
        blocks = [block for sources, ends in pairs for block in product(sources, ends)]
        if self.can_wait and any(sources.meets(ends) for sources, ends in blocks):
            self._write_out_waits(clause)
        for sources, ends in pairs:
            if not any(self._edges.holds_any(*b, clause) for b in product(sources, ends)):
                raise self._no_move(sources, ends, clause)
        for block in blocks:
            self._edges.remove(*block, clause)

    def _write_out_waits(self, clause: tree.Close) -> None:
        if self.names.nodes.count > _MOST_WAITS:
            raise error(
                f"with `can_wait`, a node's loop can be closed only up to {_MOST_WAITS:,} nodes",
                clause.span,
                help="close moves between ranges that share no node",
            )
        loops = (NodeRange(node, 1) for node in self.names.nodes)
        self.replace([Edge(node, node) for node in loops], clause)
        self.can_wait = False

    def _no_move(self, sources: _Runs, ends: _Runs, clause: tree.Close) -> PatrolError:
        here, there = (listed([*map(self.names.label, runs)], "or") for runs in (sources, ends))
        advice = ""
        if any(self._edges.holds_any(*block, clause) for block in product(ends, sources)):
            advice = f"there is only a move the other way: `close {there} -> {here}`"
        elif sources[0].count == len(sources) == 1:
            now = Problem(self.names.name, self.names.groups, self.edges())
            advice = exits(now, sources[0].first)
        message = f"there is no move from {here} to {there} to close"
        return error(message, clause.span, help=advice)


def require_one_length_per_move(
    problem: Problem, edges: Mapping[Edge, tree.Node], scope: Scope
) -> None:
    """`problem` gives the names, and `can_wait`."""
    if all(edge.takes == 1 for edge in edges):
        return

    def clash(a: Edge, b: Edge, source: int, end: int) -> PatrolError:
        move = f"{problem.node_name(source)} -> {problem.node_name(end)}"
        message = f"the move {move} takes {brief(b.takes)} here, but {brief(a.takes)} elsewhere"
        related = ((edges[a].span, "the other edge"),) if a in edges else ()
        advice = "keep one of them" if a in edges else "`option can_wait` makes every loop one step"
        return PatrolError(Diagnostic(message, edges[b].span, "", advice, related))

    singles: dict[tuple[int, int], Edge] = {}
    for edge in edges:
        if edge.sources.count == edge.ends.count == 1:
            move = edge.sources.first, edge.ends.first
            waiting = problem.can_wait and edge.sources == edge.ends
            first = Edge(edge.sources, edge.ends) if waiting else singles.setdefault(move, edge)
            if first.takes != edge.takes:
                raise clash(first, edge, *move)
            continue
        scope.context.compilation.spend(len(edges) // PAIRS_PER_PART, edges[edge].span)
        for other in edges:
            sources = other.takes != edge.takes and edge.sources.shared_with(other.sources)
            ends = edge.ends.shared_with(other.ends) if sources else None
            # Where they share only a loop, `can_wait` settles its length.
            if sources and ends and not (problem.can_wait and sources == ends and ends.count == 1):
                raise clash(other, edge, sources.first, ends.first)
