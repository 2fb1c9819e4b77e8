"""Finds an edge list's header, if it has one, and the columns of its edges' ends."""

from __future__ import annotations

from dataclasses import dataclass, replace

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import key_named, preferred
from patrol_dsl.formats.graphs.shared.lengths import LENGTH_KEYS, is_something_else
from patrol_dsl.formats.graphs.shared.positions import axis_keys, is_axis
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric
from patrol_dsl.formats.graphs.sketch import Notes, quoted, some
from patrol_dsl.formats.graphs.tables.cells import (
    Row,
    Table,
    cell_at,
    filled_width,
    row_span,
    skip_titles,
    texts,
)
from patrol_dsl.formats.graphs.tables.headers import end_columns
from patrol_dsl.formats.graphs.tables.separators import TITLE_ROWS

_TOTALS = (
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "合计",
    "合計",
    "итого",
)


@dataclass(frozen=True, slots=True)
class Layout:
    """A column without a name in the header goes by its number, from 1."""

    names: list[str]
    ends: tuple[int, int]
    rows: list[Row]
    has_header: bool


def header_position(table: Table) -> int | None:
    """The row whose cells name the columns of an edge list, if there is one."""
    for position, row in enumerate(table.rows[:TITLE_ROWS]):
        ends = end_columns(texts(row))
        if ends and not any(looks_numeric(cell.text) for cell in row):
            others = _without(texts(row), table.rows)
            names = {cell_at(other, column).text for other in others for column in ends}
            # `u,v` and `start,end` may be edges themselves.
            is_edge = any(row[column].text in names for column in ends)
            if not is_edge or preferred(LENGTH_KEYS, texts(row)):
                return position
    return None


def with_commented_header(table: Table) -> Table:
    """numpy writes its header as a comment, and people head a column of row numbers with `#`."""
    if not table.titles or header_position(table) is not None:
        return table
    first, *rest = table.titles[-1]
    if table.notation.separator != " " or first.text not in ("#", "%"):
        rest.insert(0, first._replace(text=first.text.lstrip("#% ")))
    if filled_width(rest) != table.width or not (
        end_columns(texts(rest)) or axis_keys(texts(rest))
    ):
        return table
    return replace(table, rows=[rest, *table.rows], titles=table.titles[:-1])


def layout_of(table: Table, choices: Choices, notes: Notes) -> Layout:
    wanted = choices.ends.split(",") if choices.ends is not None else []
    if choices.ends is not None and len(wanted) != 2:
        raise error("--ends takes the names or numbers of two columns, as in --ends from,to")
    position = None if choices.header is False else _header(table, wanted, choices, notes)
    first = texts(table.rows[0])
    if position == 0 and len(first) < table.width == 3 and not (wanted or end_columns(first)):
        # Too short to name the columns, it is a title or a row of counts.
        table = replace(table, titles=[*table.titles, table.rows[0]], rows=table.rows[1:])
        position = None
    skip_titles(table.titles + table.rows[: position or 0], notes)
    header = [] if position is None else texts(table.rows[position])
    rows = table.rows if position is None else body_below(table, position, notes)
    if position is None and not (wanted or choices.length):
        require_width(rows, 3, "an edge list without a header has at most 3: from, to and length")
    elif header and not choices.header:
        require_width(rows, len(header), f"the header has {len(header)}")
    names = distinct_names(header, table.width)
    ends = end_columns(header) or (0, 1)
    if wanted:
        source, end = (_column(name, names) for name in wanted)
        if source == end:
            raise error("--ends must name two different columns")
        ends = source, end
    elif header and not end_columns(header):
        _require_no_list_of_nodes(table.rows[position or 0])
        if not choices.header:
            _require_usual_order(table.rows[position or 0], rows)
        notes.add(f"took {some(names[:2])} as the ends of the edges; --ends names others")
    require_no_total(rows, ends)
    return Layout(names, ends, rows, bool(header))


