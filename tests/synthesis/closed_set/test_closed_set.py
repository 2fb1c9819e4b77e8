import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest

from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import PatrolError
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.synthesis.closed_set.algorithm import closed_set, paper_grid


def graph_of(successors, attacks):
    moves = tuple(tuple((v, 1) for v in ends) for ends in successors)
    return Graph(moves, tuple(attacks), tuple(Fraction(bool(d)) for d in attacks))


def complete(*attacks):
    return graph_of([range(len(attacks))] * len(attacks), attacks)


def least_protection(graph, automaton):
    """Over every state, and every moment within a move, at which an attack may begin."""

    def takes(i, j):
        return dict(graph.moves[automaton.states[i].node - 1])[automaton.states[j].node - 1]

    def caught(u, j, left):
        """On arriving at state j with `left` steps to go."""
        if left < 0 or automaton.states[j].node - 1 == u:
            return int(left >= 0)
        return leaving(u, j, left)

    def leaving(u, i, left):
        return sum(p * caught(u, j, left - takes(i, j)) for j, p in automaton.moves[i])

    protections = []
    for u, i in product(graph.targets, range(len(automaton.states))):
        chances = [leaving(u, i, graph.attack[u])]
        if not graph.attacks_at_nodes:
            for j, _ in automaton.moves[i]:
                chances += [caught(u, j, graph.attack[u] - away) for away in range(1, takes(i, j))]
        protections.append(1 - (1 - min(chances)) * graph.loss[u])
    return min(protections)


def papers_algorithm(graph, s):
    """Every characteristic, met exactly by its successors, with long moves cut into steps."""
    successors = [[] for _ in graph.moves]
    for v, moves in enumerate(graph.moves):
        for end, takes in moves:
            for _ in range(takes - 1):
                successors.append([end])
                end = len(successors) - 1
            successors[v].append(end)
    targets = graph.targets

    def extend(v, promises):
        """A characteristic has one row for each k, of c(k, u)·s^k for each target u."""
        for shares in product(range(s + 1), repeat=len(successors[v])):
            first = [(w, share) for w, share in zip(successors[v], shares, strict=True) if share]
            if sum(shares) != s:
                continue
            for zeta in product(*(promises[w] for w, _ in first)):
                yield tuple(
                    tuple(
                        sum(
                            share * (s**k if w == u else c[k - 1][i] if k else 0)
                            for (w, share), c in zip(first, zeta, strict=True)
                        )
                        for i, u in enumerate(targets)
                    )
                    for k in range(len(zeta[0]) + 1)
                )

    def value(v, c):
        if v >= graph.size and graph.attacks_at_nodes:
            return 1
        return min(
            1 - (1 - Fraction(c[graph.attack[u] - 1][i], s ** graph.attack[u])) * graph.loss[u]
            for i, u in enumerate(targets)
        )

    nodes = range(len(successors))
    everything = [{()} for _ in nodes]
    for _ in range(max(graph.attack)):
        everything = [set(extend(v, everything)) for v in nodes]
    values = {(v, c): value(v, c) for v in nodes for c in everything[v]}
    for least in sorted(set(values.values()), reverse=True):
        b, before = [{c for c in everything[v] if values[v, c] >= least} for v in nodes], None
        while b != before:
            promises = [{c[:-1] for c in cs} for cs in b]
            before, b = b, [b[v] & set(extend(v, promises)) for v in nodes]
        if any(b) if graph.start is None else b[graph.start]:
            return least


def random_graph(rng):
    size = rng.randint(2, 4)
    times = rng.choice([[1], [1, 1, 2], [1, 1, 1, 2, 3, 5]])
    moves = tuple(
        tuple((v, rng.choice(times)) for v in sorted({(u + 1) % size, rng.randrange(size)}))
        for u in range(size)
    )
    attack = (3, *(rng.choice([0, 1, 2, 3, 3]) for _ in range(size - 1)))
    weights = [Fraction(1), Fraction(2, 3), Fraction(1, 5)]
    loss = (Fraction(1), *(rng.choice(weights) * bool(d) for d in attack[1:]))
    return Graph(moves, attack, loss, rng.choice([None, rng.randrange(size)]), rng.random() < 0.5)


