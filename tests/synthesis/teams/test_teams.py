"""Synthesis for several patrols. Each expected value is known by construction."""

from fractions import Fraction

import pytest

from patrol_dsl import loads, signature, synthesize, value
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.model.problem import with_patrols
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.teams.joint import mirrored, on_product


def site(member, patrols):
    return with_patrols(loads(f"import graphs problem site = {member}").problem(), patrols)


def planner():
    return Planner(Options(), lambda *_: None)


def test_three_patrols_spaced_on_a_ring_of_twelve_catch_every_attack_of_four():
    made = synthesize(site("ring(12, 4)", 1), patrols=3)
    assert (made.method, made.patrols, made.value, made.optimal) == ("loops", 3, 1, True)


def test_patrols_opposite_each_other_on_a_ring_are_one_patrol_on_half_the_ring():
    joint = mirrored(enumerate_graph(site("ring(16, 5)", 2)), planner(), Budget())
    assert joint.graph == enumerate_graph(site("ring(8, 5)", 1))
    assert joint.nodes(3) == (3, 11)


@pytest.mark.parametrize("make", [mirrored, on_product])
def test_shared_dice_reach_the_bound_on_a_square(make):
    problem = site("ring(4, 1)", 2)
    plan = make(enumerate_graph(problem), planner(), Budget()).advance(Budget(effort=0.1), 0.5)
    assert value(Strategy("s", problem, plan.body)).value == Fraction(1, 2)


def test_a_patrol_each_guards_two_buildings_that_no_way_joins():
    text = """problem p {
        target a[3], b[2] attack 4  patrols 2
        edge a[i] <-> a[i + 1] for i in 1..2  edge b[1] <-> b[2] takes 2
    }"""
    assert synthesize(loads(text).problem()).value == 1


@pytest.mark.parametrize(
    ("problem", "goal", "fewest"),
    [
        # Each of k patrols visits d targets in d steps, so k·d/n is the most, and Deals reach it.
        (signature("3:9"), 1, 3),
        (signature("3:9"), Fraction(2, 3), 2),
        (signature("3:9"), 0.1, 1),
        (signature("1000:10^18"), 1, 10**15),
        (site("ring(12, 4)", 1), 1, 3),
    ],
)
def test_reach_finds_the_fewest_patrols_and_proves_that_fewer_cannot(problem, goal, fewest):
    made = synthesize(problem, reach=goal)
    assert (made.reached, made.patrols, made.patrols_needed) == (True, fewest, fewest)
    assert value(loads(made.source).strategy()).value >= Fraction(str(goal))


def test_reach_reports_its_team_and_its_proof(patrolc):
    report = patrolc("synth", "--signature", "3:9", "--reach", "2/3").out
    assert "patrols  2, the fewest that can reach that value; a bound proves that fewer" in report
    found = patrolc("synth", "--signature", "3:9", "--reach", "1", "--format", "json").json
    assert (found["patrols"], found["patrols_needed"], found["reached"]) == ("3", "3", True)


def test_no_number_of_imperfect_patrols_is_sure(patrolc):
    text = "problem p { target a[2] attack 2 detect 0.9 }"
    result = patrolc("synth", "-", "--reach", 1, stdin=text)
    assert (result.status, "no number of patrols" in result.err) == (1, True)
    assert "patrols  3," in patrolc("synth", "-", "--reach", 0.999, stdin=text).out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--reach", 1.5), "above 0 and at most 1"),
        (("--reach", 1, "--patrols", 2), "leave out --patrols"),
        (("--reach", 1, "--method", "defend"), "leave out"),
        (("--patrols", 0), "whole numbers from 1"),
    ],
)
def test_flags_that_contradict_each_other_are_refused(patrolc, flags, cause):
    result = patrolc("synth", "--signature", "3:9", *flags)
    assert (result.status, cause in result.err) == (2, True)
