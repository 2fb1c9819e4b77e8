"""A strategy beside the synthesizer's and the upper bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.values.value import Value, problem_of, value
from patrol_dsl.diagnostics import error
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import sign
from patrol_dsl.symbolic.solution import solve

TOLERANCE = Fraction(1, 10**9)


@dataclass(frozen=True)
class Check(Value):
    """A strategy's value, and its `verdict`: optimal, better, matches, worse or undecided.

    `method` is how the synthesizer reached `synthesized`, and `bound_reason` what proves `bound`.
    """

    verdict: str
    synthesized: Number
    method: str
    bound: Number
    bound_reason: str


def check(
    strategy: Strategy,
    method: str | None = None,
    *,
    tolerance: Fraction | float = TOLERANCE,
    seed: int = 0,
    time_limit: float | None = None,
) -> Check:
    """Compares with Defend on a fully connected problem, and else with `synthesize`.

    Numbers within a relative `tolerance` count as equal.
    """
    return check_all([strategy], method, tolerance, seed=seed, time_limit=time_limit)[0]


def check_all(
    strategies: Sequence[Strategy],
    method: str | None,
    tolerance: Fraction | float,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    grid: int | None = None,
    jobs: int | None = None,
    progress: Callable[[str, float, float], None] | None = None,
) -> list[Check]:
    """The same for several strategies, with one synthesis per problem."""
    if not 0 <= tolerance < 1:
        raise error(f"a tolerance is at least 0 and below 1, not {tolerance}")
    for strategy in strategies:
        require_values(strategy, "a verdict")
    values = [value(strategy) for strategy in strategies]
    rivals: dict[Problem, tuple[Number, str, Number, str]] = {}
    for problem in dict.fromkeys(map(problem_of, strategies)):
        if method in (None, "defend") and grid is None and problem.is_fully_connected:
            known = signature_bound(problem)
            rivals[problem] = (
                Number(solve(problem.classes).value),
                "defend",
                known.bound,
                known.reason,
            )
        else:
            from patrol_dsl.synthesis.synthesize import synthesize

            made = synthesize(
                problem,
                method or "auto",
                grid=grid,
                seed=seed,
                time_limit=time_limit,
                jobs=jobs,
                progress=progress,
            )
            if made.interrupted:
                raise KeyboardInterrupt
            rivals[problem] = made.value, made.method, made.bound, made.bound_reason
    checks = []
    for strategy, found in zip(strategies, values, strict=True):
        synthesized, how, limit, why = rivals[problem_of(strategy)]
        verdict = _verdict(found, real_of(synthesized), real_of(limit), Fraction(tolerance))
        checks.append(
            Check(
                **vars(found),
                verdict=verdict,
                synthesized=synthesized,
                method=how,
                bound=limit,
                bound_reason=why,
            )
        )
    return checks


def _compare(a: Real, b: Real, tolerance: Fraction) -> int:
    """The sign of a − b for two values, which are never negative; 0 within the tolerance."""
    if sign(a * (1 - tolerance) - b) > 0:
        return 1
    return -1 if sign(b * (1 - tolerance) - a) > 0 else 0


def _verdict(found: Value, synthesized: Real, bound: Real, tolerance: Fraction) -> str:
    if _compare(real_of(found.value), bound, tolerance) >= 0:
        return "optimal"
    sides = {_compare(real_of(end), synthesized, tolerance) for end in (found.value, found.at_most)}
    return ("matches", "better", "worse")[sides.pop()] if len(sides) == 1 else "undecided"


def meets(result: Check, requirement: str | Real, tolerance: Fraction) -> bool | None:
    """Whether it is "optimal", "matches" or reaches a number; None if an interval spans that."""
    if result.verdict == "optimal" and isinstance(requirement, str):
        return True
    if isinstance(requirement, str):
        requirement = real_of(result.bound if requirement == "optimal" else result.synthesized)
    if _compare(real_of(result.value), requirement, tolerance) >= 0:
        return True
    return False if _compare(real_of(result.at_most), requirement, tolerance) < 0 else None
