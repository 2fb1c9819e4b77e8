"""A sweep's picture: values against one setting, in a panel for each combination of the others."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from patrol_dsl.diagnostics import error, printable
from patrol_dsl.render.style import file_of, styled
from patrol_dsl.sweeping import Sweep, SweepRow

# Okabe and Ito's colours, and a marker for each, so that print in grey tells them apart too.
_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
_MARKERS = "osD^vPX"
_RIVALS = {"color": "black", "marker": "."}, {"color": "black", "linestyle": "--"}
_ACROSS, _PANELS, _MARKED = 3, 24, 30
# Settings that span more than this factor get a logarithmic axis.
_WIDE = 100


def picture(found: Sweep, kind: str) -> bytes:
    """The setting with the most values goes along the horizontal axis."""
    counts = {name: len({float(row.set[name]) for row in found.results}) for name in found.names}
    along = max(counts, key=counts.__getitem__)
    panels: dict[str, list[SweepRow]] = defaultdict(list)
    for row in sorted(found.results, key=lambda row: float(row.set[along])):
        panels[", ".join(f"{n} = {x}" for n, x in row.shown.items() if n != along)].append(row)
    if len(panels) > _PANELS:
        advice = "vary fewer settings, or write a table with --format csv"
        raise error(f"a picture has at most {_PANELS} panels, not {len(panels)}", help=advice)
    across = min(len(panels), _ACROSS)
    down = -(-len(panels) // across)
    with styled():
        figure = Figure((1.6 + 3.4 * across, 0.6 + 2.8 * down), 150, layout="constrained")
        grid = figure.subplots(down, across, sharey=True, squeeze=False)
        for axes, (title, rows) in zip(grid.flat, panels.items(), strict=False):
            _draw(axes, found, rows, along)
            axes.set_title(printable(title)[:60])
        for axes in grid.flat[len(panels) :]:
            axes.remove()
        for axes in grid[:, 0]:
            axes.set_ylabel("value")
        lines = grid[0, 0].get_lines()
        names = [printable(name)[:40] for name in found.columns[len(found.names) :]]
        figure.legend(lines, names, loc="outside right upper")
        return file_of(figure, kind)


def _draw(axes: Any, found: Sweep, rows: Sequence[SweepRow], along: str) -> None:
    """An interval is shaded up to its high end, and a value that failed leaves a gap."""
    xs = [float(row.set[along]) for row in rows]
    columns = zip(*(found.ends(row)[len(found.names) :] for row in rows), strict=True)
    for i, column in enumerate(columns):
        lows, highs = ([float(ends[k]) if ends else math.nan for ends in column] for k in (0, 1))
        own = {"color": _COLOURS[i % len(_COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}
        style = own if i < len(found.strategies) else _RIVALS[i - len(found.strategies)]
        axes.plot(xs, lows, markersize=4 if len(xs) <= _MARKED else 0, linewidth=1.3, **style)
        axes.fill_between(xs, lows, highs, color=style["color"], alpha=0.15, linewidth=0)
    if xs[0] > 0 and xs[-1] > _WIDE * xs[0] and xs[len(xs) // 2] < xs[-1] / 5:
        axes.set_xscale("log")
    elif all(x.is_integer() for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(printable(along))
    axes.grid(axis="y", linewidth=0.4, alpha=0.5)
