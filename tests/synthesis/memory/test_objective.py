import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from search_reference import both_ways, comb, graph_of, moments, random_graph, scaled, with_sensors

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.synthesis.memory.arrays import arrays_of
from patrol_dsl.synthesis.memory.blocks import DOUBLE, SINGLE
from patrol_dsl.synthesis.memory.chain import trimmed, without_rare_moves
from patrol_dsl.synthesis.memory.objective import Crew, Objective
from patrol_dsl.synthesis.memory.starts import scattered
from patrol_dsl.synthesis.memory.units import unit_for
from patrol_dsl.synthesis.memory.value import protections

PLENTY = 1e9


def rules_of(chain):
    moves = list(zip(chain.end.tolist(), chain.chance.tolist(), strict=True))
    return [moves[low:high] for low, high in itertools.pairwise(chain.first)]


def at_target(objective):
    objective.protections(objective.chain.chance)
    return objective.at_target


def least_by_target(graph, chain):
    """In the order of the arrays: by attack length."""
    least = np.min(list(moments(graph, chain.node, rules_of(chain)).values()), axis=0)
    return least[np.argsort([graph.attack[u] for u in graph.targets], kind="stable")].astype(float)


def random_case(seed, factor=1, jitter=0):
    """A graph, and a chain on it with many forced moves."""
    rng = random.Random(seed)
    graph = random_graph(rng, rng.choice([4, 12]), attacks_at_nodes=seed % 2 == 0)
    graph = scaled(graph, factor, lambda: rng.randint(-jitter, jitter))
    longer = [d and d * rng.choice([2, 3]) - rng.randint(0, 1) for d in graph.attack]
    graph = replace(graph, attack=tuple(longer))
    graph = with_sensors(graph, rng) if seed % 3 == 0 else graph
    arrays = arrays_of(graph).endless()
    chain = scattered(arrays, 2, np.random.default_rng(seed))
    return graph, arrays, trimmed(without_rare_moves(chain, 0.5), None)


@pytest.mark.parametrize("sensors", [False, True])
@pytest.mark.parametrize("attacks_at_nodes", [False, True])
def test_the_soft_minimum_weighs_each_moment_by_the_move_into_it(attacks_at_nodes, sensors):
    rng = random.Random(3)
    graph = random_graph(rng, 11, attacks_at_nodes=attacks_at_nodes)
    graph = replace(graph, attack=tuple(d and d + 5 for d in graph.attack))
    graph = with_sensors(graph, rng) if sensors else graph
    chain = scattered(arrays_of(graph), 1, np.random.default_rng(0))
    found, mass = moments(graph, chain.node, rules_of(chain)), 0
    during = {moment[:2]: row for moment, row in found.items() if len(moment) == 3}
    for s, t, chance in zip(chain.source, chain.end, chain.chance, strict=True):
        mass += chance * sum(v**-7 for v in found[t,] + during.get((s, t), []))
    value, _ = Objective(arrays_of(graph), chain, PLENTY).soft(chain.chance, 7)
    assert value == pytest.approx(-math.log(mass) / 7)


