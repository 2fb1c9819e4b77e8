"""Nodes and edges with named attributes, as GraphML, GML, JSON and NetworkX all have them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared import positions
from patrol_dsl.formats.graphs.shared.fields import Column, Fields, preferred
from patrol_dsl.formats.graphs.shared.links import Listed, links_of
from patrol_dsl.formats.graphs.shared.quantities import read_whole
from patrol_dsl.formats.graphs.sketch import (
    Attributes,
    Node,
    Notes,
    Point,
    Sketch,
    Value,
    Way,
    each,
    node_name,
    quoted,
    some,
)

# In order of preference, spelled as `plain_key` spells them.
_ATTACK_KEYS = ("attack", "attacklength", "attacktime", "attackduration", "penetrationtime")
_WEIGHT_KEYS = ("weight",)

_SERIAL_ID = re.compile("n?[0-9]+(?:::n[0-9]+)*")
_DEGREES = re.compile(r"(?i)\b4326\b|longlat|CRS84")
# What tools write about a graph as a whole, and never about its moves.
_BOOKKEEPING = {
    *("id", "name", "label", "comment", "description", "multigraph", "hierarchic", "crs"),
    *("created_date", "created_with", "simplified", "node_default", "edge_default"),
}


@dataclass(frozen=True, slots=True)
class NodeRecord:
    """`place` is from the format itself, not an attribute. A `box` only groups other nodes."""

    id: Value
    attributes: Attributes
    place: Point | None = None
    is_box: bool = False


@dataclass(frozen=True, slots=True)
class EdgeRecord:
    source: Value
    target: Value
    way: Way | None
    attributes: Attributes


@dataclass(frozen=True, slots=True)
class Records:
    """`label_keys` name the nodes where ids are only serial numbers. `axes` are of the `place`s."""

    nodes: Sequence[NodeRecord]
    edges: Sequence[EdgeRecord]
    graph: Attributes = field(default_factory=dict)
    label_keys: Sequence[str] = ()
    axes: str = "y-up"


def sketch_of(records: Records, choices: Choices, notes: Notes) -> Sketch:
    kept = _without_boxes(records, notes)
    numbers = _numbered(kept)
    fields = Fields((node.attributes for node in kept), "node attribute")
    names = _names(kept, fields, records.label_keys, choices, notes)
    attacks = fields.take(fields.chosen(choices.node_attack, "--node-attack", _ATTACK_KEYS))
    weighing = fields.take(fields.chosen(choices.node_weight, "--node-weight", _WEIGHT_KEYS))
    weights = fields.numbers(weighing, "a weight")
    points, in_degrees = _points(records, kept, fields, choices, notes)
    nodes = [
        Node(names[i], node.id.span, _attack(attacks.get(i)), weights.get(i), points.get(i))
        for i, node in enumerate(kept)
    ]
    listed = [
        Listed(_number(e.source, numbers), _number(e.target, numbers), e.way, e.source.span)
        for e in records.edges
    ]
    edges = Fields((edge.attributes for edge in records.edges), "edge attribute")
    links = links_of(nodes, listed, edges, in_degrees, choices, notes)
    fields.report_unused(notes)
    edges.report_unused(notes)
    given = [key for key, value in records.graph.items() if value.text.strip("(){} \n")]
    if unused := [key for key in given if key.casefold() not in _BOOKKEEPING]:
        notes.ignore(each("graph attribute", unused))
    return Sketch(nodes, links, in_degrees=in_degrees)


def _without_boxes(records: Records, notes: Notes) -> Sequence[NodeRecord]:
    boxes = [node for node in records.nodes if node.is_box]
    if not boxes:
        return records.nodes
    joined = {end.text for edge in records.edges for end in (edge.source, edge.target)}
    labels = {box.id.text: box.attributes.get("label", box.id).text or box.id.text for box in boxes}
    if dropped := [label for box, label in labels.items() if box not in joined]:
        notes.add(f"took the groups {some(dropped)} as no nodes, and kept what is in them")
    if kept := [label for box, label in labels.items() if box in joined]:
        notes.warn(
            f"edges end at the groups {some(kept)}, so each is a node of its own, "
            "with no move to the nodes in it"
        )
    return [node for node in records.nodes if not node.is_box or node.id.text in joined]


def _points(
    records: Records, nodes: Sequence[NodeRecord], fields: Fields, choices: Choices, notes: Notes
) -> tuple[positions.Points, bool]:
    points, is_geographic = positions.node_points(fields, choices, notes)
    if "crs" in records.graph and _DEGREES.search(records.graph["crs"].text):
        is_geographic = True
    axes = "degrees" if is_geographic else "y-up"
    if not points and positions.is_wanted(choices):
        points = {i: node.place for i, node in enumerate(nodes) if node.place}
        axes = records.axes
    return positions.oriented(points, axes, choices, notes)


def _numbered(nodes: Sequence[NodeRecord]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, node in enumerate(nodes):
        first = numbers.setdefault(node_name(node.id), number)
        if first != number:
            earlier = nodes[first].id.span
            raise PatrolError(
                Diagnostic(
                    f"two nodes have the id {quoted(node.id.text)}",
                    node.id.span,
                    help="give each node an id of its own",
                    related=((earlier, "the first is here"),) if earlier else (),
                )
            )
    return numbers


def _number(end: Value, numbers: dict[str, int]) -> int:
    name = node_name(end)
    if name not in numbers:
        raise error(
            f"an edge names the node {quoted(name)}, which the file does not declare",
            end.span,
            help=did_you_mean(name, list(numbers)[:2000]) or "add it to the file's nodes",
        )
    return numbers[name]


def _names(
    nodes: Sequence[NodeRecord],
    fields: Fields,
    label_keys: Sequence[str],
    choices: Choices,
    notes: Notes,
) -> list[str]:
    def named_by(labels: Column) -> list[str]:
        return [node_name(labels.get(i, node.id)) for i, node in enumerate(nodes)]

    if choices.names is None:
        are_serial = all(_SERIAL_ID.fullmatch(node.id.text) for node in nodes)
        key = preferred(label_keys, fields.columns) if are_serial else None
    else:
        key = None if choices.names == "id" else fields.chosen(choices.names, "--names", ())
    if key is None:
        return named_by({})
    labels = {i: label for i, label in fields.columns[key].items() if label.text != "nan"}
    names = named_by(labels)
    if len(set(names)) < len(names):
        if choices.names is not None:
            raise error(f"--names needs a name for each node, and some share a {quoted(key)}")
        notes.add(f"named the nodes by their ids, since some share a {quoted(key)}")
        return named_by({})
    fields.used.add(key)
    notes.add(f"named the nodes by their attribute {quoted(key)}")
    return names


def _attack(value: Value | None) -> int | None:
    if value is None:
        return None
    if not (attack := read_whole(value, "an attack length")):
        raise error(
            f"an attack length must be at least 1, and this is {value.shown}",
            value.span,
            help="leave it out for a node that is no target",
        )
    return attack
