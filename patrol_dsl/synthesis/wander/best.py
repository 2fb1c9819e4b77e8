"""The best of the strategies that need no search."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Network, best_part
from patrol_dsl.synthesis.guaranteed import Guaranteed
from patrol_dsl.synthesis.wander.circuit import circuit
from patrol_dsl.synthesis.wander.roaming import roaming
from patrol_dsl.synthesis.wander.trips import trips

_Method = Callable[[list[int], Budget], Guaranteed | None]

# So many sets of the heaviest targets are tried.
_LEVELS = 4
# In nanoseconds, for making one strategy.
_VERTEX_WORK = 30_000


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
    sets = _heaviest(graph)
    with budget.stage("circuit") as part:
        best = circuit(graph, network, thin, sets[-1])
        part.found = float(best.guarantee)
        part.charge(_VERTEX_WORK * graph.size)

    def improve(name: str, method: _Method, tried: list[list[int]], always: int = 0) -> None:
        nonlocal best
        with budget.stage(name) as part:
            for turn, targets in enumerate(tried):
                if best.guarantee == 1 or part.limit < 0 or (turn >= always and part.expired):
                    break
                part.charge(_VERTEX_WORK * graph.size)
                if found := method(targets, part):
                    part.found = max(part.found or 0, float(found.guarantee))
                    best = max(best, found, key=lambda made: made.guarantee)

    try:
        improve("trips", lambda targets, _: trips(graph, network, thin, targets), sets, always=1)
        if len(sets) > 1:
            improve("heavy circuit", lambda us, _: circuit(graph, network, thin, us), sets[:-1], 1)
        if best.guarantee <= 1 - max(graph.loss):
            improve("roaming", partial(roaming, graph), sets)
    except KeyboardInterrupt:
        budget.cancelled.set()
    return best


def _heaviest(graph: Graph) -> list[list[int]]:
    """Growing sets of targets: the heaviest alone first, and last all that have a loss."""
    losses = sorted(set(graph.loss) - {0}, reverse=True)
    # Of many weights, the few heaviest matter most.
    ranks = sorted({round(len(losses) ** (i / (_LEVELS - 1))) for i in range(_LEVELS)})
    if not losses:
        return [[]]
    return [[u for u in graph.targets if graph.loss[u] >= losses[r - 1]] for r in ranks]
