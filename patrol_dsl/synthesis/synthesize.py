"""A strategy together with a bound that no strategy can pass, and the choice among the methods."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from patrol_dsl.analysis.bounds.best import require_choice
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.model.margin import Margin, slowed
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import sign
from patrol_dsl.synthesis import METHODS, methods
from patrol_dsl.synthesis.plans import Options, Progress
from patrol_dsl.synthesis.portfolio import Portfolio
from patrol_dsl.synthesis.written import restated

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True)
class Synthesis:
    """`source` is a complete .patrol file, which compiles to `strategy`.

    `optimal` means that the value equals the proven bound. `within_epsilon` is False if an epsilon
    was asked for and is not proven. Unless `is_exact`, the value is the low end of an interval.
    `out_of_time` means that the time ran out before the search got going.

    `mended` says what had to change in the strategy that the search began from.

    Where a value was to be reached, `reached` tells whether it is, and no fewer patrols than
    `patrols_needed` can reach it. That is None if no number can.
    """

    method: str
    value: Number
    bound: Number
    bound_reason: str
    optimal: bool
    within_epsilon: bool
    interrupted: bool
    is_exact: bool
    strategy: Strategy = field(repr=False)
    source: str = field(repr=False)
    out_of_time: bool = False
    lost_restarts: int = 0
    reached: bool | None = None
    patrols_needed: int | None = None
    assumed: tuple[str, ...] = ()
    mended: tuple[str, ...] = ()
    limit: Bound = field(kw_only=True, repr=False, compare=False)

    @property
    def patrols(self) -> int:
        return self.strategy.patrols

    @property
    def guarantee(self) -> bool:
        """Whether the strategy's true value may be more than `value`."""
        return not self.is_exact or self.strategy.hides_memory

    @property
    def gap(self) -> Number:
        return Number(Fraction(0) if self.optimal else real_of(self.bound) - real_of(self.value))


def synthesize(
    problem: Problem,
    method: str = "auto",
    *,
    epsilon: Fraction | float | None = None,
    grid: int | None = None,
    memory: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    digits: int = 15,
    patrols: int | None = None,
    reach: Fraction | float | None = None,
    start_from: Strategy | None = None,
    margin: Margin = 0,
) -> Synthesis:
    """The best strategy that the method finds. Ctrl-C ends a search and keeps its best so far.

    Without `time_limit` the effort is fixed, and one `seed` gives one result whatever `jobs` or
    `executor` run the restarts. `progress` is called with the stage, the share of it that is done
    and the best value so far. `digits` says how finely Defend's irrational weights are written.
    `patrols` replaces the problem's number, and `reach` seeks the fewest that reach a value. The
    result is never worse than `start_from`, as far as that can be carried over to this problem.
    With a `margin`, the value and the bound are for patrols that are slower by that share.
    """
    require_kind(problem, Problem, "`synthesize`")
    if start_from is not None:
        require_kind(start_from, Strategy, "`start_from`")
    gap, goal = share_of(epsilon, "epsilon"), share_of(reach, "the value to reach")
    options = Options(gap, goal, memory, seed, jobs_of(jobs), executor, progress, digits, grid)
    budget = Budget.of(time_limit)
    return synthesize_within(problem, method, options, budget, patrols, start_from, margin)


def synthesize_within(
    problem: Problem,
    method: str,
    options: Options,
    budget: Budget,
    patrols: int | None = None,
    start_from: Strategy | None = None,
    margin: Margin = 0,
) -> Synthesis:
    made = _best(slowed(problem, margin), method, options, budget, patrols, start_from)
    if not margin:
        return made
    source, strategy = restated(made.source, made.strategy, with_patrols(problem, made.patrols))
    return replace(made, source=source, strategy=strategy)


