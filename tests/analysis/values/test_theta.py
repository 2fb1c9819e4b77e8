import random
from fractions import Fraction
from functools import cache

import naive
import pytest

from patrol_dsl import loads, table, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget


@cache
def random_case(seed):
    rng = random.Random(seed)
    nodes = rng.randint(1, 6)
    text, rows = naive.random_theta(rng, nodes, rng.randint(0, 3))
    targets = naive.random_targets(rng, nodes, rng.choice([3, 8, 25]))
    if rng.random() < 0.2:
        targets = {n: (len(rows), w) for n, (_, w) in targets.items()}
    targets = {n: t for n, t in targets.items() if any(n in row for row in rows)} or targets
    return (
        loads(f"{naive.problem_text(targets, nodes)} strategy s = {text}").strategy(),
        rows,
        targets,
    )


def fraction(number):
    return Fraction(number.exact)


@pytest.mark.parametrize("seed", range(0, 300, 50))
def test_tables_equal_the_definition_and_rows_sum_to_one(seed):
    for strategy, rows, _ in map(random_case, range(seed, seed + 50)):
        assert strategy.period == len(rows)
        for row in table(strategy, range(len(rows) + 3)):
            moves = [
                (n, fraction(m.probability))
                for m in row.moves
                for n in range(m.first, m.first + m.count)
            ]
            assert moves == sorted(rows[row.step % len(rows)].items())
            assert sum(p for _, p in moves) == 1


@pytest.mark.parametrize("seed", range(0, 400, 50))
def test_values_equal_the_definition_and_the_weakest_point_attains_them(seed):
    for strategy, rows, targets in map(random_case, range(seed, seed + 50)):
        found, expected = value(strategy), naive.theta_value(rows, targets)
        assert found.is_exact
        assert found.value == expected
        node = int(found.target[1:])
        loss = Fraction(targets[node][1], max(w for _, w in targets.values()))
        assert (
            naive.theta_protection(rows, node, int(found.when), targets[node][0], loss) == expected
        )


def test_past_the_limit_the_interval_holds_the_value():
    intervals = 0
    for strategy, rows, targets in map(random_case, range(300)):
        found = value_within(strategy, Budget(), parameters=Parameters(sweeping=0))
        assert fraction(found.value) <= naive.theta_value(rows, targets) <= fraction(found.at_most)
        intervals += not found.is_exact
    assert intervals > 20


def value_of(problem, theta):
    return value(loads(f"problem site {{ {problem} }} strategy s = {theta}").strategy())


def test_disjoint_circles_in_a_row_have_a_closed_form_at_any_size():
    # Each group of 5 is drawn 3 times in a row of laps, once per period of 3·2·10^17 + 10^18.
    theta = "Circle(a, 5, 3); Circle(b, 1, 1)"
    found = value_of("target a[10^18] attack 12*10^17 + 1 node b[10^18]", theta)
    assert found.value == Fraction(1, 5)
    assert value_of("target a[10^18] attack 12*10^17 - 1 node b[10^18]", theta).value == 0


def test_a_tour_with_uniform_noise_has_a_closed_form_at_any_size():
    found = value_of("target a[10^18] attack 10^18 + 5", "nu_0.5[Circle(a, 1, 1), a]")
    # 1 - (1/2)·e^(-1/2)
    assert found.is_exact
    assert found.value.decimal(12) == "0.696734670144"


# A hand of 10^6 draws among 10^9 watchers and as many others has a sum too long to write down.
HUGE_HAND = """problem site { target a attack 10^6  node t[10^9], far[10^9]
      watch t -> a detect 1/10^6 }
    strategy s = Deal(U<2,2*10^9>, 2*10^9, 10^6)"""


def test_a_value_past_the_limit_gives_an_interval_and_no_verdict(patrolc):
    found = patrolc("value", "-", "--format", "json", stdin=HUGE_HAND).by_name["s"]
    assert 0.38 < float(found["value"]["decimal"]) < float(found["at_most"]["decimal"]) < 0.4
    middle = (float(found["value"]["decimal"]) + float(found["at_most"]["decimal"])) / 2
    assert patrolc("check", "-", "--require", middle, stdin=HUGE_HAND).status == 3


def test_free_parameters_give_each_distinct_protection_once():
    found = value_of("target a, b, c attack 2", "{a: p, c: 1 - p}; {b: p, c: 1 - p}")
    assert {(p.expression.exact, p.attacks) for p in found.protections} == {
        ("p", ("a..b at every step",)),
        ("1 - p^2", ("c at every step",)),
    }


@pytest.mark.parametrize("seed", range(25))
def test_a_symbolic_value_agrees_with_the_definition_at_any_point(seed):
    rng = random.Random(seed)
    (a, left), (b, right) = (naive.random_theta(rng, 3, 1) for _ in range(2))
    targets = naive.random_targets(rng, 3, 5)
    formula = value(
        loads(f"{naive.problem_text(targets, 3)} strategy s = nu_p[{a}, {b}]").strategy()
    ).value
    p = Fraction(rng.randint(0, 7), 7)
    rows = [
        {
            n: (1 - p) * left[t % len(left)].get(n, 0) + p * right[t % len(right)].get(n, 0)
            for n in (1, 2, 3)
        }
        for t in range(len(left) * len(right))
    ]
    assert formula.sympy().subs("p", p) == naive.theta_value(rows, targets)


def test_a_tiny_value_is_not_taken_for_zero():
    found = value_of("target a, b attack 2", "nu_(0.999^(10^7))[a, b]")
    # 2·10^(10^7·log10(0.999)), and that logarithm is -4.345117740177e-4.
    assert found.value.decimal(4) == "1.525e-4345"


def test_a_formula_of_high_degree_is_not_multiplied_out():
    theta = "nu_p[nu_p[Circle(a, 1, 1), Circle(a, 2, 1)], nu_p[Circle(a, 3, 1), U]]"
    at_one = value_of("target a[6] attack 60", theta).value.sympy().subs("p", 1)
    assert at_one == 1 - Fraction(5, 6) ** 60


def test_the_ends_of_an_interval_are_printed_outward(patrolc):
    # The ends are 0.3887 and about 1 − e^(−1/2) = 0.3935, and both would round to 0.39.
    assert "from 0.38 to 0.40" in patrolc("value", "-", "--digits", 2, stdin=HUGE_HAND).out


def test_a_power_of_hundreds_of_digits_is_certified():
    # (1 - 1/n)^n is 1/e to 400 digits.
    found = value_of("target a[10^400] attack 10^400", "a")
    assert found.value.decimal(30) == "0.632120558828557678404476229839"
