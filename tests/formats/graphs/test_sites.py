"""Minutes and metres, a table of targets, and what a patrol sees."""

from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from conftest import ROOT
from maps_reference import load, moves, noted, written

import patrol_dsl
from patrol_dsl.diagnostics import PatrolError

FAULTS = Path(__file__).parent / "faults"
LIBRARY = ROOT / "examples" / "library.building.yaml"
SITE = "from,to,{}\ngate,hall,4\nhall,Cold store,9\nhall,7,2"


def targets(problem):
    return {g.name: (g.attack, g.weight, g.detect) for g in problem.groups if g.attack}


def views(problem):
    name = problem.node_name
    return {(name(watch.sources.first), name(watch.ends.first)) for watch in problem.watches}


@pytest.fixture
def site(patrolc, tmp_path):
    def run(flags, column="distance"):
        (tmp_path / "site.csv").write_text(SITE.format(column))
        return patrolc("import", "site.csv", *flags.split())

    return run


@pytest.mark.parametrize(
    ("column", "flags", "step", "takes", "attack"),
    [
        ("distance", "--speed 0.8 --step 2s --attack 3min", 2, 6, 90),
        ("distance", "--speed 0.8m/s --attack 1min30s", 1, 12, 90),
        ("distance", "--speed 3.6km/h --step 500ms --attack 9", Fraction(1, 2), 18, 9),
        ("distance", "--unit 3 --step 7s --attack 20s", 7, 3, 2),
        ("length_km", "--speed 10 --step 1min --attack 1h", 60, 15, 60),
        ("weight", "--speed 2 --attack 5", 1, 5, 5),
        ("time (min)", "--step 30s --attack 1h", 30, 18, 120),
        ("travel_time", "--step 2s --attack 1min", 2, 5, 30),
        ("steps", "--step 2s --attack 1min", 2, 9, 30),
        ("distance", "--length none --step 2s --attack 1min", 2, 1, 30),
    ],
)
def test_times_are_rounded_against_the_patrol(site, column, flags, step, takes, attack):
    problem = patrol_dsl.loads(site(flags, column).out).problem()
    found = problem.step, moves(problem)["hall", "Cold store"], problem.groups[0].attack
    assert found == (step, takes, attack)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--attack 3min", "an attack is counted in steps"),
        ("--speed 1 --step 2s --attack 1s", "an attack of 1 s comes to 0 steps\n --> --attack:1:1"),
        ("--speed 1 --attack 3m", "`m` is no unit of time\n --> --attack:1:2"),
        ("--speed 1 --step 2 --attack 9", "--step takes a time"),
        ("--speed 1 --step 0s --attack 9", "--step must be positive"),
        ("--speed 2mph --attack 9", "`mph` is no unit of --speed\n --> --speed:1:2"),
        ("--speed 0 --attack 9", "--speed must be positive"),
        ("--speed 1 --unit 2 --attack 9", "not both"),
        ("--step 2s --attack 9", "as in --speed 0.8"),
        ("--attack 9 --watch-within 3", "needs the positions"),
        ("--attack 9 --watch-within 3s", "`s` is no unit of --watch-within"),
        ("--attack 9 --walls a.yaml", "needs --watch-within"),
    ],
)
def test_a_wrong_unit_or_time_is_an_error(site, flags, message):
    result = site(flags)
    assert (result.status, message in result.err) == (2, True), result.err


def listed(tmp_path, table, text=None, **options):
    (tmp_path / "t.csv").write_text(table)
    chosen = {"attack": None, "speed": Fraction(1), "step": "2s", "targets": tmp_path / "t.csv"}
    return load(text or SITE.format("distance"), **chosen | options)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("node,attack,weight,detect\ngate,90s,,\nCold store,3min,2.5,0.9", {}),
        ("gate,45\nCold store,90,2.5,9/10", {}),
        ("Targets\n\nDetect;Name;Attack (min);Weight\n;gate;1,5;\n90 %;Cold store;3;2,5", {}),
        (
            "node\tweight\tdetect\tattack\ngate\t1\t1\t1,5 min\nCold store\t2.5\t.9\t",
            {"attack": 90},
        ),
    ],
)
def test_only_the_listed_nodes_are_targets(tmp_path, table, options):
    found = targets(listed(tmp_path, table, **options).problem)
    assert found == {"gate": (45, 1, 1), "Cold store": (90, Fraction(5, 2), Fraction(9, 10))}


@pytest.mark.parametrize("table", ["Cold store\n7.0\n", "node\nCold store\n7"])
def test_a_list_of_names_is_enough_with_an_attack(tmp_path, table):
    found = targets(listed(tmp_path, table, attack="1min").problem)
    assert found == {"Cold store": (30, 1, 1), "7": (30, 1, 1)}


def test_the_nodes_of_an_unnamed_matrix_go_by_number(tmp_path):
    imported = listed(tmp_path, "v[1],5\n3,6", "0,1,2\n1,0,3\n2,3,0")
    assert targets(imported.problem) == {"v1": (5, 1, 1), "v3": (6, 1, 1)}


