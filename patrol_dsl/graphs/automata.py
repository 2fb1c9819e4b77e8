"""From walks and numbered states on a graph to the model's automata."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from patrol_dsl.model.automaton import Automaton, State

Rule = Sequence[tuple[int, Fraction]]
"""The (next state, probability) of a state's moves."""


def automaton_of(vertices: Sequence[int], rules: Sequence[Rule], start: int = 0) -> Automaton:
    """State i is at `vertices[i]`. Those that `start` reaches are kept, in the order found.

    Labels count from 1 at each node that has several states.
    """
    order, place = [start], {start: 0}
    for state in order:
        for end, _ in rules[state]:
            if place.setdefault(end, len(order)) == len(order):
                order.append(end)
    counts, labels = Counter(vertices[state] for state in order), Counter[int]()
    states = []
    for vertex in (vertices[state] for state in order):
        labels[vertex] += 1
        states.append(State(vertex + 1, labels[vertex] if counts[vertex] > 1 else None))
    moves = (tuple([(place[end], p) for end, p in rules[state]]) for state in order)
    return Automaton(tuple(states), tuple(moves))


def along(walk: Sequence[int], back_to: int = 0) -> Automaton:
    """The automaton that walks these vertices, and then those from `back_to` on again for ever."""
    surely = Fraction(1)
    return automaton_of(walk, [[(state, surely)] for state in (*range(1, len(walk)), back_to)])
