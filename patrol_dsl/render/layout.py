"""Where to draw nodes that have no position."""

from __future__ import annotations

from typing import Any

import networkx
import numpy as np

from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.problem import Problem

_SETTLING_ROUNDS = 200


def site_of(graph: Graph) -> Any:
    """The undirected graph on node numbers, without loops."""
    site = networkx.empty_graph(range(1, graph.size + 1))
    moves = ((v, end) for v, leaving in enumerate(graph.moves) for end, _ in leaving if v != end)
    site.add_edges_from((v + 1, end + 1) for v, end in moves)
    return site


def spread_out(site: Any) -> dict[int, Any]:
    """Positions with the longest extent of the site across."""
    is_whole = len(site) > 2 and networkx.is_connected(site)
    found = networkx.kamada_kawai_layout(site) if is_whole else networkx.circular_layout(site)
    points = np.array(list(found.values()), float)
    points -= points.mean(axis=0)
    if len(site) > 1:
        points = points @ np.linalg.svd(points, full_matrices=False)[2].T
        points[:, 0] *= -1 if points[0, 0] > 0 else 1
    return dict(zip(found, points, strict=True))


def positions(problem: Problem, graph: Graph) -> Any:
    """A row for each vertex. Those that lack a place settle among their neighbours."""
    if not problem.places:
        return np.array(list(spread_out(site_of(graph)).values()))
    placed = [place.node - 1 for place in problem.places]
    known = np.array([(float(place.x), float(place.y)) for place in problem.places])
    turns = 2.4 * np.arange(graph.size)
    # A small push of its own keeps a dead end from falling onto its only neighbour.
    push = 0.06 * (np.ptp(known, axis=0).max() or 1) * np.c_[np.cos(turns), np.sin(turns)]
    points = known.mean(axis=0) + push
    points[placed] = known
    if len(placed) < graph.size:
        links = networkx.to_scipy_sparse_array(site_of(graph))
        degree = links.sum(axis=1)[:, None]
        for _ in range(_SETTLING_ROUNDS):
            settled = (links @ points + push) / np.maximum(degree, 1)
            points = np.where(degree > 0, settled, points)
            points[placed] = known
    return points
