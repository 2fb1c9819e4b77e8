"""Teams of automata by brute force: their explicit product, one step of time after another."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np


@dataclass
class Site:
    """Nodes n1, n2, ... `targets` gives (attack, weight), and `sight[at, target]` a chance."""

    nodes: int
    targets: dict
    sight: dict
    takes: dict
    at_nodes: bool = False
    warmup: int = 0
    cameras: dict = field(default_factory=dict)

    def text(self, patrols, starts=()):
        clauses = [f"patrols {patrols}"]
        for n in range(1, self.nodes + 1):
            if n in self.targets:
                attack, weight = self.targets[n]
                detect = self.sight.get((n, n), 0)
                clauses.append(f"target n{n} attack {attack} weight {weight} detect {detect}")
            else:
                clauses.append(f"node n{n}")
        clauses += [f"watch n{a} -> n{b} detect {p}" for (a, b), p in self.sight.items() if a != b]
        clauses += [f"edge n{a} -> n{b} takes {t}" for (a, b), t in self.takes.items()]
        if self.at_nodes:
            clauses.append("option attacks_at_nodes")
        clauses += [f"camera n{n} detect {p}" for n, p in self.cameras.items()]
        clauses += [f"warmup {self.warmup}"] * (self.warmup > 0)
        clauses += [f"start {', '.join(f'n{n}' for n in starts)}"] * bool(starts)
        return f"problem site {{ {' '.join(clauses)} }}\n"


def random_site(rng, nodes, longest=6, lengths=(1,), unit=1):
    names = range(1, nodes + 1)
    targets = {
        n: (rng.randint(1 + longest // 3, longest * unit), rng.choice([2, 3, 3]))
        for n in names
        if n == 1 or rng.random() < 0.8
    }
    chances = [1, 1, Fraction(1, 2), Fraction(2, 3)] if rng.random() < 0.7 else [1]
    sight = {(n, n): rng.choice(chances) for n in targets}
    if len(chances) > 1:
        pairs = [(a, b) for a in names for b in targets if a != b and rng.random() < 0.25]
        sight |= {pair: rng.choice(chances[1:]) for pair in pairs}
    takes = {(a, b): unit * rng.choice(lengths) for a in names for b in names}
    return Site(nodes, targets, sight, takes, rng.random() < 0.35)


def random_automaton(rng, nodes, layers, lead_in=0, strays=0, widest=2, chain=0, hidden=True):
    """A state is (node, label). Layers follow each other in a ring, which makes a period.

    Before them come a lead-in without choices, and states that are left at random.
    """
    labels = iter(range(10**6))

    def states(count):
        if hidden:
            return [(rng.randint(1, nodes), next(labels)) for _ in range(count)]
        return [(n, next(labels)) for n in rng.sample(range(1, nodes + 1), min(count, nodes))]

    def rule(ends):
        ends = rng.sample(ends, rng.randint(1, min(widest, len(ends))))
        shares = [rng.randint(1, 3) for _ in ends]
        return {end: Fraction(share, sum(shares)) for end, share in zip(ends, shares, strict=True)}

    def detour(end):
        for _ in range(rng.randint(0, chain)):
            [before] = states(1)
            rules[before], end = {end: 1}, before
        return end

    ring = [states(rng.randint(1, widest)) for _ in range(layers)]
    rules = {}
    for i, layer in enumerate(ring):
        for state in layer:
            rules[state] = {detour(end): p for end, p in rule(ring[(i + 1) % layers]).items()}
    known = list(rules)
    for state in (states(1)[0] for _ in range(strays)):
        rules[state] = rule(known[-4:])
        if rng.random() < 0.4:
            rules[state] = {state: Fraction(1, 2), **{e: p / 2 for e, p in rules[state].items()}}
        known.append(state)
    start = known[-1]
    for state in (states(1)[0] for _ in range(lead_in)):
        rules[state], start = {start: 1}, state
    return start, rules


def automaton_text(start, rules):
    def name(state):
        return f"n{state[0]}@{state[1]}"

    reached = [start]
    for state in reached:
        reached += [end for end in rules[state] if end not in reached]
    lines = (
        f"{name(s)} -> {{{', '.join(f'{name(end)}: {p}' for end, p in rules[s].items())}}}"
        for s in reached
    )
    return f"automaton {{ start {name(start)} {' '.join(lines)} }}"


def team_text(site, members):
    names = {id(member): f"m{i}" for i, member in enumerate(members)}
    lets = {names[id(member)]: automaton_text(*member) for member in members}
    return (
        site.text(len(members))
        + "".join(f"let {name} = {text}\n" for name, text in lets.items())
        + f"strategy s = team({', '.join(names[id(member)] for member in members)})"
    )


def product_chain(site, members):
    """A member is (state, steps before it arrives there, the node that it comes from)."""

    def onward(rules, state, wait, source):
        if wait:
            return [((state, wait - 1, source if wait > 1 else None), 1)]
        timed = ((e, site.takes[state[0], e[0]] - 1, p) for e, p in rules[state].items())
        return [((e, wait, state[0] if wait else None), p) for e, wait, p in timed]

    states = [tuple((start, 0, None) for start, _ in members)]
    index, rows = {states[0]: 0}, []
    for state in states:
        rows.append(defaultdict(float))
        options = (onward(rules, *own) for (_, rules), own in zip(members, state, strict=True))
        for outcome in product(*options):
            after = tuple(own for own, _ in outcome)
            if index.setdefault(after, len(states)) == len(states):
                states.append(after)
            rows[-1][index[after]] += float(prod(p for _, p in outcome))
    return states, rows


def _matrix(rows):
    from scipy.sparse import csr_array

    entries = [(i, j, p) for i, row in enumerate(rows) for j, p in row.items()]
    sources, ends, chances = zip(*entries, strict=True)
    matrix = csr_array((chances, (sources, ends)), shape=(len(rows),) * 2)
    return matrix.toarray() if len(rows) < 100 else matrix


def gains(site, states, rows):
    """For each target, what an attack gains in each state."""
    matrix, heaviest = _matrix(rows), max(weight for _, weight in site.targets.values())
    allowed = np.array([not site.at_nodes or any(not w for _, w, _ in s) for s in states])
    found = {}
    for target, (attack, weight) in site.targets.items():
        chances = (
            [site.sight.get((s[0], target), 0) for s, w, _ in own if not w] for own in states
        )
        overlooked = np.array([float(prod(1 - p for p in own)) for own in chances])
        miss = np.ones(len(states))
        for _ in range(attack):
            miss = matrix @ (overlooked * miss)
        found[target] = allowed * miss * float(1 - site.cameras.get(target, 0)) * weight / heaviest
    return found


def _stopped(rows, now, warmup=0):
    matrix, worth = _matrix(rows), now
    while (np.abs((later := np.maximum(now, matrix @ worth)) - worth) > 1e-14).any():
        worth = later
    for _ in range(warmup):
        worth = matrix @ worth
    return worth[0]


def team_value(site, members):
    """Against an attacker who sees every state."""
    states, rows = product_chain(site, members)
    return 1 - _stopped(rows, np.max(list(gains(site, states, rows).values()), axis=0), site.warmup)


def target_values(site, members):
    """For each target, against one who sees every state and has no other choice."""
    states, rows = product_chain(site, members)
    return {u: 1 - _stopped(rows, now, site.warmup) for u, now in gains(site, states, rows).items()}


def watched_value(site, members, delay, is_told):
    """Against one who sees the nodes, and who if `is_told` learns each state `delay` steps late.

    If he is not told, he strikes within `delay` steps. The true value lies between the two.
    """
    states, rows = product_chain(site, members)
    by_target = np.array(list(gains(site, states, rows).values()))
    looks = [tuple((s[0], wait, source) for s, wait, source in own) for own in states]

    def walks(first, seen):
        found = {(first,): 1.0}
        for look in seen:
            found = {
                (*walk, end): p * q
                for walk, p in found.items()
                for end, q in rows[walk[-1]].items()
                if looks[end] == look
            }
        return {walk: p / sum(found.values()) for walk, p in found.items()}

    views, index, moves, now = [(0, ())], {(0, ()): 0}, [], []
    for first, seen in views:
        possible = walks(first, seen)
        now.append(sum(p * by_target[:, walk[-1]] for walk, p in possible.items()).max())
        moves.append(defaultdict(float))
        for walk, p in possible.items():
            for end, q in rows[walk[-1]].items():
                view = first, (*seen, looks[end])
                if len(seen) == delay:
                    view = (walk[1], view[1][1:]) if is_told else (first, seen)
                if index.setdefault(view, len(views)) == len(views):
                    views.append(view)
                moves[-1][index[view]] += p * q
    return 1 - _stopped(moves, np.array(now), site.warmup)
