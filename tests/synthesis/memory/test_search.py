import itertools
import multiprocessing
import os
import random
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest
from search_reference import (
    assert_well_formed,
    both_ways,
    comb,
    complete,
    game_value,
    graph_of,
    line,
    random_graph,
    scaled,
    weakest,
    with_sensors,
)

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.synthesis.memory.parameters import Parameters
from patrol_dsl.synthesis.memory.search import search_memory
from patrol_dsl.trace import Trace


def brief():
    """About eight restarts on a small graph."""
    return Budget(effort=0.04)


class Recording(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(1)
        self.restarts = []

    def submit(self, function, restart, *others):
        self.restarts.append(restart)
        return super().submit(function, restart, *others)


@pytest.mark.parametrize("seed", range(12))
def test_the_estimate_is_the_value_of_a_well_formed_automaton(seed):
    rng = random.Random(seed)
    start = rng.choice([None, 0, 3])
    graph = random_graph(rng, 5, start=start, attacks_at_nodes=seed % 2 == 0)
    graph = with_sensors(graph, rng) if seed % 3 == 0 else graph
    found = search_memory(graph, brief(), memory=2, seed=seed)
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
    assert search_memory(line(5, 6), brief(), memory=1).estimate == pytest.approx(0.25)
    assert search_memory(line(5, 6), Budget(effort=0.15)).estimate > 0.523


def test_the_best_few_are_joined_and_refined_where_attacks_are_short():
    graph = complete(3, 3, 3, 3)
    with Recording() as executor:
        found = search_memory(graph, Budget(effort=0.25), executor=executor)
    assert any(restart.mate for restart in executor.restarts)
    assert_well_formed(graph, found.automaton)
    # Defend has 0.6823.
    assert weakest(graph, found.automaton) > 0.69


def test_the_heavier_target_gets_more_of_the_visits():
    # With one step to catch an attack, 1 - (1 - p) = 1 - p/2 at p = 2/3.
    graph = complete(1, 1, loss=[1, "1/2"])
    assert weakest(graph, search_memory(graph, brief()).automaton) == Fraction(2, 3)


def test_a_light_target_too_far_away_is_given_up():
    moves = both_ways((0, 1)) | both_ways((1, 2), takes=10**18)
    graph = graph_of([2, 2, 2], moves, loss=[1, 1, "1/10"])
    assert weakest(graph, search_memory(graph, brief()).automaton) == Fraction(9, 10)


def test_dead_ends_and_traps_are_avoided():
    graph = graph_of([2, 2, 0, 0], both_ways((0, 1), (3, 3)) | {(0, 2): 1, (1, 3): 1})
    assert search_memory(graph, brief()).estimate == 1


def test_a_start_outside_the_cycle_leads_into_it():
    moves = both_ways((0, 1), (1, 2), (2, 3))
    graph = graph_of([0, 0, 3, 3], moves, start=0)
    found = search_memory(graph, brief())
    assert found.automaton.states[0].node == 1
    assert weakest(graph, found.automaton) == 1


def test_an_unreachable_target_gives_value_zero():
    graph = graph_of([3, 3], both_ways((0, 0), (1, 1)))
    found = search_memory(graph, brief())
    assert_well_formed(graph, found.automaton)
    assert found.estimate == 0


def test_there_is_no_automaton_without_an_endless_walk():
    graph = graph_of([2, 2, 2], {(0, 1): 1, (2, 2): 1}, start=0)
    assert search_memory(graph, brief()).automaton is None


def test_the_result_does_not_depend_on_jobs_or_the_executor():
    def result(**options):
        found = search_memory(complete(2, 3, 3), Budget(effort=0.08), seed=5, **options)
        return found.automaton.states, found.automaton.moves, found.estimate, found.restarts

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert result(jobs=1) == result(jobs=3) == result(executor=processes)


def test_the_result_is_no_worse_than_a_seed_even_with_no_time():
    states = State(1, 1), State(2), State(1, 2), State(3)
    turns = Automaton(states, tuple((((i + 1) % 4, Fraction(1)),) for i in range(4)))
    found = search_memory(complete(2, 4, 4), Budget(limit=-1), seeds=[turns])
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


def test_a_seed_that_nothing_beats_is_returned_itself():
    # No patrol of two nodes catches a one-step attack on each more than half the time.
    half = Fraction(1, 2)
    coin = Automaton((State(1), State(2)), (((0, half), (1, half)),) * 2)
    assert search_memory(complete(1, 1), brief(), seeds=[coin], enough=0.5).automaton is coin


def test_a_seed_that_there_is_no_time_to_value_is_not_given_up():
    # Its targets are too many to be valued at once.
    sweep = along([*range(2200), *range(2198, 0, -1)])
    moves = tuple(tuple((w, 1) for w in (v - 1, v + 1) if 0 <= w < 2200) for v in range(2200))
    graph = Graph(moves, (5000,) * 2200, (Fraction(1),) * 2200)
    assert search_memory(graph, Budget(limit=-1), seeds=[sweep]).automaton is sweep


def test_the_opening_on_a_large_comb_is_far_from_zero():
    # A sweep takes 598 steps, which leaves time for a third of the 300 rooms.
    graph = comb(300, 1000)
    found = search_memory(graph, Budget(effort=0.05))
    assert 0.01 < found.estimate < 0.5


def test_a_cancelled_budget_ends_the_search():
    budget = Budget(effort=1000)
    found = search_memory(line(5, 6), budget, progress=lambda *_: budget.cancelled.set())
    assert found.interrupted
    assert found.restarts <= 1


def test_a_seed_with_too_many_labels_is_not_the_result():
    states = State(1, 1), State(2), State(1, 2), State(3)
    turns = Automaton(states, tuple((((i + 1) % 4, Fraction(1)),) for i in range(4)))
    found = search_memory(complete(2, 4, 4), brief(), memory=1, seeds=[turns])
    assert all(state.memory is None for state in found.automaton.states)


def test_the_search_climbs_from_a_seed_of_thousands_of_states():
    # Two loops of 1,000 steps meet at a gate. An attack that begins as the patrol enters one is
    # caught only if the other comes next, so a fair coin gets 1/2, and turns get 1.
    size = 1999
    loops = [0, *range(1, 1000), 0, *range(1000, size), 0]
    graph = graph_of([2000] * size, dict.fromkeys(itertools.pairwise(loops), 1))
    rules = [((row[0][0], Fraction(1)),) for row in graph.moves]
    rules[0] = (1, Fraction(9, 10)), (1000, Fraction(1, 10))
    lopsided = Automaton(tuple(State(v + 1) for v in range(size)), tuple(rules))
    graph = replace(graph, attack=tuple(2000 * (v % 100 == 99) for v in range(size)))
    graph = replace(graph, sight=())
    found = search_memory(graph, Budget(), memory=1, seeds=[lopsided], enough=0.499)
    assert 0.499 <= found.estimate <= 0.5


def test_with_no_time_the_result_is_above_zero_and_says_that_no_climb_ran():
    graph = comb(8, 30)
    found = search_memory(graph, Budget(limit=-1))
    assert not found.got_going
    assert found.estimate == pytest.approx(float(weakest(graph, found.automaton)))
    assert found.estimate > 0


def test_the_first_restart_on_a_corridor_beats_a_sweep_that_enters_rooms_by_chance():
    # A sweep there and back takes 22 steps, and each room 4 more. Entering one room in six, at
    # random on the way out, catches an attack of 40 steps with probability 1/6.
    graph = comb(12, 40)
    found = search_memory(graph, brief(), enough=0.17, parameters=Parameters(lag=1))
    assert (found.restarts, found.got_going) == (1, True)
    assert weakest(graph, found.automaton) > Fraction(1, 6)


@pytest.mark.parametrize("factor", [100, 10**30])
def test_the_unit_of_time_does_not_change_what_is_found(factor):
    # Half a step more makes up for what rounding such long times takes off an attack.
    graph = replace(scaled(line(5, 6), factor), attacks_at_nodes=True)
    graph = replace(graph, attack=tuple(d + factor // 2 for d in graph.attack))
    found = search_memory(graph, brief(), memory=1)
    assert weakest(line(5, 6), found.automaton) == pytest.approx(0.25, abs=1e-4)
    assert found.estimate == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("attack", [5000, 10**18])
def test_a_very_long_attack_beside_short_ones_costs_them_little(attack):
    # Alone, three doors with attack 2 have the value 0.618, and 5/9 by a fair die.
    assert 0.6 < search_memory(complete(2, 2, 2, attack), Budget(effort=0.1)).estimate < 0.6181


def test_attacks_of_a_billion_steps_take_no_more_work_than_is_given():
    rng, budget = random.Random(0), Budget(limit=2e8)
    graph = scaled(comb(12, 40), 25_000_000, lambda: rng.randint(-1_000_000, 0))
    found = search_memory(graph, budget)
    # Its moves are no slower than the plain comb's, where entering rooms by chance gets 1/6.
    assert found.estimate > 1 / 6
    assert budget.spent < 1.5 * budget.limit


def test_a_camera_on_every_target_only_scales_the_loss():
    # Misses count a quarter, and the free target at the far end not at all: 1 - (1 - 1/4) / 4.
    graph = graph_of([6] * 6, both_ways(*itertools.pairwise(range(6))), ["1/4"] * 5 + [0])
    found = search_memory(graph, brief(), memory=1)
    assert found.estimate == pytest.approx(float(weakest(graph, found.automaton)))
    assert found.estimate == pytest.approx(13 / 16)


def test_a_target_that_cannot_be_entered_is_watched_from_elsewhere():
    # Each of two posts sees one target by half, and an attack lasts one arrival.
    sight = ((2, Fraction(1, 2)),), ((3, Fraction(1, 2)),), (), ()
    graph = graph_of([0, 0, 1, 1], both_ways((0, 0), (0, 1), (1, 1)), sight=sight)
    assert weakest(graph, search_memory(graph, brief()).automaton) == Fraction(1, 4)


@pytest.mark.parametrize(("loss", "value"), [(["1/10", "1/20"], "29/30"), ([0, 0], 1), ([1, 0], 1)])
def test_no_loss_need_be_one(loss, value):
    graph = complete(1, 1, loss=loss)
    found = search_memory(graph, brief())
    assert weakest(graph, found.automaton) == Fraction(value)
    assert found.estimate == pytest.approx(float(Fraction(value)))


def test_the_search_spends_its_callers_work_and_traces_its_stages():
    entries = []
    budget = Budget(limit=2e8, trace=Trace(entries.append))
    found = search_memory(comb(8, 30), budget)
    assert [entry.stage for entry in entries] == ["opening", "restarts", "rounding"]
    assert entries[0].found < entries[-1].found == found.estimate
    assert 1e8 < budget.spent < 3e8


def test_threads_that_share_each_restart_do_not_change_the_result():
    one, two = (search_memory(comb(50, 200), Budget(effort=0.1), jobs=jobs) for jobs in (1, 2))
    assert one.got_going
    assert one.automaton.moves == two.automaton.moves


def python(code, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_importing_the_search_does_not_import_numba():
    code = "import sys, patrol_dsl.synthesis.memory.search; print('numba' in sys.modules)"
    assert python(code) == "False\n"


def test_without_numbas_compiler_the_search_says_what_is_wrong():
    code = """
from patrol_dsl import PatrolError, signature, synthesize
try:
    synthesize(signature("2:3"), memory=1)
except PatrolError as cause:
    print(cause)
"""
    assert "unset NUMBA_DISABLE_JIT" in python(code, NUMBA_DISABLE_JIT="1")
