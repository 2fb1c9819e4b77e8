"""Numbers as decimals whose every digit is right."""

from __future__ import annotations

import decimal
from fractions import Fraction

from patrol_dsl.integers import written
from patrol_dsl.reals.expression import Expression, Real, bit_size, power
from patrol_dsl.reals.order import proven_sign, sign

# Converting an integer to a Decimal takes quadratic time, which shows past this length.
_CONVERTED_BITS = 20_000


def rounded(x: Real, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> decimal.Decimal:
    """`x` to `digits` significant digits. A rational that ends sooner is not padded."""
    context = decimal.Context(digits, rounding, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])
    if isinstance(x, Fraction):
        if bit_size(x) <= _CONVERTED_BITS:
            return context.divide(decimal.Decimal(x.numerator), decimal.Decimal(x.denominator))
        return _rounded_long(x, context)
    from patrol_dsl.reals import intervals

    for extra in (12, 128):
        bits = digits * 3322 // 1000 + extra
        interval = intervals.tight(x, bits) or (sign(x) and intervals.tight(x, bits, signed=True))
        if not interval:
            return decimal.Decimal(0)
        low, high = (rounded(end, digits, rounding) for end in intervals.as_fractions(interval))
        if low == high:
            break
    else:
        low = _beside_tie(x, low, high, context)
    return context.quantize(low, decimal.Decimal((0, (1,), low.adjusted() - digits + 1)))


def _rounded_long(x: Fraction, context: decimal.Context) -> decimal.Decimal:
    """Divides as far as the digits go, and one digit more stands for any remainder."""
    top, bottom = abs(x.numerator), x.denominator
    tens = (top.bit_length() - bottom.bit_length()) * 30103 // 100_000 - context.prec - 4
    whole, rest = divmod(top * 10 ** max(-tens, 0), bottom * 10 ** max(tens, 0))
    text = written(10 * whole + bool(rest))
    if not rest and tens <= 0:
        text, tens = text.rstrip("0"), tens + len(text) - len(text.rstrip("0"))
    return context.create_decimal(f"{'-' if x.numerator < 0 else ''}{text}e{tens - 1}")


def _beside_tie(
    x: Expression, low: decimal.Decimal, high: decimal.Decimal, context: decimal.Context
) -> decimal.Decimal:
    """Which of two neighbours `x` rounds to. Rounding one way can keep to the safe side."""
    if context.rounding == decimal.ROUND_FLOOR:
        return high if proven_sign(x - Fraction(high)) in (0, 1) else low
    if context.rounding == decimal.ROUND_CEILING:
        return low if proven_sign(x - Fraction(low)) in (-1, 0) else high
    tie = (Fraction(low) + Fraction(high)) / 2
    if side := sign(x - tie):
        return high if side > 0 else low
    return rounded(tie, context.prec, context.rounding)


def decimal_text(x: Real, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    if isinstance(x, Expression) and (tens := _far_exponent(x)):
        number = rounded(x * power(Fraction(10), -tens), digits, rounding)
        return f"{f'{number:e}'.partition('e')[0]}e{written(tens + number.adjusted())}"
    number = rounded(x, digits, rounding)
    return f"{number:f}" if -8 < number.adjusted() < digits else f"{number:e}".replace("+", "")


def _far_exponent(x: Expression) -> int:
    """About log10 of a number such as 2^-(10^18), which no Fraction can hold; else 0."""
    from mpmath import libmp

    from patrol_dsl.reals import intervals

    twos = intervals.magnitude(x)
    if abs(twos) < 100_000:
        return 0
    bits = twos.bit_length() + 20
    ratio = libmp.mpf_div(libmp.mpf_ln2(bits), libmp.mpf_ln10(bits), bits)
    return int(libmp.to_int(libmp.mpf_mul_int(ratio, twos, bits)))


def between(x: Real, digits: int = 30) -> tuple[Fraction, Fraction]:
    """Rationals below and above `x`: itself, or decimals of this many digits."""
    if isinstance(x, Fraction):
        return x, x
    close = rounded(x, digits)
    unit = Fraction(10) ** (close.adjusted() - digits + 1)
    return Fraction(close) - unit, Fraction(close) + unit
