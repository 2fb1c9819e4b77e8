"""Patrols without choices."""

import random
from fractions import Fraction

import pytest
from chains_reference import gains, product_chain, random_site, target_values, team_text

from patrol_dsl import loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.value import goes_by_step, value_within
from patrol_dsl.budget import SECOND, Budget


def walk(way, lap):
    states = [(node, i) for i, node in enumerate([*way, *lap])]
    return states[0], {
        s: {e: 1} for s, e in zip(states, [*states[1:], states[len(way)]], strict=True)
    }


def random_case(seed):
    """Some patrols share a loop. They are automata, or θs with or without starts."""
    rng = random.Random(seed)
    site = random_site(rng, 4, 9, rng.choice([(1,), (1, 2), (1, 3, 5), (1, 1, 1, 12)]))
    site.warmup = rng.choice([0, 0, 2, 5, 40])
    loops = [rng.choices(range(1, 5), k=rng.randint(1, 5)) for _ in range(2)]
    laps = []
    for loop in rng.choices(loops, k=rng.randint(1, 4)):
        first = rng.randrange(len(loop))
        laps.append(loop[first:] + loop[:first])
    if seed % 2:
        members = [walk(rng.choices(range(1, 5), k=rng.randint(0, 4)), lap) for lap in laps]
        return team_text(site, members), site, members
    starts = [rng.randint(1, 4) for _ in laps] if seed % 4 else []
    members = [walk([s], lap[1:] + lap[:1]) for s, lap in zip(starts, laps, strict=False)]
    thetas = ", ".join("; ".join(f"n{node}" for node in lap) for lap in laps)
    text = f"{site.text(len(laps), starts)} strategy s = team({thetas})"
    return text, site, members or [walk([], lap) for lap in laps]


def test_each_target_has_the_value_of_the_explicit_walk_and_its_step_attains_it():
    for text, site, members in map(random_case, range(150)):
        strategy, expected = loads(text).strategy(), target_values(site, members)
        assert float(value(strategy).value) == pytest.approx(min(expected.values())), text
        states, rows = product_chain(site, members)
        by_state = gains(site, states, rows)
        for row in value_within(strategy, Budget(), every=True).targets:
            assert row.is_exact, text
            assert float(row.protection) == pytest.approx(expected[row.nodes.first]), text
            state = 0
            # A θ that goes by the step names a step of its period, in any lap but the first.
            for _ in range(row.step + 60 * goes_by_step(strategy)):
                [state] = rows[state]
            assert 1 - by_state[row.nodes.first][state] == pytest.approx(float(row.protection)), (
                text
            )


def test_whatever_work_it_gets_the_interval_holds_the_value():
    intervals = 0
    for text, site, members in map(random_case, range(40)):
        strategy, expected = loads(text).strategy(), min(target_values(site, members).values())
        for work, lining_up in (1e5, SECOND), (SECOND, 0):
            parameters = Parameters(grace=0, lining_up=lining_up)
            found = value_within(strategy, Budget(work), parameters=parameters)
            assert float(found.value) - 1e-10 <= expected <= float(found.at_most) + 1e-10, text
            intervals += found.past_limit
    assert intervals > 20


@pytest.mark.parametrize(("attack", "sightings"), [(6 * 10**9, 10**9), (6 * 10**9 - 1, 10**9 - 1)])
def test_a_crowd_on_one_loop_takes_little_work_against_any_attack(attack, sightings):
    text = f"""problem ring {{ target v[200] attack {attack} detect 1/10^9  patrols 100
        edge v[i] -> v[i % 200 + 1] takes 3 for i in 1..200 }}
      strategy s = team(rotate(Circle(v, 1, 1), 2*k) for k in 0..99)"""
    # One of them comes every 6 steps.
    found = value_within(
        loads(text).strategy(), Budget(SECOND / 20), parameters=Parameters(grace=0)
    )
    assert found.is_exact
    assert float(found.value) == pytest.approx(
        1 - 2.718281828459045 ** (-sightings * (1 + 5e-10) / 10**9), abs=1e-13
    )


def test_loops_of_different_lengths_are_lined_up_without_their_common_period():
    text = """problem p { target h attack 10^9 + 20  detect 1/2  node a, b, c  patrols 3
        edge h -> a takes 10^9  edge h -> b takes 10^9 + 6  edge h -> c takes 10^9 + 8
        edge a -> h takes 7  edge b -> h takes 3  edge c -> h takes 13 }
      strategy s = team(h; a, h; b, h; c)"""
    # The laps have no common factor. The two shorter ones fit into the attack once, the third not.
    assert value(loads(text).strategy()).value == Fraction(3, 4)


@pytest.mark.parametrize(("warmup", "expected"), [(0, "1/2"), (10**12 - 3, "3/4"), (10**12, "7/8")])
def test_one_patrol_makes_its_laps_while_another_is_long_under_way(warmup, expected):
    text = f"""problem p {{ target a, b attack 3 detect 1/2  node dock  patrols 2  warmup {warmup}
        start dock, a  edge dock -> b takes 10^12  edge a <-> b }}
      strategy s = team(once(dock, b; a), a; b)"""
    # Alone, it comes to a target once in some attacks. Together they come at every step. From the
    # last odd step before that, an attack on b is seen only at 10^12 − 1 and at 10^12.
    assert value(loads(text).strategy()).value.exact == expected
