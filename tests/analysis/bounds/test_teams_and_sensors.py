import random
from dataclasses import replace
from fractions import Fraction

import pytest
from bounds_reference import (
    climbed_value,
    directed,
    line,
    plain_program_reaches,
    random_graph,
    ring,
    star,
    tightest_rounds,
    undirected,
    with_sensors,
)
from bounds_rows import certified, least

from patrol_dsl.analysis.bounds.window.bound import window_bound
from patrol_dsl.budget import Budget


def team(graph, patrols):
    return replace(graph, patrols=patrols)


def both_bounds(graph):
    return least(graph), certified(graph, window_bound(graph, 1, Budget()))


def small_case(rng, patrols):
    if patrols == 1:
        return with_sensors(random_graph(rng), rng)
    graph = team(random_graph(rng, sizes=(2, 3), attacks=(1, 2)), patrols)
    return with_sensors(graph, rng) if rng.random() < 0.7 else graph


def test_two_patrols_cover_half_a_square():
    assert both_bounds(team(ring(4, 1), 2)) == (Fraction(1, 2), Fraction(1, 2))


def test_two_walks_of_four_steps_visit_four_of_eight_leaves():
    assert least(team(star(8, 4), 2)) == Fraction(1, 2)


def test_each_patrol_may_stay_in_a_component_of_its_own():
    islands = directed([{0: 1}, {1: 1}, {2: 1}], 3, [1, 1, "1/4"])
    assert both_bounds(team(islands, 3)) == (1, 1)
    assert both_bounds(team(islands, 2)) == (Fraction(3, 4), Fraction(3, 4))
    assert both_bounds(replace(islands, patrols=3, start=0)) == (0, 0)


def test_three_patrols_are_too_few_for_four_far_targets():
    assert least(line(40, 6, patrols=3), "lateness") == 0


def test_a_target_can_be_watched_from_where_the_patrol_stays():
    # It never gets to the target, and three looks of chance 1/2 miss with 1/8.
    graph = directed([{0: 1}, {}], [0, 3], sight=(((1, Fraction(1, 2)),), ((1, Fraction(1)),)))
    assert certified(graph, window_bound(graph, 1, Budget())) == Fraction(7, 8)


def test_the_best_of_several_components_counts():
    looks = [((2, Fraction(chance)),) for chance in ("1/4", "1/2")]
    graph = directed([{0: 1}, {1: 1}, {}], [0, 0, 1], sight=(*looks, ()))
    assert both_bounds(graph) == (Fraction(1, 2), Fraction(1, 2))


def test_faint_sensors_count_for_attacks_too_long_for_a_window():
    # Forty steps on a star make twenty arrivals at leaves, each of chance 1/2 at best.
    graph = star(40, 40)
    faint = replace(graph, sight=tuple(((v, Fraction(1, 2)),) for v in range(41)))
    assert Fraction(1, 4) <= least(faint, "cuts") < Fraction(3, 10)


def test_penalties_count_the_way_back_out_of_dead_ends():
    # Its length is 62, so a forest proves nothing. A round takes 124, less 5 from the last leaf.
    tree = undirected(63, [(v, (v - 1) // 2) for v in range(1, 63)], 70)
    assert least(tree, "forest") == Fraction(70 + 5, 124)


@pytest.mark.parametrize("seed", range(40))
def test_the_window_bound_is_the_optimum_of_the_program_that_lists_every_path(seed):
    graph = small_case(random.Random(seed), 1 + seed % 2)
    window = 2 if seed % 4 == 0 else 1
    found = float(certified(graph, window_bound(graph, window, Budget())))
    assert not plain_program_reaches(graph, window, found + 1e-5)
    assert found == 0 or plain_program_reaches(graph, window, found - 1e-4)


@pytest.mark.parametrize("seed", range(100, 130))
def test_no_strategy_with_shared_dice_passes_the_bounds(seed):
    rng = random.Random(seed)
    graph = small_case(rng, 1 + seed % 2)
    assert climbed_value(graph, rng, memory=1) <= min(both_bounds(graph)) + 1e-12


@pytest.mark.parametrize("seed", range(60))
def test_no_patrols_on_rounds_that_are_just_quick_enough_pass_the_bound(seed):
    rng = random.Random(seed)
    graph, value = tightest_rounds(rng, rng.randint(2, 7), 1 + seed % 3, sensors=seed % 2)
    assert value <= least(graph) + 1e-12
