"""Reads a NetworkX graph in memory, through the methods that all four of its classes have."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction
from typing import Any

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, did_you_mean, error, listed
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.positions import read_point
from patrol_dsl.formats.graphs.shared.quantities import read_number
from patrol_dsl.formats.graphs.sketch import (
    NESTING,
    Attributes,
    Notes,
    Point,
    Sketch,
    Value,
    Way,
    quoted,
    too_many_moves,
)
from patrol_dsl.integers import written

_TARGET_KEYS = ("attack", "weight", "detect")


def read_networkx(
    graph: Any, positions: Mapping[Any, Any] | None, choices: Choices, notes: Notes
) -> Sketch:
    if not all(hasattr(graph, part) for part in ("is_directed", "number_of_edges", "graph")):
        raise error(
            f"expected a NetworkX graph, and this is a {type(graph).__name__}",
            help="networkx.Graph(...) makes one of edges, a dictionary or a matrix",
        )
    if graph.number_of_edges() > limits.GRAPH_MOVES:
        raise too_many_moves("the graph")
    ids, nodes = {}, []
    for node, data in graph.nodes(data=True):
        ids[node] = Value(_text(node), None)
        attributes = _attributes(data, f"node {quoted(ids[node].text)}")
        if positions is not None:
            attributes["pos"] = _value(positions.get(node), f"node {quoted(ids[node].text)}")
        nodes.append(NodeRecord(ids[node], attributes, _own_place(node)))
    way = Way.FORWARD if graph.is_directed() else Way.BOTH
    edges = [
        EdgeRecord(ids[a], ids[b], way, _attributes(data, f"edge `{ids[a].text} -> {ids[b].text}`"))
        for a, b, data in graph.edges(data=True)
    ]
    return sketch_of(Records(nodes, edges, _attributes(graph.graph, "the graph")), choices, notes)


def target_rows(targets: Mapping[Any, Any]) -> list[Attributes]:
    """A table of targets, from each node's attack or its dictionary of columns."""
    rows = []
    for node, given in targets.items():
        columns = given if isinstance(given, Mapping) else {"attack": given}
        if unknown := [str(key) for key in columns if key not in _TARGET_KEYS]:
            raise error(
                f"the target {quoted(_text(node))} has the unknown key {quoted(unknown[0])}",
                help=did_you_mean(unknown[0], _TARGET_KEYS) or f"it takes {listed(_TARGET_KEYS)}",
            )
        rows.append(_attributes({**columns, "node": node}, f"target {quoted(_text(node))}"))
    return rows


def time_text(time: str | timedelta) -> str:
    return (
        time if isinstance(time, str) else f"{time.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    )


def exact(number: object, what: str) -> Fraction:
    """A float counts as the decimal that it prints as, so 0.3 is three times 0.1."""
    try:
        if isinstance(number, numbers.Rational) and not isinstance(number, bool):
            return Fraction(int(number.numerator), int(number.denominator))
        return read_number(Value(str(number), None), what, signed=True)
    except PatrolError:
        raise error(f"{what} must be a number, and this is {quoted(repr(number))}") from None


def _own_place(node: object) -> Point | None:
    """The nodes of a grid, and of a graph made from lines, are their own coordinates."""
    if isinstance(node, tuple) and len(node) == 2:
        with suppress(PatrolError):
            if all(isinstance(part, numbers.Real) for part in node):
                return read_point(Value(_text(node), None))
    return None


def _attributes(data: Mapping[Any, Any], owner: str) -> Attributes:
    return {str(key): _value(item, owner) for key, item in data.items()}


def _value(item: object, owner: str) -> Value:
    if item is None:
        return Value("", None)
    is_exact = isinstance(item, numbers.Rational) and not isinstance(item, bool)
    return Value(_text(item), None, exact(item, "a number") if is_exact else None, owner)


def _text(item: Any, depth: int = 0) -> str:
    """As Python prints it, but without numpy's wrappers or the bulk of a street's geometry."""
    if isinstance(item, str | bool):
        return str(item)
    if isinstance(item, timedelta):
        return time_text(item)
    if isinstance(item, numbers.Rational):
        return written(exact(item, "a number"))
    if getattr(item, "geom_type", "Point") != "Point":
        return "<...>"
    if isinstance(item, tuple | list) or getattr(item, "ndim", 0) > 0:
        if depth > NESTING:
            return "<...>"
        return f"({', '.join(_text(part, depth + 1) for part in item)})"
    return str(item)
