import random
from collections import Counter
from itertools import islice, pairwise, permutations

import pytest
from conftest import CASES, ROOT

from patrol_dsl import loads, walk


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


def walked(text, steps, seed=0):
    return list(islice(walk(loads(text).strategy(), seed=seed), steps))


def test_a_deal_draws_every_order_of_different_nodes_equally_often():
    stops = walked("problem p { target a[3], b attack 9 } strategy s = Deal(a, 3, 2); b", 9000)
    turns = Counter((stops[i].node, stops[i + 1].node) for i in range(0, 9000, 3))
    assert set(turns) == set(permutations(["a[1]", "a[2]", "a[3]"], 2))
    assert all(count == pytest.approx(500, abs=80) for count in turns.values())


def test_interleaved_deals_each_go_on_where_they_left_off():
    text = "problem p { target a[4] attack 9 } let d = Deal(a, 4, 4)"
    nodes = [stop.node for stop in walked(text + " strategy s = interleave(d, d, 1/2)", 800)]
    assert {len(set(nodes[i : i + 8 : 2])) for i in range(800) if i % 8 < 2} == {4}
    assert any(a == b for a, b in pairwise(nodes))


def test_a_deal_of_a_huge_group_is_not_listed():
    text = "problem p { target a[10^18] attack 9 } strategy s = Deal(a, 10^18, 10^17)"
    assert len({stop.node for stop in walked(text, 1000)}) == 1000


@pytest.mark.parametrize("seed", range(10))
def test_the_start_counts_as_dealt(seed):
    text = "problem p { target a[3] attack 9  start a[2] } strategy s = Deal(a, 3, 3)"
    first, *rest = (stop.node for stop in walked(text, 3, seed))
    assert (first, sorted(rest)) == ("a[2]", ["a[1]", "a[3]"])


def test_patrols_abreast_share_their_dice_and_members_of_a_team_do_not():
    site = "problem p { target a[2] attack 1  patrols 2 } strategy s = "
    assert {len(set(s.nodes)) for s in walked(site + "abreast(Deal(a, 2, 2), 2)", 50)} == {2}
    assert {len(set(s.nodes)) for s in walked(site + "team(a, a)", 50)} == {1, 2}


PAIR = """problem p {
  target a, b, c attack 9  patrols 2
  edge a <-> b takes 3  edge b <-> c
  place a at (0, 0.5)  place b at (-2, 1/4)
}
strategy s = team(a; b, b; c)"""


def test_each_patrol_has_its_own_columns_with_its_times_and_positions(patrolc):
    assert patrolc("walk", "-", "--steps", 2, "--format", "csv", stdin=PAIR).out.split() == [
        "step,time_1,node_1,x_1,y_1,time_2,node_2,x_2,y_2",
        "0,0,a,0.0,0.5,0,b,-2.0,0.25",
        "1,3,b,-2.0,0.25,1,c,,",
    ]
    found = patrolc("walk", "-", "--steps", 2, "--format", "json", stdin=PAIR).json
    assert [found[key] for key in ("nodes", "times", "x", "y")] == [
        [["a", "b"], ["b", "c"]],
        [["0", "0"], ["3", "1"]],
        [[0, -2], [-2, None]],
        [[0.5, 0.25], [0.25, None]],
    ]


def test_one_placed_patrol_keeps_the_plain_columns(patrolc):
    text = PAIR.replace("patrols 2", "").replace("team(a; b, b; c)", "a; b")
    lines = patrolc("walk", "-", "--steps", 2, "--format", "csv", stdin=text).out.split()
    assert lines == ["step,time,node,x,y", "0,0,a,0.0,0.5", "1,3,b,-2.0,0.25"]