@pytest.mark.parametrize("is_coarse", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_matches_finite_differences(seed, is_coarse):
    _, arrays, chain = random_case(seed, 10, 4)
    # With half of each loss, no protection is 0.
    arrays = replace(arrays, loss=arrays.loss / 2)
    shift = np.random.default_rng(0).normal(size=chain.move_count)
    shift -= (np.bincount(chain.source, shift) / chain.degree)[chain.source]
    objective = Objective(arrays, chain, 0, DOUBLE, (6 if is_coarse else 1000, 1000))
    below, middle, above = (
        objective.soft(chain.chance + size * shift, 7) for size in (-1e-6, 0, 1e-6)
    )
    assert middle[1] @ shift == pytest.approx((above[0] - below[0]) / 2e-6, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("factor", [1, 2, 100])
@pytest.mark.parametrize("seed", range(12))
def test_protections_are_exact_where_the_work_allows(seed, factor):
    graph, arrays, chain = random_case(seed, factor)
    found = protections(arrays, chain, PLENTY, Budget())
    assert found.at_target == pytest.approx(least_by_target(graph, chain), abs=1e-12)


@pytest.mark.parametrize("seed", range(24))
def test_coarse_time_never_overstates_a_protection(seed):
    graph, arrays, chain = random_case(seed, 10, 9)
    true = least_by_target(graph, chain)
    for horizon in (2, 5, 9, 30):
        assert (
            at_target(Objective(arrays, chain, 0, DOUBLE, (horizon, horizon))) <= true + 1e-12
        ).all()


def test_targets_taken_in_parts_have_the_same_protections():
    # 1,400 targets on 9,800 moves are too many for one layout.
    moves = tuple(tuple(sorted(((v + i) % 1400, 1) for i in range(7))) for v in range(1400))
    graph = Graph(moves, (8,) * 1400, (Fraction(1),) * 1400)
    arrays = replace(arrays_of(graph), loss=np.linspace(0.5, 1, 1400))
    chain = scattered(arrays, 1, np.random.default_rng(0))
    with pytest.raises(TooLarge):
        Objective(arrays, chain, PLENTY)
    # The patrol can be too far from any target, so each keeps only what it cannot lose.
    assert protections(arrays, chain, PLENTY, Budget()).at_target == pytest.approx(1 - arrays.loss)


@pytest.mark.parametrize("seed", range(4))
def test_single_precision_agrees_with_double(seed):
    # On a ring no move is forced, so blocks of any size weigh the same moments.
    ring = graph_of([90] * 40, both_ways(*((v, (v + 1) % 40) for v in range(40)), takes=2))
    arrays = arrays_of(with_sensors(ring, random.Random(seed)) if seed % 2 else ring)
    chain = scattered(arrays, 1, np.random.default_rng(seed))
    single, double = (Objective(arrays, chain, PLENTY, lanes) for lanes in (SINGLE, DOUBLE))
    (value, gradient), expected = single.soft(chain.chance, 9), double.soft(chain.chance, 9)
    assert value == pytest.approx(expected[0], abs=1e-5)
    assert gradient == pytest.approx(expected[1], abs=1e-4 * np.abs(gradient).max())
    assert single.weakest_of_targets(chain.chance) == pytest.approx(at_target(double), rel=1e-4)


def test_threads_that_share_a_step_change_no_digit():
    arrays = arrays_of(comb(50, 200))
    chain = scattered(arrays, 1, np.random.default_rng(0))

    def climbed(crew):
        chance, adam = chain.chance.copy(), np.zeros((3, chain.move_count))
        objective = Objective(arrays, chain, PLENTY, SINGLE, crew=crew)
        objective.ascend(chance, np.full(3, 9), np.full(3, 0.1), adam, 0)
        return chance.tolist()

    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(*task)

    with Counting(2) as threads:
        assert climbed(Crew(threads, 2)) == climbed(None) != chain.chance.tolist()
    assert threads.tasks


def test_a_step_costs_no_more_in_a_finer_unit_of_time():
    def work(graph):
        arrays = arrays_of(graph)
        return Objective(arrays, scattered(arrays, 1, np.random.default_rng(0)), 0).step_work

    plain, rng = comb(8, 160), random.Random(0)
    assert work(scaled(plain, 1000)) == work(plain)
    assert work(scaled(plain, 1000, lambda: rng.randint(0, 999))) <= work(plain)


def test_rounding_does_not_add_up_along_a_round():
    # 300 moves of 11 steps, in units of over 21. Rounded one by one, they would take twice as long.
    moves = both_ways(*((v, (v + 1) % 300) for v in range(300)), takes=11) | {(0, 1): 12}
    arrays = arrays_of(graph_of([3400] * 300, moves))
    chain = scattered(arrays, 1, np.random.default_rng(0))
    forward = chain.weighted(1.0 * (chain.end == (chain.source + 1) % 300))
    coarse = Objective(arrays, forward, 0)
    assert coarse.step_work < Objective(arrays, forward, PLENTY).step_work / 20
    assert at_target(coarse).min() == 1


def test_the_unit_is_one_that_the_times_nearly_share():
    assert unit_for(np.array([100, 199, 300, 98, 100]), np.array([10_000]), 1, 130) == 100
