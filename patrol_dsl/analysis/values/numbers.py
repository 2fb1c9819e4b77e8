"""Arithmetic on chances that keeps rationals rational, and as quick as they are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import cast

from patrol_dsl.reals.expression import (
    ONE,
    ZERO,
    Real,
    bit_size,
    minimum,
    parameters_of,
    product,
    times,
)
from patrol_dsl.reals.order import least
from patrol_dsl.reals.text import between

# The ends of an interval keep this many digits of a gain, and as many of 1 minus it.
_DIGITS = 15
_SHORT_BITS = 48


def greatest(numbers: Sequence[Real]) -> tuple[int, Real]:
    """The position of the first greatest, and the maximum; with parameters, as an expression."""
    if all(isinstance(x, Fraction) for x in numbers):
        # Long fractions are slow to compare, and are often one object.
        most = max({id(x): x for x in cast("Sequence[Fraction]", numbers)}.values())
        return next(i for i, x in enumerate(numbers) if x is most), most
    if any(map(parameters_of, numbers)):
        return 0, -minimum(-x for x in numbers)
    index, negated = least([-x for x in numbers])
    return index, -negated


def exceeds(a: Real, b: Real) -> bool:
    """Whether a > b is proven."""
    if a is b:
        return False
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return a > b
    return greatest([b, a])[0] == 1


def together(misses: Iterable[tuple[Real, int]]) -> Real:
    """The chance that independent patrols all miss, given how many have each miss."""
    factors = [(miss, count) for miss, count in misses if count and miss != 1]
    if len(factors) <= 3 and all(count == 1 for _, count in factors):
        return reduce(times, [ONE, *(miss for miss, _ in factors)])
    return product(factors)


def scaled(loss: Fraction, miss: Real) -> Real:
    if loss == 1:
        return miss
    return loss * miss if isinstance(miss, Fraction) else times(loss, miss)


def float_of(x: Real) -> float:
    """For a number from 0 to 1, without loading mpmath for a rational."""
    if isinstance(x, Fraction):
        return x.numerator / x.denominator
    from patrol_dsl.reals.intervals import to_float

    return to_float(x)


def rational_ends(x: Real) -> tuple[Fraction, Fraction]:
    """Two short fractions around a chance."""
    if isinstance(x, Fraction) and bit_size(x) <= 40 * _DIGITS:
        return x, x
    low, high = between(x, 2 * _DIGITS)
    return max(low, ZERO), high


def shortened(gain: Real, up: bool) -> Real:
    """A long rational from 0 to 1, rounded to a decimal."""
    if not isinstance(gain, Fraction) or bit_size(gain) <= _SHORT_BITS:
        return gain
    small = min(gain, 1 - gain)
    zeros = (small.denominator.bit_length() - small.numerator.bit_length()) * 30_103 // 100_000
    grid = 10 ** (zeros + _DIGITS)
    top, bottom = gain.numerator * grid, gain.denominator
    return Fraction(-(-top // bottom) if up else top // bottom, grid)
