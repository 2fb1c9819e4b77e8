"""What `value`, `check`, `synth` and `bound` add to a result: time to spare, and a certificate."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.cli.output import replacing, require_other_file
from patrol_dsl.diagnostics import error
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number

if TYPE_CHECKING:
    from patrol_dsl.analysis.bounds.certify import Certificate
    from patrol_dsl.analysis.bounds.result import Bound
    from patrol_dsl.analysis.explanation.spare import Spare

Certify = Callable[[Problem, "Bound", Budget], "Certificate | None"]

# These come on top of a time limit, and most need far less.
_SPARE_SECONDS, _CITED_SECONDS = 0.4, 1.0


def spares(values: Iterable[tuple[Strategy, Number]], budget: Budget) -> dict[Strategy, Spare]:
    """For the strategies whose value is 1."""
    perfect = [strategy for strategy, value in values if not strategy.parameters and value == 1]
    if not perfect:
        return {}
    from patrol_dsl.analysis.explanation.spare import spare

    extra = budget.overtime(_SPARE_SECONDS)
    return {s: spare(s, extra.part(work=_SPARE_SECONDS * SECOND)) for s in perfect}


@contextmanager
def certifying(path: str | None, margin: Fraction) -> Iterator[Certify]:
    """A function that writes the file of --certificate, if there is one."""
    if path is None:
        yield lambda *_: None
        return
    from patrol_dsl.analysis.bounds.certify import certificate_of

    if path == "-":
        raise error("--certificate needs a file of its own")
    require_other_file(Path(path), "--certificate")
    with replacing(Path(path)) as file:

        def certify(problem: Problem, found: Bound, budget: Budget) -> Certificate:
            extra = budget.overtime(max(budget.seconds_left, _CITED_SECONDS))
            with extra.stage("certificate") as part:
                made = certificate_of(problem, found, part, margin)
                file.write(json.dumps(made.document, separators=(",", ":")).encode() + b"\n")
            return made

        yield certify
