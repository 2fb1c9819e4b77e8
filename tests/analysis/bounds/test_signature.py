import math
import random
import subprocess
import sys
from fractions import Fraction

import pytest
from bounds_reference import climbed_value
from conftest import ROOT
from scipy.optimize import brentq

from patrol_dsl import bound, loads
from patrol_dsl.graphs.graph import enumerate_graph


def problem(*clauses):
    return loads("problem p {\n" + "\n".join(clauses) + "\n}").problem("p")


def signature(*clauses):
    return bound(problem(*clauses), "signature")


def test_two_patrols_visit_six_of_nine_targets():
    assert signature("target v[9] attack 3", "patrols 2").bound == Fraction(2, 3)


def test_one_and_a_half_arrivals_catch_less_than_their_sum():
    # Half the time one arrival catches with 0.7, and half the time two do with 0.91.
    assert signature("target v[6] attack 3 detect 0.7", "patrols 3").bound == Fraction(161, 200)


def test_the_number_of_patrols_can_be_replaced():
    wall = problem("target v[9] attack 3", "patrols 2")
    assert bound(wall, patrols=1).bound == Fraction(1, 3)


def test_lamsers_theorem_is_kept_to_the_plain_game():
    assert signature("target v[3] attack 2").reason == "Lamser's theorem"
    assert signature("target v[3] attack 2", "patrols 2").bound == 1
    assert signature("target v[3] attack 2", "watch v -> v").bound == 1
    assert signature("target v[3] attack 2 detect 1/2").bound == Fraction(1, 3)


def test_a_target_that_is_never_detected_is_lost():
    found = signature("target a attack 5 weight 4", "target b attack 5 detect 0")
    assert found.bound == Fraction(3, 4)


@pytest.mark.parametrize(
    ("clauses", "arrivals"),
    [((), 2), (("patrols 2",), Fraction(16, 3)), (("patrols 2", "option attacks_at_nodes"), 6)],
)
def test_moves_of_three_steps_leave_fewer_arrivals_in_eight(clauses, arrivals):
    found = signature("target v[10] attack 8", "edge v <-> v takes 3", *clauses)
    assert found.bound == Fraction(arrivals, 10)


def test_countless_faint_arrivals_give_the_exponential_limit():
    # Each target expects 3·10^12 arrivals of chance 10^-13.
    found = signature("target v[10^18] attack 10^30 detect 1/10^13", "patrols 3")
    assert float(found.bound) == pytest.approx(1 - math.exp(-0.3), rel=1e-12)


def test_countless_patrols_that_can_overlook_stay_below_one():
    classes = "target a[3] attack 10^9 detect 1/2", "target b[2] attack 7 detect 0.9"
    assert bound(problem(*classes, "patrols 10^18")).bound < 1


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_the_root_of_result_c(seed):
    rng = random.Random(seed)
    chances = [Fraction(1), Fraction(1, 2), Fraction(9, 10), Fraction(1, 50), Fraction(1, 10**9)]
    classes = [
        (rng.randint(4, 30), rng.randint(1, 9), rng.randint(1, 3), rng.choice(chances))
        for _ in range(rng.randint(2, 5))
    ]
    patrols, heaviest = rng.randint(1, 4), max(weight for _, _, weight, _ in classes)

    def arrivals(caught, p):
        if caught <= p:
            return max(caught, 0) / p
        whole = math.floor(math.log1p(-caught) / math.log1p(-p))
        return whole - math.expm1(math.log1p(-caught) - whole * math.log1p(-p)) / p

    def spare(value):
        needs = (
            n * arrivals(value * heaviest / w + (1 - heaviest / w), float(p)) / d
            for n, d, w, p in classes
        )
        return patrols - sum(needs)

    expected = 1 if spare(1 - 1e-13) > 0 else brentq(spare, 0, 1 - 1e-13, xtol=1e-24)
    clauses = [
        f"target t{i}[{n}] attack {d} weight {w} detect {p}"
        for i, (n, d, w, p) in enumerate(classes)
    ]
    assert float(signature(*clauses, f"patrols {patrols}").bound) == pytest.approx(expected, 1e-9)


def test_two_towers_share_the_time_whatever_their_halves_hold():
    # Two arrivals at each tower in four steps catch with 1 − (3/4)².
    found = signature(
        "target v[10^18] attack 4 detect 0",
        "node tower[2]",
        "watch tower[1] -> v[1..10^17] detect 1/4",
        "watch tower[2] -> v[10^17 + 1..10^18] detect 1/4",
    )
    assert found.bound == Fraction(7, 16)


def test_no_node_of_a_line_sees_two_of_three_far_targets():
    found = signature("target v[7] attack 1", "watch v[i] <-> v[i + 1] for i in 1..6")
    assert found.bound == Fraction(1, 3)


def test_thousands_of_watches_are_bounded_without_a_program():
    found = signature("target v[2000] attack 10", "watch v[i] -> v[i % 2000 + 1] for i in 1..2000")
    assert found.bound == Fraction(2 * 10, 2000)


@pytest.mark.parametrize("seed", range(30))
def test_no_strategy_passes_the_bound(seed):
    rng = random.Random(seed)
    patrols, chances = 1 + seed % 2, ["1", "1/2", "1/5", "0"]
    clauses = [
        f"target {name} attack {rng.randint(1, 3)} weight {rng.randint(1, 2)} "
        f"detect {rng.choice(chances)}"
        for name in ("a[2]", "b")
    ]
    pairs = rng.sample(["a -> a", "a -> b", "b -> a[1]"], rng.randrange(3))
    clauses += [f"watch {pair} detect {rng.choice(chances[:-1])}" for pair in pairs]
    if seed % 3 == 0:
        clauses += ["edge a <-> b takes 2", *rng.choice([[], ["option attacks_at_nodes"]])]
    site = problem(*clauses, f"patrols {patrols}")
    reached = climbed_value(enumerate_graph(site), rng, memory=1)
    assert reached <= float(bound(site, "signature").bound) + 1e-12


def test_nothing_heavy_is_loaded_without_a_watch():
    program = (
        "import sys, patrol_dsl;"
        "text = 'problem p { target a[10^18] attack 3 detect 0.7  target b attack 9  patrols 5 }';"
        "patrol_dsl.bound(patrol_dsl.loads(text).problem('p'), 'signature');"
        "sys.exit(bool({'numpy', 'mpmath', 'sympy', 'highspy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
