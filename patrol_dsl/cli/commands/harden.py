"""patrolc harden"""

from __future__ import annotations

import click

from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_source
from patrol_dsl.formats import documents
from patrol_dsl.hardening import search
from patrol_dsl.render import reports
from patrol_dsl.render.progress import progress_bar


@click.command()
@options.problem_input
@click.option("--steps", metavar="B", help="Make attacks longer by B steps in all, or by a time.")
@click.option("--cameras", metavar="K", help="Place K cameras, at most one at a target.")
@click.option("--detect", metavar="P", help="The chance that a camera catches an attack.")
@options.patrols
@options.seed
@options.time_limit
@options.jobs
@options.formats()
@options.digits
@options.output
def harden(
    file: Name,
    name: Name,
    counts: Name,
    settings: Texts,
    steps: Name,
    cameras: Name,
    detect: Name,
    patrols: Name,
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Spend a budget of longer attacks or of cameras where it helps most.

    \b
    Example:
      patrolc harden examples/museum.patrol --cameras 1 --detect 0.8 -o safer.patrol
    """
    problem = options.load_problem(file, name, counts, settings, patrols)
    with destination(output, data=True) as out:
        with progress_bar() as progress:
            made = search.harden(
                problem,
                steps=None if steps is None else options.steps(steps, "--steps", problem),
                cameras=None if cameras is None else options.whole(cameras, "--cameras", 1),
                detect=None if detect is None else options.rational(detect, "--detect"),
                seed=seed,
                time_limit=options.time_left(time_limit),
                jobs=jobs,
                progress=progress,
            )
        report = reports.hardened_lines(problem, made, digits)
        document = documents.hardened(problem, made, digits) if form == "json" else None
        write_source(out, made.source, report, document)
