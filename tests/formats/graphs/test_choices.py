"""Flags that do not apply, formats that are not read, and maps in several parts."""

import io
import zipfile
from fractions import Fraction

import networkx as nx
import pytest
from maps_reference import load, moves, noted, written

from patrol_dsl.diagnostics import PatrolError

EDGES, MATRIX = "from,to,time\na,b,2", ",a,b\na,0,1\nb,1,0"
GML = "\n".join(nx.generate_gml(nx.path_graph(2)))
TSP = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (GML, {"separator": ";"}, "--separator does not apply to GML"),
        (GML, {"header": False}, "--no-header does not apply"),
        (GML, {"level": "L1"}, "--level does not apply"),
        (GML, {"axes": "y-down"}, "--axes does not apply"),
        (GML, {"length": "straight"}, "need coordinates"),
        (GML, {"coordinates": "x,y"}, "no such node attribute"),
        (MATRIX, {"length": "time"}, "--length does not apply to a matrix"),
        (TSP, {"directed": True}, "--directed does not apply"),
        (EDGES, {"nav_graph": 0}, "--nav-graph does not apply"),
        (EDGES, {"length": "tiem"}, "did you mean `time`"),
        (EDGES, {"length": "none", "unit": Fraction(2)}, "not both"),
        (EDGES, {"one_way": "time", "directed": True}, "not both"),
        (EDGES, {"separator": "ab"}, "one sign"),
        (EDGES, {"encoding": "klingon"}, "no encoding `klingon`"),
        (EDGES, {"encoding": "base64"}, "no encoding `base64`"),
        ("\ufeff" + EDGES, {"encoding": "gbk"}, "marked as Unicode"),
    ],
)
def test_a_flag_that_cannot_be_followed_is_an_error(text, options, cause):
    with pytest.raises(PatrolError, match=cause):
        load(text, "<stdin>", **options)


def zipped(member):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(member, "")
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "called", "way_in"),
    [
        ("a.dot", '// a, b\nstrict digraph "my site"\n{ a -> b }', "Graphviz DOT", "read_dot"),
        ("a.gexf", "\n".join(nx.generate_gexf(nx.path_graph(2))), "GEXF", "read_gexf"),
        ("a.xml", '<?xml version="1.0"?>\n<osm version="0.6"/>', "OpenStreetMap XML", "osmnx"),
        ("a.osm.pbf", b"\0\0\0\r\n\tOSMHeader\x18", "OpenStreetMap PBF", "from_networkx"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0", "an image", "from_networkx"),
        ("a.pgm", "P2\n2 2\n255\n0 1\n1 0", "an image", "from_networkx"),
        ("a.yaml", "resolution: 0.05\nimage: a.pgm", "occupancy map", "--background"),
        ("a.xlsx", zipped("[Content_Types].xml"), "a spreadsheet", "as CSV"),
        ("a.zip", zipped("a.csv"), "a zip", "unpack"),
        ("a.shp", b"\0\0'\n\0\0", "a shapefile", "from_networkx"),
        ("a.net", "\n".join(nx.generate_pajek(nx.path_graph("ab"))), "Pajek", "read_pajek"),
        ("a.tgf", "1 gate\n2 hall\n#\n1 2", "Trivial Graph Format", "GraphML"),
        ("a.mtx", "%%MatrixMarket matrix\n2 2 1\n1 2 5", "Matrix Market", "mmread"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "GeoJSON without", "momepy"),
    ],
    ids=lambda value: value if str(value).startswith("a.") else "",
)
def test_a_format_that_is_not_read_is_named_with_the_way_in(name, data, called, way_in):
    for given in (name, "<stdin>"):
        with pytest.raises(PatrolError) as refusal:
            load(data, given)
        assert called in refusal.value.diagnostics[0].message
        assert way_in in refusal.value.diagnostics[0].help


def test_nodes_outside_the_largest_part_are_named_by_their_cause():
    text = "from,to\nin,a\na,b\nb,c\nc,a\nc,out\nx,y\ny,x"
    (warning,) = [n.text for n in load(text, directed=True).told if n.kind == "warning"]
    assert "`out` cannot get back to the largest part (3 nodes, with `a`)" in warning
    assert "`in` cannot be reached from it" in warning
    assert "`x` and `y` can neither reach nor be reached from it" in warning
    assert moves(load(text, directed=True, largest_part=True)) == written("a>b b>c c>a")


def test_many_trapped_nodes_are_one_short_warning():
    text = "a,b\nb,a\n" + "".join(f"a,x{i}\n" for i in range(500))
    (warning,) = [n.text for n in load(text, directed=True).told if n.kind == "warning"]
    assert "and 494 more cannot get back" in warning
    assert len(warning) < 300


def test_the_part_kept_of_an_unnamed_matrix_keeps_its_row_numbers():
    assert moves(load("0,1,0\n0,0,2\n0,3,0", largest_part=True)) == written("v2>v3:2 v3>v2:3")


def test_a_map_without_a_circuit_has_no_part_to_keep():
    assert noted(load("a,b\nb,c", directed=True), "no route leads back")
    with pytest.raises(PatrolError, match="no part to keep"):
        load("a,b\nb,c", directed=True, largest_part=True)
