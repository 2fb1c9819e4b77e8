import json
import random
from contextlib import suppress
from fractions import Fraction

import networkx as nx
import pytest
from maps_reference import load, moves, noted

from patrol_dsl.diagnostics import PatrolError

EDGES = "from,to,time\nhall,Gift shop,2.5\nGift shop,café,1\n"
MOVES = {
    ("hall", "Gift shop"): 3,
    ("Gift shop", "hall"): 3,
    ("Gift shop", "café"): 1,
    ("café", "Gift shop"): 1,
}
SIM = "3 100 100 0.05 0 -1.5\n0 1 1 2 1 E 83 1 E 90\n1 2 1 2 0 W 49 2 N 50\n2 2 2 1 1 S 50\n"


def graphml(body, head=""):
    return f'{head}<graphml><graph edgedefault="undirected">{body}</graph></graphml>'


def museum(kind):
    graph = kind()
    graph.add_node("hall")
    graph.add_node("Gift shop", attack=3, weight=0.1)
    graph.add_node('café "&" <0>', attack=5, colour="red")
    graph.add_edge("hall", "Gift shop", length=0.3)
    graph.add_edge("Gift shop", 'café "&" <0>', length=0.25)
    return graph


WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "JSON": lambda graph: json.dumps(nx.node_link_data(graph, edges="links"), indent=1),
}


@pytest.mark.parametrize("by_suffix", [True, False])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("suffix", WRITERS)
def test_what_networkx_writes_keeps_its_names_attacks_weights_and_times(suffix, kind, by_suffix):
    name = f"museum.{suffix}" if by_suffix else "<stdin>"
    imported = load(WRITERS[suffix](museum(kind)), name, attack=None, unit=Fraction(1, 10))
    assert [(g.name, g.attack, g.weight) for g in imported.problem.groups] == [
        ("hall", None, 1),
        ("Gift shop", 3, Fraction(1, 10)),
        ('café "&" <0>', 5, 1),
    ]
    expected = {("hall", "Gift shop"): 3, ("Gift shop", 'café "&" <0>'): 3}
    if kind is nx.Graph:
        expected |= {(b, a): takes for (a, b), takes in expected.items()}
    assert moves(imported) == expected
    assert noted(imported, "rounded 1 of 2 lengths")
    assert noted(imported, "ignored the node attribute `colour`")
    assert noted(imported, "no targets: `hall`")


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_attack_option_fills_in_only_where_the_file_has_none(suffix):
    imported = load(WRITERS[suffix](museum(nx.Graph)), f"m.{suffix}", attack=9)
    assert [group.attack for group in imported.problem.groups] == [9, 3, 5]


def test_graphml_has_defaults_mixed_directions_and_labels_for_serial_ids():
    text = """<graphml><key id="a" for="node" attr.name="Attack length"><default>7</default></key>
      <key id="n" for="node" attr.name="name"/><graph edgedefault="undirected">
      <node id="n0"><data key="n">gate</data></node><node id="n1"><data key="n">yard</data></node>
      <edge source="n0" target="n1" directed="true"/></graph></graphml>"""
    imported = load(text, "a.graphml", attack=None)
    assert moves(imported) == {("gate", "yard"): 1}
    assert [group.attack for group in imported.problem.groups] == [7, 7]
    assert noted(imported, "no move leaves `yard`")


def test_xml_is_read_in_the_encoding_that_it_declares():
    head = '<?xml version="1.0" encoding="ISO-8859-2"?>'
    text = graphml('<node id="věž"/><edge source="věž" target="věž"/>', head)
    assert moves(load(text.encode("iso-8859-2"), "a.graphml")) == {("věž", "věž"): 1}


def test_json_nodes_may_be_tuples_or_be_counted_from_zero():
    grid = load(WRITERS["json"](nx.grid_2d_graph(1, 2)), "a.json")
    assert set(moves(grid)) == {("(0, 0)", "(0, 1)"), ("(0, 1)", "(0, 0)")}
    d3 = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert set(moves(load(d3, "a.json"))) == {("a", "b"), ("b", "a")}


@pytest.mark.parametrize("name", ["map.graph", "<stdin>"])
def test_a_sim_map_has_directed_moves_and_the_shorter_duplicate_wins(name):
    imported = load(SIM, name, unit=Fraction(7))
    assert moves(imported) == {("0", "1"): 12, ("1", "0"): 7, ("1", "2"): 8, ("2", "1"): 8}
    assert noted(imported, "merged 1 move listed more than once, keeping the shortest: `0 -> 1`")


