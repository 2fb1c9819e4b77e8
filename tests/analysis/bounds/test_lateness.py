import random
from dataclasses import replace
from fractions import Fraction

import pytest
from bounds_reference import complete, directed, line, random_problem, some_walk_catches_all
from bounds_rows import least

from patrol_dsl import bound, loads
from patrol_dsl.analysis.bounds.best import tighten
from patrol_dsl.analysis.bounds.components import with_targets
from patrol_dsl.budget import Budget
from patrol_dsl.compiler.warnings import out_of_reach
from patrol_dsl.graphs.graph import enumerate_graph


def late(graph):
    return least(graph, "lateness")


def test_a_far_start_loses_a_target_unless_the_warm_up_covers_the_way():
    # The way to the only target takes 9 steps, and its attack 3.
    graph = line(10, [0] * 9 + [3], start=0)
    assert [late(replace(graph, warmup=steps)) for steps in (0, 5, 6)] == [0, 0, 1]


def test_a_warm_up_that_ends_on_the_way_protects_until_the_next_node():
    graph = line(2, [0, 1], takes=9, start=0, warmup=1)
    assert (late(graph), late(replace(graph, attacks_at_nodes=True))) == (0, 1)


def test_each_patrol_counts_from_its_own_start():
    graph = line(10, [3] + [0] * 8 + [3], patrols=2)
    assert (late(replace(graph, starts=(0, 9))), late(replace(graph, starts=(0, 1)))) == (1, 0)


def test_two_patrols_that_need_seven_steps_to_come_back_leave_a_gap_of_four():
    loop = directed([{1: 3}, {0: 4}], [3, 0], patrols=2)
    assert (late(loop), late(replace(loop, attack=(4, 0)))) == (Fraction(1, 2), 1)


def test_the_heaviest_pair_that_is_too_far_apart_counts():
    assert late(line(30, 5, loss=[1] + ["1/10"] * 28 + ["1/2"])) == Fraction(1, 2)


def test_cameras_lower_what_is_lost():
    far = "target a attack 2  target b attack 2  edge a <-> b takes 9  option can_wait"
    for cameras, expected in (("a detect 3/4", Fraction(3, 4)), ("a detect 1", 1)):
        problem = loads(f"problem p {{ {far}  camera {cameras} }}").problem()
        assert tighten(problem, None, Budget(), deep=False).bound == expected
    filmed = f"problem p {{ {far}  camera a detect 1  camera b detect 1 }}"
    assert bound(loads(filmed).problem()).bound == 1


def test_every_warning_of_an_uncaught_attack_comes_with_a_bound_below_one():
    warned = 0
    for seed in range(150):
        rng = random.Random(seed)
        problem = loads(random_problem(rng, rng.randint(2, 8))).problem()
        if list(out_of_reach(problem)):
            warned += 1
            graph = enumerate_graph(problem)
            assert late(with_targets(graph, graph.loss.__getitem__)) < 1, seed
    assert warned > 30


def test_six_targets_that_no_round_serves_have_a_bound_below_one():
    # Their density is 0.91, so result C gives 1.
    targets = " ".join(f"target t{d} attack {d}" for d in (3, 4, 5, 20, 22, 35))
    problem = loads(f"problem p {{ {targets} }}").problem()
    assert bound(problem, "signature").bound == 1
    assert tighten(problem, None, Budget(), enough=Fraction(9999, 10000), deep=True).bound < 1


@pytest.mark.parametrize(("attacks", "has_round"), [((2, 3, 40), False), ((2, 4, 8, 8), True)])
def test_known_pinwheels(attacks, has_round):
    assert (least(complete(*attacks), "deadlines") == 1) == has_round


def test_the_bound_is_below_one_just_where_no_walk_catches_everything():
    answers = []
    for seed in range(120):
        rng = random.Random(seed)
        graph = enumerate_graph(loads(random_problem(rng, rng.randint(2, 4))).problem())
        graph = with_targets(replace(graph, warmup=0), graph.loss.__getitem__)
        if graph.targets and max(graph.attack) <= 12:
            answers.append(some_walk_catches_all(graph))
            assert (least(graph, "deadlines") == 1) == answers[-1], seed
    assert min(answers.count(True), answers.count(False)) > 15
