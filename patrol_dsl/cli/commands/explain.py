"""patrolc explain"""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

import click

from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.cli import backgrounds, options
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.explaining import SYNTH, explain_all
from patrol_dsl.render import reports
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.render.terminal import console_on


@click.command()
@options.strategy_input
@click.option(
    "--against", metavar="NAME|synth", help="Compare with that strategy, target by target."
)
@backgrounds.background
@options.margin
@options.seed
@options.time_limit
@options.jobs
@options.formats("csv", "latex")
@options.digits
@options.output
def explain(
    file: str,
    name: Name,
    settings: Texts,
    against: Name,
    background: Texts,
    margin: Fraction,
    seed: int,
    time_limit: float | None,
    jobs: int | None,
    form: str,
    digits: int,
    output: Name,
) -> None:
    """Say why a strategy has its value, and what to change.

    With -o and an .html file, write a report to explore in a browser.

    \b
    Example:
      patrolc explain examples/robot.patrol --against synth
    """
    program = options.load(file, settings)
    chosen = options.strategies_of(program, name)
    is_named = against is not None and (against != SYNTH or SYNTH in program.strategies)
    rival = program.strategy(against) if is_named else against
    chosen = [strategy for strategy in chosen if strategy is not rival] or chosen

    def explained(seconds: float | None) -> list[Explanation]:
        with progress_bar() as bar:
            return explain_all(
                chosen, rival, margin=margin, seed=seed, time_limit=seconds, jobs=jobs, progress=bar
            )

    path = Path(output or "")
    if path.suffix.lower() in (".html", ".htm") and form == "table":
        from patrol_dsl.cli.report import write_report

        write_report(path, chosen, explained, background, margin, seed, time_limit, jobs)
        return
    if background:
        raise click.UsageError("--background is for a report: add -o report.html")
    with destination(output, data=form in ("csv", "latex")) as out:
        found = explained(options.time_left(time_limit))
        if form == "table":
            from patrol_dsl.render.explanation import explanations

            reports.margin(console_on(out), margin)
            explanations(console_on(out), found, digits)
            return
        from patrol_dsl.cli.results import write_results
        from patrol_dsl.formats.explanations import document, results

        if form == "json":
            write_json(out, document(found, digits), margin)
        else:
            write_results(out, form, results(found), digits)
