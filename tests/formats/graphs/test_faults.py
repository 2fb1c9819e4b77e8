"""Ordinary files that are easy to misread, through the command."""

from pathlib import Path

import pytest
from maps_reference import moves, written

import patrol_dsl

FAULTS = Path(__file__).parent / "faults"
WEIGHTED = "gate-hall:4 gate-lab:7 hall-lab:3 lab-store:3"


def imported(patrolc, command):
    name, *flags = command.split()
    result = patrolc("import", FAULTS / name, *flags)
    assert result.status == 0, result.err
    return patrol_dsl.loads(result.out).problem(), result.err


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("yed_lines.graphml --attack 3", "Gate-Hall:4 Hall-Vault:7 Vault-Gate:9"),
        ("yed_lines.graphml --attack 3 --directed", "Gate>Hall:4 Hall>Vault:7 Vault>Gate:9"),
        ("osmnx_uphill.csv --attack 4 --unit 30", "1>2:3 2>1 2-3"),
        ("reverse_cost.csv --attack 6", "1>2 2>3 3>4 4>1 1>5 5>1:3"),
        ("reverse_cost.csv --attack 6 --undirected", "1-2 2-3 3-4 4-1 1>5 5>1:3"),
        ("reverse_cost.csv --attack 6 --reverse-length none", "1-2 2-3 3-4 4-1 1-5"),
        ("length_degrees.csv --attack 12 --unit 50 --length length_m", "1-2:2 2-3:10 3-1:6"),
        ("inline_weights.graphml --attack 3", "Gate>Hall:4 Hall>Vault:7 Vault>Gate:9"),
        ("tags.csv --attack 6", "gate-hall:3 hall-vault:5 vault-gate:4"),
        ("two_exits.adjlist --attack 9", "0>1 0>2 1>2 1>3 2>3 3>0"),
        ("yed_group.graphml --attack 3", "Gate>Hall Hall>Vault Vault>Gate"),
        ("yed_group.graphml --attack 3 --undirected", "Gate-Hall Hall-Vault Vault-Gate"),
        ("one_way_trap.csv --attack 6 --largest-part", "a-b b-c c-a"),
        ("networkx_default.edgelist --attack 9", WEIGHTED),
        ("nan_attack.graphml", WEIGHTED),
        ("index_links.json --attack 4", "gate-hall hall-lab"),
        ("xml_inside.gml --attack 3", "0-1 0-2 1-2"),
    ],
)
def test_the_file_gives_these_nodes_and_moves(patrolc, command, expected):
    problem, _ = imported(patrolc, command)
    assert moves(problem) == written(expected)
    assert {group.name for group in problem.groups} == {a for a, _ in written(expected)}


def test_two_columns_of_length_are_a_question(patrolc):
    result = patrolc("import", FAULTS / "length_degrees.csv", "--attack", 12, "--unit", 50)
    assert result.status == 2
    assert "--length length_m" in result.err


def test_nan_is_a_blank_attack_length(patrolc):
    problem, _ = imported(patrolc, "nan_attack.graphml")
    assert [group.attack for group in problem.groups] == [9, None, 12, 9]


def test_a_trap_is_named_with_the_flag_that_drops_it(patrolc):
    problem, told = imported(patrolc, "one_way_trap.csv --attack 6")
    assert problem.nodes.count == 5
    assert "warning: `exit1` and `exit2` cannot get back" in told
    assert "--largest-part" in told
    report = patrolc("import", FAULTS / "one_way_trap.csv", "--attack", 6, "--format", "json").json
    assert len(report["warnings"]) == 1
    assert report["warnings"][0] in report["notes"]


@pytest.mark.parametrize("flags", ["--directed --undirected", "--no-header --header"])
def test_opposite_flags_together_are_refused(patrolc, flags):
    result = patrolc("import", FAULTS / "tags.csv", "--attack", 3, *flags.split())
    assert (result.status, "not both" in result.err) == (2, True)


def test_the_options_of_the_problem_are_written(patrolc):
    problem, _ = imported(patrolc, "tags.csv --attack 6 --patrols 3 --can-wait --attacks-at-nodes")
    assert (problem.patrols, problem.can_wait, problem.attacks_at_nodes) == (3, True, True)
