import random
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
from bounds_rows import least


def test_a_walk_of_four_steps_visits_two_of_eight_leaves():
    assert least(star(8, 4)) == Fraction(1, 4)


def test_a_walk_on_a_grid_is_on_one_colour_every_other_step():
    assert least(grid(3, 6)) == Fraction(3, 5)


def test_a_tour_within_the_attack_leaves_the_bound_at_one():
    assert least(line(4, 6)) == 1
    assert least(line(9, 10**18)) == 1


def test_from_the_middle_of_a_line_only_one_end_is_in_reach():
    assert least(line(7, 8)) == Fraction(1, 2)


def test_times_of_any_size_give_the_same_bound():
    assert least(line(7, 8 * 10**18 + 5, takes=10**18 + 1)) == Fraction(1, 2)


def test_light_targets_are_attacked_less():
    # One step covers one node: p = 2/3 on the heavy one leaves both a damage of 1/3.
    graph = complete(1, 1)
    weighted = directed([dict(moves) for moves in graph.moves], 1, [1, "1/2"])
    assert least(weighted) == Fraction(2, 3)


def test_of_two_targets_too_far_apart_the_lighter_is_lost():
    assert least(line(2, 5, takes=10**18, loss=[1, "1/4"])) == Fraction(3, 4)


def test_targets_that_the_patrol_cannot_keep_visiting_are_lost():
    moves = [{0: 1, 1: 1}, {1: 1}]
    assert least(directed(moves, 3, ["2/5", 1])) == Fraction(3, 5)
    assert least(directed(moves, 3, [1, "2/5"], start=1)) == 0
    assert least(directed([{1: 1}, {}], 2)) == 0


def test_thousands_of_leaves_are_bounded_by_a_forest():
    spokes = [(0, leaf) for leaf in range(1, 2001)]
    graph = undirected(2001, spokes, [0] + [200 * 10**15] * 2000, takes=10**15)
    assert 100 <= 2000 * least(graph, "forest") <= 100.2


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_is_never_below_the_program_that_lists_every_path(seed):
    graph = random_graph(random.Random(seed), sizes=(3, 4, 5))
    bound = float(least(graph))

    assert not plain_program_reaches(graph, 1, bound + 1e-5)


@pytest.mark.parametrize("seed", range(200, 215))
def test_no_strategy_passes_the_bound(seed):
    rng = random.Random(seed)
    graph = random_graph(rng, sizes=(4, 5), attacks=(3, 4, 6))
    assert climbed_value(graph, rng) <= least(graph) + 1e-12


def test_the_attacker_waits_until_the_patrol_has_begun_a_long_move():
    # From a leaf, 13 steps reach one of the three others. Seen leaving the hub, the patrol is 14
    # steps from those.
    spokes = [(0, leaf) for leaf in range(1, 5)]
    at_nodes = undirected(5, spokes, [0, 13, 13, 13, 13], takes=5, attacks_at_nodes=True)
    anywhere = undirected(5, spokes, [0, 13, 13, 13, 13], takes=5)
    assert least(at_nodes) == Fraction(1, 3)
    assert least(anywhere) == 0
