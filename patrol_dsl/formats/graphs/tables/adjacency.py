"""Reads adjacency lists: in each row a node, and then its neighbours."""

from __future__ import annotations

import re

from patrol_dsl.diagnostics import Source, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.directions import stranded_node, unclear_direction
from patrol_dsl.formats.graphs.shared.foreign import not_read
from patrol_dsl.formats.graphs.shared.links import as_chosen
from patrol_dsl.formats.graphs.sketch import Link, Node, Notes, Sketch, Value, Way, node_name
from patrol_dsl.formats.graphs.tables.cells import Row, read_rows
from patrol_dsl.graphs.components import lasting_parts


def read_adjacency(source: Source, choices: Choices, notes: Notes) -> Sketch:
    # Blanks in place of the comments keep every place in the text.
    text = re.sub(r"(?m)(?:^|(?<=\s))#.*", lambda comment: " " * len(comment[0]), source.text)
    rows, _ = read_rows(Source(source.name, text), choices)
    numbers: dict[str, int] = {}
    nodes: list[Node] = []
    ends = []
    for row in rows[1:] if choices.header else rows:
        cells = _names(row)
        for cell in cells:
            if cell.text.startswith("{"):
                raise not_read(source.name, "multiline")
            if numbers.setdefault(cell.text, len(nodes)) == len(nodes):
                nodes.append(Node(node_name(cell), cell.span))
        ends += [(numbers[cells[0].text], numbers[cell.text]) for cell in cells[1:]]
    way = Way.FORWARD if choices.directed is not None else _way(nodes, ends, notes)
    return Sketch(nodes, as_chosen([Link(a, b, None, way) for a, b in ends], choices))


def _names(row: Row) -> list[Value]:
    """A colon or an arrow may follow the node."""
    if not row[0].text:
        raise error("this row does not begin with a node", row[0].span)
    first = [
        row[0]._replace(text=text)
        for text in re.split(r"\s*(?::|->)(?:\s+|$)", row[0].text, maxsplit=1)
    ]
    return [
        first[0],
        *(cell for cell in (*first[1:], *row[1:]) if cell.text not in ("", ":", "->")),
    ]


def _way(nodes: list[Node], ends: list[tuple[int, int]], notes: Notes) -> Way:
    """NetworkX lists each edge of an undirected graph at its earlier node, which makes no cycle."""
    successors: list[list[int]] = [[] for _ in nodes]
    for source, end in ends:
        if source != end:
            successors[source].append(end)
    if not lasting_parts(successors):
        notes.add("took every edge as two-way; --directed makes them one-way")
        return Way.BOTH
    if stranded := stranded_node(nodes, ends):
        raise unclear_direction(f"the rows lead round in a circle, but {stranded}", None)
    notes.add("took each row as the moves out of its node; --undirected makes them two-way")
    return Way.FORWARD
