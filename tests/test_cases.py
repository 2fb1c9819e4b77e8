"""The reference files, through the command line."""

import pytest
from conftest import CASES

GOLDEN = "(sqrt(5) - 1)/2"


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            "doors",
            {
                "naive": ("5/9", "worse"),
                "golden": (GOLDEN, "optimal"),
                "by_steps": (GOLDEN, "optimal"),
                "round_robin": ("0", "worse"),
            },
        ),
        (
            "two_classes",
            {"naive": ("9/25", "worse"), "paper": ("1/2", "optimal"), "lopsided": ("2/5", "worse")},
        ),
        ("shared_slot", {"turns": ("1", "optimal"), "by_class": ("3/4", "matches")}),
    ],
)
def test_check_gives_the_reference_values_and_verdicts(patrolc, file, expected):
    found = patrolc("check", CASES / f"{file}.patrol", "--format", "json").by_name
    assert {name: (s["value"]["exact"], s["verdict"]) for name, s in found.items()} == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("corridor", {"sweep": "0", "drunk": "1/4", "momentum": "243/512"}),
        ("museum", {"tour": "2/3", "coin": "7/9"}),
        (
            "dealt",
            {"two_of_three": "2/3", "too_slow": "1/3", "twice": "8/9", "in_turns": "1/2"},
        ),
        ("sensors", {"momentum": "5108263/8192000"}),
        (
            "teams",
            {
                "own_dice": "5/9",
                "shared_dice": "2/3",
                "three": "161/200",
                "odd": "41595/65536",
                "even": "8463/16384",
                "opposite": "1/2",
            },
        ),
        ("late_mistake", {"slip": "9/10"}),
        ("open_weight", {"mixed": "min(1 - p, 1 - (1 - p)^2)"}),
    ],
)
def test_value_gives_the_reference_values(patrolc, file, expected):
    found = patrolc("value", CASES / f"{file}.patrol", "--format", "json").by_name
    assert {name: s["value"]["exact"] for name, s in found.items()} == expected
    assert all(s["at_most"] == s["value"] for s in found.values())


@pytest.mark.parametrize(
    ("file", "name", "verdict"),
    [
        ("dealt", "two_of_three", "better"),
        ("teams", "shared_dice", "optimal"),
        ("teams", "three", "optimal"),
        ("teams", "opposite", "optimal"),
    ],
)
def test_deals_and_teams_get_the_reference_verdicts(patrolc, file, name, verdict):
    found = patrolc("check", CASES / f"{file}.patrol", name, "--format", "json").by_name[name]
    assert (found["verdict"], found["within_tolerance"]) == (verdict, False)


def test_the_hard_instance_is_checked_in_closed_form(patrolc):
    found = patrolc("check", CASES / "huge.patrol", "--format", "json", "--digits", 21).by_name
    assert found["synthesized"]["value"]["decimal"] == "0.0524747167754946037476"
    assert found["at_random"]["value"]["decimal"].startswith("0.0511254023431251398")
    assert found["padded"]["value"]["exact"] == "997/19000"
    assert [s["verdict"] for s in found.values()] == ["matches", "worse", "worse"]


def test_any_step_of_a_huge_period_is_computed_directly(patrolc):
    n, d, first = 709793170386861531, 37248973638339152, 10**21
    steps = f"{first}..{first + 3}"
    table = patrolc(
        "compile", CASES / "huge.patrol", "padded", "--steps", steps, "--format", "json"
    )
    (padded,) = table.json["strategies"]
    assert padded["period"] == "76832387329358628783730094458736"
    assert [[(int(m["first"]), int(m["count"])) for m in s["moves"]] for s in padded["steps"]] == [
        [(1 + 19 * (t % d), 19), (19 * d + 1 + t % (n - 19 * d), 1)]
        for t in range(first, first + 4)
    ]


def test_periods_two_and_three_compose_to_six(patrolc):
    paper = patrolc("compile", CASES / "two_classes.patrol", "--format", "json").by_name["paper"]
    assert paper["period"] == "6"
    assert paper["steps"][3]["moves"] == [
        {
            "first": "2",
            "count": "2",
            "label": "t[2]..v[1]",
            "probability": {"decimal": "0.5", "exact": "1/2"},
        }
    ]


def test_the_weakest_state_of_a_late_mistake_is_the_lost_one(patrolc):
    slip = patrolc("value", CASES / "late_mistake.patrol", "--format", "json").by_name["slip"]
    assert slip["weakest"] == {"target": "a", "when": "b@lost"}
    # A watcher learns of the mistake one step later, which is soon enough.
    assert (slip["at_most"], slip["guarantee"]) == (slip["value"], False)
