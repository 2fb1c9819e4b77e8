"""GraphML, GML and JSON as editors and libraries write them."""

import json
from fractions import Fraction

import networkx as nx
import pytest
from maps_reference import load, moves, noted, places, written

from patrol_dsl.diagnostics import PatrolError


def yed(*edges):
    nodes = "".join(
        f'<node id="n{i}"><data key="n"><y:ShapeNode><y:Geometry x="{100 * i}" y="{10 * i}" '
        f'width="30" height="20"/><y:NodeLabel>{name}</y:NodeLabel></y:ShapeNode></data></node>'
        for i, name in enumerate("abc")
    )
    lines = "".join(
        f'<edge source="n{i}" target="n{i + 1}"><data key="e"><y:PolyLineEdge><y:Arrows '
        f'source="{tail}" target="{head}"/><y:EdgeLabel>{label}<y:LabelModel/></y:EdgeLabel>'
        "</y:PolyLineEdge></data></edge>"
        for i, (tail, head, label) in enumerate(edges)
    )
    return (
        '<graphml xmlns:y="y"><key id="n" for="node" yfiles.type="nodegraphics"/>'
        '<key id="e" for="edge" yfiles.type="edgegraphics"/>'
        f'<graph edgedefault="directed">{nodes}{lines}</graph></graphml>'
    )


def test_a_yed_arrow_may_point_at_the_source_and_labels_may_share_a_unit():
    imported = load(yed(("delta", "none", "2,5 m"), ("none", "standard", "4 m")), "a.graphml")
    assert moves(imported) == written("b>a:3 b>c:4")


@pytest.mark.parametrize("labels", [("2 m", "4 km"), ("2", "stairs")])
def test_yed_labels_that_are_not_all_alike_are_a_question(labels):
    text = yed(*(("none", "none", label) for label in labels))
    with pytest.raises(PatrolError, match="--length"):
        load(text, "a.graphml")
    assert moves(load(text, "a.graphml", length="none")) == written("a-b b-c")


def test_yed_labels_that_are_words_are_named_as_ignored():
    assert noted(load(yed(("none", "none", "door")), "a.graphml"), "ignored the edge attribute")


def test_a_yed_node_is_placed_at_its_centre_with_y_up():
    text = yed(("none", "none", ""))
    assert places(load(text, "a.graphml")) == {"a": (15, -10), "b": (115, -20), "c": (215, -30)}
    assert places(load(text, "a.graphml", axes="y-up"))["c"] == (215, 30)


def test_yed_gml_has_arrows_labels_groups_and_positions_too():
    text = """Creator "yFiles" graph [ directed 1
      node [ id 0 label "a" graphics [ x 1 y 2 ] gid 3 ]
      node [ id 1 label "b" graphics [ x 5 y 6 ] ]
      node [ id 2 label "c" graphics [ x 7 y 8 ] ] node [ id 3 label "wing" isGroup 1 ]
      edge [ source 0 target 1 label "4" graphics [ fill "#000000" ] ]
      edge [ source 1 target 2 label "7" graphics [ targetArrow "standard" ] ]
      edge [ source 0 target 2 label "9" graphics [ sourceArrow "standard" ] ] ]"""
    imported = load(text, "a.gml")
    assert moves(imported) == written("a-b:4 b>c:7 c>a:9")
    assert places(imported) == {"a": (1, -2), "b": (5, -6), "c": (7, -8)}


def test_a_group_that_an_edge_ends_at_stays_a_node_with_a_warning():
    text = """<graphml><graph edgedefault="undirected"><node id="a"/>
      <node id="wing"><graph><node id="b"/></graph></node><edge source="a" target="wing"/>
      </graph></graphml>"""
    assert noted(load(text, "a.graphml"), "edges end at the groups `wing`")


WRITERS = {
    "a.graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "a.gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "a.json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
}


