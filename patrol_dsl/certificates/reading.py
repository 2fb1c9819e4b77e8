"""Reads a certificate. A file of the wrong shape is an error, and a wrong argument is `Refuted`."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from patrol_dsl.diagnostics import PatrolError, error

FORMAT_VERSION = 1
MOST_BYTES = 100_000_000
MOST_DIGITS = 4_000

_FRACTION = re.compile(rf"[0-9]{{1,{MOST_DIGITS}}}(/[1-9][0-9]{{0,{MOST_DIGITS - 1}}})?")


class Refuted(Exception):
    """The certificate does not prove its claim about this problem."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Refuted(failure)


def no_certificate(name: str, cause: str) -> PatrolError:
    advice = "`patrolc bound FILE --certificate PATH` writes one"
    return error(f"{name} is no certificate: {cause}", help=advice)


def read(path: str | os.PathLike[str]) -> Fields:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(1024)
            if not data.decode("utf-8-sig", "replace").lstrip().startswith("{"):
                raise no_certificate(name, "it is no JSON object")
            if (size := os.fstat(file.fileno()).st_size) <= MOST_BYTES:
                data += file.read(MOST_BYTES)
    except OSError as failure:
        raise error(f"cannot read {name}: {(failure.strerror or '').lower()}") from None
    if max(size, len(data)) > MOST_BYTES:
        raise no_certificate(name, f"it has more than {MOST_BYTES:,} bytes")
    try:
        return Fields(json.loads(data), name)
    except json.JSONDecodeError as failure:
        place = f"line {failure.lineno}, column {failure.colno}"
        raise no_certificate(name, f"its JSON is damaged at {place}") from None
    except UnicodeDecodeError:
        raise no_certificate(name, "it is not UTF-8") from None
    except ValueError:
        raise no_certificate(name, "a number in it has thousands of digits") from None
    except RecursionError:
        raise no_certificate(name, "it is nested too deeply") from None


class Fields:
    """A JSON object, whose fields are checked as they are taken. `name` is its file's."""

    def __init__(self, data: object, name: str, path: str = "") -> None:
        self.name, self.path = name, path
        if not isinstance(data, Mapping):
            raise no_certificate(name, f"`{path[:-1]}` is no object")
        self.data: Mapping[str, Any] = data

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def wrong(self, key: str, wanted: str) -> PatrolError:
        return no_certificate(self.name, f"`{self.path}{key}` must be {wanted}")

    def _get(self, key: str, kind: type, wanted: str) -> Any:
        if key not in self.data:
            raise no_certificate(self.name, f"`{self.path}{key}` is missing")
        if type(self.data[key]) is not kind:
            raise self.wrong(key, wanted)
        return self.data[key]

    def text(self, key: str) -> str:
        return str(self._get(key, str, "a string"))

    def flag(self, key: str) -> bool:
        return bool(self._get(key, bool, "true or false"))

    def fraction(self, key: str) -> Fraction:
        if not _FRACTION.fullmatch(text := self.text(key)):
            raise self.wrong(key, 'a fraction such as "13/24"')
        return Fraction(text)

    def integer(self, key: str, least: int = 0) -> int:
        wanted = f"a whole number from {least}"
        if (number := int(self._get(key, int, wanted))) < least:
            raise self.wrong(key, wanted)
        return number

    def integers(self, key: str, count: int | None = None, signed: bool = False) -> list[int]:
        return self._numbers(key, self._get(key, list, "a list"), count, signed)

    def rows(self, key: str, width: int | None = None, signed: bool = False) -> list[list[int]]:
        """A list of lists of whole numbers."""
        return [self._numbers(key, row, width, signed) for row in self._get(key, list, "a list")]

    def objects(self, key: str) -> Iterator[Fields]:
        for index, data in enumerate(self._get(key, list, "a list")):
            yield Fields(data, self.name, f"{self.path}{key}[{index}].")

    def _numbers(self, key: str, row: Any, count: int | None, signed: bool) -> list[int]:
        if type(row) is not list or not set(map(type, row)) <= {int}:
            raise self.wrong(key, "made of lists of whole numbers")
        if not signed and min(row, default=0) < 0:
            raise self.wrong(key, "free of negative numbers")
        if count not in (None, len(row)):
            raise Refuted(f"`{key}` has {len(row)} numbers where this problem needs {count}")
        return row
