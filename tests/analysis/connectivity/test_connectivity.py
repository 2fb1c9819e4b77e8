import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from math import lcm

import pytest
from conftest import ROOT

from patrol_dsl import load, loads, value
from patrol_dsl.analysis.connectivity.decide import decide_connectivity
from patrol_dsl.analysis.connectivity.pattern import minimal_problem, unmet_condition
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import PatrolError
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Group, Problem
from patrol_dsl.synthesis.offsets import on_offsets
from patrol_dsl.trace import Trace

FANO = [(0, 1, 2), (0, 3, 4), (0, 5, 6), (1, 3, 5), (1, 4, 6), (2, 3, 6), (2, 4, 5)]


def problem_of(attacks, arcs, **options):
    groups = tuple(Group(f"n{v}", NodeRange(v + 1, 1), attack=d) for v, d in enumerate(attacks))
    edges = tuple(Edge(groups[u].nodes, groups[v].nodes) for u, v in sorted(arcs))
    return Problem("site", groups, edges, **options)


def signature(*classes):
    groups, first = [], 1
    for index, (attack, count) in enumerate(classes):
        groups.append(Group(f"g{index}", NodeRange(first, count), True, attack))
        first += count
    return Problem("site", tuple(groups))


def arcs_of(problem):
    return {(u - 1, v - 1) for e in problem.edges for u in e.sources for v in e.ends}


def papers_arcs(attacks, offsets):
    """u → v when some step l is u's offset and l + 1 is v's, as the paper defines M_S."""
    arcs = set()
    for step in range(lcm(*attacks)):
        now, then = (
            [v for v, d in enumerate(attacks) if offsets[v] == t % d] for t in (step, step + 1)
        )
        arcs.update(product(now, then))
    return arcs


def is_level(attacks, offsets):
    steps = range(lcm(*attacks))
    return len({sum(t % d == o for d, o in zip(attacks, offsets, strict=True)) for t in steps}) == 1


def all_offsets(attacks):
    """Every choice that leaves equally many nodes due at each step, with the first node at 0."""
    choices = product([0], *map(range, attacks[1:]))
    return [offsets for offsets in choices if is_level(attacks, offsets)]


@cache
def every_copy(attacks):
    return [papers_arcs(attacks, offsets) for offsets in all_offsets(attacks)]


def assert_witness(attacks, arcs, answer):
    assert answer.connected is True
    offsets = [answer.offsets[v + 1] for v in range(len(attacks))]
    assert is_level(attacks, offsets)
    assert papers_arcs(attacks, offsets) <= arcs


def planted(attacks, density, seed):
    rng = random.Random(seed)
    order = rng.sample(range(len(attacks)), len(attacks))
    offsets, seen = [0] * len(attacks), Counter()
    for v in order:
        offsets[v] = seen[attacks[v]] % attacks[v]
        seen[attacks[v]] += 1
    return papers_arcs(attacks, offsets) | random_arcs(len(attacks), density, rng)


def random_arcs(size, density, rng):
    return {arc for arc in product(range(size), repeat=2) if rng.random() < density}


def with_counts(counts, rng):
    """Shuffled attack lengths and offsets, with `counts[d][o]` nodes of length d at offset o."""
    nodes = [(d, o) for d, at in counts.items() for o, n in enumerate(at) for _ in range(n)]
    rng.shuffle(nodes)
    return [d for d, _ in nodes], [o for _, o in nodes]


UNEVEN = [
    {2: [2, 0], 4: [0, 2, 0, 2]},
    {3: [2, 1, 0], 6: [0, 1, 2, 0, 1, 2], 5: [1] * 5, 1: [1]},
    {4: [2, 0, 2, 0], 6: [0, 2, 0, 2, 0, 2]},
    {2: [2, 0], 3: [2, 1, 0], 6: [0, 3, 2, 2, 1, 4]},
    {6: [2, 0] * 3, 10: [0, 2] * 5, 15: [1] * 15},
    {2: [1, 1], 4: [2, 1, 0, 1], 8: [0, 1, 2, 1] * 2},
]


