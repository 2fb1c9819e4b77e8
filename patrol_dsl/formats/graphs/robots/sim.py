"""Reads the .graph files of the ROS packages patrolling_sim and 3dpatrolling."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from patrol_dsl.diagnostics import PatrolError, Source, Span, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.positions import measured, read_coordinate
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric, read_whole
from patrol_dsl.formats.graphs.sketch import METRES, Measure, Notes, Sketch, Value, Way, quoted

_LAYOUT = (
    "a patrolling_sim file has the number of vertices, width, height, resolution and two offsets, "
    "then for each vertex `id x y k` and k times `neighbour direction cost`; 3dpatrolling's has no "
    "offsets, and `id x y z k`"
)
_DIRECTION = re.compile("[NS][EW]?|[EW]")


class _Dialect(NamedTuple):
    offsets: str
    axes: str


# patrolling_sim, 3dpatrolling, and the patrolling_sim from which that began.
_DIALECTS = (_Dialect("xy", "xy"), _Dialect("", "xyz"), _Dialect("", "xy"))


def looks_like_sim(text: str) -> bool:
    """Whether the text begins with nine to eleven numbers and a move in a compass direction."""
    words = text[:2000].split()[:13]
    numbers = len(list(takewhile(looks_numeric, words)))
    return 9 <= numbers < len(words) - 1 and bool(_DIRECTION.fullmatch(words[numbers]))


def read_sim(source: Source, choices: Choices, notes: Notes) -> Sketch:
    records, resolution, heights = _in_any_dialect(source)
    if choices.length is None:
        counting = "" if heights else f"they count pixels of {float(resolution):g} m, and "
        notes.add(f"took the costs as lengths; {counting}the positions are in metres")
    sketch = sketch_of(records, replace(choices, length=choices.length or "cost"), notes)
    if choices.length != STRAIGHT:
        # 3dpatrolling's costs are its path planner's, times a constant.
        is_scaled = resolution > 0 and not heights
        return replace(
            sketch, measure=Measure("distances", resolution) if is_scaled else Measure("costs")
        )
    links = [
        link._replace(
            length=measured(math.hypot(link.length or 0, heights[link.source] - heights[link.end]))
        )
        for link in (sketch.links if heights else ())
    ]
    return replace(sketch, links=links or sketch.links, measure=METRES)


def _in_any_dialect(source: Source) -> tuple[Records, Fraction, list[Fraction]]:
    """If none fits, the error is of the one that got furthest."""
    failures = []
    for dialect in _DIALECTS:
        try:
            return _parsed(source, dialect)
        except PatrolError as failure:
            failures.append(failure)
    raise max(failures, key=lambda f: span.start if (span := f.diagnostics[0].span) else 0)


def _parsed(source: Source, dialect: _Dialect) -> tuple[Records, Fraction, list[Fraction]]:
    """The graph, the metres of a pixel, and the vertices' heights if they have any."""
    words = _Words(source)
    count = words.whole("the number of vertices")
    _, _, resolution = (
        words.coordinate(f"the map's {x}") for x in ("width", "height", "resolution")
    )
    left, bottom = [words.coordinate(f"the map's {x} offset") for x in dialect.offsets] or (0, 0)
    nodes, edges, heights = [], [], []
    for position in range(count):
        vertex = words.number(f"the id of vertex {position + 1} of {count}")
        of_vertex = f"of vertex {quoted(vertex.text)}"
        # Pixels count from the bottom left, as the map frame of ROS does.
        x, y, *z = (
            words.coordinate(f"the {axis} {of_vertex}") * resolution for axis in dialect.axes
        )
        heights += z
        nodes.append(NodeRecord(vertex, {}, (left + x, bottom + y) if resolution else None))
        for _ in range(words.whole(f"the number of neighbours {of_vertex}")):
            neighbour = words.number(f"a neighbour {of_vertex}")
            direction = words.take("a direction such as N or SW")
            if not _DIRECTION.fullmatch(direction.text.upper()):
                raise error(
                    f"expected a direction such as N or SW, and found {quoted(direction.text)}",
                    direction.span,
                    help=_LAYOUT,
                )
            cost = {"cost": words.number("a cost")}
            edges.append(EdgeRecord(vertex, neighbour, Way.FORWARD, cost))
    if extra := next(words.rest, None):
        raise error(
            f"the file goes on after its {count} vertices",
            Span(source, *extra.span()),
            help=_LAYOUT,
        )
    return Records(nodes, edges, axes="y-up"), resolution, heights


class _Words:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.rest = re.finditer(r"\S+", source.text)

    def take(self, what: str) -> Value:
        match = next(self.rest, None)
        if match is None:
            end = len(self.source.text.rstrip())
            raise error(f"the file ends before {what}", Span(self.source, end, end), help=_LAYOUT)
        return Value(match[0], Span(self.source, *match.span()))

    def number(self, what: str) -> Value:
        word = self.take(what)
        if not looks_numeric(word.text):
            raise error(f"expected {what}, and found {quoted(word.text)}", word.span, help=_LAYOUT)
        return word

    def whole(self, what: str) -> int:
        return read_whole(self.number(what), what)

    def coordinate(self, what: str) -> Fraction:
        word = self.number(what)
        return read_coordinate(word._replace(text=word.text.replace(",", ".")))
