import random
from dataclasses import replace
from fractions import Fraction

import pytest
from bounds_reference import chain_value, directed, line, ring, tightest_rounds
from bounds_rows import certified, least

from patrol_dsl import loads
from patrol_dsl.analysis.bounds.components import settled
from patrol_dsl.analysis.bounds.result import Goal
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.analysis.bounds.window.few_targets import GateGame
from patrol_dsl.analysis.bounds.window.gates import Distances, gates_at
from patrol_dsl.budget import Budget

HALF = Fraction(1, 2)
[GATES] = (row for row in ROWS if row.name == "gates")


def bound(graph, enough=0):
    return least(graph, "gates", enough=enough, seconds=0.8)


def game_bound(graph, radii):
    gates = gates_at(Distances(graph, Budget()), radii)
    found = GateGame(settled(graph, Budget()), list(radii), gates).bound(
        Goal(window=1), Budget(2e7)
    )
    return certified(graph, found) if found else 1


def turning_at_gates(size, gate, turn):
    """Sweeps a line, and turns back with this chance at this distance from the end that it left."""
    last, moves = size - 1, {}
    for heading, at_gate in ((1, gate), (-1, last - gate)):
        for v in range(size):
            moves[v, heading] = {(v + heading, heading): 1}
        moves[at_gate, heading] = {
            (at_gate + heading, heading): 1 - turn,
            (at_gate - heading, -heading): turn,
        }
    moves[last, 1], moves[0, -1] = {(last - 1, -1): 1}, {(1, 1): 1}
    del moves[last, -1], moves[0, 1]
    return moves


def test_on_a_line_of_thirty_a_coin_at_each_gate_is_optimal():
    graph = line(30, 45)
    assert chain_value(graph, turning_at_gates(30, 12, 0.5)) == 0.5
    assert bound(graph, HALF) == HALF


def test_the_unit_of_time_does_not_matter():
    assert bound(line(30, 45 * 10**15, takes=10**15, attacks_at_nodes=True), HALF) == HALF


@pytest.mark.parametrize("attack", range(16, 22))
def test_no_patrol_that_turns_at_gates_passes_the_bound(attack):
    graph = line(12, attack)
    turning = (turning_at_gates(12, gate, k / 8) for gate in range(1, 6) for k in range(5))
    reached = max(chain_value(graph, moves) for moves in turning)
    assert reached > 0.3
    assert all(reached <= game_bound(graph, {0: r, 11: r}) + 1e-12 for r in (1, 3, 21 - attack))


def test_a_ring_gets_less_than_one_walk_can_visit():
    # A walk visits two thirds, and a patrol that turns at random keeps more than a fifth.
    graph = ring(18, 12)
    turning = {
        (v, way): {((v + way) % 18, way): 0.9, ((v - way) % 18, -way): 0.1}
        for v in range(18)
        for way in (1, -1)
    }
    assert 0.2 < chain_value(graph, turning) <= bound(graph, HALF) <= HALF


def test_a_light_target_can_be_given_up():
    graph = replace(line(30, 45), loss=(Fraction(1), *[Fraction(1, 10)] * 29))
    assert bound(graph, Fraction(95, 100)) >= Fraction(9, 10)


def test_targets_that_a_round_can_serve_prove_nothing():
    assert bound(line(30, 58)) == 1


def test_teams_and_watched_targets_are_left_alone():
    site = loads("import graphs problem p = line(30, 45)").problem("p")
    assert GATES.applies(site, Goal())
    assert not GATES.applies(replace(site, patrols=2), Goal())
    everything = tuple((u, Fraction(1)) for u in range(30))
    assert bound(replace(line(30, 45), sight=(everything,) * 30)) == 1


def test_the_attacker_looks_as_a_long_move_begins():
    # A patrol seen leaving is back after 19 steps, but one at a node may stay or go by a coin.
    pair = [{0: 1, 1: 10}, {1: 1, 0: 10}]
    assert game_bound(directed(pair, 18), {0: 5, 1: 5}) == 0
    assert game_bound(directed(pair, 19), {0: 5, 1: 5}) == 1


@pytest.mark.parametrize("seed", range(60))
def test_no_game_loses_a_round_that_is_just_quick_enough(seed):
    rng = random.Random(seed)
    graph, _ = tightest_rounds(rng, rng.randint(3, 8), patrols=1, sensors=False)
    while len(graph.targets) < 2:
        graph, _ = tightest_rounds(rng, graph.size, patrols=1, sensors=False)
    chosen = rng.sample(graph.targets, min(rng.randint(2, 3), len(graph.targets)))
    assert game_bound(graph, {u: rng.randrange(12) for u in chosen}) == 1
