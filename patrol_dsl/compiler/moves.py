"""Checks that a strategy moves only along edges."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, Span, error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.table import draw, support
from patrol_dsl.model.theta import (
    Circle,
    Concat,
    Deal,
    Interleave,
    Repeat,
    Theta,
    subterms,
    visited,
)

_Nodes = tuple[NodeRange, ...]
_Fault = tuple[int, tuple[int, int]]
"""A step, and a move from it that is no edge."""

_RANGE_PAIRS = 10_000

_AT_START = "it begins at the problem's `start`"


def exits(problem: Problem, source: int) -> str:
    here = problem.node_name(source)
    ends = [label for edge in problem.edges_from(source) for label in problem.labels(edge.ends)]
    return (
        f"from {here} the patrol can go to {listed(ends, 'or')}"
        if ends
        else f"no edge leaves {here}"
    )


def no_edge(
    problem: Problem, source: int, end: int, mover: str, span: Span | None, cause: str = ""
) -> PatrolError:
    here, there = problem.node_name(source), problem.node_name(end)
    advice = exits(problem, source)
    if source == end:
        advice = "`option can_wait` lets the patrol stay where it is"
    elif cause == _AT_START:
        advice += "; `once(path(a, b), ...)` walks from a to b first"
    return error(f"{mover} needs the edge {here} -> {there}, which is missing", span, cause, advice)


def require_edges(
    theta: Theta, start: int | None, problem: Problem, span: Span | None, whose: str
) -> None:
    if problem.edges is None:
        return
    fault = _from_start(theta, start, problem)
    core = None if _is_sound_walk(theta, problem) else _unproven_part(theta, problem)
    if fault is None and core is not None:
        fault = _first_fault(core, problem, span)
        if fault and core is not theta:
            # Another part may come between the two steps, so it takes the whole to tell.
            fault = _first_fault(theta, problem, span)
    if fault:
        step, move = fault
        mover = f"{whose} move from step {brief(step)} to step {brief(step + 1)}"
        cause = "after its last step it begins again" if step + 1 == theta.period > 1 else ""
        if step == 0 and move[0] == start:
            cause = _AT_START
        raise no_edge(problem, *move, mover, span, cause)


def _is_sound_walk(theta: Theta, problem: Problem) -> bool:
    """Whether it is single nodes in a row, as routes and teams' loops are, and all along edges."""
    ends: dict[int, tuple[int, int]] = {}
    moves: set[tuple[int, int]] = set()
    for part in subterms(theta):
        if isinstance(part, Circle) and part.nodes.count == 1:
            inner = [(part.nodes.first, part.nodes.first)] * min(part.laps, 2)
        elif isinstance(part, Concat):
            inner = [ends[id(child)] for child in part.parts]
        elif isinstance(part, Repeat):
            inner = [ends[id(part.body)]] * min(part.times, 2)
        else:
            return False
        moves.update([(before[1], after[0]) for before, after in pairwise(inner)])
        ends[id(part)] = inner[0][0], inner[-1][1]
    first, last = ends[id(theta)]
    return all(problem.travel_time(*move) for move in (*moves, (last, first)))


def _from_start(theta: Theta, node: int | None, problem: Problem) -> _Fault | None:
    if node is None:
        return None
    start, ends = NodeRange(node, 1), support(theta, 1)
    if (drawn := draw(theta, 1)) and drawn.began == 0:
        ends = tuple(gaps(drawn.group, [start]))
    move = problem.first_missing_move([start], ends)
    return move and (0, move)


def _unproven_part(theta: Theta, problem: Problem) -> Theta | None:
    """A part whose own moves are the only ones that whole ranges of edges do not settle."""

    def joined(a: Theta, b: Theta) -> bool:
        sources, ends = visited(a), visited(b)
        few = len(sources) * len(ends) < _RANGE_PAIRS
        return few and not problem.first_missing_move(sources, ends)

    while not joined(theta, theta):
        if isinstance(theta, Repeat):
            theta = theta.body
        elif isinstance(theta, Interleave) and joined(*theta.parts) and joined(*theta.parts[::-1]):
            # Only a part with more than half of the steps has two in a row.
            if 2 * theta.share == 1:
                break
            theta = theta.parts[2 * theta.share > 1]
        else:
            return theta
    return None


def _first_fault(theta: Theta, problem: Problem, span: Span | None) -> _Fault | None:
    allowed: set[tuple[_Nodes, _Nodes, bool]] = set()
    for count, step in enumerate(_steps_that_differ(theta)):
        if count == limits.CHECKED_STEPS:
            raise error(
                f"this θ has over {limits.CHECKED_STEPS:,} steps to check against the edges",
                span,
                help="shorten its period, or allow every move among the nodes that it visits",
            )
        sources, ends = support(theta, step), support(theta, step + 1)
        here, there = draw(theta, step), draw(theta, step + 1)
        one_group = bool(here and there and here.began == there.began)
        if (sources, ends, one_group) not in allowed:
            if one_group:
                move = _missing_between_different(sources[0], problem)
            else:
                move = problem.first_missing_move(sources, ends)
            if move:
                return step, move
            allowed.add((sources, ends, one_group))
    return None


def _missing_between_different(group: NodeRange, problem: Problem) -> tuple[int, int] | None:
    """A Deal never draws a node twice in a row, so it needs no loops."""
    pending = [group]
    while pending:
        nodes = pending.pop()
        if nodes.count > 1 and problem.missing_move(nodes, nodes):
            low = NodeRange(nodes.first, nodes.count // 2)
            high = NodeRange(low.stop, nodes.count - low.count)
            if move := problem.missing_move(low, high) or problem.missing_move(high, low):
                return move
            pending += (high, low)
    return None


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
        elif isinstance(part, Deal):
            for first in range(offset, offset + part.period, part.draws):
                yield from (first, first + part.draws - 1)
        else:
            yield from range(offset, offset + part.period)
