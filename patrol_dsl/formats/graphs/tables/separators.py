"""Finds what separates the cells of a table."""

from __future__ import annotations

import re
from collections import Counter

from patrol_dsl.diagnostics import Source, error
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric
from patrol_dsl.formats.graphs.tables.headers import end_columns

QUOTED = r'"(?P<straight>[^"]*(?:""[^"]*)*)"|[“„](?P<curly>[^“”„\n]*)[”“]'
# NetworkX writes a grid's nodes as (0, 1) and an edge's data as {'a': 1, 'b': 2}, without quotes.
BRACKETED = r"\([^()\n]{0,200}\)|(?<![^\s,;|])\{(?:'[^\n]{0,5000})?\}"
TITLE_ROWS = 10

# In the order in which they win a tie.
_MARKS = "\t;|,"
_SAMPLE = 100_000


def find_separator(source: Source) -> str:
    lines = _sample(source.text)
    # The first line may be a title.
    body = lines[1:] or lines
    counts = {mark: sum(mark in line for line in body) for mark in _MARKS}
    for mark in (*_MARKS, " "):
        if _splits_a_header(lines, mark):
            return mark
    most = max(counts.values())
    if not most or (2 * most <= len(body) and _is_even(body, " ")):
        return " "
    tied = [mark for mark in _MARKS if counts[mark] == most]
    if tied == [","] and _is_even(lines, " ") and _only_in_numbers(lines, " ", ","):
        tied.append(" ")
    elif tied[0] == "\t" or (tied[1:] == [","] and _only_in_numbers(body, tied[0], ",")):
        return tied[0]
    # A sign inside a cell, as in a list of tags, seldom comes equally often in every line.
    even = [mark for mark in tied if _is_even(body, mark)] or tied
    even = [mark for mark in even if mark in lines[0]] or even
    if len(even) > 1:
        either = " or ".join("--separator " + ("space" if m == " " else f"'{m}'") for m in even)
        raise error(
            f"the separator is ambiguous: the lines of {source.name} can be split in several ways",
            help=f"say which with {either}",
        )
    return even[0]


def _sample(text: str) -> list[str]:
    lines = re.sub(f"{QUOTED}|{BRACKETED}", _stand_in, text[:_SAMPLE]).split("\n")
    if len(text) > _SAMPLE and len(lines) > 1:
        lines.pop()
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith(("# ", "% "))] or lines
    # A tab at a line's end or beside a separator is padding.
    return [re.sub(r"(?<=[,;|])\t|\t(?=[,;|])", "", line.strip()) for line in lines] or [""]


def _stand_in(match: re.Match[str]) -> str:
    """A quoted word stays, as it may be a header's."""
    word = match["straight"] or ""
    return word if word.isidentifier() else "x"


def _split(line: str, mark: str) -> list[str]:
    return line.split() if mark == " " else [cell.strip() for cell in line.split(mark)]


def _splits_a_header(lines: list[str], mark: str) -> bool:
    for position, line in enumerate(lines[:TITLE_ROWS]):
        cells, rest = _split(line, mark), lines[position + 1 :]
        if rest and end_columns(cells) and not any(m in line for m in _MARKS if mark == " "):
            usual, _ = Counter(len(_split(other, mark)) for other in rest).most_common(1)[0]
            return usual == len(cells)
    return False


def _is_even(lines: list[str], mark: str) -> bool:
    widths = {len(_split(line, mark)) for line in lines}
    return len(widths) == 1 and widths.pop() >= (3 if mark == " " else 2)


def _only_in_numbers(lines: list[str], separator: str, mark: str) -> bool:
    cells = (cell for line in lines for cell in _split(line, separator) if mark in cell)
    return all(looks_numeric(cell) and cell[-1].isdigit() for cell in cells)