def hardness_reduction(points, triples):
    """The paper's instance for k = 3: a yes exactly when the triples can be two-coloured."""
    a = 3 * len(triples) + points
    hub = a
    missing = {(hub, v) for v in [*range(points), *range(hub + 1, hub + a + len(triples))]}
    for index, (x, y, z) in enumerate(triples):
        f = points + 3 * index
        cycle = [x, f, y, f + 1, z, f + 2, x]
        missing |= {(cycle[i], cycle[i + 1]) for i in range(6)}
    return [3] * (3 * a), set(product(range(3 * a), repeat=2)) - missing


@pytest.mark.parametrize("with_local_search", [True, False])
@pytest.mark.parametrize(
    "classes",
    [
        [2] * 6,
        [2] * 8,
        [3] * 6,
        [5] * 5,
        [1, 2, 2, 2, 2],
        [2, 2, 4, 4, 4, 4],
        [2, 2, 2, 2, 4, 4, 4, 4],
        [2, 2, 2, 2, 3, 3, 3],
        [1, 2, 2, 4, 4, 4, 4],
        [2, 2, 6, 6, 6, 6, 6, 6],
    ],
    ids=str,
)
def test_the_answer_agrees_with_brute_force(classes, with_local_search):
    budget = Budget(trace=Trace(skipped=frozenset([] if with_local_search else ["local search"])))
    rng = random.Random(str(classes))
    attacks = rng.sample(classes, len(classes))
    copies = every_copy(tuple(attacks))
    seen = set()
    for _ in range(40):
        arcs = rng.choice(copies) | random_arcs(len(attacks), rng.choice([0.3, 0.6, 0.8]), rng)
        arcs -= set(rng.sample(sorted(arcs), rng.randrange(4)))
        expected = any(copy <= arcs for copy in copies)
        answer = decide_connectivity(problem_of(attacks, arcs), budget)
        assert answer.connected is expected
        if expected:
            assert_witness(attacks, arcs, answer)
        seen.add(expected)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("attack", "density"), [(2, 0.9), (3, 0.5), (3, 0.95), (5, 0.5), (5, 0.95)]
)
def test_a_copy_hidden_among_300_nodes_is_found(attack, density):
    attacks = [attack] * 300
    arcs = planted(attacks, density, seed=1)
    assert_witness(attacks, arcs, decide_connectivity(problem_of(attacks, arcs), Budget()))


@pytest.mark.parametrize(
    ("counts", "density"),
    [({2: [70, 30], 4: [30, 70] * 2}, 0.9), ({4: [40, 20] * 2, 6: [20, 40] * 3}, 0.5)],
)
def test_uneven_offsets_hidden_among_300_nodes_are_found(counts, density):
    rng = random.Random(1)
    attacks, offsets = with_counts(counts, rng)
    arcs = papers_arcs(attacks, offsets) | random_arcs(300, density, rng)
    assert_witness(attacks, arcs, decide_connectivity(problem_of(attacks, arcs), Budget()))


@pytest.mark.parametrize("with_local_search", [True, False])
@pytest.mark.parametrize("counts", UNEVEN, ids=str)
def test_the_strategy_of_a_yes_reaches_the_bound(counts, with_local_search):
    budget = Budget(trace=Trace(skipped=frozenset([] if with_local_search else ["local search"])))
    attacks, offsets = with_counts(counts, random.Random(0))
    arcs = papers_arcs(attacks, offsets)
    problem = problem_of(attacks, arcs, start=2)
    answer = decide_connectivity(problem, budget)
    assert_witness(attacks, arcs, answer)
    made = on_offsets(problem, answer.offsets)
    assert value(loads(made.source).strategy()).value == 1 / sum(Fraction(1, d) for d in attacks)


