import random
from fractions import Fraction
from itertools import product

import pytest

from patrol_dsl import PatrolError, harden, loads, signature, value
from patrol_dsl.budget import Budget
from patrol_dsl.hardening.response import best_response
from patrol_dsl.hardening.search import harden_within
from patrol_dsl.hardening.spending import Means
from patrol_dsl.synthesis.plans import Options

LINE = "edge a <-> b  edge b <-> c  edge c <-> d"


def briefly(problem, amount, detect=None):
    return harden_within(Means(problem, amount, detect), Options(), Budget(effort=1 / 16))


def spendings(amount, most, targets):
    return [way for way in product(range(most + 1), repeat=targets) if sum(way) == amount]


@pytest.mark.parametrize("seed", range(12))
def test_the_response_to_a_strategy_is_the_best_of_all_spendings(seed):
    rng = random.Random(seed)
    attacks, weights = ([rng.randint(1, most) for _ in "abcd"] for most in (5, 3))
    detect = Fraction(3, 4) if seed % 2 else None
    amount, q = rng.randint(1, 3 if detect else 6), rng.randint(1, 9)

    def site(way):
        clauses = [
            f"target {name} attack {attack + (0 if detect else more)} weight {weight} "
            + (f"camera {name} detect {detect}" if detect and more else "")
            for name, attack, weight, more in zip("abcd", attacks, weights, way, strict=True)
        ]
        return loads(f"""problem p {{ {" ".join(clauses)} {LINE} }} strategy s = automaton {{
            start a  a -> b  b -> {{a: 0.{q}, c: 1 - 0.{q}}}  c -> {{b: 1/2, d: 1/2}}  d -> c }}""")

    strategy = site([0] * 4).strategy()
    found = best_response(strategy, Means(strategy.problem, amount, detect), Budget(), 30)
    way = [sum(each for nodes, each in found if node in nodes) for node in range(1, 5)]
    every = spendings(amount, 1 if detect else amount, 4)
    assert tuple(way) in every
    assert value(site(way).strategy()).value == max(value(site(w).strategy()).value for w in every)


def test_steps_go_to_the_ends_of_a_line_which_a_sweep_visits_least():
    # A sweep has gaps of 6, 4, 4 and 6.
    made = briefly(loads(f"problem p {{ target a, b, c, d attack 4  {LINE} }}").problem(), 4)
    assert [(change.label, change.steps) for change in made.changes] == [("a", 2), ("d", 2)]
    assert (made.value, made.optimal, made.before < made.even < 1) == (1, True, True)
    assert value(loads(made.source).strategy()).value == 1


def test_a_sure_camera_goes_to_the_target_that_is_out_of_the_way(patrolc):
    text = "problem p { target a, b, far attack 2  edge a <-> b  edge b <-> far takes 9 }"
    flags = "--cameras", 1, "--detect", 1, "--effort", 0.05, "--format", "json"
    made = patrolc("harden", "-", *flags, stdin=text).json
    assert [change["label"] for change in made["changes"]] == ["far"]
    assert (made["before"]["exact"], made["value"]["exact"]) == ("0", "1")
    assert "camera far detect 1" in made["source"]


def test_a_budget_for_very_many_targets_is_spent_by_ranges():
    # One round of 10^18 targets takes 10^18 steps, which the short attacks lack one of.
    half = 10**18 // 2
    made = harden(signature(f"{10**18 - 1}:{half},{10**18}:{half}"), steps=half)
    assert [(c.first, c.count, c.steps) for c in made.changes] == [(1, half, 1)]
    assert made.value == 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "one budget"),
        ({"steps": 1, "cameras": 1, "detect": 1}, "one budget"),
        ({"cameras": 1}, "one budget"),
        ({"steps": 0}, "from 1"),
        ({"cameras": 1, "detect": 2}, "at most 1"),
        ({"cameras": 4, "detect": 0.5}, "more cameras than targets"),
    ],
)
def test_a_budget_that_makes_no_sense_is_an_error(given, cause):
    with pytest.raises(PatrolError, match=cause):
        harden(signature("2:3"), **given)


def test_the_problem_may_have_the_name_that_the_strategy_gets():
    made = briefly(loads("problem synthesized { target a[2] attack 1 }").problem(), 2)
    assert value(loads(made.source).strategy()).value == 1
