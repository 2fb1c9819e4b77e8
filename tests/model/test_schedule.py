import random
from collections import Counter

import pytest
from conftest import CASES, ROOT


def test_a_walk_has_the_strategys_frequencies_and_a_seed_repeats_it(patrolc):
    arguments = "walk", CASES / "doors.patrol", "golden", "--steps", 8000, "--format", "json"
    nodes = patrolc(*arguments, "--seed", 1).json["nodes"]
    assert nodes == patrolc(*arguments, "--seed", 1).json["nodes"]
    assert (nodes[0], set(nodes[::2]), set(nodes[1::2])) == ("u0", {"u0", "u2"}, {"u1", "u2"})
    assert Counter(nodes)["u2"] / 8000 == pytest.approx(0.381966, abs=0.02)


def test_a_walk_without_a_seed_asks_the_operating_system(patrolc, monkeypatch):
    drawn = []
    monkeypatch.setattr(random.SystemRandom, "getrandbits", lambda _, bits: drawn.append(bits) or 6)
    found = patrolc(
        "walk", CASES / "huge.patrol", "at_random", "--steps", 3, "--format", "json"
    ).json
    assert (found["seed"], found["nodes"], drawn) == (None, ["cam[7]"] * 3, [60] * 3)


def test_a_walk_counts_travel_time(patrolc):
    lines = patrolc(
        "walk", ROOT / "examples" / "museum.patrol", "round", "--steps", 4, "--format", "csv"
    ).out
    assert lines.split() == [
        "step,time,node",
        "0,0,hall",
        "1,2,vault",
        "2,4,hall",
        "3,5,gallery[1]",
    ]
