import json
from fractions import Fraction

import pytest
import yaml
from maps_reference import load, moves, noted, places, written

from patrol_dsl.diagnostics import PatrolError


def route(points, lines):
    features = [
        {"properties": {"id": i, **more}, "geometry": {"type": "Point", "coordinates": at}}
        for i, at, more in points
    ]
    features += [
        {
            "properties": {"id": 100 + i, "startid": a, "endid": b, **more},
            "geometry": {"type": "MultiLineString"},
        }
        for i, (a, b, more) in enumerate(lines)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


POINTS = [(5, [0, 0.1], {"frame": "map"}), (7, [3, 4.1], {}), (9, [3, 0.1], {})]
LINES = [
    (5, 7, {"cost": 9}),
    (7, 9, {"cost": 8, "metadata": {"speed_limit": 50}}),
    (9, 5, {"cost": 7}),
]


@pytest.mark.parametrize("name", ["a.geojson", "a.json", "<stdin>"])
def test_a_nav2_edge_is_one_way_and_as_long_as_its_nodes_are_apart(name):
    imported = load(route(POINTS, LINES), name, unit=Fraction(1, 10))
    assert moves(imported) == written("5>7:50 7>9:40 9>5:30")
    assert places(imported)["7"] == (3, 4.1)
    assert noted(imported, "ignored the edge attributes `cost` and `speed_limit`")


def test_nav2_costs_may_be_the_lengths():
    assert moves(load(route(POINTS, LINES), length="cost")) == written("5>7:9 7>9:8 9>5:7")


def test_nav2_nodes_in_two_frames_have_no_distance():
    with pytest.raises(PatrolError, match="frames `map` and `upstairs`"):
        load(route([*POINTS, (1, [0, 0], {"frame": "upstairs"})], LINES))


def test_a_route_in_degrees_is_a_question():
    text = route([(1, [16.6, 60], {}), (2, [16.602, 60], {})], [(1, 2, {})])
    with pytest.raises(PatrolError, match="--axes degrees"):
        load(text)
    # At 60° north a degree of longitude is half of 111.195 km.
    assert moves(load(text, axes="degrees")) == written("1>2:112")


def test_a_sim_map_is_placed_in_metres_from_its_offset():
    text = "2 100 100 0.05 1 -1.5\n0 10 20 1 1 E 30\n1 40 20 1 0 W 30\n"
    assert places(load(text, "a.graph")) == {"0": (1.5, -0.5), "1": (3, -0.5)}


# The upper drawing has half the pixels to a metre, and is turned by a quarter.
BUILDING = """name: tower
levels:
  up:
    elevation: 4
    fiducials: [[100, 0, p], [100, 50, q]]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.2]}]
    vertices:
      - [100, 50, 0, ""]
      - [70, 50, 0, lab]
  down:
    elevation: 0
    fiducials: [[0, 0, p], [100, 0, q]]
    measurements:
      - [0, 1, {distance: [3, 10]}]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [1, 2, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [2, 0, {graph_idx: [2, 0]}]
      - [0, 3, {bidirectional: [4, true], graph_idx: [2, 1]}]
    vertices:
      - [0, 0, 0, gate]
      - [100, 0, 0, ""]
      - [100, 75, 0, ""]
      - [0, 20, 0, shed]
reference_level_name: down
lifts:
  car: {x: 100, y: 0, yaw: 0, width: 2, depth: 2, level_doors: {down: [d], up: [d]}}
"""
DOWN = "gate-down_car:10 down_car>down_v2:8 down_v2>gate:13"


def building(text=BUILDING, **options):
    return load(text, "tower.building.yaml", **{"nav_graph": 0, **options})


@pytest.mark.parametrize("fast", [True, False])
def test_a_building_is_scaled_by_measurements_and_fiducials_and_joined_by_lifts(monkeypatch, fast):
    if not fast:
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)
    imported = building()
    assert imported.problem.name == "tower"
    assert moves(imported) == written(f"{DOWN} down_car-up_car:4 up_car-lab:6")
    assert noted(imported, "ignored the lane parameter `speed_limit`")


def test_a_position_is_true_and_has_its_level():
    both = building()
    assert (places(both)["down_v2"], places(both)["lab"]) == ((10, -7.5), (10, -6))
    assert [place.level for place in both.problem.places] == ["down"] * 3 + ["up"] * 2
    assert places(building(level="up")) == {"up_car": (10, 0), "lab": (10, -6)}


def test_a_lane_is_slowed_to_its_speed_limit():
    # 6 m at 0.2 m/s are 30 s, and 10 m at 0.5 m/s are 20 s.
    found = moves(building(speed=Fraction(1, 2), step="2s"))
    assert (found["up_car", "lab"], found["gate", "down_car"]) == (15, 10)


def test_the_graph_the_level_and_the_ride_can_be_chosen():
    with pytest.raises(PatrolError, match=r"--nav-graph: 0 \(4 lanes\) or 1 \(1 lane\)"):
        building(nav_graph=None)
    assert moves(building(nav_graph=1)) == written("gate-shed:2")
    assert moves(building(level="down")) == written(DOWN)
    assert moves(building(lift_length=Fraction(30)))["up_car", "down_car"] == 30


def test_a_lift_without_a_door_on_a_level_leaves_it_apart():
    imported = building(BUILDING.replace(", up: [d]", ""))
    assert noted(imported, "on `up`, where it has no door")
    assert noted(imported, "`lab` can neither reach nor be reached")


def test_a_building_in_metres_keeps_its_y():
    imported = building("coordinate_system: cartesian_meters\n" + BUILDING, nav_graph=1)
    assert (moves(imported), places(imported)["shed"]) == (written("gate-shed:20"), (0, 20))


def test_plain_aliases_are_read():
    text = BUILDING.replace(
        "[0, 1, {bidirectional: [4, true], graph_idx: [2, 0],",
        "[0, 1, {bidirectional: &yes [4, true], graph_idx: [2, 0],",
    )
    assert moves(
        building(
            text.replace("[4, true], graph_idx: [2, 1]", "*yes, graph_idx: [2, 1]"), nav_graph=1
        )
    ) == written("gate-shed:2")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(1200))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOMB + BUILDING, "aliases stand for more"),
        (CHAIN + BUILDING, "nested more than"),
        ("a: &a [*a]\n" + BUILDING, "names nothing that is complete"),
        ("a: " + "[" * 100_000, "nest"),
        ("a: !!python/object/apply:len [[]]\n" + BUILDING, "tag"),
        (BUILDING + "  - x", "not valid YAML"),
        (BUILDING.replace("[0, 3, {", "[0, 4, {"), "has no vertex `4`"),
        (BUILDING.replace(", [100, 50, q]", ""), "nothing gives the scale of the level `up`"),
        (BUILDING.replace("[3, 10]", "[3, 0]"), "a measurement needs"),
        (BUILDING.replace("  up:", "  down:"), "`down` is given twice"),
        ("coordinate_system: web_mercator\n" + BUILDING, "is not read"),
    ],
    ids=range(11),
)
def test_a_bad_building_is_refused(text, cause):
    with pytest.raises(PatrolError, match=cause):
        building(text)
