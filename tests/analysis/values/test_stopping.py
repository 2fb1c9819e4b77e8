"""The attacker's timing, where the patrol circles among many states that it will leave."""

import random
from fractions import Fraction

import pytest
from conftest import FAULTS

from patrol_dsl import load, value
from patrol_dsl.analysis.values.automaton.float_stopping import FloatStopping, Unstable
from patrol_dsl.budget import Budget


def random_component(rng, size):
    """Situation `size` is the exit."""
    rules = []
    for s in range(size):
        ends = {(s + 1) % size, rng.randrange(size), *([size] if s % 3 == 0 else [])}
        shares = {end: rng.randint(1, 5) for end in ends}
        rules.append([(end, Fraction(n, sum(shares.values()))) for end, n in shares.items()])
    return rules, {s: Fraction(rng.randint(0, 9), 10) ** 3 for s in range(size)}


@pytest.mark.parametrize("size", [20, 150])
def test_refined_worths_solve_the_stopping_problem_exactly_and_lie_within_the_bounds(size):
    rules, now = random_component(random.Random(size), size)
    beyond = {size: Fraction(2, 7)}
    floats = FloatStopping(rules, now, beyond, Budget())
    worth = now | beyond
    worth |= floats.exactly(floats.waiting, worth, Budget())
    assert 0 < len(floats.waiting) < size
    low, high = floats.bounds(False), floats.bounds(True)
    for s, gain in now.items():
        assert worth[s] == max(gain, sum(p * worth[end] for end, p in rules[s]))
        assert high[s] - 1e-12 < low[s] <= worth[s] <= high[s]


def test_a_component_too_large_to_factor_gets_narrow_bounds():
    size = 3000
    rules, now = random_component(random.Random(0), size)
    floats = FloatStopping(rules, now, {size: Fraction(2, 7)}, Budget())
    low, high = floats.bounds(False), floats.bounds(True)
    # No worth is above a function that covers the gains and does not grow by waiting.
    covering = high | {size: Fraction(2, 7)}
    for s, gain in now.items():
        assert high[s] >= max(gain, sum(p * covering[end] for end, p in rules[s]))
        assert 0 <= high[s] - low[s] < 1e-11


def test_floats_give_up_on_an_exit_that_they_cannot_see():
    rare = Fraction(1, 10**30)
    rules = [[(1, Fraction(1))], [(0, 1 - rare), (2, rare)]]
    with pytest.raises(Unstable):
        FloatStopping(rules, {0: Fraction(0), 1: Fraction(0)}, {2: Fraction(1)}, Budget())


def test_a_small_team_that_circles_before_it_settles_has_an_exact_value():
    found = value(load(FAULTS / "wide_interval.patrol").strategy())
    assert found.is_exact
    assert found.value.decimal(12) == "0.359107806691"
