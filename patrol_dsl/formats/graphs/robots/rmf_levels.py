"""The levels of an Open-RMF building, and how each one's drawing lies in the building's frame."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

from patrol_dsl.diagnostics import counted, error, listed
from patrol_dsl.formats.graphs.documents.tree import Tree, as_value
from patrol_dsl.formats.graphs.shared.positions import read_coordinate
from patrol_dsl.formats.graphs.shared.quantities import read_number, read_whole
from patrol_dsl.formats.graphs.sketch import Attributes, Notes, Value, each, quoted, some

_SYSTEMS = ("reference_image", "cartesian_meters", "wgs84")
_VERTEX = "[x, y, z, name]"
# Measurements drawn by hand agree to a few per cent.
_SCALE_TOLERANCE = 0.1
# A drawing needs only a few, and each pair of them is compared.
_FIDUCIALS = 200


@dataclass(frozen=True, slots=True)
class Vertex:
    """`at` is x + iy, in the units of the file and with y up."""

    at: complex
    name: str
    parameters: Attributes
    tree: Tree


@dataclass(frozen=True, slots=True)
class Line:
    """A lane, a wall, a door or a measurement."""

    start: int
    end: int
    parameters: Attributes

    @property
    def graph(self) -> int:
        return read_whole(self.parameters.get("graph_idx", Value("0", None)), "`graph_idx`")


@dataclass(frozen=True, slots=True)
class Frame:
    """Scales and turns by `factor`, and then shifts."""

    factor: complex = 1
    shift: complex = 0

    def __call__(self, at: complex) -> complex:
        return self.factor * at + self.shift


class Level:
    def __init__(self, name: str, tree: Tree, y_sign: int) -> None:
        self.name, self.tree, self.y_sign = name, tree, y_sign
        self.elevation = number_in(tree, "elevation", "level") if tree.text("elevation") else 0.0
        self.vertices = [self._vertex(row) for row in _rows(tree, "vertices", _VERTEX)]
        self.lanes = self._lines("lanes")

    def point(self, x: Value | Tree, y: Value | Tree) -> complex:
        east, north = (float(read_coordinate(as_value(item))) for item in (x, y))
        return complex(east, self.y_sign * north)

    def measured_scale(self) -> float | None:
        """Metres per pixel: the mean over the level's measurements."""
        scales = []
        for line in self._lines("measurements"):
            pixels = abs(self.vertices[line.start].at - self.vertices[line.end].at)
            given = line.parameters.get("distance", Value("", self.tree.span))
            read_number(given, "a measured distance")
            metres = float(read_coordinate(given))
            if not (pixels and 1e-30 < metres / pixels < 1e30):
                raise error("a measurement needs two different points and a distance", given.span)
            scales.append(metres / pixels)
        return fmean(scales) if scales else None

    def walls(self) -> list[Line]:
        """What blocks the view, which a shut door does too."""
        return [*self._lines("walls"), *self._lines("doors")]

    def fiducials(self) -> dict[str, complex]:
        rows = _rows(self.tree, "fiducials", "[x, y, name]")[:_FIDUCIALS]
        items = [[item for _, item in row.items] for row in rows]
        return {as_value(row[2]).text: self.point(*row[:2]) for row in items if len(row) > 2}

    def _vertex(self, row: Tree) -> Vertex:
        x, y, *rest = (item for _, item in row.items)
        if rest and isinstance(rest[0], Tree):
            parameters = _parameters(rest)
            name = parameters.pop("name", Value("", None)).text.strip()
            return Vertex(self.point(x, y), name, parameters, row)
        name = as_value(rest[1]).text.strip() if len(rest) > 1 else ""
        return Vertex(self.point(x, y), name, _parameters(rest[2:]), row)

    def _lines(self, key: str) -> list[Line]:
        lines = []
        for row in _rows(self.tree, key, "[start, end, {...}]"):
            start, end, *rest = (item for _, item in row.items)
            lines.append(Line(self._index(start), self._index(end), _parameters(rest)))
        return lines

    def _index(self, item: Value | Tree) -> int:
        index = read_whole(as_value(item), "a vertex's number")
        if index >= len(self.vertices):
            raise error(
                f"level {quoted(self.name)} has no vertex {quoted(as_value(item).text)}",
                item.span,
                help=f"its {len(self.vertices):,} vertices count from 0",
            )
        return index


Stop = tuple[Level, int]
"""A level, and the number of one of its vertices."""


