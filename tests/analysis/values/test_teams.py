import random
from fractions import Fraction
from functools import cache
from math import lcm, prod

import pytest
from chains_reference import (
    automaton_text,
    random_automaton,
    random_site,
    team_text,
    team_value,
)
from naive import random_theta

from patrol_dsl import loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.shares import move_shares
from patrol_dsl.analysis.values.team.periodic import Steps, peak
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget

WALKERS = """problem aisle { target v[5] attack 5  edge v[i] <-> v[i + 1] for i in 1..4  patrols 2 }
    let first = automaton { start v[1]@left  RULES }
    let second = automaton { start START  RULES }
    strategy s = team(first, second)""".replace(
    "RULES",
    """v[1]@left -> v[2]@right  v[5]@right -> v[4]@left
    v[i]@right -> {v[i + 1]@right: 3/4, v[i - 1]@left: 1/4} for i in 2..4
    v[i]@left -> {v[i - 1]@left: 3/4, v[i + 1]@right: 1/4} for i in 2..4""",
)


@cache
def random_team(seed):
    rng = random.Random(seed)
    site = random_site(rng, 3, 5, rng.choice([(1,), (1, 2), (1, 3), (2,)]), rng.choice([1, 1, 2]))
    members = [
        random_automaton(
            rng, 3, rng.randint(1, 4), rng.choice([0, 0, 2]), rng.choice([0, 0, 0, 2]), widest
        )
        for widest in rng.choices([1, 2, 2], k=rng.choice([2, 2, 3]))
    ]
    if rng.random() < 0.2:
        members[1] = members[0]
    return loads(team_text(site, members)).strategy(), team_value(site, members)


@pytest.mark.parametrize("in_floats", [False, True])
def test_a_team_has_the_value_of_its_product(in_floats):
    parameters = Parameters(at_once=0) if in_floats else Parameters()
    for strategy, expected in map(random_team, range(70 * in_floats, 70 + 40 * in_floats)):
        found = value_within(strategy, Budget(), watcher=False, parameters=parameters)
        assert not found.past_limit
        assert float(found.value) == pytest.approx(expected, abs=1e-10)


def test_without_the_joint_situations_the_interval_holds_the_value():
    cases = [case for case in map(random_team, range(120)) if not case[0].hides_memory]
    found = [(value_within(s, Budget(), parameters=Parameters(joint=0)), x) for s, x in cases]
    assert all(float(v.value) - 1e-10 <= x <= float(v.at_most) + 1e-10 for v, x in found)
    assert any(v.past_limit for v, _ in found)


@pytest.mark.parametrize(
    ("start", "expected"),
    [("v[2]@right", Fraction(41595, 65536)), ("v[5]@right", Fraction(8463, 16384))],
)
def test_two_walkers_keep_the_parity_of_their_distance(start, expected):
    assert value(loads(WALKERS.replace("START", start)).strategy()).value == expected


def test_opposite_patrols_with_shared_dice():
    text = """problem square { target v[4] attack 1  edge v[i] <-> v[i % 4 + 1] for i in 1..4
        option can_wait  patrols 2 }
      strategy s = automaton { start (v[1], v[3])  (v[i], v[(i + 1) % 4 + 1]) ->
        {(v[i], v[(i + 1) % 4 + 1]): 1/2, (v[i % 4 + 1], v[(i + 2) % 4 + 1]): 1/2}
        for i in 1..4 }"""
    assert value(loads(text).strategy()).value == Fraction(1, 2)


@pytest.mark.parametrize("seed", range(20))
def test_a_team_has_a_formula_that_agrees_with_its_value_at_a_point(seed):
    rng = random.Random(seed)
    site = random_site(rng, 2, 3, rng.choice([(1,), (1, 2)]))
    a, b, c, start = (1, "a"), (2, "b"), (2, "c"), (rng.randint(1, 2), "s")
    other = random_automaton(rng, 2, rng.randint(1, 3), rng.randint(0, 1), widest=1)

    def team(p, q):
        rules = {start: {a: 1}, a: {b: p, (1, "d"): q}, b: {c: 1}, (1, "d"): {c: 1}, c: {a: 1}}
        return [(start if seed % 2 else a, rules), other]

    formula = value(loads(team_text(site, team("p", "1 - p"))).strategy()).value.sympy()
    expected = team_value(site, team(Fraction(2, 7), Fraction(5, 7)))
    assert float(formula.subs("p", Fraction(2, 7))) == pytest.approx(expected)


