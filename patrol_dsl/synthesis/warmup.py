"""One patrol with a start and a warm-up: plan as if it began where it likes, then add the way."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from patrol_dsl.graphs.components import reached_from
from patrol_dsl.graphs.graph import Graph, shortest_walks
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton
from patrol_dsl.reals.expression import Real


def without_start(graph: Graph) -> Graph:
    """The part of the graph that the patrol can get to, where it may begin anywhere."""
    assert graph.start is not None
    inside = reached_from([[end for end, _ in row] for row in graph.moves], [graph.start])
    moves = tuple(row if v in inside else () for v, row in enumerate(graph.moves))
    return replace(graph, moves=moves, start=None, warmup=0)


def with_way_there(automaton: Automaton, graph: Graph) -> tuple[Automaton, int]:
    """The quickest way from the start to a state of the automaton comes first. Also its steps."""
    assert graph.start is not None
    entries = {state.node - 1: state for state in reversed(automaton.states)}
    walks = shortest_walks(graph.moves, [(0, graph.start, -1)])
    way = [next(vertex for vertex in walks if vertex in entries)]
    while way[-1] != graph.start:
        way.append(walks[way[-1]][1])
    # No state of the automaton is on the way, so these need no label.
    states = [*(State(vertex + 1) for vertex in way[:0:-1]), entries[way[0]]]
    rules: dict[State, list[tuple[State, Real]]] = {
        state: [(automaton.states[i], p) for i, p in rule]
        for state, rule in zip(automaton.states, automaton.moves, strict=True)
    }
    rules |= {here: [(there, Fraction(1))] for here, there in pairwise(states)}
    return reachable_automaton(states[0], rules.__getitem__), walks[way[0]][0]
