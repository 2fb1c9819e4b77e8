import decimal
import math
import operator
import random
from fractions import Fraction
from itertools import permutations

import pytest
from conftest import ROOT

from patrol_dsl import load, loads, value
from patrol_dsl.reals.assumptions import recording
from patrol_dsl.reals.expression import (
    Expression,
    compared,
    minimum,
    parameter,
    power,
    substitute,
    total,
)
from patrol_dsl.reals.identities import cancels
from patrol_dsl.reals.intervals import magnitude, tight
from patrol_dsl.reals.number import Number
from patrol_dsl.reals.order import is_zero, proven_sign, sign
from patrol_dsl.reals.separation import separation
from patrol_dsl.reals.text import rounded

P, Q = parameter("p"), parameter("q")
HUGE = 10**18


def root(x, index=2):
    return power(x if isinstance(x, Expression) else Fraction(x), Fraction(1, index))


def binomial(y, degree):
    """(y − 1)^degree, multiplied out."""
    terms = range(degree + 1)
    return total(math.comb(degree, k) * (-1) ** (degree - k) * power(y, k) for k in terms)


def unprovable():
    """0, as a difference of two huge powers whose bases are equal but written differently."""
    return power(root(6 - 2 * root(5)) / 2, HUGE) * power((root(5) + 1) / 2, HUGE) - 1


def test_a_leak_of_one_in_ten_to_the_eight_thousand_is_still_a_leak():
    found = value(load(ROOT / "tests" / "faults" / "equal_at_2000_bits.patrol").strategy())
    assert (found.value, found.assumed) == (0, ())


@pytest.mark.parametrize(
    ("zeros", "index", "degree"), [(1000, 19, 9), (300, 101, 12), (3000, 23, 6)]
)
def test_a_tiny_difference_of_radicals_has_its_sign(zeros, index, degree):
    y = root(1 - Fraction(1, 10**zeros), index)
    assert proven_sign(binomial(y, degree)) == (-1) ** degree


def test_a_tiny_difference_is_printed_with_its_digits():
    # y − 1 is 10^-1000/20 to a thousand digits, and 20^-8 = 3.90625e-11.
    tiny = binomial(root(1 + Fraction(1, 10**1000), 20), 8)
    assert Number(tiny).decimal(6) == "3.90625e-8011"


@pytest.mark.parametrize(
    "make",
    [
        lambda: power(root(2, 17) - 1, 8) - binomial(root(2, 17), 8),
        lambda: root(6, 1001) - root(2, 1001) * root(3, 1001),
        lambda: power(Fraction(4), HUGE) - 2 * power(Fraction(2), 2 * HUGE - 1),
        lambda: 1 / (root(3, 97) - 1) - 1 / (root(3, 97) + 1) - 2 / (root(9, 97) - 1),
        lambda: total([*(w := [root(n, 19) / 99 for n in range(2, 40)]), 1 - total(w)]) - 1,
        # Nested radicals of degree 64 and more, which only the separation bound settles.
        lambda: root(5 + 2 * root(6)) + root(12 + 2 * root(35)) - sum(map(root, (2, 3, 5, 7))),
        lambda: (
            minimum(root(n * n * 3 + 2 * n * n * root(2)) / n for n in range(1, 20)) - 1 - root(2)
        ),
        lambda: power(1 - P, HUGE) * (1 + Q) - power(1 - P, HUGE) - Q * power(1 - P, HUGE),
        lambda: minimum([P, Fraction(1, 2)]) - minimum([P - 1, Fraction(-1, 2)]) - 1,
        lambda: minimum([P, Q]) - minimum([-P, -Q]) - P - Q,
    ],
)
def test_an_identity_is_proven_and_not_assumed(make):
    with recording() as assumed:
        assert is_zero(make())
    assert assumed == []


def random_expression(rng, leaves, depth):
    if not depth:
        return rng.choice(leaves)
    a, b = (random_expression(rng, leaves, depth - 1) for _ in range(2))
    forms = [
        lambda: a + b,
        lambda: a * b,
        lambda: a / b,
        lambda: power(a, Fraction(rng.choice([-3, 1, 2, 5]), rng.choice([1, 2, 3]))),
        lambda: minimum([a, b]),
    ]
    return rng.choice(forms)()


