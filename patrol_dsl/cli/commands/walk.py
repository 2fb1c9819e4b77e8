"""patrolc walk"""

from __future__ import annotations

from itertools import islice

import click

from patrol_dsl import limits
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts, only
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.diagnostics import error, printable
from patrol_dsl.formats import documents, spreadsheets
from patrol_dsl.model import schedule
from patrol_dsl.render.tables import schedule_lines


@click.command()
@options.strategy_input
@click.option("--steps", default="20", metavar="N", help="How many, from step 0; default 20.")
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="For tests: makes the schedule predictable."
)
@options.formats("csv")
@options.output
def walk(
    file: str, name: Name, settings: Texts, steps: str, seed: int | None, form: str, output: Name
) -> None:
    """Draw a schedule from a strategy, unpredictably.

    \b
    Example:
      patrolc walk examples/doors.patrol golden --steps 48 --format csv
    """
    count = options.whole(steps, "--steps", 1)
    if count > limits.WALK_STEPS:
        raise error(f"--steps {steps} is past the limit of {limits.WALK_STEPS:,}")
    strategy = only(options.load_strategies(file, name, settings), "a schedule")
    problem, patrols = strategy.problem, strategy.patrols
    stops = islice(schedule.walk(strategy, seed=seed), count)
    timed, placed = bool(problem and problem.has_travel_times), bool(problem and problem.places)
    with destination(output, data=form != "table") as out:
        if form == "json":
            write_json(out, documents.schedule(strategy, seed, stops))
        elif form == "csv":
            spreadsheets.write_schedule(out, stops, patrols, timed, placed)
        else:
            out.writelines(printable(line) + "\n" for line in schedule_lines(stops, patrols, timed))