@pytest.mark.parametrize(
    "saved",
    [
        EDGES,
        EDGES.encode("utf-16"),
        EDGES.encode("cp1252"),
        EDGES.replace("\n", "\r\n").encode("utf-8-sig"),
        EDGES.replace("é", "e\u0301").rstrip(),
        EDGES.replace(",", ";").replace(".", ","),
        EDGES.replace(",", "\t").replace(".", ","),
        "sep=;\n" + EDGES.replace(",", ";"),
        EDGES.replace("2.5", '"2,5"'),
        EDGES.replace(",", " ,\u00a0").replace("Gift shop", "Gift\u00a0shop"),
        EDGES.replace("Gift shop", "“Gift shop”"),
        EDGES.replace("Gift shop", '"Gift shop"').replace(",", "  "),
        EDGES.replace("\n", ",,\n\n,,,,\n"),
        EDGES.partition("\n")[2],
        "Ground floor,,\n\n" + EDGES,
        "Ground floor, 2024\n" + EDGES,
        "Ground floor\n" + EDGES.partition("\n")[2],
        EDGES.replace("from,to,time", "Von,Nach,Dauer"),
        "id,Time (min),Target,Source\n1,2.5,Gift shop,hall\n2,1,café,Gift shop\n",
        ",hall,Gift shop,café\nhall,0,2.5,\nGift shop,2.5,0,1\ncafé,inf,1,0\n",
        "Times\nnode;café;hall;Gift shop\nhall;-;-;2,5\nGift shop;1;2,5;-\ncafé;-;-;1\n",
        ",hall,Gift shop,café\nhall,,2.5,0\nGift shop,,,1\ncafé,,,\n",
        "hall,Gift shop,café\n0,2.5,0\n2.5,0,1\n0,1,0\n",
        "hall,Gift shop,café\nhall,0,2.5,0\nGift shop,2.5,0,1\ncafé,0,1,0\n",
        ",HALL,GIFT SHOP,CAFÉ\nhall,0,2.5,0\nGift shop,2.5,0,1\ncafé,0,1,0\n",
        "hall,0,2.5,0\nGift shop,2.5,0,1\ncafé,0,1,0\n",
    ],
)
def test_a_table_gives_the_same_moves_however_it_was_saved(saved):
    assert moves(load(saved)) == MOVES


def test_an_unnamed_matrix_is_one_indexed_group_read_from_row_to_column():
    imported = load("1,2,0,0\n0,0,3,0\n0,0,0,4\n5,0,0,0\n")
    (group,) = imported.problem.groups
    assert (group.name, group.indexed, group.nodes.count, group.attack) == ("v", True, 4, 4)
    assert moves(imported) == {
        ("v[1]", "v[1]"): 1,
        ("v[1]", "v[2]"): 2,
        ("v[2]", "v[3]"): 3,
        ("v[3]", "v[4]"): 4,
        ("v[4]", "v[1]"): 5,
    }


def test_a_matrix_may_be_named_by_numbers():
    assert moves(load(",10,20\n10,0,3\n20,4,0\n")) == {("10", "20"): 3, ("20", "10"): 4}


def test_nodes_named_like_the_columns_of_an_edge_list_leave_a_matrix_a_matrix():
    imported = load(",start,end\nstart,0,3\nend,4,0\n")
    assert moves(imported) == {("start", "end"): 3, ("end", "start"): 4}


def test_names_that_look_alike_stay_apart_with_a_note():
    assert noted(load("hall,yard\nyard,Hall\n"), "kept `hall` and `Hall` apart")


def test_kind_settles_a_table_that_could_be_either():
    text = "1,2,5\n2,3,4\n3,1,7\n"
    with pytest.raises(PatrolError, match="--kind matrix or --kind edges"):
        load(text)
    assert len(moves(load(text, kind="edges"))) == 6
    assert len(moves(load(text, kind="matrix"))) == 9


def test_an_edge_list_is_two_way_unless_it_or_the_option_says_otherwise():
    assert noted(load("a,b\nb,c\n"), "two-way")
    assert len(moves(load("a,b\nb,c\n"))) == 4
    assert len(moves(load("a,b\nb,c\n", directed=True))) == 2
    assert len(moves(load("a,b\nb,a\nb,c\nc,a\n"))) == 4
    assert len(moves(load("a,b\nb,a\nb,c\nc,a\n", directed=False))) == 6
    assert len(moves(load("Source,Target,Type\na,b,Directed\nb,c,Undirected\n"))) == 3


def test_a_first_row_is_an_edge_if_its_names_come_again():
    assert ("u", "v") in moves(load("u,v\nv,w\n"))


@pytest.mark.parametrize(
    ("first", "second", "steps"),
    [("1,234", "2,5", 2), ("1,234", "2.5", 1234), ("1.234", "2,5", 1234), ("1 234,5", "2", 1235)],
)
def test_the_other_cells_settle_whether_a_mark_groups_thousands(first, second, steps):
    assert moves(load(f"a;b;{first}\nb;c;{second}\n"))["a", "b"] == steps


def test_every_move_takes_a_step_and_waiting_takes_exactly_one():
    imported = load("a,b,0\na,a,5\n", can_wait=True)
    assert moves(imported) == {("a", "a"): 1, ("a", "b"): 1, ("b", "a"): 1}
    assert imported.problem.can_wait


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("maps/first floor-2.csv", "first_floor_2"),
        ("1r5.csv", "map_1r5"),
        ("seq.csv", "map_seq"),
        ("<stdin>", "imported"),
    ],
)
def test_the_problem_is_named_after_the_file(name, expected):
    assert load(EDGES, name).problem.name == expected


