"""Certified enclosures, on mpmath's kernels, which take the precision as an argument.

Its products, quotients, square roots and whole powers round as they are told. Its other roots are
verified here, and its `exp` and `log`, which are only close, are widened.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from typing import Any

from mpmath import libmp

from patrol_dsl.reals.expression import (
    Constant,
    Exponent,
    Expression,
    Interval,
    Minimum,
    Product,
    Real,
    Root,
    Sum,
    bottom_up,
)

# Past this, squaring once per bit of an exponent costs more than exp and log.
SQUARED_EXPONENT_BITS = 128
# Up to this index, a root is found by Newton's method and verified by raising it again.
VERIFIED_ROOT_INDEX = 1_000
# exp and log are taken with twice this many bits more, of which half are not trusted.
_GUARD_BITS = 16
# No number in a file is smaller than 2^-_DEEPEST.
_DEEPEST = 400_000


def enclose(x: Real, precision: int) -> Interval:
    """An interval that holds `x`, which has no parameters, computed with `precision` bits."""
    if not isinstance(x, Expression):
        return around(x, precision)

    def known(node: Expression) -> Interval:
        assert node.enclosure is not None
        return node.enclosure[1]

    for node in bottom_up([x], lambda n: n.enclosure is not None and n.enclosure[0] >= precision):
        node.enclosure = precision, combine(node, known, precision)
    return known(x)


def combine(node: Expression, child: Callable[[Expression], Interval], precision: int) -> Interval:
    """A node's interval from those of its children."""
    if isinstance(node, Sum):
        result = around(node.constant, precision)
        for term, coefficient in node.terms.items():
            scaled = child(term)
            if coefficient == -1:
                scaled = libmp.mpi_neg(scaled)
            elif coefficient != 1:
                scaled = libmp.mpi_mul(scaled, around(coefficient, precision), precision)
            result = added(result, scaled, precision)
        return result
    if isinstance(node, Product):
        powers = (raised(child(base), k, precision) for base, k in node.factors.items())
        return reduce(lambda a, b: libmp.mpi_mul(a, b, precision), powers)
    if isinstance(node, Minimum):
        lows, highs = zip(*map(child, node.children), strict=True)
        return reduce(lesser, lows), reduce(lesser, highs)
    if isinstance(node, Constant):
        return around(node.value, precision)
    assert isinstance(node, Root), "a parameter has no enclosure"
    return node.enclose(precision)


def added(a: Interval, b: Interval, precision: int) -> Interval:
    """mpmath takes a term below the last bit asked for as tiny, though the other may be longer."""
    longest = max(a[0][3], a[1][3], b[0][3], b[1][3])
    result: Interval = libmp.mpi_add(a, b, max(longest, precision))
    return result if longest <= precision else libmp.mpi_pos(result, precision)


def around(x: Fraction | int, precision: int) -> Interval:
    top, bottom = x.numerator, x.denominator
    if bottom == 1 and top.bit_length() <= precision:
        exact = libmp.from_int(top)
        return exact, exact
    # mpmath's from_rational first strips the zero bits of both parts, which is slow for long ones.
    shift = precision + bottom.bit_length() - top.bit_length()
    low, rest = divmod(top << max(shift, 0), bottom << max(-shift, 0))
    return libmp.from_man_exp(low, -shift), libmp.from_man_exp(low + bool(rest), -shift)


def raised(base: Interval, exponent: Exponent, precision: int) -> Interval:
    result: Interval
    if exponent == 1:
        return base
    if exponent < 0:
        result = libmp.mpi_div(around(1, precision), raised(base, -exponent, precision), precision)
        return result
    if exponent.denominator == 1:
        whole = exponent.numerator
        if whole.bit_length() <= SQUARED_EXPONENT_BITS:
            result = libmp.mpi_pow_int(base, whole, precision)
            return result
        if libmp.mpf_sign(base[0]) < 0:
            size = raised(libmp.mpi_abs(base), whole, precision)
            if whole % 2 == 0:
                return size
            negative = libmp.mpf_sign(base[1]) < 0
            return libmp.mpf_neg(size[1]), libmp.mpf_neg(size[0]) if negative else size[1]
    # The base is known not to be negative, whatever its enclosure says.
    low, high = (end if libmp.mpf_sign(end) > 0 else libmp.fzero for end in base)
    if exponent == Fraction(1, 2):
        result = libmp.mpi_sqrt((low, high), precision)
    elif exponent.denominator <= VERIFIED_ROOT_INDEX and exponent < VERIFIED_ROOT_INDEX:
        bits, index = precision + 2 * _GUARD_BITS, exponent.denominator
        root = _root(low, index, bits, up=False), _root(high, index, bits, up=True)
        result = libmp.mpi_pos(libmp.mpi_pow_int(root, exponent.numerator, bits), precision)
    else:
        logarithm = _log(low, precision, up=False), _log(high, precision, up=True)
        scaled = libmp.mpi_mul(logarithm, around(exponent, precision), precision)
        result = _exp(scaled[0], precision, up=False), _exp(scaled[1], precision, up=True)
    return result


def _rounding(up: bool) -> str:
    return str(libmp.round_ceiling if up else libmp.round_floor)


