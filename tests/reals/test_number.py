import copy
import math
from fractions import Fraction as F

import numpy
import pytest
import sympy

from patrol_dsl import Number, PatrolError
from patrol_dsl.reals.expression import parameter, power

ROOT = Number(F(5)) ** F(1, 2)
GOLDEN = (ROOT - 1) / 2


def test_arithmetic_is_exact_except_with_a_float():
    assert GOLDEN**2 + GOLDEN == 1
    assert 1 / GOLDEN == 1 + GOLDEN == GOLDEN**-1
    assert (2 - Number(F(5, 9)) * 3).exact == "1/3"
    assert abs(-GOLDEN) == +GOLDEN == abs(GOLDEN)
    assert sum([GOLDEN, F(1, 2), -GOLDEN]) == F(1, 2)
    assert 4 ** Number(F(3, 2)) == 8
    assert Number(F(2**62)) * numpy.int64(2**62) == 2**124
    assert type(1.0 - GOLDEN) is float
    assert pytest.approx((3 - 5**0.5) / 2) == 1.0 - GOLDEN


def test_what_has_no_result_is_refused():
    with pytest.raises(ZeroDivisionError):
        1 / (GOLDEN**2 + GOLDEN - 1)
    with pytest.raises(PatrolError, match="no real root"):
        (-GOLDEN) ** F(1, 2)
    with pytest.raises(PatrolError, match="rational exponent"):
        2**GOLDEN
    with pytest.raises(TypeError):
        GOLDEN + "1"


def test_rounding_looks_at_the_exact_number():
    one = GOLDEN**2 + GOLDEN
    assert (round(GOLDEN), round(GOLDEN, 3), round(-GOLDEN, 1)) == (1, 0.618, -0.6)
    assert (round(one * F(5, 2)), round(one * F(7, 2)), round(GOLDEN / 100)) == (2, 4, 0)
    assert round(one * F(5, 2) + F(1, 10**40)) == 3
    assert round(GOLDEN * 10**30) == 618033988749894848204586834366
    assert (math.floor(one), math.ceil(one), int(-ROOT), math.floor(-ROOT)) == (1, 1, -2, -3)


def test_equal_numbers_have_one_hash():
    p, q = Number(parameter("p")), Number(parameter("q"))
    long = Number(power(F(2, 3), 5000))
    pairs = [
        (Number(F(1, 2)), 0.5),
        (GOLDEN**2 + GOLDEN, 1),
        ((GOLDEN**2 + GOLDEN) * F(-3, 10**40), F(-3, 10**40)),
        (GOLDEN, 2 / (1 + ROOT)),
        (long, F(2, 3) ** 5000),
        (long - 1, F(2, 3) ** 5000 - 1),
        (p * (q + 1) - p * q, p),
    ]
    for a, b in pairs:
        assert a == b
        assert hash(a) == hash(b)
    assert len({hash(x) for x in (GOLDEN, ROOT, p, q, Number(power(F(2, 3), 10**17)))}) == 5


def test_sympy_gets_the_exact_number():
    assert sympy.expand(sympy.sympify(GOLDEN) - (sympy.sqrt(5) - 1) / 2) == 0
    assert sympy.sympify(Number(F(2, 3) ** 900)) == sympy.Rational(2, 3) ** 900
    assert sympy.Symbol("x") * Number(F(1, 3)) == sympy.Symbol("x") / 3
    assert copy.deepcopy(GOLDEN) is GOLDEN
