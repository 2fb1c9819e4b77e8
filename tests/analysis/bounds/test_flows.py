import random
from dataclasses import replace
from fractions import Fraction

import pytest
from bounds_reference import chain_value, grid, line, ring, tightest_rounds
from bounds_rows import least


def flow(graph, seconds=0.1):
    return least(graph, "flows", seconds=seconds)


def test_a_patrol_that_is_seen_leaving_an_end_must_often_turn_back():
    # An attacker who does not watch proves only 6/8, and the best strategy known has 0.5234.
    assert 0.5234 < flow(line(5, 6)) < 0.67


def test_on_a_ring_a_patrol_cannot_serve_both_neighbours_of_the_far_side():
    turning = {
        (v, way): {((v + way) % 8, way): 0.8, ((v - way) % 8, -way): 0.2}
        for v in range(8)
        for way in (1, -1)
    }
    assert chain_value(ring(8, 5), turning) < flow(ring(8, 5)) < 0.501


def test_it_beats_the_count_of_a_grids_colours():
    assert 0.3255 < flow(grid(5, 12), seconds=0.5) < 0.455 < Fraction(6, 13)


def test_a_patrol_that_sees_everything_from_its_post_is_not_bounded():
    graph = line(5, 6)
    everything = tuple((u, Fraction(1)) for u in range(5))
    assert flow(replace(graph, sight=(everything, *graph.sight[1:]))) == 1


@pytest.mark.parametrize("seed", range(20))
def test_rounds_that_are_just_quick_enough_keep_their_value(seed):
    rng = random.Random(2000 + seed)
    graph, value = tightest_rounds(rng, rng.randint(3, 7), 1, sensors=seed % 3 == 0)
    assert value <= flow(graph, seconds=0.04) + 1e-12
