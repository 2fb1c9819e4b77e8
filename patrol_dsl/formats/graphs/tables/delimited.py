"""Tells an edge list from a matrix and from a list of points, and reads it."""

from __future__ import annotations

from patrol_dsl.diagnostics import Source, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.sketch import Notes, Sketch
from patrol_dsl.formats.graphs.tables.cells import Table, read_table, row_span, texts
from patrol_dsl.formats.graphs.tables.edge_list import read_edge_list
from patrol_dsl.formats.graphs.tables.layout import header_position, with_commented_header
from patrol_dsl.formats.graphs.tables.matrix import Matrix, is_entry, read_matrix, split_names
from patrol_dsl.formats.graphs.tables.points import axes_position, read_points, require_no_points

_READERS = {"edges": read_edge_list, "matrix": read_matrix, "points": read_points}
# A position with a quaternion.
_POSE = 7


def read_csv(source: Source, kind: str | None, choices: Choices, notes: Notes) -> Sketch:
    table = read_table(source, choices, notes)
    if choices.header is not False:
        table = with_commented_header(table)
    kind = kind or _kind_of(table, choices, notes)
    choices.require_fit(kind)
    return _READERS[kind](table, choices, notes)


def _kind_of(table: Table, choices: Choices, notes: Notes) -> str:
    could_be_points = header_position(table) is None and choices.ends is None
    if could_be_points and not _has_same_names(matrix := split_names(table, choices.header)):
        if choices.header is not False and axes_position(table) is not None:
            return "points"
        is_open = choices.length is None and choices.directed is None
        if is_open and (not matrix.is_square or _is_like_poses(matrix)):
            require_no_points(table, notes)
    if _is_matrix(table, choices):
        return "matrix"
    _require_no_adjacency_list(table)
    return "edges"


def _has_same_names(matrix: Matrix) -> bool:
    rows, columns = (
        {cell.text.casefold() for cell in names}
        for names in (matrix.row_names, matrix.column_names)
    )
    return bool(rows) and rows == columns


def _is_like_poses(matrix: Matrix) -> bool:
    """Only a short list of points can be square, and its diagonal is like its other numbers."""
    diagonal = [row[i].text for i, row in enumerate(matrix.body)]
    is_measured = len(set(diagonal)) > 1 and not all(map(str.isdigit, diagonal))
    return len(diagonal) <= _POSE and is_measured and not matrix.is_symmetric


def _is_matrix(table: Table, choices: Choices) -> bool:
    if choices.ends is not None:
        return choices.ends in ("rows,columns", "columns,rows")
    matrix = split_names(table, choices.header)
    fits = matrix.is_square and all(is_entry(cell.text) for row in matrix.body for cell in row)
    # These come first, since nodes named `start` and `end` look like an edge list's header.
    if _has_same_names(matrix) and (fits or table.width > 3):
        return True
    if fits and table.width > 3 and _has_plain_diagonal(matrix):
        return True
    if header_position(table) is not None or (choices.length and not fits):
        return False
    if table.width > 3:
        # Nodes' names in the second column are the mark of an edge list.
        return any(len(row) > 1 and is_entry(row[1].text) for row in table.rows[1:])
    if not fits or (matrix.row_names and matrix.column_names):
        return False
    if _has_plain_diagonal(matrix) or not all(
        cell.text.isdigit() for row in matrix.body for cell in row[: 1 if matrix.row_names else 2]
    ):
        return True
    raise error(
        f"the table is ambiguous: it may be a {len(matrix.body)} by {len(matrix.body)} matrix of "
        "travel times or a list of edges",
        row_span(table.rows[0]),
        help="say which with --kind matrix or --kind edges; --kind adjacency reads neighbours",
    )


def _has_plain_diagonal(matrix: Matrix) -> bool:
    """All 0, or all 1 in a symmetric table, which an edge list would have only by a freak."""
    diagonal = {row[i].text for i, row in enumerate(matrix.body)}
    return diagonal == {"0"} or (diagonal == {"1"} and matrix.is_symmetric)


def _require_no_adjacency_list(table: Table) -> None:
    """Rows that are each about another node, and whose third cells name nodes too."""
    firsts = {row[0].text.removesuffix(":") for row in table.rows}
    if len(firsts) < len(table.rows) or header_position(table) is not None:
        return
    rows = [texts(row) for row in table.rows]
    names = firsts | {row[1] for row in rows if len(row) > 1}
    is_ragged = len({len(row) for row in rows}) > 1
    # Lengths would seldom all differ from the numbers of their own two nodes.
    are_distinct = len(rows) > 3 and all(len(set(row)) == len(row) for row in rows)
    is_likely = is_ragged or (are_distinct and table.notation.separator == " ")
    thirds = [row[2] for row in rows if len(row) > 2]
    has_colons = all(row[0].endswith(":") for row in rows)
    if has_colons or (is_likely and thirds and names.issuperset(thirds)):
        raise error(
            "the table is ambiguous: a row may list a node's neighbours, or an edge and its length",
            row_span(max(table.rows, key=len)),
            help="say which with --kind adjacency or --kind edges",
        )
