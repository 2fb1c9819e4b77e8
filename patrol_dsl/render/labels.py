"""Labels beside points, none of which covers another label or a point."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from patrol_dsl.diagnostics import printable

_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_ACROSS, _UP = {-1: "right", 0: "center", 1: "left"}, {-1: "top", 0: "center", 1: "bottom"}
_MOST, _LONGEST, _MOST_LINES = 300, 36, 8


class Mark(NamedTuple):
    """A point with its `radius` in points. Lines lead from it to its `neighbours`.

    One that `is_needed` is named even where its name has to cover other points.
    """

    text: str
    point: Any
    radius: float
    neighbours: Sequence[Any] = ()
    is_needed: bool = False

    def sides(self) -> list[tuple[int, int]]:
        """Those farthest from any line first."""
        ways = [other - self.point for other in self.neighbours[:_MOST_LINES]]
        lines = [way / np.hypot(*way) for way in ways if way.any()]

        def nearness(side: tuple[int, int]) -> float:
            cosines = (float(line @ side / np.hypot(*side)) for line in lines)
            return round(max(0.3, *cosines, 0), 1)

        return sorted(_SIDES, key=nearness)


def place_labels(
    axes: Any, marks: Sequence[Mark], size: float, others: Sequence[Mark] = ()
) -> None:
    """Names each mark that has room, the first ones first, and keeps clear of the `others`.

    The figure's layout must be final.
    """
    points = [*marks, *others]
    reach = np.array([[0.7 * mark.radius * axes.figure.dpi / 72] for mark in points])
    centres = axes.transData.transform([mark.point for mark in points])
    written = [text.get_window_extent().extents for text in axes.texts]
    taken = np.vstack((np.hstack((centres - reach, centres + reach)), *written))
    frame = axes.get_window_extent().padded(-1 if axes.axison else axes.figure.dpi / 8)
    # A stroke round the letters would turn them into shapes in an SVG.
    halo = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for mark in marks[:_MOST]:
        text = mark.text if len(mark.text) <= _LONGEST else mark.text[: _LONGEST - 3] + "..."
        label = axes.annotate(printable(text), mark.point, (0, 0), textcoords="offset points")
        label.set(size=size, zorder=9, bbox=halo, in_layout=False)
        skips = (0, len(points)) if mark.is_needed else (0,)
        for skipped, (across, up) in product(skips, mark.sides()):
            step = (mark.radius + 2) / np.hypot(across, up)
            label.set(position=(across * step, up * step), ha=_ACROSS[across], va=_UP[up])
            box = label.get_window_extent().padded(0.5)
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            near = taken[skipped:]
            hits = (near[:, :2] < box.max).all(axis=1) & (near[:, 2:] > box.min).all(axis=1)
            if is_inside and not hits.any():
                taken = np.vstack((taken, box.extents))
                break
        else:
            label.remove()
