"""Writes the certificate of a bound. docs/bounds.md gives the formats."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.analysis.bounds.best import run_rows
from patrol_dsl.analysis.bounds.result import Bound, Document
from patrol_dsl.analysis.bounds.signature import counting_bound
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.reading import FORMAT_VERSION
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.model.margin import Margin, exact_margin, slowed
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.reals.number import Number, real_of


@dataclass(frozen=True, slots=True)
class Certificate:
    """`document` is the JSON object. If it claims less than the bound did, `note` says why."""

    document: Document
    bound: Fraction
    note: str


def certificate(
    problem: Problem,
    result: object,
    *,
    time_limit: float | None = None,
    patrols: int | None = None,
    margin: Margin = 0,
) -> Document:
    """The JSON object that `verify` checks, for the bound of a `Bound`, `Synthesis` or `Check`.

    `patrols` and `margin` are those with which it was found. If it rests on a cited theorem, the
    time goes to the best bound that can be verified.
    """
    require_kind(problem, Problem, "`certificate`")
    if not isinstance(found := getattr(result, "limit", result), Bound):
        raise error(f"`certificate` takes a result with a bound, not a {type(result).__name__}")
    asked = slowed(with_patrols(problem, patrols), margin)
    return certificate_of(asked, found, Budget.of(time_limit), exact_margin(margin)).document


def certificate_of(
    problem: Problem, found: Bound, budget: Budget, margin: Fraction = Fraction(0)
) -> Certificate:
    """For a bound that was found for this problem, which is already slowed by `margin`.

    If that has no proof of its own, the budget goes to the best bound that has one. The writing
    itself is never cut short.
    """
    best, note = found, ""
    if found.proof is None and found.bound < 1:
        first = counting_bound(problem, budget)
        best = run_rows(ROWS, problem, first, budget, reached=real_of(found.bound))
        if best.bound > found.bound:
            note = f"the bound rests on {found.reason}, which is cited and not verified"
    proof: Document = {"bound": "1", "kind": "trivial"}
    if best.proof and best.bound < 1:
        proof = best.proof(budget.overtime(math.inf))
        if "bound" not in proof:
            proof = {"bound": str(real_of(best.bound)), **proof}
    claim = Fraction(proof["bound"])
    if note:
        note += "; the certificate has the best bound that can be"
    elif Number(claim) != best.bound:
        note = "the bound is too long to write exactly, so the certificate has it rounded up"
    head = {"format_version": FORMAT_VERSION, "problem": problem.name, "patrols": problem.patrols}
    head |= {"margin": str(margin)} if margin else {}
    return Certificate({**head, **proof}, claim, note)