@pytest.mark.parametrize(
    ("rows", "message", "place"),
    [
        ("gate,9\nhal,9", "no node `hal`(.*\n)*.*did you mean `hall`", "3:1"),
        ("gate,9\ngate,8", "listed twice", "3:1"),
        ("gate,1s", "comes to 0 steps", "2:6"),
        ("gate,3 furlongs", "no unit of time", "2:6"),
        ("gate,2:30", "has no unit", "2:6"),
        ("gate,1.5", "whole number", "2:6"),
        ("gate,", "has no attack length", "2:1"),
        ("gate,9,0", "weight must be positive", "2:1"),
        ("gate,9,1,90", "at most 1", "2:10"),
        ("gate,9,1,1,1", "has 5 cells", "2:1"),
        (",9", "names no node", "2:2"),
    ],
)
def test_a_bad_target_is_shown_at_its_place(tmp_path, rows, message, place):
    with pytest.raises(PatrolError, match=message) as failure:
        listed(tmp_path, f"node,attack,weight,detect\n{rows}")
    assert str(failure.value.diagnostics[0].span).endswith(f"t.csv:{place}")


def test_what_a_table_loses_is_told(tmp_path):
    table, site = "node,attack,wieght\na,9,2\nz,1min,3", "from,to,length\na,b,1\nb,c,1\ny,z,1"
    imported = listed(tmp_path, table, site, largest_part=True)
    warnings = "\n".join(note.text for note in imported.told if note.kind == "warning")
    for words in ("did you mean `weight`", "dropped the targets `z`", "as steps of 2 s"):
        assert words in warnings


def test_the_table_is_not_overwritten(site, tmp_path):
    (tmp_path / "t.csv").write_text("gate,9")
    assert "would overwrite an input" in site("--targets t.csv -o t.csv").err


@pytest.mark.filterwarnings("ignore")
def test_python_takes_the_same_choices():
    graph = nx.Graph()
    graph.add_nodes_from(
        [(1, {"floor": 0}), (2, {"floor": 0, "attack": "1min"}), (3, {"floor": 1})]
    )
    graph.add_edges_from([(1, 2), (2, 3)], length=3)
    problem = patrol_dsl.from_networkx(
        graph,
        pos={1: (0, 0), 2: (3, 0), 3: (3, 0)},
        speed=0.3,
        step=timedelta(seconds=10),
        targets={2: {"detect": 0.5}, 3: timedelta(minutes=2)},
        watch_within="3 m",
    )
    assert (problem.step, moves(problem)) == (10, written("1-2 2-3"))
    assert targets(problem) == {"2": (6, 1, Fraction(1, 2)), "3": (12, 1, 1)}
    assert [place.level for place in problem.places] == ["0", "0", "1"]
    assert (views(problem), problem.watches[0].detect) == ({("1", "2")}, Fraction(1, 2))


@pytest.mark.filterwarnings("ignore")
def test_the_command_writes_the_problem_that_python_reads(patrolc):
    table = LIBRARY.with_name("library_targets.csv")
    flags = "--speed", 0.8, "--step", "2s", "--targets", table, "--watch-within", 12
    problem = patrol_dsl.read_graph(LIBRARY, speed=0.8, step=2, targets=table, watch_within=12)
    again = patrol_dsl.loads(patrolc("import", LIBRARY, *flags).out).problem()
    assert (again.groups, again.places, again.step) == (problem.groups, problem.places, 2)
    assert (moves(again), views(again)) == (moves(problem), views(problem))


def test_a_buildings_own_walls_and_doors_block_the_view():
    seen = views(load(LIBRARY.read_bytes(), LIBRARY.name, watch_within=Fraction(18)).problem)
    assert {target for at, target in seen if at == "lobby"} == {"west_hall", "mid_hall"}
    assert not {pair for pair in seen if "archive" in pair}


def test_the_view_on_the_globe_is_in_metres():
    text = "name,lat,lon\na,60,16.6\nb,60,16.602\nc,60.002,16.6"
    assert views(load(text, watch_within=Fraction(120)).problem) == set(written("a-b"))


ROOMS = "name,x,y,floor\na,0.5,0.5,{}\nb,0.5,2.5,1\nc,4.5,2.5,1\nd,4.5,0.5,1"


def rooms(tmp_path, origin=0, level=1, key=None):
    """A wall stands between a and d, and ends below the line from b to c."""
    pixels = " ".join("0" if cell == "#" else "254" for cell in "....." + "..#.." * 2)
    (tmp_path / "m.pgm").write_text(f"P2\n5 3\n255\n{pixels}\n")
    (tmp_path / "m.yaml").write_text(f"image: m.pgm\nresolution: 1\norigin: [{origin}, 0, 0]")
    return load(ROOMS.format(level), watch_within=Fraction(5), walls={key: tmp_path / "m.yaml"})


def test_an_occupancy_map_blocks_the_view(tmp_path):
    assert views(rooms(tmp_path).problem) == set(written("a-b b-c c-d"))
    assert views(rooms(tmp_path, level=2, key="1").problem) == set(written("b-c c-d"))


def test_a_map_in_another_frame_or_for_no_level_is_an_error(tmp_path):
    with pytest.raises(PatrolError, match="does not reach as far as a, b, c and d"):
        rooms(tmp_path, origin=50)
    with pytest.raises(PatrolError, match="shows one level"):
        rooms(tmp_path, level=2)


def test_a_building_sees_in_the_frame_of_its_drawing():
    text, plan = (FAULTS / "12_depot.building.yaml").read_text(), FAULTS / "12_depot_map.yaml"
    imported = load(text, "a.yaml", watch_within=Fraction(4), walls={None: plan})
    assert views(imported.problem) == set(written("bay-cage cage-desk"))
    assert noted(imported, "top left corner")
