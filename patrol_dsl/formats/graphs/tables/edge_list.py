"""Reads a table with one edge in each row."""

from __future__ import annotations

import re
from dataclasses import replace

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import Fields
from patrol_dsl.formats.graphs.shared.links import Listed, joined
from patrol_dsl.formats.graphs.shared.positions import end_points, oriented
from patrol_dsl.formats.graphs.sketch import Attributes, Node, Notes, Sketch, Value, node_name
from patrol_dsl.formats.graphs.tables.cells import Row, Table, cell_at, row_span
from patrol_dsl.formats.graphs.tables.layout import Layout, layout_of

_DICTIONARY_PART = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^'"()\[\]{},:]+|.""")
_NUMPY_SCALAR = re.compile(r"(?:np|numpy)\.\w+\((.*)\)")


def read_edge_list(table: Table, choices: Choices, notes: Notes) -> Sketch:
    layout = layout_of(table, choices, notes)
    numbers: dict[str, int] = {}
    nodes: list[Node] = []
    listed = []
    for row in layout.rows:
        cells = [cell_at(row, column) for column in layout.ends]
        for cell in cells:
            if not cell.text:
                raise error(
                    "this row lacks one end of its edge",
                    row_span(row),
                    help="name two nodes in every row, and remove totals and remarks",
                )
            if cell.text not in numbers:
                numbers[cell.text] = len(nodes)
                nodes.append(Node(node_name(cell), cell.span))
        listed.append(Listed(numbers[cells[0].text], numbers[cells[1].text], None, row_span(row)))
    edges = Fields((_attributes(row, layout) for row in layout.rows), "column", table.notation)
    if choices.length is None and not layout.has_header and "3" in edges.columns:
        notes.add("took the lengths from the third column; --length none ignores it")
        choices = replace(choices, length="3")
    ends = [(edge.source, edge.end) for edge in listed]
    points, in_degrees = oriented(*end_points(edges, ends, choices, notes), choices, notes)
    nodes = [node._replace(place=points.get(i)) for i, node in enumerate(nodes)]
    sketch = joined(nodes, listed, edges, in_degrees, choices, notes)
    edges.report_unused(notes)
    return sketch


def _attributes(row: Row, layout: Layout) -> Attributes:
    attributes: Attributes = {}
    for column, cell in enumerate(row):
        if column in layout.ends:
            continue
        if not layout.has_header and cell.text.startswith("{") and cell.text.endswith("}"):
            attributes |= _dictionary(cell)
        else:
            attributes[layout.names[column]] = cell
    return attributes


def _dictionary(cell: Value) -> Attributes:
    """The `{'weight': 4.0}` that NetworkX writes after an edge, which is never run as Python."""
    entries, depth = [[""]], 0
    for part in _DICTIONARY_PART.findall(cell.text[1:-1]):
        depth += (part in "([{") - (part in ")]}")
        if depth == 0 and part == ",":
            entries.append([""])
        elif depth == 0 and part == ":":
            entries[-1].append("")
        else:
            entries[-1][-1] += part
    entries = [entry for entry in entries if "".join(entry).strip()]
    if depth or any(len(entry) != 2 for entry in entries):
        raise error("expected an edge's data, as in {'weight': 4.0}", cell.span)
    return {_bare(key): Value(_bare(text), cell.span) for key, text in entries}


def _bare(text: str) -> str:
    scalar = _NUMPY_SCALAR.fullmatch(text.strip())
    text = scalar[1] if scalar else text.strip()
    return "" if text == "None" else text.strip("'\"")
