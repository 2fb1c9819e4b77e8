"""What the value would be with a parameter a little different, or without a member."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.analysis.explanation.results import Absence, Slope
from patrol_dsl.analysis.recompiling import freed
from patrol_dsl.analysis.tuning.domain import domain_of
from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.strategy import Strategy, with_values
from patrol_dsl.model.team import members_of, patrols_of, team
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import Number, float_of, real_of

# The digits of the step that a slope is taken over: between exact values, and between intervals.
_EXACT_DIGITS, _ROUGH_DIGITS = 12, 6


def slopes(strategy: Strategy, found: Value, budget: Budget) -> Iterator[Slope]:
    """For each name of the file that has a value and only sets probabilities."""
    given = sorted(strategy.given.items(), key=lambda entry: not 0 <= float_of(entry[1]) <= 1)
    for name, at in given:
        sides: dict[str, float | None] = {}
        try:
            if (free := freed(strategy, name, budget)) is None:
                continue
            for side, way in (("below", -1), ("above", 1)):
                sides[side] = _slope(free, at, way, found, budget)
        except Exhausted:
            if not 0 < float_of(at) < 1:
                continue
        unknown = tuple(side for side in ("below", "above") if side not in sides)
        yield Slope(name, Number(at), sides.get("below"), sides.get("above"), unknown)


def _slope(free: Strategy, at: Real, way: int, found: Value, budget: Budget) -> float | None:
    """That of the value's low end, with only the digits that the step vouches for."""
    room = min(abs(float_of(at)), abs(float_of(1 - at))) or 1
    scale = Fraction(10) ** math.ceil(math.log10(room))

    def rise(digits: int) -> tuple[float, bool] | None:
        moved = {free.parameters[0]: at + way * scale / 10**digits}
        if not domain_of(free).allows(moved):
            return None
        other = value_within(with_values(free, moved), budget, watcher=False)
        budget.spend(0)
        return float_of(real_of(other.value) - real_of(found.value)), other.past_limit

    digits = _ROUGH_DIGITS if found.past_limit else _EXACT_DIGITS
    if (change := rise(digits)) and change[1] and digits > _ROUGH_DIGITS:
        change = rise(digits := _ROUGH_DIGITS)
    if not change or not change[0]:
        return change and 0.0
    size = max(min(float(found.value), float(1 - found.value)), abs(change[0]))
    if abs(change[0]) > size / 10 ** (digits / 2):
        nearer = rise(digits + 2)
        if nearer and abs(nearer[0]) > abs(change[0]) / 2:
            return math.copysign(math.inf, way * change[0])
    slope: float = way * change[0] * 10**digits / scale
    return round(slope, digits - 2 - math.ceil(math.log10(max(abs(slope), size / scale)))) + 0.0


def absences(strategy: Strategy, budget: Budget) -> Iterator[Absence]:
    """For a team, its value without each member, as far as the budget goes."""
    members, problem = members_of(strategy.body), problem_of(strategy)
    known: dict[object, Value] = {}
    first = 0
    for index, member in enumerate(members if len(members) > 1 else ()):
        stop = first + patrols_of(member)
        if (key := (id(member), problem.starts[first:stop])) not in known:
            if not budget.grants(70_000 * len(members)):
                return
            starts = problem.starts[:first] + problem.starts[stop:]
            fewer = replace(problem, patrols=problem.patrols - (stop - first), starts=starts)
            if len(set(starts)) == 1:
                fewer = replace(fewer, start=starts[0], starts=())
            body = team([*members[:index], *members[index + 1 :]])
            known[key] = value_within(replace(strategy, problem=fewer, body=body), budget)
        yield Absence(index + 1, known[key].value, known[key].at_most)
        first = stop
