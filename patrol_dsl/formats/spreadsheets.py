"""Tables and schedules as CSV, streamed."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from patrol_dsl.integers import written
from patrol_dsl.model.problem import Place
from patrol_dsl.model.rows import sheets, table
from patrol_dsl.model.strategy import Strategy

if TYPE_CHECKING:
    from patrol_dsl.model.schedule import Stop

_COLUMNS = "strategy step from from_memory first count label memory probability exact"


def cell(text: str | None) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not text:
        return ""
    return "'" + text if text[0] in "\t\r\n" or text.lstrip()[:1] in ("=", "+", "-", "@") else text


def write_tables(
    out: TextIO, strategies: Sequence[Strategy], steps: range | None, digits: int
) -> None:
    """The columns `patrol` and `deal` are there only if some strategy needs them."""
    has_team = any(strategy.patrols > 1 for strategy in strategies)
    has_deal = any(sheet.deals for strategy in strategies for sheet in sheets(strategy))
    extras = [name for name, needed in (("patrol", has_team), ("deal", has_deal)) if needed]
    writer = csv.writer(out, lineterminator="\r\n")
    writer.writerow([*_COLUMNS.split(), *extras])
    for strategy in strategies:
        for row in table(strategy, steps):
            step = "" if row.step is None else written(row.step)
            source = strategy.name, step, cell(row.node), cell(row.memory)
            more = [getattr(row, name) for name in extras]
            for move in row.moves:
                p = move.probability
                nodes = (
                    written(move.first),
                    written(move.count),
                    cell(move.label),
                    cell(move.memory),
                )
                writer.writerow((*source, *nodes, p.decimal(digits), cell(p.exact), *more))


def write_schedule(
    out: TextIO, stops: Iterable[Stop], patrols: int, timed: bool, places: Sequence[Place]
) -> None:
    """Patrols share one `time` unless moves differ in length."""
    own_times = timed and patrols > 1
    has_levels = any(place.level for place in places)
    each = [*(["time"] if own_times else []), "node", *(["x", "y"] if places else [])]
    each += ["level"] if has_levels else []
    if patrols > 1:
        each = [f"{name}_{patrol + 1}" for patrol in range(patrols) for name in each]
    writer = csv.writer(out, lineterminator="\r\n")
    writer.writerow(["step", *([] if own_times else ["time"]), *each])
    for stop in stops:
        cells: list[object] = [stop.step] if own_times else [stop.step, written(stop.time)]
        for i, (time, node) in enumerate(zip(stop.times, stop.nodes, strict=True)):
            cells += (written(time), cell(node)) if own_times else (cell(node),)
            cells += (stop.positions[i] or ("", "")) if places else ()
            cells += (cell(stop.levels[i]),) if has_levels else ()
        writer.writerow(cells)
