"""Reads a square table of travel times, from row to column."""

from __future__ import annotations

from dataclasses import dataclass

from patrol_dsl.diagnostics import counted, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import words_of
from patrol_dsl.formats.graphs.shared.links import as_chosen
from patrol_dsl.formats.graphs.shared.quantities import TableNumbers, looks_numeric
from patrol_dsl.formats.graphs.sketch import (
    Link,
    Measure,
    Node,
    Notes,
    Sketch,
    Way,
    node_name,
    quoted,
    some,
)
from patrol_dsl.formats.graphs.tables.cells import Row, Table, row_span, skip_titles
from patrol_dsl.formats.graphs.tables.headers import end_columns

_NO_MOVE = frozenset(["", "-", "–", "—", "inf", "+inf", "infinity", "∞", "nan", "na", "n/a"])


@dataclass(frozen=True, slots=True)
class Matrix:
    """A table taken apart. The names are empty where the table has none."""

    body: list[Row]
    row_names: Row
    column_names: Row

    @property
    def is_square(self) -> bool:
        sizes = {len(row) for row in self.body} | {len(self.column_names or self.body)}
        return sizes == {len(self.body)}

    @property
    def is_symmetric(self) -> bool:
        texts = [[cell.text for cell in row] for row in self.body]
        return texts == [list(column) for column in zip(*texts, strict=True)]


def is_entry(text: str) -> bool:
    return looks_numeric(text) or text.casefold() in _NO_MOVE


def split_names(table: Table, header: bool | None) -> Matrix:
    """Finds which of the first row and the first column hold names. `header` tells of the row."""
    if header is None:
        return _guess_names(table)
    top, body = (table.rows[0], table.rows[1:]) if header else ([], table.rows)
    if not body:
        raise error("the matrix has no row below its header", row_span(top))
    if len(body[0]) != len(body) + 1:
        return Matrix(body, [], top)
    beside = [row[0] for row in body]
    return Matrix([row[1:] for row in body], beside, top[1:] if len(top) > len(body) else top)


def _guess_names(table: Table) -> Matrix:
    first, *rest = rows = table.rows
    if not rest:
        return Matrix(rows, [], [])
    above = not all(is_entry(cell.text) for cell in first[1:])
    beside = not all(is_entry(row[0].text) for row in rest)
    named = Matrix([row[1:] for row in rest], [row[0] for row in rest], first[1:])
    if len(first) == len(rest) == len(rest[0]) - 1 and (
        above or [cell.text for cell in first] == [cell.text for cell in named.row_names]
    ):
        # R leaves out the corner cell.
        return Matrix(named.body, named.row_names, first)
    if (above and beside) or _named_by_numbers(first, named):
        return named
    if above or (len(rest) == len(first) and _counts_up(first)):
        return Matrix(rest, [], first)
    if beside:
        return Matrix([row[1:] for row in rows], [row[0] for row in rows], [])
    return Matrix(rows, [], [])


def read_matrix(table: Table, choices: Choices, notes: Notes) -> Sketch:
    skip_titles(table.titles, notes)
    matrix = split_names(table, choices.header)
    _check_shape(matrix, table, choices.header)
    size, names = len(matrix.body), matrix.row_names or matrix.column_names
    columns = _column_order(matrix, notes)
    cells = [
        (source, end, cell)
        for source, row in enumerate(matrix.body)
        for end, cell in zip(columns, row, strict=True)
    ]
    numbers = TableNumbers((cell for *_, cell in cells), table.notation)
    sides = {source < end for source, end, cell in cells if cell.text and source != end}
    two_way = len(sides) == 1 and not choices.directed
    links = [
        Link(source, end, length, Way.BOTH if two_way else Way.FORWARD)
        for source, end, cell in cells
        if cell.text.casefold() not in _NO_MOVE and (length := numbers.read(cell, "a length"))
    ]
    order = "from row to column"
    if _columns_lead_to_rows(matrix, table, choices):
        order = "from column to row"
        links = [link._replace(source=link.end, end=link.source) for link in links]
    notes.add(f"read a {size} by {size} matrix of travel times, {order}")
    if matrix.row_names and all(looks_numeric(cell.text) for cell in matrix.row_names):
        notes.add(f"took the numbers {some(c.text for c in matrix.row_names)} as names, not times")
    loops = sum(link.source == link.end for link in links)
    if two_way:
        notes.add("took every move as two-way, since only one triangle is filled in")
    elif absent := size * (size - 1) - (len(links) - loops):
        notes.add(f"took 0, a dash, inf, nan and empty cells as no move ({absent:,} in all)")
    if loops < size:
        notes.add("where the diagonal has no time, staying is a move only with --can-wait")
    links = as_chosen(links, choices)
    # Nothing in a matrix says what its numbers are, so a speed makes them distances.
    times = Measure("unknown" if choices.speed else "times")
    if not names:
        return Sketch(
            [Node("v", row[0].span) for row in matrix.body], links, named=False, measure=times
        )
    return Sketch([Node(node_name(cell), cell.span) for cell in names], links, measure=times)


