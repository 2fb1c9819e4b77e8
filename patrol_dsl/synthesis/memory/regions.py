"""The parts of a graph on which a good patrol can walk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.watchers import safe_moves
from patrol_dsl.synthesis.memory.arrays import GraphArrays

_MOST_REGIONS = 6


@dataclass(frozen=True, eq=False)
class Region:
    """No patrol that uses a move left out of `graph` keeps more than `floor` at every moment."""

    graph: GraphArrays
    floor: float


def useful_regions(whole: GraphArrays, budget: Budget) -> tuple[list[Region], float]:
    """Ever smaller regions for ever higher values, and a value that none of them can pass.

    To keep more than 1 - loss(u), the patrol must always be within reach of a node that sees u. So
    the higher the aim, the more targets restrict it. What the budget leaves unpruned, the climb
    must find to be bad.
    """
    floors = np.unique(1.0 - whole.loss)
    chosen = np.linspace(0, len(floors) - 1, min(len(floors), _MOST_REGIONS)).round().astype(int)
    regions: list[Region] = []
    graph = whole
    for floor in floors[chosen]:
        if regions and budget.expired:
            break
        needed = whole.with_targets(np.flatnonzero(1.0 - whole.loss <= floor))
        graph = safe_moves(graph, needed.watchers, needed.attack, whole.head_start, budget)
        origins = needed.watchers.only(np.zeros(1, np.int64)).vertex
        origins = origins if whole.start is None else np.array([whole.start])
        graph = graph.only(graph.reached(origins)[graph.source])
        if not len(graph.nodes):
            return regions, float(floor)
        if not regions or len(graph.end) < len(regions[-1].graph.end):
            regions.append(Region(graph, float(floor)))
    return regions, 1.0
