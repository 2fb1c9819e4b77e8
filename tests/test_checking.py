"""A verdict claims only what is proven."""

import shlex
from fractions import Fraction

import pytest
from conftest import CASES, FAULTS, ROOT

from patrol_dsl import check, loads


def test_the_tolerance_applies_to_the_miss_too(patrolc):
    found = patrolc("check", FAULTS / "tolerance_optimal.patrol", "--format", "json").by_name
    assert (found["coin"]["verdict"], found["turns"]["verdict"]) == ("worse", "optimal")
    assert not found["turns"]["within_tolerance"]


@pytest.mark.parametrize(("weight", "rests"), [("1/2", False), ("1/2 + 1e-12", True)])
def test_a_verdict_that_rests_on_the_tolerance_says_so(patrolc, weight, rests):
    text = f"problem p {{ target a, b attack 1 }} strategy s = nu_({weight})[a, b]"
    result = patrolc("check", "-", "--require", "1/2", stdin=text)
    assert (result.status, "optimal" in result.out) == (0, True)
    assert ("within the tolerance" in result.out, "within the tolerance" in result.err) == (
        rests,
    ) * 2
    assert check(loads(text).strategy()).within_tolerance is rests


def test_hidden_memory_is_not_called_worse_for_its_guarantee(patrolc):
    flags = "early", "--require", "0.1", "--format", "json"
    result = patrolc("check", FAULTS / "hidden_memory.patrol", *flags)
    found = result.by_name["early"]
    assert (found["at_most"]["exact"], found["verdict"], result.status) == ("1/2", "undecided", 3)


def test_hidden_memory_is_worse_where_its_upper_end_is(patrolc):
    flags = "early", "--require", "0.6"
    assert patrolc("check", FAULTS / "hidden_memory.patrol", *flags).status == 1


def test_a_difference_past_2000_bits_is_found_or_its_absence_is_called_an_assumption(patrolc):
    found = patrolc("value", FAULTS / "equal_at_2000_bits.patrol", "--format", "json").by_name["s"]
    assert found["value"]["exact"] == "0" or found["assumed"]


def test_check_keeps_defend_and_shows_how_to_get_the_better_dealt_strategy(patrolc):
    arguments = "check", CASES / "dealt.patrol", "too_slow"
    found = patrolc("check", CASES / "dealt.patrol", "two_of_three", "--format", "json")
    entry = found.by_name["two_of_three"]
    assert entry["synthesized"]["decimal"].startswith("0.66556")
    assert Fraction(entry["dealt"]["value"]["decimal"]) > Fraction("0.6666")
    made = patrolc(*shlex.split(entry["dealt"]["command"])[1:], "--format", "json").json
    assert made["value"] == entry["dealt"]["value"]
    assert "--method dealt" in patrolc(*arguments[:2], "two_of_three").out


def test_ordinary_results_assume_nothing(patrolc):
    for file in ("doors", "camera_wall", "hard_instance"):
        result = patrolc("check", ROOT / "examples" / f"{file}.patrol", "--format", "json")
        assert (result.err, "assumed" in result.out) == ("", False)
