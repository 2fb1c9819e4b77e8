"""patrolc synth"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TYPE_CHECKING

import click

from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.cli import options
from patrol_dsl.cli.extras import certifying, spares
from patrol_dsl.cli.options import Name, Texts
from patrol_dsl.cli.output import destination, write_source
from patrol_dsl.cli.tracing import traced
from patrol_dsl.compiler.warnings import never_visited
from patrol_dsl.diagnostics import Diagnostic
from patrol_dsl.formats import documents
from patrol_dsl.model.margin import with_margin
from patrol_dsl.render import reports
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.synthesis import METHODS
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.synthesize import jobs_of, share_of, synthesize_within

if TYPE_CHECKING:
    from concurrent.futures import Executor


@click.command()
@options.problem_input
@click.option("--method", type=click.Choice(METHODS), default="auto", help="Default: auto.")
@click.option("--epsilon", metavar="X", help="Work until the gap is at most X, or exit with 3.")
@options.grid
@click.option(
    "--memory", type=click.IntRange(1), metavar="M", help="Search with at most M labels per node."
)
@options.patrols
@click.option("--reach", metavar="V", help="Find the fewest patrols that reach the value V.")
@click.option(
    "--from",
    "start",
    metavar="NAME|FILE[:NAME]",
    help="Start from this strategy, mended if need be.",
)
@options.seed
@options.time_limit
@options.effort
@options.jobs
@click.option("--cluster", metavar="ADDRESS", help="Search on the Dask cluster at this address.")
@options.certificate
@options.tracing
@options.margin
@options.formats()
@options.digits
@options.output
def synth(
    file: Name,
    name: Name,
    counts: Name,
    settings: Texts,
    method: str,
    epsilon: Name,
    grid: int | None,
    memory: int | None,
    patrols: Name,
    reach: Name,
    start: Name,
    seed: int,
    time_limit: float | None,
    effort: float,
    jobs: int | None,
    cluster: Name,
    certificate: Name,
    trace: Name,
    verbose: bool,
    margin: Fraction,
    form: str,
    digits: int,
    output: Name,
) -> int:
    """Find a strategy, and a bound that none can pass.

    Ctrl-C ends a search and keeps the best strategy so far.

    \b
    Example:
      patrolc synth examples/museum.patrol --time-limit 10 -o best.patrol
    """
    gap = None if epsilon is None else options.rational(epsilon, "--epsilon")
    goal = None if reach is None else options.rational(reach, "--reach")
    if goal is not None and patrols is not None:
        raise click.UsageError("--reach finds the number of patrols, so leave out --patrols")
    problem, given = options.load_start(
        file, name, counts, settings, patrols, start, any_patrols=goal is not None
    )
    gap, goal = share_of(gap, "epsilon"), share_of(goal, "the value to reach")
    with destination(output, data=True) as out:
        with (
            _workers(cluster, jobs) as (executor, jobs),
            traced(time_limit, effort, trace, verbose) as budget,
            progress_bar(verbose) as progress,
            certifying(certificate, margin) as certify,
        ):
            asked = Options(
                gap, goal, memory, seed, jobs_of(jobs), executor, progress, digits, grid
            )
            made = synthesize_within(
                problem, method, asked, budget, start_from=given, margin=margin
            )
            slow = with_margin(made.strategy, margin)
            proof = certify(problem_of(slow), made.limit, budget)
        spare = spares([(slow, made.value)], budget).get(slow)
        options.say(*never_visited(made.strategy))
        report = reports.synthesis_lines(problem, made, spare, proof, digits, margin)
        document = (
            documents.synthesis(problem, made, spare, proof, digits, margin)
            if form == "json"
            else None
        )
        write_source(out, made.source, report, document)
    if made.reached is False and made.patrols_needed is None:
        cause = "some target is seen too poorly from everywhere; see its `detect` and `watch`"
        options.say(Diagnostic(f"no number of patrols can reach {reach}", help=cause))
        click.get_current_context().obj.discard()
        return options.NO
    if made.reached is False:
        advice = "a longer --time-limit may find one, unless a target is too far from the `start`"
        options.say(Diagnostic(f"no team was found that reaches {reach}", help=advice))
        return options.UNDECIDED
    if not made.within_epsilon:
        advice = "a longer --time-limit may close it"
        options.say(Diagnostic(f"the gap is still above --epsilon {epsilon}", help=advice))
        return options.UNDECIDED
    return 0


@contextmanager
def _workers(address: Name, jobs: int | None) -> Iterator[tuple[Executor | None, int | None]]:
    if address is None:
        yield None, jobs
        return
    from patrol_dsl.synthesis.cluster import connected_to

    with connected_to(address) as (executor, threads):
        yield executor, jobs or threads
