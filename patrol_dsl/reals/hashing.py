"""A hash of an expression's value, which for a rational value is Python's hash of that number."""

from __future__ import annotations

import sys
import zlib
from fractions import Fraction
from math import prod

from patrol_dsl.reals import intervals
from patrol_dsl.reals.expression import (
    Constant,
    Expression,
    Minimum,
    Product,
    Real,
    Sum,
    arguments,
    bottom_up,
    substitute,
)
from patrol_dsl.reals.order import least, proven_sign, sign
from patrol_dsl.reals.text import decimal_text

_MODULUS = sys.hash_info.modulus
_DIGITS = 20


def hash_of(expression: Expression) -> int:
    """Equal functions of parameters are equal at any point, so one point stands for them."""
    point = {
        name: Fraction(zlib.crc32(name.encode()), 2**32 + 15) for name in expression.parameters
    }
    (x,) = substitute([expression], point)
    if isinstance(x, Fraction):
        return hash(x)
    if (residue := _residue(x)) is not None:
        return hash(residue if sign(x) >= 0 else -(-residue % _MODULUS))
    if abs(size := intervals.magnitude(x)) <= x.bits + 2048:
        # Roots may have cancelled, and left a fraction about as long as the constants within.
        bits = 2 * x.bits + abs(size) + 128
        rational = intervals.approximate(x, 3 * bits).limit_denominator(1 << bits)
        if proven_sign(x - rational) in (0, None):
            return hash(rational)
    return hash(decimal_text(x, _DIGITS))


def _residue(x: Expression) -> int | None:
    """Python hashes a rational by its residue, so one with 10^17 digits is never written out."""
    known: dict[Real, int] = {}

    def of(part: Real) -> int:
        if isinstance(part, Expression):
            return known[part]
        return part.numerator * pow(part.denominator, -1, _MODULUS)

    try:
        for node in bottom_up([x]):
            if isinstance(node, Constant):
                residue = of(node.value)
            elif isinstance(node, Sum):
                residue = of(node.constant) + sum(of(t) * of(c) for t, c in node.terms.items())
            elif isinstance(node, Product) and all(k == int(k) for k in node.factors.values()):
                residue = prod(pow(of(base), int(k), _MODULUS) for base, k in node.factors.items())
            elif isinstance(node, Minimum):
                residue = of(arguments(node)[least(arguments(node))[0]])
            else:
                return None
            known[node] = residue % _MODULUS
    except ValueError:
        return None
    return known[x]
