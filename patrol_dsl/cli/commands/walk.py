"""patrolc walk"""

from __future__ import annotations

from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TextIO

import click

from patrol_dsl import limits
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts, only
from patrol_dsl.cli.output import destination, replacing, require_other_file, write_json
from patrol_dsl.diagnostics import error, printable
from patrol_dsl.formats import documents, spreadsheets, timetable
from patrol_dsl.model import schedule
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.render.tables import schedule_lines, timetable_lines
from patrol_dsl.syntax.decoding import decode, read_bytes


@click.command()
@options.strategy_input
@click.option("--steps", metavar="N", help="How many moves, from move 0; default 20.")
@click.option(
    "--for", "length", metavar="TIME", help="A row per arrival for this long: 8h, or in steps."
)
@click.option("--begin", metavar="DATE", help="The clock at time 0, as in 2027-01-05T22:00.")
@click.option("--patrol", type=click.IntRange(1), metavar="K", help="Only this patrol's moves.")
@click.option(
    "--state", type=options.FILE, help="Go on from this file if it exists, and store the end in it."
)
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="For tests: makes the schedule predictable."
)
@options.formats("csv")
@options.output
def walk(
    file: str,
    name: Name,
    settings: Texts,
    steps: Name,
    length: Name,
    begin: Name,
    patrol: int | None,
    state: Name,
    seed: int | None,
    form: str,
    output: Name,
) -> None:
    """Draw a schedule from a strategy, unpredictably.

    \b
    Example:
      patrolc walk examples/doors.patrol golden --steps 48 --format csv
    """
    if length is not None and (steps, state) != (None, None):
        raise click.UsageError("--for gives the time from 0 on, so leave out --steps and --state")
    if begin is not None and length is None:
        raise click.UsageError("--begin needs the schedule's length, as in --for 8h")
    count = options.whole(steps or "20", "--steps", 1)
    if count > limits.WALK_STEPS:
        raise error(f"--steps {steps} is past the limit of {limits.WALK_STEPS:,}")
    strategy = only(options.load_strategies(file, name, settings), "a schedule")
    stored = None
    if state is not None and Path(state).exists():
        require_other_file(Path(state), "--state")
        stored = decode(read_bytes(Path(state)), state).text
    stops = schedule.walk(strategy, seed=seed, patrol=patrol, resume=stored)
    with destination(output, data=form != "table") as out:
        if length is None:
            _write_moves(out, form, stops, count)
        else:
            _write_arrivals(out, form, stops, length, begin)
    if state is not None:
        with replacing(Path(state)) as kept:
            kept.write(stops.state().encode())


def _write_moves(out: TextIO, form: str, walked: schedule.Walk, count: int) -> None:
    strategy, stops = walked.strategy, islice(walked, count)
    problem, patrols = strategy.problem, 1 if walked.patrol else strategy.patrols
    timed = bool(problem and problem.has_travel_times)
    if form == "json":
        write_json(out, documents.schedule(walked, stops))
    elif form == "csv":
        spreadsheets.write_schedule(out, stops, patrols, timed, problem.places if problem else ())
    else:
        out.writelines(printable(line) + "\n" for line in schedule_lines(stops, patrols, timed))


def _write_arrivals(out: TextIO, form: str, stops: schedule.Walk, length: str, begin: Name) -> None:
    strategy = stops.strategy
    end = _steps_of(length, strategy)
    clock = None if begin is None else _clock(begin, end, strategy)
    rows = timetable.rows(schedule.arrivals(stops, end), clock)
    if form == "json":
        write_json(out, {"strategy": strategy.name, "seed": stops.seed, "arrivals": rows})
    elif form == "csv":
        timetable.write_csv(out, rows)
    else:
        out.writelines(printable(line) + "\n" for line in timetable_lines(rows))


def _steps_of(length: str, strategy: Strategy) -> int:
    problem = strategy.problem
    end = options.steps(length, "--for", problem)
    edges = problem.edges if problem and not problem.can_wait else None
    if end > limits.WALK_STEPS * min((edge.takes for edge in edges or ()), default=1):
        raise error(f"--for {length} can take more than the limit of {limits.WALK_STEPS:,} moves")
    return end


def _clock(begin: str, end: int, strategy: Strategy) -> timetable.Clock:
    try:
        moment = datetime.fromisoformat(begin.replace("Z", "+00:00"))
    except ValueError:
        advice = "write it as in 2027-01-05T22:00, or with a zone as in 2027-01-05T22:00+01:00"
        raise error(f"--begin {begin} is no date and time", help=advice) from None
    clock = timetable.Clock(moment, options.step_of(strategy.problem, "--begin"))
    try:
        clock.at(end)
    except OverflowError:
        raise error("this schedule would end after the year 9999") from None
    return clock
