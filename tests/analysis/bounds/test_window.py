import random
import threading
import time
from fractions import Fraction

import numpy as np
import pytest
from bounds_reference import (
    climbed_value,
    complete,
    directed,
    grid,
    line,
    plain_program_reaches,
    random_graph,
    ring,
    star,
    tightest_rounds,
)
from bounds_rows import certified, least

from patrol_dsl.analysis.bounds.result import Goal
from patrol_dsl.analysis.bounds.symmetry import automorphisms, orbits
from patrol_dsl.analysis.bounds.window.bound import climb, window_bound, window_bounds
from patrol_dsl.analysis.bounds.window.certificate import proves
from patrol_dsl.analysis.bounds.window.characteristics import list_characteristics
from patrol_dsl.analysis.bounds.window.program import build_program
from patrol_dsl.budget import Budget, TooLarge


def proven(graph, window):
    return certified(graph, window_bound(graph, window, Budget()))


@pytest.mark.parametrize(
    ("graph", "window", "reference"),
    [
        (complete(2, 2, 2), 3, 0.6356),
        (complete(2, 2, 2), 4, 0.6293),
        (complete(2, 3, 3), 2, 0.7422),
        (complete(2, 3, 3), 4, 0.7370),
        (line(5, 6), 1, 0.6493),
        (line(5, 6), 2, 0.5858),
        (line(5, 6), 3, 0.5741),
        (ring(8, 5), 1, 0.4801),
        (grid(3, 4), 1, 0.3533),
    ],
)
def test_bounds_match_the_reference_table(graph, window, reference):
    result = window_bound(graph, window, Budget())
    assert float(certified(graph, result)) == pytest.approx(reference, abs=1.3e-4)
    assert (result.window, result.converged) == (window, True)


@pytest.mark.parametrize("window", [1, 2])
def test_a_star_with_eight_leaves_gets_exactly_a_quarter(window):
    assert proven(star(8, 4), window) == Fraction(1, 4)


def test_the_search_ends_where_the_bound_meets_a_known_strategy():
    result = climb(star(8, 4), Goal(floor=Fraction(1, 4), enough=Fraction(1, 4)), Budget())
    assert (result.bound, result.window, result.converged) == (Fraction(1, 4), 1, True)


@pytest.mark.parametrize("seed", range(36))
def test_the_bound_is_the_optimum_of_the_program_that_lists_every_path(seed):
    graph, window = random_graph(random.Random(seed)), 1 + seed % 2
    bound = float(proven(graph, window))
    assert not plain_program_reaches(graph, window, bound + 1e-5)
    assert bound == 0 or plain_program_reaches(graph, window, bound - 1e-5)


@pytest.mark.parametrize("seed", range(100, 118))
def test_no_strategy_passes_the_bound(seed):
    rng = random.Random(seed)
    graph = random_graph(rng)
    assert climbed_value(graph, rng) <= proven(graph, 2) + 1e-12


def test_windows_that_ignore_waiting_prove_more_than_the_reference_table_with_three_nodes():
    assert 0.5234 < least(line(5, 6), "moving windows", enough=0.56) <= 0.56


@pytest.mark.parametrize("seed", range(20))
def test_ignoring_waiting_loses_no_round_that_is_just_quick_enough(seed):
    rng = random.Random(seed)
    graph, _ = tightest_rounds(rng, rng.randint(2, 5), patrols=1, sensors=False)
    assert least(graph, "moving windows", seconds=0.02) == 1


def test_an_attack_in_the_middle_of_a_move_lowers_the_bound():
    # Staying or leaving by a fair coin keeps 1/2, but a patrol seen leaving is 5 steps from home.
    assert proven(line(2, 4, takes=3, attacks_at_nodes=True), 1) >= Fraction(1, 2)
    assert proven(line(2, 4, takes=3), 1) == 0


def test_standing_on_the_target_does_not_count():
    assert proven(directed([{1: 1}, {0: 1}], [1, 0]), 1) == 0


def test_a_target_outside_the_patrols_component_is_lost():
    moves = [{0: 1, 1: 1}, {1: 1}]
    assert proven(directed(moves, 3, [1, "2/5"]), 2) == Fraction(3, 5)
    assert proven(directed(moves, 3, [1, "2/5"], start=1), 2) == 0


