"""Arrivals in order of time, as rows with the time of day."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from typing import TextIO

from patrol_dsl.formats.spreadsheets import cell
from patrol_dsl.integers import written
from patrol_dsl.model.schedule import Arrival

COLUMNS = ("clock", "time", "patrol", "node", "level", "x", "y")

Row = dict[str, str | float | None]


@dataclass(frozen=True)
class Clock:
    """Time 0 is `begin`, and a step lasts `step` seconds."""

    begin: datetime
    step: Fraction

    def at(self, time: int) -> str:
        moment = self.begin + timedelta(milliseconds=round(1000 * time * self.step))
        is_whole = self.step.denominator == 1 and not self.begin.microsecond
        return moment.isoformat(timespec="seconds" if is_whole else "milliseconds")


def rows(arrivals: Iterable[Arrival], clock: Clock | None) -> Iterator[Row]:
    for time, patrol, node, level, position in arrivals:
        when = clock.at(time) if clock else None, written(time)
        cells = *when, written(patrol), node, level, *(position or (None, None))
        yield dict(zip(COLUMNS, cells, strict=True))


def write_csv(out: TextIO, found: Iterable[Row]) -> None:
    writer = csv.writer(out, lineterminator="\r\n")
    writer.writerow(COLUMNS)
    writer.writerows([cell(x) if isinstance(x, str) else x for x in row.values()] for row in found)
