"""The best parameters for a strategy, or the best numbers for all the probabilities in its file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from patrol_dsl.analysis.tuning.trials import evaluated
from patrol_dsl.analysis.tuning.tune import Tuned, tune_within
from patrol_dsl.analysis.values.value import problem_of, value_within
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.diagnostics import PatrolError, error, require_kind
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import members_of
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import Number, real_of, simplest_of
from patrol_dsl.reals.order import proven_sign

# A file gets the fewest of these decimal places that cost less than this share of value and miss.
_PLACES, _COST = (2, 3, 4, 6, 9), Fraction(1, 10**6)
_LARGEST_DENOMINATOR, _LONGEST_FORMULA = 1000, 24


def tune(
    strategy: Strategy, *, digits: int = 15, all: bool = False, time_limit: float | None = None
) -> Tuned:
    """The parameters that maximise the value: exactly, or else to about `digits` digits.

    With `all`, every probability that its file writes as a number is tuned too, and the result has
    the `source` with the new numbers.
    """
    require_kind(strategy, Strategy, "`tune`")
    return (tune_all if all else tune_free)(strategy, digits, Budget.of(time_limit))


def tune_free(strategy: Strategy, digits: int, budget: Budget) -> Tuned:
    return tune_within(strategy, digits, budget, ascent=_ascent)


def tune_all(strategy: Strategy, digits: int, budget: Budget) -> Tuned:
    """The value is that of the new file, and never below the old one's."""
    from patrol_dsl.analysis.recompiling import origin_of
    from patrol_dsl.analysis.tuning.numerals import Template

    problem_of(strategy)
    origin = origin_of(strategy, "tuning all probabilities")
    if origin.varied:
        raise error("--all frees every probability already", help="leave out --vary")
    template = Template(strategy, origin, budget.part(0.2))
    free = template.strategy
    if not free.parameters:
        advice = "--all tunes the numbers in `{...}`, after `nu_` and in `where`, in this file"
        raise error(f"`{strategy.name}` writes no probability", strategy.span, help=advice)
    start = None if strategy.parameters else [template.start[name] for name in free.parameters]
    best = tune_within(free, digits, budget.part(0.75), start, _ascent)
    source, numbers = template.filled(_plainest(free, best, start, budget))
    made = template.compiled(source)
    assert made is not None
    value = value_within(made, budget)
    return replace(
        best,
        parameters={label: Number(x) for label, x in numbers.items()},
        value=value.value,
        is_global=best.is_global and proven_sign(real_of(value.value - best.value)) == 0,
        at_most=None if value.is_exact else value.at_most,
        guarantee=not value.is_exact,
        supremum=None,
        approached=None,
        source=source,
    )


def _plainest(
    strategy: Strategy, best: Tuned, start: Sequence[Real] | None, budget: Budget
) -> Mapping[str, Real]:
    """The start if it is as good as the best, and else the plainest point that is nearly so."""
    enough = best.value - _COST * min(best.value, 1 - best.value)
    rated: list[tuple[Number, Mapping[str, Real]]] = []
    if start:
        given = dict(zip(strategy.parameters, start, strict=True))
        if found := evaluated(strategy, given, budget.part(0.3)):
            if found.value >= best.value:
                return given
            rated.append((found.value, given))
            enough = max(enough, found.value)
    for point in _roundings(best.parameters):
        if found := evaluated(strategy, point, budget.part(0.3)):
            rated.append((found.value, point))
            if found.value >= enough:
                return point
    return max(rated, key=lambda entry: entry[0])[1]


def _roundings(point: Mapping[str, Number]) -> Iterator[dict[str, Real]]:
    """Points that a file can hold, the plainest first. Rounding down keeps sums below 1."""
    exact = {name: simplest_of(x) for name, x in point.items()}
    is_rational = all(isinstance(x, Fraction) for x in exact.values())
    if all(map(_is_short, point.values())):
        yield exact
    for scale in (10**places for places in _PLACES):
        for way in (round, math.floor):
            yield {name: Fraction(way(x * scale), scale) for name, x in point.items()}
    yield exact if is_rational else {n: Fraction(x.decimal(12) or 0) for n, x in point.items()}


def _is_short(x: Number) -> bool:
    if isinstance(real := simplest_of(x), Fraction):
        return real.denominator <= _LARGEST_DENOMINATOR
    return x.exact is not None and len(x.exact) <= _LONGEST_FORMULA


def _ascent(
    strategy: Strategy, start: Sequence[Real] | None, budget: Budget
) -> Sequence[Sequence[Real]]:
    """Along the gradients of the memory search, which has them for one patrol on a graph."""
    if strategy.patrols > 1:
        return []
    import numpy as np

    from patrol_dsl.analysis.tuning.ascent import ascend
    from patrol_dsl.graphs.graph import enumerate_graph
    from patrol_dsl.model.unrolling import as_automaton
    from patrol_dsl.synthesis.memory.gradient import SoftMinimum

    problem = problem_of(strategy)
    try:
        automaton = as_automaton(members_of(strategy.body)[0], problem, strategy.span)
        if (graph := enumerate_graph(problem, budget)) is None:
            return []
        even = tuple(tuple((end, Fraction(1, len(r))) for end, _ in r) for r in automaton.moves)
        soft = SoftMinimum(graph, replace(automaton, moves=even))
    except (PatrolError, TooLarge, Exhausted):
        return []
    weights: dict[Real, int] = {}
    moves = np.array([weights.setdefault(p, len(weights)) for r in automaton.moves for _, p in r])

    def objective(chances: Any, sharpness: float, budget: Budget) -> tuple[float, Any]:
        point = soft.at(chances[moves], round(sharpness), budget)
        return point.weakest, np.bincount(moves, point.gradient)

    return ascend(strategy.parameters, list(weights), objective, start, budget)
