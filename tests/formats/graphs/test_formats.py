"""What robots and routers write: the right moves, and no attribute that overrules the format."""

import json
import random
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from maps_reference import load, moves, noted, places, written

import patrol_dsl
from patrol_dsl.diagnostics import PatrolError

FAULTS = Path(__file__).parent / "faults"
ROUND = "1>2:4 2>3:3 3>1:5"


def fault(prefix, *edits, **options):
    [path] = FAULTS.glob(f"{prefix}*")
    text = path.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return load(text, path.name, **options)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "01_waypoints.csv --kind points",
            "v[1]-v[2]:3 v[2]-v[3]:4 v[3]-v[4]:3 v[4]-v[1]:4 v[1]-v[3]:5 v[2]-v[4]:5",
        ),
        ("02_nav_graph.yaml", "oven-flour:6 flour>till:8 till>racks:5 racks>oven:5"),
        ("03_orchard.tmap2", "shed-pears:4 pears>plums:3 plums>shed:5"),
        ("04_ramp.graph", "0-1:4 1-2:5 0-2:7"),
        (
            "05_from_to.geojson --undirected --length straight --names name",
            "intake-sorter:8 sorter-baler:6 baler-intake:10 baler-skip:5",
        ),
        ("06_osrm_table.json --unit 60", "1>2:2 2>1:3 2>3:4 3>1:3 3>2:5"),
        ("06_osrm_table.json --step 1min", "1>2:2 2>1:3 2>3:4 3>1:3 3>2:5"),
        ("07_metadata_direction.geojson", ROUND),
        ("07_metadata_bidirectional.geojson", ROUND),
        ("07_metadata_reverse_cost.geojson", ROUND),
        ("07_metadata_position.geojson", ROUND),
        ("07_metadata_reverse_cost.geojson --length cost", "1>2 2>3 3>1"),
        ("07_metadata_bidirectional.geojson --one-way bidirectional", f"{ROUND} 2>1:4"),
        ("08_lift_range.building.yaml", "car_1-lobby:3 car_2-stacks:5 car_3-attic:6 car_1-car_2:4"),
        ("09_nad83.geojson --unit 1000", "1>2:112 2>3:140 3>1:86"),
        (
            "09_wkt_degrees.csv --length straight --unit 100 --axes degrees",
            "weir-mill:5 mill-ford:8 ford-weir:9",
        ),
        ("10_float_ids.geojson", "1>2:6 2>3:8 3>1:10"),
    ],
)
def test_the_file_gives_these_moves(patrolc, command, expected):
    name, *flags = command.split()
    result = patrolc("import", FAULTS / name, "--attack", 30, *flags)
    assert moves(patrol_dsl.loads(result.out).problem()) == written(expected)


@pytest.mark.parametrize(
    ("prefix", "options", "node", "at", "note"),
    [
        ("01", {"kind": "points"}, "v[3]", (4.5, 6), "ignored the column `3`"),
        ("02", {}, "oven", (2, -9), "ignored the lane parameter `speed_limit`"),
        ("02", {}, "till", (8, -1), "ignored the waypoint parameter `is_charger`"),
        ("03", {}, "plums", (4, 3), "ignored the edge attribute `action`"),
        ("04", {}, "2", (5.5, 6.5), "took the costs"),
        ("05", {}, "wp_d", (11, 10), "took every edge as two-way"),
        ("05", {}, "wp_a", (0, 0), "from the edge attribute `weight`"),
        ("06", {}, "1", (11.201, 47.301), "null as no move"),
        ("07_metadata_d", {}, "2", (4, 0), "ignored the edge attribute `direction`"),
        ("07_metadata_p", {}, "3", (4, 3), "ignored the node attributes `x` and `y`"),
        ("08", {}, "attic", (6, 0), "`car_3` and `attic` can neither reach"),
    ],
)
def test_the_file_gives_this_position_and_note(prefix, options, node, at, note):
    imported = fault(prefix, **options)
    assert (places(imported)[node], noted(imported, note)) == (at, True)


@pytest.mark.parametrize(
    ("prefix", "edits", "options", "cause"),
    [
        ("01", [], {}, "look like positions.*\n(.*\n)*.*--kind points"),
        ("02", [], {"nav_graph": 0}, "is one navigation graph"),
        ("03", [("node: plums\n      rec", "node: plum\n      rec")], {}, "did you mean `plums`"),
        ("03", [("plums\n    parent_frame: map", "plums\n    parent_frame: barn")], {}, "frames"),
        ("04", [("SW", "up")], {}, "expected a direction such as N or SW, and found `up`"),
        ("04", [], {"speed": Fraction(1)}, "in no known unit"),
        ("05", [('"from"', '"von"'), ('"to"', '"nach"')], {}, "--ends"),
        ("06", [("[131.9, 0, 240]", "[131.9, 0]")], {}, "must be square"),
        ("06", [("47.315]}\n  ]\n", "47.316]}\n  ]\n")], {}, "different places"),
        ("06", [], {"speed": Fraction(1)}, "the lengths are times"),
        ("08", [("highest_floor: L2", "highest_floor: L9")], {}, "no level `L9`"),
        ("09_wkt", [], {"length": "straight"}, "--axes degrees"),
    ],
)
def test_what_cannot_be_read_is_explained(prefix, edits, options, cause):
    with pytest.raises(PatrolError, match=cause):
        fault(prefix, *edits, **options)


def test_an_osrm_refusal_is_quoted():
    with pytest.raises(PatrolError, match="OSRM answered `TooBig` Too many"):
        load('{"message": "Too many table coordinates", "code": "TooBig"}', "table.json")


