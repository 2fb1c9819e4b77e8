"""The best of the strategies that need no search."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Network, best_part
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.wander.circuit import circuit
from patrol_dsl.synthesis.wander.trips import trips

# So many sets of the heaviest targets are tried.
_LEVELS = 4


def wander(graph: Graph, budget: Budget) -> Guaranteed | None:
    """None only if no walk goes on for ever. The first strategy is made whatever the budget.

    Given the time, the guarantee is positive if the heaviest targets can be seen in time from
    wherever an attack can begin, along some of the moves.
    """
    network = Network.of(graph)
    inside = best_part(graph, network)
    if inside is None:
        return None
    thin = network.within(inside).thinned(int(inside.argmax()))
    best = circuit(graph, network, thin, graph.targets)
    try:
        for found in _candidates(graph, network, thin, budget) if best.guarantee < 1 else ():
            if found and found.guarantee > best.guarantee:
                best = found
        if best.guarantee <= 1 - max(graph.loss) and not budget.expired:
            from patrol_dsl.synthesis.wander.roaming import roaming

            for targets in _heaviest(graph):
                found = roaming(graph, targets, budget.apart())
                if found and found.guarantee > best.guarantee:
                    best = found
    except KeyboardInterrupt:
        budget.cancelled.set()
    return best


def _candidates(
    graph: Graph, network: Network, thin: Network, budget: Budget
) -> Iterator[Guaranteed | None]:
    for turn, targets in enumerate(_heaviest(graph)):
        if turn and budget.expired:
            return
        yield trips(graph, network, thin, targets)
        if len(targets) < len(graph.targets):
            yield circuit(graph, network, thin, targets)


def _heaviest(graph: Graph) -> list[list[int]]:
    """Growing sets of targets: the heaviest alone first, and all of them last."""
    losses: list[Fraction] = sorted({graph.loss[u] for u in graph.targets}, reverse=True)
    # Of many weights, the few heaviest matter most.
    ranks = sorted({round(len(losses) ** (i / (_LEVELS - 1))) for i in range(_LEVELS)} - {0})
    return [[u for u in graph.targets if graph.loss[u] >= losses[r - 1]] for r in ranks if losses]
