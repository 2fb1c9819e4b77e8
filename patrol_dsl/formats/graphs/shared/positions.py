"""Coordinates: where a file keeps them, how far apart they are, and how to write them briefly."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from patrol_dsl.diagnostics import PatrolError, Span, error
from patrol_dsl.formats.graphs.choices import NONE, Choices
from patrol_dsl.formats.graphs.shared.fields import Column, Fields, plain_key, preferred, words_of
from patrol_dsl.formats.graphs.shared.quantities import read_number
from patrol_dsl.formats.graphs.sketch import Notes, Point, Value, each, quoted
from patrol_dsl.model.problem import Place

Points = dict[int, Point]

_LONGITUDES = ("lon", "lng", "long", "longitude")
_LATITUDES = ("lat", "latitude")
_XS = ("x", "posx", "positionx", "xpos", "xcoord", "coordx", "easting", *_LONGITUDES)
_YS = ("y", "posy", "positiony", "ypos", "ycoord", "coordy", "northing", *_LATITUDES)
_PAIRS = ("pos", "position", "coordinates", "coords", "xy", "location")
_FIRST_END = {"1", "from", "source", "src", "start", "origin", "u", "a"}
_LAST_END = {"2", "to", "target", "dst", "dest", "destination", "end", "v", "b"}

_LINE = re.compile(r"(?i)\s*(?:SRID=\d+;)?LINESTRING\s*Z?\s*\(([^(),]*),(?:[^()]*,)?([^(),]*)\)\s*")
_PLANE = re.compile(r"(?i)\b(?:3857|900913)\b|PROJC|\+proj=(?!longlat|latlong)")
# EPSG numbers its geographic systems from 4000, but for newer ones of the USA, Japan and Australia.
_GEOGRAPHIC = re.compile(
    r"(?i)(?<![\d.])(?:4\d{3}|6318|6668|7844)(?![\d.])"
    r"|longlat|latlong|CRS:?(?:84|83|27)|GEOGC|WGS ?84"
)
# No site is this few metres wide, and few are more degrees.
DOUBTFUL_WIDTH = 0.5
# A map in degrees is seldom wider than this share of its distance from (0, 0).
_PLACE_ON_EARTH = 0.2
EARTH_RADIUS_METRES = 6_371_009
# The limit of the `place` clause.
_FARTHEST = 10**100
# OpenStreetMap's precision: about a centimetre in degrees.
_KEPT_DECIMALS = 7


def is_wanted(choices: Choices) -> bool:
    return choices.coordinates != NONE or choices.measures_positions


def node_points(nodes: Fields, choices: Choices, notes: Notes) -> tuple[Points, str | None]:
    """The nodes' coordinates, and their axes if their names say what those are."""
    keys = _named_keys(nodes, choices, (1, 2))
    if keys is None:
        pair = preferred(_PAIRS, nodes.columns)
        keys = axis_keys(list(nodes.columns)) or ([pair] if pair else [])
    found = _read(nodes, keys, choices, notes)
    return (found[0], _axes_of(keys[0])) if found else ({}, None)


def end_points(
    edges: Fields, ends: Sequence[tuple[int, int]], choices: Choices, notes: Notes
) -> tuple[Points, str | None]:
    """The same from an edge list, whose rows give the coordinates of both ends, or a line."""
    keys = _named_keys(edges, choices, (1, 4))
    if keys is None:
        wanted = [(end, axis) for end in (_FIRST_END, _LAST_END) for axis in (_XS, _YS)]
        keys = [key for end, axis in wanted if (key := _end_key(edges, end, axis))]
        if len(keys) < len(wanted):
            keys = [key for key, column in edges.columns.items() if _holds_lines(column)][:1]
    points: Points = {}
    for side, found in enumerate(_read(edges, keys, choices, notes, of_lines=True)):
        for row, point in found.items():
            if points.setdefault(ends[row][side], point) != point:
                notes.add("took the first position where the rows give a node several")
    if not points:
        return points, None
    first = next(iter(edges.columns[keys[0]].values())).text
    srid = re.match(r"(?i)\s*SRID=(\d+);", first)
    return points, declared_axes(f"EPSG:{srid[1]}" if srid else "", points) or _axes_of(keys[0])


