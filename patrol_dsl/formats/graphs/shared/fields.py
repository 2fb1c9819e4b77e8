"""The columns of a table or the attributes of a graph, found by name, and which were used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from patrol_dsl.diagnostics import did_you_mean, error
from patrol_dsl.formats.graphs.choices import NONE
from patrol_dsl.formats.graphs.shared.quantities import (
    Notation,
    TableNumbers,
    looks_numeric,
    read_number,
)
from patrol_dsl.formats.graphs.sketch import Attributes, Notes, Value, each, quoted

Column = dict[int, Value]
"""The values that are not empty, by the position of their node or edge."""

UNITS = (
    *("m", "km", "cm", "mm", "ft", "mi", "meters", "metres", "feet", "miles", "deg", "degrees"),
    *("s", "ms", "sec", "secs", "seconds", "min", "mins", "minutes", "h", "hours"),
)

_UNIT = re.compile(rf"[(\[].*|(?<=.)[_ ](?:in[_ ])?(?:{'|'.join(UNITS)})\s*$")
# What pandas, R and databases write for a missing value.
_MISSING = frozenset(["nan", "na", "n/a", "<na>", "null", "none"])


def plain_key(key: str) -> str:
    """`Travel time (min)` and `travel_time_min` as `traveltime`."""
    return "".join(filter(str.isalnum, _UNIT.sub("", key[:100].casefold())))


def words_of(key: str) -> list[str]:
    """`reverseCost_s` as reverse, cost and s."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", key[:100]).casefold())


def preferred(wanted: Sequence[str], keys: Iterable[str]) -> str | None:
    """The key, as the file spells it, that comes first in `wanted`."""
    known = [key for key in keys if plain_key(key) in wanted]
    return min(known, key=lambda key: wanted.index(plain_key(key)), default=None)


def is_missing(text: str) -> bool:
    return text.strip().casefold() in _MISSING


def key_named(name: str, keys: Sequence[str], noun: str, flag: str) -> str:
    """The key that a flag names."""
    alike = [key for key in keys if key.casefold() == name.strip().casefold()]
    if name in keys or len(alike) == 1:
        return name if name in keys else alike[0]
    known = f"it has {each(noun, keys)}" if keys else "it has none"
    raise error(
        f"{flag} names {quoted(name)}, and the map has no such {noun}",
        help=did_you_mean(name, keys[:2000]) or known,
    )


class Fields:
    """`noun` is what the file calls one. Only a table has a `notation` for its numbers."""

    def __init__(
        self, rows: Iterable[Attributes], noun: str, notation: Notation | None = None
    ) -> None:
        self.noun = noun
        self.notation = notation
        self.columns: dict[str, Column] = {}
        self.used: set[str] = set()
        self.count = 0
        for row in rows:
            for key, value in row.items():
                if value.text.strip():
                    self.columns.setdefault(key, {})[self.count] = value
            self.count += 1

    def described(self, key: str) -> str:
        return f"the {self.noun} {quoted(key)}"

    def named(self, name: str, flag: str) -> str:
        return key_named(name, list(self.columns), self.noun, flag)

    def chosen(self, name: str | None, flag: str, usual: Sequence[str]) -> str | None:
        """The key that the flag names, or without the flag the first of the usual ones."""
        if name is None:
            return preferred(usual, self.columns)
        return None if name == NONE else self.named(name, flag)

    def given(self, key: str) -> Column:
        return {i: value for i, value in self.columns[key].items() if not is_missing(value.text)}

    def take(self, key: str | None) -> Column:
        """The column without its missing values, which now counts as used."""
        if key is None:
            return {}
        self.used.add(key)
        return self.given(key)

    def is_numeric(self, key: str) -> bool:
        values = self.given(key).values()
        return bool(values) and all(
            value.number is not None or looks_numeric(value.text.strip()) for value in values
        )

    def numbers(self, column: Column, what: str, signed: bool = False) -> dict[int, Fraction]:
        if self.notation is None:
            return {i: read_number(value, what, signed=signed) for i, value in column.items()}
        numbers = TableNumbers(column.values(), self.notation)
        return {i: numbers.read(cell, what, signed) for i, cell in column.items()}

    def report_unused(self, notes: Notes) -> None:
        if unused := [key for key in self.columns if key not in self.used]:
            notes.ignore(each(self.noun, unused))