def test_a_graph_with_no_endless_walk_has_bound_zero():
    assert proven(directed([{1: 1}, {}], 2), 1) == 0


def test_huge_numbers_are_solved_where_the_walks_are_few():
    tour = [{1: 10**18}, {0: 10**18}]
    assert proven(directed(tour, 2 * 10**18), 2) == 1
    assert proven(directed(tour, 2 * 10**18 - 1), 2) == 0
    assert proven(directed([{0: 1, 1: 10**40}, {0: 1}], 3, [1, "1/3"]), 1) == Fraction(2, 3)


@pytest.mark.parametrize(("attack", "window"), [(6, 10**18), (6, 30), (10**40, 1)])
def test_huge_windows_and_attacks_do_not_fit(attack, window):
    with pytest.raises(TooLarge):
        window_bound(line(5, attack), window, Budget())


def test_the_futures_of_a_long_attack_are_listed_only_within_the_budget():
    assert window_bound(line(5, 10**18), 1, Budget(2e7)).bound == 1


def test_longer_windows_are_tried_until_the_bound_is_low_enough():
    # The reference table has 0.3533 for one node, and a strategy of value 0.2494.
    enough = Fraction(27, 100)
    result = climb(grid(3, 4), Goal(enough=enough), Budget(2.5e9))
    assert 0.2494 < result.bound <= enough
    small = climb(grid(3, 4), Goal(), Budget(5e7))
    assert small == climb(grid(3, 4), Goal(), Budget(5e7))


def test_a_ceiling_that_no_window_improves_gives_nothing():
    quarter = Fraction(1, 4)
    assert not list(window_bounds(star(8, 4), Goal(quarter, quarter, quarter), Budget()))
    goal = Goal(ceiling=Fraction(3, 5), window=1)
    assert climb(line(5, 6), goal, Budget()).bound == Fraction(3, 5)


def test_a_past_deadline_gives_no_bound():
    result = window_bound(line(5, 6), 3, Budget(deadline=time.monotonic()))
    assert (result.bound, result.converged) == (1, False)
    assert not list(window_bounds(line(5, 6), Goal(), Budget(deadline=time.monotonic())))


def test_an_interrupt_keeps_the_best_bound_so_far():
    two_nodes = Budget()
    climb(line(5, 6), Goal(enough=Fraction(59, 100)), two_nodes)

    class CtrlC(threading.Event):
        def is_set(self):
            if budget.spent > 1.5 * two_nodes.spent and not super().is_set():
                raise KeyboardInterrupt
            return super().is_set()

    budget = Budget(cancelled=CtrlC())
    result = climb(line(5, 6), Goal(), budget)
    assert budget.cancelled.is_set()
    assert 0.56 < certified(line(5, 6), result) <= 0.59


def test_a_mix_proves_its_own_value_and_nothing_less():
    # Against a uniform attack, two steps cover two of three nodes.
    program = build_program(list_characteristics(complete(2, 2, 2), Budget()), 1, Budget())
    uniform = [(np.ones(len(program.count), np.int64), np.zeros(program.states))]
    assert proves(program, uniform, Fraction(2, 3), Budget())
    assert not proves(program, uniform, Fraction(2, 3) - Fraction(1, 10**30), Budget())


def test_a_mix_that_a_patrol_can_avoid_proves_nothing():
    # Attacking the far end only while the patrol is at the near one lets it stay away from there.
    graph = directed([{0: 1, 1: 1}, {0: 1, 2: 1}, {2: 1, 1: 1}], [0, 0, 1])
    program = build_program(list_characteristics(graph, Budget()), 1, Budget())
    mix = (program.caught.sum(axis=0) == 0).astype(np.int64)
    assert mix.any()
    assert not proves(program, [(mix, np.zeros(program.states))], Fraction(1, 2), Budget())


@pytest.mark.parametrize(
    ("graph", "count"),
    [(grid(3, 4), 3), (ring(8, 5), 1), (star(8, 4), 2), (complete(2, 3, 3), 2), (line(5, 6), 3)],
)
def test_symmetric_nodes_share_an_orbit(graph, count):
    assert len(orbits(graph.size, automorphisms(graph.moves, graph.attack, Budget()))[0]) == count


def test_travel_times_break_symmetry():
    assert not automorphisms(directed([{1: 1}, {0: 2}], 3).moves, [3, 3], Budget())