def _axes_of(key: str) -> str | None:
    return "degrees" if any(word in _LONGITUDES for word in words_of(key)) else None


def axis_keys(keys: Sequence[str]) -> list[str]:
    """The keys of x and y, also as in `pose.position.x`, or none."""
    x, y = preferred(_XS, keys), preferred(_YS, keys)
    if not (x and y):
        x, y = (next((k for k in keys if k.endswith(f"position.{a}")), None) for a in "xy")
    return [x, y] if x and y else []


def declared_axes(system: str, points: Points) -> str | None:
    """By the name of a coordinate system, or None if that leaves them open.

    No projection puts a real place within a few hundred metres of its origin. So small numbers
    are degrees in a geographic system, and a robot's own frame only in the one that Nav2 declares.
    """
    if not system.strip("(){} "):
        return None
    if not _fit_degrees(points) or _PLANE.search(system):
        return "y-up"
    return "degrees" if _GEOGRAPHIC.search(system) else None


def _fit_degrees(points: Points) -> bool:
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in points.values())


def is_axis(key: str) -> bool:
    return plain_key(key) in (*_XS, *_YS)


def _named_keys(fields: Fields, choices: Choices, counts: tuple[int, int]) -> list[str] | None:
    if choices.coordinates in (None, NONE):
        return None if is_wanted(choices) else []
    names = str(choices.coordinates).split(",")
    if len(names) not in counts:
        example = "x,y" if counts[1] == 2 else "x1,y1,x2,y2"
        raise error(
            f"--coordinates takes {counts[1]} names here, as in {example}, or one that holds all"
        )
    return [fields.named(name, "--coordinates") for name in names]


def _end_key(edges: Fields, end: set[str], axis: Sequence[str]) -> str | None:
    for key in edges.columns:
        words = words_of(key)
        if not end.isdisjoint(words) and "".join(w for w in words if w not in end) in axis:
            return key
    return None


def _holds_lines(column: Column) -> bool:
    return all(_LINE.fullmatch(value.text) for value in column.values())


def _read(
    fields: Fields, keys: list[str], choices: Choices, notes: Notes, of_lines: bool = False
) -> list[Points]:
    """Coordinates change no value, so those that nobody asked for never stop an import."""
    if not keys:
        return []
    try:
        if len(keys) > 1:
            found = [_paired(fields, *keys[i : i + 2]) for i in range(0, len(keys), 2)]
        elif of_lines:
            column = fields.given(keys[0])
            found = [{i: _line_end(v, side) for i, v in column.items()} for side in (1, 2)]
        else:
            found = [{i: read_point(value) for i, value in fields.given(keys[0]).items()}]
    except PatrolError:
        if choices.coordinates or choices.measures_positions:
            raise
        return []
    fields.used.update(keys)
    if choices.coordinates is None:
        notes.add(f"took the positions from {each(fields.noun, keys)}")
    return found


def _paired(fields: Fields, x_key: str, y_key: str) -> Points:
    columns = fields.given(x_key), fields.given(y_key)
    xs, ys = (fields.numbers(column, "a coordinate", signed=True) for column in columns)
    return {
        i: (_near(xs[i], columns[0][i].span), _near(ys[i], columns[1][i].span))
        for i in xs
        if i in ys
    }


def _line_end(value: Value, side: int) -> Point:
    line = _LINE.fullmatch(value.text)
    if line is None:
        raise error(f"expected a LINESTRING, and found {quoted(value.text)}", value.span)
    return read_point(Value(line[side], value.span))


