"""A scene in matplotlib: a panel for each level, with a scale bar and a key below them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from patrol_dsl.render.labels import Mark, place_labels
from patrol_dsl.render.scene import FLOOR, RAMP, UNSETTLED, Cover, Level, Scene
from patrol_dsl.render.style import FAINT, GREY, INK, RED, Picture

# In inches: the room round the nodes for names, for a level's title, between panels, for a line
# of the key, and for the colours' scale.
_BORDER, _TITLE, _GAP, _KEY_LINE, _COLOURS = 0.6, 0.28, 0.15, 0.22, 0.55
_LEAST_WIDTH, _MOST_WIDTH, _KEY_WIDTH = 6.3, 15.0, 1.25
_ARROWS = 400
# How far a line of sight bows out, as a share of its length, to stay clear of the move beside it.
_BOW = 0.14

_PLACE = {"marker": "s", "color": GREY, "markeredgewidth": 0}
_START = {"marker": "^", "color": INK, "markeredgecolor": "white", "markeredgewidth": 0.6}
_CAMERA = {"marker": "D", "color": "white", "markeredgecolor": INK, "markeredgewidth": 1.3}
_LIFT = {"marker": "s", "color": "none", "markeredgecolor": INK, "markeredgewidth": 1}
_WEAKEST = {"marker": "o", "color": "none", "markeredgecolor": RED, "markeredgewidth": 2}
_SIGHT: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": (0, (2, 2))}


def ramp() -> Any:
    return LinearSegmentedColormap.from_list("protection", RAMP).with_extremes(bad=UNSETTLED)


class SitePanels:
    """All levels have one frame and one scale. Without a `cover` it is the bare map.

    `barred` are the targets that have a bar beside the site, and so want a name on it.
    """

    def __init__(self, scene: Scene, cover: Cover | None, barred: Sequence[int] = ()) -> None:
        self.scene, self.cover, self.barred = scene, cover, barred
        self.middle = (scene.points.min(axis=0) + scene.points.max(axis=0)) / 2
        extent, count = np.ptp(scene.points, axis=0), len(scene.levels)
        longest = float(extent.max()) or 1.0
        crowd = max(len(level.vertices) for level in scene.levels)
        inches = float(np.clip(1.2 * math.sqrt(crowd), 2.8, 10))
        inches = float(np.clip(0.9 * longest / scene.spacing, inches, max(inches, 6)))
        shape = extent / longest * inches + 2 * _BORDER
        self.across = int(np.clip(round(math.sqrt(1.5 * count * shape[1] / shape[0])), 1, count))
        inches *= max(0.3, min(1, _MOST_WIDTH / (self.across * shape[0])))
        self.inches = inches / longest
        self.panel = extent * self.inches + 2 * _BORDER
        self.panel[0] = max(self.panel[0], (_LEAST_WIDTH + _GAP) / self.across - _GAP)
        self.radius = float(np.clip(0.27 * 72 * self.inches * scene.spacing, 1.8, 7.5))
        self.title = _TITLE if scene.levels[0].name else 0.0
        self.width = self.across * (self.panel[0] + _GAP) - _GAP
        self.keys = list(self._keys())
        self.panels_height = math.ceil(count / self.across) * (self.title + self.panel[1] + _GAP)
        self.key_columns = int(self.width / _KEY_WIDTH)
        self.keys_height = _KEY_LINE * math.ceil(len(self.keys) / self.key_columns)
        self.height = self.panels_height + self.keys_height + (_COLOURS if cover else 0.1)

    def draw(self, figure: Picture, left: float, top: float) -> None:
        for number, level in enumerate(self.scene.levels):
            down, across = divmod(number, self.across)
            y = top + self.title + down * (self.title + self.panel[1] + _GAP)
            axes = figure.cell(left + across * (self.panel[0] + _GAP), y, *self.panel)
            self._frame(axes, level)
            self._lines(axes, number)
            self._nodes(axes, level)
            self._names(axes, level)
        top += self.panels_height
        figure.legend(
            handles=self.keys,
            loc="upper left",
            bbox_to_anchor=figure.point(left, top - 0.05),
            ncols=self.key_columns,
            borderaxespad=0,
            columnspacing=1.4,
            handlelength=1.6,
            fontsize=8.5,
        )
        if self.cover:
            axes = figure.cell(left + 0.85, top + self.keys_height + 0.13, 2.8, 0.12)
            colours = ScalarMappable(Normalize(0, 1), ramp())
            figure.colorbar(colours, axes, orientation="horizontal", format="%g")
            axes.tick_params(labelsize=8, length=2)
            beside = {"transform": axes.transAxes, "va": "center", "size": 8.5}
            axes.text(-0.285, 0.45, "protection", **beside)
            axes.text(1.1, 0.45, "moves are as wide as their use", color=GREY, **beside)

    def _keys(self) -> Iterator[Any]:
        scene, cover = self.scene, self.cover
        routes = cover.routes if cover else []
        for route in routes:
            yield Line2D([], [], color=route.colour, linewidth=3, label=route.label)
        target = {"marker": "o", "color": RAMP[3], "markeredgecolor": INK, "markeredgewidth": 0.6}
        waits = {"marker": "o", "color": "none", "markeredgewidth": 2}
        staying = [s.route for s in (cover.strands if cover else ()) if s.source == s.end]
        marks: tuple[tuple[object, str, dict[str, Any], int], ...] = (
            (True, "target", target, 8),
            (cover and cover.unsettled, "not settled", {**target, "color": UNSETTLED}, 8),
            (len(scene.graph.targets) < scene.graph.size, "no target", _PLACE, 5),
            (cover and cover.weakest is not None, "weakest target", _WEAKEST, 10),
            (staying, "waiting", {**waits, "mec": staying and routes[staying[0]].colour}, 9),
            (scene.graph.origins, "start", _START, 8),
            (scene.cameras, "camera", _CAMERA, 5),
            (scene.lifts, "to another level", _LIFT, 10),
        )
        for is_shown, label, style, size in marks:
            if is_shown:
                yield Line2D([], [], linestyle="", markersize=size, label=label, **style)
        if scene.sights:
            yield Line2D([], [], label="line of sight", **_SIGHT)

    def _frame(self, axes: Any, level: Level) -> None:
        if plan := level.plan:
            turned = Affine2D().rotate(plan.yaw).translate(*plan.origin) + axes.transData
            extent = 0, plan.size[0], 0, plan.size[1]
            colours = np.array(ListedColormap(FLOOR)(range(3), bytes=True))
            axes.imshow(colours[plan.cells], extent=extent, transform=turned, aspect="auto")
        low, high = (self.middle + side * self.panel / self.inches / 2 for side in (-1, 1))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
        axes.spines[:].set(visible=True, color=FAINT, linewidth=0.8)
        axes.set_title(level.name[:60], weight="bold", pad=5)
        if self.scene.unit is not None:
            length, text = scale_bar(min(1.6, self.panel[0] / 3) / self.inches, self.scene.unit)
            x, y = low + 0.14 / self.inches
            axes.plot([x, x + length], [y, y], color=INK, lw=1.2, marker="|", ms=5, zorder=8)
            where = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
            axes.annotate(text, (x + length, y), size=8, zorder=8, gid="scale", **where)

    def _lines(self, axes: Any, level: int) -> None:
        scene, cover, point = self.scene, self.cover, 1 / (72 * self.inches)
        at = scene.points @ (1, 1j)
        links = [link for link in scene.links if scene.level_of[link.source] == level]
        colour = FAINT if cover else "#98a2b0"
        _add(axes, [at[[a, b]] for a, b, _ in links], colors=colour, linewidths=0.9, zorder=1)
        heads: list[Any] = [(at[a], at[b], 5.0, colour) for a, b, is_one_way in links if is_one_way]
        bows = []
        for a, b in (sight for sight in scene.sights if scene.level_of[sight[0]] == level):
            share, way = np.linspace(0, 1, 13), at[b] - at[a]
            bows.append(at[a] + way * (share + 4j * _BOW * share * (1 - share)))
            heads.append((*bows[-1][7:10:2], 4.5, GREY))
        _add(axes, bows, zorder=2, **_SIGHT)
        widest, strands = max(1.6, self.radius), []
        for a, b, route, width, offset, is_one_way in cover.strands if cover else ():
            if cover and scene.level_of[a] == level:
                colour, thickness = cover.routes[route].colour, max(0.5, widest * width)
                if a == b:
                    size = 2 * self.radius + widest * (2 * offset + width)
                    ring = {"mec": colour, "mew": thickness, "mfc": "none", "zorder": 3}
                    axes.plot(*scene.points[a], "o", ms=size + thickness, **ring)
                    continue
                ends = at[[a, b]] + 1j * _along(at[a], at[b]) * offset * widest * point
                strands.append((ends, thickness, colour))
                if is_one_way and abs(at[b] - at[a]) > (2 * self.radius + 9) * point:
                    heads.append((*ends, 4 + 1.3 * thickness, colour))
        if strands:
            paths, widths, colours = zip(*strands, strict=True)
            _add(axes, paths, colors=colours, linewidths=widths, zorder=3, gid="moves")
        if 0 < len(heads) <= _ARROWS:
            shape = np.array([0.55, -0.45 + 0.5j, -0.45 - 0.5j]) * point
            corners = [(a + b) / 2 + _along(a, b) * size * shape for a, b, size, _ in heads]
            fill: Any = {"facecolors": [head[3] for head in heads], "linewidths": 0, "zorder": 3}
            axes.add_collection(PolyCollection(_pairs(corners), **fill), autolim=False)

    def _nodes(self, axes: Any, level: Level) -> None:
        scene, cover, radius = self.scene, self.cover, self.radius
        here = set(level.vertices)
        targets = [vertex for vertex in level.vertices if scene.graph.attack[vertex]]
        fill: dict[str, Any] = {"color": RAMP[3]}
        if cover:
            shades = [np.nan if v in cover.unsettled else cover.protection[v] for v in targets]
            fill = {
                "c": shades,
                "cmap": ramp(),
                "vmin": 0,
                "vmax": 1,
                "plotnonfinite": True,
            }
        rim = {"edgecolors": INK, "linewidths": radius / 11, "zorder": 5, "gid": "targets"}
        axes.scatter(*scene.points[targets].T, (2 * radius) ** 2, **fill, **rim)
        badge = (radius + 1.5) / (72 * self.inches)
        for gid, vertices, style, size, shift in (
            ("places", here.difference(targets), _PLACE, max(2.5, radius), 0),
            ("lifts", scene.lifts, _LIFT, 2 * radius + 5, 0),
            ("weakest", [cover.weakest] if cover else (), _WEAKEST, 2 * radius + 9, 0),
            ("cameras", scene.cameras, _CAMERA, min(5, 1.2 * radius), (0.7 * badge, 0.7 * badge)),
            ("starts", scene.graph.origins, _START, 10, (-0.7 * badge, -0.7 * badge)),
        ):
            points = scene.points[sorted(here.intersection(vertices))] + shift
            axes.plot(*points.T, linestyle="", markersize=size, zorder=6, gid=gid, **style)

    def _names(self, axes: Any, level: Level) -> None:
        """A bare map names all that it has room for, since a strategy is written in those names."""
        scene, cover, here = self.scene, self.cover, set(level.vertices)
        first, weak = [*scene.graph.origins, *scene.lifts], []
        weakest = cover.weakest if cover else None
        if cover and weakest is not None:
            first, weak = [weakest, *first], [v for v in self.barred if cover.protection[v] < 1]
        given = sorted(scene.given, key=lambda v: (not scene.graph.attack[v], v))
        chosen = dict.fromkeys([*first, *given, *weak, *(() if cover else level.vertices)])

        def mark(v: int, text: str) -> Mark:
            is_ringed = v == weakest or v in scene.lifts or v in scene.graph.origins
            radius = (
                self.radius + 5 if is_ringed else self.radius / (1 + (not scene.graph.attack[v]))
            )
            ends = [scene.points[end] for end, _ in scene.graph.moves[v] if end in here]
            return Mark(text, scene.points[v], radius, ends, v in first)

        marks = [mark(v, scene.label(v)) for v in chosen if v in here]
        others = [mark(v, "") for v in level.vertices if v not in chosen]
        place_labels(axes, marks, 8 if len(marks) <= 40 else 7, others)


def scale_bar(longest: float, unit: str) -> tuple[float, str]:
    """The longest round length that fits, with its text."""
    ten = 10.0 ** math.floor(math.log10(longest))
    length = ten * max(n for n in (1, 2, 5) if n == 1 or n * ten <= longest)
    if unit == "m" and length >= 1000:
        return length, f"{length / 1000:g} km"
    return length, f"{length:g} {unit or ('unit' if length == 1 else 'units')}"


def _along(start: complex, end: complex) -> complex:
    return (end - start) / (abs(end - start) or 1)


def _pairs(paths: Sequence[Any]) -> list[Any]:
    return [np.stack((path.real, path.imag), axis=1) for path in paths]


def _add(axes: Any, paths: Sequence[Any], **style: Any) -> None:
    axes.add_collection(LineCollection(_pairs(paths), **style), autolim=False)