def _header(table: Table, wanted: list[str], choices: Choices, notes: Notes) -> int | None:
    for position, row in enumerate(table.rows[:TITLE_ROWS]):
        are_names = wanted and not all(name.strip().isdigit() for name in wanted)
        if are_names and {n.strip().casefold() for n in wanted} <= {c.text.casefold() for c in row}:
            return position
    known = header_position(table)
    if known is not None or choices.header:
        return known or 0
    first, *rest = table.rows
    if _gives_counts(first, rest):
        raise error(
            "the first row is ambiguous: it may count the nodes and edges, or be an edge",
            row_span(first),
            help="skip it with --header, or keep it with --no-header",
        )
    names = {cell.text for row in rest for cell in row[:2]}
    if not rest or any(cell.text in names or looks_numeric(cell.text) for cell in first):
        return None
    third = cell_at(first, 2).text
    if (third and not third[0].isdigit() and third[0] != "{") or all(map(looks_numeric, names)):
        notes.add(f"took the row {some(texts(first))} as a header; --no-header makes it an edge")
        return 0
    if third:
        return None
    raise error(
        "the first row is ambiguous: it may be a header, a title or an edge, since its names "
        "occur in no other row",
        row_span(first),
        help="say which with --header or --no-header",
    )


def _gives_counts(first: Row, rest: list[Row]) -> bool:
    """Whether the row is the `n m` that begins a graph in textbooks and contests."""
    if not rest or len(texts(first)) != 2 or first[1].text != str(len(rest)):
        return False
    names = {cell.text for row in rest for cell in row[:2]}
    return first[0].text == str(len(names)) and (
        filled_width(rest[0]) > 2 or not names.issuperset(texts(first))
    )


def body_below(table: Table, position: int, notes: Notes) -> list[Row]:
    header, body = texts(table.rows[position]), table.rows[position + 1 :]
    if all(map(looks_numeric, header)):
        # Numbers that come again are an edge.
        return body
    rows = _without(header, body)
    if len(rows) < len(body):
        notes.add("skipped the header where it is repeated")
    return rows


def _without(header: list[str], rows: list[Row]) -> list[Row]:
    return [row for row in rows if row[0].text != header[0] or texts(row) != header]


def require_width(rows: list[Row], width: int, reason: str) -> None:
    for row in rows:
        if len(row) > width and filled_width(row) > width:
            raise error(
                f"this row has {filled_width(row)} cells, and {reason}",
                row_span(row),
                help="put quotes around a cell that holds the separator; or say how to read the "
                "columns with --separator, --header, --ends and --length, or --kind adjacency",
            )


def _require_no_list_of_nodes(header: Row) -> None:
    if is_axis(header[1].text if len(header) > 1 else "") and any(
        is_axis(cell.text) for cell in (header[0], cell_at(header, 2))
    ):
        raise error(
            f"this table lists positions, not edges: its second column is {quoted(header[1].text)}",
            row_span(header),
            help="give a table with a row for each edge, or name its two columns with --ends; "
            "--kind points joins all the positions",
        )


def _require_usual_order(header: Row, rows: list[Row]) -> None:
    """Columns with unknown names are from, to and length only if nothing speaks against it."""
    names = texts(header)
    thirds = [cell_at(row, 2).text for row in rows if cell_at(row, 2).text]
    if (
        len(names) > 3
        or preferred(LENGTH_KEYS, names[:2])
        or (len(names) == 3 and is_something_else(names[0]) != is_something_else(names[1]))
        or (thirds and not any(text[0].isdigit() for text in thirds))
    ):
        raise error(
            "it is not clear which columns hold the two ends of an edge",
            row_span(header),
            help="name them with --ends, as in --ends 1,2; or call them `from` and `to`",
        )


def require_no_total(rows: list[Row], ends: tuple[int, int], what: str = "an edge") -> None:
    """Where nodes are numbers, a spreadsheet's row of sums looks like one more edge."""
    for last in rows[-1:]:
        word = next(cell.text for cell in last if cell.text)
        nodes = (cell_at(row, end).text for row in rows[:-1] for end in ends)
        is_whole = all(cell_at(last, end).text for end in ends)
        if word.casefold().rstrip(":") in _TOTALS and is_whole and word not in nodes:
            raise error(f"this row is a total, not {what}", row_span(last), help="remove it")


def distinct_names(header: list[str], width: int) -> list[str]:
    names: dict[str, None] = {}
    for column in range(max(width, 2)):
        name = header[column] if column < len(header) else ""
        name = name or str(column + 1)
        while name in names:
            name = f"{name} ({column + 1})"
        names[name] = None
    return list(names)


def _column(name: str, names: list[str]) -> int:
    numbers = [str(column + 1) for column in range(len(names))]
    if name not in names and name in numbers:
        return numbers.index(name)
    return names.index(key_named(name, names, "column", "--ends"))
