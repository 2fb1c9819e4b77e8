"""patrolc compile"""

from __future__ import annotations

from collections.abc import Sequence

import click

from patrol_dsl import limits
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts, only
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.diagnostics import error
from patrol_dsl.integers import brief
from patrol_dsl.model.rows import sheets
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.render.tables import print_tables
from patrol_dsl.render.terminal import console_on


@click.command("compile")
@options.strategy_input
@click.option("--steps", metavar="A..B", help="Only these steps, both ends included.")
@options.formats("csv", "latex", "prism", "prism-properties")
@options.digits
@options.output
def compile_(
    file: str, name: Name, settings: Texts, steps: Name, form: str, digits: int, output: Name
) -> None:
    """Print each strategy's distribution table.

    \b
    Example:
      patrolc compile examples/doors.patrol golden --steps 0..3
    """
    chosen = options.load_strategies(file, name, settings)
    wanted = None if steps is None else _steps(steps)
    has_steps = any(sheet.period for strategy in chosen for sheet in sheets(strategy))
    if wanted and (form.startswith("prism") or not has_steps):
        raise error(
            "--steps picks steps of a θ's table",
            help="an automaton and a PRISM model are written whole",
        )
    if form in ("json", "csv"):
        _require_exportable(chosen, wanted, limits.EXPORTED_ROWS)
    elif form == "latex":
        # It shows only a few steps of a long period, but every patrol.
        _require_exportable(chosen, range(1), limits.WALK_PATROLS)
    with destination(output, data=form != "table") as out:
        if form == "table":
            print_tables(console_on(out), chosen, wanted, digits)
        elif form == "json":
            from patrol_dsl.formats import documents

            write_json(out, documents.tables(chosen, wanted, digits))
        elif form == "csv":
            from patrol_dsl.formats import spreadsheets

            spreadsheets.write_tables(out, chosen, wanted, digits)
        elif form == "latex":
            from patrol_dsl.formats import typeset

            out.write(typeset.tables(chosen, wanted, digits))
        else:
            from patrol_dsl.formats import prism

            exported = prism.export(only(chosen, "a PRISM model"))
            out.write(exported.model if form == "prism" else exported.properties)


def _steps(text: str) -> range:
    first, dots, last = text.partition("..")
    if not first.strip() or (dots and not last.strip()):
        raise error(f"--steps {text} is no range", help="write both ends, as in --steps 0..9")
    steps = range(
        options.whole(first, "--steps", 0), options.whole(last or first, "--steps", 0) + 1
    )
    if not steps:
        raise error(f"--steps {text} ends before it begins")
    return steps


def _require_exportable(chosen: Sequence[Strategy], steps: range | None, most: int) -> None:
    for strategy in chosen:
        count = sum(
            sheet.patrols * (steps.stop - steps.start if steps else sheet.period)
            for sheet in sheets(strategy)
            if sheet.period
        )
        if count > most:
            advice = "pick some with --steps A..B, such as --steps 0..999"
            if strategy.patrols > most:
                advice = "each patrol's step counts; --format table shows the first patrols"
            raise error(
                f"`{strategy.name}` has {brief(count)} steps to write, and the limit is {most:,}",
                strategy.span,
                help=advice,
            )
