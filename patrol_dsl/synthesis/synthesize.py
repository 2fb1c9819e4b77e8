"""A strategy together with a bound that no strategy can pass, and the choice among the methods."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from patrol_dsl.analysis.bounds.best import require_choice
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import sign
from patrol_dsl.synthesis import METHODS
from patrol_dsl.synthesis.portfolio import Options, Portfolio

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True)
class Synthesis:
    """`source` is a complete .patrol file, and `strategy` and `value` come from compiling it.

    `optimal` means that the value equals the proven bound. `within_epsilon` is False if an epsilon
    was asked for and is not proven. Unless `is_exact`, the value is the low end of an interval.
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
    progress: Callable[[str, float, float], None] | None = None,
    digits: int = 15,
) -> Synthesis:
    """The best strategy that the method finds. Ctrl-C ends a search and keeps its best so far.

    Without `time_limit` the effort is fixed, and one `seed` gives one result whatever `jobs` or
    `executor` run the restarts. `progress` is called with the stage, the share of it that is done
    and the best value so far. `digits` says how finely Defend's irrational weights are written.
    """
    method = _settled_method(method, grid, memory, epsilon)
    for name, given, lowest in (
        ("grid", grid, 1),
        ("memory", memory, 1),
        ("jobs", jobs, 1),
        ("seed", seed, 0),
    ):
        if given is not None and given < lowest:
            raise error(f"{name} must be at least {lowest}, not {given}")
    if epsilon is not None and not 0 < epsilon <= 1:
        raise error(f"epsilon must be above 0 and at most 1, not {epsilon}")
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    tolerance = Fraction(str(epsilon)) if isinstance(epsilon, float) else epsilon
    options = Options(
        tolerance,
        memory,
        seed,
        Budget.of(time_limit),
        jobs or cores,
        executor,
        progress,
        digits,
    )
    portfolio, interrupted = Portfolio(problem, options), False
    try:
        if method == "defend":
            portfolio.defend()
        elif method == "closed-set":
            portfolio.closed_set(grid)
        elif method == "memory":
            portfolio.search()
        else:
            portfolio.auto()
    except KeyboardInterrupt:
        if portfolio.best is None:
            raise
        interrupted = True
    best, bound = portfolio.best, portfolio.bound
    assert best is not None
    optimal = sign(real_of(bound.bound) - real_of(best.value.value)) == 0
    # On the paper's own grid, its theorem is the proof.
    within = (
        epsilon is None
        or portfolio.closed
        or (method == "closed-set" and grid is None and _is_the_papers_game(problem))
    )
    return Synthesis(
        best.method,
        best.value.value,
        bound.bound,
        bound.reason,
        optimal,
        within,
        interrupted,
        best.value.is_exact,
        best.strategy,
        best.source,
    )


def _is_the_papers_game(problem: Problem) -> bool:
    starts_at_target = problem.start is None or problem.group_of(problem.start).attack is not None
    equal_weights = all(kind.loss == 1 for kind in problem.classes)
    return starts_at_target and equal_weights and not problem.has_travel_times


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