def test_doors_and_rooms_in_turn_reach_the_bound_without_the_papers_graph(patrolc):
    path = ROOT / "tests" / "faults" / "connected_false_no.patrol"
    assert value(load(path).strategy()).value == Fraction(1, 2)
    outcome = patrolc("connected", path, "--format", "json")
    assert (outcome.status, outcome.json["connected"]) == (0, True)
    assert sorted(outcome.json["offsets"].values()) == [0, 0, 1, 1, 3, 3]


def test_a_written_strategy_at_the_bound_means_a_yes():
    program = loads("""problem site {
        target a[3] attack 3  target b[6] attack 6
        edge a[1..2] -> a[3]  edge a[1..2] -> b[1..2]
        edge a[3] -> b[3..6]  edge b[1] -> b[3..4]  edge b[2] -> b[5..6]
        edge b[3..6] -> a[1..2] }
        strategy s = a[1..2]; {a[3]: 1/2, b[1]: 1/2}; b[3..4];
            a[1..2]; {a[3]: 1/2, b[2]: 1/2}; b[5..6]""")
    assert value(program.strategy()).value == Fraction(1, 2)
    assert decide_connectivity(program.strategy().problem, Budget()).connected is True


def test_a_node_with_too_few_edges_into_a_family_is_named():
    arcs = set(product(range(6), repeat=2)) - {(0, 1), (0, 2), (0, 3)}
    answer = decide_connectivity(problem_of([2, 2, 4, 4, 4, 4], arcs), Budget())
    assert answer.reason == (
        "`n0` has edges to too few nodes of attack lengths 2 and 4, of which 2 must be due at "
        "every step"
    )


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ("target a, b attack 2  patrols 2", "one patrol, and it has 2"),
        ("target a, b attack 2 detect 0.9", "`a` has `detect 9/10`"),
        ("target a, b attack 2  watch a -> b", "a `watch`"),
    ],
)
def test_teams_and_sensors_are_declined_with_what_covers_them(patrolc, clauses, words):
    outcome = patrolc("connected", "-", stdin=f"problem site {{ {clauses} }}")
    assert outcome.status == 2
    assert all(text in outcome.err for text in (words, "patrolc synth", "patrolc bound"))


def test_no_edge_of_a_minimal_problem_can_be_left_out():
    attacks = (2, 2, 4, 4, 4, 4)
    copies = every_copy(attacks)
    for arcs in ({(u, v) for u in range(6) for v in range(6) if (u < 2) != (v < 2)}, copies[0]):
        problem = problem_of(attacks, arcs)
        kept = arcs_of(minimal_problem(problem, decide_connectivity(problem, Budget()).offsets))
        assert kept in copies
        assert not any(copy < kept for copy in copies)


def test_uneven_offsets_can_need_fewer_edges_than_the_papers_graph():
    uneven = with_counts({5: [2, 2, 1, 0, 0], 10: [0, 0, 1, 2, 2] * 2}, random.Random(0))
    assert is_level(*uneven)
    assert len(papers_arcs(*uneven)) < len(arcs_of(minimal_problem(signature((5, 5), (10, 10)))))


@pytest.mark.parametrize(("side", "has_tour"), [(10, True), (5, False)])
def test_a_square_grid_has_a_tour_exactly_when_its_side_is_even(side, has_tour):
    cells = list(enumerate(product(range(side), repeat=2)))
    arcs = {(u, v) for u, (a, b) in cells for v, (c, d) in cells if abs(a - c) + abs(b - d) == 1}
    assert (
        decide_connectivity(problem_of([side**2] * side**2, arcs), Budget()).connected is has_tour
    )


def test_the_reduction_of_the_fano_plane_is_a_no():
    assert (
        decide_connectivity(problem_of(*hardness_reduction(7, FANO)), Budget()).connected is False
    )


def test_the_reduction_of_the_fano_plane_less_a_line_is_a_yes():
    attacks, arcs = hardness_reduction(7, FANO[1:])
    assert_witness(attacks, arcs, decide_connectivity(problem_of(attacks, arcs), Budget()))


