"""Minimal polynomials and radicals, for numbers whose degree is known beforehand to be small.

A number is written as a quotient of polynomials in its roots and radicals, and resultants
eliminate those one by one. Of the factors that remain, exactly one vanishes at the number.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm, prod
from typing import Any

from patrol_dsl.reals import intervals
from patrol_dsl.reals.expression import (
    Constant,
    Expression,
    Minimum,
    Parameter,
    Product,
    Real,
    Root,
    Sum,
    bit_size,
    bottom_up,
    combination,
    power,
)
from patrol_dsl.reals.surds import NoSurd, surd_of

Polynomial = tuple[int, ...]
"""Integer coefficients, the leading one first."""

MAX_DEGREE = 16
_MAX_NODES = 5_000
_MAX_BITS = 40_000

_Generator = tuple[Expression, int]
"""A Root with index 0, or the `index`-th root of an expression."""


class _TooLarge(Exception):
    pass


@lru_cache(maxsize=4096)
def minimal_polynomial(x: Expression) -> Polynomial | None:
    """The minimal polynomial of a number, or None where finding it would take too long."""
    if x.bits > _MAX_BITS or x.parameters:
        return None
    with suppress(NoSurd):
        return surd_of(x, _MAX_BITS).minimal_polynomial
    if all(map(_is_rational, bottom_up([x]))):
        return None
    try:
        return _Tower(x).minimal_polynomial()
    except _TooLarge:
        return None


def vanishing_polynomial(f: Expression) -> Polynomial | None:
    """A polynomial, not 0, that vanishes wherever a function of one parameter does."""
    try:
        return _Tower(f).vanishing_polynomial()
    except _TooLarge:
        return None


def _is_rational(node: Expression) -> bool:
    if isinstance(node, Product):
        return all(k.denominator == 1 for k in node.factors.values())
    return isinstance(node, Constant | Sum)


def evaluate(polynomial: Sequence[Fraction | int], x: Real) -> Real:
    terms = enumerate(reversed(polynomial))
    return combination((power(x, k) if k else 1, Fraction(c)) for k, c in terms if c)


def vanishing_factor(factors: Sequence[Polynomial], x: Real) -> Polynomial:
    """Of distinct irreducible polynomials, one of which vanishes at `x`, that one."""
    values = {factor: evaluate(factor, x) for factor in factors}
    ladder = intervals.precisions()
    while len(values) > 1:
        bits = next(ladder)
        values = {
            f: v for f, v in values.items() if not intervals.sign_of(intervals.enclose(v, bits))
        }
    return next(iter(values))


def in_radicals(x: Expression) -> Real | None:
    """`x` as a rational or in real radicals, where its minimal polynomial gives them readily."""
    polynomial = minimal_polynomial(x)
    if polynomial is None:
        return None
    if len(polynomial) == 2:
        return Fraction(-polynomial[1], polynomial[0])
    roots = _quadratic_roots(*polynomial) if len(polynomial) == 3 else _nested_roots(polynomial)
    ladder = intervals.precisions()
    while len(roots) > 1:
        bits = next(ladder)
        roots = [r for r in roots if not intervals.sign_of(intervals.enclose(x - r, bits))]
    return roots[0] if roots else None


def _quadratic_roots(a: int, b: int, c: int) -> list[Real]:
    outside, inside = 1, b * b - 4 * a * c
    for factor in (gcd(a, b), *range(2, 1000)):
        while factor > 1 and inside % factor**2 == 0:
            outside, inside = outside * factor, inside // factor**2
    root = power(Fraction(inside), Fraction(1, 2))
    return [(side * outside * root - b) / (2 * a) for side in (1, -1)]


def _nested_roots(polynomial: Polynomial) -> list[Real]:
    """All real roots, if the polynomial decomposes into quadratics and pure powers; else none."""
    if len(polynomial) > 9 or max(map(abs, polynomial)).bit_length() > 100:
        return []
    import sympy

    from patrol_dsl.reals.bridge import from_sympy

    single = sympy.Poly(polynomial, sympy.Dummy())
    found = sympy.roots(single, cubics=False, quartics=False)
    roots = [root for root in map(from_sympy, found) if root is not None]
    return roots if len(roots) == single.count_roots() else []


class _Tower:
    """The ring of polynomials in the generators of one number, and in the number itself.

    For a function, the last symbol is its parameter instead.
    """

    def __init__(self, x: Expression) -> None:
        self.x = x
        self.relations: dict[Root, Real] = {}
        self.generators = self._collect()

        from sympy import QQ
        from sympy.polys.rings import ring

        self.ring, *self.symbols = ring([f"g{i}" for i in range(len(self.generators) + 1)], QQ)
        self.symbol = dict(zip(self.generators, self.symbols, strict=False))
        self.quotients: dict[Expression, tuple[Any, Any]] = {}
        self.reducers: list[Any] = []

    def _collect(self) -> list[_Generator]:
        """The generators, each before those that its definition uses."""
        radicals: dict[_Generator, None] = {}
        pending: list[Real] = [self.x]
        degrees: dict[object, int] = {}
        while pending:
            for count, node in enumerate(bottom_up([pending.pop()])):
                if count > _MAX_NODES or isinstance(node, Minimum):
                    raise _TooLarge
                if isinstance(node, Root) and node not in self.relations:
                    degrees[node.system] = node.degree
                    if prod(degrees.values()) > MAX_DEGREE:
                        raise _TooLarge
                    self.relations[node] = node.relation(node)
                    pending.append(self.relations[node])
                if isinstance(node, Product):
                    for base, k in node.factors.items():
                        if abs(k.numerator) > _MAX_BITS:
                            raise _TooLarge
                        if k.denominator > 1:
                            radicals[base, k.denominator] = None
        if prod(degrees.values()) * prod(index for _, index in radicals) > MAX_DEGREE:
            raise _TooLarge
        roots = sorted(self.relations, key=lambda root: -root.rank)
        return [*reversed(radicals), *((root, 0) for root in roots)]

    def minimal_polynomial(self) -> Polynomial:
        definitions = self._definitions()
        top, bottom = self._quotient(self.x)
        polynomial = self.symbols[-1] * bottom - top
        for generator, definition in definitions.items():
            polynomial = self._eliminate(polynomial, definition, generator)
        return self._factor(polynomial, len(self.generators), self.x)

    def vanishing_polynomial(self) -> Polynomial:
        polynomial = self._quotient(self.x)[0]
        for generator in self.generators:
            polynomial = self._eliminate(polynomial, self._definition(generator), generator)
        degrees = polynomial.degrees()
        if not polynomial or any(degrees[:-1]) or degrees[-1] > 4 * MAX_DEGREE:
            raise _TooLarge
        terms = {powers[-1]: c for powers, c in polynomial.clear_denoms()[1].items()}
        return tuple(int(terms.get(k, 0)) for k in range(degrees[-1], -1, -1))

    def _definitions(self) -> dict[_Generator, Any]:
        """For each generator, a polynomial in it and in later ones. They also become reducers."""
        definitions = {g: self._definition(g) for g in self.generators}
        for position, generator in enumerate(self.generators):
            definition = definitions[generator]
            for earlier in self.generators[:position]:
                definition = self._eliminate(definition, definitions[earlier], earlier)
            node, index = generator
            if not index and sum(map(bool, definition.degrees())) == 1:
                factor = self._factor(definition, position, node)
                definition = sum(
                    c * self.symbols[position] ** k for k, c in enumerate(factor[::-1])
                )
            definitions[generator] = definition
        self.reducers, self.quotients = list(definitions.values()), {}
        return definitions

    def _definition(self, generator: _Generator) -> Any:
        node, index = generator
        if isinstance(node, Root) and not index:
            return self._quotient(self.relations[node])[0]
        top, bottom = self._quotient(node)
        return self.symbol[generator] ** index * bottom - top

    def _eliminate(self, polynomial: Any, definition: Any, generator: _Generator) -> Any:
        from sympy import ZZ
        from sympy.polys.rings import ring

        symbol = self.symbol[generator]
        if polynomial.degree(symbol) <= 0:
            return polynomial
        degree = max(1, definition.degree(symbol))
        if _bits(polynomial) * degree**2 > _MAX_BITS or len(polynomial) * degree > 5_000:
            raise _TooLarge
        others = [d for s, d in zip(self.symbols, polynomial.degrees(), strict=True) if s != symbol]
        if max(others) * degree > 4 * MAX_DEGREE:
            raise _TooLarge
        # sympy eliminates a ring's first symbol, and is quicker over the integers.
        first = self.ring.symbols[self.symbols.index(symbol)]
        turned = ring([first, *(s for s in self.ring.symbols if s != first)], ZZ)[0]
        a, b = (p.clear_denoms()[1].set_ring(turned) for p in (polynomial, definition))
        result = a.resultant(b).set_ring(self.ring)
        if not result:
            raise _TooLarge
        return result.monic()

    def _factor(self, polynomial: Any, position: int, root: Expression) -> Polynomial:
        import sympy

        if _bits(polynomial) * polynomial.degrees()[position] > 2 * _MAX_BITS:
            raise _TooLarge
        terms = {(powers[position],): c for powers, c in polynomial.clear_denoms()[1].items()}
        single = sympy.Poly.from_dict(terms, sympy.Dummy(), domain=sympy.QQ).set_domain(sympy.ZZ)
        factors = [tuple(map(int, f.all_coeffs())) for f, _ in single.factor_list()[1]]
        return vanishing_factor(factors, root)

    def _quotient(self, x: Real) -> tuple[Any, Any]:
        if isinstance(x, Fraction):
            return self._constant(x)
        for node in bottom_up([x], self.quotients.__contains__):
            self.quotients[node] = self._convert(node)
        return self.quotients[x]

    def _constant(self, x: Fraction) -> tuple[Any, Any]:
        return self.ring(self.ring.domain(x.numerator, x.denominator)), self.ring.one

    def _convert(self, node: Expression) -> tuple[Any, Any]:
        if isinstance(node, Constant):
            return self._constant(node.value)
        if isinstance(node, Sum):
            top, bottom = self._constant(node.constant)
            for term, coefficient in node.terms.items():
                a, b = self.quotients[term]
                a = a * self._constant(coefficient)[0]
                if b == bottom:
                    top = top + a
                else:
                    top = self._times(top, b) + self._times(a, bottom)
                    bottom = self._times(bottom, b)
            return top, bottom
        if isinstance(node, Product):
            top = bottom = self.ring.one
            for base, k in node.factors.items():
                a, b = self.quotients[base]
                if k.denominator > 1:
                    a, b = self.symbol[base, k.denominator], self.ring.one
                a, b = (a, b) if k > 0 else (b, a)
                top = self._times(top, self._power(a, abs(k.numerator)))
                bottom = self._times(bottom, self._power(b, abs(k.numerator)))
            return top, bottom
        symbol = self.symbols[-1] if isinstance(node, Parameter) else self.symbol[node, 0]
        return symbol, self.ring.one

    def _times(self, a: Any, b: Any) -> Any:
        if _bits(a) + _bits(b) > _MAX_BITS or len(a) * len(b) > 20_000:
            raise _TooLarge
        return (a * b).rem(self.reducers) if self.reducers else a * b

    def _power(self, base: Any, exponent: int) -> Any:
        result = base
        for bit in bin(exponent)[3:]:
            result = self._times(result, result)
            if bit == "1":
                result = self._times(result, base)
        return result


def _bits(polynomial: Any) -> int:
    coefficients = list(polynomial.values())
    common = lcm(*(int(c.denominator) for c in coefficients))
    return max((bit_size(int(c.numerator)) for c in coefficients), default=0) + bit_size(common)
