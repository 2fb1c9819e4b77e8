import random
from dataclasses import replace
from fractions import Fraction

import pytest
from bounds_reference import grid, line, ring, star, tightest_rounds, undirected
from bounds_rows import least
from conftest import ROOT

from patrol_dsl import PatrolError, bound, load, loads


def cut(graph, **limits):
    return least(graph, "cuts", **limits)


@pytest.mark.parametrize(("name", "prototype"), [("warren", 0.5413), ("long_corridor", 0.5614)])
def test_sites_get_the_values_of_an_independent_prototype(name, prototype):
    found = bound(load(ROOT / f"benchmarks/sites/{name}.patrol").problem(), "cut")
    assert (found.method, float(found.bound)) == ("cut", pytest.approx(prototype, abs=1e-4))


def test_an_attack_one_step_shorter_than_the_round_trip_of_a_line_is_sometimes_missed():
    assert 0 <= cut(line(30, 57)) - Fraction(57, 58) < 1e-6
    assert cut(line(30, 58)) == 1


def test_each_patrol_covers_its_share_of_a_ring():
    assert cut(replace(ring(20, 4), patrols=3)) == Fraction(3 * 4, 20)


def test_a_walk_on_a_grid_is_on_the_larger_colour_only_every_other_step():
    assert cut(grid(5, 12)) == Fraction(6, 13)


def test_the_unit_of_time_does_not_matter():
    spokes = [(0, leaf) for leaf in range(1, 9)]
    graph = undirected(9, spokes, [0] + [4 * 10**18] * 8, takes=10**18)
    assert 0.25 <= cut(graph) <= 0.250002


def test_faint_sensors_must_pass_a_target_often():
    # Forty steps make twenty arrivals at forty leaves, each of chance 1/2, unless the patrol waits.
    graph = undirected(41, [(0, leaf) for leaf in range(1, 41)], [0] + [40] * 40)
    moves = tuple(tuple(move for move in row if move[0] != v) for v, row in enumerate(graph.moves))
    sight = ((), *(((v, Fraction(1, 2)),) for v in range(1, 41)))
    assert cut(replace(graph, moves=moves, sight=sight)) == Fraction(1, 4)


def test_a_target_that_is_watched_from_the_hub_needs_no_visit():
    graph = star(8, 4)
    halves = (((0, Fraction(1)), *((leaf, Fraction(1)) for leaf in range(1, 5))), *graph.sight[1:])
    assert cut(replace(graph, sight=halves)) == Fraction(2, 4)


def test_attacks_that_begin_only_at_nodes_see_whole_moves():
    # An attack of 29 steps holds two moves of 10, of the 8 that a round takes.
    spokes = [(0, leaf) for leaf in range(1, 5)]
    graph = undirected(5, spokes, [0] + [29] * 4, takes=10, attacks_at_nodes=True)
    assert Fraction(1, 4) <= cut(graph) <= Fraction(29 + 9, 80)


@pytest.mark.parametrize("seed", range(60))
def test_rounds_that_are_just_quick_enough_keep_their_value(seed):
    rng = random.Random(1000 + seed)
    graph, value = tightest_rounds(rng, rng.randint(3, 10), 1 + seed % 3, sensors=seed % 2)
    assert value <= cut(replace(graph, attacks_at_nodes=seed % 5 == 0)) + 1e-12


def test_a_problem_that_cannot_be_listed_is_refused():
    with pytest.raises(PatrolError, match="the cut program of `p` is too large"):
        bound(loads("problem p { target v[10^18] attack 5 }").problem(), "cut")
