import functools
import itertools
import math
import multiprocessing
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.memory import pool as memory_pool
from patrol_dsl.synthesis.memory.arena import whole_arena
from patrol_dsl.synthesis.memory.objective import Objective
from patrol_dsl.synthesis.memory.search import search_memory
from patrol_dsl.synthesis.memory.size import fits
from patrol_dsl.synthesis.memory.starts import scattered


@pytest.fixture(autouse=True)
def few_restarts(monkeypatch):
    monkeypatch.setattr(memory_pool, "_RESTARTS_PER_EFFORT", 8)


def graph_of(attack, moves, loss=None, **options):
    rows = tuple(
        tuple(sorted((end, takes) for (source, end), takes in moves.items() if source == node))
        for node in range(len(attack))
    )
    loss = loss or [d > 0 for d in attack]
    return Graph(rows, tuple(attack), tuple(map(Fraction, loss)), **options)


def both_ways(*pairs, takes=1):
    return {move: takes for a, b in pairs for move in ((a, b), (b, a))}


def complete(*attack, **options):
    return graph_of(attack, both_ways(*itertools.product(range(len(attack)), repeat=2)), **options)


def line(size, attack):
    return graph_of([attack] * size, both_ways(*itertools.pairwise(range(size))))


def random_graph(rng, size, **options):
    pairs = itertools.product(range(size), repeat=2)
    moves = {pair: rng.randint(1, 3) for pair in pairs if rng.random() < 0.6}
    attack = [rng.randint(4, 8), *(rng.choice([0, 4, 5, 6, 7, 8]) for _ in range(size - 1))]
    loss = [1, *(rng.choice([1, "1/2", "4/5"]) if d else 0 for d in attack[1:])]
    return graph_of(attack, moves, loss, **options)


def moments(graph, nodes, rules):
    """The protections by target, at each state (s,) and in each move (s, t, steps to go)."""

    def takes(s, t):
        return dict(graph.moves[nodes[s]])[nodes[t]]

    @functools.cache
    def miss_from(s, target, left):
        return sum(p * miss_on_arrival(t, target, left - takes(s, t)) for t, p in rules[s])

    def miss_on_arrival(s, target, left):
        return 1 if left < 0 else 0 if nodes[s] == target else miss_from(s, target, left)

    targets = [(u, graph.attack[u], graph.loss[u]) for u in graph.targets]
    found = {}
    for s, rule in enumerate(rules):
        found[s,] = [1 - loss * miss_from(s, u, d) for u, d, loss in targets]
        for t, _ in rule:
            for k in range(1, 1 if graph.attacks_at_nodes else takes(s, t)):
                found[s, t, k] = [1 - loss * miss_on_arrival(t, u, d - k) for u, d, loss in targets]
    return found


def weakest(graph, automaton):
    nodes = [state.node - 1 for state in automaton.states]
    return min(map(min, moments(graph, nodes, automaton.moves).values()))


def game_value(graph, automaton):
    """The attacker strikes now or waits, for up to 500 moves."""
    rules = automaton.moves
    nodes = [state.node - 1 for state in automaton.states]
    least = {moment: float(min(row)) for moment, row in moments(graph, nodes, rules).items()}
    during = {moment[:2]: value for moment, value in least.items() if len(moment) == 3}
    chances = [[(t, float(p)) for t, p in rule] for rule in rules]
    kept = [1.0] * len(rules)
    for _ in range(500):
        kept = [
            min(least[s,], sum(p * min(kept[t], during.get((s, t), 1)) for t, p in rule))
            for s, rule in enumerate(chances)
        ]
    return kept[0]


def assert_well_formed(graph, automaton):
    states, reached = automaton.states, [0]
    for state in reached:
        reached += [end for end, _ in automaton.moves[state] if end not in reached]
    assert len(reached) == len(set(states)) == len(states)
    assert graph.start in (None, states[0].node - 1)
    for node, count in Counter(state.node for state in states).items():
        labels = {state.memory for state in states if state.node == node}
        assert labels == (set(range(1, count + 1)) if count > 1 else {None})
    for rule in automaton.moves:
        assert sum(p for _, p in rule) == 1
        assert all(isinstance(p, Fraction) and p > 0 for _, p in rule)


