"""patrolc value"""

from __future__ import annotations

from fractions import Fraction

import click

from patrol_dsl.analysis.values import value as evaluation
from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.extras import spares
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.model.margin import with_margin
from patrol_dsl.render import reports
from patrol_dsl.render.terminal import console_on


@click.command()
@options.strategy_input
@options.vary
@options.margin
@options.formats("csv", "latex")
@options.digits
@options.output
def value(
    file: str,
    name: Name,
    settings: Texts,
    vary: Texts,
    margin: Fraction,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Print each strategy's value and its weakest point.

    \b
    Example:
      patrolc value examples/doors.patrol golden --digits 50
    """
    chosen = [with_margin(s, margin) for s in options.load_strategies(file, name, settings, vary)]
    results = [(s, evaluation.value(s)) for s in chosen]
    spare = spares(((s, found.value) for s, found in results), Budget())
    with destination(output, data=form in ("csv", "latex")) as out:
        if form == "json":
            from patrol_dsl.formats import documents

            write_json(out, documents.values(results, spare, digits), margin)
        elif form != "table":
            from patrol_dsl.cli.results import write_results
            from patrol_dsl.formats.results import of_values

            write_results(out, form, of_values(results), digits)
        else:
            reports.margin(console_on(out), margin)
            reports.values(console_on(out), results, spare, digits)
