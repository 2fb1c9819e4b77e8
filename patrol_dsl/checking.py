"""A strategy beside the synthesizer's and the upper bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from patrol_dsl.analysis.bounds.best import first_bound, run_rows
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.model.margin import Margin, with_margin
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.theta import Defended
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import ONE, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import least, proven_sign, sign
from patrol_dsl.synthesis.modular import defend_value

TOLERANCE = Fraction(1, 10**9)

_VERDICTS = {1: "better", 0: "matches", -1: "worse"}


@dataclass(frozen=True)
class Check(Value):
    """A strategy's value, and its `verdict`: optimal, better, matches, worse or undecided.

    `within_tolerance` means that the verdict counts two numbers as equal which are not proven so.
    `method` is how the synthesizer reached `synthesized`, and `bound_reason` what proves `bound`.
    Where that method is Defend and the dealt one does better, `dealt` is its value.
    `out_of_time` means that the synthesizer's search never got going, so beating it proves nothing.
    """

    verdict: str
    synthesized: Number
    method: str
    bound: Number
    bound_reason: str
    within_tolerance: bool = False
    dealt: Number | None = None
    out_of_time: bool = False
    limit: Bound = field(kw_only=True, repr=False, compare=False)

    def _repr_latex_(self) -> str:
        value, limit = (x.strip("$") for x in (super()._repr_latex_(), self.bound._repr_latex_()))
        return rf"${value} \quad \text{{({self.verdict}; no strategy passes }} {limit} \text{{)}}$"


@dataclass(frozen=True)
class _Yardstick:
    value: Number
    method: str
    limit: Bound
    dealt: Number | None = None
    is_unrounded_defend: bool = False
    out_of_time: bool = False


def check(
    strategy: Strategy,
    method: str | None = None,
    *,
    tolerance: Fraction | float = TOLERANCE,
    seed: int = 0,
    time_limit: float | None = None,
    margin: Margin = 0,
) -> Check:
    """Compares with Defend on a fully connected problem, and else with `synthesize`.

    Two values count as equal if they, and their misses, are within a relative `tolerance`.
    With a `margin`, all are slower by that share.
    """
    require_kind(strategy, Strategy, "`check`")
    slow = with_margin(strategy, margin)
    return check_all([slow], method, tolerance, Budget.of(time_limit), seed=seed)[0]


def check_all(
    strategies: Sequence[Strategy],
    method: str | None,
    tolerance: Fraction | float,
    budget: Budget,
    *,
    seed: int = 0,
    grid: int | None = None,
    jobs: int | None = None,
    progress: Callable[[str, float, float], None] | None = None,
    signature_only: bool = False,
) -> list[Check]:
    """The same for several strategies, with one synthesis per problem.

    With `signature_only`, a comparison with Defend spends no time on the other bounds.
    """
    if not 0 <= tolerance < 1:
        raise error(f"a tolerance is at least 0 and below 1, not {tolerance}")
    for strategy in strategies:
        require_values(strategy, "a verdict")
    problems = list(dict.fromkeys(map(problem_of, strategies)))
    searched = [
        problem
        for problem in problems
        if not (method in (None, "defend") and grid is None and problem.is_fully_connected)
    ]
    # The strategies' own values matter most, and seldom take long.
    with budget.stage("values", 0.6 if searched else 0.95) as part:
        values = [
            value_within(strategy, part.part(max(0.5, 1 / (len(strategies) - done))))
            for done, strategy in enumerate(strategies)
        ]
    yardsticks = {}
    for done, problem in enumerate(sorted(problems, key=searched.__contains__)):
        budget.trace.value = budget.trace.bound = None
        part = budget.part(1 / (len(problems) - done))
        if problem in searched:
            yardsticks[problem] = _by_search(problem, method, part, seed, grid, jobs, progress)
        else:
            own = [v.value for s, v in zip(strategies, values, strict=True) if s.problem == problem]
            yardsticks[problem] = _by_defend(problem, own, part, signature_only)
        if part.cancelled.is_set():
            raise KeyboardInterrupt
    return [
        _checked(strategy, found, yardsticks[problem_of(strategy)], Fraction(tolerance))
        for strategy, found in zip(strategies, values, strict=True)
    ]


def _by_search(
    problem: Problem,
    method: str | None,
    budget: Budget,
    seed: int,
    grid: int | None,
    jobs: int | None,
    progress: Callable[[str, float, float], None] | None,
) -> _Yardstick:
    from patrol_dsl.synthesis.plans import Options
    from patrol_dsl.synthesis.synthesize import jobs_of, synthesize_within

    options = Options(seed=seed, jobs=jobs_of(jobs), progress=progress, grid=grid)
    made = synthesize_within(problem, method or "auto", options, budget)
    if made.interrupted:
        raise KeyboardInterrupt
    return _Yardstick(made.value, made.method, made.limit, out_of_time=made.out_of_time)


def _by_defend(
    problem: Problem, own: Sequence[Number], budget: Budget, signature_only: bool
) -> _Yardstick:
    """`own` are the values of the user's strategies, below which no bound can come either."""
    known, better = first_bound(problem, budget), None
    with budget.stage("defend") as part:
        reached = Number(defend_value(problem, part))
        if proven_sign(real_of(known.bound) - real_of(reached)) == 1:
            from patrol_dsl.synthesis.dealt.method import beats_defend, dealt_value

            better = Number(dealt_value(problem)) if beats_defend(problem, part) else None
        if budget.trace.listener:
            budget.trace.value = part.found = float(reached if better is None else better)
    rivals = [real_of(x) for x in (reached, better, *own) if x is not None]
    floor = rivals[least([-x for x in rivals])[0]]
    if not signature_only and proven_sign(real_of(known.bound) - floor) == 1:
        known = run_rows(ROWS, problem, known, budget, reached=floor)
    return _Yardstick(reached, "defend", known, better, True)


