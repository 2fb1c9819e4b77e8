"""Small graphs, and a plain evaluation of an automaton on one."""

import itertools
from fractions import Fraction
from functools import cache

from patrol_dsl.graphs.graph import Graph


def graph_of(attack, moves, loss=None, **options):
    rows = [[] for _ in attack]
    for (source, end), takes in sorted(moves.items()):
        rows[source].append((end, takes))
    loss = loss or [d > 0 for d in attack]
    return Graph(tuple(map(tuple, rows)), tuple(attack), tuple(map(Fraction, loss)), **options)


def both_ways(pairs, takes=1):
    return {move: takes for a, b in pairs for move in ((a, b), (b, a))}


def grid_moves(side, takes=1):
    cells = range(side * side)
    pairs = [(c, c + 1) for c in cells if (c + 1) % side] + [(c, c + side) for c in cells[:-side]]
    return both_ways(pairs, takes)


def grid(side, attack, **options):
    return graph_of([attack] * side**2, grid_moves(side), **options)


def random_graph(rng, attacks):
    """One-way and long moves, plain nodes, weights, cameras, sensors, a start and either model."""
    size = rng.randint(2, 7)
    longest, density = rng.choice([1, 1, 3]), rng.choice([0.1, 0.3, 0.6])
    moves = {(v, (v + 1) % size): 1 for v in range(size - rng.choice([0, 0, 0, 1]))}
    for pair in itertools.product(range(size), repeat=2):
        if rng.random() < density:
            moves[pair] = rng.randint(1, longest)
    if rng.random() < 0.5:
        moves |= {(b, a): takes for (a, b), takes in moves.items()}
    lengths = rng.sample(attacks, rng.choice([1, 1, 2]))
    attack = [rng.choice(lengths) if v == 1 or rng.random() < 0.8 else 0 for v in range(size)]
    heaviest = rng.choice([1, 1, 3])
    weights = [rng.randint(1, heaviest) if d else 0 for d in attack]
    sight = ()
    if rng.random() < 0.5:
        chances = [Fraction(1), Fraction(1, 2), Fraction(2, 3)]
        sight = tuple(
            tuple(
                (u, rng.choice(chances))
                for u, d in enumerate(attack)
                if d and rng.random() < (0.9 if u == v else 0.15)
            )
            for v in range(size)
        )
    uncaught = rng.choice([[1], [1], [1], [0, Fraction(1, 2), Fraction(3, 4)]])
    return graph_of(
        attack,
        moves,
        [Fraction(weight, max(weights)) * rng.choice(uncaught) for weight in weights],
        start=rng.choice([None, rng.randrange(size)]),
        attacks_at_nodes=rng.random() < 0.3,
        sight=sight,
    )


def least_protection(graph, automaton):
    """Over all targets and all moments at which an attack can begin. Checks the automaton too."""
    at = [state.node - 1 for state in automaton.states]
    assert graph.start in (None, at[0])
    assert len(set(automaton.states)) == len(at)
    rules = [
        [(end, p, dict(graph.moves[at[state]])[at[end]]) for end, p in rule]
        for state, rule in enumerate(automaton.moves)
    ]
    for rule in rules:
        assert sum(p for _, p, _ in rule) == 1
        assert all(p > 0 for _, p, _ in rule)
        assert len({end for end, _, _ in rule}) == len(rule)

    @cache
    def on_arrival(target, state, left):
        if left < 0:
            return 1
        return (1 - dict(graph.sight[at[state]]).get(target, 0)) * miss(target, state, left)

    def miss(target, state, left):
        return sum(p * on_arrival(target, end, left - takes) for end, p, takes in rules[state])

    risks = []
    for u, (state, rule) in itertools.product(graph.targets, enumerate(rules)):
        risks.append(graph.loss[u] * miss(u, state, graph.attack[u]))
        for end, _, takes in () if graph.attacks_at_nodes else rule:
            risks += [
                graph.loss[u] * on_arrival(u, end, graph.attack[u] - rest)
                for rest in range(1, takes)
            ]
    return 1 - max(risks)
