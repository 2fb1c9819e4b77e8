"""Checks that a strategy moves only along edges."""

from __future__ import annotations

from collections.abc import Iterator

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, Span, error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.table import support
from patrol_dsl.model.theta import Circle, Concat, Repeat, Theta, visited

_Nodes = tuple[NodeRange, ...]


def no_edge(problem: Problem, source: int, end: int, mover: str, span: Span | None) -> PatrolError:
    here, there = problem.node_name(source), problem.node_name(end)
    exits = [problem.label(edge.ends) for edge in problem.edges_from(source)]
    advice = (
        f"from {here} the patrol can go to {listed(exits, 'or')}"
        if exits
        else f"no edge leaves {here}"
    )
    if source == end:
        advice = "`option can_wait` lets the patrol stay where it is"
    return error(f"{mover} needs the edge {here} -> {there}, which is missing", span, help=advice)


def require_edges(theta: Theta, problem: Problem, span: Span | None) -> None:
    if problem.edges is None:
        return
    allowed: set[tuple[_Nodes, _Nodes]] = set()

    def require(sources: _Nodes, ends: _Nodes, step: int) -> None:
        if (sources, ends) not in allowed:
            if move := problem.first_missing_move(sources, ends):
                raise no_edge(
                    problem,
                    *move,
                    f"the move from step {brief(step)} to step {brief(step + 1)}",
                    span,
                )
            allowed.add((sources, ends))

    if problem.start is not None:
        require((NodeRange(problem.start, 1),), support(theta, 1), 0)
    everywhere = tuple(visited(theta))
    if len(everywhere) < 100 and not problem.first_missing_move(everywhere, everywhere):
        return
    for count, step in enumerate(_steps_that_differ(theta)):
        if count == limits.CHECKED_STEPS:
            raise error(
                f"this θ has over {limits.CHECKED_STEPS:,} steps to check against the edges",
                span,
                help="shorten its period, or allow every move among the nodes that it visits",
            )
        require(support(theta, step), support(theta, step + 1), step)


def _steps_that_differ(theta: Theta) -> Iterator[int]:
    """Steps in order, such that every move of `theta` is also made from one of them."""
    stack: list[tuple[Theta | None, int]] = [(theta, 0)]
    while stack:
        part, offset = stack.pop()
        if part is None:
            yield offset
        elif isinstance(part, Concat):
            stack += zip(part.parts[::-1], (offset + s for s in part.starts[::-1]), strict=True)
        elif isinstance(part, Repeat):
            stack += [(None, offset + part.period - 1), (part.body, offset)]
        elif isinstance(part, Circle):
            yield from range(offset, offset + part.lap)
            if part.laps > 1:
                yield offset + part.period - 1
        else:
            yield from range(offset, offset + part.period)
