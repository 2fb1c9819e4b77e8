"""`neighbours`, `distance`, `path` and `route`: what a file can ask about a problem's moves."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from patrol_dsl.compiler.scope import Argument, NoSteps, Scope, UnknownName, Value
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error
from patrol_dsl.model.nodes import NodeRange, NodeSet, gaps, union
from patrol_dsl.model.problem import Edge, Problem
from patrol_dsl.model.theta import concat, uniform
from patrol_dsl.syntax import tree

if TYPE_CHECKING:
    from patrol_dsl.graphs.graph import Moves

# Searches are kept for the next question until they hold this many times in all.
_KEPT_TIMES = 2_000_000
# Reaching so many cells costs as much as evaluating one part.
_CELLS_PER_PART = 8


class _Search:
    """The least times of walks of one move or more from a cell, found as far as they are asked."""

    def __init__(self, moves: Moves, origin: int) -> None:
        from patrol_dsl.graphs.graph import nearest_first

        self.times: dict[int, int] = {}
        self._rest = nearest_first(moves, [(steps, end, origin) for end, steps in moves[origin]])

    def reach(self, cell: int) -> int:
        """Goes on until it has this cell's time or all times. Returns how many it added."""
        times, before = self.times, len(self.times)
        if cell not in times:
            for time, vertex, _ in self._rest:
                times[vertex] = time
                if vertex == cell:
                    break
        return len(times) - before


class Atlas:
    """A problem's moves between *cells*: runs of nodes that no edge tells apart.

    A quickest path needs only the first node of any cell on its way, so ranges may be of any size.
    """

    def __init__(self, problem: Problem, scope: Scope) -> None:
        self.problem, self._spend = problem, scope.context.compilation.spend
        self._neighbours: dict[int, NodeSet] = {}
        self._moves: tuple[Moves, Moves] | None = None
        self._searches: dict[tuple[bool, int], _Search] = {}
        self._asked: Counter[tuple[bool, int]] = Counter()
        self._kept = 0

    def neighbours(self, node: int) -> NodeSet:
        if node not in self._neighbours:
            ends = union(edge.ends for edge in self.problem.edges_from(node))
            here = [NodeRange(node, 1)]
            others = (part for run in ends for part in (gaps(run, here) if node in run else [run]))
            self._neighbours[node] = NodeSet.of(others)
        return self._neighbours[node]

    def distance(self, source: int, end: int, call: tree.Call) -> int:
        if source == end:
            return 0
        a, b = self._cell(source), self._cell(end)
        # One search answers all questions that share a source, or an end.
        outward, inward = (False, a), (True, b)
        self._asked.update((outward, inward))
        key = max(inward, outward, key=lambda k: (k in self._searches, self._asked[k]))
        if self._kept > _KEPT_TIMES:
            self._searches, self._kept = {}, 0
        if key not in self._searches:
            self._searches[key] = _Search(self._both_ways(call)[key[0]], key[1])
        goal, search = a if key is inward else b, self._searches[key]
        self._kept += self._reach(search, goal, source, end, call)
        return search.times[goal]

    def path(self, source: int, end: int, call: tree.Call) -> Iterator[int]:
        """From the source to the node before the end, by the first of equally quick moves."""
        if source == end:
            return
        forward, backward = self._both_ways(call)
        here, goal = self._cell(source), self._cell(end)
        search = _Search(backward, goal)
        self._reach(search, here, source, end, call)
        left = search.times | {goal: 0}
        time = search.times[here]
        yield source
        while True:
            here = next(cell for cell, steps in forward[here] if left.get(cell) == time - steps)
            if here == goal:
                return
            time = left[here]
            self._spend(1, call.span)
            yield self._firsts[here]

    def _reach(self, search: _Search, cell: int, source: int, end: int, call: tree.Call) -> int:
        if added := search.reach(cell):
            self._spend(added // _CELLS_PER_PART, call.span)
        if cell not in search.times:
            here, there = map(self.problem.node_name, (source, end))
            advice = f"no moves of `{self.problem.name}` lead there; is an edge one-way, or closed?"
            raise error(f"there is no path from {here} to {there}", call.span, help=advice)
        return added

    @cached_property
    def _edges(self) -> Sequence[Edge]:
        problem = self.problem
        return [Edge(problem.nodes, problem.nodes)] if problem.edges is None else problem.edges

    @cached_property
    def _firsts(self) -> list[int]:
        runs = {run for edge in self._edges for run in (edge.sources, edge.ends)}
        return sorted({1, *(run.first for run in runs), *(run.stop for run in runs)})

    def _cell(self, node: int) -> int:
        return bisect_right(self._firsts, node) - 1

    def _both_ways(self, call: tree.Call) -> tuple[Moves, Moves]:
        """The moves out of each cell, in order, and those into it."""
        if self._moves is None:
            forward: list[list[tuple[int, int]]] = [[] for _ in self._firsts]
            backward: list[list[tuple[int, int]]] = [[] for _ in self._firsts]
            for edge in self._edges:
                sources, ends = (
                    range(self._cell(run.first), bisect_left(self._firsts, run.stop))
                    for run in (edge.sources, edge.ends)
                )
                self._spend(len(sources) * len(ends) // _CELLS_PER_PART, call.span)
                for source in sources:
                    for end in ends:
                        forward[source].append((end, edge.takes))
                        backward[end].append((source, edge.takes))
            self._moves = [sorted(moves) for moves in forward], backward
        return self._moves


def _atlas(scope: Scope, call: tree.Call) -> Atlas:
    context = scope.context
    problem = context.problem or (context.draft and context.draft())
    if not problem:
        raise _no_moves(scope, call)
    atlases = context.compilation.atlases
    if id(problem) not in atlases:
        atlases[id(problem)] = Atlas(problem, scope)
    return atlases[id(problem)]


def _no_moves(scope: Scope, call: tree.Call) -> PatrolError:
    name = call.function.text
    if scope.context.draft:
        advice = "put this clause in a variation: `problem NAME { ... } with { ... }`"
        return error(
            f"`{name}` needs the moves, which are not settled here", call.span, help=advice
        )
    message = f"`{name}` needs a problem's moves, and there is no problem here"
    return UnknownName(Diagnostic(message, call.span, "", scope.problem_advice()))


def neighbours(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    node = scope.one_node(*arguments[0])
    return _atlas(scope, call).neighbours(node)


def distance(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    source, end = (scope.one_node(*argument) for argument in arguments)
    return Fraction(_atlas(scope, call).distance(source, end, call))


def path(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return _through([scope.one_node(*argument) for argument in arguments], scope, call)


def route(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    runs = [run for argument in arguments for run in scope.runs(*argument)]
    scope.context.compilation.spend(sum(run.count for run in runs), call.span)
    stops = [node for run in runs for node in run]
    if len(set(stops)) < 2:
        advice = "a patrol that stays at one node is written as that node alone"
        raise error("a route needs two different stops or more", call.span, help=advice)
    return _through([*stops, stops[0]], scope, call)


def _through(stops: Sequence[int], scope: Scope, call: tree.Call) -> Value:
    atlas = _atlas(scope, call)
    nodes = [node for leg in pairwise(stops) for node in atlas.path(*leg, call)]
    return concat([uniform(NodeRange(node, 1)) for node in nodes]) if nodes else NoSteps()
