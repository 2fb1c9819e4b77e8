"""Every way to compute a miss is held to the plainest: the explicit chain, step by step."""

import random
from fractions import Fraction
from functools import cache

import pytest
from chains_reference import (
    random_automaton,
    random_site,
    team_text,
    team_value,
)

from patrol_dsl import loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget

WAYS = {
    "integers": {},
    "integers on paths": {"paths_from": 0, "moves_per_path": 0.01},
    "words": {"words_from": -(10**9)},
    "floats": {"at_once": 0, "exact": 0},
}
WAYS["floats on paths"] = WAYS["floats"] | WAYS["integers on paths"]
WAYS["catches"] = WAYS["floats"] | {"rare": 2}
WAYS["catches on paths"] = WAYS["catches"] | WAYS["integers on paths"]


@cache
def random_case(seed, scale=1):
    rng = random.Random(seed)
    lengths = rng.choice([(1,), (1, 2), (2, 3)]) if scale == 1 else (scale, scale + 1, 2 * scale)
    site = random_site(rng, 3, rng.choice([6, 14]) * scale, lengths, rng.choice([1, 1, 3]))
    member = random_automaton(
        rng, 3, rng.randint(1, 3), rng.choice([0, 2]), rng.choice([0, 0, 2]), 3, rng.choice([0, 3])
    )
    return loads(team_text(site, [member])).strategy(), team_value(site, [member])


def guarantee(strategy, **limits):
    return value_within(strategy, Budget(), watcher=False, parameters=Parameters(**limits))


@pytest.mark.parametrize("way", WAYS)
def test_each_way_gives_the_value_of_the_explicit_chain(way):
    for strategy, expected in map(random_case, range(40)):
        found = guarantee(strategy, **WAYS[way])
        assert float(found.value) == pytest.approx(expected, abs=1e-10)
        assert not found.past_limit or way.startswith(("floats", "catches"))


@pytest.mark.parametrize("way", ["floats", "floats on paths", "catches on paths"])
def test_coarse_ticks_bound_the_value_from_both_sides(way):
    widths = []
    for strategy, expected in (random_case(seed, 9) for seed in range(25)):
        found = guarantee(strategy, **WAYS[way], quick_floats=5e5, all_floats=5e5)
        high = 1 if strategy.hides_memory else float(found.at_most)
        assert float(found.value) - 1e-10 <= expected <= high + 1e-10
        widths.append(high - float(found.value))
    assert any(1e-6 < width < 0.5 for width in widths)


def test_a_robot_that_can_overlook_and_glimpse():
    text = """problem aisle { target v[5] attack 6 detect 0.9
        edge v[i] <-> v[i + 1] for i in 1..4  watch v[i] <-> v[i + 1] detect 1/2 for i in 1..4 }
      strategy momentum = automaton { start v[1]@left  v[1]@left -> v[2]@right
        v[i]@right -> {v[i + 1]@right: 3/4, v[i - 1]@left: 1/4} for i in 2..4
        v[i]@left -> {v[i - 1]@left: 3/4, v[i + 1]@right: 1/4} for i in 2..4
        v[5]@right -> v[4]@left }"""
    assert value(loads(text).strategy()).value == Fraction(5108263, 8192000)


def test_one_tower_watches_any_number_of_targets():
    text = """problem p { target cam[10^18] attack 3  node tower, yard
          watch tower -> cam detect 1/2 }
        strategy s = automaton { start tower  tower -> yard  yard -> tower }"""
    assert value(loads(text).strategy()).value == Fraction(1, 2)


def test_two_patrols_of_a_tuple_at_one_node_have_a_chance_each():
    text = """problem p { target a, b attack 2 detect 1/2  patrols 2 }
        strategy s = automaton { start (a, a)  (a, a) -> (b, b)  (b, b) -> (a, a) }"""
    assert value(loads(text).strategy()).value == Fraction(3, 4)


def test_a_long_attack_on_few_states_is_exact():
    text = """problem p { target a, b attack 4000 }
        strategy s = automaton { start a  a -> {a: 2/3, b: 1/3}  b -> a }"""
    assert value(loads(text).strategy()).value == 1 - Fraction(2, 3) ** 3999


def test_an_attack_too_long_to_follow_is_bounded_by_its_stretches():
    text = """problem p { target a, b attack 10^9 }
        strategy s = automaton { start a  a -> {a: 1 - 1e-9, b: 1e-9}  b -> a }"""
    # (1 − 1/n)^n is 1/e to nine digits, so the value is 0.63212.
    assert (
        0.63
        < guarantee(loads(text).strategy(), all_floats=2e7, quick_floats=2e7, exact=0).value
        < 0.632121
    )


@pytest.mark.parametrize(("rooms", "least"), [(40, 0.99 * 2.0**-195), (300, 0)])
def test_a_tiny_value_stays_positive_without_exact_work(rooms, least):
    text = f"""problem p {{ target v[{rooms}] attack {rooms} }} strategy s = automaton {{ start v[1]
        v[i] -> {{v[i + 1]: 1/32, v[1]: 31/32}} for i in 1..{rooms - 1}  v[{rooms}] -> v[1] }}"""
    # From the last room, only a run without a fall gets back there in time.
    assert (
        least
        < guarantee(loads(text).strategy(), at_once=0, exact=0).value
        <= Fraction(1, 32) ** (rooms - 1)
    )


def test_with_no_time_left_the_interval_is_honest():
    for strategy, expected in map(random_case, range(10)):
        found = value_within(strategy, Budget(deadline=0.0), parameters=Parameters(grace=0))
        assert found.past_limit
        assert float(found.value) - 1e-10 <= expected <= found.at_most


def test_whatever_work_it_gets_the_interval_holds_the_value():
    for strategy, expected in map(random_case, range(10)):
        for work in (1e4, 1e5, 1e6, 1e7):
            found = value_within(strategy, Budget(work), parameters=Parameters(grace=0))
            assert float(found.value) - 1e-10 <= expected <= float(found.at_most) + 1e-10
