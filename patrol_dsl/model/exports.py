"""Problems and strategies as the objects of other libraries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from patrol_dsl import limits
from patrol_dsl.diagnostics import counted, error
from patrol_dsl.model.automaton import Automaton, State, memory_name, node_name
from patrol_dsl.model.team import Team
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.number import Number

if TYPE_CHECKING:
    from patrol_dsl.model.problem import Problem
    from patrol_dsl.model.strategy import Strategy

_DENSE_ROWS = 10_000


def networkx_graph(problem: Problem) -> Any:
    import networkx

    graph = networkx.DiGraph(name=problem.name)
    if problem.nodes.count > limits.GRAPH_MOVES:
        raise error(f"`{problem.name}` has too many nodes to list", problem.span)
    names = {node: problem.node_name(node) for node in problem.nodes}
    graph.add_nodes_from(names.values())
    if len(graph) < len(names):
        raise error("two nodes have the same name in results", problem.span, help="rename one")
    for target in problem.targets:
        attributes = graph.nodes[target.node]
        attributes.update(attack=target.attack, weight=float(target.weight))
        if target.detect < 1 or target.camera:
            attributes.update(detect=float(target.detect), camera=float(target.camera))
    for place in problem.places:
        level = {} if place.level is None else {"level": place.level}
        graph.nodes[names[place.node]].update(level, pos=(float(place.x), float(place.y)))
    graph.add_weighted_edges_from((names[a], names[b], takes) for a, b, takes in _moves(problem))
    return graph


def _moves(problem: Problem) -> Iterator[tuple[int, int, int]]:
    room = limits.GRAPH_MOVES
    for node in problem.nodes:
        # The loop of `can_wait` comes first and overrules the others, so it is added last.
        for edge in reversed(problem.edges_from(node)):
            if (room := room - edge.ends.count) < 0:
                message = f"`{problem.name}` has more than {limits.GRAPH_MOVES:,} moves to list"
                raise error(message, problem.span)
            yield from ((node, end, edge.takes) for end in edge.ends)


def _chain(strategy: Strategy) -> tuple[Automaton, list[State], list[int]]:
    """The automaton, what each row stands for, and each state's row."""
    body, problem = strategy.body, strategy.problem
    if isinstance(body, Team) or strategy.patrols > 1:
        message = f"a matrix is one patrol's, and `{strategy.name}` has several"
        raise error(message, strategy.span, help="`table` has the moves of each")
    automaton = as_automaton(body, problem, strategy.span)
    states = automaton.states
    if len({state.node for state in states}) < len(states):
        return automaton, list(states), list(range(len(states)))
    size = problem.nodes.count if problem else max(state.node for state in states)
    if size > limits.EXPORTED_ROWS:
        raise error(f"a matrix has at most {limits.EXPORTED_ROWS:,} rows", strategy.span)
    return automaton, [State(n) for n in range(1, size + 1)], [state.node - 1 for state in states]


def matrix_rows(strategy: Strategy) -> list[tuple[str, str | None]]:
    return [(node_name(s.node, strategy.problem), memory_name(s)) for s in _chain(strategy)[1]]


def matrix(strategy: Strategy, sparse: bool) -> Any:
    from scipy.sparse import csr_array

    automaton, rows, row_of = _chain(strategy)
    if len(rows) > _DENSE_ROWS and not sparse:
        message = f"this matrix has {counted(len(rows), 'row')}"
        raise error(message, strategy.span, help="ask for it with sparse=True")
    floats = {p: float(Number(p)) for p in {p for rule in automaton.moves for _, p in rule}}
    entries = [
        (floats[p], row_of[source], row_of[end])
        for source, rule in enumerate(automaton.moves)
        for end, p in rule
    ]
    chances, sources, ends = zip(*entries, strict=True)
    found = csr_array((chances, (sources, ends)), shape=(len(rows), len(rows)))
    return found if sparse else found.toarray()