def test_a_limit_leaves_the_question_open_and_is_named():
    problem = problem_of(*hardness_reduction(7, FANO))
    capped = decide_connectivity(problem, Budget(limit=5))
    late = decide_connectivity(problem, Budget(deadline=0.0))
    assert (capped.connected, capped.offsets, late.connected) == (None, None, None)
    assert "limit on work" in capped.reason
    assert "time limit" in late.reason


def test_a_node_with_too_few_edges_is_named():
    arcs = set(product(range(6), repeat=2)) - {(4, 0), (4, 1), (4, 2), (4, 3)}
    answer = decide_connectivity(problem_of([3] * 6, arcs), Budget())
    assert answer.reason == "`n4` has edges to 1 other node, and needs 2"


def test_two_separate_rings_are_a_no_for_want_of_a_path():
    answer = decide_connectivity(problem_of([4] * 4, {(0, 1), (1, 0), (2, 3), (3, 2)}), Budget())
    assert (answer.connected, answer.reason) == (False, "no path leads from `n0` to `n2`")


def test_three_pairs_that_must_share_offsets_cannot_be_halved():
    arcs = set(product(range(6), repeat=2)) - {(0, 1), (2, 3), (4, 5)}
    answer = decide_connectivity(problem_of([2] * 6, arcs), Budget())
    assert answer.connected is False
    assert "sizes 2, 2 and 2; no choice of them adds up to 3" in answer.reason


def test_the_start_has_offset_zero():
    answer = decide_connectivity(problem_of([3] * 3, {(0, 1), (1, 2), (2, 0)}, start=3), Budget())
    assert answer.offsets == {1: 1, 2: 2, 3: 0}


def test_a_huge_problem_is_a_yes_if_fully_connected_and_otherwise_refused():
    problem = signature((2, 10**18))
    answer = decide_connectivity(problem, Budget())
    assert (answer.connected, answer.offsets) == (True, None)
    with pytest.raises(PatrolError, match="too large"):
        decide_connectivity(minimal_problem(problem), Budget())


def test_each_unmet_condition_is_named():
    good = signature((2, 2), (3, 3))
    first, second = good.groups
    slow = (Edge(NodeRange(1, 1), NodeRange(3, 2), 4),)
    assert unmet_condition(good) is None
    for problem, words in [
        (replace(good, groups=(first, replace(second, attack=None))), "`g1[1..3]` is not"),
        (replace(good, groups=(first, replace(second, weight=Fraction(5)))), "`g1` has 5"),
        (replace(good, groups=(first, replace(second, camera=Fraction(1, 2)))), "they catch 1/2"),
        (signature((2, 2), (3, 4)), "attack length 3 has 4 targets"),
        (replace(good, edges=slow), "`g0[1] -> g1[1..2]` takes 4"),
    ]:
        assert words in unmet_condition(problem)
        with pytest.raises(PatrolError) as refusal:
            decide_connectivity(problem, Budget())
        assert words in str(refusal.value)


def test_the_minimal_problem_has_exactly_the_papers_edges():
    problem = replace(signature((2, 3), (4, 4), (2, 1), (3, 3), (1, 1)), can_wait=True)
    attacks = [2, 2, 2, 4, 4, 4, 4, 2, 3, 3, 3, 1]
    minimal = minimal_problem(problem)
    assert arcs_of(minimal) == papers_arcs(attacks, [0, 0, 1, 0, 1, 2, 3, 1, 0, 1, 2, 0])
    assert not minimal.can_wait


def test_the_minimal_problem_of_a_witness_keeps_to_the_given_edges():
    arcs = planted([3] * 12, 0.3, seed=2)
    problem = problem_of([3] * 12, arcs)
    kept = arcs_of(minimal_problem(problem, decide_connectivity(problem, Budget()).offsets))
    assert kept <= arcs
    assert len(kept) == 12 * 4


def test_the_minimal_problem_grows_with_attack_lengths_and_not_with_nodes():
    assert len(minimal_problem(signature((5, 10**18))).edges) == 5
    with pytest.raises(PatrolError, match="limit of 100,000"):
        minimal_problem(signature((10**18, 10**18)))
