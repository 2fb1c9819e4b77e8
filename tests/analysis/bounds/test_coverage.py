import random
import subprocess
import sys
import time
from fractions import Fraction

import pytest
from bounds_reference import (
    climbed_value,
    complete,
    directed,
    grid,
    line,
    plain_program_reaches,
    random_graph,
    star,
    undirected,
)
from conftest import ROOT

from patrol_dsl.analysis.bounds.coverage.bound import coverage_bound
from patrol_dsl.budget import Budget


def test_a_walk_of_four_steps_visits_two_of_eight_leaves():
    assert coverage_bound(star(8, 4), Budget()) == Fraction(1, 4)


def test_a_walk_on_a_grid_is_on_one_colour_every_other_step():
    assert coverage_bound(grid(3, 6), Budget()) == Fraction(3, 5)


def test_a_tour_within_the_attack_leaves_the_bound_at_one():
    assert coverage_bound(line(4, 6), Budget()) == 1
    assert coverage_bound(line(9, 10**18), Budget()) == 1


def test_from_the_middle_of_a_line_only_one_end_is_in_reach():
    assert coverage_bound(line(7, 8), Budget()) == Fraction(1, 2)


def test_times_of_any_size_give_the_same_bound():
    assert coverage_bound(line(7, 8 * 10**18 + 5, takes=10**18 + 1), Budget()) == Fraction(1, 2)


def test_light_targets_are_attacked_less():
    # One step covers one node: p = 2/3 on the heavy one leaves both a damage of 1/3.
    graph = complete(1, 1)
    weighted = directed([dict(moves) for moves in graph.moves], 1, [1, "1/2"])
    assert coverage_bound(weighted, Budget()) == Fraction(2, 3)


def test_of_two_targets_too_far_apart_the_lighter_is_lost():
    assert coverage_bound(line(2, 5, takes=10**18, loss=[1, "1/4"]), Budget()) == Fraction(3, 4)


def test_targets_that_the_patrol_cannot_keep_visiting_are_lost():
    moves = [{0: 1, 1: 1}, {1: 1}]
    assert coverage_bound(directed(moves, 3, ["2/5", 1]), Budget()) == Fraction(3, 5)
    assert coverage_bound(directed(moves, 3, [1, "2/5"], start=1), Budget()) == 0
    assert coverage_bound(directed([{1: 1}, {}], 2), Budget()) == 0


def test_thousands_of_leaves_are_bounded_by_a_forest():
    spokes = [(0, leaf) for leaf in range(1, 2001)]
    graph = undirected(2001, spokes, [0] + [200 * 10**15] * 2000, takes=10**15)
    assert coverage_bound(graph, Budget()) == Fraction(100, 2000)


def test_a_dense_graph_is_bounded_by_one_target_a_step():
    everywhere = dict.fromkeys(range(800), 1)
    assert coverage_bound(directed([everywhere] * 800, 8), Budget()) == Fraction(8, 800)


def test_a_past_deadline_gives_the_trivial_bound():
    assert coverage_bound(star(8, 4), Budget(deadline=time.monotonic())) == 1


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_never_below_the_program_that_lists_every_path(seed):
    graph = random_graph(random.Random(seed), sizes=(3, 4, 5))
    bound = float(coverage_bound(graph, Budget()))

    assert not plain_program_reaches(graph, 1, bound + 1e-5)


@pytest.mark.parametrize("seed", range(200, 225))
def test_no_strategy_passes_the_bound(seed):
    rng = random.Random(seed)
    graph = random_graph(rng, sizes=(4, 5), attacks=(3, 4, 6))
    assert climbed_value(graph, rng) <= coverage_bound(graph, Budget()) + 1e-12


def test_scipy_is_not_loaded():
    program = (
        "import sys, patrol_dsl.analysis.bounds.coverage.bound;"
        "import patrol_dsl.analysis.bounds.coverage.game;"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_the_attacker_waits_until_the_patrol_has_begun_a_long_move():
    # From a leaf, 13 steps reach one of the three others. Seen leaving the hub, the patrol is 14
    # steps from those.
    spokes = [(0, leaf) for leaf in range(1, 5)]
    at_nodes = undirected(5, spokes, [0, 13, 13, 13, 13], takes=5, attacks_at_nodes=True)
    anywhere = undirected(5, spokes, [0, 13, 13, 13, 13], takes=5)
    assert coverage_bound(at_nodes, Budget()) == Fraction(1, 3)
    assert coverage_bound(anywhere, Budget()) == 0
