"""Slow and obvious versions of the definitions, which share nothing with the product."""

from collections import Counter
from fractions import Fraction
from itertools import compress, product
from math import lcm, prod


def random_theta(rng, nodes, depth):
    """The text of a θ over nodes 1 to `nodes`, and its list of distributions."""
    kind = rng.choice(["circle", "chain", "mix", "mix", "repeat"]) if depth else "circle"
    if kind == "circle":
        count = rng.choice([nodes, rng.randint(1, nodes)])
        first = rng.randint(1, nodes - count + 1)
        size = rng.choice([m for m in range(1, count + 1) if count % m == 0])
        laps = rng.randint(1, 2)
        groups = [range(n, n + size) for n in range(first, first + count, size)]
        rows = [dict.fromkeys(group, Fraction(1, size)) for group in groups]
        return f"Circle(U<{first},{count}>, {size}, {laps})", rows * laps
    if kind == "repeat":
        text, rows = random_theta(rng, nodes, depth - 1)
        times = rng.randint(1, 3)
        return f"repeat({text}, {times})", rows * times
    parts = [random_theta(rng, nodes, rng.randint(0, depth - 1)) for _ in range(rng.randint(2, 3))]
    if kind == "chain":
        return f"({'; '.join(t for t, _ in parts)})", [row for _, rows in parts for row in rows]
    period = lcm(*(len(rows) for _, rows in parts))
    if period > 300:
        return parts[0]
    shares = [rng.randint(0, 4) + (i == 0) for i in range(len(parts))]
    weights = [Fraction(share, sum(shares)) for share in shares]
    mixed = []
    for step in range(period):
        row = Counter()
        for (_, rows), weight in zip(parts, weights, strict=True):
            row.update({n: weight * p for n, p in rows[step % len(rows)].items() if weight})
        mixed.append(dict(row))
    if len(parts) == 2:
        return f"nu_({weights[1]})[{parts[0][0]}, {parts[1][0]}]", mixed
    entries = (f"{text}: {w}" for (text, _), w in zip(parts, weights, strict=True))
    return "{" + ", ".join(entries) + "}", mixed


def theta_protection(rows, node, step, attack, loss):
    return 1 - loss * prod(
        1 - rows[(step + j) % len(rows)].get(node, 0) for j in range(1, attack + 1)
    )


def theta_value(rows, targets):
    """`targets` gives each target's (attack length, weight)."""
    heaviest = max(weight for _, weight in targets.values())
    return min(
        theta_protection(rows, node, step, attack, Fraction(weight, heaviest))
        for node, (attack, weight) in targets.items()
        for step in range(len(rows))
    )


def chain_value(start, rules, node_of, targets, can_attack=lambda state: True):
    """The game value of a Markov chain, by trying every set of states in which to strike."""
    heaviest = max(weight for _, weight in targets.values())
    states = [start]
    for state in states:
        states += [end for end in rules[state] if end not in states]
    gain = dict.fromkeys(states, Fraction(0))
    for node, (attack, weight) in targets.items():
        miss = dict.fromkeys(states, Fraction(1))
        for _ in range(attack):
            miss = {
                s: sum(p * miss[end] for end, p in rules[s].items() if node_of(end) != node)
                for s in states
            }
        for s in filter(can_attack, states):
            gain[s] = max(gain[s], miss[s] * Fraction(weight, heaviest))
    reach = {s: set(rules[s]) for s in states}
    for middle, s in product(states, states):
        if middle in reach[s]:
            reach[s] |= reach[middle]
    # From a state that recurs, each one in reach surely comes.
    last = {s: max(map(gain.get, reach[s])) for s in states if all(s in reach[t] for t in reach[s])}
    choices = [s for s in states if gain[s] and s not in last]
    return 1 - max(
        _expected_gain(start, rules, states, last | {s: gain[s] for s in compress(choices, bits)})
        for bits in product((False, True), repeat=len(choices))
    )


def _expected_gain(start, rules, states, stops):
    live = set(stops)
    for _ in states:
        live |= {s for s in states if live & set(rules[s])}
    if start not in live:
        return 0
    order = [s for s in states if s in live]
    matrix = [
        [Fraction(s == t) - (0 if s in stops else rules[s].get(t, 0)) for t in order]
        + [stops.get(s, 0)]
        for s in order
    ]
    for i, pivot in enumerate(matrix):
        pivot[:] = [x / pivot[i] for x in pivot]
        for row in matrix:
            if row is not pivot and row[i]:
                row[:] = [a - row[i] * b for a, b in zip(row, pivot, strict=True)]
    return matrix[0][-1]


def problem_text(targets, nodes, extra=""):
    """Nodes n1, n2, ..., of which those in `targets` are targets."""
    clauses = (
        f"target n{n} attack {targets[n][0]} weight {targets[n][1]}"
        if n in targets
        else f"node n{n}"
        for n in range(1, nodes + 1)
    )
    return f"problem site {{ {' '.join(clauses)} {extra} }}\n"


def random_targets(rng, nodes, longest):
    chosen = [n for n in range(1, nodes + 1) if n == 1 or rng.random() < 0.85]
    weighted = rng.random() < 0.4
    return {n: (rng.randint(1, longest), rng.randint(1, 3) if weighted else 1) for n in chosen}


def random_rules(rng, nodes, count, onward=False):
    """States (node, label). With `onward` most moves lead on, so some states are transient."""
    states = [(rng.randint(1, nodes), label) for label in range(count)]
    rules = {}
    for i, state in enumerate(states):
        pool = states[max(0, i - rng.randint(0, 1)) :] if onward else states
        ends = rng.sample(pool, min(len(pool), rng.randint(1, 3)))
        shares = [rng.randint(1, 4) for _ in ends]
        rules[state] = {end: Fraction(s, sum(shares)) for end, s in zip(ends, shares, strict=True)}
    return states[0], rules


def automaton_text(start, rules):
    def name(state):
        return f"n{state[0]}@{state[1]}"

    lines = (
        f"{name(state)} -> {{{', '.join(f'{name(end)}: {p}' for end, p in rule.items())}}}"
        for state, rule in rules.items()
    )
    return f"strategy s = automaton {{ start {name(start)} {' '.join(lines)} }}"
