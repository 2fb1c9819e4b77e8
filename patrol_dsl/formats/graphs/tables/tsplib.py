"""Reads TSPLIB files (Reinelt, TSPLIB 95)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from patrol_dsl import limits
from patrol_dsl.diagnostics import Source, Span, counted, error, listed
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.links import as_chosen
from patrol_dsl.formats.graphs.shared.positions import oriented, read_coordinate
from patrol_dsl.formats.graphs.shared.quantities import read_number, read_whole
from patrol_dsl.formats.graphs.sketch import (
    Link,
    Node,
    Notes,
    Sketch,
    Value,
    Way,
    each,
    quoted,
    too_many_moves,
)
from patrol_dsl.formats.graphs.tables.tsplib_metrics import LAYOUTS, METRICS, cells_of, degrees

_KEYWORD = re.compile(r"(?m)^[ \t]*([A-Za-z_]{3,})(?![\w.])[ \t]*:?")
_DESCRIPTIVE = ("NAME", "COMMENT", "TYPE", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EOF")


class _Parts:
    """The words after each keyword. Those that were never taken are left in `unused`."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.unused: dict[str, list[Value]] = {}
        self.spans: dict[str, Span] = {}
        keywords = list(_KEYWORD.finditer(source.text))
        stops = [*(keyword.start() for keyword in keywords), len(source.text)]
        if source.text[: stops[0]].strip():
            raise error("a TSPLIB file begins with a keyword such as NAME", Span(source, 0, 1))
        for keyword, stop in zip(keywords, stops[1:], strict=True):
            key, span = keyword[1].upper(), Span(source, *keyword.span(1))
            if key in self.spans and key != "COMMENT":
                raise error(f"{key} is given twice", span, help="keep one problem to a file")
            words = re.compile(r"\S+").finditer(source.text, keyword.end(), stop)
            self.spans[key] = span
            self.unused[key] = [Value(word[0], Span(source, *word.span())) for word in words]

    def take(self, key: str) -> list[Value]:
        if not self.unused.get(key):
            raise error(f"{self.name} has no {key}", self.spans.get(key))
        return self.unused.pop(key)

    def word(self, key: str, known: tuple[str, ...]) -> str:
        word = self.take(key)[0]
        if word.text.upper() not in known:
            raise error(
                f"the {key} {quoted(word.text)} is not read",
                word.span,
                help=f"those that are: {listed(known, most=len(known))}",
            )
        return word.text.upper()

    def counted(self, key: str, due: int, reason: str) -> list[Value]:
        words = self.take(key)
        if len(words) != due:
            raise error(
                f"{key} has {counted(len(words), 'number')}, and {reason} need {due:,}",
                words[due].span if len(words) > due else self.spans[key],
                help="check DIMENSION, and that the file is complete",
            )
        return words


def read_tsplib(source: Source, choices: Choices, notes: Notes) -> Sketch:
    parts = _Parts(source)
    if "TYPE" in parts.unused:
        parts.word("TYPE", ("TSP", "ATSP", "HCP", "CVRP", "ACVRP"))
    size = read_whole(parts.take("DIMENSION")[0], "DIMENSION")
    is_sparse = "EDGE_DATA_SECTION" in parts.unused
    if (size if is_sparse else size * (size - 1)) > limits.GRAPH_MOVES:
        raise too_many_moves(source.name)
    metric = None
    if not is_sparse or "EDGE_WEIGHT_TYPE" in parts.unused:
        metric = parts.word("EDGE_WEIGHT_TYPE", (*METRICS, "EXPLICIT"))
    points: dict[str, list[Fraction]] = {}
    if metric in METRICS or "NODE_COORD_SECTION" in parts.unused:
        is_3d = len(parts.unused.get("NODE_COORD_SECTION", ())) == 4 * size
        axes = METRICS[metric].axes if metric in METRICS else 2 + is_3d
        points = _points(parts, "NODE_COORD_SECTION", size, axes)
    counting = [str(number) for number in range(1, size + 1)]
    ids = list(points) if points and set(points) != set(counting) else counting
    links = _links(parts, metric, ids, points, choices, notes)
    shown = {node: (point[0], point[1]) for node, point in points.items()}
    if metric == "GEO":
        shown = {node: (degrees(east), degrees(north)) for node, (north, east) in shown.items()}
    if "DISPLAY_DATA_SECTION" in parts.unused:
        shown = {n: (x, y) for n, (x, y) in _points(parts, "DISPLAY_DATA_SECTION", size, 2).items()}
    places = {i: shown[node] for i, node in enumerate(ids) if node in shown}
    places, in_degrees = oriented(places, "y-up", choices, notes)
    if unused := [key for key in parts.unused if key not in _DESCRIPTIVE]:
        notes.ignore(each("keyword", unused))
    nodes = [Node(node, None, place=places.get(i)) for i, node in enumerate(ids)]
    return Sketch(nodes, links, named=ids != counting, in_degrees=in_degrees)


