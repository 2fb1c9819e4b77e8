"""patrolc fmt"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from patrol_dsl.cli import options
from patrol_dsl.cli.output import replacing
from patrol_dsl.diagnostics import Diagnostic, PatrolError, printable, warning
from patrol_dsl.syntax.decoding import decode, encoded_like
from patrol_dsl.syntax.formatter import format_source


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE)
@click.option("--check", is_flag=True, help="Change nothing; exit with 1 if a file would change.")
def fmt(files: Sequence[str], check: bool) -> int:
    """Format files in place, keeping their comments, line ends and form of Unicode.

    \b
    Example:
      patrolc fmt --check examples/doors.patrol
    """
    errors: list[Diagnostic] = []
    status = 0
    for file in files:
        try:
            data, name = options.read(file)
            source = decode(data, name)
            tidy = encoded_like(format_source(source), data)
            if source.guessed and not check:
                options.say(warning(f"{name} was read as Windows-1252, and is written as UTF-8"))
            if check and tidy != data:
                click.echo(printable(f"{name} is not formatted"))
                status = options.NO
            elif file == "-" and not check:
                sys.stdout.buffer.write(tidy)
            elif tidy != data:
                with replacing(Path(file), at_once=True) as target:
                    target.write(tidy)
        except PatrolError as failure:
            errors += failure.diagnostics
    if errors:
        raise PatrolError(*errors)
    return status
