"""A strategy drawn on its site: targets by their protection, and moves by their long-run use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D
from scipy.spatial import KDTree

from patrol_dsl.analysis.values.shares import move_shares
from patrol_dsl.analysis.values.value import Value, problem_of
from patrol_dsl.diagnostics import printable
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.render.labels import Mark, place_labels
from patrol_dsl.render.panels import RED
from patrol_dsl.render.reports import weakest_text

if TYPE_CHECKING:
    from patrol_dsl.formats.occupancy import OccupancyMap

# Okabe and Ito's colours, which most colour-blind readers tell apart, and then tab20's.
_PATROLS = ("#0072b2", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00")
_PLAN = ListedColormap(["#ffffff", "#edf0f3", "#6b7684"])
_UNUSED, _PLACE = "#cbd5e0", "#718096"
_NAMED_PATROLS, _DRAWN_EDGES, _ARROWS = 8, 20_000, 400
# A pair of nodes gets an arrow where this share of its use goes one way.
_ONE_WAY = 0.9


def draw_site(
    axes: Any,
    strategy: Strategy,
    graph: Graph,
    points: Any,
    inches: float,
    protections: Sequence[tuple[NodeRange, float]],
    found: Value,
    background: OccupancyMap | None,
) -> Callable[[], None]:
    """`points` has a row for each vertex, and their unit is drawn about `inches` long.

    What is returned finishes the picture, once the layout is final.
    """
    problem = problem_of(strategy)
    _frame(axes, points, background)
    radius = _radius(points, inches)
    kept = {node - 1: p for nodes, p in protections for node in nodes}
    places = [vertex for vertex in range(graph.size) if vertex not in kept]
    axes.scatter(*points[places].T, s=radius**2, c=_PLACE, marker="s", linewidths=0, zorder=4)
    low, high = min(kept.values()), max(kept.values())
    # Differences that are only rounding must not fill the whole scale.
    low, high = (low, high) if high - low > 0.1 * high else (0.9 * high, min(1, 1.1 * high) or 1)
    style = {"cmap": "viridis", "vmin": low, "vmax": high, "edgecolors": "#1a202c", "zorder": 5}
    dots = axes.scatter(
        *points[list(kept)].T,
        (2 * radius) ** 2,
        list(kept.values()),
        linewidths=radius / 12,
        **style,
    )
    axes.figure.colorbar(dots, ax=axes, label="protection", shrink=0.6, pad=0.02, panchor=False)
    names = [problem.node_name(vertex + 1) for vertex in range(graph.size)]
    # An evaluation that was cut short names the target that it knows least about.
    named_target = None if found.past_limit else found.target
    weakest = min(kept, key=lambda vertex: (names[vertex] != named_target, kept[vertex]))
    attack = weakest_text(found) if names[weakest] == found.target else names[weakest]
    ring = {"facecolors": "none", "edgecolors": RED, "linewidths": 2, "zorder": 6}
    label = printable(f"weakest: {attack}")[:110]
    marked = axes.scatter(*points[weakest], (2 * radius + 9) ** 2, label=label, **ring)
    shares = move_shares(strategy)
    named = range(len(shares) if 1 < len(shares) <= _NAMED_PATROLS else 0)
    keys = [Line2D([], [], color=_colour(i), linewidth=3, label=f"patrol {i + 1}") for i in named]
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
    axes.legend(handles=[*keys, marked], ncols=min(len(keys) + 1, 3), markerscale=0.5, **where)

    def finish() -> None:
        _draw_moves(axes, graph, points, shares, radius)
        order = sorted(range(graph.size), key=lambda v: (v != weakest, kept.get(v, 2)))
        radii = {**dict.fromkeys(kept, radius), weakest: radius + 5}
        _name_nodes(axes, problem, graph, points, {v: radii.get(v, radius / 2) for v in order})

    axes.set_title("moves are as wide as their use")
    return finish


def draw_map(
    axes: Any,
    problem: Problem,
    graph: Graph,
    points: Any,
    inches: float,
    background: OccupancyMap | None,
) -> Callable[[], None]:
    """The same for a problem that has no strategy yet."""
    _frame(axes, points, background)
    radius = _radius(points, inches)
    radii = {v: radius if graph.attack[v] else radius / 2 for v in range(graph.size)}
    places = [vertex for vertex in radii if not graph.attack[vertex]]
    axes.scatter(*points[places].T, s=radius**2, c=_PLACE, marker="s", linewidths=0, zorder=4)
    axes.scatter(*points[list(graph.targets)].T, (2 * radius) ** 2, _PATROLS[1], zorder=5)
    moves = {(v + 1, w + 1): 1.0 for v, row in enumerate(graph.moves) for w, _ in row if v != w}

    def finish() -> None:
        if moves and _is_sparse(graph):
            _draw_moves(axes, graph, points, [moves], 1.2)
        _name_nodes(axes, problem, graph, points, radii)

    edges = "an arrow marks a one-way edge" if _is_sparse(graph) else "too many edges to draw"
    axes.set_title(f"targets are round; {edges}")
    return finish


def _radius(points: Any, inches: float) -> float:
    gaps = KDTree(points).query(points, 2)[0][:, 1]
    return float(np.clip(0.22 * 72 * inches * np.median(gaps), 1.5, 7))


def _is_sparse(graph: Graph) -> bool:
    return sum(map(len, graph.moves)) <= min(_DRAWN_EDGES, 12 * graph.size)


def _name_nodes(
    axes: Any, problem: Problem, graph: Graph, points: Any, radii: Mapping[int, float]
) -> None:
    """Those that come first in `radii` have the first claim on room."""
    marks = [
        Mark(problem.node_name(v + 1), points[v], radius, [points[w] for w, _ in graph.moves[v]])
        for v, radius in radii.items()
    ]
    written = place_labels(axes, marks, 8 if graph.size <= 60 else 6.5)
    if written < graph.size:
        axes.set_title(f"{axes.get_title()}; {written} of {graph.size} nodes are named")


def _colour(patrol: int) -> Any:
    return (
        _PATROLS[patrol] if patrol < len(_PATROLS) else matplotlib.colormaps["tab20"](patrol % 20)
    )


def _frame(axes: Any, points: Any, background: OccupancyMap | None) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.08 * ((high - low).max() or 1)
    if background:
        turned = Affine2D().rotate(background.yaw).translate(*background.origin) + axes.transData
        width, height = background.size
        extent = 0, width, 0, height
        axes.imshow(background.cells, _PLAN, vmin=0, vmax=2, extent=extent, transform=turned)
        margin *= 1.5
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_moves(
    axes: Any,
    graph: Graph,
    points: Any,
    shares: Sequence[Mapping[tuple[int, int], float]],
    radius: float,
) -> None:
    """Patrols that use one edge lie side by side on it. Staying is a ring round the node."""
    if _is_sparse(graph):
        edges = [points[[v, end]] for v, moves in enumerate(graph.moves) for end, _ in moves]
        axes.add_collection(LineCollection(edges, colors=_UNUSED, linewidths=0.6), autolim=False)
    uses: dict[tuple[int, int], dict[int, list[float]]] = defaultdict(dict)
    for patrol, own in enumerate(shares):
        for (a, b), share in own.items():
            uses[min(a, b) - 1, max(a, b) - 1].setdefault(patrol, [0, 0])[a > b] += share
    busiest = max(sum(map(sum, by_patrol.values())) for by_patrol in uses.values())
    per_point = np.ptp(axes.get_xlim()) / axes.get_window_extent().width * axes.figure.dpi / 72
    lines, arrows = [], []
    for (a, b), by_patrol in uses.items():
        widths = {i: max(0.5, 1.3 * radius * sum(ways) / busiest) for i, ways in by_patrol.items()}
        along = points[b] - points[a]
        along, offset = along / (np.hypot(*along) or 1), -sum(widths.values()) / 2
        for patrol, width in widths.items():
            ends = points[[a, b]] + (offset + width / 2) * per_point * along[::-1] * (-1, 1)
            forth, back = by_patrol[patrol]
            offset += width
            if a == b:
                ring = {"facecolors": "none", "edgecolors": [_colour(patrol)], "linewidths": width}
                axes.scatter(
                    *points[a],
                    (2 * radius + sum(widths.values()) + 2 * offset - width) ** 2,
                    **ring,
                )
                continue
            lines.append((ends, width, _colour(patrol)))
            if max(forth, back) >= _ONE_WAY * (forth + back):
                arrows.append(
                    (ends.mean(axis=0), along if forth > back else -along, *lines[-1][1:])
                )
    if lines:
        segments, thickness, colours = zip(*lines, strict=True)
        drawn = LineCollection(segments, colors=colours, linewidths=thickness, zorder=3)
        axes.add_collection(drawn, autolim=False)
    for middle, along, width, colour in arrows if len(arrows) <= _ARROWS else ():
        angle = np.degrees(np.arctan2(along[1], along[0])) - 90
        axes.plot(*middle, marker=(3, 0, angle), markersize=3 + 2.2 * width, color=colour, mew=0)