def _is_defend(strategy: Strategy) -> bool:
    """Whether it is Defend(targets, d) on a plain problem, which has Defend's value."""
    body, problem = strategy.body, problem_of(strategy)
    return (
        isinstance(body, Defended)
        and not problem.watches
        and problem.classes == (TargetClass(body.period, ONE, (body.nodes,)),)
    )


def _checked(strategy: Strategy, found: Value, yardstick: _Yardstick, tolerance: Fraction) -> Check:
    low, high = real_of(found.value), real_of(found.at_most)
    if yardstick.is_unrounded_defend and _is_defend(strategy):
        low = high = real_of(yardstick.value)
    rival = real_of(yardstick.limit.bound)
    with recording(found.assumed) as assumed:
        if _compare(low, rival, tolerance) >= 0:
            verdict = "optimal"
        else:
            rival = real_of(yardstick.value)
            side = _compare(low, rival, tolerance)
            # A guarantee can match or be better, but only the true value can be worse.
            needs_both_ends = not found.is_exact and (side < 0 or found.past_limit)
            is_open = needs_both_ends and _compare(high, rival, tolerance) != side
            is_unopposed = yardstick.out_of_time and side >= 0
            verdict = "undecided" if is_open or is_unopposed else _VERDICTS[side]
    return Check(
        **{**vars(found), "assumed": tuple(assumed)},
        verdict=verdict,
        synthesized=yardstick.value,
        method=yardstick.method,
        bound=yardstick.limit.bound,
        bound_reason=yardstick.limit.reason,
        within_tolerance=verdict in ("optimal", "matches") and proven_sign(low - rival) != 0,
        dealt=yardstick.dealt,
        out_of_time=yardstick.out_of_time,
        limit=yardstick.limit,
    )


def _compare(a: Real, b: Real, tolerance: Fraction) -> int:
    """The sign of a − b for two values; 0 if they and their misses are within the tolerance."""
    if not tolerance:
        return sign(a - b)
    for side, (more, less) in ((1, (a, b)), (-1, (b, a))):
        margins = more * (1 - tolerance) - less, (1 - less) * (1 - tolerance) - (1 - more)
        if any(sign(margin) > 0 for margin in margins):
            return side
    return 0


def _required(result: Check, requirement: str | Real) -> Real:
    if isinstance(requirement, str):
        return real_of(result.bound if requirement == "optimal" else result.synthesized)
    return requirement


def meets(result: Check, requirement: str | Real, tolerance: Fraction) -> bool | None:
    """Whether it is "optimal", "matches" or reaches a number; None if that is undecided."""
    if result.verdict == "optimal" and isinstance(requirement, str):
        return True
    required = _required(result, requirement)
    if _compare(real_of(result.value), required, tolerance) >= 0:
        return None if requirement == "matches" and result.out_of_time else True
    return False if _compare(real_of(result.at_most), required, tolerance) < 0 else None


def meets_exactly(result: Check, requirement: str | Real) -> bool:
    if result.verdict == requirement or (result.verdict, requirement) == ("optimal", "matches"):
        return not result.within_tolerance
    return proven_sign(real_of(result.value) - _required(result, requirement)) in (0, 1)
