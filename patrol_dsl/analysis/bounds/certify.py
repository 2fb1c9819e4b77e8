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
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.number import Number, real_of


@dataclass(frozen=True, slots=True)
class Certificate:
    """`document` is the JSON object. If it claims less than the bound did, `note` says why."""

    document: Document
    bound: Fraction
    note: str


def certificate(problem: Problem, bound: Bound, *, time_limit: float | None = None) -> Document:
    """The JSON object that `verify` checks, for what `bound` gave on this problem.

    If that rests on a cited theorem, the time goes to the best bound that can be verified.
    """
    require_kind(problem, Problem, "`certificate`")
    if not isinstance(bound, Bound):
        raise error(f"`certificate` takes what `bound` returns, not a {type(bound).__name__}")
    return certificate_of(problem, bound, Budget.of(time_limit)).document


def certificate_of(problem: Problem, found: Bound, budget: Budget) -> Certificate:
    """For a bound that was found for this problem.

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
    return Certificate({**head, **proof}, claim, note)
