"""Defend's strategy for a whole problem, with any sensors and any number of patrols."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import abreast
from patrol_dsl.notation.strategies import fresh_names
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.number import real_of, simplest
from patrol_dsl.reals.order import least
from patrol_dsl.reals.text import rounded
from patrol_dsl.symbolic.equations import template
from patrol_dsl.symbolic.solution import Solution, for_patrols, solve
from patrol_dsl.synthesis.written import Written, write

_DIGITS = 15
_SPARE_DIGITS = 10


def defend_applies(problem: Problem) -> bool:
    """Whether every move among the targets, and from the start to them, takes one step.

    A team walks abreast, which needs that of all nodes.
    """
    if problem.patrols > 1:
        return problem.is_fully_connected
    targets = union(nodes for kind in problem.classes for nodes in kind.ranges)
    sources = problem.with_start(targets)
    return not (
        problem.first_missing_move(sources, targets) or problem.has_long_move(sources, targets)
    )


def defend_solution(problem: Problem) -> Solution:
    """Defend by each node's own sight. K patrols play that for K times each attack length."""
    return solve(for_patrols(problem.classes, problem.patrols))


def defend_value(problem: Problem, budget: Budget | None = None) -> Real:
    """The value of Defend's strategy. With `watch` it is that of the file, which sees more."""
    if not problem.watches:
        return defend_solution(problem).value
    made = defend(problem, _DIGITS, budget) if budget and budget.is_timed else _unhurried(problem)
    return real_of(made.value.value)


@lru_cache(maxsize=1)
def _unhurried(problem: Problem) -> Written:
    return defend(problem, _DIGITS)


def defend(problem: Problem, digits: int, budget: Budget | None = None) -> Written:
    """Weights without a closed form are rounded, finely enough for `digits` digits of the value."""
    solution = defend_solution(problem)
    # The largest class takes what the others leave, which costs it the least in relative terms.
    largest = least([-Fraction(rounded(share.weight, 5)) for share in solution.shares])[0]
    made = template(solution, fresh_names("p", problem), fresh_names("w", problem), largest)
    places = max(digits, _DIGITS) + _SPARE_DIGITS
    comment = "The paper's Defend."
    where: dict[str, Real] = {name: simplest(x) for name, x in made.values.items()}
    for name, x in where.items():
        if formula(x, 100_000) is None:
            where[name] = Fraction(rounded(x, places))
            comment = (
                f"The paper's Defend. Weights with no closed form are rounded to {places} digits."
            )
    if problem.patrols > 1:
        comment += "\nThe patrols play it abreast, so every attack lasts that many times its steps."
    return write("defend", comment, abreast(made.theta, problem.patrols), problem, where, budget)
