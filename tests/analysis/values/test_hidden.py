import random
from fractions import Fraction

import pytest
from chains_reference import random_automaton, random_site, team_text, watched_value
from conftest import ROOT

from patrol_dsl import load, loads, value
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget

FAULTS = ROOT / "tests" / "faults"


def random_case(seed, patrols):
    rng = random.Random(seed)
    site = random_site(rng, 2, 5, rng.choice([(1,), (1, 2)]))
    members = [
        random_automaton(
            rng, 2, rng.randint(1, 3), rng.choice([0, 1]), rng.choice([0, 0, 2]), 4 - patrols
        )
        for _ in range(patrols)
    ]
    return loads(team_text(site, members)).strategy(), site, members


@pytest.mark.parametrize(("patrols", "delay"), [(1, 4), (2, 2)])
def test_no_watcher_is_credited_with_more_than_one_who_is_told_the_state_late(patrols, delay):
    gaps = []
    for strategy, site, members in (random_case(seed, patrols) for seed in range(40)):
        if strategy.hides_memory:
            found, told = value(strategy), watched_value(site, members, delay, is_told=True)
            assert float(found.value) - 1e-10 <= told <= float(found.at_most) + 1e-10
            assert found.guarantee == (not found.is_exact)
            gaps.append(float(found.at_most) - told)
    assert sum(gap < 0.01 for gap in gaps) > 0.8 * len(gaps) > 10


def test_after_a_lead_in_the_watcher_is_as_good_as_one_who_strikes_early():
    for strategy, site, members in (random_case(seed, 1) for seed in range(40)):
        [(start, rules)] = members
        if strategy.hides_memory and not any(start in rule for rule in rules.values()):
            early = watched_value(site, members, 4, is_told=False)
            assert float(value(strategy).at_most) <= early + 1e-10


def test_a_coin_tossed_early_costs_the_guarantee_but_not_the_upper_end():
    strategy = load(FAULTS / "hidden_memory.patrol").strategy("early")
    found = value(strategy)
    assert (found.value, found.at_most) == (0, Fraction(1, 2))
    assert found.guarantee
    assert not found.past_limit
    assert value_within(strategy, Budget(), watcher=False).at_most == 1


def test_with_a_free_parameter_the_upper_end_is_a_formula():
    found = value(load(FAULTS / "tune_hidden.patrol").strategy())
    assert found.value == 0
    assert found.at_most.sympy().subs("p", Fraction(2, 3)) == Fraction(1, 3)


def test_hidden_memory_that_the_walk_gives_away_leaves_the_value_exact():
    text = """problem p { target a, c attack 3  node b } strategy s = automaton { start a
        a -> {b@1: 1/2, b@2: 1/2}  b@1 -> c  b@2 -> a@2  a@2 -> c  c -> a }"""
    # At c, the next three steps are a, b and then c only half of the time.
    found = value(loads(text).strategy())
    assert (found.value, found.is_exact, found.guarantee) == (Fraction(1, 2), True, False)
