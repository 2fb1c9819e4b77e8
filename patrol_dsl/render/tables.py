"""Distribution tables and schedules, for people."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING

from rich.console import Console

from patrol_dsl.diagnostics import counted
from patrol_dsl.integers import written
from patrol_dsl.model.automaton import Automaton, state_name
from patrol_dsl.model.rows import DEALT, Row, Sheet, sheets
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Abreast
from patrol_dsl.render.terminal import line, number_text, print_table, title

if TYPE_CHECKING:
    from patrol_dsl.model.schedule import Stop

_STEPS, _ASKED_STEPS, _STATES, _MOVES, _PATROLS = 40, 1000, 200, 24, 12
# A schedule streams, so its columns are as wide as these first rows need.
_MEASURED_STOPS = 1000


def print_tables(
    console: Console, strategies: Sequence[Strategy], steps: range | None, digits: int
) -> None:
    for position, strategy in enumerate(strategies):
        if position:
            line(console)
        first, *others = found = sheets(strategy)
        if not others:
            line(console, f"{title(strategy)}: {_about(first)}", "bold")
            _print_sheet(console, first, steps, digits)
            continue
        about = f"a team of {len(found)} members, each with its own dice"
        line(console, f"{title(strategy)}: {about}", "bold")
        for sheet in found[:_PATROLS]:
            line(console)
            line(console, f"{sheet.whose}: {_about(sheet)}", "bold")
            _print_sheet(console, sheet, steps, digits)
        if len(found) > _PATROLS:
            line(console, f"These are the first {_PATROLS} members; --format csv gives all.", "dim")


def _about(sheet: Sheet) -> str:
    member, patrols = sheet.member, counted(sheet.patrols, "patrol")
    if isinstance(member, Automaton):
        start = state_name(member.states[0], sheet.problem)
        about = f"{counted(len(member.states), 'state')}, starting in {start}"
        return about if sheet.patrols == 1 else f"{patrols} with shared dice, {about}"
    about = f"period {written(member.period)}" + (", dealt" if sheet.deals else "")
    return about if sheet.patrols == 1 else f"{patrols} abreast, {about}"


def _print_sheet(console: Console, sheet: Sheet, steps: range | None, digits: int) -> None:
    parts = sheet.shown_steps(steps, _ASKED_STEPS if steps else _STEPS)
    headers = ["step" if sheet.period else "state", "to", "probability of each"]
    if isinstance(sheet.member, Abreast):
        headers.insert(1, "patrol")
    if sheet.deals:
        headers.append("deal")
    print_table(console, headers, _cells(sheet, parts, digits))
    if sheet.deals:
        line(console, DEALT, "dim")
    if len(parts) > 1:
        line(console, "Get other steps with --steps A..B, or all of them with --format csv.", "dim")
    elif isinstance(sheet.member, Automaton) and len(sheet.member.states) > _STATES:
        line(console, f"These are the first {_STATES} states; --format csv gives all.", "dim")
    if isinstance(sheet.member, Abreast) and sheet.patrols > _PATROLS:
        line(console, f"These are the first {_PATROLS} patrols; --format csv gives all.", "dim")


def _shown_rows(sheet: Sheet, steps: range | None) -> Iterator[Row]:
    if steps is None:
        return islice(sheet.rows(), _STATES)
    return (row for step in steps for row in islice(sheet.rows([step]), _PATROLS))


def _cells(sheet: Sheet, parts: Sequence[range | None], digits: int) -> Iterator[list[str]]:
    for position, part in enumerate(parts):
        if position:
            yield ["⋮"]
        for row in _shown_rows(sheet, part):
            source = [row.name]
            if isinstance(sheet.member, Abreast):
                source = [row.name if row.patrol == sheet.first_patrol else "", written(row.patrol)]
            for move in row.moves[:_MOVES]:
                deal = [str(row.deal)] if row.deal else []
                yield [*source, str(move), number_text(move.probability, digits), *deal]
                source = [""] * len(source)
            if len(row.moves) > _MOVES:
                yield [*source, f"{len(row.moves) - _MOVES} more runs", "see --format csv"]


def timetable_lines(rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
    """The columns fit the first rows, and one that is empty in all of those is left out."""
    rows = iter(rows)
    first = list(islice(rows, _MEASURED_STOPS))
    widths = {
        name: max(len(name), *(len(str(row[name])) for row in first))
        for name in (first[0] if first else ())
        if any(row[name] is not None for row in first)
    }
    for row in chain([{name: name for name in widths}], first, rows):
        cells = (f"{'' if row[name] is None else row[name]!s:{n}}" for name, n in widths.items())
        yield "  ".join(cells).rstrip()


def schedule_lines(stops: Iterable[Stop], patrols: int, timed: bool) -> Iterator[str]:
    stops = iter(stops)
    first = list(islice(stops, _MEASURED_STOPS))
    names = ["node"] if patrols == 1 else [f"patrol {i + 1}" for i in range(patrols)]
    widths = [max(len(name), *(len(s.nodes[i]) for s in first)) for i, name in enumerate(names)]

    def text(step: str, times: Iterable[str], nodes: Sequence[str]) -> str:
        cells = (
            f"{time:>8}  {node:{width}}" if timed else f"  {node:{width}}"
            for time, node, width in zip(times, nodes, widths, strict=True)
        )
        return f"{step:>6}{''.join(cells)}".rstrip()

    yield text("step", ["time"] * patrols, names)
    for stop in chain(first, stops):
        yield text(str(stop.step), map(written, stop.times), stop.nodes)