class Building:
    def __init__(self, root: Tree) -> None:
        self.root = root
        trees = root.part("levels")
        # The navigation graphs that RMF generates have vertices [x, y, {...}], in metres.
        self.is_generated = any(
            len(row.items) > 2 and isinstance(row.items[2][1], Tree)
            for name, _ in trees.items
            for row in _rows(trees.part(name), "vertices", _VERTEX)
        )
        usual = "cartesian_meters" if self.is_generated else "reference_image"
        self.system = root.text("coordinate_system") or usual
        if self.system not in _SYSTEMS:
            raise error(
                f"the coordinate system {quoted(self.system)} is not read",
                root.required("coordinate_system", "building").span,
                help=f"those that are: {listed(_SYSTEMS)}",
            )
        self.is_drawn, self.in_degrees = self.system == "reference_image", self.system == "wgs84"
        self.levels = {
            name: Level(name, trees.part(name), -1 if self.is_drawn else 1)
            for name, _ in trees.items
        }
        self.reference = self.level(root, "reference_level_name", next(iter(self.levels.values())))
        self.frames: dict[Level, Frame | None] = {}

    def level(self, tree: Tree, key: str, default: Level) -> Level:
        if (name := tree.text(key)) and name not in self.levels:
            raise error(f"there is no level {quoted(name)}", tree.required(key, "building").span)
        return self.levels[name] if name else default

    def find_frames(self, levels: list[Level], notes: Notes) -> None:
        unscaled = [level.name for level in levels if self.frame(level, notes) is None]
        if unscaled and len(levels) > 1:
            raise error(
                f"nothing gives the scale of {each('level', unscaled)}",
                self.levels[unscaled[0]].tree.span,
                help="add a measurement, or two fiducials that the reference level has too; "
                "or import one level with --level",
            )
        if unscaled:
            notes.warn(f"level {some(unscaled)} has no measurement, so its lengths are in pixels")

    def frame(self, level: Level, notes: Notes) -> Frame | None:
        if level not in self.frames:
            drawn = _drawn_frame(level, self.reference, notes) if self.is_drawn else Frame()
            self.frames[level] = drawn
        return self.frames[level]

    def at(self, stop: Stop) -> complex:
        level, vertex = stop
        return (self.frames[level] or Frame())(level.vertices[vertex].at)


def number_in(tree: Tree, key: str, owner: str) -> float:
    return float(read_coordinate(tree.required(key, owner)))


def _rows(tree: Tree, key: str, shape: str) -> list[Tree]:
    rows = []
    for _, row in tree.part(key).items:
        if isinstance(row, Value) or not row.is_list or len(row.items) < 2:
            raise error(f"each of the `{key}` must be {shape}", row.span)
        rows.append(row)
    return rows


def _parameters(items: list[Value | Tree]) -> Attributes:
    """A building writes each as [type, value]."""
    if not items:
        return {}
    if isinstance(items[0], Value) or items[0].is_list:
        raise error("expected parameters, as in {bidirectional: [4, true]}", items[0].span)
    return {
        key: as_value(item.items[-1][1] if isinstance(item, Tree) and item.items else item)
        for key, item in items[0].items
    }


def _drawn_frame(level: Level, reference: Level, notes: Notes) -> Frame | None:
    """From pixels to metres, by fiducials shared with the reference level, or by measurements."""
    own, scale = level.measured_scale(), reference.measured_scale()
    name = quoted(level.name)
    if level is not reference and scale and (aligned := _aligned(level, reference)):
        frame = Frame(scale * aligned.factor, scale * aligned.shift)
        notes.add(f"level {name} has {abs(frame.factor):.4g} m to a pixel, by its fiducials")
        if own and abs(own / abs(frame.factor) - 1) > _SCALE_TOLERANCE:
            notes.warn(f"the measurements of level {name}, which RMF ignores too, say {own:.4g} m")
        return frame
    if own:
        count = counted(len(level.tree.part("measurements").items), "measurement")
        notes.add(f"level {name} has {own:.4g} m to a pixel, by its {count}")
    return Frame(own) if own else None


def _aligned(level: Level, reference: Level) -> Frame | None:
    """Onto the reference's drawing, by the mean turn and mean stretch of all pairs, as RMF does."""
    here, there = level.fiducials(), reference.fiducials()
    shared = [name for name in here if name in there]
    ratios = [
        (here[a] - here[b]) / (there[a] - there[b])
        for a, b in combinations(shared, 2)
        if there[a] != there[b] and 1e-30 < abs(here[a] - here[b]) / abs(there[a] - there[b]) < 1e30
    ]
    if not ratios:
        return None
    turn = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
    factor = cmath.rect(1 / fmean(map(abs, ratios)), -turn)
    return Frame(factor, sum(there[name] - factor * here[name] for name in shared) / len(shared))
