import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
from rounds_reference import both_ways, graph_of, grid, random_graph

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.components import best_first, final_parts, strong_components
from patrol_dsl.graphs.graph import nearest_first, shortest_walks
from patrol_dsl.graphs.network import NO_WAY, Network, Ways, best_part
from patrol_dsl.graphs.rounds import find_round
from patrol_dsl.graphs.watchers import Watchers, safe_moves
from patrol_dsl.model.automaton import State


def graphs(count, attacks=(2, 3, 4, 6)):
    return (random_graph(random.Random(seed), list(attacks)) for seed in range(count))


def digraph(graph):
    found = nx.DiGraph()
    found.add_nodes_from(range(graph.size))
    found.add_weighted_edges_from((v, w, t) for v, row in enumerate(graph.moves) for w, t in row)
    return found


def test_both_searches_for_shortest_ways_agree_with_networkx():
    for graph in graphs(100):
        expected = nx.single_source_dijkstra_path_length(digraph(graph), 0)
        walks = shortest_walks(graph.moves, [(0, 0, -1)])
        assert {v: time for v, (time, _) in walks.items()} == expected
        times = Network.listed(graph.moves).times_from([0])[0]
        assert {v: time for v, time in enumerate(times) if time < np.inf} == expected


def test_a_table_of_ways_rounds_long_times_up_and_marks_those_that_are_missing():
    network = Network.listed([[(1, 10**12 + 1)], [(0, 5)], [(0, 7)]])
    ways = Ways.among(network, np.arange(3), Budget())
    assert (ways.times == NO_WAY).tolist() == [[0, 0, 1], [0, 0, 1], [0, 0, 0]]
    assert 0 <= int(ways.times[2, 1]) * ways.unit - (10**12 + 8) < ways.unit < 10**4
    assert ways.between(2, 1) == [0, 1]


def test_a_search_follows_only_the_times_that_beat_those_known():
    line, known = graph_of([1] * 7, both_ways(pairwise(range(7)), 10**30)).moves, {}
    assert len(list(nearest_first(line, [(0, 0, -1)], known))) == 7
    assert [v for _, v, _ in nearest_first(line, [(0, 6, -1)], known)] == [6, 5, 4]
    assert [known[v] // 10**30 for v in range(7)] == [0, 1, 2, 3, 2, 1, 0]


def test_a_component_comes_after_those_that_it_leads_to():
    for seed in range(100):
        graph = nx.gnp_random_graph(8, 0.2, seed, directed=True)
        parts = strong_components([list(graph[v]) for v in graph], [0])
        reached = graph.subgraph({0} | nx.descendants(graph, 0))
        assert sorted(parts) == sorted(map(sorted, nx.strongly_connected_components(reached)))
        place = {v: i for i, part in enumerate(parts) for v in part}
        assert all(place[a] >= place[b] for a, b in reached.edges)


def test_the_best_part_is_in_reach_and_leaves_the_least_unseen():
    moves = both_ways([(0, 1), (2, 3), (4, 5)]) | {(1, 2): 1}
    graph = graph_of([9] * 6, moves, [Fraction(n, 8) for n in (1, 1, 2, 0, 4, 0)])
    caps = [([4, 5], Fraction(3, 4)), ([2, 3], Fraction(1, 2)), ([0, 1], Fraction(1, 2))]
    assert best_first(graph, final_parts(graph))[0] == caps[0]
    assert sorted(best_first(graph, final_parts(graph))) == sorted(caps)
    assert np.flatnonzero(best_part(graph, Network.of(graph))).tolist() == [4, 5]
    begun = replace(graph, start=2)
    assert np.flatnonzero(best_part(begun, Network.of(graph))).tolist() == [2, 3]
    assert final_parts(replace(graph, starts=(2, 5), patrols=2)) == [[2, 3], [4, 5]]


def plainly_safe(graph):
    """Drops one unsafe move at a time."""
    moves = {(v, w): t for v, row in enumerate(graph.moves) for w, t in row}

    def sees(vertex, target, left):
        return left >= 0 and (target in dict(graph.sight[vertex]) or goes(vertex, target, left))

    def goes(vertex, target, left):
        return any(sees(w, target, left - t) for (v, w), t in moves.items() if v == vertex)

    def is_safe(source, end):
        return all(
            goes(source, u, graph.attack[u])
            and goes(end, u, graph.attack[u])
            and (graph.attacks_at_nodes or sees(end, u, graph.attack[u] + 1 - moves[source, end]))
            for u in graph.targets
        )

    while unsafe := next((move for move in moves if not is_safe(*move)), None):
        del moves[unsafe]
    return set(moves)


def test_the_safe_moves_are_those_that_plain_pruning_leaves():
    partly_pruned = 0
    for graph in graphs(200):
        network, attack = Network.listed(graph.moves), np.array(graph.attack)[graph.targets]
        head_start = None if graph.attacks_at_nodes else 1
        safe = safe_moves(network, Watchers.of(graph, graph.targets), attack, head_start, Budget())
        assert set(zip(safe.source.tolist(), safe.end.tolist(), strict=True)) == plainly_safe(graph)
        partly_pruned += 0 < len(safe.end) < len(network.end)
    assert partly_pruned > 5


def round_on(graph, budget, seed):
    views = Watchers.of(graph, graph.targets).views(np.ones(graph.size, bool))
    walk = find_round(Network.of(graph), views, budget, seed)
    assert set(walk) >= set(graph.targets)
    assert all(b in dict(graph.moves[a]) for a, b in pairwise([*walk, walk[0]]))
    return walk


def test_with_no_budget_each_seed_still_gives_a_round_of_its_own():
    assert len({tuple(round_on(grid(5, 9), Budget(limit=-1), seed)) for seed in range(5)}) == 5


def test_a_walk_has_a_state_for_each_visit_and_goes_back():
    automaton = along([0, 1, 2, 1], back_to=2)
    assert automaton.states == (State(1), State(2, 1), State(3), State(2, 2))
    assert automaton.moves == tuple(((state, 1),) for state in (1, 2, 3, 2))
