import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from rounds_reference import both_ways, graph_of, grid, grid_moves, least_protection, random_graph

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Network, best_part
from patrol_dsl.synthesis.guaranteed import missed
from patrol_dsl.synthesis.wander.best import wander
from patrol_dsl.synthesis.wander.roaming import roaming
from patrol_dsl.synthesis.wander.trips import trips


def ring(size, attack, takes=1):
    return graph_of([attack] * size, both_ways([(v, (v + 1) % size) for v in range(size)], takes))


def by_trips(graph):
    network = Network.of(graph)
    inside = best_part(graph, network)
    return None if inside is None else trips(graph, network, network.within(inside), graph.targets)


def is_all_within_reach(graph):
    """From every vertex and from within every move, by the algorithm of Floyd and Warshall."""
    vertices = range(graph.size)
    time = [[dict(row).get(end, math.inf) for end in vertices] for row in graph.moves]
    for via, a, b in itertools.product(vertices, repeat=3):
        time[a][b] = min(time[a][b], time[a][via] + time[via][b])
    for u in graph.targets:
        watchers = [v for v in vertices if u in dict(graph.sight[v])]
        soonest = [min((row[v] for v in watchers), default=math.inf) for row in time]
        waits = list(soonest)
        if not graph.attacks_at_nodes:
            moves = (move for row in graph.moves for move in row)
            waits += [takes - 1 + (0 if end in watchers else soonest[end]) for end, takes in moves]
        if max(waits) > graph.attack[u]:
            return False
    return True


@pytest.mark.parametrize(
    "method",
    [
        lambda graph: wander(graph, Budget()),
        lambda graph: roaming(graph, graph.targets, Budget()),
        by_trips,
    ],
    ids=["wander", "roaming", "trips"],
)
def test_no_attack_gains_more_than_the_guarantee_allows(method):
    rng, positive = random.Random(0), 0
    for _ in range(150):
        graph = random_graph(rng, range(2, 12))
        if found := method(graph):
            assert found.guarantee <= least_protection(graph, found.automaton), graph
            positive += 0 < found.guarantee < 1
    assert positive > 30


def test_the_guarantee_is_positive_where_all_targets_are_within_reach():
    rng, tight = random.Random(1), 0
    for _ in range(150):
        graph = random_graph(rng, [1, 1])
        for attack in range(1, 15):
            graph = replace(graph, attack=tuple(attack if d else 0 for d in graph.attack))
            if is_all_within_reach(graph):
                found = wander(graph, Budget())
                assert 0 < found.guarantee <= least_protection(graph, found.automaton), graph
                tight += 1
                break
    assert tight > 80


def test_momentum_crosses_a_ring_whose_attack_is_as_long_as_it_is_wide():
    # Without momentum the far side is reached with a chance of about 2^-99.
    assert wander(ring(200, 100), Budget()).guarantee > Fraction(1, 100_000)


def test_a_grid_whose_attack_is_as_long_as_it_is_wide_is_guarded():
    assert wander(grid(31, 60), Budget()).guarantee > Fraction(1, 5000)


def test_one_step_in_a_quintillion_decides_whether_a_ring_can_be_guarded():
    # From a step into the longest move, the node just left is a whole move back, less that step.
    moves = both_ways([(0, 1), (1, 2)], 10**18 // 2) | both_ways([(2, 0)], 10**18 // 2 + 1)
    assert wander(graph_of([10**18 + 1] * 3, moves), Budget()).guarantee > 0
    assert wander(graph_of([10**18 - 1] * 3, moves), Budget()).guarantee == 0


def test_a_move_from_which_a_target_is_out_of_reach_is_not_taken():
    graph = ring(8, 4)
    rows = (((1, 1), (4, 3), (7, 1)), *graph.moves[1:])
    found = wander(replace(graph, moves=rows), Budget())
    assert 0 < found.guarantee <= least_protection(replace(graph, moves=rows), found.automaton)


def test_heavy_targets_are_kept_where_light_ones_are_out_of_reach():
    loss = [1, 1, *[Fraction(1, 10)] * 23]
    assert wander(graph_of([3] * 25, grid_moves(5), loss), Budget()).guarantee == Fraction(9, 10)


def test_the_patrol_goes_to_the_part_of_a_one_way_map_with_the_heavy_target():
    moves = {(0, 1): 1, (0, 3): 1, (3, 3): 1} | both_ways([(1, 2)])
    graph = graph_of([0, 5, 5, 5], moves, [0, Fraction(1, 4), Fraction(1, 4), 1], start=0)
    assert wander(graph, Budget()).guarantee == Fraction(3, 4)


def test_a_hopeless_map_still_gets_an_endless_walk_and_a_dead_end_none():
    found = wander(ring(9, 2), Budget())
    assert found.guarantee == least_protection(ring(9, 2), found.automaton) == 0
    assert wander(graph_of([2, 2], {(0, 1): 1}), Budget()) is None


def test_a_deadline_that_has_passed_still_gives_a_guarantee():
    assert wander(grid(9, 30), Budget(deadline=0.0)).guarantee > 0


def test_powers_of_a_miss_are_never_too_low():
    assert missed(Fraction(2, 3), 5) == Fraction(32, 243)
    assert 0 <= missed(Fraction(999, 1000), 700) - Fraction(999, 1000) ** 700 < Fraction(1, 10**30)
    assert missed(1 - Fraction(1, 2**500), 3) < 1
