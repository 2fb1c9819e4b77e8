import math
import random
from fractions import Fraction

import naive
import pytest
from conftest import CASES, ROOT

from patrol_dsl import PatrolError, load, loads, tune, value


def tuned(problem, strategy):
    return tune(loads(f"problem site {{ {problem} }} strategy s = {strategy}").strategy())


def fault(name):
    return tune(load(ROOT / "tests" / "faults" / f"tune_{name}.patrol").strategy())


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
    assert found.value < Fraction(1, 2)
    assert (found.is_global, found.supremum, found.approached["p"]) == (False, Fraction(1, 2), 0)


@pytest.mark.parametrize("attack", [100, 1000, 10**18])
def test_the_optimum_is_found_where_the_value_is_nearly_one(attack):
    # p^d = (1 - p)^(2d) at the golden section, whatever d is.
    found = tuned(f"target a attack {attack} target b attack {2 * attack}", "nu_p[a, b]")
    assert (found.parameters["p"].decimal(), found.is_global) == ("0.381966011250105", True)


def test_a_parameter_under_a_root_keeps_to_its_domain():
    found = tuned("target a, b attack 2", "nu_(sqrt(1 - 8*p))[a, b]")
    assert float(found.value) == pytest.approx(0.75, abs=1e-15)


def test_no_maximum_is_claimed_where_the_best_point_is_zero_over_zero():
    found = fault("false_global")
    assert (found.is_global, found.supremum, found.approached["p"]) == (False, Fraction(1, 3), 1)
    assert 0 < 1 / 3 - float(found.value) < 1e-9


def test_a_weight_with_a_minimum_is_tuned():
    found = fault("min_crash")
    assert (found.value, found.is_global) == (Fraction(1, 3), True)


@pytest.mark.parametrize(("name", "point"), [("misses_end", 0), ("refuses", Fraction(1, 3))])
def test_a_lone_point_that_closes_a_leak_is_found(name, point):
    found = fault(name)
    assert (found.parameters["p"], found.value, found.is_global) == (point, 1, True)


def test_with_hidden_memory_only_a_guarantee_is_tuned():
    found = fault("hidden")
    assert (found.value, found.guarantee, found.is_global) == (0, True, False)
    assert found.at_most >= Fraction(1, 2)


def test_a_hole_below_the_maximum_leaves_it_global():
    # This is 1/(3 + p), except that it is 0/0 at p = 1.
    weight = "(1 - p)/(3 - 2*p - p^2)"
    found = tuned("target a attack 1 node b", f"nu_({weight})[b, a]")
    assert (found.parameters["p"], found.value, found.is_global) == (0, Fraction(1, 3), True)


def test_a_hole_is_seen_through_an_irrational_factor_and_a_huge_attack():
    found = tuned("target a attack 1 node b", "nu_(sqrt(2)*(p - p^2)/(1 - p^2))[b, a]")
    assert found.supremum.exact == "sqrt(2)/2"
    found = tuned("target a attack 10^18 node b", "nu_((p - p^2)/(1 - p^2)/10^18)[b, a]")
    assert float(found.supremum) == pytest.approx(1 - math.exp(-1 / 2))


def test_a_hole_inside_the_range_can_hold_the_supremum():
    weight = "p*(2*p - 1)/(2*p^2 - p + (1 - p)*(2*p - 1))"
    found = tuned("target a, b attack 1", f"nu_({weight})[a, b]")
    assert (found.supremum, found.approached["p"]) == (Fraction(1, 2), Fraction(1, 2))


@pytest.mark.parametrize(
    ("leak", "point"),
    [
        ("(2*p^2 - 1)^2", "sqrt(2)/2"),
        ("(sqrt(p) - 1/3)^2", "1/9"),
        ("(p - sqrt(2)/4)^2", "sqrt(2)/4"),
        ("max(p - 2/7, 2/7 - p)", "2/7"),
        ("1 - p^1000", "1"),
    ],
)
def test_the_one_point_without_a_leak_is_found_exactly(leak, point):
    rules = f"a -> {{b: 1 - ({leak}), home: {leak}}} b -> {{a: 2/3, b: 1/3}} home -> home"
    found = tuned("target a, b attack 2 node home", f"automaton {{ start a {rules} }}")
    assert (found.parameters["p"].exact, found.value) == (point, Fraction(2, 3))


