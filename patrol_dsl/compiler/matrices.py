"""A strategy from a transition matrix, such as another tool's result."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import takewhile
from numbers import Integral, Rational, Real
from typing import Any

from patrol_dsl import limits
from patrol_dsl.compiler.moves import no_edge
from patrol_dsl.diagnostics import counted, did_you_mean, error, require_kind
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import team
from patrol_dsl.notation.problems import declarable

# The float nearest to a fraction with a denominator up to this is taken for that fraction.
_SIMPLE = 1_000

_Row = dict[int, Any]
"""The entries other than 0, by column."""


def from_matrix(
    matrix: Any,
    problem: Problem,
    *,
    nodes: Sequence[str] | None = None,
    start: str | int | None = None,
    tolerance: float = 1e-6,
    name: str = "matrix",
) -> Strategy:
    """The walk in which row i gives the chances of the next row. Each patrol takes it by itself.

    Rows stand for the problem's nodes in order, or for `nodes`; a node with several rows has
    memory. `start` is a node or a row's index. A row whose sum is within `tolerance` of 1 is made
    exact: its largest entry takes the difference.
    """
    require_kind(problem, Problem, "`from_matrix`")
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < 1:
        raise error(f"`tolerance` is a number from 0 to below 1, not {tolerance!r}")
    if (
        nodes is None
        and hasattr(matrix, "columns")
        and isinstance(next(iter(matrix.index), 0), str)
    ):
        nodes = list(matrix.index)
        if list(matrix.columns) != nodes:
            raise error("the table's rows and columns must name the same nodes, in the same order")
    rows = _rows(matrix)
    states = _states(len(rows), nodes, problem)
    row_of = {state: i for i, state in enumerate(states)}

    @cache
    def rule(state: State) -> list[tuple[State, Fraction]]:
        row = row_of[state]
        whose = f"row {row} ({state_name(state, problem)})"
        chances = _distribution(rows, row, whose, Fraction(str(tolerance)))
        for column, p in chances.items():
            if not problem.travel_time(state.node, states[column].node):
                entry = f"the entry {float(p):.6g} at [{row}, {column}]"
                raise no_edge(problem, state.node, states[column].node, entry, None)
        return [(states[column], p) for column, p in chances.items()]

    @cache
    def begun(own: int | None) -> Automaton:
        return reachable_automaton(states[_first_row(start, own, states, rows, problem)], rule)

    if problem.patrols > limits.EXPANSION:
        raise error(f"a team has at most {limits.EXPANSION:,} members")
    body = team([begun(problem.start_of(patrol)) for patrol in range(problem.patrols)])
    return Strategy(declarable(name), problem, body)


def _rows(matrix: Any) -> list[_Row]:
    import numpy

    is_sparse = hasattr(matrix, "tocoo")
    try:
        table: Any = matrix.tocoo(copy=True) if is_sparse else numpy.asarray(matrix)
    except ValueError:
        raise error("a transition matrix is square, but these rows differ in length") from None
    if len(table.shape) != 2 or table.shape[0] != table.shape[1]:
        raise error(f"a transition matrix is square, but this has the shape {table.shape}")
    if table.dtype.kind not in "biufO":
        raise error(f"a transition matrix holds real numbers, but this holds {table.dtype}")
    if is_sparse:
        table.sum_duplicates()
        where: Any = table.row, table.col
        entries = table.data
    else:
        where = numpy.nonzero(table != 0)
        entries = table[where]
    if len(entries) > limits.EXPANSION:
        raise error(f"a transition matrix has at most {limits.EXPANSION:,} entries other than 0")
    rows: list[_Row] = [{} for _ in range(table.shape[0])]
    entries = entries.tolist() if table.dtype.kind in "biu" else entries
    for row, column, x in zip(where[0].tolist(), where[1].tolist(), entries, strict=True):
        if not (isinstance(x, Rational) or (isinstance(x, Real | Decimal) and math.isfinite(x))):
            raise error(f"the entry at [{row}, {column}] is {x}, which is no probability")
        if x:
            rows[row][column] = x
    return rows


def _states(count: int, names: Sequence[str] | None, problem: Problem) -> list[State]:
    wanted = problem.nodes.count if names is None else len(names)
    if count != wanted:
        whose = f"`{problem.name}`" if names is None else "`nodes`"
        raise error(
            f"the matrix has {counted(count, 'row')}, but {whose} has {counted(wanted, 'node')}",
            help="`nodes=[...]` names the node of each row; with memory a node has several",
        )
    numbers = list(problem.nodes) if names is None else [_node(name, problem) for name in names]
    rows, seen, states = Counter(numbers), Counter[int](), []
    for node in numbers:
        seen[node] += 1
        states.append(State(node, seen[node] if rows[node] > 1 else None))
    return states


def _node(name: object, problem: Problem) -> int:
    if (node := problem.node_named(str(name))) is None:
        advice = did_you_mean(str(name), problem.names)
        raise error(f"`{problem.name}` has no node {name}", help=advice)
    return node


def _first_row(
    start: str | int | None,
    own: int | None,
    states: Sequence[State],
    rows: Sequence[_Row],
    problem: Problem,
) -> int:
    """`own` is the start that the problem gives this patrol."""
    if isinstance(start, Integral):
        if not 0 <= int(start) < len(rows):
            raise error(f"there is no row {start} to start in", help="rows count from 0")
        fitting, node = [int(start)], states[int(start)].node
    else:
        node = own or 0 if start is None else _node(start, problem)
        fitting = [i for i, state in enumerate(states) if node in (0, state.node)]
    if own and node != own:
        here, there = map(problem.node_name, (own, node))
        raise error(f"the problem starts at {here}, but `start` is {there}")
    if not fitting:
        raise error("no row is the start's" + (f", {problem.node_name(node)}" if node else ""))
    return next((i for i in fitting if rows[i]), fitting[0])


def _distribution(
    rows: Sequence[_Row], index: int, whose: str, tolerance: Fraction
) -> dict[int, Fraction]:
    row = rows[index]
    decimals = {c: Fraction(x) if isinstance(x, int) else Fraction(str(x)) for c, x in row.items()}
    for column, x in decimals.items():
        if x < -tolerance:
            raise error(f"the entry at [{index}, {column}] is {row[column]}, which is negative")
    chances = {column: x for column, x in decimals.items() if x > 0}
    if (total := sum(chances.values(), Fraction(0))) == 1:
        return chances
    nearest = ((column, x.limit_denominator(_SIMPLE)) for column, x in chances.items())
    simple = dict(takewhile(lambda pair: _rounds_to(pair[1], row[pair[0]]), nearest))
    if len(simple) == len(chances) and sum(simple.values()) == 1:
        return simple
    if abs(total - 1) > tolerance or max(chances.values()) <= total - 1:
        down = sum(float(other.get(index, 0)) for other in rows)
        advice = "divide each row by its sum, or allow more with `tolerance=`"
        if abs(down - 1) <= tolerance:
            advice = "its column sums to 1; if columns hold the chances, pass `matrix.T`"
        raise error(f"{whose} sums to {float(total):.12g}, not 1", help=advice)
    chances[max(chances, key=chances.__getitem__)] += 1 - total
    return chances


def _rounds_to(x: Fraction, entry: Any) -> bool:
    return bool(x == entry if isinstance(entry, Rational | Decimal) else type(entry)(x) == entry)
