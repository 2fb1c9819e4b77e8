"""Reads GML, the Graph Modelling Language."""

from __future__ import annotations

import re
from contextlib import suppress
from html import unescape

from patrol_dsl.diagnostics import PatrolError, Source, Span, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.drawings import drawn_way, strip_units
from patrol_dsl.formats.graphs.documents.tree import Tree, as_value
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.directions import read_flag
from patrol_dsl.formats.graphs.shared.lengths import DRAWN_LABEL
from patrol_dsl.formats.graphs.shared.positions import read_coordinate
from patrol_dsl.formats.graphs.sketch import NESTING, Notes, Sketch, Value, Way, quoted, too_deep

_TOKEN = re.compile(r'#.*|"[^"]*"?|“[^”\n]*”?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")


def read_gml(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = _parse(source)
    graphs = _blocks(root, "graph")
    if not graphs:
        raise error(f"{source.name} has no `graph [ ... ]`", help="export the graph as GML")
    if len(graphs) > 1:
        raise error("the file holds several graphs", graphs[1].span, help="keep one to a file")
    if stray := root.all("node") + root.all("edge") + root.all("directed"):
        raise error("this is outside the `graph [ ... ]`", stray[0].span, help="move the `]`")
    graph = graphs[0]
    flag = graph.get("directed")
    directed = flag is not None and read_flag(as_value(flag), "`directed`")
    way = Way.FORWARD if directed else Way.BOTH
    is_yed = any("yfiles" in as_value(item).text.casefold() for item in root.all("Creator"))
    nodes = [_node(node) for node in _blocks(graph, "node")]
    # What the drawing says of directions is void once the user has overruled it.
    way_notes = notes if choices.directed is None else Notes()
    edges = [_edge(edge, way, is_yed, way_notes) for edge in _blocks(graph, "edge")]
    strip_units(edges)
    about = graph.attributes("node", "edge", "directed")
    records = Records(nodes, edges, about, ("label", "name"), "y-down" if is_yed else None)
    return sketch_of(records, choices, notes)


def _node(node: Tree) -> NodeRecord:
    place = None
    with suppress(PatrolError):
        x, y = (read_coordinate(node.part("graphics").required(axis, "node")) for axis in "xy")
        place = x, y
    attributes = node.attributes("id", "isGroup", "gid", *_drawing_keys(node))
    return NodeRecord(node.required("id", "node"), attributes, place, node.text("isGroup") == "1")


def _edge(edge: Tree, way: Way, is_yed: bool, notes: Notes) -> EdgeRecord:
    drawing = _drawing_keys(edge)
    attributes = edge.attributes("source", "target", *drawing)
    graphics = edge.part("graphics") if "graphics" in drawing else Tree(edge.span)
    arrow, *heads = (graphics.text(key) for key in ("arrow", "sourceArrow", "targetArrow"))
    # yEd writes no key for an end without an arrowhead.
    if arrow or any(heads) or (is_yed and graphics.items):
        at_source = arrow in ("first", "both") or heads[0] not in ("", "none")
        at_target = arrow in ("last", "both") or heads[1] not in ("", "none")
        way = drawn_way(at_source, at_target, way, notes)
    if (is_yed or "LabelGraphics" in drawing) and edge.all("label"):
        label = attributes.pop("label")
        if label.text.strip():
            attributes[DRAWN_LABEL] = label._replace(text=label.text.strip())
    source, target = (edge.required(end, "edge") for end in ("source", "target"))
    return EdgeRecord(source, target, way, attributes)


def _drawing_keys(block: Tree) -> list[str]:
    looks = ("graphics", "LabelGraphics", "edgeAnchor")
    return [key for key, item in block.items if key in looks and isinstance(item, Tree)]


def _blocks(tree: Tree, key: str) -> list[Tree]:
    blocks = []
    for item in tree.all(key):
        if isinstance(item, Value):
            raise error(f"`{key}` must be followed by `[ ... ]`", item.span)
        blocks.append(item)
    return blocks


def _parse(source: Source) -> Tree:
    stack = [Tree(Span(source, 0, 0))]
    key: Span | None = None
    for match in _TOKEN.finditer(source.text):
        token = Span(source, *match.span())
        if token.text.startswith("#"):
            continue
        if key is None:
            if token.text == "]" and len(stack) > 1:
                stack.pop()
            elif token.text[0].isalpha() or token.text[0] == "_":
                key = token
            else:
                raise error(
                    f"expected a key such as `node` or `id`, and found {quoted(token.text)}",
                    token,
                    help="GML is pairs of a key and a value; text with spaces needs double quotes",
                )
            continue
        if token.text == "]":
            break
        item = Tree(key) if token.text == "[" else _scalar(token)
        stack[-1].items.append((key.text, item))
        key = None
        if isinstance(item, Tree):
            stack.append(item)
            if len(stack) > NESTING:
                raise too_deep(token)
    if key is not None:
        raise error(f"{quoted(key.text)} has no value", key)
    if len(stack) > 1:
        raise error(
            "the `[` after this key is never closed",
            stack[-1].span,
            help="add the `]`, or check that the file is complete",
        )
    return stack[0]


def _scalar(token: Span) -> Value:
    text = token.text
    if text[0] not in '"“':
        return Value(text, token)
    if len(text) < 2 or text[-1] not in '"”':
        raise error("this quote is never closed", token, help='add the closing "')
    return Value(_ENTITY.sub(lambda entity: unescape(entity[0]), text[1:-1]), token)
