"""Integers of any size as text. `str` and `int` refuse past 4,300 digits; `Decimal` does not."""

from decimal import MAX_EMAX, MAX_PREC, Context, Decimal
from fractions import Fraction

_EXACT = Context(MAX_PREC, Emax=MAX_EMAX)


def written(number: int | Fraction) -> str:
    """Every digit of an integer, or of both parts of a fraction."""
    if number.denominator != 1:
        return f"{written(number.numerator)}/{written(number.denominator)}"
    whole = number.numerator
    return str(whole) if whole.bit_length() < 2000 else f"{_decimal(whole):f}"


def _decimal(whole: int) -> Decimal:
    """By halves, since converting at once takes quadratic time."""
    if whole.bit_length() <= 20_000:
        return Decimal(whole)
    half = whole.bit_length() // 2
    high, low = _decimal(whole >> half), _decimal(whole & (1 << half) - 1)
    return _EXACT.fma(high, _EXACT.power(2, half), low)


def brief(number: int | Fraction) -> str:
    """A number for a message: the middle of a very long one is left out."""
    if number.denominator != 1:
        return f"{brief(number.numerator)}/{brief(number.denominator)}"
    text = written(number)
    return text if len(text) <= 50 else f"{text[:12]}...{text[-12:]} ({len(text)} digits)"


def read_integer(digits: str) -> int:
    if len(digits) < 6000 or not digits.isdigit():
        return int(digits) if len(digits) < 600 else int(Decimal(digits))
    half = len(digits) // 2
    scale: int = 10**half
    return read_integer(digits[:-half]) * scale + read_integer(digits[-half:])
