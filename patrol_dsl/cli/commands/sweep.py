"""patrolc sweep"""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import click

from patrol_dsl.analysis.values.value import Value
from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, replacing, require_other_file, write_json
from patrol_dsl.cli.results import write_results
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.diagnostics import Diagnostic, counted, error, printable
from patrol_dsl.formats import sweeps
from patrol_dsl.model.strategy import Origin
from patrol_dsl.reals.number import Number
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.render.reports import value_text
from patrol_dsl.render.terminal import console_on, print_table
from patrol_dsl.sweeping import Sweep, sweep_within
from patrol_dsl.syntax.decoding import decode

_PICTURES = ".png", ".svg", ".pdf"
_WARNINGS = 10


@click.command()
@options.strategy_input
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="As in d=4..12, q=1/2,3/4,1 or p=0..1:0.1. The last changes fastest.",
)
@click.option("--synth", is_flag=True, help="Add the synthesizer's value and the bound.")
@options.seed
@options.time_limit
@options.jobs
@options.formats("csv", "latex")
@options.digits
@options.output
def sweep(
    file: str,
    name: Name,
    settings: Texts,
    over: Texts,
    synth: bool,
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Print the values for every combination of some settings.

    With -o and a .png, .svg or .pdf file, draw them.

    \b
    Example:
      patrolc sweep examples/doors.patrol golden --over p=0..1:0.1
    """
    axes = _named(over, "--over", "--over d=4..12")
    fixed = _named(settings, "--set", "--set p=1/3")
    if both := [key for key in axes if key in fixed]:
        raise error(f"`{both[0]}` is given twice on the command line")
    origin = Origin(
        decode(*options.read(file)), None if file == "-" else Path(file), fixed, frozenset()
    )
    click.get_current_context().obj.inputs += Modules(origin.source, origin.path).paths

    def swept() -> Sweep:
        budget = Budget.of(options.time_left(time_limit))
        with progress_bar() as progress:
            found = sweep_within(origin, axes, name, synth, seed, budget, jobs, progress)
        options.say(*_failures(found))
        return found

    path = Path(output or "")
    if path.suffix.lower() in _PICTURES and form == "table":
        require_other_file(path)
        # A file needs no backend, and matplotlib refuses to load if this names one that is missing.
        os.environ.pop("MPLBACKEND", None)
        from patrol_dsl.render.curves import picture

        with replacing(path) as image:
            image.write(picture(swept(), path.suffix.lower()[1:]))
        click.echo(printable(f"wrote {path}"))
        return
    with destination(output, data=form in ("csv", "latex")) as out:
        if form == "json":
            write_json(out, sweeps.document(swept(), digits))
        elif form == "table":
            _print(out, swept(), digits)
        else:
            write_results(out, form, sweeps.results(swept()), digits)


def _named(assignments: Texts, flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise error(f"{flag} {assignment} lacks a name or a value", help=f"write {example}")
        if name in found:
            raise error(f"`{name}` is given twice on the command line")
        found[name] = text
    return found


def _failures(found: Sweep) -> list[Diagnostic]:
    """Each error once, with the first row that has it."""
    rows: dict[Diagnostic, list[str]] = {}
    for row in found.results:
        for failure in row.errors:
            rows.setdefault(failure, []).append(
                ", ".join(f"{n} = {x}" for n, x in row.shown.items())
            )
    told = []
    for failure, (first, *others) in list(rows.items())[:_WARNINGS]:
        where = f"{first} and in {counted(len(others), 'more row')}" if others else first
        told.append(
            replace(failure, message=f"with {where}: {failure.message}", severity="warning")
        )
    return told


def _print(out: TextIO, found: Sweep, digits: int) -> None:
    def text(ends: tuple[Number, Number] | None) -> str:
        return value_text(Value(*ends, None, None, False, ()), digits) if ends else "failed"

    rows = (
        [*row.shown.values(), *map(text, found.ends(row)[len(row.set) :])] for row in found.results
    )
    print_table(console_on(out), found.columns, rows)
