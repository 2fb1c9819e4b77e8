"""Patrols that are slower than planned.

If every move takes 1 + m times as long, the same arrivals come in an attack of d steps as at full
speed in ⌊d/(1 + m)⌋. So the moves stay as they are, and the attacks and the warm-up shrink. That
never helps the patrol, so a result also holds at every speed in between. Attacks still begin at
whole steps of the patrols, which are now the slower ones.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from patrol_dsl.diagnostics import counted, error
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.model.strategy import Strategy

Margin = Fraction | float


def exact_margin(margin: Margin) -> Fraction:
    """A float counts as the decimal that it prints as."""
    if not isinstance(margin, int | float | Fraction) or not 0 <= margin < float("inf"):
        raise error(f"a margin is a number from 0, such as 0.1 for a tenth slower, not {margin}")
    return Fraction(str(margin) if isinstance(margin, float) else margin)


def slowed(problem: Problem, margin: Margin) -> Problem:
    """The problem as patrols that are slower by this share meet it."""
    exact = exact_margin(margin)
    return _slowed(problem, 1 + exact) if exact else problem


def with_margin(strategy: Strategy, margin: Margin) -> Strategy:
    if not exact_margin(margin) or strategy.problem is None:
        return strategy
    return replace(strategy, problem=slowed(strategy.problem, margin))


@lru_cache(maxsize=1)
def _slowed(problem: Problem, factor: Fraction) -> Problem:
    def shortened(group: Group) -> Group:
        if group.attack and group.attack < factor:
            raise error(
                f"with this margin the attack on {problem.label(group.nodes)} comes to 0 steps",
                group.span,
                f"it takes {counted(group.attack, 'step')}, and one slow step is longer",
                "use a smaller margin, or shorter steps",
            )
        return replace(group, attack=group.attack and group.attack // factor)

    groups = tuple(map(shortened, problem.groups))
    # A slow step lasts longer, which keeps the times in reports true.
    step = problem.step and problem.step * factor
    return replace(problem, groups=groups, warmup=problem.warmup // factor, step=step)
