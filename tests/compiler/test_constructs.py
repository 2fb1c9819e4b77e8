"""Deal, interleave, sensors, teams and places: what the compiler makes of them."""

import random
from fractions import Fraction
from itertools import count, islice, product
from math import floor

import pytest

from patrol_dsl import PatrolError, loads, table
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.notation.problems import problem_text
from patrol_dsl.notation.strategies import strategy_text

SITE = "problem p { target a[6], b[4] attack 5 }"


def labels(text, steps=None):
    rows = table(loads(f"{SITE} strategy s = {text}").strategy(), steps)
    return [",".join(move.label for move in row.moves) for row in rows]


def test_a_deal_stays_in_each_group_for_its_draws():
    assert labels("Deal(a, 3, 2)") == ["a[1..3]"] * 2 + ["a[4..6]"] * 2


def test_a_deal_of_one_draw_is_a_circle_and_may_be_mixed():
    assert labels("nu_(1/2)[Deal(a, 3, 1), b]") == labels("nu_(1/2)[Circle(a, 3, 1), b]")


@pytest.mark.parametrize("share", ["0", "1", "1/2", "2/5", "5/7", "3/4"])
def test_an_interleave_follows_its_definition_and_ends_when_both_are_back(share):
    s, expected = Fraction(share), []
    for t in count():
        own = floor(t * s)
        if t and (t * s).denominator == 1 and own % 4 == (t - own) % 6 == 0:
            break
        is_second = floor((t + 1) * s) > own
        expected.append(f"b[{own % 4 + 1}]" if is_second else f"a[{(t - own) % 6 + 1}]")
    assert labels(f"interleave(Circle(a, 1, 1), Circle(b, 1, 1), {share})") == expected


def test_any_step_of_a_huge_interleave_is_computed_directly():
    text = """problem p { target a[10^18], b[10^18] attack 5 }
        strategy s = interleave(Circle(a, 1, 1), Deal(b, 10, 7), 1/1000)"""
    # Step 1000k - 1 is the Deal's step k - 1, and 7·10^12 + 2 is the third draw of its group.
    [row] = table(loads(text).strategy(), [1000 * (7 * 10**12 + 3) - 1])
    assert row.moves[0].label == "b[10000000000001..10000000000010]"
    assert (row.deal.draw, row.deal.of, row.deal.since) == (3, 7, 1000 * (7 * 10**12 + 1) - 1)


def test_a_deal_needs_no_loops_within_a_group():
    ring = "problem p { target a, b, c, d attack 4  edge a <-> b  edge c <-> d  %s }"
    deal = "strategy s = Deal(U, 2, 2)"
    assert loads(ring % "edge U<1,2> <-> U<3,2>" + deal).strategy().period == 4
    with pytest.raises(PatrolError, match="from step 3 to step 4 needs the edge c -> a"):
        loads(ring % "edge U<1,2> -> U<3,2>" + deal)


def test_a_huge_interleave_is_checked_against_edges_without_walking_it():
    site = "problem p { target a[10^18], b[10^18] attack 5  edge a <-> b  edge a -> a }"
    parts = "strategy s = interleave(Deal(a, 10, 3), Circle(b, 1, 1), %s)"
    assert loads(site + parts % "1/3").strategy().period == 3 * 3 * 10**18
    with pytest.raises(PatrolError, match=r"needs the edge b\[1\] -> b\[2\]"):
        loads(site + parts % "2/3")


@pytest.mark.parametrize("seed", range(60))
def test_the_check_against_edges_refuses_exactly_the_walks_that_leave_them(seed):
    rng = random.Random(seed)
    pairs = [pair for pair in product(range(1, 5), repeat=2) if rng.random() < 0.9]
    share = rng.choice([Fraction(1, 2), Fraction(1, 3), Fraction(3, 5), Fraction(1, 4)])
    edges = "".join(f" edge v[{a}] -> v[{b}]" for a, b in pairs)
    text = f"""problem p {{ target v[4] attack 5 {edges} }}
        strategy s = interleave(Deal(v[1..2], 2, 2), Circle(v[3..4], 1, 1), {share})"""
    steps = [
        ("circle", floor(t * share))
        if floor((t + 1) * share) > floor(t * share)
        else ("deal", t - floor(t * share))
        for t in range(41)
    ]
    needed = set()
    for (x, i), (y, j) in zip(steps, islice(steps, 1, None), strict=False):
        ends = [[3 + k % 2] if kind == "circle" else [1, 2] for kind, k in ((x, i), (y, j))]
        one_turn = x == y == "deal" and i % 2 == 0
        needed |= {(a, b) for a, b in product(*ends) if not (one_turn and a == b)}
    if needed <= set(pairs):
        assert loads(text).strategy().name == "s"
    else:
        with pytest.raises(PatrolError, match="needs the edge"):
            loads(text)


