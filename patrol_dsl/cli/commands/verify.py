"""patrolc verify"""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

import click

from patrol_dsl.certificates import checker
from patrol_dsl.cli import options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.formats import documents
from patrol_dsl.reals.number import Number
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import console_on, line, number_text


@click.command()
@options.problem_input
@click.option(
    "--certificate", type=options.FILE, required=True, help="As bound, synth or check wrote it."
)
@options.patrols
@options.margin
@options.formats()
@options.digits
@options.output
def verify(
    file: Name,
    name: Name,
    counts: Name,
    settings: Texts,
    certificate: str,
    patrols: Name,
    margin: Fraction,
    form: str,
    digits: int,
    output: Name,
) -> int:
    """Check a bound's certificate, with none of the solvers.

    \b
    Example:
      patrolc verify site.patrol --certificate site.json
    """
    problem = options.load_problem(file, name, counts, settings, patrols)
    click.get_current_context().obj.inputs.append(Path(certificate))
    found = checker.verify(problem, certificate, margin=margin)
    bound = None if found.bound is None else Number(found.bound)
    with destination(output) as out:
        if form == "json":
            claimed = None if bound is None else documents.real(bound, digits)
            result = {"verified": found.verified, "bound": claimed, "reason": found.reason}
            write_json(out, {"problem": problem.name, **result}, margin)
        elif bound is None:
            line(console_on(out), f"not verified for {problem.name}: {found.reason}")
        else:
            reports.margin(console_on(out), margin)
            claim = f"no strategy for {problem.name} passes {number_text(bound, digits)}"
            line(console_on(out), f"verified: {claim}  ({found.reason})")
    return 0 if found else options.NO
