import csv
import io
import math
from fractions import Fraction as F

import pandas
import pytest
from conftest import AWKWARD, CASES

from patrol_dsl import PatrolError, explain, load, loads
from patrol_dsl.analysis.explanation.explanation import explanation
from patrol_dsl.analysis.explanation.spare import Spare, spare
from patrol_dsl.budget import Budget
from patrol_dsl.trace import Trace

CORRIDOR = CASES / "corridor.patrol"


def explained(problem, strategy):
    return explain(loads(f"problem site {{ {problem} }} strategy s = {strategy}").strategy())


def test_the_corridor_has_its_reference_figures(patrolc):
    found = patrolc("explain", CORRIDOR, "--format", "json").by_name
    momentum = found["momentum"]
    assert momentum["entropy"]["decimal"] == "0.608458593344"
    ends, next_to, middle = (
        ("243/512", "0", "1/8", None, "25/3"),
        ("733/1024", "1", "1/4", None, "16/3"),
        ("61/64", "2", "1/4", None, "4"),
    )
    assert [
        (
            t["protection"]["exact"],
            t["slack"],
            t["visit_rate"]["exact"],
            t["longest_gap"],
            t["longest_wait"]["exact"],
        )
        for t in momentum["targets"]
    ] == [ends, next_to, middle, next_to, ends]
    assert [t["longest_gap"] for t in found["sweep"]["targets"]] == list("86468")
    attack = found["sweep"]["attack"]
    assert (attack["target"], attack["history"], attack["ties"]) == ("room[1]", ["room[1]"], "1")
    assert attack["miss"] == [f"room[{i}]" for i in (2, 3, 4, 5, 4, 3)]


def test_a_huge_range_of_targets_takes_a_few_rows():
    n, d = 709793170386861531, 37248973638339152
    found = {name: explain(s) for name, s in load(CASES / "huge.patrol").strategies.items()}
    (row,) = found["at_random"].targets
    assert (row.count, row.visit_rate, row.longest_wait, row.slack) == (n, F(1, n), n, 0)
    assert found["at_random"].entropy == pytest.approx(math.log2(n))
    rest = n - 19 * d
    first, second = found["padded"].targets
    assert (first.longest_wait, second.longest_wait) == (19 * d / F("0.997"), rest / F("0.003"))
    # The value takes 18 passes, since 0.997^17 > 1 − 997/19000 > 0.997^18.
    assert second.slack == d - 18 * rest
    rows = found["synthesized"].targets
    assert (len(rows) < 20, sum(row.count for row in rows)) == (True, n)
    assert {(row.slack_at_most, row.longest_gap, row.unknown) for row in rows} == {
        (0, None, ("longest_wait",))
    }
    assert any("too costly" in note for note in found["synthesized"].notes)


def test_gaps_are_found_where_the_steps_are_too_many_to_list():
    n = 10**12
    found = explained(f"target a[{n}], b attack {3 * n}", "Circle(a, 1, 1); b; b")
    assert [(r.longest_gap, r.longest_wait, r.slack) for r in found.targets] == [
        (n + 2, n + 2, 2 * n - 2),
        (n + 1, n + 1, 2 * n - 1),
    ]
    # First in one hand, and last in the next.
    (dealt,) = explained(f"target a[{n}] attack {n}", f"Deal(a, {n}, {n})").targets
    assert dealt.longest_gap == 2 * n - 1


def test_entropy_counts_what_can_be_seen():
    assert explained("target a[4] attack 2", "Deal(a, 4, 2)").entropy == pytest.approx(
        math.log2(12) / 2
    )
    hand = explained("target a[3000] attack 2", "Deal(a, 3000, 2000)").entropy
    assert hand == pytest.approx(math.log2(math.perm(3000, 2000)) / 2000)
    overlapping = explained("target a[2] attack 2", "nu_(1/2)[a, a[1]]").entropy
    assert overlapping == pytest.approx(2 - 0.75 * math.log2(3))
    hidden = "automaton { start a a -> {b: 1/2, b@1: 1/2} b -> a b@1 -> a }"
    assert explained("target a, b attack 2", hidden).entropy is None


def test_a_large_walk_on_a_ring_has_the_textbook_waits():
    """From k nodes away, a fair walk round n nodes takes k·(n − k) moves. Each takes 3 steps."""
    edges = "edge v[i] <-> v[i % 40 + 1] takes 3 for i in 1..40"
    rules = "v[i] -> {v[i % 40 + 1]: 1/2, v[(i + 38) % 40 + 1]: 1/2} for i in 1..40"
    found = explained(f"target v[40] attack 62 {edges}", f"automaton {{ start v[1] {rules} }}")
    for row in found.targets:
        assert row.longest_wait == pytest.approx(3 * 20 * 20 + 2)
        assert row.visit_rate == pytest.approx(1 / 120)
    assert found.entropy == pytest.approx(1 / 3)


def test_slopes_are_those_of_the_formula_on_either_side():
    """The value is min(1 − p, 1 − (1 − p)²), and `d` sets no probability."""
    text = """let d = 2  problem site { target a, b[2] attack d }
        strategy s = nu_p[b[1]; b[2], a] where p = %s"""
    slopes = {
        p: explain(loads(text % p).strategy()).slopes for p in ("0", "1/4", "(3 - sqrt(5))/2")
    }
    assert [(s.parameter, s.below, s.above) for (s,) in slopes.values()] == [
        ("p", None, 2),
        ("p", 1.5, 1.5),
        ("p", pytest.approx(5**0.5 - 1), -1),
    ]


