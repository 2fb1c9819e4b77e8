"""Where to draw nodes that have no position."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import networkx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.problem import Problem

_SETTLING_ROUNDS, _PIVOTS = 200, 40
# Up to this many nodes, every pair's distance has a say in the layout.
_MOST_BY_PAIRS = 300
# The golden angle, which keeps any number of directions well apart.
_TURN = 2.39996


def site_of(graph: Graph) -> Any:
    """The undirected graph on node numbers, without loops."""
    site = networkx.empty_graph(range(1, graph.size + 1))
    moves = ((v, end) for v, leaving in enumerate(graph.moves) for end, _ in leaving if v != end)
    site.add_edges_from((v + 1, end + 1) for v, end in moves)
    return site


def spread_out(site: Any) -> dict[int, Any]:
    """Positions with the longest extent of the site across. Separate parts lie side by side."""
    if len(site) < 3 or networkx.density(site) > 0.9:
        turns = 2 * np.pi * np.arange(len(site)) / len(site) - (len(site) == 2) * np.pi / 2
        return dict(zip(site, np.c_[np.sin(turns), np.cos(turns)], strict=True))
    whole = site.copy()
    parts = networkx.connected_components(site)
    whole.add_edges_from((max(a), min(b)) for a, b in pairwise(parts))
    if len(site) <= _MOST_BY_PAIRS:
        points = np.array(list(networkx.kamada_kawai_layout(whole).values()), float)
    else:
        points = _by_pivots(whole)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    points[:, 0] *= -1 if points[0, 0] > 0 else 1
    if networkx.is_tree(whole) and max(degree for _, degree in whole.degree) == 2:
        points[:, 1] = 0
    return dict(zip(site, _squared(points, whole), strict=True))


def _by_pivots(site: Any) -> Any:
    """Brandes and Pich's pivot MDS: scaling by the distances from a few far-apart nodes."""
    links = networkx.to_scipy_sparse_array(site, weight=None).astype(float)
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
    rows, nearest = [], np.full(len(site), np.inf)
    for _ in range(_PIVOTS):
        rows.append(shortest_path(links, "D", unweighted=True, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1)[:, None]
    axes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * np.sqrt(sizes[:2])
    # Nodes that no pivot tells apart, such as the rooms off one hall, spiral out from their point.
    sources, ends = links.nonzero()
    step = 0.3 * np.hypot(*(points[sources] - points[ends]).T).mean()
    earlier: dict[bytes, int] = {}
    for point, distances in zip(points, np.array(rows).T, strict=True):
        rank = earlier[distances.tobytes()] = earlier.get(distances.tobytes(), -1) + 1
        point += step * np.sqrt(rank) * np.array([np.cos(_TURN * rank), np.sin(_TURN * rank)])
    return points


def _squared(points: Any, site: Any) -> Any:
    """Turned upright, if most edges meet at right angles."""
    at = dict(zip(site, points @ (1, 1j), strict=True))
    lean = np.mean(np.exp(4j * np.angle([at[a] - at[b] for a, b in site.edges])))
    turned = points @ (1, 1j) * np.exp(-0.25j * np.angle(lean) * (abs(lean) > 0.6))
    return np.c_[turned.real, turned.imag]


def positions(problem: Problem, graph: Graph) -> Any:
    """A row for each vertex. Those that lack a place settle among their neighbours."""
    if not problem.places:
        return np.array(list(spread_out(site_of(graph)).values()))
    placed = [place.node - 1 for place in problem.places]
    known = np.array([(float(place.x), float(place.y)) for place in problem.places])
    turns = _TURN * np.arange(graph.size)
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
