"""The exact points of [0, 1] at which functions of one parameter vanish, cross or turn."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

import sympy
from sympy.polys.rings import ring

from patrol_dsl.reals import algebra, intervals
from patrol_dsl.reals.algebra import Polynomial
from patrol_dsl.reals.calculus import keeps_its_sign
from patrol_dsl.reals.expression import (
    ONE,
    ZERO,
    Constant,
    Expression,
    Interval,
    Minimum,
    Parameter,
    Product,
    Real,
    Root,
    Sum,
    arguments,
    bottom_up,
    parameter,
    power,
    rebuilt,
)
from patrol_dsl.symbolic.bracket import crossing

# Past these sizes, factoring takes longer than narrowing intervals does.
_DEGREE, _NODES, _CONSTANT_BITS = 64, 600, 2000
_BRANCHES = 64

_RING, _X = ring("x", sympy.QQ)


class Point(NamedTuple):
    """An algebraic number between two close rationals."""

    number: Real
    low: Fraction
    high: Fraction


def branches(f: Real) -> list[Real] | None:
    """Functions without a minimum of parameters, one of which `f` equals at each point."""
    minima = [x for x in bottom_up([f]) if isinstance(x, Minimum) and x.parameters]
    if prod(len(node.children) for node in minima) > _BRANCHES:
        return None
    found: dict[Real, None] = {}
    for choice in product(*map(arguments, minima)):
        swaps: dict[Expression, Real] = dict(zip(minima, choice, strict=True))
        try:
            found[rebuilt([f], lambda node: not node.parameters, swaps)[0]] = None
        except ArithmeticError:
            continue  # This branch is defined nowhere.
    return list(found)


def zeros(f: Real) -> set[Polynomial] | None:
    """Irreducible polynomials, between whose roots in (0, 1) a branch `f` keeps its sign."""
    found: set[Polynomial] = set()
    pending = [f]
    while pending:
        x = pending.pop()
        if not isinstance(x, Expression) or not x.parameters:
            continue
        if isinstance(x, Product) or (isinstance(x, Sum) and len(x.terms) == 1 and not x.constant):
            pending += x.children
        elif (exact := _quotient(x)) is not None:
            found |= _factors(exact[0])
        elif (eliminated := algebra.vanishing_polynomial(x)) is not None:
            found |= _factors(_RING.from_list(list(eliminated)))
        elif not keeps_its_sign(x):
            return None
    return found


def turning_points(functions: Sequence[Real]) -> set[Polynomial] | None:
    """The same for where a function is stationary or two cross, if all are rational."""
    quotients = [exact for exact in map(_quotient, functions) if exact is not None]
    if len(quotients) < len(functions):
        return None
    conditions = [
        *(top.diff(_X) * bottom - top * bottom.diff(_X) for top, bottom in quotients),
        *(a * d - b * c for (a, b), (c, d) in combinations(quotients, 2)),
    ]
    return {factor for condition in conditions for factor in _factors(condition)}


def cancelled(f: Real, name: str) -> Real:
    """`f` with its rational parts in lowest terms, in which they are defined wherever bounded."""
    if (exact := _quotient(f)) is not None:
        return _written(exact, name)
    swaps: dict[Expression, Real] = {}
    for node in bottom_up([f], lambda node: not node.parameters):
        if isinstance(node, Product) and min(node.factors.values()) < 0:
            powers = [power(base, k) for base, k in node.factors.items()]
            rational = [x for x in powers if _quotient(x) is not None]
            if (exact := _quotient(prod(rational, start=ONE))) is not None:
                swaps[node] = prod(
                    (x for x in powers if x not in rational), start=_written(exact, name)
                )
    return rebuilt([f], lambda node: not node.parameters, swaps)[0]


def _written(quotient: tuple[Any, Any], name: str) -> Real:
    top, bottom = (
        [Fraction(int(c.numerator), int(c.denominator)) for c in part.to_dense()]
        for part in quotient
    )
    return algebra.evaluate(top, parameter(name)) / algebra.evaluate(bottom, parameter(name))


def _quotient(f: Real) -> tuple[Any, Any] | None:
    """Numerator and denominator without a common factor, if `f` is rational and small."""
    if isinstance(f, Fraction):
        return _constant(f), _RING.one
    if f.bits > _CONSTANT_BITS:
        return None
    done: dict[Expression, tuple[Any, Any]] = {}
    for node in bottom_up([f]):
        top = bottom = _RING.one
        if isinstance(node, Parameter):
            top = _X
        elif isinstance(node, Constant):
            top = _constant(node.value)
        elif isinstance(node, Sum):
            top = _constant(node.constant)
            for term, c in node.terms.items():
                a, b = done[term]
                top, bottom = _lowest(top * b + _constant(c) * a * bottom, bottom * b)
        elif isinstance(node, Product):
            for base, k in node.factors.items():
                a, b = done[base] if k > 0 else done[base][::-1]
                times = abs(k.numerator)
                degree = max(1, a.degree(), b.degree()) * times
                if k.denominator > 1 or degree > _DEGREE or not b:
                    return None
                top, bottom = _lowest(top * a**times, bottom * b**times)
        else:
            return None
        done[node] = top, bottom
        if len(done) > _NODES or max(top.degree(), bottom.degree()) > _DEGREE:
            return None
    return done[f]


def _constant(x: Fraction) -> Any:
    return _RING(sympy.QQ(x.numerator, x.denominator))


def _lowest(top: Any, bottom: Any) -> tuple[Any, Any]:
    return (top, bottom) if bottom == 1 else top.cancel(bottom)


def _factors(polynomial: Any) -> set[Polynomial]:
    if polynomial.degree() <= 0:
        return set()
    factors = (f.monic().clear_denoms()[1] for f, _ in polynomial.factor_list()[1])
    return {tuple(int(c.numerator) for c in f.to_dense()) for f in factors}


def roots(polynomials: Iterable[Polynomial]) -> list[Point]:
    """Those in [0, 1] of distinct irreducible polynomials."""
    return [point for polynomial in sorted(polynomials) for point in _roots(polynomial)]


@lru_cache(maxsize=1024)
def _roots(polynomial: Polynomial) -> list[Point]:
    if len(polynomial) == 2:
        x = Fraction(-polynomial[1], polynomial[0])
        return [Point(x, x, x)] if 0 <= x <= 1 else []
    single = sympy.Poly(polynomial, sympy.Dummy())
    found = []
    for ends in single.intervals(inf=0, sup=1, eps=Fraction(1, 10**12), sqf=True):
        low, high = (Fraction(int(end.p), int(end.q)) for end in ends)
        found.append(Point(_isolated(polynomial, low, high), low, high))
    return found


def _isolated(polynomial: Polynomial, low: Fraction, high: Fraction) -> Root:
    """The one root of an irreducible polynomial between two rationals."""

    def at(x: Fraction) -> Fraction:
        result = ZERO
        for coefficient in polynomial:
            result = result * x + coefficient
        return result

    rise = at(high) - at(low)

    def enclose(precision: int) -> Interval:
        one = 1 << precision

        def point(t: int) -> Fraction:
            return low + (high - low) * Fraction(min(t, one), one)

        ends = crossing(lambda t: at(point(t)) * one * one // rise, one // 2, one // 2, 4)
        return intervals.around(point(ends[0]), precision)[0], intervals.around(
            point(ends[1]), precision
        )[1]

    return Root(enclose, lambda root: algebra.evaluate(polynomial, root), len(polynomial) - 1)
