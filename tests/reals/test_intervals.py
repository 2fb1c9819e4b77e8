import decimal
import random
import re
from fractions import Fraction

import pytest
from conftest import ROOT
from mpmath import libmp

from patrol_dsl.reals import intervals


def test_every_private_name_of_mpmath_that_is_used_exists():
    sources = (path.read_text("utf-8") for path in (ROOT / "patrol_dsl").rglob("*.py"))
    names = {name for text in sources for name in re.findall(r"\blibmp\.(\w+)", text)}
    assert {"mpi_add", "mpf_exp"} <= names
    assert [name for name in names if not hasattr(libmp, name)] == []


def point(x):
    exact = libmp.from_man_exp(x.numerator, 1 - x.denominator.bit_length())
    return exact, exact


def as_decimal(x, context):
    return context.divide(x.numerator, x.denominator)


def assert_encloses(base, exponent, precision):
    """Against the decimal module, whose exp and ln are correctly rounded."""
    context = decimal.Context(precision // 3 + 150)
    scaled = context.multiply(context.ln(as_decimal(base, context)), as_decimal(exponent, context))
    true = Fraction(context.exp(scaled))
    low, high = intervals.as_fractions(intervals.raised(point(base), exponent, precision))
    assert low <= true <= high
    assert high - low < true / 2 ** (precision - 16)


@pytest.mark.parametrize("precision", [64, 192, 704])
def test_powers_hold_the_true_value(precision):
    rng = random.Random(precision)
    for _ in range(20_000 // precision):
        base = Fraction(rng.getrandbits(60) | 1, 2 ** rng.randrange(55, 65))
        index = rng.choice([2, 3, 17, 997, 10**6 + 3, 10**40 + 1])
        assert_encloses(base, Fraction(rng.choice([-1, 1]) * (2 * index - 1), index), precision)


def test_a_huge_whole_power_holds_the_true_value():
    for offset in range(1, 40):
        assert_encloses(1 - Fraction(offset, 2**140), Fraction(2**140 + offset), 192)


def test_exp_holds_a_value_just_above_a_float():
    # e^(2^-k) exceeds 1 + 2^-k by far less than the bits that mpmath works with.
    for k in range(30, 64):
        x = Fraction(1, 2**k)
        ends = [intervals._exp(point(x)[0], 64, up) for up in (False, True)]
        low, high = intervals.as_fractions(ends)
        assert low <= 1 + x + x**2 / 2 < 1 + x + x**2 / 2 + x**3 <= high


def test_a_long_base_just_over_a_quarter_is_not_taken_for_one():
    assert_encloses(Fraction(1, 4) + Fraction(1, 2**300), Fraction(1, 10**6), 64)


def test_a_sum_with_a_longer_term_rounds_outward():
    a, b = 1 - Fraction(1, 2**400), Fraction(2**255 + 1, 2**555)
    low, high = intervals.as_fractions(intervals.added(point(a), point(b), 256))
    assert low <= a + b <= high
