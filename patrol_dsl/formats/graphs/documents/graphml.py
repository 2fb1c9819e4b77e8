"""Reads GraphML, with the drawings of yEd and the inline attributes of Graph Online."""

from __future__ import annotations

from contextlib import suppress

from patrol_dsl.diagnostics import PatrolError, Source, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.drawings import drawn_way, strip_units
from patrol_dsl.formats.graphs.documents.xml_tree import Element, parse_xml
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.directions import read_flag
from patrol_dsl.formats.graphs.shared.lengths import DRAWN_LABEL
from patrol_dsl.formats.graphs.shared.positions import read_coordinate
from patrol_dsl.formats.graphs.sketch import (
    NESTING,
    Attributes,
    Notes,
    Point,
    Sketch,
    Value,
    Way,
    quoted,
)

_WAYS = {"directed": Way.FORWARD, "undirected": Way.BOTH}
_OWN_ATTRIBUTES = ("id", "source", "target", "directed", "edgedefault")


def read_graphml(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_xml(source)
    graphs = root.all("graph")
    if root.tag != "graphml" or not graphs:
        raise error(
            f"{source.name} is XML, but not a <graphml> with a <graph> in it",
            root.span,
            help="export the graph as GraphML",
        )
    if len(graphs) > 1:
        raise error("the file holds several graphs", graphs[1].span, help="keep one to a file")
    if stray := root.all("node") + root.all("edge"):
        raise error(f"this <{stray[0].tag}> is outside the <graph>", stray[0].span)
    # What the drawing says of directions is void once the user has overruled it.
    reader = _Reader(root, notes, notes if choices.directed is None else Notes())
    reader.read(graphs[0], None)
    strip_units(reader.edges)
    about = reader.attributes(graphs[0])
    records = Records(reader.nodes, reader.edges, about, ("name", "label", "maintext"), "y-down")
    return sketch_of(records, choices, notes)


class _Reader:
    def __init__(self, root: Element, notes: Notes, way_notes: Notes) -> None:
        self.nodes: list[NodeRecord] = []
        self.edges: list[EdgeRecord] = []
        self.notes, self.way_notes = notes, way_notes
        self.names: dict[tuple[str, str], str] = {}
        self.drawings: set[str] = set()
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}, "graph": {}}
        for key in root.all("key"):
            key_id = key.required("id").text
            name = key.attributes.get("attr.name", key_id)
            if "yfiles.type" in key.attributes:
                self.drawings.add(key_id)
            for owner, defaults in self.defaults.items():
                self.names.setdefault((owner, key_id), name)
                if key.attributes.get("for", "all") in (owner, "all"):
                    self.names[owner, key_id] = name
                    defaults.update((name, default.content) for default in key.all("default"))
            if len(self.defaults["node"]) + len(self.defaults["edge"]) > NESTING:
                raise error(f"more than {NESTING} attributes have a default", key.span)

    def read(self, graph: Element, way: Way | None) -> None:
        if (direction := graph.attributes.get("edgedefault")) is not None:
            if direction not in _WAYS:
                raise error(
                    "`edgedefault` must be directed or undirected, and this is "
                    f"{quoted(direction)}",
                    graph.span,
                )
            way = _WAYS[direction]
        for element in graph.children:
            if element.tag == "node":
                self.nodes.append(self._node(element))
            elif element.tag == "edge":
                self.edges.append(self._edge(element, way))
            elif element.tag == "hyperedge":
                raise error(
                    "a hyperedge is not a move",
                    element.span,
                    help="write an <edge> for each pair of nodes that it joins",
                )
            for inner in element.all("graph"):
                self.notes.add("read the nested graphs as part of the outer one")
                self.read(inner, way)
                if inner.all("locator"):
                    self.notes.ignore("a nested graph that is kept in another file")

    def _node(self, node: Element) -> NodeRecord:
        attributes, place = self.attributes(node), None
        for data in node.all("data"):
            if label := next(iter(_labels(data, "NodeLabel")), None):
                attributes.setdefault("label", label)
            place = place or _centre(data)
        if place is None and {"positionX", "positionY"} <= node.attributes.keys():
            with suppress(PatrolError):
                x, y = (read_coordinate(attributes.pop(f"position{axis}")) for axis in "XY")
                place = x, y
        is_box = "yfiles.foldertype" in node.attributes or any(
            inner.all("node") for inner in node.all("graph")
        )
        return NodeRecord(node.required("id"), attributes, place, is_box)

    def _edge(self, edge: Element, way: Way | None) -> EdgeRecord:
        attributes = self.attributes(edge)
        if "directed" in edge.attributes:
            way = Way.FORWARD if read_flag(edge.required("directed"), "`directed`") else Way.BOTH
        for data in edge.all("data"):
            if arrows := next(data.within("Arrows"), None):
                heads = [arrows.attributes.get(end, "none") for end in ("source", "target")]
                way = drawn_way(heads[0] != "none", heads[1] != "none", way, self.way_notes)
            if labels := _labels(data, "EdgeLabel"):
                text = " / ".join(label.text for label in labels)
                attributes[DRAWN_LABEL] = Value(text, labels[0].span)
        return EdgeRecord(edge.required("source"), edge.required("target"), way, attributes)

    def attributes(self, element: Element) -> Attributes:
        """Its <data>, and what some programs write in place of that."""
        attributes = dict(self.defaults[element.tag])
        for name, text in element.attributes.items():
            if name not in _OWN_ATTRIBUTES and not name.startswith(("xml", "yfiles.", "parse.")):
                attributes[name] = Value(text, element.span)
        for child in element.children:
            name = child.tag
            if child.tag == "data":
                key = child.required("key").text
                if key in self.drawings:
                    continue
                name = self.names.get((element.tag, key), key)
            elif child.tag in ("desc", "graph", "port") or (
                element.tag == "graph" and child.tag in ("node", "edge")
            ):
                continue
            is_plain = not child.children and (child.tag == "data" or not child.attributes)
            attributes[name] = child.content if is_plain else Value("<...>", child.span)
        return attributes


def _labels(data: Element, tag: str) -> list[Value]:
    labels = (Value(label.content.text.strip(), label.span) for label in data.within(tag))
    return [label for label in labels if label.text]


def _centre(data: Element) -> Point | None:
    """yEd gives a shape's top left corner and its size."""
    for box in data.within("Geometry"):
        with suppress(PatrolError):
            x, y = (read_coordinate(box.required(name)) for name in ("x", "y"))
            width, height = (
                read_coordinate(Value(box.attributes.get(name, "0"), box.span))
                for name in ("width", "height")
            )
            return x + width / 2, y + height / 2
    return None
