"""Reads GeoJSON whose lines name their two ends, or that has only points."""

from __future__ import annotations

from dataclasses import dataclass

from patrol_dsl.diagnostics import Source, counted, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.documents.json_tree import parse_json
from patrol_dsl.formats.graphs.documents.tree import Tree, as_value
from patrol_dsl.formats.graphs.shared import positions
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.fields import key_named
from patrol_dsl.formats.graphs.shared.foreign import not_read
from patrol_dsl.formats.graphs.shared.quantities import whole_spelling
from patrol_dsl.formats.graphs.sketch import Notes, Point, Sketch, Value, some
from patrol_dsl.formats.graphs.tables.headers import end_columns


@dataclass(frozen=True, slots=True)
class Features:
    """`system` is the text of the file's `crs`, if it has one."""

    points: list[Tree]
    lines: list[Tree]
    system: str


def features_of(source: Source, notes: Notes) -> Features:
    root = parse_json(source)
    if isinstance(root, Value):
        raise not_read(source.name, "geojson")
    found = Features([], [], root.text("crs"))
    for _, feature in root.part("features").items:
        if isinstance(feature, Value):
            raise error("a feature must be an object with a `geometry`", feature.span)
        shape = feature.part("geometry").text("type")
        if shape == "Point":
            found.points.append(feature)
        elif shape in ("LineString", "MultiLineString"):
            found.lines.append(feature)
        else:
            notes.ignore(f"the features of type `{shape[:60] or 'null'}`")
    return found


def read_features(features: Features, name: str, choices: Choices, notes: Notes) -> Sketch:
    edges = None
    if features.lines:
        ends = _end_keys(features.lines, name, choices, notes)
        edges = [_edge(line, ends) for line in features.lines]
        if choices.length == STRAIGHT:
            report_bends(features.lines, notes)
    elif not features.points:
        raise not_read(name, "geojson")
    nodes = _nodes(features.points, edges) or _ends_of_lines(features.lines, edges or [], notes)
    points = {i: node.place for i, node in enumerate(nodes) if node.place}
    axes = positions.declared_axes(features.system, points)
    if not features.system and positions.extent(points.values()) < positions.DOUBTFUL_WIDTH:
        # The standard has only degrees, but robots' tools write metres.
        axes = positions.declared_axes("CRS84", points)
    if choices.axes is None and axes == "degrees":
        notes.add("took the coordinates as longitude and latitude; --axes y-up makes them plane")
    records = Records(nodes, edges, label_keys=("name", "label"), axes=axes, has_places=True)
    return sketch_of(records, choices, notes)


def place_of(point: Tree) -> Point:
    return positions.read_point(point.part("geometry").required("coordinates", "point"))


def report_bends(lines: list[Tree], notes: Notes) -> None:
    if bent := sum(len(_corners(line)) > 2 for line in lines):
        notes.ignore(f"the bends of {counted(bent, 'line')}")


def _corners(line: Tree) -> list[Value | Tree]:
    geometry = line.part("geometry")
    corners = [corner for _, corner in geometry.part("coordinates").items]
    if geometry.text("type") == "LineString":
        return corners
    return [corner for part in corners if isinstance(part, Tree) for _, corner in part.items]


def _end_keys(lines: list[Tree], name: str, choices: Choices, notes: Notes) -> list[str]:
    keys = list({key: None for line in lines for key, _ in line.part("properties").items})
    if choices.ends is not None:
        ends = [key_named(end, keys, "property", "--ends") for end in choices.ends.split(",")]
        if len(ends) != len(set(ends)) or len(ends) != 2:
            raise error("--ends takes the names of two properties, as in --ends from,to")
        return ends
    if (found := end_columns(keys)) is None:
        raise not_read(name, "geojson")
    notes.add(f"took {some(keys[i] for i in found)} as the ends of the edges")
    return [keys[i] for i in found]


def _edge(line: Tree, ends: list[str]) -> EdgeRecord:
    properties = line.part("properties")
    source, target = (properties.required(key, "line") for key in ends)
    return EdgeRecord(source, target, None, properties.lifted("id", *ends))


def _nodes(points: list[Tree], edges: list[EdgeRecord] | None) -> list[NodeRecord]:
    """A node's id is whichever of its properties, or its feature's `id`, the edges use most."""
    named = {whole_spelling(end.text) for e in edges or () for end in (e.source, e.target)}
    attributes = [point.part("properties").lifted() for point in points]
    ids: dict[str | None, dict[int, Value]] = {"id": {}, None: {}}
    for i, (point, own) in enumerate(zip(points, attributes, strict=True)):
        for key, value in (*own.items(), (None, point.get("id"))):
            if isinstance(value, Value) and value.text and (edges or key in ("id", None)):
                ids.setdefault(key, {})[i] = value

    def uses(key: str | None) -> int:
        texts = {whole_spelling(value.text) for value in ids[key].values()}
        return len(texts & named) if edges else len(texts)

    key = max(ids, key=uses)
    return [
        NodeRecord(
            ids[key].get(i) or Value(f"point_{i + 1}" if ids[key] else str(i + 1), point.span),
            {other: value for other, value in own.items() if other != key},
            place_of(point),
        )
        for i, (point, own) in enumerate(zip(points, attributes, strict=True))
    ]


def _ends_of_lines(lines: list[Tree], edges: list[EdgeRecord], notes: Notes) -> list[NodeRecord]:
    """Without points, a node is where its lines end."""
    nodes: dict[str, NodeRecord] = {}
    for line, edge in zip(lines, edges, strict=True):
        corners = _corners(line)
        for end, side in ((edge.source, 0), (edge.target, -1)):
            place = positions.read_point(as_value(corners[side])) if corners else None
            if (
                nodes.setdefault(whole_spelling(end.text), NodeRecord(end, {}, place)).place
                != place
            ):
                notes.add("took the first position where the lines give a node several")
    return list(nodes.values())
