"""patrolc plot"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from patrol_dsl.analysis.bounds.best import bound
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts, only
from patrol_dsl.cli.output import replacing, require_other_file
from patrol_dsl.diagnostics import error, listed, printable, warning
from patrol_dsl.model.problem import Problem

if TYPE_CHECKING:
    from patrol_dsl.formats.occupancy import OccupancyMap

_PLOTTED = 12


@click.command()
@options.strategy_input
@options.vary
@click.option(
    "--background", metavar="MAP.yaml", type=options.FILE, help="A ROS occupancy map to draw on."
)
@options.time_limit
@click.option(
    "-o", "--output", type=options.FILE, help="A .png or .svg file; default NAME.png or FILE's."
)
def plot(
    file: str,
    name: Name,
    settings: Texts,
    vary: Texts,
    background: Name,
    time_limit: float | None,
    output: Name,
) -> None:
    """Draw strategies and their protection, or else the map, as PNG or SVG.

    \b
    Example:
      patrolc plot examples/doors.patrol golden --vary p -o golden.svg
    """
    program = options.load(file, settings, vary)
    maps = [program.problem(name)] if program.problems and not program.strategies else []
    chosen = [] if maps else options.strategies_of(program, name)
    options.say(*(program.warnings if maps else ()))
    path = Path(output or f"{name or ('plot' if file == '-' else Path(file).stem)}.png")
    if path.suffix.lower() not in (".png", ".svg"):
        raise error(f"a picture is a .png or .svg file, not {path}")
    if len(chosen) > _PLOTTED:
        only(chosen, f"past {_PLOTTED} strategies, a picture")
    plan = None
    if background is not None:
        plan = _floor_plan(Path(background), maps or list(map(problem_of, chosen)))
    require_other_file(path)
    # A file needs no backend, and matplotlib refuses to load if this names one that is missing.
    os.environ.pop("MPLBACKEND", None)
    from patrol_dsl.render.figure import picture

    budget = Budget.of(options.time_left(time_limit))
    problems = {strategy.problem for strategy in chosen if strategy.problem}
    # The bounds get a third of the time, and the drawing the rest.
    each = time_limit and budget.seconds_left / (3 * len(problems) or 1)
    with replacing(path) as out:
        bounds = {
            problem: bound(
                problem,
                "signature" if problem.is_fully_connected else "auto",
                time_limit=each,
            )
            for problem in problems
        }
        data, lacking = picture([*maps, *chosen], bounds, path.suffix.lower()[1:], budget, plan)
        out.write(data)
    if lacking:
        options.say(
            warning(
                "the font lacks some characters of the names", help="an .svg keeps them as text"
            )
        )
    click.echo(printable(f"wrote {path}"))


def _floor_plan(path: Path, problems: Sequence[Problem]) -> OccupancyMap:
    from patrol_dsl.formats.occupancy import read_map

    plan = read_map(path)
    click.get_current_context().obj.inputs += (path, plan.image)
    for problem in dict.fromkeys(problems):
        if not problem.places:
            advice = "give them as in `place hall at (3, 4.5)`, or import a map that has them"
            raise error(
                f"--background needs the positions of `{problem.name}`'s nodes",
                problem.span,
                help=advice,
            )
        if outside := [p.node for p in problem.places if not plan.holds(float(p.x), float(p.y))]:
            names = listed([problem.node_name(node) for node in outside], most=5)
            advice = "positions must be in metres, in the map's frame"
            options.say(warning(f"{path} does not reach as far as {names}", help=advice))
    return plan
