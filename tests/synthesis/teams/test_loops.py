"""Teams without dice. Expected values are of teams that are planted, enumerated or by hand."""

import random
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from itertools import combinations, pairwise
from pathlib import Path

import pytest

from patrol_dsl import load, loads, synthesize, value
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import enumerate_graph
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.teams.search import TeamSearch
from patrol_dsl.synthesis.teams.spacing import spread
from patrol_dsl.synthesis.written import write

CASES = Path(__file__).parent / "cases"


def found(problem, enough=1, **options):
    """The file of the best team of loops, and its value, which its text and estimate must have."""
    planner = Planner(Options(**options), lambda *_: None)
    [plan] = TeamSearch(problem, enumerate_graph(problem), planner).starts(Budget(), float(enough))
    made = write(plan.method, plan.comment, plan.body, problem, None, None, plan.statements)
    assert value(loads(made.source).strategy()).value == made.value.value
    assert plan.estimate <= float(made.value.value) + 1e-9
    return made.source, made.value.value


@pytest.mark.parametrize(
    ("case", "name", "by_hand"),
    [
        ("wings", "wings", 1),
        ("vaults", "vaults", 1),
        ("ladder", "ladder", 1),
        ("heavy_vault", "p", Fraction(9, 10)),
        ("heavy_from_start", "p", Fraction(2, 3)),
        ("added_edge", "p", Fraction(7, 8)),
        ("added_edge", "q", Fraction(7, 8)),
    ],
)
def test_loops_written_by_hand_are_matched(case, name, by_hand):
    assert found(load(CASES / f"{case}.patrol").problem(name), by_hand)[1] >= by_hand


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_team_is_found(known, seed):
    program = loads(known.planted(seed, most_nodes=60))
    assert value(program.strategy()).value == 1
    assert synthesize(program.problem()).value == 1


@pytest.mark.parametrize("seed", range(3))
def test_reach_needs_no_more_patrols_than_were_planted(known, seed):
    problem = loads(known.planted(seed, most_nodes=24)).problem()
    made = synthesize(problem, reach=1)
    assert made.reached
    assert made.patrols <= problem.patrols


@pytest.mark.parametrize("seed", range(12))
def test_no_team_of_short_loops_does_better(known, seed):
    small = known.Small.drawn(seed)
    best = small.best_of_short_loops(most_teams=600)
    assert found(small.problem(), best)[1] >= best


def ring(clauses, size=40, takes=1):
    edges = f"edge v[i] <-> v[i % {size} + 1] takes {takes} for i in 1..{size}"
    return loads(f"problem p {{ target v[{size}] {clauses} {edges} }}").problem()


def test_a_shared_loop_is_written_once_and_says_who_shares_it():
    source, _ = found(ring("attack 10 patrols 4"))
    assert "# Patrols 1 to 4 share a loop of 40 steps.\nlet loop1 = " in source
    members = "loop1, rotate(loop1, 10), rotate(loop1, 20), rotate(loop1, 30)"
    assert " ".join(source.split()).endswith(f"team({members})")


def test_patrols_wait_once_to_be_spaced_within_long_moves():
    # A lap takes 120 steps and three patrols must be 40 apart, which no two nodes are.
    assert found(ring("attack 40 patrols 3 option can_wait", takes=3))[1] == 1


def test_patrols_from_one_dock_need_the_warm_up_to_spread():
    # The far side of the ring is 20 steps away, and is seen 10 steps after the warm-up at best.
    assert found(ring("attack 10 patrols 4 start v[1] option can_wait warmup 20"))[1] == 1
    assert found(ring("attack 10 patrols 4 start v[1] option can_wait warmup 9"))[1] == 0


def test_a_patrol_that_can_wait_looks_twice_at_each_stop():
    assert found(ring("attack 40 detect 1/2 patrols 2 option can_wait"), 0.75)[1] == Fraction(3, 4)


def test_a_target_whose_camera_catches_all_needs_no_visit():
    problem = loads("""problem p {
        target a[2], far attack 2  patrols 2  camera far detect 1  camera a detect 1/2
        edge a[1] <-> a[2]  edge a[2] <-> far takes 9
    }""").problem()
    assert found(problem)[1] == 1


def test_a_thousand_patrols_and_an_attack_of_a_billion_steps_need_no_search():
    made = synthesize(ring("attack 10^9 patrols 1000", size=150))
    assert (made.value, made.patrols) == (1, 1000)


class Losing(ThreadPoolExecutor):
    """Loses every other task."""

    tasks = 0

    def submit(self, *task):
        self.tasks += 1
        if self.tasks % 2:
            return super().submit(*task)
        lost = Future()
        lost.set_exception(OSError())
        return lost


def test_one_seed_gives_one_team_whatever_runs_the_attempts():
    problem = load(CASES / "vaults.patrol").problem()
    with Losing(2) as executor:
        sources = {found(problem, **options) for options in ({}, {"jobs": 3})}
        sources.add(found(problem, jobs=2, executor=executor))
    assert (len(sources), executor.tasks > 1) == (1, True)


@pytest.mark.parametrize("seed", range(40))
def test_points_are_spread_with_the_least_greatest_gap(seed):
    rng = random.Random(seed)
    points, count = sorted(rng.sample(range(30), rng.randint(1, 8))), rng.randint(1, 4)

    def widest(chosen):
        return max(b - a for a, b in pairwise([*sorted(chosen), min(chosen) + 30]))

    found = spread(points, 30, count)
    assert (len(found), set(found) <= set(points)) == (count, True)
    assert widest(found) == min(map(widest, combinations(points, min(count, len(points)))))
