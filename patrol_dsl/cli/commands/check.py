"""patrolc check"""

from __future__ import annotations

import shlex
from fractions import Fraction

import click

from patrol_dsl import checking
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.cli import options
from patrol_dsl.cli.extras import certifying, spares
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_json
from patrol_dsl.cli.tracing import traced
from patrol_dsl.compiler.flags import read_number
from patrol_dsl.diagnostics import Diagnostic, did_you_mean, error, listed, warning
from patrol_dsl.model.margin import with_margin
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.expression import Real
from patrol_dsl.render import reports
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.render.terminal import console_on
from patrol_dsl.synthesis import METHODS


@click.command()
@options.strategy_input
@click.option(
    "--require", metavar="optimal|matches|NUMBER", help="Exit with 1 unless all reach this."
)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    help="Default: defend if fully connected, else auto.",
)
@click.option(
    "--tolerance",
    default="1e-9",
    metavar="X",
    help="Relative, for the value and for the miss; default 1e-9.",
)
@options.grid
@options.seed
@options.time_limit
@options.effort
@options.jobs
@options.certificate
@options.tracing
@options.margin
@options.formats("csv", "latex")
@options.digits
@options.output
def check(
    file: str,
    name: Name,
    settings: Texts,
    require: Name,
    method: Name,
    tolerance: str,
    grid: int | None,
    seed: int,
    time_limit: float | None,
    effort: float,
    jobs: int | None,
    certificate: Name,
    trace: Name,
    verbose: bool,
    margin: Fraction,
    form: str,
    digits: int,
    output: Name,
) -> int:
    """Compare each strategy with the synthesizer and the bound.

    \b
    Example:
      patrolc check examples/doors.patrol golden --require optimal
    """
    requirement, slack = _requirement(require), options.rational(tolerance, "--tolerance")
    chosen = [with_margin(s, margin) for s in options.load_strategies(file, name, settings)]

    if certificate is not None and len(problems := {*map(problem_of, chosen)}) > 1:
        choices = listed(sorted(problem.name for problem in problems), "or")
        raise error("a certificate is for one problem", help=f"name one of {choices}")

    def command(word: str, strategy: Strategy) -> str:
        flags = [word for setting in settings for word in ("--set", setting)]
        flags += ["--margin", str(margin)] if margin else []
        return shlex.join(["patrolc", word, file, strategy.name, *flags])

    with destination(output, data=form in ("csv", "latex")) as out:
        with (
            traced(time_limit, effort, trace, verbose) as budget,
            progress_bar(verbose) as progress,
            certifying(certificate, margin) as certify,
        ):
            found = checking.check_all(
                chosen, method, slack, budget, seed=seed, grid=grid, jobs=jobs, progress=progress
            )
            results = list(zip(chosen, found, strict=True))
            proof = certify(problem_of(chosen[0]), found[0].limit, budget)
        spare = spares(((s, c.value) for s, c in results), budget)
        if form == "json":
            from patrol_dsl.formats import documents

            write_json(out, documents.checks(results, spare, proof, digits, command), margin)
        elif form != "table":
            from patrol_dsl.cli.results import write_results
            from patrol_dsl.formats.results import of_checks

            write_results(out, form, of_checks(results), digits)
        else:
            reports.margin(console_on(out), margin)
            reports.checks(console_on(out), results, spare, proof, digits, command)
    if requirement is None:
        return 0
    outcomes = [(s.name, checking.meets(result, requirement, slack)) for s, result in results]
    for outcome, status, words in (
        (False, options.NO, "is not met by"),
        (None, options.UNDECIDED, "is undecided for"),
    ):
        if names := [f"`{name}`" for name, met in outcomes if met is outcome]:
            options.say(Diagnostic(f"--require {require} {words} {listed(names)}"))
            return status
    if close := [f"`{s.name}`" for s, c in results if not checking.meets_exactly(c, requirement)]:
        options.say(warning(f"--require {require} is met by {listed(close)} within the tolerance"))
    return 0


def _requirement(text: Name) -> str | Real | None:
    words = ("optimal", "matches")
    if text is None or text in words:
        return text
    if text.isalpha():
        raise error(
            f"--require takes optimal, matches or a number, not `{text}`",
            help=did_you_mean(text, words),
        )
    return read_number(text, "--require")
