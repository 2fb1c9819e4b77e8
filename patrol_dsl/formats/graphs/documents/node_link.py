"""Reads node-link JSON, as NetworkX and D3 write it."""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.diagnostics import Source, counted, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.documents.json_tree import parse_json
from patrol_dsl.formats.graphs.documents.tree import Tree, as_value
from patrol_dsl.formats.graphs.shared.attributes import EdgeRecord, NodeRecord, Records, sketch_of
from patrol_dsl.formats.graphs.shared.directions import read_flag
from patrol_dsl.formats.graphs.sketch import Notes, Sketch, Value, Way, quoted

_SHAPE = 'write {"nodes": [{"id": "a"}, ...], "links": [{"source": "a", "target": "b"}, ...]}'


def read_json(source: Source, choices: Choices, notes: Notes) -> Sketch:
    root = parse_json(source)
    if isinstance(root, Value) or root.is_list:
        raise error(f"{source.name} is JSON, but not a node-link graph", root.span, help=_SHAPE)
    way = None
    if (flag := root.get("directed")) is not None:
        way = Way.FORWARD if read_flag(as_value(flag), "`directed`") else Way.BOTH
    edges = [_edge(item, way) for item in _list(root, "links", "edges")]
    items = _list(root, "nodes")
    about = root.attributes("directed", "nodes", "links", "edges", "graph")
    if isinstance(graph := root.get("graph"), Tree) and not graph.is_list:
        about |= graph.attributes()
    has_ids = any(isinstance(item, Value) or item.is_list or item.get("id") for item in items)
    ends = [end for edge in edges for end in (edge.source, edge.target)]
    if not has_ids and (choices.links_by or _numbers_or_ids(ends)) == "position":
        # Early D3 has no ids, and its links count the nodes from 0.
        nodes = [
            NodeRecord(Value(str(position), item.span), item.lifted())
            for position, item in enumerate(items)
            if isinstance(item, Tree)
        ]
        return sketch_of(Records(nodes, edges, about, ("name", "label")), choices, notes)
    nodes = [_node(item, "id" if has_ids else "name") for item in items]
    is_networkx_1 = isinstance(graph, Tree) and graph.is_list
    if (choices.links_by or _links_by(nodes, ends, is_networkx_1, notes)) == "position":
        edges = [
            replace(edge, source=_id_at(edge.source, nodes), target=_id_at(edge.target, nodes))
            for edge in edges
        ]
    return sketch_of(Records(nodes, edges, about), choices, notes)


def _numbers_or_ids(ends: list[Value]) -> str:
    return "position" if all(end.span and end.span.text.isdigit() for end in ends) else "id"


def _links_by(nodes: list[NodeRecord], ends: list[Value], is_networkx_1: bool, notes: Notes) -> str:
    """NetworkX 1 gave its nodes ids, and still counted them in its links."""
    ids, named = [node.id.text for node in nodes], {end.text for end in ends}
    counting = [str(position) for position in range(len(nodes))]
    if ids == counting or _numbers_or_ids(ends) == "id" or not named <= set(counting):
        return "id"
    if named <= set(ids) and not is_networkx_1:
        return "id"
    if named.isdisjoint(ids) or (is_networkx_1 and not named <= set(ids)):
        notes.add("took the numbers in the links as positions in the list of nodes, from 0")
        return "position"
    raise error(
        "the links are ambiguous: their numbers may be ids, or positions in the list of nodes",
        next((end.span for end in ends if end.text not in set(ids)), ends[0].span),
        help="say which with --links-by id or --links-by position",
    )


def _id_at(end: Value, nodes: list[NodeRecord]) -> Value:
    if not (end.text.isdecimal() and len(end.text) < 10 and int(end.text) < len(nodes)):
        raise error(
            f"{quoted(end.text)} is no position in a list of {counted(len(nodes), 'node')}",
            end.span,
            help="positions count from 0",
        )
    return Value(nodes[int(end.text)].id.text, end.span)


def _list(root: Tree, *keys: str) -> list[Value | Tree]:
    found = [item for key in keys if (item := root.get(key)) is not None]
    names = " or ".join(f"`{key}`" for key in keys)
    if len(found) != 1 or isinstance(found[0], Value) or not found[0].is_list:
        place = found[-1].span if found else root.span
        raise error(f"a node-link graph has exactly one list of {names}", place, help=_SHAPE)
    return [item for _, item in found[0].items]


def _node(item: Value | Tree, key: str) -> NodeRecord:
    if isinstance(item, Value) or item.is_list:
        return NodeRecord(as_value(item), {})
    return NodeRecord(item.required(key, "node"), item.lifted(key))


def _edge(item: Value | Tree, way: Way | None) -> EdgeRecord:
    if isinstance(item, Value) or item.is_list:
        raise error("an edge must be an object with `source` and `target`", item.span, help=_SHAPE)
    ends = ("from", "to") if item.get("from") and not item.get("target") else ("source", "target")
    source, target = (item.required(key, "edge") for key in ends)
    return EdgeRecord(source, target, way, item.lifted(*ends))