ENTITIES = '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
LINK = '{"nodes": [{"id": 1}], "links": [\n{"source": 1, "target": 1, "length": %s}]}'
REFUSED = [
    ("a.csv", "a,b,1\nb,c,NaN", "must be a finite number", 2),
    ("a.csv", "a,b,1\nb,c,-2", "cannot be negative", 2),
    ("a.csv", "a,b,1\nb,c,1e999999999", "too many digits", 2),
    ("a.csv", "a,b,5 min\nb,c,1", "without a unit", 1),
    ("a.csv", "a;b;1,234\nb;c;2", "decimals or thousands", 1),
    ("a.csv", "from,to,time\na,b,2,5", "4 cells, and the header has 3", 2),
    ("a.csv", "from,to\na,b\nTotal", "lacks one end", 3),
    ("a.csv", 'a,b\n"b,c\nc,d', "quote is not closed", 2),
    ("a.csv", "Von,Nach\na,b\nb,c", "may be a header", 1),
    ("a.csv", "a,b\nb,a\nb,c", "--directed or --undirected", 1),
    ("a.csv", "0,1,1,1\n1,0,1\n1,1,0,1\n1,1,1,0", "has 3 times, where 4", 2),
    ("a.csv", "0,1,1,1\n1,0,1,1", "must be square", 1),
    ("a.csv", ",3,4\n3,,5\n4,5,", "numbers or travel times", 1),
    ("a.csv", ",a,b,c\na,0,1,1\nb,1,0,1\nd,1,1,0", "the column `c` has no row", 1),
    ("a.graphml", graphml('<node id="&b;"/>', ENTITIES), "entities", 1),
    ("a.graphml", graphml("<a>" * 10_000), "nested more than", 1),
    ("a.graphml", graphml('<node id="a"/>\n<node id="a"/>'), "two nodes have the id", 2),
    ("a.graphml", graphml('<node id="a"/>\n<edge source="a" target="b"/>'), "node `b`", 2),
    ("a.graphml", "\n\n<graphml>\n<graph></graphml>", "mismatched tag", 4),
    ("a.gml", "graph [ " * 10_000, "nested more than", 1),
    ("a.gml", "graph [\nnode [ id 1", "never closed", 2),
    ("a.gml", "graph [ node [ id 1\nattack 2.5 ] ]", "whole number", 2),
    ("a.json", "[" * 10_000, "nested more than", 1),
    ("a.json", LINK % "NaN", "must be a finite number", 2),
    ("a.json", LINK % ("9" * 5000), "too many digits", 2),
    ("a.json", LINK % "1,", "not valid JSON", 2),
    ("a.graph", SIM.replace("3 100", "10000000000 100"), "ends before the id of vertex 4", 4),
    ("a.graph", SIM + "7", "goes on after", 5),
]


@pytest.mark.parametrize(("name", "text", "cause", "line"), REFUSED, ids=[r[2] for r in REFUSED])
def test_a_bad_file_is_refused_with_its_cause_and_line(name, text, cause, line):
    with pytest.raises(PatrolError) as refusal:
        load(text, name)
    assert cause in str(refusal.value)
    assert refusal.value.diagnostics[0].span.line == line


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (EDGES, {"attack": None}, "--attack"),
        (EDGES, {"attack": 0}, "at least 1"),
        (EDGES, {"unit": Fraction(0)}, "--unit must be positive"),
        (EDGES, {"kind": "grapml"}, "did you mean `graphml`"),
        (" \n", {}, "is empty"),
        ("from,to\n", {}, "has no edges"),
        (b"PK\x03\x04", {}, "save the sheet as CSV"),
    ],
)
def test_what_cannot_become_a_problem_is_refused(text, options, cause):
    with pytest.raises(PatrolError, match=cause):
        load(text, **options)


def test_a_damaged_file_gives_a_problem_or_a_diagnostic():
    rng = random.Random(0)
    samples = [write(museum(nx.Graph)) for write in WRITERS.values()]
    samples += [EDGES, SIM, ",a,b\na,0,1\nb,2,0\n", "0,1,2\n1,0,3\n2,3,0\n"]
    for _ in range(3000):
        text = rng.choice(samples)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            inserted = rng.choice(["", "", *',;\t\n "“[]{}<>#-0.e\\'])
            text = text[:at] + inserted + text[at + rng.choice([0, 1, 1, 8]) :]
        with suppress(PatrolError):
            kind = rng.choice([None, None, None, "edges", "matrix"])
            problem = load(text, "<stdin>", kind=kind).problem
            assert all(
                edge.takes >= 1 and edge.ends.first in problem.nodes for edge in problem.edges
            )


def test_numbers_taken_as_names_are_reported():
    assert noted(load(",2,7\n2,0,1\n7,1,0\n", "m.csv"), "took the numbers `2` and `7` as names")
