"""A strategy with a proven guarantee, and what the methods that prove one have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.model.automaton import Automaton, State, reachable_automaton
from patrol_dsl.model.graph import Graph
from patrol_dsl.synthesis.network import Network

Rule = Sequence[tuple[int, Fraction]]

# Longer fractions are rounded to this many bits, against the patrol.
_BITS = 128


@dataclass(frozen=True, slots=True)
class Guaranteed:
    """The automaton's value is at least `guarantee`."""

    automaton: Automaton
    guarantee: Fraction


def automaton_of(vertices: Sequence[int], rules: Sequence[Rule], start: int) -> Automaton:
    """From numbered states, each at a vertex. Labels count from 0 at each node that has several."""
    whole = reachable_automaton(
        State(vertices[start] + 1, start),
        lambda state: ((State(vertices[i] + 1, i), p) for i, p in rules[int(state.memory or 0)]),
    )
    counts, labels = Counter(state.node for state in whole.states), Counter[int]()
    states = []
    for node, _, _ in whole.states:
        states.append(State(node, labels[node] if counts[node] > 1 else None))
        labels[node] += 1
    return Automaton(tuple(states), whole.moves)


def at_least(miss: Fraction) -> Fraction:
    """The chance itself if it is short, and otherwise a short one just above it."""
    if miss.denominator.bit_length() <= _BITS:
        return miss
    return Fraction(-(-(miss.numerator << _BITS) // miss.denominator), 1 << _BITS)


def missed(miss: Fraction, tries: int) -> Fraction:
    """At least the chance of so many independent misses."""
    result = Fraction(1)
    while tries > 0:
        if tries % 2:
            result = at_least(result * miss)
        miss, tries = at_least(miss * miss), tries // 2
    return result


def best_part(graph: Graph, network: Network) -> NDArray[np.bool_] | None:
    """The strongly connected part, within reach of the start, that sees the heaviest targets."""
    parts = network.components()
    if graph.start is not None:
        reached = np.isfinite(network.times_from([graph.start])[0])
        parts = [inside for inside in parts if reached[inside.argmax()]]
    if len(parts) < 2:
        return parts[0] if parts else None
    loss = [float(weight) for weight in graph.loss]
    heaviest_first = sorted(graph.targets, key=lambda target: -loss[target])

    def merit(inside: NDArray[np.bool_]) -> tuple[float, float]:
        seen = {u for vertex in np.flatnonzero(inside) for u, _ in graph.sight[vertex]}
        unseen = next((loss[u] for u in heaviest_first if u not in seen), 0.0)
        return -unseen, sum(loss[u] for u in sorted(seen))

    return max(parts, key=merit)
