"""patrolc harden"""

from __future__ import annotations

import click

from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_source
from patrol_dsl.cli.tracing import traced
from patrol_dsl.formats import documents
from patrol_dsl.hardening import search
from patrol_dsl.render import reports
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import jobs_of


@click.command()
@options.problem_input
@click.option("--steps", metavar="B", help="Make attacks longer by B steps in all, or by a time.")
@click.option("--cameras", metavar="K", help="Place K cameras, at most one at a target.")
@click.option("--detect", metavar="P", help="The chance that a camera catches an attack.")
@options.patrols
@options.seed
@options.time_limit
@options.effort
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
    effort: float,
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
    means = search.means_of(
        problem,
        None if steps is None else options.steps(steps, "--steps", problem),
        None if cameras is None else options.whole(cameras, "--cameras", 1),
        None if detect is None else options.rational(detect, "--detect"),
    )
    with destination(output, data=True) as out:
        with traced(time_limit, effort, None, False) as budget, progress_bar() as progress:
            asked = Options(seed=seed, jobs=jobs_of(jobs), progress=progress)
            made = search.harden_within(means, asked, budget)
        report = reports.hardened_lines(problem, made, digits)
        document = documents.hardened(problem, made, digits) if form == "json" else None
        write_source(out, made.source, report, document)
