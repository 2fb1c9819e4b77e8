import random
from fractions import Fraction

import pytest
from chains_reference import random_automaton, random_site, target_values, team_text

from patrol_dsl import loads, value
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.strategy import with_values
from patrol_dsl.reals.expression import substitute
from patrol_dsl.reals.number import real_of


def rows(strategy, **options):
    return value_within(strategy, Budget(), every=True, **options).targets


def by_node(strategy, **options):
    return {node: row for row in rows(strategy, **options) for node in row.nodes}


@pytest.mark.parametrize("patrols", [1, 2])
def test_each_target_has_the_value_of_an_attacker_with_no_other_choice(patrols):
    for rng in map(random.Random, range(25)):
        site = random_site(rng, 3, 5, rng.choice([(1,), (1, 2)]))
        members = [
            random_automaton(rng, 3, rng.randint(1, 3), rng.choice([0, 2]), rng.choice([0, 2]))
            for _ in range(patrols)
        ]
        found = by_node(loads(team_text(site, members)).strategy(), watcher=False)
        protections = {node: float(row.protection) for node, row in found.items()}
        assert protections == pytest.approx(target_values(site, members), abs=1e-10)


def test_equal_targets_of_a_theta_share_a_row():
    text = """problem p { target a[10^18] attack 2  target b attack 1 weight 1/2
        target c attack 1 }
        strategy s = a; b"""
    strategy = loads(text).strategy()
    found = [(row.nodes.count, row.protection, row.is_exact) for row in rows(strategy)]
    assert found == [(10**18, Fraction(1, 10**18), True), (1, Fraction(1, 2), True), (1, 0, True)]
    assert value_within(strategy, Budget(), every=True) == value(strategy)


def test_a_watcher_decides_the_high_end_of_each_target():
    # The label at `h` says which door is next. A watcher there can only guess, and at a door too.
    text = """problem p { node h  target a, b attack 2  edge h <-> a  edge h <-> b }
        strategy s = automaton { start a  h@0 -> a  h@1 -> b
            a -> {h@0: 1/4, h@1: 3/4}  b -> {h@0: 1/4, h@1: 3/4} }"""
    found = [(row.protection, row.at_most) for row in rows(loads(text).strategy())]
    assert found == [(0, Fraction(1, 4)), (0, Fraction(3, 4))]


@pytest.mark.parametrize(
    "body", ["nu_p[a, b]", "automaton { start a  a -> {a: 1 - p, b: p}  b -> {a: 1 - p, b: p} }"]
)
def test_with_a_free_parameter_each_target_has_its_formula(body):
    strategy = loads(f"problem q {{ target a, b attack 2 }} strategy s = {body}").strategy()
    point = {"p": Fraction(1, 3)}
    formulas = substitute([real_of(row.protection) for row in rows(strategy)], point)
    assert sorted(formulas) == [Fraction(5, 9), Fraction(8, 9)]
    assert formulas == [row.protection for row in rows(with_values(strategy, point))]