def test_a_stretch_on_which_a_leak_is_closed_has_its_own_formula():
    leak = "max(0, p - 3/4)"
    rules = f"a -> {{b: 1 - {leak}, home: {leak}}} b -> {{a: p, b: 1 - p}} home -> home"
    found = tuned("target a, b attack 2 node home", f"automaton {{ start a {rules} }}")
    assert (found.parameters["p"], found.value) == (Fraction(3, 4), Fraction(3, 4))


def test_several_parameters_find_a_face_that_closes_a_leak():
    rules = """a -> {a: 2*p, b: q, home: 1 - 2*p - q}  b -> {a: 2*p, b: q, home: 1 - 2*p - q}
        home -> home"""
    found = tuned("target a, b attack 1 node home", f"automaton {{ start a {rules} }}")
    assert (found.parameters["p"], found.value) == (Fraction(1, 4), Fraction(1, 2))


def test_several_parameters_find_the_only_point_that_makes_a_strategy():
    weights = "{a: p - 1/1013, b: 1/1013 - p, c: q - 2/1019, d: 2/1019 - q, e: 1}"
    found = tuned("target e attack 1 node a, b, c, d", weights)
    assert list(found.parameters.values()) == [Fraction(1, 1013), Fraction(2, 1019)]


def random_weight(rng):
    """A weight as text, which Python reads too once ^ is ** and numbers are fractions."""
    a, b, c = (f"{rng.randrange(1, 6)}/6" for _ in range(3))
    line = rng.choice(["p", "(1 - p)", f"(2*p - {a})", f"({a} + p*{b})", "p^2", "4*p*(1 - p)"])
    return rng.choice(
        [
            line,
            f"min({line}, {c})",
            f"max(0, {line} - {c})",
            f"max(min({line}, 1 - p), p*{c})",
            f"{line}/({line} + {c})",
            f"{line}/({line} + p*(1 - p))",
            "(1 - p)/(1 - p^3)",
            f"min(1, {c}/{line})",
        ]
    )


def random_strategy(rng):
    u, v = random_weight(rng), random_weight(rng)
    leak = f"a -> {{b: 1 - ({u}), home: {u}}}"
    back = f"b -> {{a: {v}, b: 1 - ({v})}}"
    return rng.choice(
        [
            f"nu_({u})[a, b]",
            f"nu_({u})[a, nu_({v})[b, home]]; nu_({v})[b, a]",
            f"automaton {{ start a {leak} {back} home -> home }}",
            f"automaton {{ start a {leak} {back} home -> home@1 home@1 -> a }}",
            f"""automaton {{ start home home -> {{a: {u}, b@1: 1 - ({u})}} a -> b {back}
                a@1 -> b@1 b@1 -> {{a@1: 1/2, b@1: 1/2}} }}""",
        ]
    )


def scanned(text, steps):
    """The value at each point of a grid that compiles, by giving the compiler that number."""
    for p in (Fraction(i, steps) for i in range(steps + 1)):
        try:
            yield value(loads(text, values={"p": p}).strategy()).value
        except PatrolError:
            continue


@pytest.mark.parametrize("seed", range(30))
def test_no_point_of_a_dense_scan_beats_a_strategy_with_kinks_quotients_and_closed_parts(seed):
    rng = random.Random(seed)
    problem = f"target a attack {rng.randint(1, 3)} target b attack {rng.randint(2, 3)} node home"
    text = f"problem site {{ {problem} }} strategy s = {random_strategy(rng)}"
    best = max(scanned(text, 36))
    found = tune(loads(text).strategy())
    assert float(found.value) >= float(best) - 1e-9
    if found.is_global:
        assert found.value >= best
    if found.supremum is not None:
        assert found.supremum > max(best, found.value)
    if (p := found.parameters["p"].sympy()).is_Rational:
        again = loads(text, values={"p": Fraction(p.p, p.q)}).strategy()
        assert value(again).value == found.value
