"""patrolc connected"""

from __future__ import annotations

import sys

import click

from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.diagnostics import warning
from patrol_dsl.formats import documents
from patrol_dsl.notation.problems import problem_text
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import console_on


@click.command()
@options.problem_input
@click.option(
    "--minimal",
    is_flag=True,
    help="Write the problem with edges that suffice, of which none can be left out.",
)
@options.time_limit
@options.formats()
@options.output
def connected(
    file: Name,
    name: Name,
    counts: Name,
    settings: Texts,
    minimal: bool,
    time_limit: float | None,
    form: str,
    output: Name,
) -> int:
    """Decide whether the edges allow the fully connected optimum.

    \b
    Example:
      patrolc connected --signature 2:4,3:6 --minimal
    """
    from patrol_dsl.analysis.connectivity.decide import decide_connectivity
    from patrol_dsl.analysis.connectivity.pattern import minimal_problem

    problem = options.load_problem(file, name, counts, settings)
    found = decide_connectivity(problem, Budget.of(options.time_left(time_limit)))
    status = {True: 0, False: options.NO, None: options.UNDECIDED}[found.connected]
    if not minimal:
        with destination(output) as out:
            if form == "json":
                write_json(out, documents.connectivity(problem, found))
            else:
                reports.connectivity(console_on(out), problem, found)
        return status
    source = problem_text(minimal_problem(problem, found.offsets))
    if status:
        options.say(
            warning(f"these edges are not all among those of `{problem.name}`", help=found.reason)
        )
    if form == "table" or output not in (None, "-"):
        with destination(output, data=True) as out:
            out.write(source)
    if form == "json":
        write_json(sys.stdout, {**documents.connectivity(problem, found), "source": source})
    return 0
