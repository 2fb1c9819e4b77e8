"""The `dealt` method: the best of its plans and of Defend, for a problem where Defend applies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from patrol_dsl.analysis.bounds.signature import frequency_bound
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import abreast, team
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.symbolic.solution import for_patrols
from patrol_dsl.synthesis import modular
from patrol_dsl.synthesis.dealt.demands import SMALLEST
from patrol_dsl.synthesis.dealt.moves import assembled
from patrol_dsl.synthesis.dealt.parts import Crew
from patrol_dsl.synthesis.dealt.posts import with_posts
from patrol_dsl.synthesis.dealt.search import best_plan
from patrol_dsl.synthesis.dealt.text import plan_text
from patrol_dsl.synthesis.written import Written, written_as

# The search needs Defend's loss only as a place to begin.
_ROUGH_BITS = 48


class _Choice(NamedTuple):
    """No crews stand for Defend."""

    crews: Sequence[Crew]
    value: Real


def dealt(problem: Problem, digits: int, budget: Budget) -> Written:
    """Never worse than Defend, whose own file it gives, with `digits`, where it finds no better."""
    crews = _choice(problem, budget).crews
    if not crews:
        return replace(modular.defend(problem, digits, budget), method="dealt")
    return written_as("dealt", lambda name: plan_text(name, crews, problem), problem, budget)


def dealt_value(problem: Problem) -> Real:
    """The value that `dealt` reaches, without writing its file."""
    return _choice(problem).value


def beats_defend(problem: Problem, budget: Budget | None = None) -> bool:
    return bool(_choice(problem, budget).crews)


def _choice(problem: Problem, budget: Budget | None = None) -> _Choice:
    """Only with `watch` can a value take so long that a deadline matters."""
    if problem.watches and budget and budget.is_timed:
        return _best(problem, budget.part(1 / 2))
    return _unhurried(problem)


@lru_cache(maxsize=8)
def _unhurried(problem: Problem) -> _Choice:
    return _best(problem, Budget())


def _best(problem: Problem, budget: Budget) -> _Choice:
    best = _Choice((), modular.defend_value(problem, budget.part(1 / 2)))
    for crews in _plans(problem):
        body = team([abreast(part.theta, patrols) for part, patrols in crews])
        value = real_of(value_within(Strategy("dealt", problem, body), budget.part(1 / 2)).value)
        if proven_sign(value - best.value) == 1:
            best = _Choice(crews, value)
    return best


@lru_cache(maxsize=1)
def _plans(problem: Problem) -> list[Sequence[Crew]]:
    """By each node's own sight, and by posts."""
    plans = [_plan(problem.classes, problem.patrols, modular.defend_solution(problem).value)]
    if posts := with_posts(problem):
        plans.append(_plan(posts, problem.patrols, ZERO))
    return [crews for crews in plans if crews]


def _plan(classes: Sequence[TargetClass], patrols: int, to_beat: Real) -> Sequence[Crew]:
    """A plan for a higher value, or no crews if none is found."""
    classes = for_patrols(classes, patrols)
    ideal = _rough_loss(frequency_bound(classes))
    seen = [kind for kind in classes if kind.detect > SMALLEST]
    known = min(_rough_loss(to_beat), max((kind.loss for kind in seen), default=ZERO))
    if known <= ideal or 1 - ideal < SMALLEST:
        return ()
    if any(kind.detect < 1 for kind in seen):
        ideal = max(ideal, Fraction(SMALLEST))
    plan = best_plan(seen, patrols, ideal, known) if known > ideal else None
    return assembled(plan) if plan else ()


def _rough_loss(value: Real) -> Fraction:
    """About 1 − value, with good digits both near 0 and near 1."""
    if isinstance(value, Fraction):
        return 1 - value
    from patrol_dsl.reals.intervals import approximate, to_float

    if to_float(value) < 1 / 2:
        return 1 - approximate(value, _ROUGH_BITS)
    # Below floats a loss can be as small as 2^-(10^18), which no Fraction holds.
    return Fraction(max(to_float(1 - value), SMALLEST))
