"""A warm-up, a start for each patrol and cameras, mixed with everything else."""

import random
from fractions import Fraction
from functools import cache

import pytest
from chains_reference import (
    automaton_text,
    random_automaton,
    random_site,
    target_values,
    team_text,
    team_value,
    watched_value,
)
from conftest import CASES
from naive import random_theta

from patrol_dsl import PatrolError, load, loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget


def varied_site(rng, nodes=3):
    site = random_site(rng, nodes, 5, rng.choice([(1,), (1, 2), (1, 4)]))
    site.warmup = rng.choice([0, 1, 2, 3, 5, 9, 30])
    chances = [1, Fraction(1, 2), Fraction(1, 4)]
    site.cameras = {n: rng.choice(chances) for n in site.targets if rng.random() < 0.3}
    return site


def random_member(rng, nodes=3, widest=None):
    widest = widest or rng.choice([1, 2, 2])
    lead_in, strays = rng.choice([0, 1, 3]), rng.choice([0, 0, 2, 3])
    return random_automaton(rng, nodes, rng.randint(1, 3), lead_in, strays * (widest > 1), widest)


@cache
def random_case(seed, patrols):
    rng = random.Random(seed)
    site = varied_site(rng)
    members = [random_member(rng) for _ in range(patrols)]
    return loads(team_text(site, members)).strategy(), site, members


WAYS = [Parameters(), Parameters(at_once=0, paths_from=0, moves_per_path=0.01)]


@pytest.mark.parametrize("patrols", [1, 2])
def test_automata_have_the_value_of_their_explicit_chain(patrols):
    for seed in range(60):
        strategy, site, members = random_case(seed, patrols)
        found = value_within(
            strategy, Budget(), watcher=False, every=True, parameters=WAYS[seed % 2]
        )
        assert not found.past_limit, seed
        assert float(found.value) == pytest.approx(team_value(site, members), abs=1e-10), seed
        protections = {n: float(row.protection) for row in found.targets for n in row.nodes}
        assert protections == pytest.approx(target_values(site, members), abs=1e-10), seed


def test_a_watcher_is_credited_with_no_attack_before_the_warm_up_ends():
    for seed in range(30):
        strategy, site, members = random_case(seed, 1)
        if strategy.hides_memory:
            found, told = value(strategy), watched_value(site, members, 3, is_told=True)
            assert float(found.value) - 1e-10 <= told <= float(found.at_most) + 1e-10, seed


def theta_case(seed):
    rng = random.Random(seed)
    site, texts, members = varied_site(rng), [], []
    for _ in range(2):
        text, rows = random_theta(rng, 3, 1)
        if rng.random() < 0.3:
            start, rules = random_member(rng)
            text = automaton_text(start, rules)
        else:
            start = rng.randint(1, 3), -1
            steps = [(start[0], -1, 0)] + [(n, t, t) for t, row in enumerate(rows) for n in row]
            rules = {
                (node, label): {(n, after): p for n, p in rows[after].items()}
                for node, label, t in steps
                for after in [(t + 1) % len(rows)]
            }
        texts.append(text)
        members.append((start, rules))
    problem = site.text(2, [start[0] for start, _ in members])
    return f"{problem} strategy s = team({', '.join(texts)})", team_value(site, members)


def test_each_theta_of_a_team_begins_at_its_own_start():
    for text, expected in map(theta_case, range(50)):
        found = value_within(loads(text).strategy(), Budget(), watcher=False)
        assert not found.past_limit, text
        assert float(found.value) == pytest.approx(expected, abs=1e-10), text


def test_one_theta_from_two_starts_is_two_members():
    text = """problem p { target a attack 2  node b, dock  patrols 2  start STARTS
        edge a <-> b  edge a -> a  edge dock -> a takes 2  edge b -> b }
      let round = b; a
      strategy s = team(round, round)"""
    # From the dock it comes one step late, so that one of the two is at `a` at every step.
    text = text.replace("attack 2", "attack 1")
    assert value(loads(text.replace("STARTS", "b, dock")).strategy()).value == 1
    assert value(loads(text.replace("STARTS", "b, b")).strategy()).value == 0