def test_nothing_cancels_or_passes_its_separation_bound_unless_it_is_zero():
    rng, cancelled = random.Random(0), 0
    leaves = [root(2), root(8), root(6, 3), root(Fraction(2, 3)), Fraction(2), P, Q]
    for _ in range(80):
        a, b, c = (random_expression(rng, leaves, 2) for _ in range(3))
        for x in ((a + b) * c - a * c - b * c, (a + b) * c - a * c - b * b, a - b):
            (at,) = substitute([x], {"p": Fraction(3, 7), "q": root(5)})
            if isinstance(x, Expression) and cancels(x):
                cancelled += 1
                assert proven_sign(at) in (0, None)
                assert tight(at, 1) is None
            elif isinstance(at, Expression) and tight(at, 1):
                assert magnitude(at) >= -separation(at)
    assert cancelled > 50


def test_an_unproven_equality_is_recorded_every_time():
    x = unprovable()
    number = Number(x)
    assert proven_sign(x) is None
    for ask in (lambda: sign(x), lambda: float(number.decimal())) * 2:
        with recording() as assumed:
            assert ask() == 0
        assert len(assumed) == 1


def test_an_equality_that_was_only_sampled_is_recorded():
    x = power(1 - P * P, HUGE) / power(1 + P, HUGE) / power(1 - P, HUGE) - 1
    with recording() as assumed:
        assert is_zero(x)
    assert "tried at 8 points" in assumed[0]


def test_a_value_shows_the_equality_that_it_rests_on():
    program = loads("""problem g { target a, b attack 2 }
        let z = (sqrt(6 - 2*sqrt(5))/2*(sqrt(5) + 1)/2)^(10^18) - 1
        strategy s = automaton { start a  a -> {b: 1 - z, a@0: z}  b -> a  a@0 -> a@0 }""")
    found = value(program.strategy())
    assert found.value == 1
    assert "2,000 bits" in found.assumed[0]


@pytest.mark.parametrize(
    ("count", "attack"), [(3, 2), (8, 5), (30, 7), (709793170386861531, 37248973638339152)]
)
def test_defend_assumes_nothing(count, attack):
    text = f"problem g {{ target a[{count}] attack {attack} }} strategy s = Defend(a, {attack})"
    with recording() as assumed:
        value(loads(text).strategy()).value.decimal(30)
    assert assumed == []


def test_a_rounding_tie_is_settled_on_its_true_side():
    tiny = binomial(root(1 + Fraction(1, 10**1000), 17), 8)
    assert Number(Fraction(1, 8) + tiny).decimal(2) == "0.13"
    assert Number(Fraction(3, 8) - tiny).decimal(2) == "0.37"
    with recording() as assumed:
        half = Fraction(1, 2) + unprovable()
        assert (
            rounded(half, 2, decimal.ROUND_FLOOR) <= 0.5 <= rounded(half, 2, decimal.ROUND_CEILING)
        )
    assert assumed == []


@pytest.mark.parametrize("other", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("name", ["lt", "le", "gt", "ge", "eq", "ne"])
def test_nan_and_infinity_compare_as_with_a_float(name, other):
    compare = getattr(operator, name)
    for number in (Number(Fraction(1, 2)), Number(root(2))):
        assert compare(number, other) is compare(0.5, other)
        assert compare(other, number) is compare(other, 0.5)


def test_long_fractions_round_and_compare_as_short_ones_do():
    rng = random.Random(0)
    for _ in range(30):
        a = Fraction(
            rng.choice([-1, 1]) * rng.getrandbits(rng.choice([9, 21_000, 24_000])), 7**8000
        )
        b = a + Fraction(rng.choice([-1, 0, 1]), 3 ** rng.choice([5, 100, 9000]))
        for x, y in permutations([a, b, 1 - a, 1 - b, a * 3, Fraction(1), Fraction(0)], 2):
            assert compared(x, y) == (x > y) - (x < y)
        for way in (decimal.ROUND_HALF_EVEN, decimal.ROUND_FLOOR, decimal.ROUND_CEILING):
            assert rounded(a, 20, way) == decimal.Context(20, way).divide(
                a.numerator, a.denominator
            )
    assert Number(Fraction(125, 10**9000)).decimal(2) == "1.2e-8998"
    assert Number(Fraction(125, 10**9000)).decimal(9) == "1.25e-8998"


def test_a_fraction_of_a_million_digits_is_printed_and_compared():
    number = Number(1 - Fraction(2, 3) ** 2_100_000)
    assert number.decimal(5) == "1.0000"
    assert Number(Fraction(5, 7) ** 1_000_000) < Fraction(1, 2) < number < 1