def _columns_lead_to_rows(matrix: Matrix, table: Table, choices: Choices) -> bool:
    if choices.ends not in (None, "rows,columns", "columns,rows"):
        raise error("for a matrix, --ends must be rows,columns or columns,rows")
    has_corner = matrix.row_names and len(table.rows[0]) > len(matrix.column_names) > 0
    if choices.ends is None and has_corner:
        corner = table.rows[0][0]
        ends = end_columns([*words_of(corner.text), "from"])
        if ends and ends[1] < ends[0] and not matrix.is_symmetric:
            raise error(
                f"the corner {quoted(corner.text)} suggests that moves go from column to row",
                corner.span,
                help="say so with --ends columns,rows, or give --ends rows,columns",
            )
    return choices.ends == "columns,rows"


def _named_by_numbers(first: Row, named: Matrix) -> bool:
    """Whether the first row and column repeat the same numbers, round a corner that is none."""
    names = [cell.text for cell in named.column_names]
    corner = first[0].text
    if (
        looks_numeric(corner)
        or corner.isdigit()
        or (corner and is_entry(corner))
        or not named.is_square
    ):
        return False
    if len(set(names) - {""}) < len(names) or set(names) != {c.text for c in named.row_names}:
        return False
    if corner or any(row[i].text for i, row in enumerate(named.body)):
        return True
    if len(names) > 2 and _counts_up(named.column_names):
        return True
    raise error(
        "the first row and column are ambiguous: they may be the nodes' numbers or travel times",
        row_span(first),
        help="give --header if they are numbers of nodes, and --no-header if they are times",
    )


def _counts_up(row: Row) -> bool:
    texts = [cell.text for cell in row]
    return any(texts == [str(first + i) for i in range(len(row))] for first in (0, 1))


def _check_shape(matrix: Matrix, table: Table, header: bool | None) -> None:
    size = len(matrix.body)
    width = len(matrix.column_names or matrix.body[size // 2])
    for row, whole in zip(matrix.body, table.rows[-size:], strict=True):
        if len(row) != width:
            raise error(
                f"this row of the matrix has {counted(len(row), 'time')}, where {width} are due",
                row_span(whole),
                help="give every row a cell for each node, with 0 where there is no move; "
                "--kind reads the file as edges or as an adjacency list",
            )
    if width != size:
        raise error(
            f"a matrix must be square, and this has {counted(size, 'row')} of "
            f"{counted(width, 'time')}",
            row_span(table.rows[0]),
            help="give each node a row and a column; an edge list needs a header such as "
            "`from,to,time`, or --kind edges; --kind points reads positions",
        )
    blank = next((cell for row in matrix.body for cell in row if not cell.text), None)
    if blank and table.trimmed and header is None and not (matrix.row_names or matrix.column_names):
        raise error(
            "the matrix is ambiguous: its empty columns may be nodes or margins",
            blank.span,
            help="write 0 where there is no move, or name the rows and columns",
        )


def _column_order(matrix: Matrix, notes: Notes) -> list[int]:
    """For each column, the row of the same node."""
    for names, what in ((matrix.row_names, "rows"), (matrix.column_names, "columns")):
        seen = set()
        for cell in names:
            if node_name(cell) in seen:
                raise error(
                    f"two {what} are named {quoted(cell.text)}",
                    cell.span,
                    help="give each node a name of its own",
                )
            seen.add(cell.text)
    if not (matrix.row_names and matrix.column_names):
        return list(range(len(matrix.body)))
    rows = {cell.text: position for position, cell in enumerate(matrix.row_names)}
    folded = {name.casefold(): position for name, position in rows.items()}
    columns = [cell.text.casefold() for cell in matrix.column_names]
    if rows.keys() != {cell.text for cell in matrix.column_names} and (
        sorted(folded) == sorted(columns)
    ):
        notes.add("named the nodes as the rows do; the columns differ only in capitals")
        return [folded[name] for name in columns]
    for cell in matrix.column_names:
        if cell.text not in rows:
            spare = min(rows.keys() - {other.text for other in matrix.column_names})
            raise error(
                f"the column {quoted(cell.text)} has no row, and the row {quoted(spare)} no column",
                cell.span,
                help="spell each node's name the same way in both places; "
                "a table of nodes and their positions is no map, since it has no edges",
            )
    return [rows[cell.text] for cell in matrix.column_names]
