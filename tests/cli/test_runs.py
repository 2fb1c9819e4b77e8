"""What a run leaves behind: its trace, its files and its status."""

import csv
import json
import os
import re
import subprocess
import sys

import pytest
from conftest import CASES, FAULTS

from patrol_dsl import bound, certificate, loads, signature, synthesize, value, verify

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
RING = "problem p { target v[4] attack 4  edge v[i] -> v[i % 4 + 1] for i in 1..4 }"


@pytest.mark.parametrize("command", ["synth", "check", "bound"])
def test_the_trace_has_a_line_per_stage_and_ends_at_the_result(patrolc, tmp_path, command):
    result = patrolc(command, CASES / "doors.patrol", "--trace", "t.jsonl", "-v")
    lines = [json.loads(line) for line in (tmp_path / "t.jsonl").read_text().splitlines()]
    assert [line["stage"] for line in lines] == [s.split()[0] for s in result.err.splitlines()]
    assert all(line["seconds"] >= 0 for line in lines)
    golden = pytest.approx((5**0.5 - 1) / 2)
    assert (lines[-1]["bound"], lines[-1]["value"]) == (
        golden,
        None if command == "bound" else golden,
    )


def test_the_trace_overwrites_no_input(patrolc, tmp_path):
    (tmp_path / "p.patrol").write_text(RING)
    assert patrolc("bound", "p.patrol", "--trace", "p.patrol").status == 2
    assert (tmp_path / "p.patrol").read_text() == RING


def test_check_has_the_bound_that_bound_has(patrolc):
    text = "problem p { target a attack 2  target b[2] attack 3 } strategy s = U"
    flags = "-", "--effort", 0.05, "--format", "json"
    checked = patrolc("check", *flags, stdin=text).by_name["s"]
    assert checked["bound"] == patrolc("bound", *flags, stdin=text).json["bound"]
    # Result C alone gives 6/7.
    assert float(checked["bound"]["decimal"]) < 0.743


def test_beating_a_search_that_never_ran_is_undecided(patrolc):
    flags = "check", FAULTS / "starved.patrol", "--time-limit", 1e-9, "--require", "matches"
    result = patrolc(*flags, "--format", "json")
    found = result.by_name["mine"]
    assert (result.status, found["verdict"], found["out_of_time"]) == (3, "undecided", True)
    assert "the time ran out" in patrolc(*flags).out


def test_a_written_file_begins_with_its_value_and_bound(patrolc, tmp_path):
    patrolc("synth", "--signature", "3:9", "--patrols", 2, "-o", "s.patrol", "--format", "json")
    head = (tmp_path / "s.patrol").read_text("utf-8").split("\n\n")[0]
    assert ("# value    2/3" in head, "# bound    2/3" in head) == (True, True)
    assert patrolc("fmt", "--check", "s.patrol").status == 0


def test_a_value_that_is_out_of_reach_leaves_the_old_file(patrolc, tmp_path):
    (old := tmp_path / "old").write_text("old")
    assert patrolc("synth", FAULTS / "unreachable.patrol", "--reach", 1, "-o", old).status == 1
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])


def status_with_full(stream, *arguments):
    with open("/dev/full", "w") as full:
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, stream: full}
        command = [sys.executable, "-m", "patrol_dsl", *map(str, arguments)]
        return subprocess.run(command, **streams, check=False).returncode


@needs_full_device
def test_a_report_that_cannot_be_written_leaves_the_old_file(tmp_path):
    (old := tmp_path / "old").write_text("old")
    assert status_with_full("stdout", "synth", "--signature", "2:4", "-o", old) == 2
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])


@needs_full_device
@pytest.mark.parametrize("form", ["table", "json"])
def test_an_error_that_cannot_be_written_still_exits_with_2(form):
    assert status_with_full("stderr", "value", "nope.patrol", "--format", form) == 2


def test_a_name_keeps_its_escaped_space(patrolc):
    out = patrolc("walk", FAULTS / "nbsp.patrol", "--steps", 1, "--format", "csv").out
    assert out.split("\r\n")[1] == "0,0,a\xa0b"


@pytest.mark.parametrize(("attack", "expected"), [(4, "0"), (5, "1")])
def test_a_round_holds_with_a_margin_only_if_it_has_the_time(patrolc, attack, expected):
    # A quarter slower, the round of 4 moves takes 5 steps.
    text = RING.replace("attack 4", f"attack {attack}") + " strategy s = Circle(v, 1, 1)"
    for command in ("value", "check"):
        found = patrolc(command, "-", "--margin", 0.25, "--format", "json", stdin=text)
        assert (found.by_name["s"]["value"]["exact"], found.json["margin"]["exact"]) == (
            expected,
            "1/4",
        )