LINGERING = """problem site { target a attack 1  node dock  patrols PATROLS  warmup WARMUP }
    let lingering = automaton { start dock  dock -> {dock: 1 - q, a: q}  a -> a }
    strategy s = team(lingering for i in 1..PATROLS)"""


def lingering(warmup, leaving, patrols=1):
    text = LINGERING.replace("WARMUP", str(warmup)).replace("PATROLS", str(patrols))
    return value(loads(text, values={"q": leaving} if leaving else {}).strategy())


@pytest.mark.parametrize("patrols", [1, 2])
def test_a_patrol_that_lingers_is_attacked_as_the_warm_up_ends(patrols):
    # The attack succeeds if all are still at the dock one step later.
    assert lingering(200, "1/2", patrols).value == 1 - Fraction(1, 2) ** (201 * patrols)
    formula = lingering(3, None, patrols).value.sympy()
    assert formula.subs("q", Fraction(1, 3)) == 1 - Fraction(2, 3) ** (4 * patrols)


@pytest.mark.parametrize("patrols", [1, 2])
@pytest.mark.parametrize(("warmup", "leaving"), [(10**18, 0.5), (10**6, 1e-6)])
def test_after_a_huge_warm_up_the_interval_is_narrow(patrols, warmup, leaving):
    found = lingering(warmup, str(leaving), patrols)
    expected = 1 - (1 - leaving) ** ((warmup + 1) * patrols)
    assert float(found.value) - 1e-10 <= expected <= float(found.at_most) + 1e-10
    assert float(found.at_most) - float(found.value) < 1e-7
    with pytest.raises(PatrolError, match="too large for a formula"):
        lingering(warmup, None, patrols)


@pytest.mark.parametrize("patrols", [1, 2])
def test_a_huge_warm_up_is_exact_once_the_patrols_have_settled(patrols):
    text = f"""problem site {{ target a, b attack 1  node dock  patrols {patrols}  warmup 10^30 }}
      let coin = automaton {{ start dock  dock -> {{a: 1/3, b@1: 2/3}}  b@1 -> b@1
          a -> {{a: 1/2, b: 1/2}}  b -> {{a: 1/2, b: 1/2}} }}
      strategy s = team(coin for i in 1..{patrols})"""
    # Each that tosses the coin catches half of the attacks on `a`, and the others none.
    found = value(loads(text).strategy())
    assert found.is_exact
    assert found.value == 1 - Fraction(5, 6) ** patrols


@pytest.mark.parametrize(
    "body", ["a; b", "nu_q[a, b]", "automaton { start a  a -> {a: 1/2, b: 1/2}  b -> a }"]
)
def test_cameras_that_catch_everything_leave_nothing_to_lose(body):
    text = f"problem p {{ target a, b attack 1  camera U detect 1 }} strategy s = {body}"
    found = value(loads(text).strategy())
    assert (found.value, found.is_exact) == (1, True)


@pytest.mark.parametrize(
    ("file", "values"),
    [
        ("night", {"by_day": "3/8", "by_night": "1/2", "with_camera": "3/4", "behind_lock": "1/2"}),
        ("from_dock", {"too_early": "0", "in_time": "1"}),
    ],
)
def test_the_variations_of_a_site_have_their_reference_values(file, values):
    program = load(CASES / f"{file}.patrol")
    assert {name: value(program.strategy(name)).value.exact for name in values} == values


@pytest.mark.parametrize(
    ("body", "when"), [("a; b; b", "102"), ("Circle(U<1,3>, 1, 1)", "102"), ("b", "100")]
)
def test_the_weakest_step_of_a_theta_is_past_the_warm_up(body, when):
    text = f"problem p {{ target a attack 2  node b, c  warmup 100 }} strategy s = {body}"
    assert value(loads(text).strategy()).when == when
