"""Nodes and edges with named attributes, as GraphML, GML, JSON and NetworkX all have them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, error
from patrol_dsl.formats.graphs.choices import NONE, STRAIGHT, Choices
from patrol_dsl.formats.graphs.shared import positions
from patrol_dsl.formats.graphs.shared.fields import Column, Fields, preferred
from patrol_dsl.formats.graphs.shared.links import Listed, all_joined, joined
from patrol_dsl.formats.graphs.shared.quantities import Notation, whole_spelling
from patrol_dsl.formats.graphs.shared.units import attacks_in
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
ATTACK_KEYS = ("attack", "attacklength", "attacktime", "attackduration", "penetrationtime")
_WEIGHT_KEYS = ("weight",)
_LEVEL_KEYS = ("level", "floor", "storey", "levelname", "floorname")

_SERIAL_ID = re.compile("n?[0-9]+(?:::n[0-9]+)*")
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
    """`label_keys` name the nodes where ids are only serial numbers. `axes` are of the `place`s.

    `edges` is None for a list of points. Where the format itself `has_places` or `has_ways`,
    attributes give those only if a flag names them. A table has a `notation`.
    """

    nodes: Sequence[NodeRecord]
    edges: Sequence[EdgeRecord] | None
    graph: Attributes = field(default_factory=dict)
    label_keys: Sequence[str] = ()
    axes: str | None = None
    has_places: bool = False
    has_ways: bool = False
    notation: Notation | None = None


def sketch_of(records: Records, choices: Choices, notes: Notes) -> Sketch:
    if records.has_ways:
        back = choices.reverse_length or NONE
        choices = replace(choices, one_way=choices.one_way or NONE, reverse_length=back)
    if records.edges is None and choices.length not in (None, NONE, STRAIGHT):
        raise error("--length does not apply, since the map has only points")
    kept = _without_boxes(records, notes)
    numbers = _numbered(kept)
    noun = "column" if records.notation else "node attribute"
    fields = Fields((node.attributes for node in kept), noun, records.notation)
    edges = Fields((edge.attributes for edge in records.edges or ()), "edge attribute")
    if records.edges is None:
        measuring = replace(choices, length=choices.length or STRAIGHT)
        sketch = all_joined(*_nodes(records, kept, fields, measuring, notes), notes)
    else:
        nodes, in_degrees = _nodes(records, kept, fields, choices, notes)
        numbers = with_whole_spellings(numbers)
        listed = [
            Listed(_number(e.source, numbers), _number(e.target, numbers), e.way, e.source.span)
            for e in records.edges
        ]
        sketch = joined(nodes, listed, edges, in_degrees, choices, notes)
    fields.report_unused(notes)
    edges.report_unused(notes)
    given = [key for key, value in records.graph.items() if value.text.strip("(){} \n")]
    if unused := [key for key in given if key.casefold() not in _BOOKKEEPING]:
        notes.ignore(each("graph attribute", unused))
    return sketch


def _nodes(
    records: Records, kept: Sequence[NodeRecord], fields: Fields, choices: Choices, notes: Notes
) -> tuple[list[Node], bool]:
    """The nodes, and whether their places are in degrees."""
    names = _names(kept, fields, records.label_keys, choices, notes)
    attacks = attacks_in(
        fields, fields.chosen(choices.node_attack, "--node-attack", ATTACK_KEYS), choices
    )
    weighing = fields.take(fields.chosen(choices.node_weight, "--node-weight", _WEIGHT_KEYS))
    weights = fields.numbers(weighing, "a weight")
    points, in_degrees = _points(records, kept, fields, choices, notes)
    key = fields.chosen(choices.node_level, "--node-level", _LEVEL_KEYS if points else ())
    if key and not points:
        raise error("--node-level does not apply, since no node has a position")
    if key and choices.node_level is None:
        notes.add(f"took the levels from {fields.described(key)}; --node-level none ignores it")
    levels = {i: whole_spelling(node_name(level)) for i, level in fields.take(key).items()}
    nodes = [
        Node(names[i], node.id.span, attacks.get(i), weights.get(i), points.get(i), levels.get(i))
        for i, node in enumerate(kept)
    ]
    return nodes, in_degrees


def with_whole_spellings(numbers: dict[str, int]) -> dict[str, int]:
    """Programs that keep ids as floats write 7 as 7.0, in one place and not in another."""
    return {whole_spelling(name): number for name, number in numbers.items()} | numbers


def _without_boxes(records: Records, notes: Notes) -> Sequence[NodeRecord]:
    boxes = [node for node in records.nodes if node.is_box]
    if not boxes:
        return records.nodes
    ends = {end.text for edge in records.edges or () for end in (edge.source, edge.target)}
    labels = {box.id.text: box.attributes.get("label", box.id).text or box.id.text for box in boxes}
    if dropped := [label for box, label in labels.items() if box not in ends]:
        notes.add(f"took the groups {some(dropped)} as no nodes, and kept what is in them")
    if kept := [label for box, label in labels.items() if box in ends]:
        notes.warn(
            f"edges end at the groups {some(kept)}, so each is a node of its own, "
            "with no move to the nodes in it"
        )
    return [node for node in records.nodes if not node.is_box or node.id.text in ends]


def _points(
    records: Records, nodes: Sequence[NodeRecord], fields: Fields, choices: Choices, notes: Notes
) -> tuple[positions.Points, bool]:
    own = {i: node.place for i, node in enumerate(nodes) if node.place}
    points: positions.Points = {}
    if not records.has_places or choices.coordinates not in (None, NONE):
        points, axes = positions.node_points(fields, choices, notes)
    if not points:
        points, axes = own if positions.is_wanted(choices) else {}, records.axes
    system = records.graph["crs"].text if "crs" in records.graph else ""
    return positions.oriented(
        points, axes or positions.declared_axes(system, points), choices, notes
    )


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
    found = numbers.get(name)
    if found is None and (found := numbers.get(whole_spelling(name))) is None:
        raise error(
            f"an edge names the node {quoted(name)}, which the file does not declare",
            end.span,
            help=did_you_mean(name, list(numbers)[:2000]) or "add it to the file's nodes",
        )
    return found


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
