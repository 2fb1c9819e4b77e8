import itertools
import math
import random
import time
from fractions import Fraction

import pytest
from conftest import ROOT

from patrol_dsl import PatrolError, bound, load, loads
from patrol_dsl.analysis.bounds.best import bound_within, tighten
from patrol_dsl.budget import Budget
from patrol_dsl.reals.number import real_of
from patrol_dsl.trace import Trace


def site(call):
    return loads(f"import graphs\nproblem p = {call}").problem("p")


def test_the_command_takes_a_number_of_patrols(patrolc):
    found = patrolc("bound", "--signature", "3:9", "--patrols", 2, "--format", "json")
    assert found.json["bound"]["exact"] == "2/3"


def test_a_good_coverage_bound_does_not_end_the_windows_that_would_beat_it():
    rng = random.Random(3)
    points = [(rng.uniform(0, 6), rng.uniform(0, 6)) for _ in range(11)]
    edges = " ".join(
        f"edge v[{i}] <-> v[{j}] takes {1 + round(math.dist(a, b))}"
        for (i, a), (j, b) in itertools.combinations(enumerate(points, 1), 2)
    )
    text = f"problem p {{ target v[11] attack 7 {edges} option can_wait option attacks_at_nodes }}"
    problem = loads(text).problem()
    coverage = tighten(problem, None, Budget(), deep=False)
    enough = real_of(coverage.bound) - Fraction(1, 1000)
    assert tighten(problem, coverage, Budget(), enough=enough, deep=True).method == "window"


def test_a_far_slower_target_does_not_keep_the_others_from_their_windows():
    # Three doors alone have Lamser's 0.618, and windows of three nodes prove 0.6356.
    problem = load(ROOT / "tests/faults/synth_overruns_limit.patrol").problem(None)
    found = tighten(problem, None, Budget(), enough=Fraction(16, 25), deep=True)
    assert 0.618 < float(found.bound) <= 0.64


@pytest.mark.parametrize(("method", "expected"), [("auto", Fraction(1, 2)), ("window", 1)])
def test_a_past_deadline_gives_what_needs_no_time(method, expected):
    late = Budget(deadline=time.monotonic())
    assert bound_within(site("grid(4, 4, 8)"), method, None, late).bound == expected


def test_a_team_too_large_for_windows_still_has_a_bound():
    ring = site("ring(60, 5)")
    assert bound(ring, patrols=6).bound <= Fraction(6 * 5, 60)
    with pytest.raises(PatrolError, match="too large to solve"):
        bound(ring, "window", patrols=6)


@pytest.mark.parametrize("patrols", [1, 2])
def test_the_quick_attacks_may_all_be_on_light_targets_that_are_left_behind(patrols):
    # The round of b and c takes 5 steps, so only a is lost.
    text = """problem p {
        target a attack 1 target b attack 5 weight 50 node c
        edge a -> c takes 2 edge b -> c takes 2 edge c -> b takes 3
    }"""
    assert bound(loads(text).problem(), patrols=patrols).bound == Fraction(49, 50)


def stages(problem, **options):
    entries = []
    tighten(problem, None, Budget(trace=Trace(entries.append)), **options)
    return entries


def test_each_row_has_a_line_in_the_trace_and_the_work_ends_at_a_known_strategy():
    entries = stages(site("star(8, 4)"), reached=Fraction(1, 4), deep=False)
    assert [entry.stage for entry in entries] == ["signature", "lateness", "quick cuts"]
    assert [entry.bound for entry in entries] == [4 / 9, 4 / 9, 1 / 4]


def test_no_row_runs_where_every_move_leaves_too_many_orders_of_visits():
    wall = loads("problem p { target v[15] attack 11 }").problem()
    assert [entry.stage for entry in stages(wall, deep=True)] == ["signature"]


def test_the_quick_rows_do_little_work_on_a_large_map():
    assert sum(entry.work for entry in stages(site("grid(30, 30, 450)"), deep=False)) < 0.06
