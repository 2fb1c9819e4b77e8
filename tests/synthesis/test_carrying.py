"""`synth --from` on a site that has changed."""

from fractions import Fraction

import pytest

from patrol_dsl import PatrolError, loads, table, value
from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.synthesis.carrying import carried

SQUARE = "problem p { target a, b, c, d attack 6  edge a <-> b  edge b <-> c  edge c <-> d  %s }"
BEFORE = SQUARE % "edge d <-> a"


def mended(strategy, after, before=BEFORE):
    problem = loads(after).problem()
    found = carried(
        loads(f"{before} strategy s = {strategy}").strategy(), problem, enumerate_graph(problem)
    )
    return Strategy("mended", problem, found.body), found.changes


def rules(strategy):
    return [(r.node, {m.label: m.probability for m in r.moves}) for r in table(strategy)]


def test_a_closed_move_becomes_the_quickest_way_round():
    strategy, changes = mended("a; b; c; d", SQUARE % "")
    assert [node for node, _ in rules(strategy)] == ["a", "b", "c", "d", "c", "b"]
    assert (value(strategy).value, changes) == (1, ("goes round d -> a",))


def test_nodes_are_matched_by_name_and_a_new_start_leads_to_them():
    after = BEFORE.replace("target a, b, c, d", "node dock  target d, c, b, a")
    strategy, changes = mended("a; b; c; d", after.replace("}", "edge dock -> b  start dock }"))
    assert ([node for node, _ in rules(strategy)], changes) == (["dock", "b", *"abcd"], ())


def test_a_node_that_is_cut_off_passes_its_chance_on():
    walk = """automaton { start b  a -> b  b -> {a: 1/2, c: 1/2}
      c -> {b: 1/4, d: 3/4}  d -> {a: 1/3, c: 2/3} }"""
    after = "problem p { target a, b, c, d attack 6  edge a <-> b  edge b <-> c  edge c -> a }"
    strategy, changes = mended(walk, after)
    # Through d, c leads to a with 3/4 · 1/3, and back to c, now by way of b, with 3/4 · 2/3.
    first_from_c = next(row for row in table(strategy) if row.node == "c")
    assert sorted((m.label, m.probability) for m in first_from_c.moves) == [
        ("a", Fraction(1, 4)),
        ("b", Fraction(1, 4)),
        ("b", Fraction(1, 2)),
    ]
    assert changes == ("skips d",)


def test_shared_dice_carry_over_only_while_their_moves_exist():
    before, pair = SQUARE % "edge d <-> a  patrols 2", "automaton { start (a, c)  %s }"
    kept = mended(pair % "(a, c) -> (b, d)  (b, d) -> (a, c)", SQUARE % "patrols 2", before)
    assert value(kept[0]).value == 1
    with pytest.raises(PatrolError, match="share their dice"):
        mended(pair % "(a, c) -> (d, b)  (d, b) -> (a, c)", SQUARE % "patrols 2", before)


@pytest.mark.parametrize("given", ["old.patrol", "old.patrol:s"])
def test_synth_starts_from_another_files_strategy_and_says_what_it_mended(patrolc, tmp_path, given):
    (tmp_path / "old.patrol").write_text(BEFORE + " strategy s = a; b; c; d")
    made = patrolc("synth", "-", "--from", given, "--format", "json", stdin=SQUARE % "").json
    assert (made["method"], made["mended"]) == ("given", ["goes round d -> a"])
    assert value(loads(made["source"]).strategy()).value == 1
