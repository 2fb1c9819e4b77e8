"""Numbers multiplied out to a + b·√n. Most small problems need no more, and so never load sympy."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from math import isqrt, lcm
from typing import NamedTuple

from patrol_dsl.reals import intervals
from patrol_dsl.reals.expression import (
    ONE,
    ZERO,
    Constant,
    Exponent,
    Expression,
    Product,
    Real,
    Root,
    Sum,
    bit_size,
    bottom_up,
)


class NoSurd(Exception):
    """The number may be of a higher degree, or is too long."""


class Surd(NamedTuple):
    """Unless b is 0, n is no square."""

    a: Fraction
    b: Fraction = ZERO
    n: int = 0

    @property
    def bits(self) -> int:
        return max(bit_size(self.a), bit_size(self.b) + self.n.bit_length() // 2)

    @property
    def norm(self) -> Fraction:
        return self.a**2 - self.b**2 * self.n

    @property
    def minimal_polynomial(self) -> tuple[int, ...]:
        monic = (ONE, -2 * self.a, self.norm) if self.b else (ONE, -self.a)
        scale = lcm(*(c.denominator for c in monic))
        return tuple(int(c * scale) for c in monic)

    def plus(self, other: Surd) -> Surd:
        b, d, n = self._over_one_root(other)
        return Surd(self.a + other.a, b + d, n)

    def times(self, other: Surd) -> Surd:
        b, d, n = self._over_one_root(other)
        return Surd(self.a * other.a + b * d * n, self.a * d + b * other.a, n)

    def to_the(self, k: int) -> Surd:
        if not self.b:
            return Surd(self.a**k)
        base = self if k > 0 else Surd(self.a / self.norm, -self.b / self.norm, self.n)
        result = base
        for bit in bin(abs(k))[3:]:
            result = result.times(result)
            if bit == "1":
                result = result.times(base)
        return result

    def _over_one_root(self, other: Surd) -> tuple[Fraction, Fraction, int]:
        if not self.b or not other.b:
            return self.b, other.b, self.n if self.b else other.n
        root = isqrt(self.n * other.n)
        if root**2 != self.n * other.n:
            raise NoSurd
        return self.b, other.b * root / self.n, self.n


def surd_of(x: Expression, most_bits: int) -> Surd:
    """`x`, if all of its parts lie in one quadratic field and none is longer than `most_bits`."""
    return _Evaluation(most_bits).of(x, {})


def _square_root(x: Surd) -> Surd:
    if x.b or x.a < 0:
        raise NoSurd
    n = x.a.numerator * x.a.denominator
    if (root := isqrt(n)) ** 2 == n:
        return Surd(Fraction(root, x.a.denominator))
    return Surd(ZERO, Fraction(1, x.a.denominator), n)


class _Evaluation:
    """`roots` holds None for a Root that is being solved, so that a circle of them is refused."""

    def __init__(self, most_bits: int) -> None:
        self.most_bits = most_bits
        self.roots: dict[Root, Surd | None] = {}

    def of(self, x: Real, done: dict[Expression, Surd]) -> Surd:
        if isinstance(x, Fraction):
            return Surd(x)
        for node in bottom_up([x], done.__contains__):
            done[node] = self._node(node, done)
            if done[node].bits > self.most_bits:
                raise NoSurd
        return done[x]

    def _node(self, node: Expression, done: dict[Expression, Surd]) -> Surd:
        if isinstance(node, Constant):
            return Surd(node.value)
        if isinstance(node, Sum):
            terms = (done[term].times(Surd(c)) for term, c in node.terms.items())
            return reduce(Surd.plus, terms, Surd(node.constant))
        if isinstance(node, Product):
            return self._product([(done[base], k) for base, k in node.factors.items()])
        if not isinstance(node, Root) or node.degree > 2:
            raise NoSurd
        if node not in self.roots:
            self.roots[node] = None
            self.roots[node] = self._solved(node)
        if (solved := self.roots[node]) is None:
            raise NoSurd
        return solved

    def _product(self, powers: list[tuple[Surd, Exponent]]) -> Surd:
        bits = sum(base.bits * abs(k.numerator) for base, k in powers)
        if bits > self.most_bits or any(k.denominator > 2 for _, k in powers):
            raise NoSurd
        whole = ((_square_root(x) if k.denominator > 1 else x, k.numerator) for x, k in powers)
        return reduce(Surd.times, (x.to_the(k) for x, k in whole))

    def _solved(self, root: Root) -> Surd:
        """Three values of its relation give that polynomial's coefficients."""
        relation = root.relation(root)
        if not _is_quadratic(relation, root):
            raise NoSurd
        below, c, above = (self.of(relation, {root: Surd(Fraction(t))}) for t in (-1, 0, 1))
        half, minus = Surd(ONE / 2), Surd(-ONE)
        a = above.plus(below).times(half).plus(c.times(minus))
        b = above.plus(below.times(minus)).times(half)
        if not a.norm and b.norm:
            return c.times(minus).times(b.to_the(-1))
        if not a.norm or a.b or b.b or c.b:
            raise NoSurd
        middle = -b.a / (2 * a.a)
        reach = _square_root(Surd(middle**2 - c.a / a.a))
        if reach.norm and _sign(root - middle) < 0:
            reach = reach.times(minus)
        return reach.plus(Surd(middle))


def _is_quadratic(x: Real, unknown: Root) -> bool:
    """Whether `x` is written as a polynomial in `unknown`, of degree 2 at most."""
    degrees: dict[Expression, Exponent] = {}
    for node in bottom_up([x]):
        if isinstance(node, Product):
            powers = [(degrees[base], k) for base, k in node.factors.items()]
            if any(degree and (k < 0 or k.denominator > 1) for degree, k in powers):
                return False
            degrees[node] = sum(degree * k for degree, k in powers)
        else:
            degrees[node] = max((degrees[c] for c in node.children), default=int(node is unknown))
    return max(degrees.values(), default=0) <= 2


def _sign(x: Real) -> int:
    """For a number that is known not to be 0."""
    signs = (intervals.sign_of(intervals.enclose(x, bits)) for bits in intervals.precisions())
    return next(filter(None, signs))
