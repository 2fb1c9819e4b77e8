import itertools
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from rounds_reference import both_ways, graph_of, grid, grid_moves

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.cycle.search import find_cycle


def complete(*attack):
    return graph_of(attack, dict.fromkeys(itertools.product(range(len(attack)), repeat=2), 1))


def catches_everything(graph, walk):
    if not walk or graph.start not in (None, walk[0]):
        return False
    laps = walk * 2
    takes = [dict(graph.moves[a])[b] for a, b in itertools.pairwise(laps)]
    clock = [0, *itertools.accumulate(takes)]
    for target in graph.targets:
        visits = [time for node, time in zip(laps, clock, strict=True) if node == target]
        if not visits or max(b - a for a, b in itertools.pairwise(visits)) > graph.attack[target]:
            return False
    return True


def has_cycle(graph):
    """Discards, from all vectors of time left, those that lead nowhere."""
    ranges = [range(d + 1) for d in graph.attack]
    alive = set(itertools.product(range(graph.size), itertools.product(*ranges)))

    def following(node, left):
        for end, takes in graph.moves[node]:
            if all(time >= takes for time, d in zip(left, graph.attack, strict=True) if d):
                yield (
                    end,
                    tuple(
                        d if v == end or not d else left[v] - takes
                        for v, d in enumerate(graph.attack)
                    ),
                )

    while dead := {state for state in alive if alive.isdisjoint(following(*state))}:
        alive -= dead
    return bool(alive)


@pytest.mark.parametrize("attack", [(1,), (2, 2), (2, 4, 4), (3, 4, 5), (2, 3), (2, 4, 8, 8)])
def test_small_signatures_that_share_the_steps_get_a_cycle(attack):
    graph = complete(*attack)
    assert catches_everything(graph, find_cycle(graph, Budget()))


@pytest.mark.parametrize("attack", [(1, 5), (2, 2, 2), (2, 3, 3), (2, 3, 20)])
def test_signatures_with_no_schedule_get_none(attack):
    assert find_cycle(complete(*attack), Budget()) is None


def test_signatures_of_density_up_to_five_sixths_get_a_cycle():
    rng = random.Random(0)
    for _ in range(20):
        low, high = rng.choice([2, 3, 5, 10]), rng.choice([12, 40, 300])
        attack, room = [], Fraction(5, 6)
        while room > Fraction(1, 10**18) and len(attack) < 40:
            attack.append(max(int(low * (high / low) ** rng.random()), -(-1 // room)))
            room -= Fraction(1, attack[-1])
        graph = complete(*attack)
        assert catches_everything(graph, find_cycle(graph, Budget())), attack


def test_doubling_attack_lengths_do_not_give_an_exponential_cycle():
    graph = complete(*(3 * 2**i for i in range(40)))
    walk = find_cycle(graph, Budget())
    assert catches_everything(graph, walk)
    assert len(walk) < 5000


@pytest.mark.parametrize(("side", "attack"), [(4, 16), (5, 26), (10, 100)])
def test_a_grid_is_toured_in_the_fewest_steps(side, attack):
    graph = grid(side, attack)
    assert catches_everything(graph, find_cycle(graph, Budget()))


def test_a_planted_directed_hamiltonian_cycle_is_found():
    rng = random.Random(0)
    order = rng.sample(range(50), 50)
    moves = {(order[i - 1], order[i]): 1 for i in range(50)}
    moves |= {(node, rng.randrange(50)): 1 for node in order * 2}
    graph = graph_of([50] * 50, moves)
    assert catches_everything(graph, find_cycle(graph, Budget()))


def test_huge_travel_times_are_compared_exactly():
    moves = both_ways([(0, 1), (1, 2)], takes=10**18)
    assert find_cycle(graph_of([4 * 10**18, 0, 4 * 10**18], moves, start=0), Budget()) == [
        0,
        1,
        2,
        1,
    ]
    assert find_cycle(graph_of([4 * 10**18, 0, 4 * 10**18 - 1], moves), Budget()) is None


def test_a_start_that_is_no_target_is_worked_into_the_cycle():
    graph = replace(complete(3, 3, 0), start=2)
    assert catches_everything(graph, find_cycle(graph, Budget()))
    assert find_cycle(replace(complete(2, 2, 0), start=2), Budget()) is None


def test_small_graphs_agree_with_exhaustive_search():
    rng = random.Random(1)
    found = 0
    for _ in range(40):
        attack = [rng.randint(2, 5), rng.randint(3, 6), rng.randint(4, 7), rng.choice([0, 0, 6])]
        pairs = itertools.product(range(4), repeat=2)
        graph = graph_of(attack, {p: rng.choice([1, 1, 2]) for p in pairs if rng.random() < 0.65})
        walk = find_cycle(graph, Budget(effort=0.1))
        assert catches_everything(graph, walk) if walk else not has_cycle(graph), graph
        found += walk is not None
    assert 5 < found < 35


def test_a_target_that_a_camera_guards_surely_needs_no_visit():
    graph = replace(complete(2, 2, 2), loss=(Fraction(1, 2), Fraction(0), Fraction(1, 3)))
    assert sorted(find_cycle(graph, Budget())) == [0, 2]


def test_a_deadline_that_has_passed_ends_the_search():
    assert find_cycle(grid(10, 100), Budget(deadline=0.0)) is None


def test_only_sure_looks_count_for_a_cycle():
    half = Fraction(1, 2)
    moves = both_ways([(0, 1), (1, 2), (2, 3), (3, 4)])
    sight = (((0, 1),), ((0, 1),), ((0, half), (4, half)), ((4, 1),), ((4, 1),))
    assert sorted(find_cycle(graph_of([4, 0, 0, 0, 4], moves, sight=sight), Budget())) == [
        1,
        2,
        2,
        3,
    ]
    assert find_cycle(graph_of([3, 0, 0, 0, 3], moves, sight=sight), Budget(effort=0.05)) is None


def test_an_urgent_corner_is_passed_in_each_of_two_laps():
    top = [0, 1, 2, 3, 4, 5, 11, 17, 16, 10, 9, 15, 14, 8, 7, 13, 12, 6]
    bottom = [0, 6, 12, 18, 24, 30, 31, 32, 33, 34, 35, 29, 23, 22, 28, 27, 21, 20, 26, 25, 19, 13]
    bottom += [7, 1]
    attack = [len(bottom) if v == 0 else len(top + bottom) for v in range(36)]
    graph = graph_of(attack, grid_moves(6))
    assert catches_everything(graph, top + bottom)
    assert catches_everything(graph, find_cycle(graph, Budget()))
