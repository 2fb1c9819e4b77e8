"""patrolc bound"""

from __future__ import annotations

from fractions import Fraction

import click

from patrol_dsl.analysis.bounds import best as bounds
from patrol_dsl.cli import options
from patrol_dsl.cli.extras import certifying
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.cli.tracing import traced
from patrol_dsl.formats import documents
from patrol_dsl.model.margin import slowed
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import console_on


@click.command()
@options.problem_input
@click.option("--method", type=click.Choice(bounds.METHODS), default="auto", help="Default: auto.")
@click.option(
    "--window", type=click.IntRange(1), metavar="L", help="How many nodes the attacker has seen."
)
@options.patrols
@options.time_limit
@options.effort
@options.certificate
@options.tracing
@options.margin
@options.formats()
@options.digits
@options.output
def bound(
    file: Name,
    name: Name,
    counts: Name,
    settings: Texts,
    method: str,
    window: int | None,
    patrols: Name,
    time_limit: float | None,
    effort: float,
    certificate: Name,
    trace: Name,
    verbose: bool,
    margin: Fraction,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Prove an upper bound on every strategy's value.

    \b
    Example:
      patrolc bound --signature 2:1,3:2 --method window --window 2
    """
    problem = slowed(options.load_problem(file, name, counts, settings, patrols), margin)
    with destination(output) as out:
        with (
            traced(time_limit, effort, trace, verbose) as budget,
            certifying(certificate, margin) as certify,
        ):
            found = bounds.bound_within(problem, method, window, budget)
            proof = certify(problem, found, budget)
        if form == "json":
            write_json(out, documents.bound(problem, found, proof, digits), margin)
        else:
            reports.margin(console_on(out), margin)
            reports.bound(console_on(out), problem, found, proof, digits)