@pytest.mark.parametrize(("late", "expected"), [(0, 1), (1, 0)])
def test_rounds_spaced_evenly_cover_exactly_their_spacing(late, expected):
    text = f"""problem ring {{ target v[60] attack 6*10^9 - {late}  patrols 10
        edge v[i] -> v[i % 60 + 1] takes 10^9 for i in 1..60 }}
      strategy s = team(seq(v[(i + 6*k) % 60 + 1] for i in 0..59) for k in 0..9)"""
    found = value(loads(text).strategy())
    assert found.is_exact
    assert found.value == expected


@pytest.mark.parametrize(("way", "expected"), [(10**12, 1), (10**12 + 1, Fraction(1, 2))])
def test_a_lead_in_counts_however_long_it_is(way, expected):
    text = f"""problem p {{ target far attack 10^12  target near, yard attack 10^12 weight 2
        start near  patrols 2  edge near -> far takes {way}  edge near <-> yard  option can_wait }}
      let away = automaton {{ start near  near -> far  far -> far }}
      let home = automaton {{ start near  near -> {{yard: 1/2, yard@slow: 1/2}}
        yard@slow -> yard  yard -> near }}
      strategy s = team(away, home)"""
    found = value(loads(text).strategy())
    assert found.is_exact
    assert found.value == expected


@pytest.mark.parametrize("seed", range(40))
def test_a_theta_beside_an_automaton_is_the_automaton_that_draws_its_steps(seed):
    rng = random.Random(seed)
    site = random_site(rng, 3, 5, (1,) if seed % 4 else (1, 2))
    theta, rows = random_theta(rng, 3, 1)
    other = random_automaton(rng, 3, rng.randint(1, 4), rng.choice([0, 2]), rng.choice([0, 2]))
    rules = {
        (node, t): {(n, (t + 1) % len(rows)): p for n, p in rows[(t + 1) % len(rows)].items()}
        for t, row in enumerate(rows)
        for node in row
    }
    text = f"{site.text(2)} let m = {automaton_text(*other)} strategy s = team(m, {theta})"
    found = value_within(loads(text).strategy(), Budget(), watcher=False)
    by_start = [p * team_value(site, [other, ((n, 0), rules)]) for n, p in rows[0].items()]
    assert not found.past_limit
    assert float(found.value) == pytest.approx(sum(by_start), abs=1e-10)


def test_patrols_abreast_beside_an_automaton_are_not_written_out():
    text = """problem p { target v[300] attack 2  patrols 21 }
      let still = automaton { start v[1]  v[1] -> v[1] }
      strategy s = team(still, abreast(Circle(v, 300, 1), 20))"""
    assert value(loads(text).strategy()).value == 1 - Fraction(299, 300) ** 40


def test_a_deal_beside_an_automaton_keeps_its_draws_apart():
    text = """problem p { target v[3] attack 3  patrols 2 }
      let coin = automaton { start v[1]  v[i] -> {v[1]: 1/3, v[2]: 1/3, v[3]: 1/3} for i in 1..3 }
      strategy s = team(Deal(v, 3, 2), coin)"""
    # Just after the target is dealt, three steps hold one whole deal, which misses with 1/3.
    assert value(loads(text).strategy()).value == 1 - Fraction(1, 3) * Fraction(2, 3) ** 3


@pytest.mark.parametrize("seed", range(30))
def test_the_peak_of_periodic_functions_is_that_of_a_scan(seed):
    rng = random.Random(seed)
    rows = [
        [Fraction(rng.randint(0, 9), 9) for _ in range(period)]
        for period in rng.choices([1, 4, 6, 7, 9, 10, 15], k=rng.randint(1, 4))
    ]
    most, step = peak([Steps(len(row), range(len(row)), row) for row in rows], Budget())
    scan = [prod(row[t % len(row)] for row in rows) for t in range(lcm(*map(len, rows)))]
    assert most == max(scan) == scan[step % len(scan)]


def test_each_patrol_has_its_own_shares_of_the_moves():
    text = """problem p { target a, b attack 2  patrols 4 }
      let lazy = automaton { start b@0  b@0 -> a  a -> {a: 1/2, b: 1/2}  b -> a }
      strategy s = team(lazy, Deal(U, 2, 2), abreast(a; b, 2))"""
    lazy, dealt, first, second = move_shares(loads(text).strategy())
    assert lazy == pytest.approx({(1, 1): 1 / 3, (1, 2): 1 / 3, (2, 1): 1 / 3})
    assert dealt == pytest.approx({(1, 2): 3 / 8, (2, 1): 3 / 8, (1, 1): 1 / 8, (2, 2): 1 / 8})
    assert (first, second) == ({(1, 1): 1}, {(2, 2): 1})
