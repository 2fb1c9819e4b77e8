"""How much time a strategy with value 1 has to spare."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

from patrol_dsl.analysis.explanation.lengths import value_on
from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.model.margin import slowed
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy


@dataclass(frozen=True)
class Spare:
    """The value stays 1 if every attack is `steps` shorter, or if all patrols are slower by the
    share `margin`. Unless `is_exact`, more may be possible.
    """

    steps: int
    margin: Fraction
    is_exact: bool


def spare(strategy: Strategy, budget: Budget) -> Spare:
    """For a strategy whose value is 1. No attack is made shorter than a step."""
    problem = problem_of(strategy)
    lengths = {kind.attack for kind in problem.classes}
    shortest, longest = min(lengths), max(lengths)
    is_exact = True

    def keeps(changed: Problem) -> bool:
        nonlocal is_exact
        found = None if budget.expired else value_on(strategy, changed, budget)
        kept = found is not None and found.value == 1
        is_exact &= kept or (found is not None and (not found.past_limit or found.at_most < 1))
        return kept

    steps, too_many = 0, shortest
    while too_many - steps > 1:
        tried = (steps + too_many) // 2 if steps else 1
        groups = (replace(g, attack=g.attack and g.attack - tried) for g in problem.groups)
        is_kept = keeps(replace(problem, groups=tuple(groups)))
        steps, too_many = (tried, too_many) if is_kept else (steps, tried)
    # A slower pace changes something only just past a length over a whole number.
    pace = Fraction(1) if problem.warmup else Fraction(longest, longest - steps)
    slowest = Fraction(shortest, shortest - steps)
    for length in sorted({*lengths, problem.warmup} - {0}, reverse=True):
        fewest, most = ceil(length / slowest), ceil(length / pace) - 1
        while fewest <= most:
            middle = (fewest + most) // 2
            if keeps(slowed(problem, Fraction(length, middle) - 1)):
                pace, most = Fraction(length, middle), middle - 1
            else:
                slowest, fewest = Fraction(length, middle), middle + 1
    return Spare(steps, pace - 1, is_exact)
