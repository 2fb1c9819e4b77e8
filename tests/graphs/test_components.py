import random
from itertools import product

import networkx as nx
import pytest

import patrol_dsl
from patrol_dsl.graphs.components import lasting_parts, outside_of
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.obstacles import Obstacles


def test_parts_and_their_outsides_agree_with_networkx():
    for seed in range(200):
        graph = nx.gnp_random_graph(8, 0.18, seed, directed=True)
        graph.add_edge(seed % 8, seed % 8)
        successors = [list(graph[v]) for v in graph]
        parts = [p for p in nx.strongly_connected_components(graph) if graph.subgraph(p).edges]
        assert lasting_parts(successors) == sorted(map(sorted, parts))
        outside, first = outside_of(successors, sorted(parts[0])), min(parts[0])
        assert set(outside.trapped) == nx.descendants(graph, first) - parts[0]
        assert set(outside.unreachable) == nx.ancestors(graph, first) - parts[0]
        assert len(outside.trapped + outside.unreachable + outside.apart) == 8 - len(parts[0])


def test_a_long_chain_needs_no_recursion():
    assert lasting_parts([[(v + 1) % 50_000] for v in range(50_000)]) == [list(range(50_000))]


def has_positive_value(graph):
    """Whether the team has positions to keep to, from which it can see each target in time."""
    states = set(product(range(graph.size), repeat=graph.patrols))

    def moved(state):
        return set(product(*([end for end, _ in graph.moves[v]] for v in state)))

    def after(state):
        return moved(state) & states

    def is_safe(state):
        reached, unseen = {state}, {u for u in graph.targets if graph.loss[u]}
        for time in range(1, max(graph.attack) + 1):
            reached = set().union(*map(after, reached))
            seen = {u for team in reached for v in team for u, _ in graph.sight[v]}
            unseen -= {u for u in seen if time <= graph.attack[u]}
        return not unseen

    while (safe := set(filter(is_safe, states))) != states:
        states = safe
    if not graph.origins:
        return bool(states)
    warm = {graph.starts or (graph.start,) * graph.patrols}
    for _ in range(graph.warmup):
        warm = set().union(*map(moved, warm))
    return bool(warm & states)


def test_an_obstacle_is_found_only_where_no_strategy_has_a_positive_value():
    rng, found = random.Random(0), set()
    for _ in range(1500):
        size, patrols = rng.randint(3, 5), rng.choice([1, 1, 2])
        moves = [[(w, 1) for w in range(size) if rng.random() < 0.3] for _ in range(size)]
        attack = [rng.randint(1, 4), *(rng.choice([0, 1, 2, 3, 5]) for _ in range(size - 1))]
        sight = [
            [(u, 1) for u in range(size) if attack[u] and (u == v or rng.random() < 0.15)]
            for v in range(size)
        ]
        start = rng.choice([None, None, 0])
        starts = (1, 2) if start is None and patrols == 2 and rng.random() < 0.5 else ()
        loss = [1, *(rng.choice([0, 1, 1]) for _ in range(size - 1))]
        warmup = rng.choice([0, 0, 2])
        graph = Graph(moves, attack, loss, start, False, sight, patrols, starts, warmup)
        obstacles = Obstacles(graph)
        causes = {loss.cause for loss in obstacles.losses} | {"late" for _ in obstacles.delays()[0]}
        assert not (causes and has_positive_value(graph)), graph
        found |= {(cause, patrols) for cause in causes}
    assert {(c, k) for c in ("start", "passing", "apart", "late") for k in (1, 2)} <= found
    assert {("trapped", 1), ("unreachable", 1)} <= found


@pytest.mark.parametrize(("warmup", "late"), [(0, [(1, 2, 7)]), (3, [(1, 2, 7)]), (4, [])])
def test_a_target_is_late_if_the_nearest_start_is_too_far_even_with_the_warm_up(warmup, late):
    moves = [[(2, 9)], [(2, 7)], [(2, 1)]]
    graph = Graph(moves, [0, 0, 3], [0, 0, 1], patrols=2, starts=(0, 1), warmup=warmup)
    assert [(d.source, d.target, d.steps) for d in Obstacles(graph).delays()[0]] == late


def warned(clauses):
    return [str(warning) for warning in patrol_dsl.loads(f"problem p {{ {clauses} }}").warnings]


TRAP = """target a, b, c, exit1, exit2 attack 6
    edge a <-> b edge b <-> c edge c -> exit1 edge exit1 <-> exit2"""


def test_a_trap_is_blamed_and_not_the_sound_nodes():
    (warning,) = warned(TRAP)
    assert "a patrol that goes to the targets exit1 and exit2 cannot get back to a" in warning


@pytest.mark.parametrize("remedy", ["patrols 2", "watch c -> exit1 watch b -> exit2"])
def test_a_second_patrol_or_a_view_into_the_trap_is_no_cause_for_a_warning(remedy):
    assert warned(f"{TRAP} {remedy}") == []


def test_a_start_in_the_trap_is_blamed():
    (warning,) = warned(f"{TRAP} patrols 2 start exit2")
    assert "a, b and c cannot be reached from the start, exit2" in warning


@pytest.mark.parametrize("size", [10, 3000])
@pytest.mark.parametrize(
    ("attack", "message"), [(9, "the target far cannot be"), (100, "from far, room[1], ")]
)
def test_one_remote_node_is_one_warning(size, attack, message):
    (warning,) = warned(
        f"""node hub target room[{size}] attack 9 target far attack {attack}
        edge hub <-> room edge hub <-> far takes 20"""
    )
    assert message in warning


def test_many_late_targets_are_summed_up():
    warnings = warned("target v[400] attack 5 edge v[i] <-> v[i + 1] for i in 1..399")
    assert len(warnings) == 4
    assert "nor can v[" in warnings[-1]


def test_a_team_is_warned_only_if_taking_turns_is_too_slow():
    site = "node hub target far attack 5 edge hub <-> far takes 6"
    assert "coming back to it takes 12 steps" in warned(f"{site} patrols 2")[0]
    assert warned(f"{site} patrols 3") == []


@pytest.mark.parametrize(("weight", "value"), [(1, "0"), (4, "at most 3/4"), ("1/4", "0")])
def test_a_target_that_is_left_behind_costs_only_its_weight(weight, value):
    site = f"target a attack 3 target b attack 3 weight {weight} edge a -> b edge b -> b"
    assert f"so the value is {value};" in warned(site)[0]


def test_of_two_parts_the_lighter_can_be_given_up():
    site = "target a attack 3 target b attack 3 weight 4 edge a -> a edge b -> b"
    assert "so the value is at most 3/4;" in warned(site)[0]