@pytest.mark.parametrize(
    ("grid", "value"), [(1, "0"), (2, "1/2"), (3, "5/9"), (4, "9/16"), (5, "3/5"), (8, "39/64")]
)
def test_three_doors_get_the_reference_value_on_each_grid(grid, value):
    graph = complete(2, 2, 2)
    assert least_protection(graph, closed_set(graph, grid, Budget())) == Fraction(value)


@pytest.mark.parametrize("seed", range(80))
def test_the_strategy_is_well_formed_and_as_good_as_the_papers_algorithm_makes_it(seed):
    rng = random.Random(seed)
    graph, grid = random_graph(rng), rng.choice([1, 2, 2, 2])
    automaton = closed_set(graph, grid, Budget())
    assert least_protection(graph, automaton) == papers_algorithm(graph, grid)
    assert graph.start in (None, automaton.states[0].node - 1)
    assert len(set(automaton.states)) == len(automaton.states)
    assert not automaton.hides_memory
    reached = {0}
    for i, rule in enumerate(automaton.moves):
        assert i in reached
        assert sum(p for _, p in rule) == 1
        assert all(p > 0 and (p * grid).denominator == 1 for _, p in rule)
        reached.update(j for j, _ in rule)


def test_memory_lets_two_sheds_take_turns_around_a_gate():
    graph = complete(2, 4, 4)
    assert least_protection(graph, closed_set(graph, 2, Budget())) == 1


def test_a_ring_with_no_choices_is_solved_on_any_grid():
    graph = graph_of([[1], [2], [0]], [100, 100, 100])
    assert len(closed_set(graph, 10**18, Budget()).states) == 3


def test_a_dead_end_is_avoided_and_refused_if_it_cannot_be():
    states = closed_set(graph_of([[0, 1], []], [2, 2]), 2, Budget()).states
    assert {state.node for state in states} == {1}
    with pytest.raises(PatrolError, match="no move leaves"):
        closed_set(graph_of([[1], []], [2, 2]), 2, Budget())


def test_the_papers_grid_is_nodes_times_longest_attack_over_epsilon_rounded_up():
    assert paper_grid(complete(2, 5, 0), Fraction(2, 7)) == 53
    with pytest.raises(PatrolError, match="must be positive"):
        paper_grid(complete(2), Fraction(0))


@pytest.mark.parametrize(
    ("graph", "grid"),
    [
        (complete(2, 2, 2), 10**18),
        (complete(2, 2, 2), 600),
        (complete(2, 10**18), 1),
        (complete(2, 100), 2),
        (complete(*[6] * 7), 2),
    ],
)
def test_a_search_that_cannot_finish_is_refused_before_it_begins(graph, grid):
    with pytest.raises(PatrolError, match=r"(?s)too large.*--method auto"):
        closed_set(graph, grid, Budget())


@pytest.mark.parametrize("loss", [(1, 0, 1), (0, 0, 0)])
def test_a_target_that_a_camera_guards_surely_needs_no_visit(loss):
    graph = replace(complete(2, 2, 2), loss=tuple(Fraction(n, 2) for n in loss))
    assert least_protection(graph, closed_set(graph, 2, Budget())) == 1


def test_a_search_ends_at_its_deadline_or_else_at_a_fixed_effort():
    with pytest.raises(PatrolError, match="ran out of time"):
        closed_set(complete(2, 2, 2), 8, Budget(deadline=0.0))
    with pytest.raises(PatrolError, match="limit on work"):
        closed_set(complete(2, 2, 2), 8, Budget(effort=1e-8))