def test_a_value_that_jumps_has_an_infinite_slope():
    rules = "a -> {b: 1 - p, home: p} b -> a home -> home"
    found = explained(
        "target a, b attack 2 node home", f"automaton {{ start a {rules} }} where p = 0"
    )
    assert [(slope.below, slope.above) for slope in found.slopes] == [(None, -math.inf)]


def test_indexed_parameters_each_have_a_slope():
    values = {"p[2]": "9/10", "p[3]": "3/4", "p[4]": "2/3"}
    found = explain(load(CASES / "own_weights.patrol", values=values).strategy())
    assert sorted(slope.parameter for slope in found.slopes) == list(values)


def test_each_member_begins_at_its_own_start():
    problem = """target v[4] attack 5 patrols 2 start v[1], v[3]
        edge v[i] -> v[i % 4 + 1] takes 2 for i in 1..4 step 30 s"""
    found = explained(problem, "team(v[1]; v[2]; v[3]; v[4], v[3]; v[4]; v[1]; v[2])")
    assert [(r.longest_gap, r.slack, r.visit_rate) for r in found.targets] == [(4, 1, F(1, 4))]
    assert [absence.value for absence in found.without] == [0, 0]


def test_times_are_also_in_seconds_where_a_step_has_a_length(patrolc):
    text = "problem p { target a, b attack 5 step 45 s } strategy s = a; b"
    assert "3 steps (2 min 15 s) to spare" in " ".join(
        patrolc("explain", "-", stdin=text).out.split()
    )
    (row, _) = patrolc("explain", "-", "--format", "json", stdin=text).by_name["s"]["targets"]
    assert (row["longest_gap_seconds"]["exact"], row["slack_seconds"]["exact"]) == ("90", "135")


def test_a_margin_shortens_the_attacks(patrolc):
    text = "problem p { target a, b attack 5 } strategy s = a; b"
    found = patrolc("explain", "-", "--margin", "0.5", "--format", "json", stdin=text).by_name["s"]
    assert found["targets"][0]["slack"] == "1"


def test_two_strategies_are_compared_target_by_target(patrolc):
    found = patrolc("explain", CORRIDOR, "momentum", "--against", "drunk", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(found.out)))
    assert [row["against"] for row in rows] == ["0.25", "0.4375", "0.875", "0.4375", "0.25"]
    assert rows[0]["longest_gap"] == "inf"
    doors = explain(load(CASES / "doors.patrol").strategy("naive"), against="synth")
    assert [round(row.against, 6) for row in doors.targets] == [0.618034] * 3
    with pytest.raises(PatrolError, match="cannot be compared"):
        explain(doors.strategy, against=load(CORRIDOR).strategy("sweep"))


def test_rows_go_into_a_data_frame():
    found = explain(load(CORRIDOR).strategy("momentum"))
    frame = pandas.DataFrame(found.rows).set_index("label")
    assert frame.protection.idxmax() == "room[3]"
    assert frame.visit_rate.sum() == 1
    assert frame.longest_gap.min() == math.inf
    assert pandas.DataFrame(found.targets).protection[0] == F(243, 512)


def test_what_gets_no_budget_says_so():
    skipped = frozenset(["rates", "attack", "gaps", "waits", "slopes", "slack"])
    found = explanation(load(CORRIDOR).strategy("momentum"), Budget(trace=Trace(skipped=skipped)))
    (row,) = found.targets[:1]
    assert (row.protection, row.slack, row.slack_at_most) == (F(243, 512), 0, 5)
    assert row.unknown == ("visit_rate", "longest_gap", "longest_wait")
    assert math.isnan(found.rows[0]["longest_wait"])
    (note,) = found.notes
    assert all(word in note for word in ("too costly", "slack", "history", "entropy", "slopes"))


def test_free_parameters_need_values_and_names_stay_text(patrolc):
    assert "needs a value for `α`" in patrolc("explain", "-", stdin=AWKWARD).err
    assert "[red]x" in patrolc("explain", "-", "--set", "α=1/3", stdin=AWKWARD).out
    assert (
        ",'=1+1," in patrolc("explain", "-", "--set", "α=1/3", "--format", "csv", stdin=AWKWARD).out
    )


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        # Every gap is 3.
        ("target a, b, c attack 10", Spare(7, F(7, 3), True)),
        ("target a attack 3 target b, c attack 10", Spare(0, F(0), True)),
        ("target a attack 20 target b, c attack 7", Spare(4, F(4, 3), True)),
    ],
)
def test_a_value_of_one_has_time_to_spare(problem, expected):
    assert (
        spare(loads(f"problem p {{ {problem} }} strategy s = a; b; c").strategy(), Budget())
        == expected
    )


def test_a_warm_up_limits_the_margin():
    """The patrol is at `a` at time 12. With attacks of 6 steps, none may begin before time 6."""
    text = """problem p { target a attack 6 node dock start dock warmup 9
        edge dock -> a takes 12 edge a -> a }
        strategy s = automaton { start dock dock -> a a -> a }"""
    # At a pace of 6/5 the warm-up is 7 and the attack 5, and at any slower one they sum to 11.
    assert spare(loads(text).strategy(), Budget()) == Spare(3, F(1, 5), True)


def test_a_miss_too_rare_for_floats_still_marks_the_weakest_target():
    rules = "a -> {a: 1/2, b: 1/2} b -> a"
    found = explained("target a, b attack 2000", f"automaton {{ start a {rules} }}")
    assert (found.attack.target, found.attack.ties, found.attack.can_miss) == ("b", 0, True)
