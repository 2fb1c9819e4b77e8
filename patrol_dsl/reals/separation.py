"""How close to 0 a number can be without being 0, and how far it pays to look."""

from __future__ import annotations

from math import isqrt, lcm, prod

from patrol_dsl.reals.expression import (
    Constant,
    Exponent,
    Expression,
    Minimum,
    Product,
    Root,
    Sum,
    bottom_up,
)
from patrol_dsl.reals.intervals import SQUARED_EXPONENT_BITS, VERIFIED_ROOT_INDEX

# No enclosure will ever be narrower than 2^-_USELESS.
_USELESS = 2**40
# Multiplications times the square of their length in units of 1,024 bits: about a second.
_WORK = 6_000_000
_MULTIPLICATIONS_PER_ROOT, _MULTIPLICATIONS_PER_LOGARITHM = 30, 2_000

_Sizes = tuple[int, int]
"""A number is a quotient of algebraic integers, whose conjugates are below 2 to these powers."""


def separation(x: Expression) -> int | None:
    """A b such that `x` is 0 if it is smaller than 2^-b, for a number written in radicals.

    The norm of an algebraic integer other than 0 is at least 1, so one of degree D whose conjugates
    are at most u is itself at least u^(1 − D).
    """
    sizes: dict[Expression, _Sizes] = {}
    indices: dict[Expression, int] = {}
    for node in bottom_up([x]):
        if isinstance(node, Constant):
            found = [_rational(node.value)]
        elif isinstance(node, Sum):
            found = [_product([sizes[term], _rational(c)]) for term, c in node.terms.items()]
            found = [_sum([_rational(node.constant), *found])]
        elif isinstance(node, Product):
            found = [_product([_power(sizes[base], k) for base, k in node.factors.items()])]
            for base, k in node.factors.items():
                indices[base] = lcm(indices.get(base, 1), k.denominator)
        elif isinstance(node, Minimum):
            found = [sizes[child] for child in node.children]
        else:
            return None
        sizes[node] = max(top for top, _ in found), max(bottom for _, bottom in found)
        if max(sizes[node]) > _USELESS:
            return None
    top, bottom = sizes[x]
    return (prod(indices.values()) - 1) * top + bottom


def _rational(x: Exponent) -> _Sizes:
    return max(abs(x.numerator) - 1, 0).bit_length(), (x.denominator - 1).bit_length()


def _product(factors: list[_Sizes]) -> _Sizes:
    return sum(top for top, _ in factors), sum(bottom for _, bottom in factors)


def _sum(terms: list[_Sizes]) -> _Sizes:
    common = sum(bottom for _, bottom in terms)
    return common + max(top - bottom for top, bottom in terms) + len(terms).bit_length(), common


def _power(base: _Sizes, exponent: Exponent) -> _Sizes:
    top, bottom = base
    # The n-th root of a/b is that of a·b^(n − 1), over b.
    top = -(-(top + (exponent.denominator - 1) * bottom) // exponent.denominator)
    times = abs(exponent.numerator)
    return (top * times, bottom * times) if exponent > 0 else (bottom * times, top * times)


def affordable_precision(x: Expression) -> int:
    """The precision at which one enclosure takes about a second; 0 where that is not known."""
    multiplications = 1
    for node in bottom_up([x]):
        if isinstance(node, Root):
            return 0
        multiplications += len(node.children)
        for k in node.factors.values() if isinstance(node, Product) else ():
            length = max(k.numerator.bit_length(), k.denominator.bit_length())
            multiplications += 2 * length
            if length > SQUARED_EXPONENT_BITS or k.denominator > VERIFIED_ROOT_INDEX:
                multiplications += _MULTIPLICATIONS_PER_LOGARITHM
            elif k.denominator > 1:
                multiplications += _MULTIPLICATIONS_PER_ROOT
    return 1024 * isqrt(_WORK // multiplications)
