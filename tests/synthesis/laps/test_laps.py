import random
from dataclasses import replace
from fractions import Fraction

from rounds_reference import both_ways, graph_of, grid, grid_moves, least_protection, random_graph

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.laps.lap import Lap, automaton_for, guarantee_of, without_prefixes
from patrol_dsl.synthesis.laps.search import find_laps
from patrol_dsl.trace import Trace


def quickly(effort=0.02):
    return Budget(effort=effort)


def random_walk(rng, graph, source, end):
    for _ in range(50):
        walk = [source]
        while len(walk) < 7 and graph.moves[walk[-1]]:
            walk.append(rng.choice(graph.moves[walk[-1]])[0])
            if walk[-1] == end and rng.random() < 0.6:
                return tuple(walk)
    return None


def random_lap(rng, graph):
    gates = rng.choices(range(graph.size), k=rng.randint(1, 3))
    legs = [
        {random_walk(rng, graph, a, b): rng.randint(1, 3) for _ in range(4)}
        for a, b in zip(gates, gates[1:] + gates[:1], strict=True)
    ]
    entry = rng.randrange(len(gates))
    lead_in = () if graph.start is None else random_walk(rng, graph, graph.start, gates[entry])
    if lead_in is None or any(None in leg for leg in legs):
        return None
    return Lap([without_prefixes(leg) for leg in legs], rng.randint(0, 8), lead_in, entry)


def test_any_lap_hides_nothing_and_keeps_its_guarantee():
    rng, positive = random.Random(0), 0
    for _ in range(150):
        graph = random_graph(rng, range(4, 20))
        if lap := random_lap(rng, graph):
            automaton, guarantee = automaton_for(lap, graph.start), guarantee_of(lap, graph)
            assert not automaton.hides_memory
            assert guarantee <= least_protection(graph, automaton), (graph, lap)
            positive += 0 < guarantee < 1
    assert positive > 20


def test_the_laps_found_hide_nothing_and_keep_their_guarantee():
    rng, positive = random.Random(1), 0
    for _ in range(40):
        graph = random_graph(rng, range(3, 14))
        if found := find_laps(graph, quickly(0.005)):
            assert not found.automaton.hides_memory
            assert 0 < found.guarantee <= least_protection(graph, found.automaton), graph
            positive += found.guarantee < 1
    assert positive > 12


def test_with_very_many_unsure_looks_the_guarantee_is_a_hair_below_the_exact_one():
    # Each of 250 trips, from a hub to a leaf and back, sees all 250 leaves with chance 1/3.
    leaves = range(1, 251)
    sight = ((), *[tuple((u, Fraction(1, 3)) for u in leaves)] * 250)
    graph = graph_of([0, *[3] * 250], both_ways((0, leaf) for leaf in leaves), sight=sight)
    found = guarantee_of(Lap([{(0, leaf, 0): 1 for leaf in leaves}], credited=1), graph)
    assert 0 < Fraction(1, 3) - found < 1e-6


def test_paths_share_their_beginnings_and_their_ends():
    lap = Lap([{(0, 1, 2, 4, 0): 1, (0, 1, 3, 4, 0): 2}], credited=3)
    automaton = automaton_for(lap, None)
    assert sorted(state.node for state in automaton.states) == [1, 2, 3, 4, 5]
    assert sorted(p for _, p in automaton.moves[1]) == [Fraction(1, 3), Fraction(2, 3)]


def test_a_star_gets_each_leaf_in_turn_at_random():
    # Any three steps hold one trip that is drawn after they begin, or more.
    graph = graph_of([0, 3, 3, 3], both_ways([(0, 1), (0, 2), (0, 3)]))
    assert find_laps(graph, quickly(0.2)).guarantee == Fraction(1, 3)


def test_a_grid_gets_most_of_what_counting_visits_allows():
    # In 50 steps no more than half of the 100 nodes are seen.
    assert Fraction(1, 4) < find_laps(grid(10, 50), quickly(0.05)).guarantee < Fraction(1, 2)


def test_the_unit_of_time_does_not_matter():
    unit = 10**16
    fine = graph_of([24 * unit] * 36, grid_moves(6, unit), attacks_at_nodes=True)
    coarse = grid(6, 24, attacks_at_nodes=True)
    assert find_laps(fine, quickly()).guarantee == find_laps(coarse, quickly()).guarantee


def test_one_seed_gives_one_result():
    first, second = (find_laps(grid(6, 24), quickly(), seed=3).automaton for _ in range(2))
    assert (first.states, first.moves) == (second.states, second.moves)


def test_tiny_weights_count_as_large_ones_do():
    graph, tiny = grid(6, 24), Fraction(1, 10**400)
    light = find_laps(replace(graph, loss=(tiny,) * 36), quickly())
    assert 1 - light.guarantee == tiny * (1 - find_laps(graph, quickly()).guarantee)


def test_a_map_that_is_too_wide_or_a_deadline_that_has_passed_gives_none():
    assert find_laps(grid(6, 8), quickly()) is None
    assert find_laps(grid(6, 24), Budget(deadline=0.0)) is None


def test_a_second_thread_changes_nothing():
    one, two = (find_laps(grid(10, 50), quickly(), jobs=jobs).automaton for jobs in (1, 2))
    assert (one.states, one.moves) == (two.states, two.moves)


def test_targets_that_cameras_guard_surely_are_left_to_them():
    # Of the star's four leaves one has no loss, and the others each lose a half.
    loss = [0, *[Fraction(1, 2)] * 3, 0]
    graph = graph_of([0, 3, 3, 3, 3], both_ways((0, leaf) for leaf in range(1, 5)), loss)
    assert find_laps(graph, quickly(0.2)).guarantee == 1 - Fraction(1, 2) * Fraction(2, 3)
    assert find_laps(replace(graph, loss=(Fraction(0),) * 5), quickly()) is None


def test_an_interruption_keeps_the_best_so_far():
    def interrupt(_):
        raise KeyboardInterrupt

    budget = Budget(effort=0.02, trace=Trace(interrupt))
    assert find_laps(grid(6, 30), budget).guarantee > 0
    assert budget.cancelled.is_set()
