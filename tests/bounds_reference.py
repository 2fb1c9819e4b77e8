"""Graphs, and naive references for the bounds on them that share no code with the product."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from patrol_dsl.graphs.graph import Graph


def directed(moves, attack, loss=None, **options):
    """`moves` maps each vertex's ends to their steps; `attack` is one length or one for each."""
    attack = [attack] * len(moves) if isinstance(attack, int) else attack
    loss = loss or [min(length, 1) for length in attack]
    rows = tuple(tuple(sorted(leaving.items())) for leaving in moves)
    return Graph(rows, tuple(attack), tuple(map(Fraction, loss)), **options)


def undirected(size, edges, attack, takes=1, **options):
    moves = [{vertex: 1} for vertex in range(size)]
    for a, b in edges:
        moves[a][b] = moves[b][a] = takes
    return directed(moves, attack, **options)


def line(size, attack, **options):
    return undirected(size, [(v, v + 1) for v in range(size - 1)], attack, **options)


def ring(size, attack):
    return undirected(size, [(v, (v + 1) % size) for v in range(size)], attack)


def star(leaves, attack):
    return undirected(leaves + 1, [(0, leaf + 1) for leaf in range(leaves)], attack)


def grid(side, attack):
    across = [(v, v + 1) for v in range(side**2) if (v + 1) % side]
    return undirected(side**2, across + [(v, v + side) for v in range(side**2 - side)], attack)


def complete(*attack):
    return undirected(len(attack), [(a, b) for a in range(len(attack)) for b in range(a)], attack)


def random_graph(rng, sizes=(3, 4), attacks=(2, 3, 4)):
    """Some have dead ends or several components, and some are symmetric but for one detail."""
    size = rng.choice(sizes)
    times = rng.choice([(1,), (1, 1, 2), (1, 1, 2, 3)])
    moves = [{w: rng.choice(times) for w in range(size) if rng.random() < 0.6} for _ in range(size)]
    attack = [rng.choice([0, *attacks, *attacks]) for _ in range(size)]
    weights = [rng.choice([1, 2, 3, 3, 3]) for _ in range(size)]
    if rng.random() < 0.4:
        moves = [{(v + w) % size: steps for w, steps in moves[0].items()} for v in range(size)]
        attack, weights = [max(attacks)] * (size - 1) + attack[:1], [3] * (size - 1) + weights[:1]
    attack[0] = attack[0] or max(attacks)
    weights = [weight * min(length, 1) for weight, length in zip(weights, attack, strict=True)]
    loss = [Fraction(weight, max(weights)) for weight in weights]
    start = rng.choice([None, rng.randrange(size)])
    return directed(moves, attack, loss, start=start, attacks_at_nodes=rng.random() < 0.5)


def with_sensors(graph, rng):
    """Some targets are overlooked, a few always, and some are seen from other vertices."""
    own = rng.choice([[1], ["1/2"], [1, "1/3", "9/10", "9/10", 0]])
    others = rng.choice([[0], [0, 0, 0, 1], [0, 0, "1/2", "1/4", 1]])
    table = [
        [(u, Fraction(rng.choice(own if u == v else others))) for u in graph.targets]
        for v in range(graph.size)
    ]
    return replace(graph, sight=tuple(tuple(entry for entry in row if entry[1]) for row in table))


def random_site(rng, size):
    """The moves of a tree with a few more edges, of which some are long, one-way or loops."""
    times = rng.choice([(1,), (1, 2, 3), (2, 5, 9)])
    moves = [{v: 1} if rng.random() < 0.3 else {} for v in range(size)]
    for v in range(1, size):
        parent = rng.randrange(max(0, v - rng.choice([1, 3])), v)
        moves[v][parent] = moves[parent][v] = rng.choice(times)
    for _ in range(rng.randrange(3)):
        moves[rng.randrange(size)][rng.randrange(size)] = rng.choice(times)
    return moves


