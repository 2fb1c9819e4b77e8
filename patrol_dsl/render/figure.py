"""One figure for some strategies: a row of panels for each."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from patrol_dsl.analysis.bounds.signature import Bound
from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, listed, printable
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values, with_values
from patrol_dsl.render import layout, network, panels
from patrol_dsl.render.site import draw_map, draw_site
from patrol_dsl.render.terminal import title

if TYPE_CHECKING:
    from patrol_dsl.formats.occupancy import OccupancyMap

# Over matplotlib's defaults, whatever the user's settings. Names are text: no `$` starts a
# formula, and SVG keeps them as characters.
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "patrol",
    "font.size": 9,
}
_DPI = 120
# In inches.
_CHART_WIDTH, _CHART_HEIGHT, _FIRST_WIDTH = 4.3, 3.9, 6.3
_MOST_LAID_OUT, _MOST_DRAWN_MOVES, _MOST_DRAWN_PATROLS = 400, 100_000, 100


def picture(
    subjects: Sequence[Strategy | Problem],
    bounds: Mapping[Problem, Bound],
    kind: str,
    budget: Budget,
    background: OccupancyMap | None = None,
) -> tuple[bytes, bool]:
    """The file, of `kind` png or svg, and whether its font lacked a character."""
    styles: Any = ["default", _STYLE]
    with matplotlib.style.context(styles), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = [_Row(it) if isinstance(it, Strategy) else _Map(it) for it in subjects]
        heights = [row.height for row in rows]
        size = max(sum(row.widths) for row in rows), sum(heights)
        figure = Figure(size, _DPI, layout="constrained")
        FigureCanvasAgg(figure)
        areas = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
        finishes = [
            row.draw(a, bounds, budget, background) for row, a in zip(rows, areas, strict=True)
        ]
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for finish in filter(None, finishes):
            finish()
        out = io.BytesIO()
        figure.savefig(out, format=kind, metadata={"Date": None} if kind == "svg" else None)
    lacking = kind == "png" and any("Glyph" in str(warning.message) for warning in caught)
    return out.getvalue(), lacking


def site_graph(strategy: Strategy) -> Graph | None:
    """The graph to draw it on: a placed site, or one where no picture of its states would do."""
    problem, body = strategy.problem, strategy.body
    if problem is None or strategy.patrols > _MOST_DRAWN_PATROLS:
        return None
    has_own_picture = strategy.period or (isinstance(body, Automaton) and network.is_legible(body))
    if not problem.places and (has_own_picture or problem.nodes.count > _MOST_LAID_OUT):
        return None
    graph = enumerate_graph(problem)
    is_too_dense = graph and strategy.period and sum(map(len, graph.moves)) > _MOST_DRAWN_MOVES
    return None if is_too_dense else graph


def _measures(points: Any) -> tuple[float, float, float]:
    """The inches for a unit of the positions, and for the site's width and height."""
    across, up = np.ptp(points, axis=0)
    longest = float(np.clip(1.25 * np.sqrt(len(points)) + 1, 4.5, 13))
    scale = longest / (max(across, up) or 1)
    return scale, max(_FIRST_WIDTH, across * scale + 1.5), max(_CHART_HEIGHT, up * scale + 1.6)


class _Map:
    def __init__(self, problem: Problem) -> None:
        fits = problem.places or problem.nodes.count <= _MOST_LAID_OUT
        if not fits or (graph := enumerate_graph(problem)) is None:
            raise error(f"`{problem.name}` has no strategy, and is too large to draw as a map")
        self.problem, self.graph, self.points = problem, graph, layout.positions(problem, graph)
        self.scale, width, self.height = _measures(self.points)
        self.widths = [width]

    def draw(
        self, area: Any, bounds: Mapping[Problem, Bound], budget: Budget, plan: OccupancyMap | None
    ) -> Callable[[], None]:
        area.suptitle(printable(self.problem.name)[:100], weight="bold", size=11)
        return draw_map(area.subplots(), self.problem, self.graph, self.points, self.scale, plan)


class _Row:
    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self.graph = strategy, site_graph(strategy)
        charts = bool(strategy.problem) + bool(strategy.parameters)
        self.widths, self.height = [_FIRST_WIDTH, *[_CHART_WIDTH] * charts], _CHART_HEIGHT
        if self.graph and strategy.problem:
            self.points = layout.positions(strategy.problem, self.graph)
            self.scale, self.widths[0], self.height = _measures(self.points)

    def draw(
        self, area: Any, bounds: Mapping[Problem, Bound], budget: Budget, plan: OccupancyMap | None
    ) -> Callable[[], None] | None:
        strategy, problem = self.strategy, self.strategy.problem
        heading = title(strategy)
        if strategy.parameters:
            heading += f", at its best {listed(strategy.parameters)}"
        area.suptitle(printable(heading)[:100], weight="bold", size=11)
        axes = area.subplots(1, len(self.widths), squeeze=False, width_ratios=self.widths)[0]
        if problem and strategy.parameters:
            strategy = with_values(strategy, panels.value_curve(axes[2], strategy, bounds[problem]))
        require_values(strategy, "a picture without a problem")
        if problem:
            found = value_within(strategy, budget.part(0.5), watcher=False, every=True)
            kept = [(row.nodes, float(row.protection)) for row in found.targets]
            panels.protection_bars(axes[1], problem, kept, bounds[problem])
            if self.graph:
                return draw_site(
                    axes[0], strategy, self.graph, self.points, self.scale, kept, found, plan
                )
        if strategy.period is None:
            return network.draw_automata(axes[0], strategy)
        panels.heat_map(axes[0], strategy)
        return None