def _best(
    problem: Problem,
    method: str,
    options: Options,
    budget: Budget,
    patrols: int | None,
    start_from: Strategy | None,
) -> Synthesis:
    method = _settled_method(method, options.grid, options.memory, options.epsilon)
    for name, lowest in (("grid", 1), ("memory", 1), ("jobs", 1), ("seed", 0)):
        if (given := getattr(options, name)) is not None and given < lowest:
            raise error(f"{name} must be at least {lowest}, not {given}")
    if options.goal is not None:
        if (method, options.epsilon, patrols, start_from) != ("auto", None, None, None):
            raise error(
                "reaching a value chooses the number of patrols and the method itself",
                help="leave out --patrols, --method, --memory, --grid, --epsilon and --from",
            )
        return _fewest_patrols(problem, options, budget)
    portfolio = Portfolio(with_patrols(problem, patrols), options, budget)
    if start_from is not None:
        portfolio.begin_from(start_from)

    def work() -> None:
        portfolio.run(methods.CHOSEN[method], budget)
        if method in ("auto", "memory"):
            portfolio.climb(with_windows=method == "auto" or options.epsilon is not None)

    made = _result(portfolio, _is_interrupted(work))
    # On the paper's own grid, its theorem is the proof.
    by_theorem = method == "closed-set" and options.grid is None and _is_the_papers_game(problem)
    return replace(made, within_epsilon=options.epsilon is None or portfolio.closed or by_theorem)


def _fewest_patrols(problem: Problem, options: Options, budget: Budget) -> Synthesis:
    from patrol_dsl.synthesis.staffing import Staffing

    staffing = Staffing(problem, options, budget)
    interrupted = _is_interrupted(staffing.search)
    if (best := staffing.best) is None:
        raise KeyboardInterrupt
    made = _result(best, interrupted)
    return replace(made, reached=staffing.reaches(best), patrols_needed=staffing.needed)


def _is_interrupted(work: Callable[[], None]) -> bool:
    try:
        work()
    except KeyboardInterrupt:
        return True
    return False


def _result(portfolio: Portfolio, interrupted: bool) -> Synthesis:
    best, bound, planner = portfolio.best, portfolio.bound, portfolio.planner
    if best is None:
        raise KeyboardInterrupt
    with recording(best.value.assumed) as assumed:
        optimal = sign(real_of(bound.bound) - real_of(best.value.value)) == 0
    return Synthesis(
        best.method,
        best.value.value,
        bound.bound,
        bound.reason,
        optimal,
        True,
        interrupted,
        not best.value.past_limit,
        best.strategy,
        best.source,
        out_of_time=portfolio.out_of_time and not interrupted,
        lost_restarts=planner.lost_restarts,
        assumed=tuple(assumed),
        limit=bound,
        mended=portfolio.mended,
    )


def share_of(given: Fraction | float | None, role: str) -> Fraction | None:
    if given is not None and not 0 < given <= 1:
        raise error(f"{role} must be above 0 and at most 1, not {given}")
    return None if given is None else Fraction(str(given) if isinstance(given, float) else given)


def jobs_of(given: int | None) -> int:
    """By default, all cores."""
    if given is not None:
        return given
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_the_papers_game(problem: Problem) -> bool:
    starts_at_target = problem.start is None or problem.group_of(problem.start).attack is not None
    equal_weights = all(kind.loss == 1 for kind in problem.classes)
    return (
        not problem.warmup and starts_at_target and equal_weights and not problem.has_travel_times
    )


def _settled_method(method: str, grid: int | None, memory: int | None, epsilon: object) -> str:
    require_choice(method, METHODS)
    if method == "auto" and (grid, memory) != (None, None):
        method = "memory" if grid is None else "closed-set"
    if grid is not None and method != "closed-set":
        raise error("a grid belongs to the closed-set method", help="use --method closed-set")
    if memory is not None and method != "memory":
        raise error(
            "a number of memory labels belongs to the memory method", help="use --method memory"
        )
    if method == "closed-set" and grid is None and epsilon is None:
        raise error(
            "the closed-set method needs a grid", help="give --grid S, or --epsilon for the paper's"
        )
    return method