def test_synth_with_a_margin_writes_the_true_problem(patrolc):
    made = patrolc("synth", "--signature", "5:8", "--margin", "1/4", "--format", "json").json
    strategy = loads(made["source"]).strategy()
    assert (made["value"]["exact"], made["optimal"], "attack 5" in made["source"]) == (
        "1/2",
        True,
        True,
    )
    assert value(strategy, margin=0.25).value == 0.5


@pytest.mark.parametrize(("margin", "cause"), [("-1", "from 0"), ("2", "comes to 0 steps")])
def test_a_margin_that_leaves_no_time_is_an_error(patrolc, margin, cause):
    result = patrolc("value", CASES / "doors.patrol", "--margin", margin)
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.parametrize("command", ["value", "check"])
def test_values_and_verdicts_come_as_tables_for_other_programs(patrolc, command):
    doors = command, CASES / "doors.patrol", "--format"
    rows = {row["strategy"]: row for row in csv.DictReader(patrolc(*doors, "csv").out.splitlines())}
    verdict = "worse" if command == "check" else None
    assert (rows["naive"]["exact"], rows["naive"].get("verdict")) == ("5/9", verdict)
    assert re.search(r"round\\_robin &.*\\end\{tabular\}", patrolc(*doors, "latex").out, re.DOTALL)


@pytest.mark.parametrize("command", ["bound", "synth", "check"])
def test_each_command_certifies_the_bound_that_it_prints(patrolc, tmp_path, command):
    (tmp_path / "p.patrol").write_text("problem p { target a[8] attack 5 } strategy s = U")
    flags = "p.patrol", "--margin", 0.25, "--certificate", "c.json", "--format", "json"
    assert patrolc(command, *flags).json["certificate"]["bound"]["exact"] == "1/2"
    assert patrolc("verify", *flags).json["bound"]["exact"] == "1/2"
    at_full_speed = patrolc("verify", "p.patrol", "--certificate", "c.json")
    assert (at_full_speed.status, "made with --margin 1/4" in at_full_speed.out) == (1, True)


def test_a_bound_from_a_cited_theorem_gets_a_weaker_certificate_and_says_so(patrolc):
    flags = "--method", "signature", "--certificate", "c.json", "--time-limit", 1e-9
    assert "cited and not verified" in patrolc("bound", "--signature", "2:3", *flags).out
    found = patrolc("verify", "--signature", "2:3", *flags[2:4], "--format", "json").json
    assert 0.619 < float(found["bound"]["decimal"]) <= 2 / 3 + 1e-15


def test_a_certificate_is_for_one_problem(patrolc):
    several = patrolc("check", CASES / "teams.patrol", "--certificate", "c.json")
    assert (several.status, "one problem" in several.err) == (2, True)


@pytest.mark.parametrize("flags", ["bound --certificate", "bound --trace", "walk golden --state"])
def test_two_results_never_share_a_file(patrolc, tmp_path, flags):
    command, *rest = flags.split()
    result = patrolc(command, CASES / "doors.patrol", *rest, "same", "-o", "./same")
    assert (result.status, "two results" in result.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("command", ["value", "check", "synth"])
def test_a_value_of_1_comes_with_the_time_to_spare(patrolc, command):
    text = RING.replace("attack 4", "attack 1min  step 10 s") + " strategy s = Circle(v, 1, 1)"
    found = patrolc(command, "-", "--format", "json", stdin=text).json
    spare = found.get("strategies", [found])[0]["spare"]
    assert (spare["steps"], spare["margin"]["exact"], spare["exact"]) == ("2", "1/2", True)
    assert (
        "2 steps (20 s); the value stays 1 if every move takes 50% longer"
        in patrolc(command, "-", stdin=text).out
    )


def test_python_certifies_a_synthesis_with_its_patrols_and_margin():
    problem, asked = signature("5:16"), {"patrols": 2, "margin": 0.25}
    proof = certificate(problem, synthesize(problem, **asked), **asked)
    assert verify(problem, proof, **asked).bound == bound(problem, **asked).bound == 0.5


def test_a_number_just_below_1_shows_its_miss(patrolc):
    text = "problem p { target a attack 400 detect 1/2  node b } strategy s = a"
    assert "1 - 3.87259e-121" in patrolc("value", "-", stdin=text).out


def test_tune_says_when_the_time_ran_out(patrolc):
    flags = "tune", CASES / "corridor.patrol", "momentum", "--vary", "q", "--format", "json"
    assert patrolc(*flags, "--time-limit", 1e-9).by_name["momentum"]["out_of_time"]
    assert not patrolc(*flags).by_name["momentum"]["out_of_time"]
