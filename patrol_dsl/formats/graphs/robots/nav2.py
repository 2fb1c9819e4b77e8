"""Reads the GeoJSON route graphs of Nav2: points with an id, and one-way lines between ids."""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.diagnostics import Source, counted, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.documents.json_tree import parse_json
from patrol_dsl.formats.graphs.documents.tree import Tree
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.foreign import not_read
from patrol_dsl.formats.graphs.shared.positions import extent, read_point
from patrol_dsl.formats.graphs.sketch import Notes, Sketch, Value, Way, some

# No robot's site is this few metres wide, and few are more degrees.
_DOUBTFUL_WIDTH = 0.5


def read_nav2(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_json(source)
    features = [] if isinstance(root, Value) else [f for _, f in root.part("features").items]
    points: list[Tree] = []
    lines: list[Tree] = []
    for feature in features:
        if isinstance(feature, Value):
            raise error("a feature must be an object with a `geometry`", feature.span)
        shape = feature.part("geometry").text("type")
        if shape == "Point":
            points.append(feature)
        elif shape in ("LineString", "MultiLineString"):
            lines.append(feature)
        else:
            notes.ignore(f"the features of type `{shape[:60] or 'null'}`")
    if not any(line.part("properties").get("startid") for line in lines):
        raise not_read(source.name, "geojson")
    nodes = [_node(point) for point in points]
    edges = [_edge(line) for line in lines]
    choices = replace(choices, length=choices.length or STRAIGHT)
    if choices.length == STRAIGHT:
        _require_metres(nodes, choices)
        notes.add("took the straight distances between the nodes as lengths, in metres")
        if bent := sum(map(_is_bent, lines)):
            notes.ignore(f"the bends of {counted(bent, 'line')}, as Nav2 does")
    return sketch_of(Records(nodes, edges), choices, notes)


def _node(point: Tree) -> NodeRecord:
    properties = point.part("properties")
    place = read_point(point.part("geometry").required("coordinates", "point"))
    return NodeRecord(properties.required("id", "node"), properties.lifted("id"), place)


def _edge(line: Tree) -> EdgeRecord:
    properties = line.part("properties")
    source, target = (properties.required(key, "edge") for key in ("startid", "endid"))
    return EdgeRecord(source, target, Way.FORWARD, properties.lifted("id", "startid", "endid"))


def _is_bent(line: Tree) -> bool:
    geometry = line.part("geometry")
    corners = geometry.part("coordinates").items
    if geometry.text("type") == "LineString":
        return len(corners) > 2
    return sum(len(part.items) for _, part in corners if isinstance(part, Tree)) > 2


def _require_metres(nodes: list[NodeRecord], choices: Choices) -> None:
    frames = [node.attributes.pop("frame", Value("map", None)).text or "map" for node in nodes]
    if len(set(frames)) > 1:
        raise error(
            f"the nodes are in the frames {some(sorted(set(frames)))}, and the file does not say "
            "how those lie to each other",
            help="put all nodes in one frame, or name an attribute with --length",
        )
    places = [node.place for node in nodes if node.place]
    if choices.axes is None and 0 < extent(places) < _DOUBTFUL_WIDTH:
        raise error(
            f"the coordinates are ambiguous: the map is {float(extent(places)):.2g} wide, which "
            "looks like degrees, where Nav2 has metres",
            help="say which with --axes degrees or --axes y-up",
        )
