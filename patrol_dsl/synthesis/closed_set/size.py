"""How large a closed-set search would be, judged before it begins."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from patrol_dsl.diagnostics import error
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.integers import brief

TABLE = 300_000
DISTRIBUTIONS = 1_000
PLANS = 10**12
# A number that is added or compared takes about a nanosecond.
WORK = 5 * 10**10

USE_AUTO = (
    "`--method auto` handles large problems and proves its gap to the optimum; "
    "closed sets need a small graph, short attacks and a coarse --grid"
)


def refuse_if_hopeless(graph: Graph, s: int) -> None:
    if cause := _excess(graph, s):
        raise error(
            f"the closed-set search on a grid of {brief(s)} is too large: {cause}", help=USE_AUTO
        )


def _excess(graph: Graph, s: int) -> str | None:
    """Each test keeps the numbers of the next one small."""
    columns, longest = sum(graph.attack), max(graph.attack)
    moves = sum(map(len, graph.moves))
    if columns * max(moves, graph.size) > TABLE:
        return (
            f"attack lengths that sum to {brief(columns)}, on a graph of {moves:,} moves, make "
            f"more than {TABLE:,} probabilities to track"
        )
    degree = max(map(len, graph.moves))
    if s > DISTRIBUTIONS or comb(s + degree - 1, s) > DISTRIBUTIONS:
        return f"a node with {degree} moves has more than {DISTRIBUTIONS:,} distributions on it"
    if (s**longest * columns).bit_length() > 62:
        return f"over an attack of {longest} steps, probabilities are multiples of 1/{s}^{longest}"
    # A characteristic promises its predecessors one of the plans for the next d̂ − 1 steps.
    plans = [[1] * graph.size]
    for steps in range(1, longest):
        plans.append(
            [
                _plans([plans[max(0, steps - takes)][v] for v, takes in leaving], s)
                for leaving in graph.moves
            ]
        )
        if (most := max(plans[steps])) > PLANS:
            return (
                f"a node has about 10^{len(str(most)) - 1} plans for its next {steps} "
                f"steps, and attacks last up to {longest}"
            )
    return None


def _plans(successors: Sequence[int], s: int) -> int:
    """Counts a distribution on the grid together with a plan for each node of its support."""
    by_support = [1] + [0] * min(len(successors), s)
    for plans in successors:
        for size in range(len(by_support) - 1, 0, -1):
            by_support[size] += by_support[size - 1] * plans
    return sum(ways * comb(s - 1, size - 1) for size, ways in enumerate(by_support) if size)