@pytest.mark.parametrize("attacks_at_nodes", [False, True])
@pytest.mark.parametrize(("size", "labels"), [(4, 2), (11, 1)])
def test_the_gradient_matches_finite_differences(attacks_at_nodes, size, labels):
    graph = random_graph(random.Random(3), size, attacks_at_nodes=attacks_at_nodes)
    graph = replace(
        graph,
        attack=tuple(d + 5 for d in graph.attack),
        loss=tuple(loss or Fraction(1) for loss in graph.loss),
    )
    arena = whole_arena(graph)
    chain = scattered(arena, labels, np.random.default_rng(0))
    objective, sharpness = Objective(arena, chain), 7
    moves = list(zip(*chain.moves, strict=True))

    def soft(chance):
        rules = [[(t, chance[s, t]) for t in np.flatnonzero(row)] for s, row in enumerate(chance)]
        found = moments(graph, chain.node, rules)
        mass = 0
        for s, t in moves:
            takes = 1 if attacks_at_nodes else arena.steps[chain.node[s], chain.node[t]]
            mass += chance[s, t] * sum(
                v**-sharpness for v in found[t,] + found.get((s, t, takes - 1), [])
            )
        return -math.log(mass) / sharpness

    value, gradient = objective.soft(sharpness)
    assert value == pytest.approx(soft(chain.chance))
    for e in range(0, len(moves) - 1, len(moves) // 12):
        if moves[e][0] == moves[e + 1][0]:
            shift = np.zeros_like(chain.chance)
            shift[moves[e]], shift[moves[e + 1]] = 1e-6, -1e-6
            slope = (soft(chain.chance + shift) - soft(chain.chance - shift)) / 2e-6
            assert gradient[e] - gradient[e + 1] == pytest.approx(slope, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_estimate_is_the_value_of_a_well_formed_automaton(seed):
    rng = random.Random(seed)
    start = rng.choice([None, 0, 3])
    graph = random_graph(rng, 5, start=start, attacks_at_nodes=seed % 2 == 0)
    found = search_memory(graph, Budget(), memory=2, seed=seed)
    assert_well_formed(graph, found.automaton)
    assert max(Counter(state.node for state in found.automaton.states).values()) <= 2
    assert found.estimate == pytest.approx(game_value(graph, found.automaton), abs=1e-4)


def test_the_star_gets_exactly_a_quarter_and_the_search_stops_there():
    star = graph_of([4] * 9, both_ways(*((0, leaf) for leaf in range(1, 9))))
    found = search_memory(star, Budget(effort=20), enough=0.25)
    assert weakest(star, found.automaton) == Fraction(1, 4)
    assert found.restarts < 100
    assert not found.automaton.hides_memory


def test_memory_beats_the_best_memoryless_patrol_of_a_line():
    # From an end, the far end is 4 moves away; going on by halves gets there within 6 by 1/4.
    assert search_memory(line(5, 6), Budget(), memory=1).estimate == pytest.approx(0.25)
    assert search_memory(line(5, 6), Budget(effort=2)).estimate > 0.523


def test_the_heavier_target_gets_more_of_the_visits():
    # With one step to catch an attack, 1 - (1 - p) = 1 - p/2 at p = 2/3.
    graph = complete(1, 1, loss=[1, "1/2"])
    assert weakest(graph, search_memory(graph, Budget()).automaton) == Fraction(2, 3)


def test_a_light_target_too_far_away_is_given_up():
    moves = both_ways((0, 1)) | both_ways((1, 2), takes=10**18)
    graph = graph_of([2, 2, 2], moves, loss=[1, 1, "1/10"])
    assert weakest(graph, search_memory(graph, Budget()).automaton) == Fraction(9, 10)


def test_dead_ends_and_traps_are_avoided():
    graph = graph_of([2, 2, 0, 0], both_ways((0, 1), (3, 3)) | {(0, 2): 1, (1, 3): 1})
    assert search_memory(graph, Budget()).estimate == 1


def test_a_start_outside_the_cycle_leads_into_it():
    moves = both_ways((0, 1), (1, 2), (2, 3))
    graph = graph_of([0, 0, 3, 3], moves, start=0)
    found = search_memory(graph, Budget())
    assert found.automaton.states[0].node == 1
    assert weakest(graph, found.automaton) == 1


def test_an_unreachable_target_gives_value_zero():
    graph = graph_of([3, 3], both_ways((0, 0), (1, 1)))
    found = search_memory(graph, Budget())
    assert_well_formed(graph, found.automaton)
    assert found.estimate == 0


def test_there_is_no_automaton_without_an_endless_walk():
    graph = graph_of([2, 2, 2], {(0, 1): 1, (2, 2): 1}, start=0)
    assert search_memory(graph, Budget()).automaton is None


def test_the_result_does_not_depend_on_jobs_or_the_executor():
    def result(**options):
        found = search_memory(complete(2, 3, 3), Budget(effort=2), seed=5, **options)
        return found.automaton.states, found.automaton.moves, found.estimate, found.restarts

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert result(jobs=1) == result(jobs=3) == result(executor=processes)


def test_the_result_is_no_worse_than_a_seed_even_with_no_time():
    states = State(1, 1), State(2), State(1, 2), State(3)
    turns = Automaton(states, tuple((((i + 1) % 4, Fraction(1)),) for i in range(4)))
    found = search_memory(complete(2, 4, 4), Budget(deadline=time.monotonic()), seeds=[turns])
    assert found.estimate == 1


def test_an_interrupt_keeps_the_best_so_far():
    seen = []

    def progress(done, best):
        assert threading.current_thread() is threading.main_thread()
        seen.append(best)
        if best > 0.4:
            raise KeyboardInterrupt

    found = search_memory(line(5, 6), Budget(effort=1000), jobs=2, progress=progress)
    assert found.interrupted
    assert found.estimate == pytest.approx(seen[-1], abs=1e-3)
    assert found.estimate == pytest.approx(float(weakest(line(5, 6), found.automaton)))


def test_long_attacks_do_not_fit_but_long_moves_do():
    assert not fits(complete(2, 10**18))
    assert fits(graph_of([2, 2], both_ways((0, 1), takes=10**18)))


def test_asking_whether_a_problem_fits_does_not_import_numba():
    code = "import sys, patrol_dsl.synthesis.memory.size; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
