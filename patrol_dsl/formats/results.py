"""Results as one table: CSV for a spreadsheet, or a LaTeX `tabular` to paste into a paper."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TextIO, TypeAlias

from patrol_dsl.formats.spreadsheets import cell
from patrol_dsl.integers import written
from patrol_dsl.reals.number import Number

if TYPE_CHECKING:
    from patrol_dsl.analysis.values.value import Value
    from patrol_dsl.checking import Check
    from patrol_dsl.model.strategy import Strategy

# A float's last digits are rounding.
_FLOAT_DIGITS = 12


class Between(NamedTuple):
    """A number that lies between two, and is exact if they are one object."""

    low: Number
    high: Number


Cell: TypeAlias = str | int | float | Number | Between | None


class Column(NamedTuple):
    """CSV has it under its `name`, and LaTeX under its `heading`. One without is left out there.

    CSV gives the low end of a `Between`.
    """

    name: str
    heading: str | None = None


class Results(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]


def float_text(x: float, digits: int) -> str:
    return str(x) if math.isinf(x) else f"{x:.{min(digits, _FLOAT_DIGITS)}g}"


def write_csv(out: TextIO, results: Results, digits: int) -> None:
    def text(x: Cell) -> str:
        x = x.low if isinstance(x, Between) else x
        if isinstance(x, Number):
            return x.decimal(digits) or cell(x.exact)
        if isinstance(x, float):
            return float_text(x, digits)
        if isinstance(x, bool):
            return str(x).lower()
        return written(x) if isinstance(x, int) else cell(x)

    writer = csv.writer(out, lineterminator="\r\n")
    writer.writerow(cell(column.name) for column in results.columns)
    writer.writerows(map(text, row) for row in results.rows)


_VALUE_COLUMNS = (
    Column("strategy", "Strategy"),
    Column("problem", "Problem"),
    Column("value", "Value"),
    Column("exact"),
    Column("at_most"),
    Column("guarantee"),
    Column("weakest", "Weakest target"),
    Column("when"),
)


def _value_cells(strategy: Strategy, found: Value) -> list[Cell]:
    return [
        strategy.name,
        strategy.problem.name if strategy.problem else None,
        Between(found.value, found.at_most),
        found.value.exact if found.is_exact else None,
        found.at_most,
        found.guarantee,
        found.target,
        found.when,
    ]


def of_values(found: Sequence[tuple[Strategy, Value]]) -> Results:
    return Results(_VALUE_COLUMNS, [_value_cells(*pair) for pair in found])


def of_checks(found: Sequence[tuple[Strategy, Check]]) -> Results:
    columns = (
        Column("synthesized", "Synthesized"),
        Column("bound", "Bound"),
        Column("verdict", "Verdict"),
        Column("within_tolerance"),
    )
    rows = [
        [*_value_cells(strategy, c), c.synthesized, c.bound, c.verdict, c.within_tolerance]
        for strategy, c in found
    ]
    return Results((*_VALUE_COLUMNS, *columns), rows)
