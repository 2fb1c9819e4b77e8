"""The parts of a graph on which a good patrol can walk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory.arrays import Flags, Floats, GraphArrays, Integers

_MOST_REGIONS = 6
# Targets × moves in one pass of shortest paths: about 30 ms. Larger graphs are pruned by a sample
# of their targets, which leaves in some moves that the climb must then find to be bad.
_PASS_WORK = 600_000
_MOST_PASSES = 10


@dataclass(frozen=True, eq=False)
class Region:
    """No patrol that uses a move left out of `graph` keeps more than `floor` at every moment."""

    graph: GraphArrays
    floor: float


def useful_regions(whole: GraphArrays, budget: Budget) -> tuple[list[Region], float]:
    """Ever smaller regions for ever higher values, and a value that none of them can pass.

    To keep more than 1 - loss(u), the patrol must always be within reach of a node that sees u. So
    the higher the aim, the more targets restrict it.
    """
    floors = np.unique(1.0 - whole.loss)
    chosen = np.linspace(0, len(floors) - 1, min(len(floors), _MOST_REGIONS)).round().astype(int)
    regions: list[Region] = []
    graph = whole
    for floor in floors[chosen]:
        if regions and budget.expired:
            break
        graph = _within_reach(graph, np.flatnonzero(1.0 - whole.loss <= floor), budget)
        if not len(graph.nodes) or (whole.start is not None and whole.start not in graph.nodes):
            return regions, float(floor)
        if not regions or len(graph.end) < len(regions[-1].graph.end):
            regions.append(Region(graph, float(floor)))
    return regions, 1.0


def endless(graph: GraphArrays) -> GraphArrays:
    """The moves after which the patrol can go on for ever."""
    _, component = connected_components(matrix_of(graph), connection="strong")
    on_cycles = np.unique(graph.source[component[graph.source] == component[graph.end]])
    return graph.with_moves(_reached(matrix_of(graph).T, on_cycles)[graph.end])


def _within_reach(graph: GraphArrays, needed: Integers, budget: Budget) -> GraphArrays:
    """The moves after and during which every needed target can still be seen in time."""
    most = max(2, _PASS_WORK // (len(graph.end) + graph.size))
    if len(needed) > most:
        # Targets are sorted by attack length, and the first restrict the most.
        drawn = np.random.default_rng(0).choice(needed[most // 2 :], most // 2, replace=False)
        needed = np.append(needed[: most // 2], np.sort(drawn))
    sample = graph.with_targets(needed)
    for _ in range(_MOST_PASSES):
        if not len(graph.end):
            return graph
        slack = sample.attack[:, None] - _times_to_sight(graph, sample)
        # Standing at a node is no arrival, so it takes a move even to see what is seen from there.
        after_move = slack[:, graph.end] - graph.steps
        in_time = np.maximum.reduceat(after_move, graph.first[graph.nodes], axis=1) >= 0
        is_safe = np.zeros(graph.size, bool)
        is_safe[graph.nodes] = in_time.all(axis=0)
        kept = is_safe[graph.source] & is_safe[graph.end]
        if graph.head_start is not None:
            kept &= after_move.min(axis=0) + graph.head_start >= 0
        if kept.all():
            break
        graph = graph.with_moves(kept)
        if budget.expired:
            break
    graph = endless(graph)
    origins = sample.watcher[sample.watched == 0] if graph.start is None else [graph.start]
    return graph.with_moves(_reached(matrix_of(graph), np.asarray(origins))[graph.source])


def _times_to_sight(graph: GraphArrays, sample: GraphArrays) -> Floats:
    """For each target and node, the time from the node to the nearest one that sees the target."""
    # Each target is one more node, a step beyond its watchers, and all moves are reversed.
    size = graph.size + len(sample.attack)
    rows = np.append(graph.end, graph.size + sample.watched)
    columns = np.append(graph.source, sample.watcher)
    times = np.append(graph.steps, np.ones(len(sample.watcher)))
    matrix = csr_array((times, (rows.astype(np.int32), columns.astype(np.int32))), (size, size))
    found = dijkstra(matrix, indices=np.arange(graph.size, size), limit=sample.attack[-1] + 1)
    return np.asarray(found[:, : graph.size] - 1)


def matrix_of(graph: GraphArrays) -> csr_array:
    parts = graph.steps.astype(float), graph.end.astype(np.int32), graph.first.astype(np.int32)
    return csr_array(parts, shape=(graph.size, graph.size))


def _reached(matrix: csr_array, origins: Integers) -> Flags:
    if not len(origins):
        return np.zeros(matrix.shape[0], bool)
    return np.asarray(np.isfinite(dijkstra(matrix, indices=origins, min_only=True)))