def _widened(x: Any, precision: int, up: bool) -> Any:
    """A bound on a number that differs from `x` by less than a share of 2^-precision."""
    if not x[1]:
        return x
    error = libmp.mpf_shift(libmp.fone if up else libmp.fnone, x[2] + x[3] - precision)
    return libmp.mpf_pos(libmp.mpf_add(x, error), precision, _rounding(up))


def _root(x: Any, index: int, precision: int, up: bool) -> Any:
    if not x[1]:
        return x
    root = libmp.mpf_nthroot(x, index, precision, _rounding(up))
    trusted = precision
    while libmp.mpf_cmp(libmp.mpf_pow_int(root, index, precision, _rounding(not up)), x) == (
        -1 if up else 1
    ):
        trusted -= 2
        root = _widened(root, trusted, up)
    return root


def _log(x: Any, precision: int, up: bool) -> Any:
    # Given more bits than it is asked for, mpmath 1.3 takes a number just over 1/4 for one near 1.
    bits = precision + 2 * _GUARD_BITS
    close = libmp.mpf_log(libmp.mpf_pos(x, bits, _rounding(up)), bits, libmp.round_nearest)
    return _widened(close, precision + _GUARD_BITS, up)


def _exp(x: Any, precision: int, up: bool) -> Any:
    """mpmath would square once per bit of a huge whole `x`, so powers of 2 are split off first."""
    if not x[1]:
        return libmp.mpf_exp(x, precision)
    bits = precision + max(0, x[2] + x[3]) + 2 * _GUARD_BITS
    close = libmp.mpf_ln2(bits + _GUARD_BITS)
    ln2 = _widened(close, bits, up=False), _widened(close, bits, up=True)
    twos = int(libmp.to_int(libmp.mpf_div(x, close, bits)))
    rest = added((x, x), libmp.mpi_mul(ln2, around(-twos, bits), bits), bits)[up]
    close = libmp.mpf_exp(rest, precision + 2 * _GUARD_BITS, libmp.round_nearest)
    bound = _widened(close, precision + _GUARD_BITS, up)
    return libmp.mpf_shift(libmp.mpf_pos(bound, precision, _rounding(up)), twos)


def precisions(first: int = 64) -> Iterator[int]:
    """Doubling precisions, in whole words so that related numbers share their enclosures."""
    precision = -(-first // 64) * 64
    while True:
        yield precision
        precision *= 2


def patience(x: Expression) -> int:
    """The least precision at which an enclosure that still holds 0 may be taken for 0.

    It allows for the longest constant within, and for the smallest part that is known not to be 0.
    """
    enclosures = (node.enclosure[1] for node in bottom_up([x]) if node.enclosure)
    depths = [-low[2] - low[3] for low, high in enclosures if sign_of((low, high))]
    return 2048 + 3 * x.bits + 2 * max([0, *(depth for depth in depths if depth < _DEEPEST)])


def sign_of(interval: Interval) -> int:
    """1 or -1 if the interval excludes 0, else 0."""
    return 1 if libmp.mpf_sign(interval[0]) > 0 else -1 if libmp.mpf_sign(interval[1]) < 0 else 0


def is_within(interval: Interval, bits: int | None) -> bool:
    """Whether both ends are 0, or else smaller than 2^-bits if that is given."""
    return all(
        end == libmp.fzero or (bits is not None and end[1] and end[2] + end[3] <= -bits)
        for end in interval
    )


def tight(x: Real, bits: int, signed: bool = False) -> Interval | None:
    """An enclosure of relative width below 2^-bits, or None if `x` is not readily told from 0.

    `signed` says that it is known not to be 0.
    """
    if not isinstance(x, Expression):
        return around(x, bits + 2) if x else None
    for precision in precisions(bits + 16 + min(x.bits, 2048)):
        low, high = interval = enclose(x, precision)
        if sign_of(interval):
            width = libmp.mpf_shift(libmp.mpf_sub(high, low, 32, libmp.round_ceiling), bits)
            if libmp.mpf_lt(width, libmp.mpf_abs(low)):
                return interval
        elif not signed and precision > 2048 and precision > patience(x) + bits:
            break
    return None


def as_fractions(interval: Interval) -> tuple[Fraction, Fraction]:
    low, high = (Fraction(*map(int, libmp.to_rational(end))) for end in interval)
    return low, high


def approximate(x: Real, bits: int) -> Fraction:
    """A rational within a relative 2^-bits of `x`."""
    if isinstance(x, Fraction):
        return x
    interval = tight(x, bits)
    return as_fractions(interval)[0] if interval else Fraction(0)


def to_float(x: Real) -> float:
    if isinstance(x, Fraction):
        top, bottom = x.as_integer_ratio()
        if top.bit_length() < bottom.bit_length() + 1000:
            return top / bottom
    interval = tight(x, 60)
    return float(libmp.to_float(interval[0], rnd=libmp.round_nearest)) if interval else 0.0


def magnitude(x: Real) -> int:
    """About log2 |x|, and 0 for 0."""
    interval = tight(x, 4)
    return int(interval[0][2] + interval[0][3]) if interval else 0


def lesser(a: object, b: object) -> object:
    return b if libmp.mpf_lt(b, a) else a


def greater(a: object, b: object) -> object:
    return b if libmp.mpf_lt(a, b) else a
