import random
from fractions import Fraction

import naive
import pytest
from conftest import CASES

from patrol_dsl import PatrolError, load, loads, tune, value


def tuned(problem, strategy):
    return tune(loads(f"problem site {{ {problem} }} strategy s = {strategy}").strategy())


def test_the_open_weight_is_best_at_the_golden_section(patrolc):
    mixed = patrolc("tune", CASES / "open_weight.patrol", "--format", "json").by_name["mixed"]
    assert mixed["parameters"]["p"]["exact"] == "(3 - sqrt(5))/2"
    assert (mixed["value"]["exact"], mixed["global"]) == ("(sqrt(5) - 1)/2", True)


def test_momentum_is_best_near_three_quarters():
    found = tune(load(CASES / "corridor.patrol", vary=["q"]).strategy("momentum"))
    assert found.is_global
    assert float(found.value) >= 0.47617
    assert found.parameters["q"].decimal(3) == "0.752"


@pytest.mark.parametrize("seed", range(15))
def test_no_point_of_a_grid_beats_one_tuned_parameter(seed):
    rng = random.Random(seed)
    a, b = (naive.random_theta(rng, 3, 1)[0] for _ in range(2))
    text = f"{naive.problem_text(naive.random_targets(rng, 3, 4), 3)} strategy s = nu_p[{a}, {b}]"
    found = tune(loads(text).strategy())
    grid = (value(loads(text, values={"p": Fraction(i, 20)}).strategy()).value for i in range(21))
    assert found.is_global
    assert float(found.value) >= max(map(float, grid)) - 1e-15


def test_a_smooth_maximum_is_found_exactly():
    found = tuned("target a attack 1 node b", "{a: p*(1 - p)^2, b: 1 - p*(1 - p)^2}")
    assert (found.parameters["p"], found.value) == (Fraction(1, 3), Fraction(4, 27))


def test_a_parameter_stays_where_every_weight_is_a_probability():
    found = tuned("target a attack 1 node b, c", "{a: p, b: 2*p, c: 1 - 3*p}")
    assert (found.parameters["p"], found.is_global) == (Fraction(1, 3), True)


def test_a_parameter_of_huge_degree_is_certified_by_intervals():
    found = tuned(
        "target a[10^18 + 1] attack 10^18", "nu_p[Circle(a[1..10^18], 1, 1), a[10^18 + 1]]"
    )
    # p = (1 - p)^d, so p·d is close to Lambert's W(d) = 37.81385607558876.
    assert found.is_global
    assert found.parameters["p"].decimal(12) == "3.78138560756e-17"


def test_an_end_that_cuts_off_a_weak_state_can_be_best():
    automaton = "automaton { start a a -> {b: 1 - p, b@1: p} b -> a b@1 -> b@2 b@2 -> b }"
    found = tuned("target a, b attack 2", automaton)
    assert (found.parameters["p"], found.value) == (0, 1)


def test_several_parameters_are_global_only_where_the_bound_proves_it():
    proven = tuned("target a, b, c attack 1", "{a: p, b: q, c: 1 - p - q}")
    assert (proven.value, proven.is_global) == (Fraction(1, 3), True)
    found = tuned("target a, b, c attack 2", "{a: p, b: q, c: 1 - p - q}")
    assert (found.value, found.is_global) == (Fraction(5, 9), False)


def test_a_value_without_a_formula_is_still_tuned():
    automaton = """automaton { start a@0 a@0 -> b@0 b@0 -> {a@0: p, a: 1 - p}
        a -> {a: p, b: 1 - p} b -> {a: p, b: 1 - p} }"""
    text = f"problem site {{ target a, b attack 2 }} strategy s = {automaton}"
    with pytest.raises(PatrolError, match="no formula"):
        value(loads(text).strategy())
    assert float(tune(loads(text).strategy()).value) >= 0.75


def test_a_point_where_a_weight_is_zero_over_zero_is_no_strategy():
    found = tuned("target a, b attack 1", "{a: p/(2*p + p^2), b: (p + p^2)/(2*p + p^2)}")
    assert found.value <= Fraction(1, 2)


@pytest.mark.parametrize("attack", [100, 1000, 10**18])
def test_the_optimum_is_found_where_the_value_is_nearly_one(attack):
    # p^d = (1 - p)^(2d) at the golden section, whatever d is.
    found = tuned(f"target a attack {attack} target b attack {2 * attack}", "nu_p[a, b]")
    assert (found.parameters["p"].decimal(), found.is_global) == ("0.381966011250105", True)


def test_a_parameter_under_a_root_keeps_to_its_domain():
    found = tuned("target a, b attack 2", "nu_(sqrt(1 - 8*p))[a, b]")
    assert float(found.value) == pytest.approx(0.75, abs=1e-15)
