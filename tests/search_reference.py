"""Small graphs, and the values of automata on them by plain recursion."""

import functools
import itertools
from collections import Counter
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.graphs.graph import Graph


def graph_of(attack, moves, loss=None, **options):
    rows = tuple(
        tuple(sorted((end, takes) for (source, end), takes in moves.items() if source == node))
        for node in range(len(attack))
    )
    loss = loss or [d > 0 for d in attack]
    return Graph(rows, tuple(attack), tuple(map(Fraction, loss)), **options)


def both_ways(*pairs, takes=1):
    return {move: takes for a, b in pairs for move in ((a, b), (b, a))}


def complete(*attack, **options):
    return graph_of(attack, both_ways(*itertools.product(range(len(attack)), repeat=2)), **options)


def line(size, attack):
    return graph_of([attack] * size, both_ways(*itertools.pairwise(range(size))))


def random_graph(rng, size, **options):
    pairs = itertools.product(range(size), repeat=2)
    moves = {pair: rng.randint(1, 3) for pair in pairs if rng.random() < 0.6}
    attack = [rng.randint(4, 8), *(rng.choice([0, 4, 5, 6, 7, 8]) for _ in range(size - 1))]
    loss = [1, *(rng.choice([1, "1/2", "4/5"]) if d else 0 for d in attack[1:])]
    return graph_of(attack, moves, loss, **options)


def with_sensors(graph, rng):
    """Each node sees a few targets, with any chance, and perhaps not itself."""
    chances = [Fraction(1), Fraction(1, 2), Fraction(7, 10)]
    sight = tuple(
        tuple((u, rng.choice(chances)) for u in graph.targets if rng.random() < 0.4)
        for _ in graph.moves
    )
    return replace(graph, sight=sight)


def scaled(graph, factor, jitter=lambda: 0):
    moves = tuple(tuple((end, t * factor + jitter()) for end, t in row) for row in graph.moves)
    return replace(graph, moves=moves, attack=tuple(d * factor for d in graph.attack))


def comb(teeth, attack):
    """A corridor with a room off each junction."""
    rooms = both_ways(*((hall, teeth + hall) for hall in range(teeth)), takes=2)
    return graph_of([attack] * 2 * teeth, rooms | both_ways(*itertools.pairwise(range(teeth))))


def moments(graph, nodes, rules):
    """The protections by target, at each state (s,) and in each move (s, t, steps to go)."""

    def takes(s, t):
        return dict(graph.moves[nodes[s]])[nodes[t]]

    @functools.cache
    def miss_from(s, target, left):
        return sum(p * miss_on_arrival(t, target, left - takes(s, t)) for t, p in rules[s])

    def miss_on_arrival(s, target, left):
        if left < 0:
            return 1
        unseen = 1 - dict(graph.sight[nodes[s]]).get(target, 0)
        return unseen and unseen * miss_from(s, target, left)

    targets = [(u, graph.attack[u], graph.loss[u]) for u in graph.targets]
    found = {}
    for s, rule in enumerate(rules):
        found[s,] = [1 - loss * miss_from(s, u, d) for u, d, loss in targets]
        for t, _ in rule:
            # The earlier in a move an attack begins, the less of it is left at the end.
            if (k := takes(s, t) - 1) and not graph.attacks_at_nodes:
                found[s, t, k] = [1 - loss * miss_on_arrival(t, u, d - k) for u, d, loss in targets]
    return found


def weakest(graph, automaton):
    nodes = [state.node - 1 for state in automaton.states]
    return min(map(min, moments(graph, nodes, automaton.moves).values()))


def game_value(graph, automaton):
    """The attacker strikes now or waits, for up to 500 moves."""
    rules = automaton.moves
    nodes = [state.node - 1 for state in automaton.states]
    least = {moment: float(min(row)) for moment, row in moments(graph, nodes, rules).items()}
    during = {moment[:2]: value for moment, value in least.items() if len(moment) == 3}
    chances = [[(t, float(p)) for t, p in rule] for rule in rules]
    kept = [1.0] * len(rules)
    for _ in range(500):
        kept = [
            min(least[s,], sum(p * min(kept[t], during.get((s, t), 1)) for t, p in rule))
            for s, rule in enumerate(chances)
        ]
    return kept[0]


def assert_well_formed(graph, automaton):
    states, reached = automaton.states, [0]
    for state in reached:
        reached += [end for end, _ in automaton.moves[state] if end not in reached]
    assert len(reached) == len(set(states)) == len(states)
    assert graph.start in (None, states[0].node - 1)
    for node, count in Counter(state.node for state in states).items():
        labels = {state.memory for state in states if state.node == node}
        assert labels == (set(range(1, count + 1)) if count > 1 else {None})
    for rule in automaton.moves:
        assert sum(p for _, p in rule) == 1
        assert all(isinstance(p, Fraction) and p > 0 for _, p in rule)
