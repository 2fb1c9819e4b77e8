"""Chooses the method, and lets the exact evaluator judge what it finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.values.automaton.gain import NoFormula
from patrol_dsl.analysis.values.value import problem_of, timed_body, value
from patrol_dsl.diagnostics import error
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.strategy import Strategy, open_probabilities, with_values
from patrol_dsl.reals.expression import ONE, ZERO, Expression, Product, Real, bottom_up, substitute
from patrol_dsl.reals.number import Number, real_of, simplest
from patrol_dsl.reals.order import least, sign

_CERTIFIED_DIGITS = 40


@dataclass(frozen=True)
class Tuned:
    """The `value` with these `parameters`. `is_global`: it is proven that no others do better.

    With `guarantee`, only the low end of the value was tuned, and the true one is up to `at_most`.
    If there is no maximum, the value nears `supremum` as the parameters near `approached`, where
    a weight is undefined. `assumed` holds the equalities that could not be proven.
    """

    parameters: Mapping[str, Number]
    value: Number
    is_global: bool
    at_most: Number | None = field(default=None, kw_only=True)
    guarantee: bool = field(default=False, kw_only=True)
    supremum: Number | None = field(default=None, kw_only=True)
    approached: Mapping[str, Number] | None = field(default=None, kw_only=True)
    assumed: tuple[str, ...] = field(default=(), kw_only=True)

    def _repr_latex_(self) -> str:
        from patrol_dsl.notation.latex import symbol_latex

        pairs = [*((symbol_latex(n), x) for n, x in self.parameters.items()), ("v", self.value)]
        return "$" + r",\quad ".join(f"{n} = {x._repr_latex_().strip('$')}" for n, x in pairs) + "$"


def tune(strategy: Strategy, *, digits: int = 15) -> Tuned:
    """The parameters that maximise the value: exactly, or else to about `digits` digits."""
    problem, names = problem_of(strategy), strategy.parameters
    if not names:
        advice = "leave a weight without a value, or free a bound one with --vary NAME"
        raise error(f"`{strategy.name}` has no free parameter", strategy.span, help=advice)
    limits = _limits(strategy)

    def score(point: Sequence[Real]) -> Real:
        found = value_at(strategy, dict(zip(names, point, strict=True)))
        return -ONE if found is None else found

    points: Sequence[Sequence[Real]]
    try:
        points, proven = _candidates(strategy, limits, min(digits, _CERTIFIED_DIGITS))
    except NoFormula:
        from patrol_dsl.analysis.tuning.several import feel

        points, proven = feel(len(names), lambda point: float(Number(score(point)))), False
    points = list(dict.fromkeys(tuple(map(simplest, point)) for point in points))
    index, loss = least([1 - score(point) for point in points])
    if loss == 2:
        advice = "every weight must lie from 0 to 1 with each parameter from 0 to 1"
        raise error(
            f"no parameters were found that make `{strategy.name}` a strategy",
            strategy.span,
            help=advice,
        )
    proven = proven or sign(real_of(signature_bound(problem).bound) - 1 + loss) == 0
    return Tuned(
        dict(zip(names, map(Number, points[index]), strict=True)), Number(1 - loss), proven
    )


def _limits(strategy: Strategy) -> list[Expression]:
    """What must not be negative: first whatever stands under a root, and then the weights."""
    weights = open_probabilities(strategy.body)
    under_roots = [
        base
        for node in bottom_up(weights)
        if isinstance(node, Product)
        for base, k in node.factors.items()
        if k.denominator > 1 and base.parameters
    ]
    return [x for x in (*under_roots, *weights) if isinstance(x, Expression)]


def value_at(strategy: Strategy, values: Mapping[str, Real]) -> Real | None:
    """The value with all parameters given, or None where they do not make a strategy."""
    try:
        if all(sign(substitute([limit], values)[0]) >= 0 for limit in _limits(strategy)):
            return real_of(value(with_values(strategy, values)).value)
    except ArithmeticError:
        pass
    return None


def _candidates(
    strategy: Strategy, limits: Sequence[Expression], digits: int
) -> tuple[Sequence[Sequence[Real]], bool]:
    found = value(strategy)
    terms = [real_of(protection.expression) for protection in found.protections]
    varying = [term for term in terms if isinstance(term, Expression) and term.parameters]
    if len(strategy.parameters) > 1:
        from patrol_dsl.analysis.tuning.several import climb

        return climb(strategy.parameters, varying or [ONE], limits), False
    from patrol_dsl.analysis.tuning.single import best_points, zeros

    # Without a varying term any allowed point will do, such as the one deepest within the limits.
    points, proven = best_points(varying or limits, limits, digits)
    points = [Fraction(1, 2), *points, ZERO, ONE]
    if isinstance(timed_body(strategy), Automaton):
        # A move of probability 0 can cut off a weak state, and the value then jumps.
        jumps, complete = zeros(limits)
        points, proven = [*points, *jumps], proven and complete
    return [[point] for point in points], proven and found.is_exact
