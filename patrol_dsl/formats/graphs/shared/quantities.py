"""Exact numbers from graph files."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from patrol_dsl.diagnostics import error
from patrol_dsl.formats.graphs.sketch import Value, quoted

# Room for every floating-point number that another program can have written.
DIGITS = 400

_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([-+]?[0-9]+))?")
_NUMERIC = re.compile(r"[-+−]?[.,]?[0-9][0-9.,' ’]*(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+−]?(?:nan|inf|infinity|∞)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_EITHER_WAY = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def looks_numeric(text: str) -> bool:
    """Whether the text is meant as a number, in any country, be it a valid one or not."""
    return bool(_NUMERIC.fullmatch(text) or _NOT_FINITE.fullmatch(text))


def read_number(
    value: Value, what: str, spelled: str | None = None, signed: bool = False
) -> Fraction:
    """`spelled` is its text, rewritten with a decimal point. Only if `signed` may it be below 0."""
    number = _parsed(value, what, spelled) if value.number is None else value.number
    if number.numerator < 0 and not signed:
        raise error(f"{what} cannot be negative, and this is {value.shown}", value.span)
    return number


def _parsed(value: Value, what: str, spelled: str | None) -> Fraction:
    text = (value.text if spelled is None else spelled).strip()
    match = _NUMBER.fullmatch(text)
    if not match:
        due = "a finite number" if _NOT_FINITE.fullmatch(text) else "a number"
        raise error(
            f"{what} must be {due}, and this is {value.shown}",
            value.span,
            help="write a plain number such as 3 or 2.5, without a unit",
        )
    if len(text) > DIGITS or abs(int(match[1] or 0)) > DIGITS:
        raise error(
            f"{what} has too many digits: {value.shown}",
            value.span,
            help=f"a number here may have {DIGITS} digits, and an exponent up to {DIGITS}",
        )
    return _exact(text)


def read_whole(value: Value, what: str) -> int:
    number = read_number(value, what)
    if number.denominator != 1:
        raise error(f"{what} must be a whole number, and this is {value.shown}", value.span)
    return number.numerator


def whole_spelling(text: str) -> str:
    """`7` for `7.0` and `7e0`. Other text stays, as does `07`."""
    if not re.fullmatch(r"-?(?:0|[1-9][0-9]{0,30})(?:\.[0-9]{1,30})?(?:[eE]\+?[0-9]{1,2})?", text):
        return text
    return str(number) if (number := Fraction(text)).denominator == 1 else text


@lru_cache(maxsize=4096)
def _exact(text: str) -> Fraction:
    return Fraction(text.replace("−", "-"))


class Notation(NamedTuple):
    """A table's separator, and its decimal mark if the user gave it."""

    separator: str
    decimal: str | None = None


class TableNumbers:
    """Reads numbers with a decimal point or comma. The other cells settle what 1,234 means."""

    def __init__(self, cells: Iterable[Value], notation: Notation) -> None:
        marks = {_decimal_mark(text) for text in {cell.text for cell in cells}} - {""}
        self.stated = notation.decimal
        self.mark = self.stated or (marks.pop() if len(marks) == 1 else "")
        # Spreadsheets that group thousands with points separate their cells with semicolons.
        self.point_is_decimal = notation.separator != ";" and "," not in marks

    def read(self, cell: Value, what: str, signed: bool = False) -> Fraction:
        text = cell.text
        if self.stated and _decimal_mark(text) not in ("", self.stated):
            raise error(
                f"--decimal is `{self.stated}`, and {quoted(text)} has the other mark", cell.span
            )
        grouped = _GROUPED.fullmatch(text)
        if grouped and self._groups_thousands(cell, grouped[1]):
            text = text.replace(grouped[1], "")
        return read_number(cell, what, text.replace(",", "."), signed)

    def _groups_thousands(self, cell: Value, mark: str) -> bool:
        if not _EITHER_WAY.fullmatch(cell.text):
            return True
        if self.mark:
            return mark != self.mark
        if mark == "." and self.point_is_decimal:
            return False
        raise error(
            f"{quoted(cell.text)} is ambiguous: `{mark}` may mark decimals or thousands",
            cell.span,
            help="say which is the decimal mark with --decimal . or --decimal ,",
        )


def _decimal_mark(text: str) -> str:
    """The decimal mark that this number proves, if any."""
    if _EITHER_WAY.fullmatch(text) or not _NUMERIC.fullmatch(text):
        return ""
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] in ".,":
        return "." if grouped[1] == "," else ","
    return next((mark for mark in ".," if mark in text), "")
