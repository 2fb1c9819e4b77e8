"""patrolc plot"""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import click

from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.cli import backgrounds, options
from patrol_dsl.cli.options import Name, Texts, only
from patrol_dsl.cli.output import replacing, require_other_file
from patrol_dsl.diagnostics import error, printable, warning

_PLOTTED = 12


@click.command()
@options.strategy_input
@options.vary
@backgrounds.background
@options.time_limit
@click.option(
    "-o", "--output", type=options.FILE, help="A .png, .svg or .pdf; default NAME.png or FILE's."
)
def plot(
    file: str,
    name: Name,
    settings: Texts,
    vary: Texts,
    background: Texts,
    time_limit: float | None,
    output: Name,
) -> None:
    """Draw strategies and their protection, or else the map.

    \b
    Example:
      patrolc plot examples/doors.patrol golden --vary p -o golden.svg
    """
    program = options.load(file, settings, vary)
    maps = [program.problem(name)] if program.problems and not program.strategies else []
    chosen = [] if maps else options.strategies_of(program, name)
    options.say(*(program.warnings if maps else ()))
    path = Path(output or f"{name or ('plot' if file == '-' else Path(file).stem)}.png")
    kind = path.suffix.lower()[1:]
    if kind not in ("pdf", "png", "svg"):
        advice = f"for a page, run `patrolc explain {file} -o {path}`" if kind == "html" else ""
        raise error(f"a picture is a .pdf, .png or .svg file, not {path}", help=advice)
    if len(chosen) > _PLOTTED:
        only(chosen, f"past {_PLOTTED} strategies, a picture")
    plans = backgrounds.plans_of(background, maps or map(problem_of, chosen))
    require_other_file(path)
    # A file needs no backend, and matplotlib refuses to load if this names one that is missing.
    os.environ.pop("MPLBACKEND", None)
    from patrol_dsl.render.figure import picture
    from patrol_dsl.render.style import file_of

    with replacing(path) as out, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure, late = picture([*maps, *chosen], Budget.of(options.time_left(time_limit)), plans)
        out.write(file_of(figure, kind))
    options.say(*late)
    if kind != "svg" and any("Glyph" in str(issued.message) for issued in caught):
        advice = "an .svg keeps them as text"
        options.say(warning("the font lacks some characters of the names", help=advice))
    click.echo(printable(f"wrote {path}"))
