import random
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from conftest import ROOT

from patrol_dsl import equations, signature
from patrol_dsl.reals.bridge import to_sympy
from patrol_dsl.reals.expression import Expression, power
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.surds import NoSurd, surd_of


def root_of(number):
    return power(Fraction(number), Fraction(1, 2))


@pytest.mark.parametrize("seed", range(20))
def test_minimal_polynomials_agree_with_sympy(seed):
    rng = random.Random(seed)
    n = rng.choice([2, 5, Fraction(3, 7)])

    def part():
        return rng.randint(1, 9) + rng.choice([-2, 1, 3]) * root_of(n * rng.randint(1, 3) ** 2)

    x = power(part(), rng.choice([-3, -1, 2, 5])) * part() + 1 / part()
    assert isinstance(x, Expression)
    expected = sympy.minimal_polynomial(to_sympy(x), polys=True).all_coeffs()
    assert surd_of(x, 10_000).minimal_polynomial == tuple(expected)


@pytest.mark.parametrize(
    "x",
    [root_of(2) + root_of(3), power(Fraction(2), Fraction(1, 3)), power(1 + root_of(2), 10**18)],
)
def test_other_numbers_are_refused(x):
    with pytest.raises(NoSurd):
        surd_of(x, 10_000)


def test_a_root_is_solved_on_the_right_side():
    # For 2:3, t = (1 - t)^2 and the value is 1 - t = (sqrt(5) - 1)/2.
    a, b, n = surd_of(real_of(equations(signature("2:3")).value), 10_000)
    assert (a, b * b * n, b > 0) == (Fraction(-1, 2), Fraction(5, 4), True)


def test_checking_three_doors_never_loads_sympy():
    code = (
        "import sys, patrol_dsl as p;"
        "print(p.check(p.load('examples/doors.patrol').strategy('golden')).verdict,"
        "'sympy' in sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert ran.stdout == "optimal False\n", ran.stderr