def triangle(kind=nx.DiGraph):
    graph = kind()
    for name, x, y in (("a", 0, 0), ("b", 3, 0), ("c", 3, 4)):
        graph.add_node(name, x=x, y=y, east=x + 1, room=name.upper(), risk=x + 5)
    graph.add_edge("a", "b", length=2, stairs=7, oneway=1)
    graph.add_edge("b", "c", length=3, stairs=8, oneway=0)
    graph.add_edge("c", "a", length=4, stairs=9, oneway=1)
    return graph


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"one_way": "oneway"}, "a>b:2 b-c:3 c>a:4"),
        ({"one_way": "none"}, "a>b:2 b>c:3 c>a:4"),
        ({"directed": True, "length": "stairs"}, "a>b:7 b>c:8 c>a:9"),
        ({"directed": False, "length": "straight"}, "a-b:3 b-c:4 c-a:5"),
        (
            {"names": "room", "reverse_length": "stairs", "one_way": "oneway"},
            "A>B:2 B>C:3 C>B:8 C>A:4",
        ),
    ],
)
def test_the_flags_mean_the_same_in_every_format(name, options, expected):
    assert moves(load(WRITERS[name](triangle()), name, **options)) == written(expected)


@pytest.mark.parametrize("name", WRITERS)
def test_node_attributes_may_be_named(name):
    text = WRITERS[name](triangle())
    assert places(load(text, name)) == {"a": (0, 0), "b": (3, 0), "c": (3, 4)}
    chosen = load(
        text, name, coordinates="east,y", axes="y-down", node_attack="risk", node_weight="east"
    )
    assert places(chosen)["c"] == (4, -4)
    assert [(g.attack, g.weight) for g in chosen.problem.groups] == [(5, 1), (8, 4), (8, 4)]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("other", [*WRITERS, "a.csv", "a.txt"])
def test_content_outranks_the_suffix(name, other):
    assert moves(load(WRITERS[name](triangle()), other)) == written("a>b:2 b>c:3 c>a:4")


def test_oneway_on_an_undirected_graph_is_named_as_ignored():
    imported = load(WRITERS["a.graphml"](triangle(nx.Graph)), "a.graphml")
    assert moves(imported) == written("a-b:2 b-c:3 c-a:4")
    assert noted(imported, "ignored the edge attribute `oneway`, since the graph is undirected")


def test_oneway_on_a_directed_graph_is_a_warning_only_where_it_disagrees():
    graph = triangle()
    assert noted(load(WRITERS["a.gml"](graph), "a.gml"), "--one-way oneway makes it count")
    graph.add_edge("c", "b", length=1, oneway=0)
    assert not noted(load(WRITERS["a.gml"](graph), "a.gml"), "oneway")


def linked(ids, *links, **more):
    nodes = [{"id": node} for node in ids]
    links = [{"source": a, "target": b, **dict(rest)} for a, b, *rest in links]
    return json.dumps({"nodes": nodes, "links": links, **more})


def test_json_edges_may_wrap_their_attributes_and_say_their_own_direction():
    text = linked(
        "abc", ("a", "b", ("data", {"time": 3})), ("b", "c", ("directed", True), ("time", 2))
    )
    assert moves(load(text, "a.json")) == written("a-b:3 b>c:2")


def test_json_with_no_word_on_direction_keeps_the_length_of_each_way():
    text = linked("ab", ("a", "b", ("time", 3)), ("b", "a", ("time", 5)), scale=2)
    imported = load(text, "a.json")
    assert moves(imported) == written("a>b:3 b>a:5")
    assert noted(imported, "ignored the graph attribute `scale`")


@pytest.mark.parametrize(
    "text", [linked([1, 2, 3], (0, 1), (1, 2)), linked([2, 0, 1], (0, 1), (1, 2), graph=[])]
)
def test_links_that_may_be_ids_or_positions_are_a_question(text):
    with pytest.raises(PatrolError, match="--links-by"):
        load(text, "a.json")
    a, b, c = (node["id"] for node in json.loads(text)["nodes"])
    assert moves(load(text, "a.json", links_by="position")) == written(f"{a}-{b} {b}-{c}")


def test_long_coordinates_are_shortened_and_unreadable_ones_are_named():
    graph = nx.path_graph("ab")
    nx.set_node_attributes(graph, {"a": [1 / 3, 0], "b": [20, 2 / 3]}, "pos")
    for name in ("a.json", "a.gml"):
        first, second = load(WRITERS[name](graph), name).problem.places
        assert (first.x, second.y) == (Fraction("0.333"), Fraction("0.667"))
    graph.nodes["a"]["pos"] = "north"
    assert noted(load(WRITERS["a.json"](graph), "a.json"), "ignored the node attribute `pos`")