def _points(parts: _Parts, key: str, size: int, axes: int) -> dict[str, list[Fraction]]:
    words = parts.counted(key, size * (axes + 1), f"{counted(size, 'node')} in {axes} dimensions")
    points: dict[str, list[Fraction]] = {}
    for first in range(0, len(words), axes + 1):
        node = str(read_whole(words[first], "a node's number"))
        if node in points:
            raise error(f"node {node} is listed twice", words[first].span)
        points[node] = [read_coordinate(word) for word in words[first + 1 : first + 1 + axes]]
    return points


def _links(
    parts: _Parts,
    metric: str | None,
    ids: list[str],
    points: dict[str, list[Fraction]],
    choices: Choices,
    notes: Notes,
) -> list[Link]:
    allowed = list(_edge_data(parts, ids)) if "EDGE_DATA_SECTION" in parts.unused else None
    if metric == "EXPLICIT":
        links = _explicit(parts, len(ids), notes)
        if allowed is not None:
            pairs = {*allowed, *((b, a) for a, b in allowed)}
            links = [link for link in links if (link.source, link.end) in pairs]
    elif metric is None:
        links = [Link(a, b, None, Way.BOTH) for a, b in allowed or ()]
    else:
        if "EDGE_WEIGHT_FORMAT" in parts.unused:
            parts.word("EDGE_WEIGHT_FORMAT", ("FUNCTION",))
        notes.add(f"took the lengths from the coordinates, rounded as TSPLIB's {metric} has it")
        at, between = [tuple(map(float, points[node])) for node in ids], METRICS[metric].between
        links = [
            Link(a, b, Fraction(between(at[a], at[b])), Way.BOTH)
            for a, b in (combinations(range(len(ids)), 2) if allowed is None else allowed)
        ]
    if choices.directed and allowed is None and any(link.way is Way.BOTH for link in links):
        raise error("--directed does not apply to a TSPLIB file that gives each pair one distance")
    return as_chosen(links, choices)


def _explicit(parts: _Parts, size: int, notes: Notes) -> list[Link]:
    layout = parts.word("EDGE_WEIGHT_FORMAT", LAYOUTS)
    cells = list(cells_of(layout, size))
    words = parts.counted("EDGE_WEIGHT_SECTION", len(cells), f"{size} nodes as {layout}")
    if any(a == b and word.text != "0" for (a, b), word in zip(cells, words, strict=True)):
        notes.add("took the diagonal as no move, as TSPLIB does; staying needs --can-wait")
    way = Way.FORWARD if layout == "FULL_MATRIX" else Way.BOTH
    return [
        Link(a, b, read_number(word, "a length"), way)
        for (a, b), word in zip(cells, words, strict=True)
        if a != b
    ]


def _edge_data(parts: _Parts, ids: list[str]) -> Iterator[tuple[int, int]]:
    """Pairs, or each node's neighbours up to a -1. One more -1 ends the section."""
    in_pairs = parts.word("EDGE_DATA_FORMAT", ("EDGE_LIST", "ADJ_LIST")) == "EDGE_LIST"
    numbers = {node: number for number, node in enumerate(ids)}
    source = None
    for word in parts.take("EDGE_DATA_SECTION"):
        if word.text == "-1" and (source is None or not in_pairs):
            source = None
        elif word.text not in numbers:
            raise error(f"expected a node's number, and found {quoted(word.text)}", word.span)
        elif source is None:
            source = numbers[word.text]
        else:
            yield source, numbers[word.text]
            source = None if in_pairs else source
    if source is not None:
        raise error("EDGE_DATA_SECTION ends too early", parts.spans["EDGE_DATA_SECTION"])
