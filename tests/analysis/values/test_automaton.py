import random
from fractions import Fraction
from functools import cache

import naive
import pytest
from conftest import CASES
from naive import automaton_text, random_rules

from patrol_dsl import load, loads, value
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget

# Exact at once, and exact after floats have screened the attacks.
WAYS = [{}, {"at_once": 0}]


def guarantee(strategy, watcher=False, **limits):
    return value_within(strategy, Budget(), watcher=watcher, parameters=Parameters(**limits))


@cache
def random_case(seed):
    rng = random.Random(seed)
    nodes = rng.randint(2, 3)
    start, rules = random_rules(rng, nodes, rng.randint(2, 6), onward=seed % 2)
    targets = {n: (rng.randint(2, 5), rng.choice([1, 4, 5])) for n in range(1, nodes + 1)}
    strategy = loads(naive.problem_text(targets, nodes) + automaton_text(start, rules)).strategy()
    return strategy, naive.chain_value(start, rules, lambda state: state[0], targets)


@pytest.mark.parametrize("limits", WAYS)
def test_the_value_is_that_of_the_best_stopping_rule(limits):
    for strategy, expected in map(random_case, range(150)):
        found = guarantee(strategy, **limits)
        assert not found.past_limit
        assert found.value == expected


@pytest.mark.parametrize("denominator", [7, 2**30 - 1])
def test_long_integers_in_words_are_exact(denominator):
    p = Fraction(denominator // 3, denominator)
    rules = {(1, 0): {(1, 0): p, (2, 0): 1 - p}, (2, 0): {(1, 0): 1 - 2 * p, (2, 0): 2 * p}}
    targets = {1: (90, 1), 2: (41, 1)}
    strategy = loads(naive.problem_text(targets, 2) + automaton_text((1, 0), rules)).strategy()
    assert guarantee(strategy, words_from=-(10**9)).value == 1 - max(
        (1 - p) * (2 * p) ** 89, (2 * p) ** 90, (1 - 2 * p) * p**40, p**41
    )


@pytest.mark.parametrize("floats", [0, 1e9])
def test_past_each_limit_the_interval_holds_the_value(floats):
    limits = {
        "exact": 0,
        "at_once": 0,
        "quick_floats": floats,
        "all_floats": floats,
        "watching": 1e7,
    }
    found = [(guarantee(s, True, **limits), x) for s, x in map(random_case, range(60))]
    assert all(v.value <= x <= v.at_most for v, x in found)
    assert any(v.past_limit for v, _ in found)


@pytest.mark.parametrize("seed", range(40))
def test_a_theta_and_the_same_automaton_have_one_value(seed):
    rng = random.Random(seed)
    text, rows = naive.random_theta(rng, 4, 1)
    problem = naive.problem_text(naive.random_targets(rng, 4, 7), 4)
    rules = {
        (node, t): {(n, (t + 1) % len(rows)): p for n, p in rows[(t + 1) % len(rows)].items()}
        for t, row in enumerate(rows)
        for node in row
    }
    as_automaton = loads(problem + automaton_text(next(iter(rules)), rules)).strategy()
    assert (
        value(as_automaton).value == value(loads(f"{problem} strategy s = {text}").strategy()).value
    )


@pytest.mark.parametrize("at_nodes", [False, True])
def test_a_move_of_n_steps_is_n_minus_one_inserted_nodes(at_nodes):
    for seed in range(50):
        rng = random.Random(seed)
        start, rules = random_rules(rng, 2, 3, onward=seed % 2)
        takes = {(a, b): rng.choice([1, 1, 2, 3]) for a in (1, 2) for b in (1, 2)}
        targets = {n: (rng.randint(1, 9), rng.randint(1, 2)) for n in (1, 2)}
        edges = " ".join(f"edge n{a} -> n{b} takes {t}" for (a, b), t in takes.items())
        problem = naive.problem_text(targets, 2, edges + " option attacks_at_nodes" * at_nodes)

        def before(end, steps):
            return (None, end, steps) if steps else end

        expanded = {
            s: {before(e, takes[s[0], e[0]] - 1): p for e, p in rule.items()}
            for s, rule in rules.items()
        }
        expanded |= {before(e, k): {before(e, k - 1): 1} for e in rules for k in (1, 2)}
        expected = naive.chain_value(
            start, expanded, lambda s: s[0], targets, lambda s: s[0] or not at_nodes
        )
        strategy = loads(problem + automaton_text(start, rules)).strategy()
        assert [guarantee(strategy, **limits).value for limits in WAYS] == [expected] * 2


@pytest.mark.parametrize("seed", range(30))
def test_a_symbolic_value_agrees_with_the_value_at_a_point(seed):
    rng = random.Random(seed)
    labels = range(5)
    ends = {i: (rng.choice(labels[min(i, 3) :]), min(i + 1, 4) if i < 4 else 3) for i in labels}
    nodes = [rng.randint(1, 2) for _ in range(3)] + [1, 2]
    states = list(zip(nodes, labels, strict=True))
    rules = " ".join(
        f"n{nodes[i]}@{i} -> {{n{nodes[a]}@{a}: q, n{nodes[b]}@{b}: 1 - q}}"
        for i, (a, b) in ends.items()
    )
    targets = naive.random_targets(rng, 2, 4)
    text = (
        f"{naive.problem_text(targets, 2)} strategy s = automaton {{ start n{nodes[0]}@0 {rules} }}"
    )
    q = Fraction(rng.randint(1, 6), 7)
    chain = {
        states[i]: {states[a]: q, states[b]: 1 - q} if a != b else {states[a]: 1}
        for i, (a, b) in ends.items()
    }
    expected = naive.chain_value(states[0], chain, lambda state: state[0], targets)
    assert value(loads(text).strategy()).value.sympy().subs("q", q) == expected


def test_a_move_of_tiny_probability_reaches_its_state_as_surely_as_any():
    text = """problem p { target a, b attack 2 } strategy s = automaton {
        start a  a -> {b: 1 - 1e-400, b@1: 1e-400}  b -> a  b@1 -> b@2  b@2 -> b }"""
    assert value(loads(text).strategy()).value == 0


def test_irrational_probabilities_keep_their_closed_form():
    text = """problem p { target a, b, c attack 2 } let k = (sqrt(5) - 1)/2
        strategy s = automaton { start a@0
          a@0 -> {b@1: k, c@1: 1 - k}  c@0 -> {b@1: k, c@1: 1 - k}
          b@1 -> {a@0: k, c@0: 1 - k}  c@1 -> {a@0: k, c@0: 1 - k} }"""
    assert value(loads(text).strategy()).value.exact == "(sqrt(5) - 1)/2"


def test_a_cycle_has_value_one_however_long_the_attack():
    text = "problem p { target a, b attack 10^18 } strategy s = automaton { start a a -> b b -> a }"
    found = value(loads(text).strategy())
    assert found.is_exact
    assert found.value == 1


def test_the_attacker_waits_in_a_loop_that_the_patrol_will_leave():
    text = """problem p { target a, b attack 2 } strategy s = automaton { start a@0
        a@0 -> b@0  b@0 -> {a@0: 1/2, a: 3/8, a@1: 1/8}  a -> b  b -> a  a@1 -> a@2  a@2 -> a }"""
    # Striking at b@0 gains 1/8; waiting for a@1 gains 1 with probability (1/8)/(1/2).
    assert value(loads(text).strategy()).value == Fraction(3, 4)
    found = guarantee(loads(text).strategy(), stopping=0)
    assert not found.is_exact
    assert float(found.value) <= 3 / 4 <= float(found.at_most)


def test_long_moves_are_exact_whatever_their_length():
    text = """problem p { target a, b attack 4*10^12 + 1  edge a <-> b takes 10^12
          edge a -> a takes 10^12 + 1 }
        strategy s = automaton { start a  a -> {a: 1/3, b: 2/3}  b -> a }"""
    # From b, the way back and two loops leave too little time for a third draw to reach b.
    assert value(loads(text).strategy()).value == 1 - Fraction(1, 3) ** 2


def test_a_very_long_attack_gets_a_narrow_interval():
    text = """problem p { target a, b attack 10^5 }
        strategy s = automaton { start a  a -> {a: 1/2, b: 1/2}  b -> a }"""
    assert 1 - 1e-8 < value(loads(text).strategy()).value < 1


def test_a_theta_with_travel_times_names_its_weakest_step():
    found = value(load(CASES / "museum.patrol").strategy("tour"))
    assert (found.target, found.when) == ("Gift shop", "3")


def test_a_long_gamblers_ruin_is_solved_exactly():
    text = """problem x { target a, b attack 2 } strategy s = automaton { start a@300
        a@i -> {b@i: 1/2, b@(i + 1): 1/4, b@(i - 1): 1/4} for i in 1..999
        b@i -> a@i for i in 0..1000  a@0 -> a@0  a@1000 -> b@1000 }"""
    # Only the end at 0 is weak, and a fair walk from 300 ends there with probability 7/10.
    assert value(loads(text).strategy()).value == Fraction(3, 10)
