"""Reads the .graph files of the ROS package patrolling_sim."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.positions import read_coordinate
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric, read_whole
from patrol_dsl.formats.graphs.sketch import Notes, Sketch, Value, Way, quoted

_LAYOUT = (
    "a patrolling_sim file has the number of vertices, width, height, resolution and two offsets, "
    "then for each vertex `id x y k` and k times `neighbour direction cost`"
)
_DIRECTION = re.compile("[NS][EW]?|[EW]")


def looks_like_sim(text: str) -> bool:
    """Whether the text begins with ten numbers and a move in a compass direction."""
    words = text[:2000].split()
    return (
        len(words) > 12
        and all(map(looks_numeric, words[:11]))
        and bool(_DIRECTION.fullmatch(words[11]))
    )


def read_sim(source: Source, choices: Choices, notes: Notes) -> Sketch:
    words = _Words(source)
    count = words.whole("the number of vertices")
    _, _, resolution, left, bottom = (
        words.coordinate(f"the map's {what}")
        for what in ("width", "height", "resolution", "x offset", "y offset")
    )
    nodes, edges = [], []
    for position in range(count):
        vertex = words.number(f"the id of vertex {position + 1} of {count}")
        of_vertex = f"of vertex {quoted(vertex.text)}"
        # Pixels count from the bottom left, as the map frame of ROS does.
        x, y = (words.coordinate(f"the {axis} {of_vertex}") * resolution for axis in "xy")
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
    if choices.length is None:
        notes.add(
            f"took the costs as lengths; they count pixels of {float(resolution):g} m, "
            "and the positions are in metres"
        )
    return sketch_of(
        Records(nodes, edges), replace(choices, length=choices.length or "cost"), notes
    )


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