def test_an_osrm_table_may_lack_waypoints_and_have_distances_and_estimates():
    table = {"durations": [[0, 9], [0, 0]], "distances": [[0, 40], [50, 0]]}
    text = json.dumps(table | {"fallback_speed_cells": [[0, 1]]})
    assert moves(load(text, "t.json")) == written("1>2:9 2>1")
    assert moves(load(text, "t.json", speed=Fraction(5))) == written("1>2:8 2>1:10")
    assert noted(load(text, "t.json"), "no route for 1 move")


@pytest.mark.parametrize(
    ("edit", "rides"),
    [
        (("highest_floor: L2", 'highest_floor: ""'), {"car_1", "car_2", "car_3"}),
        (("    highest_floor: L2\n", ""), {"car_1", "car_2", "car_3"}),
        (("lowest_floor: L1", "lowest_floor: L2"), set()),
        (("elevation: 8", "elevation: 2"), {"car_1", "car_2", "car_3"}),
    ],
)
def test_a_lift_serves_the_elevations_of_its_range(edit, rides):
    assert {a for a, b in moves(fault("08", edit)) if a[:3] == b[:3] == "car"} == rides


def test_the_lifts_of_a_generated_graph_join_the_waypoints_that_name_them():
    level = {"lanes": [[0, 1, {}], [1, 0, {}]], "vertices": [[0, 0, {"lift": "car"}], [3, 4, {}]]}
    text = json.dumps({"levels": {"A": level, "B": level}})
    imported = load(text, "0.yaml", kind="rmf", lift_length=Fraction(7))
    assert moves(imported) == written("A_car-A_v1:5 B_car-B_v1:5 A_car-B_car:7")
    assert noted(load(text, "0.yaml", kind="rmf"), "one step for a ride")


def test_a_topological_map_in_its_own_frame_is_moved_into_the_metric_one():
    quarter = ("w: 1.0\n    x: 0.0\n    y: 0.0\n    z: 0.0", "w: 0.7071\n    z: 0.7071")
    shift = ("translation:\n    x: 0.0", "translation:\n    x: 10")
    assert places(fault("03", quarter, shift))["plums"] == (4, 3)
    moved = fault("03", quarter, shift, ("parent_frame: map", "parent_frame: topo_map"))
    assert (places(moved)["plums"], moves(moved)["plums", "shed"]) == ((7, 4), 5)


def test_a_straight_line_in_3dpatrolling_climbs():
    assert moves(fault("04", length="straight")) == written("0-1:4 1-2:5 0-2:7")


def test_a_sim_map_may_lack_its_offsets():
    imported = load("2 100 100 0.5\n0 10 20 1 1 E 30\n1 40 20 1 0 W 30\n", "<stdin>")
    assert (moves(imported), places(imported)["1"]) == (written("0-1:30"), (20, 10))


@pytest.mark.parametrize("system", ["EPSG::4326", "EPSG::4258", "EPSG::7844", "OGC:1.3:CRS84"])
def test_a_geographic_system_means_degrees(system):
    assert moves(fault("09_nad", ("EPSG::4269", system)))["1", "2"] == 111_196


def test_the_system_that_nav2_declares_means_metres():
    assert moves(fault("09_nad", ("4269", "3857"))) == written("1>2 2>3:2 3>1")


def test_undeclared_coordinates_that_may_be_degrees_are_a_warning():
    assert noted(fault("09_nad", ("urn:ogc:def:crs:EPSG::4269", "")), "--axes degrees")


def test_a_line_may_declare_its_system():
    imported = fault("09_wkt", ("LINE", "SRID=4326;LINE"), length="straight")
    assert moves(imported)["weir", "mill"] == 445


def collection(*features):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"geometry": {"type": shape, "coordinates": at}, "properties": properties}
                for shape, at, properties in features
            ],
        }
    )


def test_geojson_lines_alone_give_their_ends_and_points_alone_are_all_joined():
    west, east = [16.6, 60], [16.602, 60]
    lines = collection(("LineString", [west, east], {"u": 7, "v": 8.0, "oneway": True}))
    assert moves(load(lines, "a.json", length="straight")) == written("7>8.0:112")
    points = collection(("Point", west, {"name": "a"}), ("Point", east, {"name": "b"}))
    assert moves(load(points, "a.json")) == written("a-b:112")


def test_geojson_ends_may_name_any_property_of_the_points():
    text = collection(
        ("Point", [0, 0], {"id": 1, "code": "a"}),
        ("Point", [3, 4], {"id": 2, "code": "b"}),
        ("LineString", [], {"von": "a", "nach": "b", "length": 9}),
    )
    assert moves(load(text, "a.geojson", ends="von,nach", directed=True)) == written("a>b:9")


def test_a_whole_float_is_the_same_id_in_node_link_json():
    text = '{"nodes": [{"id": 10.0}, {"id": 2}], "links": [{"source": 1e1, "target": 2.0}]}'
    assert moves(load(text, "a.json")) == written("10.0-2")


def test_a_damaged_file_gives_a_problem_or_a_diagnostic():
    rng = random.Random(0)
    for path in sorted(FAULTS.glob("0[1-68]*")):
        for _ in range(60):
            text = path.read_text()
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(text))
                text = (
                    text[:at] + rng.choice(["", *",\n []{}-0.e:"]) + text[at + rng.randint(0, 4) :]
                )
            with suppress(PatrolError):
                kind = "points" if path.suffix == ".csv" else None
                assert all(
                    edge.takes >= 1 for edge in load(text, path.name, kind=kind).problem.edges
                )
