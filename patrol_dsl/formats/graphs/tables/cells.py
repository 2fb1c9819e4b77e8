"""Splits CSV, as people and spreadsheets save it, into cells that know their place."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from patrol_dsl import limits
from patrol_dsl.diagnostics import Source, Span, counted, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.quantities import Notation, looks_numeric
from patrol_dsl.formats.graphs.sketch import Notes, Value, quoted
from patrol_dsl.formats.graphs.tables.separators import BRACKETED, QUOTED, find_separator

CELLS = 2 * limits.GRAPH_MOVES

Row = list[Value]

_DECLARED = re.compile(r'\s*"?sep=([^\w\s"]|\t)"?[,; ]*\n')
_INVISIBLE = " \u200b\u200e\u200f\u2060\ufeff"
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " "))


@dataclass(frozen=True, slots=True)
class Table:
    """No row is empty. `trimmed` says whether empty columns were dropped at either side.

    `titles` are the lone words and comments above the table.
    """

    rows: list[Row]
    notation: Notation
    trimmed: bool
    titles: list[Row]

    @property
    def width(self) -> int:
        return max(map(len, self.rows))


def read_rows(source: Source, choices: Choices) -> tuple[list[Row], str]:
    """The rows that are not empty, and their separator."""
    declared = _DECLARED.match(source.text)
    separator = choices.separator_mark or (declared[1] if declared else find_separator(source))
    rows = _rows(source, declared.end() if declared else 0, separator)
    return [row for row in rows if any(cell.text for cell in row)], separator


def read_table(source: Source, choices: Choices, notes: Notes) -> Table:
    rows, separator = read_rows(source, choices)
    start = next((i for i, row in enumerate(rows) if not _is_title(row)), None)
    if start is None:
        raise error(
            f"{source.name} holds no table of edges or travel times",
            row_span(rows[0]) if rows else None,
            help="separate the columns with commas, semicolons or tabs, as in `from,to,time`, "
            "or name another sign with --separator",
        )
    titles, rows = rows[:start], rows[start:]
    rows = _without_comments(rows, notes)
    first = min(next(i for i, cell in enumerate(row) if cell.text) for row in rows)
    last = max(map(filled_width, rows))
    trimmed = first > 0 or any(len(row) > last for row in rows)
    notation = Notation(separator, choices.decimal)
    return Table([row[first:last] for row in rows], notation, trimmed, titles)


def _without_comments(rows: list[Row], notes: Notes) -> list[Row]:
    if comments := [row for row in rows if is_comment(row)]:
        example = quoted(row_span(comments[0]).text)
        notes.ignore(f"{counted(len(comments), 'line')} marked as a comment, such as {example}")
    return [row for row in rows if not is_comment(row)]


def skip_titles(rows: list[Row], notes: Notes) -> None:
    if rows:
        title = quoted(" ".join(cell.text for cell in rows[0] if cell.text))
        more = f", and {len(rows) - 1} more above the table" if len(rows) > 1 else ""
        notes.ignore(f"the title row {title}{more}")


def filled_width(row: Row) -> int:
    return next((i + 1 for i in reversed(range(len(row))) if row[i].text), 0)


def texts(row: Row) -> list[str]:
    return [cell.text for cell in row[: filled_width(row)]]


def cell_at(row: Row, column: int) -> Value:
    return row[column] if column < len(row) else Value("", row[-1].span)


def row_span(row: Row) -> Span:
    first, last = row[0].span, row[-1].span
    assert first and last
    return Span(first.source, first.start, last.end)


def is_comment(row: Row) -> bool:
    first = next(cell.text for cell in row if cell.text)
    return first in ("#", "%") or first.startswith(("# ", "% "))


def _is_title(row: Row) -> bool:
    filled = [cell.text for cell in row if cell.text]
    return is_comment(row) or (len(filled) == 1 and not looks_numeric(filled[0]))


def _rows(source: Source, position: int, separator: str) -> Iterator[Row]:
    text = source.text.translate(_SPACES)
    mark = re.escape(separator)
    padding = " *" if separator == "\t" else "[ \t]*"
    ending = r"[ \t]*(?:\n|\Z)|[ \t]+" if separator == " " else rf"{padding}(?:{mark}|\n|\Z)"
    quoted_cell = re.compile(rf"{padding}(?P<cell>{QUOTED})(?:{ending})")
    plain_cell = re.compile(rf"{padding}(?P<cell>{BRACKETED}|[^{mark}\n]*)(?:{ending})")
    row: Row = []
    for _ in range(CELLS):
        match = quoted_cell.match(text, position)
        if match:
            content = match["curly"] or (match["straight"] or "").replace('""', '"')
        else:
            match = plain_cell.match(text, position)
            assert match
            content = match["cell"]
        span = Span(source, *match.span("cell"))
        if match.re is plain_cell and content.startswith('"'):
            raise error(
                "this cell's quote is not closed where the cell ends",
                span,
                help='close it just before the separator, and write a quote inside it as ""',
            )
        row.append(Value(unicodedata.normalize("NFC", content.strip().strip(_INVISIBLE)), span))
        position = match.end()
        if match[0].endswith("\n") or position == len(text):
            if position == len(text) and separator != " " and match[0].endswith(separator):
                row.append(Value("", Span(source, position, position)))
            yield row
            row = []
        if position == len(text):
            return
    raise error(
        f"{source.name} has more than the limit of {CELLS:,} cells",
        help="list only the moves that exist, one to a row",
    )
