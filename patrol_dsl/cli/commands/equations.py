"""patrolc equations"""

from __future__ import annotations

import click

from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.diagnostics import warning
from patrol_dsl.formats import documents, typeset
from patrol_dsl.render.derivation import print_equations
from patrol_dsl.render.terminal import console_on
from patrol_dsl.symbolic.equations import Equations


@click.command()
@options.problem_input
@options.formats("latex")
@options.digits
@options.output
def equations(
    file: Name, name: Name, counts: Name, settings: Texts, form: str, digits: int, output: Name
) -> None:
    """Show what Defend emits: its calls, strategy and equations, solved.

    \b
    Example:
      patrolc equations --signature 5:8 --digits 40
    """
    problem = options.load_problem(file, name, counts, settings)
    system = Equations(problem)
    if not problem.is_fully_connected:
        options.say(
            warning(
                f"Defend ignores the edges of `{problem.name}`",
                problem.span,
                help="`patrolc synth` respects them",
            )
        )
    with destination(output, data=form != "table") as out:
        if form == "json":
            write_json(out, documents.equations(system, digits))
        elif form == "latex":
            out.write(typeset.equations(system, digits))
        else:
            print_equations(console_on(out), system, digits)
