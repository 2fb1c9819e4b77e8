import random
from collections import Counter
from itertools import islice, pairwise, permutations

import pytest
from conftest import CASES, ROOT

from patrol_dsl import PatrolError, loads, walk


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


NIGHT = """problem p {
  step 10 s  target a, b, c attack 9  patrols 2
  edge a <-> b takes 3  edge b <-> c takes 2
  place a at (0, 0.5) on "L1"  place b at (-2, 1/4) on "L2"
}
strategy s = team(a; b, b; c)"""


def test_a_nights_schedule_has_a_row_per_arrival_in_order_of_time(patrolc):
    flags = "--begin", "2027-01-05T23:59:30", "--for", "1min", "--format", "csv"
    assert patrolc("walk", "-", *flags, stdin=NIGHT).out.split() == [
        "clock,time,patrol,node,level,x,y",
        "2027-01-05T23:59:30,0,1,a,L1,0.0,0.5",
        "2027-01-05T23:59:30,0,2,b,L2,-2.0,0.25",
        "2027-01-05T23:59:50,2,2,c,,,",
        "2027-01-06T00:00:00,3,1,b,L2,-2.0,0.25",
        "2027-01-06T00:00:10,4,2,b,L2,-2.0,0.25",
        "2027-01-06T00:00:30,6,1,a,L1,0.0,0.5",
        "2027-01-06T00:00:30,6,2,c,,,",
    ]
    alone = patrolc("walk", "-", "--for", 5, "--patrol", 2, "--format", "json", stdin=NIGHT).json
    assert [(a["time"], a["patrol"], a["node"]) for a in alone["arrivals"]] == [
        ("0", "2", "b"),
        ("2", "2", "c"),
        ("4", "2", "b"),
    ]


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (PAIR, "--for 8h", "no `step`"),
        (PAIR, "--for 8 --begin 2027-01-05", "no `step`"),
        (NIGHT, "--for 8hours", "no unit"),
        (NIGHT, "--for 5s", "0 steps"),
        (NIGHT, "--for 10^9", "limit"),
        (NIGHT, "--for 1h --begin tonight", "no date"),
        (NIGHT, "--for 1h --begin 9999-12-31T23:30", "9999"),
        (NIGHT, "--begin 2027-01-05", "--for"),
        (NIGHT, "--patrol 3", "no patrol 3"),
    ],
)
def test_a_schedule_that_cannot_be_made_says_why(patrolc, text, flags, cause):
    result = patrolc("walk", "-", *flags.split(), stdin=text)
    assert (result.status, result.out, cause in result.err) == (2, "", True)


MIXED = """problem p { target a[6] attack 9  patrols 4 }
let hop = automaton {
  start a[1]@0
  a[1]@i -> {a[1]@(1 - i): 1/2, a[2]@i: 1/2} for i in 0..1
  a[2]@i -> a[1]@i for i in 0..1
}
strategy s = team(hop, abreast(Deal(a, 6, 5), 2), Deal(a, 6, 6))"""


@pytest.mark.parametrize("patrol", [None, 1, 3, 4])
def test_a_walk_that_is_restarted_at_every_stop_is_the_teams_own(patrol):
    strategy, state = loads(MIXED).strategy(), None
    for whole in walked(MIXED, 20, seed=5):
        moves = walk(strategy, seed=5, patrol=patrol, resume=state)
        stop, state = next(moves), moves.state()
        own = whole.nodes if patrol is None else (whole.nodes[patrol - 1],)
        assert (stop.step, stop.nodes) == (whole.step, own)


def test_a_robot_with_no_seed_finishes_its_deal_after_a_restart(patrolc):
    flags = "--patrol", 4, "--steps", 2, "--state", "robot.json", "--format", "json"
    nodes = [n for _ in range(6) for n in patrolc("walk", "-", *flags, stdin=MIXED).json["nodes"]]
    assert (len(set(nodes[:6])), len(set(nodes[6:]))) == (6, 6)


def test_a_patrol_that_shares_its_dice_cannot_draw_alone():
    with pytest.raises(PatrolError, match="shares its dice"):
        walk(loads(MIXED).strategy(), patrol=2)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("strategy s", "strategy t", "its strategy is"),
        ("target a, b, c", "target b, a, c", "nodes have changed"),
        ("team(a; b, b; c)", "team(b; a, b; c)", "elsewhere at step 1"),
    ],
)
def test_a_state_is_refused_once_the_file_has_changed(old, new, cause):
    moves = walk(loads(PAIR).strategy())
    next(moves), next(moves)
    with pytest.raises(PatrolError, match=cause):
        walk(loads(PAIR.replace(old, new)).strategy(), resume=moves.state())


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1}', "[" * 10**5], ids=len)
def test_a_damaged_state_is_an_error_and_stays_as_it_is(patrolc, tmp_path, text):
    (tmp_path / "robot.json").write_text(text)
    result = patrolc("walk", "-", "--state", "robot.json", stdin=PAIR)
    assert (result.status, "damaged" in result.err) == (2, True)
    assert (tmp_path / "robot.json").read_text() == text
