import random
from fractions import Fraction
from itertools import count
from math import ceil, floor

import pytest

from patrol_dsl import equations, signature
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import TargetClass
from patrol_dsl.synthesis.dealt.deals import dealings
from patrol_dsl.synthesis.dealt.demands import demands_at
from patrol_dsl.synthesis.dealt.euclid import least_weight, steps_per_node
from patrol_dsl.synthesis.dealt.numbers import short_weights, simplest_between


def demand(nodes, attack, value):
    return demands_at([TargetClass(attack, Fraction(1), (NodeRange(1, nodes),))], 1 - value)[0]


def test_the_simplest_fraction_is_the_first_that_a_scan_finds():
    rng = random.Random(0)
    for _ in range(300):
        low, high = sorted(Fraction(rng.randint(1, 90), rng.randint(1, 90)) for _ in range(2))
        bottom = next(q for q in count(1) if ceil(low * q) <= high * q)
        assert simplest_between(low, high) == Fraction(ceil(low * bottom), bottom)


def test_weights_become_plain_fractions_or_short_decimals_that_sum_to_one():
    assert short_weights([1 / 3 + 1e-14, 2 / 3 - 1e-14]) == [Fraction(1, 3), Fraction(2, 3)]
    assert short_weights([0.12345, 0.5]) == [Fraction("0.12345"), Fraction("0.87655")]


def test_continued_fractions_come_within_a_step_of_a_scan_over_all_deals():
    rng = random.Random(0)
    for _ in range(200):
        nodes, value = rng.randint(2, 3000), Fraction(rng.randint(1, 999), 1000)

        def steps(draws, nodes=nodes, value=value):
            groups, rest = divmod(nodes, floor(draws / value))
            return groups * draws + ceil(rest * value) + draws - 1

        found = min(d.period + d.slack for d in dealings(demand(nodes, 1, value), nodes, 1))
        assert ceil(nodes * value) <= found <= min(map(steps, range(1, 200))) + 1


@pytest.mark.parametrize("counts", ["2:3", "3:4", "5:8", "7:30", "997:1500", "832040:1346269"])
def test_defend_asked_for_its_own_value_needs_its_own_steps_and_all_the_weight(counts):
    attack, nodes = map(int, counts.split(":"))
    value = Fraction(equations(signature(counts)).value.decimal(20))
    assert least_weight(demand(nodes, attack, value)) == pytest.approx(1, abs=1e-12)
    for change, steps in ((-1, attack), (1, attack + 1)):
        ratio = steps_per_node(demand(nodes, attack, value + Fraction(change, 10**9)), 1.0)
        assert ceil(nodes * Fraction(*ratio)) == steps
