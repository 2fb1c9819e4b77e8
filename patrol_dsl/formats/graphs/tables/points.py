"""Reads a plain list of points, and tells one from a list of edges."""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.choices import NONE, Choices
from patrol_dsl.formats.graphs.shared.attributes import NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.fields import preferred
from patrol_dsl.formats.graphs.shared.positions import axis_keys
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric, whole_spelling
from patrol_dsl.formats.graphs.sketch import Notes, Sketch, Value
from patrol_dsl.formats.graphs.tables.cells import Row, Table, cell_at, row_span, skip_titles, texts
from patrol_dsl.formats.graphs.tables.headers import NODE_KEYS
from patrol_dsl.formats.graphs.tables.layout import (
    body_below,
    distinct_names,
    require_no_total,
    require_width,
)
from patrol_dsl.formats.graphs.tables.separators import TITLE_ROWS
from patrol_dsl.graphs.components import lasting_parts


def axes_position(table: Table) -> int | None:
    """The row that names the columns of x and y, if there is one. Nodes may be called so too."""
    for position, row in enumerate(table.rows[:TITLE_ROWS]):
        if keys := axis_keys(texts(row)):
            below = {cell.text for other in table.rows[position + 1 :] for cell in other}
            column = texts(row).index(keys[0])
            cells = [cell_at(other, column).text for other in table.rows[position + 1 :]]
            is_numeric = 2 * sum(map(looks_numeric, cells)) >= len(cells)
            is_edge = any(map(looks_numeric, texts(row))) or (
                keys[0] in below and keys[0] not in cells
            )
            return position if is_numeric and not is_edge else None
    return None


def read_points(table: Table, choices: Choices, notes: Notes) -> Sketch:
    position = None if choices.header is False else axes_position(table)
    is_named = not any(map(looks_numeric, texts(table.rows[0])))
    if position is None and (choices.header or (choices.header is None and is_named)):
        position = 0
    skip_titles(table.titles + table.rows[: position or 0], notes)
    header = [] if position is None else texts(table.rows[position])
    rows = table.rows if position is None else body_below(table, position, notes)
    if header and not choices.header:
        require_width(rows, len(header), f"the header has {len(header)}")
    require_no_total(rows, (0, 1), "a point")
    columns = distinct_names(header, table.width)
    key = preferred(NODE_KEYS, columns)
    if not axis_keys(columns) and choices.coordinates in (None, NONE):
        first = int(len(columns) > 2 and _begin_with_names(rows))
        key = columns[0] if first else key
        notes.add(
            f"took columns {first + 1} and {first + 2} as x and y; --coordinates names others"
        )
        columns[first : first + 2] = "xy"
    nodes = []
    for number, row in enumerate(rows, start=1):
        cells = dict(zip(columns, row, strict=False))
        name = cells.pop(key, None) if key and choices.names in (None, "id") else None
        nodes.append(NodeRecord(name or Value(str(number), row_span(row)), cells))
    records = Records(nodes, None, notation=table.notation)
    sketch = sketch_of(records, choices, notes)
    has_own = any(node.attack or node.weight for node in sketch.nodes)
    return replace(sketch, named=bool(key or choices.names or has_own))


def _begin_with_names(rows: list[Row]) -> bool:
    firsts = [row[0].text for row in rows]
    counting = [[str(i + start) for i in range(len(rows))] for start in (0, 1)]
    return not any(map(looks_numeric, firsts)) or (len(rows) > 2 and firsts in counting)


def require_no_points(table: Table, notes: Notes) -> None:
    """For a table with no header that names ends: numbers that join up badly are coordinates."""
    rows = [texts(row) for row in table.rows]
    if len(rows) > 1 and not any(map(looks_numeric, rows[0])):
        rows.pop(0)
    if len(rows) < 2 or any(len(row) < 2 or not all(map(looks_numeric, row[1:])) for row in rows):
        return
    firsts, seconds = ({row[i] for row in rows} for i in (0, 1))
    if not all(map(looks_numeric, firsts)):
        is_doubtful = len(firsts) == len(rows) and not any(map(looks_numeric, firsts))
        is_doubtful &= all(len(row) > 2 for row in rows)
    else:
        values, parts = firsts | seconds, _parts(rows)
        is_odd = parts > 1 or firsts.isdisjoint(seconds) or any(row[0] == row[1] for row in rows)
        is_scattered = len(rows) > 2 and 2 * parts > len(rows)
        is_doubtful = is_scattered or (is_odd and not all(map(str.isdigit, values)))
        are_counts = all(whole_spelling(text).isdigit() for text in values)
        if is_odd or not are_counts:
            tell = notes.add if are_counts else notes.warn
            tell("took the rows as edges; if they are positions, give --kind points")
    if is_doubtful:
        raise error(
            "the table is ambiguous: its rows look like positions, and not like edges",
            row_span(table.rows[-len(rows)]),
            help="say which with --kind points or --kind edges; --kind matrix reads travel times",
        )


def _parts(rows: list[list[str]]) -> int:
    """Into how many parts the rows fall, as two-way edges."""
    numbers = {name: i for i, name in enumerate({name for row in rows for name in row[:2]})}
    neighbours: list[list[int]] = [[] for _ in numbers]
    for a, b, *_ in rows:
        neighbours[numbers[a]].append(numbers[b])
        neighbours[numbers[b]].append(numbers[a])
    return len(lasting_parts(neighbours))
