"""`patrolc explain -o report.html`: the verdicts and the page, after the explanations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

import click

from patrol_dsl.analysis.explanation.results import Explanation
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.checking import TOLERANCE, check_all
from patrol_dsl.cli import backgrounds, options
from patrol_dsl.cli.output import replacing, require_other_file
from patrol_dsl.diagnostics import printable
from patrol_dsl.model.margin import with_margin
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.render.progress import progress_bar
from patrol_dsl.render.report.page import page


def write_report(
    path: Path,
    strategies: Sequence[Strategy],
    explained: Callable[[float | None], list[Explanation]],
    background: Sequence[str],
    margin: Fraction,
    seed: int,
    time_limit: float | None,
    jobs: int | None,
) -> None:
    """`explained` explains the strategies within so many seconds."""
    plans = backgrounds.plans_of(
        background, (problem_of(with_margin(s, margin)) for s in strategies)
    )
    require_other_file(path)
    with replacing(path) as out:
        left = options.time_left(time_limit)
        found, budget = explained(left and left / 2), Budget.of(options.time_left(time_limit))
        with progress_bar() as progress:
            slowed, part = [entry.strategy for entry in found], budget.part(0.8)
            checks = check_all(
                slowed, None, TOLERANCE, part, seed=seed, jobs=jobs, progress=progress
            )
        notes = [f"all figures are for moves that take {float(1 + margin):g} times as long"]
        out.write(page(found, checks, budget, plans, notes if margin else ()).encode())
    click.echo(printable(f"wrote {path}"))
