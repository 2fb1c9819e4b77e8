import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from conftest import ROOT
from maps_reference import moves, places, written

import patrol_dsl
from patrol_dsl import MapWarning, PatrolError, from_networkx, read_graph

pytestmark = pytest.mark.filterwarnings("error::patrol_dsl.MapWarning")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (nx.Graph, "a-b:5"),
        (nx.MultiGraph, "a-b:2"),
        (nx.DiGraph, "a>b:4 b>a:5"),
        (nx.MultiDiGraph, "a>b:2 b>a:5"),
    ],
)
def test_each_class_of_graph_keeps_its_directions_and_its_shortest_edges(kind, expected):
    graph = kind()
    graph.add_weighted_edges_from([("a", "b", 2), ("a", "b", 4), ("b", "a", 5)])
    assert moves(from_networkx(graph, attack=9)) == written(expected)


def test_numbers_are_exact_whatever_their_type():
    graph = nx.Graph()
    lengths = [np.float32(0.3), np.float64(0.7), np.int64(2), Fraction(1, 3), 1.1]
    graph.add_weighted_edges_from((np.int64(i), i + 1, x) for i, x in enumerate(lengths))
    nx.set_node_attributes(graph, {0: np.float64(7), 1: np.nan, 2: None}, "attack")
    problem = from_networkx(graph, attack=np.int32(9), unit=0.1)
    assert moves(problem) == written("0-1:3 1-2:7 2-3:20 3-4:4 4-5:11")
    assert [group.attack for group in problem.groups] == [7, 9, 9, 9, 9, 9]


def test_a_grid_with_a_layout_is_placed_and_can_be_synthesized():
    grid = nx.grid_2d_graph(2, 2)
    problem = from_networkx(grid, attack=4, pos={node: np.array(node) / 2 for node in grid})
    assert places(problem)["(1, 0)"] == (0.5, 0)
    assert places(from_networkx(grid, attack=4))["(1, 0)"] == (1, 0)
    assert patrol_dsl.synthesize(problem).value == 1


def test_a_street_map_from_osmnx_takes_its_travel_times_and_degrees():
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    graph.add_node(11, y=60.0, x=16.6000001, street_count=1)
    graph.add_node(22, y=60.0, x=16.602, street_count=1)
    for a, b, seconds in ((11, 22, 90.0), (22, 11, 30.0)):
        graph.add_edge(
            a, b, osmid=[1, 2], oneway=False, reversed=a > b, length=150.0, travel_time=seconds
        )
    notes = []
    with pytest.warns(MapWarning, match="ignored the") as caught:
        problem = from_networkx(graph, attack=9, unit=30, notes=notes)
        straight = from_networkx(graph, attack=9, length="straight")
    assert moves(problem) == written("11>22:3 22>11")
    assert moves(straight) == written("11-22:112")
    assert places(problem)["11"] == (16.6000001, 60)
    assert any("from the edge attribute `travel_time`" in note for note in notes)
    assert caught[0].filename == __file__


def test_a_trap_is_a_warning_and_nothing_is_printed(capsys):
    graph = nx.DiGraph(["ab", "ba", "bc"])
    with pytest.warns(MapWarning, match="`c` cannot get back"):
        from_networkx(graph, attack=3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MapWarning)
        assert moves(from_networkx(graph, attack=3, largest_part=True)) == written("a-b")
    assert capsys.readouterr() == ("", "")


def test_the_example_site_is_read_whole_without_a_warning():
    problem = read_graph(ROOT / "examples" / "gallery.json", unit=2, patrols=2)
    assert (problem.nodes.count, len(problem.places), problem.patrols) == (30, 30, 2)
    assert sum(kind.count for kind in problem.classes) == 21


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        ([("a", "b")], {}, "expected a NetworkX graph"),
        (nx.Graph(), {}, "has no edges"),
        (nx.Graph([(1, "1")]), {}, "two nodes have the id `1`"),
        (nx.Graph([("a", "b", {"length": -1})]), {}, "`-1` at edge `a -> b`"),
        (nx.Graph([("a", "b", {"length": np.nan})]), {}, "finite number"),
        (nx.path_graph(2), {"attack": 2.5}, "whole number"),
        (nx.path_graph(2), {"attack": True}, "must be a number"),
        (nx.path_graph(2), {"attack": None}, "no node an attack length"),
        (nx.path_graph(2), {"unit": "fast"}, "must be a number"),
        (nx.path_graph(2), {"directed": True}, "undirected graph"),
        (nx.path_graph(2), {"pos": {0: "here"}}, "a position must be x and y"),
    ],
)
def test_a_bad_graph_or_argument_is_a_patrol_error(graph, options, cause):
    with pytest.raises(patrol_dsl.PatrolError, match=cause):
        from_networkx(graph, **{"attack": 3, **options})


def test_a_missing_file_is_a_patrol_error(tmp_path):
    with pytest.raises(patrol_dsl.PatrolError, match="cannot read"):
        read_graph(tmp_path / "none.csv", attack=3)


@pytest.mark.parametrize(
    "name", ["bound", "check", "equations", "synthesize", "table", "tune", "value", "walk"]
)
def test_a_graph_in_place_of_a_problem_or_strategy_is_a_clear_error(name):
    with pytest.raises(patrol_dsl.PatrolError, match=f"`{name}` takes a .* of type Graph"):
        next(getattr(patrol_dsl, name)(nx.path_graph(2)))


def test_targets_may_be_a_list_and_a_misspelt_key_is_an_error():
    row = nx.path_graph("abc")
    assert [t.node for t in from_networkx(row, attack=4, targets=["a", "c"]).targets] == ["a", "c"]
    with pytest.raises(PatrolError, match="did you mean `weight`"):
        from_networkx(row, attack=4, targets={"a": {"wieght": 5}})
