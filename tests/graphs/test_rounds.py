import itertools
import math
import random
import threading
from dataclasses import replace

import pytest
from rounds_reference import both_ways, graph_of, grid, random_graph

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.rounds import find_round
from patrol_dsl.synthesis.cycle.site import Site


def shortest_round(graph, budget):
    site = Site.of(graph)
    return site and site.from_start(find_round(site.network, site.views, budget))


def length(graph, walk):
    return sum(dict(graph.moves[a])[b] for a, b in itertools.pairwise([*walk, walk[0]]))


def least_length(times):
    vertices = range(len(times))
    for via, a, b in itertools.product(vertices, repeat=3):
        times[a][b] = min(times[a][b], times[a][via] + times[via][b])
    orders = itertools.permutations(vertices[1:])
    return min(sum(times[a][b] for a, b in itertools.pairwise((0, *o, 0))) for o in orders)


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_small_rounds_are_the_shortest_of_all_orders(is_symmetric):
    rng = random.Random(0)
    for _ in range(30):
        size = rng.randint(2, 8)
        times = [[rng.randint(1, 99) for _ in range(size)] for _ in range(size)]
        if is_symmetric:
            times = [[times[min(a, b)][max(a, b)] for a in range(size)] for b in range(size)]
        moves = {(a, b): times[a][b] for a, b in itertools.permutations(range(size), 2)}
        graph = graph_of([1] * size, moves)
        assert length(graph, shortest_round(graph, Budget())) == least_length(times)


def test_points_on_a_circle_are_passed_in_their_order():
    rng = random.Random(0)
    angles = [2 * math.pi * i / 150 for i in rng.sample(range(150), 150)]
    points = [(10**17 * math.cos(angle), 10**17 * math.sin(angle)) for angle in angles]
    pairs = itertools.permutations(enumerate(points), 2)
    graph = graph_of([1] * 150, {(a, b): int(math.dist(p, q)) for (a, p), (b, q) in pairs})
    assert length(graph, shortest_round(graph, Budget(effort=0.1))) < 2 * math.pi * 10**17


def test_with_no_time_a_tree_is_still_walked_with_each_edge_twice():
    rng = random.Random(0)
    graph = graph_of([1] * 300, both_ways([(v, rng.randrange(v)) for v in range(1, 300)], 3))
    assert length(graph, shortest_round(graph, Budget(deadline=0.0))) == 299 * 2 * 3


@pytest.mark.parametrize("budget", [Budget(deadline=0.0), Budget(effort=0.01)])
def test_a_round_exists_just_if_a_closed_walk_from_the_start_sees_everything(budget):
    rng, found = random.Random(2), 0
    for _ in range(80):
        graph = random_graph(rng, range(2, 12))
        reached = [{end for end, _ in row} for row in graph.moves]
        for via, source in itertools.product(range(graph.size), repeat=2):
            if via in reached[source]:
                reached[source] |= reached[via]

        def sees_all(vertices, graph=graph):
            return {u for v in vertices for u, _ in graph.sight[v]} == set(graph.targets)

        starts = range(graph.size) if graph.start is None else [graph.start]
        exists = any(sees_all(v for v in reached[s] if s in reached[v]) for s in starts)
        walk = shortest_round(graph, budget)
        assert (walk is not None) == exists, graph
        if walk:
            assert length(graph, walk) > 0 and sees_all(walk) and walk[0] in starts
            found += 1
    assert 20 < found < 80


def test_a_round_stops_short_of_what_it_can_see():
    graph = graph_of([1] * 9, both_ways(itertools.pairwise(range(9))))
    sight = tuple(tuple((u, 1) for u in range(9) if abs(u - v) <= 2) for v in range(9))
    walk = shortest_round(replace(graph, sight=sight), Budget())
    assert sorted(walk) == [2, 3, 3, 4, 4, 5, 5, 6]


def test_an_interruption_keeps_the_best_round_so_far():
    class Interrupting(threading.Event):
        looks = 0

        def is_set(self):
            self.looks += 1
            if self.looks == 4:
                raise KeyboardInterrupt
            return super().is_set()

    budget = Budget(cancelled=Interrupting())
    assert set(shortest_round(grid(7, 5), budget)) == set(range(49))
    assert budget.cancelled.is_set()