def read_point(value: Value) -> Point:
    """From `(1, 2)`, `[1. 2.]`, `POINT (1 2)` or Graphviz's `1,2!`. A height is dropped."""
    parts = re.findall(r"[^\s,;()\[\]!]+", value.text.removeprefix("POINT"))
    if len(parts) not in (2, 3):
        raise error(f"a position must be x and y, and this is {value.shown}", value.span)
    x, y = (read_coordinate(Value(part, value.span)) for part in parts[:2])
    return x, y


def read_coordinate(value: Value) -> Fraction:
    return _near(read_number(value, "a coordinate", signed=True), value.span)


def _near(coordinate: Fraction, span: Span | None) -> Fraction:
    if abs(coordinate) > _FARTHEST:
        raise error("a coordinate must be from -10^100 to 10^100", span)
    return coordinate


def oriented(
    points: Points, usual: str | None, choices: Choices, notes: Notes
) -> tuple[Points, bool]:
    """The points with y up, and whether they are degrees. `usual` are the file's, if it has any."""
    axes = choices.axes or usual
    if axes is None and choices.measures_positions and (share := _width_as_degrees(points)):
        if extent(points.values()) < DOUBTFUL_WIDTH and share < DOUBTFUL_WIDTH:
            raise like_degrees(points)
        if share < _PLACE_ON_EARTH:
            notes.warn("took the coordinates as plane; --axes degrees reads longitude and latitude")
    if axes == "degrees" and not _fit_degrees(points):
        if choices.axes or choices.measures_positions:
            raise error(
                "the coordinates are too large for longitude and latitude in degrees",
                help="--axes y-up takes them as they are",
            )
        return points, False
    if axes != "y-down":
        return points, axes == "degrees"
    if points and choices.axes is None:
        notes.add("negated y, which points down in a drawing; --axes y-up keeps it")
    return {node: (x, -y) for node, (x, y) in points.items()}, False


def _width_as_degrees(points: Points) -> Fraction:
    """The map's width as a share of its distance from (0, 0), or 0 if it cannot be in degrees."""
    far = max((abs(c) for point in points.values() for c in point), default=0)
    return extent(points.values()) / far if far > 1 and _fit_degrees(points) else Fraction(0)


def like_degrees(points: Points) -> PatrolError:
    return error(
        f"the coordinates are ambiguous: the map is {float(extent(points.values())):.2g} wide, "
        "which looks like degrees and not like metres",
        help="say which with --axes degrees or --axes y-up",
    )


def distance(
    a: Sequence[Fraction | float], b: Sequence[Fraction | float], in_degrees: bool
) -> Fraction:
    """In a straight line, or in metres over the Earth."""
    if not in_degrees:
        return measured(math.hypot(a[0] - b[0], a[1] - b[1]))
    east, north = (math.sin(math.radians(p - q) / 2) ** 2 for p, q in zip(a, b, strict=True))
    shrink = math.cos(math.radians(a[1])) * math.cos(math.radians(b[1]))
    return measured(2 * EARTH_RADIUS_METRES * math.asin(min(1, math.sqrt(north + shrink * east))))


def measured(length: float) -> Fraction:
    """Without the noise in a float's last digits, which rounding up would make a whole step."""
    return Fraction(f"{length:.11g}")


def extent(points: Iterable[Point]) -> Fraction:
    return max((max(axis) - min(axis) for axis in zip(*points, strict=True)), default=Fraction(0))


def places_of(points: Points, levels: Sequence[str | None], in_degrees: bool) -> tuple[Place, ...]:
    """Short decimals stay. Long ones get three places, or more where the map is small."""
    decimals = _KEPT_DECIMALS
    coordinates = [c for point in points.values() for c in point]
    _near(max(map(abs, coordinates), default=Fraction(0)), None)
    if not in_degrees and any(10**decimals % c.denominator for c in coordinates):
        width, decimals = extent(points.values()), 3
        while width and width * 10**decimals < 10_000:
            decimals += 1
    return tuple(
        Place(node + 1, round(x, decimals), round(y, decimals), levels[node])
        for node, (x, y) in sorted(points.items())
    )
