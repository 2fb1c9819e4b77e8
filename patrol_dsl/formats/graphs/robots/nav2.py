"""Reads the GeoJSON route graphs of Nav2: points with an id, and one-way lines between ids."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from patrol_dsl.diagnostics import Source, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.documents import geojson
from patrol_dsl.formats.graphs.documents.tree import Tree
from patrol_dsl.formats.graphs.shared import positions
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.sketch import METRES, Notes, Sketch, Way, some

# In degrees, a map this wide is hundreds of kilometres.
_WIDE = 3


def read_geojson(source: Source, choices: Choices, notes: Notes) -> Sketch:
    """A route graph if its lines have a `startid`, and otherwise any GeoJSON."""
    features = geojson.features_of(source, notes)
    if choices.ends or not any(line.part("properties").get("startid") for line in features.lines):
        return geojson.read_features(features, source.name, choices, notes)
    nodes = [_node(point) for point in features.points]
    edges = [_edge(line) for line in features.lines]
    points = {i: node.place for i, node in enumerate(nodes) if node.place}
    axes = positions.declared_axes(features.system, points)
    if replace(choices, length=choices.length or STRAIGHT).measures_positions:
        frames = (point.part("properties").text("frame") or "map" for point in features.points)
        require_one_frame(frames)
        if choices.axes is None:
            _check_width(points, axes, notes)
    if choices.length in (None, STRAIGHT):
        geojson.report_bends(features.lines, notes)
    return route_graph(nodes, edges, axes, choices, notes)


def route_graph(
    nodes: list[NodeRecord],
    edges: list[EdgeRecord],
    axes: str | None,
    choices: Choices,
    notes: Notes,
) -> Sketch:
    """A robot drives straight along one-way edges, whatever their free-form attributes say."""
    choices = replace(choices, length=choices.length or STRAIGHT)
    if choices.length == STRAIGHT:
        notes.add("took the straight distances between the nodes as lengths, in metres")
    records = Records(nodes, edges, axes=axes, has_places=True, has_ways=True)
    sketch = sketch_of(records, choices, notes)
    return replace(sketch, measure=METRES) if choices.length == STRAIGHT else sketch


def require_one_frame(frames: Iterable[str]) -> None:
    if len(different := sorted(set(frames))) > 1:
        raise error(
            f"the nodes are in the frames {some(different)}, and the file does not say "
            "how those lie to each other",
            help="put all nodes in one frame, or name an attribute with --length",
        )


def _node(point: Tree) -> NodeRecord:
    properties = point.part("properties")
    attributes = properties.lifted("id", "frame")
    return NodeRecord(properties.required("id", "node"), attributes, geojson.place_of(point))


def _edge(line: Tree) -> EdgeRecord:
    properties = line.part("properties")
    source, target = (properties.required(key, "edge") for key in ("startid", "endid"))
    return EdgeRecord(source, target, Way.FORWARD, properties.lifted("id", "startid", "endid"))


def _check_width(points: positions.Points, axes: str | None, notes: Notes) -> None:
    width = positions.extent(points.values())
    if axes != "degrees" and 0 < width < positions.DOUBTFUL_WIDTH:
        raise positions.like_degrees(points)
    if axes == "degrees":
        # GIS programs declare degrees by default, also for a graph that was drawn in metres.
        (notes.warn if width > _WIDE else notes.add)(
            f"took the coordinates as degrees, as the file's `crs` says, so the map is "
            f"{float(width):.3g}° wide; --axes y-up takes them as metres"
        )