def tightest_rounds(rng, size, patrols, sensors):
    """A graph whose attacks are as short as some patrols on short rounds allow, and their value."""
    moves = random_site(rng, size)
    network = nx.DiGraph(
        [(v, w, {"weight": n}) for v, out in enumerate(moves) for w, n in out.items()]
    )
    order = list(nx.dfs_preorder_nodes(network, 0))
    regions = patrols if rng.random() < 0.5 and size >= 2 * patrols else 1
    rounds = []
    for region in np.array_split(order, regions):
        steps = []
        for a, b in zip(region.tolist(), np.roll(region, -1).tolist(), strict=True):
            for v, w in nx.utils.pairwise(nx.dijkstra_path(network, a, b)):
                steps += [None] * (moves[v][w] - 1) + [w]
        copies = patrols // regions
        shifts = [len(steps) * i // copies for i in range(copies)]
        rounds += [steps[shift:] + steps[:shift] for shift in shifts]
    arrivals = [
        [steps[t % len(steps)] for steps in rounds] for t in range(3 * math.lcm(*map(len, rounds)))
    ]
    period, attack = len(arrivals) // 3, []
    for u in range(size):
        visits = [t for t, nodes in enumerate(arrivals) if u in nodes]
        attack.append(int(np.diff(visits).max()) if u == 0 or rng.random() < 0.8 else 0)
    if rng.random() < 0.5:
        attack = [max(attack) * (length > 0) for length in attack]
    loss = [1, *(rng.choice([1, 1, "1/2"]) if length else 0 for length in attack[1:])]
    graph = directed(moves, attack, loss, attacks_at_nodes=rng.random() < 0.3, patrols=patrols)
    graph = with_sensors(graph, rng) if sensors else graph
    damage = 0.0
    for u in graph.targets:
        missed = [_missed(graph, nodes, u) for nodes in arrivals]
        worst = max(math.prod(missed[t : t + attack[u]]) for t in range(period))
        damage = max(damage, worst * graph.loss[u])
    return graph, 1 - damage


def _missed(graph, nodes, target):
    named = (v for v in nodes if v is not None and v < graph.size)
    return math.prod(1 - float(dict(graph.sight[v]).get(target, 0)) for v in named)


def unit_steps(graph):
    """Each vertex's successors, with unnamed vertices after the named ones."""
    successors = [[] for _ in graph.moves]
    for vertex, leaving in enumerate(graph.moves):
        for end, steps in leaving:
            for _ in range(steps - 1):
                successors.append([end])
                end = len(successors) - 1
            successors[vertex].append(end)
    return successors


def joint_steps(graph):
    """The same for ordered tuples of patrols, the starts, where attacks begin, and the misses."""
    alone = unit_steps(graph)
    tuples = list(product(range(len(alone)), repeat=graph.patrols))
    number = {nodes: index for index, nodes in enumerate(tuples)}
    successors = [[number[ends] for ends in product(*(alone[v] for v in t))] for t in tuples]
    first = range(graph.size) if graph.start is None else [graph.start]
    starts = [number[nodes] for nodes in product(first, repeat=graph.patrols)]
    starts = [number[graph.starts]] if graph.starts else starts
    is_open = [min(nodes) < graph.size or not graph.attacks_at_nodes for nodes in tuples]
    missed = {u: np.array([_missed(graph, nodes, u) for nodes in tuples]) for u in graph.targets}
    return successors, starts, is_open, missed


def reachable(successors, starts):
    seen = set(starts)
    while fresh := {end for vertex in seen for end in successors[vertex]} - seen:
        seen |= fresh
    return seen


def plain_program_reaches(graph, window, value):
    """Whether a shift-invariant distribution over all paths keeps `value` after every window."""
    successors, starts, is_open, missed = joint_steps(graph)
    paths = [(vertex,) for vertex in reachable(successors, starts)]
    for _ in range(window + max(graph.attack) - 1):
        paths = [(*path, end) for path in paths for end in successors[path[-1]]]
    if not paths:
        return False
    balance, shortfall = {}, {(): np.zeros(len(paths))}
    for column, path in enumerate(paths):
        balance.setdefault(path[:-1], np.zeros(len(paths)))[column] += 1
        balance.setdefault(path[1:], np.zeros(len(paths)))[column] -= 1
        if is_open[path[window - 1]]:
            for target in graph.targets:
                during = path[window : window + graph.attack[target]]
                miss = math.prod(missed[target][vertex] for vertex in during)
                row = shortfall.setdefault((path[:window], target), np.zeros(len(paths)))
                row[column] = value - (1 - miss * float(graph.loss[target]))
    result = linprog(
        np.zeros(len(paths)),
        list(shortfall.values()),
        np.zeros(len(shortfall)),
        [np.ones(len(paths)), *balance.values()],
        [10_000] + [0] * len(balance),
    )
    return result.status == 0


def climbed_value(graph, rng, memory=2, rounds=120):
    """The value of the best automaton that a hill climb meets, the random ones on the way too.

    A team has one automaton over tuples, and so shared dice.
    """
    successors, starts, is_open, missed = joint_steps(graph)
    states = [(vertex, label) for vertex in range(len(successors)) for label in range(memory)]
    alive = set(range(len(successors)))
    while stuck := {vertex for vertex in alive if alive.isdisjoint(successors[vertex])}:
        alive -= stuck
    starts = alive.intersection(starts)
    if not starts:
        return 0.0
    allowed = np.array([[w in alive and w in successors[v] for w, _ in states] for v, _ in states])
    vertex_of = np.array([vertex for vertex, _ in states])
    open_to_attack = np.array(is_open)[vertex_of]

    def value(weights):
        chain = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        protection = np.ones(len(states))
        for target in graph.targets:
            miss = np.ones(len(states))
            for _ in range(graph.attack[target]):
                miss = chain @ (miss * missed[target][vertex_of])
            protection = np.minimum(protection, 1 - miss * float(graph.loss[target]))
        leads_to = np.eye(len(states)) + (chain > 0)
        for _ in range(len(states).bit_length()):
            leads_to = np.minimum(leads_to @ leads_to, 1)
        leads_to = np.linalg.matrix_power(chain > 0, graph.warmup) @ leads_to
        exposed = (leads_to > 0) & open_to_attack
        return max(protection[exposed[start * memory]].min() for start in starts)

    generator = np.random.default_rng(rng.randrange(2**32))
    weights, best = allowed * generator.random(allowed.shape), 0.0
    for _ in range(rounds):
        trial = weights * generator.lognormal(0, 0.5, allowed.shape)
        state = generator.integers(len(states))
        if rng.random() < 0.3:
            trial[state] *= trial[state] == trial[state].max()
        if (found := value(trial)) >= best:
            weights, best = trial, found
    return best


def chain_value(graph, moves):
    """The least protection in any state. Each is (vertex, label), and each move takes one step."""
    number = {state: index for index, state in enumerate(moves)}
    chain = np.zeros((len(moves), len(moves)))
    for state, rule in moves.items():
        for end, chance in rule.items():
            chain[number[state], number[end]] = chance
    damage = 0.0
    for u in graph.targets:
        missed = [_missed(graph, [vertex], u) for vertex, _ in moves]
        miss = np.linalg.matrix_power(chain * missed, graph.attack[u]).sum(axis=1)
        damage = max(damage, miss.max() * graph.loss[u])
    return 1 - damage


def random_problem(rng, size, longer=0):
    """The text of a problem with any of the clauses. `longer` adds steps to all of its attacks."""
    times, edges = rng.choice([(1,), (1, 1, 2), (1, 2, 3)]), {}
    for v in range(2, size + 1):
        before = rng.randrange(max(1, v - rng.choice([1, 3])), v)
        edges[v, before] = edges[before, v] = rng.choice(times)
    for _ in range(rng.choice([0, 2, size])):
        edges[tuple(rng.sample(range(1, size + 1), 2))] = rng.choice(times)
    for edge in rng.sample(sorted(edges), min(rng.choice([0, 0, 0, 2]), len(edges) - 1)):
        del edges[edge]
    patrols = rng.choice([1, 1, 1, 2]) if sum(edges.values()) <= 10 else 1
    usual = max(2, int(size * np.mean(times) * rng.uniform(0.4, 1.6) / patrols))
    slower = rng.choice([(1,), (1,), (1, 1, 2, 5)])
    weights = rng.choice([(1,), (1,), (1, 2, 3, 3)])
    chances = rng.choice([("1",), ("1",), ("1", "1/2", "9/10")])
    targets = [v for v in range(1, size + 1) if v == 1 or rng.random() < 0.8]
    clauses = [
        f"target v{v} attack {usual * rng.choice(slower) + longer} "
        f"weight {rng.choice(weights)} detect {rng.choice(chances)}"
        if v in targets
        else f"node v{v}"
        for v in range(1, size + 1)
    ]
    clauses += [f"edge v{a} -> v{b} takes {steps}" for (a, b), steps in edges.items()]
    if rng.random() < 0.25:
        seen = [(a, b) for a, b in edges if b in targets and rng.random() < 0.3]
        clauses += [f"watch v{a} -> v{b} detect {rng.choice(['1', '1/2'])}" for a, b in seen]
    if rng.random() < 0.2:
        filmed = [v for v in targets if rng.random() < 0.6]
        clauses += [f"camera v{v} detect {rng.choice(['1', '1/2', '1/4'])}" for v in filmed]
    clauses += ["option can_wait"] * (rng.random() < 0.6)
    clauses += ["option attacks_at_nodes"] * (rng.random() < 0.3)
    if rng.random() < 0.3:
        starts = [f"v{rng.randint(1, size)}" for _ in range(rng.choice([1, patrols]))]
        clauses += [f"start {', '.join(starts)}", f"warmup {rng.choice([0, 1, usual])}"]
    return "problem p {\n" + "\n".join(clauses) + f"\npatrols {patrols}\n}}"


def some_walk_catches_all(graph):
    """Whether patrols on unit steps can keep every target's gaps within its attack for ever."""
    successors, starts, _, missed = joint_steps(graph)
    targets = [u for u in graph.targets if graph.loss[u]]
    walks = nx.DiGraph()
    pending = [(vertex, (0,) * len(targets)) for vertex in starts]
    walks.add_nodes_from(pending)
    while pending:
        vertex, ages = state = pending.pop()
        for end in successors[vertex]:
            older = tuple(
                age + 1 if missed[u][end] else 0 for u, age in zip(targets, ages, strict=True)
            )
            if all(age < graph.attack[u] for u, age in zip(targets, older, strict=True)):
                pending += [(end, older)] * ((end, older) not in walks)
                walks.add_edge(state, (end, older))
    return not nx.is_directed_acyclic_graph(walks)
