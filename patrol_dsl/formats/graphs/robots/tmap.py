"""Reads the topological maps of the ROS package topological_navigation: .tmap2 and its kin."""

from __future__ import annotations

import cmath
import math
from fractions import Fraction

from patrol_dsl.diagnostics import Source, error
from patrol_dsl.formats.graphs.choices import STRAIGHT, Choices
from patrol_dsl.formats.graphs.documents.tree import Tree
from patrol_dsl.formats.graphs.documents.yaml_tree import parse_yaml
from patrol_dsl.formats.graphs.robots.nav2 import require_one_frame, route_graph
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord
from patrol_dsl.formats.graphs.shared.foreign import not_read
from patrol_dsl.formats.graphs.shared.positions import measured, read_coordinate
from patrol_dsl.formats.graphs.sketch import Attributes, Notes, Point, Sketch, Value, Way

# These only tell the robot how to find a node and how to stop there.
_BOOKKEEPING = (
    *("name", "pose", "edges", "verts", "parent_frame", "nav_frame", "map", "pointset", "node"),
    *("edge_id", "goal", "action_type", "localise_by_topic", "fail_policy", "fluid_navigation"),
)


def read_tmap(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_yaml(source)
    # The first version of the format is the bare list of nodes.
    if (
        isinstance(root, Value)
        or not (entries := root if root.is_list else root.part("nodes")).items
    ):
        raise not_read(source.name, "yaml")
    shift = root.part("transformation")
    parent = shift.text("parent") or "map"
    own = shift.text("child") or shift.text("topo_frame_id")
    nodes, edges, frames, heights = [], [], [], set()
    for entry in _mappings(entries, "nodes"):
        node = entry.part("node") if entry.get("node") else entry
        name, position = node.required("name", "node"), node.part("pose").part("position")
        x, y = (read_coordinate(position.required(axis, "node's position")) for axis in "xy")
        heights.add(_number(position, "z"))
        frame = node.text("nav_frame") or node.text("parent_frame") or own or parent
        is_moved = frame != parent and (frame == own or frame.startswith("${transformation."))
        frames.append(parent if is_moved else frame)
        nodes.append(
            NodeRecord(name, _attributes(node), _moved(x, y, shift) if is_moved else (x, y))
        )
        edges += [
            EdgeRecord(name, edge.required("node", "edge"), Way.FORWARD, _attributes(edge))
            for edge in _mappings(node.part("edges"), "edges")
        ]
    if choices.length in (None, STRAIGHT) or choices.watch_within:
        require_one_frame(frames)
        if len(heights) > 1:
            notes.ignore("the nodes' heights")
    return route_graph(nodes, edges, "y-up", choices, notes)


def _mappings(items: Tree, key: str) -> list[Tree]:
    found = []
    for _, item in items.items:
        if isinstance(item, Value) or item.is_list or not items.is_list:
            raise error(f"`{key}` must be a list, each with its `node`", item.span)
        found.append(item)
    return found


def _attributes(tree: Tree) -> Attributes:
    """Without those that are empty, or that restrict nothing."""
    return {
        key: value
        for key, value in tree.lifted(*_BOOKKEEPING).items()
        if value.text.strip("(){}")
        and not (key.startswith("restrictions") and value.text == "True")
    }


def _moved(x: Fraction, y: Fraction, transformation: Tree) -> Point:
    """From the topological map's own frame into the metric map's."""
    w, i, j, k = (_number(transformation.part("rotation"), key) for key in "wxyz")
    yaw = math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)
    if yaw:
        turned = complex(x, y) * cmath.rect(1, yaw)
        x, y = Fraction(turned.real), Fraction(turned.imag)
    east, north = (measured(_number(transformation.part("translation"), key)) for key in "xy")
    return x + east, y + north


def _number(tree: Tree, key: str) -> float:
    return float(read_coordinate(tree.required(key, "pose"))) if tree.text(key) else 0.0