def test_the_sight_table_has_a_targets_own_chance_and_those_of_its_watchers():
    problem = loads("""problem p {
        target a[10^18] attack 2 detect 0.9  node mast  target b attack 2
        watch a <-> a detect 1/4  watch mast <-> b  watch mast -> a[2..3] detect 1/2
    }""").problem()

    def named(chances):
        return [(problem.label(nodes), str(chance)) for nodes, chance in chances]

    assert named(problem.sight.watchers(2)) == [
        ("a[1]", "1/4"),
        ("a[2]", "9/10"),
        ("a[3..1000000000000000000]", "1/4"),
        ("mast", "1/2"),
    ]
    assert named(problem.sight.seen_from(10**18 + 1)) == [("a[2..3]", "1/2"), ("b", "1")]
    assert named(problem.sight.seen_from(10**18 + 2)) == [("b", "1")]


def test_a_team_has_the_patrols_of_all_its_members():
    text = """problem p { target a[3] attack 2  patrols 9 }
        let pair = automaton { start (a[1], a[2])  (a[1], a[2]) -> (a[1], a[2]) }
        strategy s = team(team(a[i] for i in 1..3), abreast(a, 4), pair)"""
    rows = table(loads(text).strategy())
    assert [row.patrol for row in rows] == [1, 2, 3, 4, 5, 6, 7, 8]


def test_a_rule_over_tuples_may_follow_a_loop_that_ends_in_a_name():
    text = """let n = 2  def last(x) = x
        problem p { target v[2] attack 2  patrols 2 }
        strategy s = automaton {
          start (v[1], v[1])
          (v[i], v[i]) -> (v[1], v[2])@(i) for i in 1..n
          (v[1], v[(n)])@i -> (v[2], v[1]) for i in 1..n
          (v[2], v[1])  # ) the last
            -> (v[i], v[i]) for i in 2..last(n)
        }"""
    assert [row.name for row in table(loads(text).strategy())] == [
        "(v[1], v[1])",
        "(v[1], v[2])@1",
        "(v[2], v[1])",
        "(v[2], v[2])",
        "(v[1], v[2])@2",
    ]


def test_an_automaton_abreast_plays_its_moves_in_a_row():
    text = """problem p { target a, b, c attack 2  patrols 2 }
        strategy s = abreast(automaton { start a  a -> b  b -> {c: 1/3, a: 2/3}  c -> a }, 2)"""
    rows = {
        r.name: {m.label: m.probability.exact for m in r.moves}
        for r in table(loads(text).strategy())
    }
    assert rows["(a, b)"] == {"(c, a)": "1/3", "(a, b)": "2/3"}
    assert rows["(c, a)"] == {"(b, c)": "1/3", "(b, a)": "2/3"}


def test_places_are_exact_and_the_standard_graphs_have_them():
    own = "problem p { target a[2] attack 2  place a[i] at (-i/3, 2.5) for i in 1..2 }"
    assert loads(own).problem().positions[2] == (Fraction(-2, 3), Fraction(5, 2))
    standard = {
        "line(3, 2)": [(0, 0), (1, 0), (2, 0)],
        "ring(4, 2)": [(1, 0), (0, 1), (-1, 0), (0, -1)],
        "star(2, 2)": [(0, 0), (1, 0), (-1, 0)],
        "grid(2, 2, 2)": [(0, 1), (1, 1), (0, 0), (1, 0)],
        "complete(2, 2)": [(1, 0), (-1, 0)],
        "star(10^18, 2)": [],
    }
    for member, expected in standard.items():
        problem = loads(f"import graphs  problem p = {member}").problem()
        assert list(problem.positions.values()) == expected


def test_a_files_own_definition_hides_a_standard_one_before_or_after_the_import():
    for text in ("import patrols  def tour(x) = x", "def tour(x) = x  import patrols"):
        assert loads(f"{text}  {SITE} strategy s = tour(a)").strategy().period == 1


def test_every_new_clause_and_construct_is_written_back_as_it_was_read():
    text = """problem p {
        target a[4] attack 3 weight 2 detect 0.9  node "at the gate"  patrols 5
        watch "at the gate" -> a detect 1/3  watch a[1] <-> a[2]  place a[1] at (-0.25, 1e9)
    }
    let pair = automaton { start (a[1], a[2])@x  (a[1], a[2])@x -> (a[1], a[2])@x }
    strategy s = team(abreast(interleave(Deal(a, 2, 2), a; a[1], 2/7), 2), pair, a)"""
    first = loads(text).strategy()
    written = problem_text(first.problem) + strategy_text("s", first.body, first.problem, {})
    second = loads(written).strategy()
    assert isinstance(second.body.members[1], Automaton)
    assert second.problem == first.problem
    assert list(table(second)) == list(table(first))
