import math
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import AWKWARD, CASES, NAMES, ROOT
from matplotlib.figure import Figure

from patrol_dsl import MapWarning, PatrolError, load, loads
from patrol_dsl.budget import Budget
from patrol_dsl.render.figure import picture, plot
from patrol_dsl.render.scene import scene_of

MAPS = ROOT / "tests" / "formats" / "graphs" / "faults"

PAIR = """problem p {
  target west, east, north attack 4  target far attack 1  patrols 2
  edge west <-> east  edge north <-> far
  place west at (1, 1)  place east at (9, 1)  place north at (5, 4)
}
strategy s = team(west; east, north; far)"""
BARE = PAIR.partition("strategy")[0]

FLOORS = """problem p {
  node dock, L1_v7, lift  target vault, L2_v1, L2_v2, shelf[20] attack 100
  edge dock <-> L1_v7  edge L1_v7 <-> lift  edge lift <-> L2_v1
  edge L2_v1 <-> L2_v2  edge L2_v2 <-> vault  edge vault <-> shelf
  place dock at (0, 0) on "L1"  place L1_v7 at (10, 0) on "L1"  place lift at (20, 0) on "L1"
  place L2_v1 at (20, 0) on "L2"  place L2_v2 at (10, 0) on "L2"
  place shelf[i] at (i, 8) on "L2" for i in 1..20
  start dock  warmup 30  step 2 s  camera shelf[3] detect 1/2  watch L2_v2 -> vault  option metres
}
strategy s = automaton {
  start dock  dock -> L1_v7  L1_v7 -> lift  lift -> L2_v1  L2_v1 -> L2_v2  L2_v2 -> L2_v1
}"""


def drawn(text):
    """With no work for the bounds on a graph, which are not the point."""
    program = loads(text)
    subject = program.strategy() if program.strategies else program.problem()
    return picture([subject], Budget(2e8), {})[0]


def part(axes, name):
    [found] = [artist for artist in axes.get_children() if artist.get_gid() == name]
    return found


def names(axes):
    return {text.get_text() for text in axes.texts if text.get_gid() != "scale"}


def bars(figure):
    [axes] = [axes for axes in figure.axes if axes.get_xlabel().startswith("protection at")]
    labels = [label.get_text() for label in axes.get_yticklabels()]
    return list(zip(labels, (bar.get_width() for bar in axes.containers[0]), strict=True))


def words(figure):
    keys = (text for legend in figure.legends for text in legend.texts)
    return " | ".join(text.get_text() for text in (*figure.texts, *keys))


def test_names_stay_text_in_svg(patrolc, tmp_path):
    assert patrolc("plot", "-", "-o", "s.svg", stdin=AWKWARD).status == 0
    assert set(NAMES) <= set(ElementTree.parse(tmp_path / "s.svg").getroot().itertext())


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_plot_writes_the_kind_that_the_name_says(patrolc, tmp_path, kind, start):
    assert patrolc("plot", CASES / "late_mistake.patrol", "-o", f"a.{kind}").status == 0
    assert (tmp_path / f"a.{kind}").read_bytes().startswith(start)


@pytest.mark.parametrize("file", ["huge", "dealt", "sensors", "teams"])
def test_every_kind_of_strategy_gets_its_row(file):
    strategies = list(load(CASES / f"{file}.patrol").strategies.values())
    figure, _ = picture(strategies, Budget(2e8), {})
    assert all(f"{strategy.name} for " in words(figure) for strategy in strategies)
    charts = [axes for axes in figure.axes if axes.containers]
    assert len(charts) == len(strategies)
    for box in (axes.get_window_extent() for axes in charts):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert box.width > 2 * figure.dpi


def test_a_site_shows_its_targets_its_patrols_and_its_weakest_attack():
    figure = drawn(PAIR)
    dots = part(figure.axes[0], "targets")
    assert dots.get_offsets()[:3].tolist() == [[1, 1], [9, 1], [5, 4]]
    assert dots.get_array().tolist() == [1, 1, 1, 0]
    assert part(figure.axes[0], "weakest").get_xydata().tolist() == dots.get_offsets()[3:].tolist()
    assert len(np.unique(part(figure.axes[0], "moves").get_colors(), axis=0)) == 2
    assert all(text in words(figure) for text in ("patrol 2", "weakest: far"))
    assert bars(figure) == [("far", 0), ("west", 1), ("east", 1), ("north", 1)]


def test_moves_are_as_wide_as_their_use():
    text = "import graphs  strategy s for line(3, 9) = v[1]; v[2]; v[1]; v[2]; v[3]; v[2]"
    seldom, often = part(drawn(text).axes[0], "moves").get_linewidth()
    assert often == pytest.approx(2 * seldom)


def test_patrols_on_one_loop_share_a_colour():
    text = """import graphs  problem p = ring(4, 2) with { patrols 2 }
        strategy s for p = team(v[1]; v[2]; v[3]; v[4], v[3]; v[4]; v[1]; v[2])"""
    figure = drawn(text)
    assert ("patrols 1–2" in words(figure), "weakest" in words(figure)) == (True, False)


def test_each_level_has_a_panel_with_its_marks():
    figure = drawn(FLOORS)
    lower, upper = figure.axes[:2]
    assert [axes.get_title("left") for axes in (lower, upper)] == ["L1", "L2"]
    assert (lower.get_xlim(), lower.get_ylim()) == (upper.get_xlim(), upper.get_ylim())
    assert names(lower) == {"dock", "lift (to L2)"}
    assert {"vault", "L2_v1 (to L1)", "shelf[1]"} <= names(upper)
    assert "L2_v2" not in names(upper)
    counts = [[len(part(a, n).get_xdata()) for n in ("starts", "cameras")] for a in (lower, upper)]
    assert counts == [[1, 0], [0, 1]]
    assert all(text in words(figure) for text in ("line of sight", "warm-up of 30 steps (1 min)"))
    assert bars(figure)[-1] == ("shelf[3]", 0.5)


@pytest.mark.parametrize("west", [24, 179.995])
def test_degrees_are_drawn_in_true_proportions(west):
    # At 60° north, a degree of longitude is half as long as one of latitude, which is 111.2 km.
    east = round((west + 0.02 + 180) % 360 - 180, 3)
    [axes] = drawn(f"""problem p {{ target a, b, c attack 3  option degrees
        place a at ({west}, 59.995)  place b at ({east}, 59.995)
        place c at ({west}, 60.005) }}""").axes
    a, b, c = axes.transData.transform(part(axes, "targets").get_offsets())
    assert math.dist(a, b) == pytest.approx(math.dist(a, c), rel=1e-3)
    metres, unit = part(axes, "scale").get_text().split()
    bar = math.dist(*axes.transData.transform(axes.lines[0].get_xydata()))
    assert (unit, bar / math.dist(a, c)) == ("m", pytest.approx(float(metres) / 1112, rel=1e-3))


def test_a_scale_claims_no_unit_that_the_problem_does_not_give():
    assert part(drawn(BARE).axes[0], "scale").get_text().endswith(" units")


def test_a_bare_map_names_all_that_fit_and_no_names_overlap():
    assert names(drawn(BARE).axes[0]) == {"west", "east", "north", "far"}
    [axes] = drawn("""problem p {
        target a_long_name[200] attack 200
        edge a_long_name[i] -> a_long_name[i % 200 + 1] for i in 1..200
        place a_long_name[i] at (i % 20, i // 20) for i in 1..200 }""").axes
    boxes = [label.get_window_extent() for label in axes.texts]
    assert len(boxes) > 60
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("side", [5, 18])
def test_a_grid_without_positions_is_laid_out_as_a_grid(side):
    scene = scene_of(
        loads(f"""let n = {side}  problem p {{ target v[n*n] attack 9
        edge v[r*n + c] <-> v[r*n + c + 1] for r in 0..n - 1, c in 1..n - 1
        edge v[i] <-> v[i + n] for i in 1..n*n - n }}""").problem(),
        {},
    )
    lengths = [math.dist(scene.points[a], scene.points[b]) for a, b, _ in scene.links]
    assert max(lengths) < 4 * min(lengths) and max(lengths) < 2.5 * scene.spacing


def test_the_bound_is_more_than_the_signatures_also_where_all_moves_are_allowed():
    # The signature gives 2/3. Going to b with probability p catches 1 - p at a, and 1 - (1 - p)^2.
    program = loads("problem p { target a attack 1  target b attack 2 }  strategy s = U")
    figure, said = picture([program.strategy()], Budget(1e9), {})
    assert ("upper bound 0.618" in words(figure), said) == (True, [])


def test_a_picture_says_what_its_time_was_too_short_for():
    text = "import graphs  import patrols  strategy s for grid(20, 20, 3000) = uniform_walk(v[1])"
    figure, said = picture([loads(text).strategy()], Budget(0), {})
    assert [warning.message for warning in said] == [
        f"the time ran out before {what}; raise --time-limit"
        for what in ("every target's protection was settled", "the search for a bound got going")
    ]
    assert all(warning.message in words(figure) for warning in said)
    # What is not known gets no colour, and no ring.
    assert "not settled" in words(figure)
    assert not len(part(figure.axes[0], "weakest").get_xdata())


def test_a_free_parameter_adds_its_curve():
    figure = plot(
        loads("problem d { target u[3] attack 2 }  strategy s = nu_p[u[1]; u[2], u[3]]").strategy()
    )
    curve = figure.axes[-1].lines[0].get_xydata()
    golden = (math.sqrt(5) - 1) / 2
    assert curve[curve[:, 1].argmax()] == pytest.approx([1 - golden, golden])
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")


def test_each_patrol_of_a_team_begins_at_its_own_start():
    text = """problem p { target v[70] attack 9  patrols 2  start v[2], v[4] }
        strategy s = team(automaton { start v[2]  v[2] -> v[2] }, v[3..4])"""
    axes = drawn(text).axes[0]
    [dots] = axes.findobj(lambda it: type(it).__name__ == "PathCollection")
    is_red = [red > blue for red, _, blue, _ in dots.get_facecolors()]
    assert is_red == [True, True, False]
    assert [text.get_text() for text in axes.texts] == ["v[2]", "v[4]", "v[3]"]


def floor_plan(folder, lines="resolution: 0.5\norigin: [-1, -2, 0]"):
    (folder / "floor.pgm").write_bytes(b"P5 24 16 255\n" + bytes([0, 205] + [254] * 382))
    (folder / "floor.yaml").write_text(f"image: floor.pgm\n{lines}")
    return folder / "floor.yaml"


def corners(axes):
    [image] = axes.images
    left, right, bottom, top = image.get_extent()
    own = image.get_transform() - axes.transData
    return own.transform([(left, bottom), (right, top)]).round(9).tolist()


def test_a_ros_map_lies_under_the_site_in_its_own_frame(tmp_path):
    [axes] = plot(loads(BARE).problem(), background=floor_plan(tmp_path)).axes
    assert corners(axes) == [[-1, -2], [11, 6]]
    occupied, unknown, free = axes.images[0].get_array()[0, :3, 0]
    assert occupied < unknown < free
    assert part(axes, "scale").get_text().endswith(" m")


def test_a_ros_map_lies_under_its_own_level(tmp_path):
    problem, plan = (
        loads(FLOORS).problem(),
        floor_plan(tmp_path, "resolution: 1\norigin: [-1, -1, 0]"),
    )
    assert [len(axes.images) for axes in plot(problem, background={"L2": plan}).axes] == [0, 1]
    with pytest.warns(MapWarning, match="as level L1"):
        assert [len(axes.images) for axes in plot(problem, background=plan).axes] == [1, 0]
    with pytest.raises(PatrolError, match="the levels are L1 and L2"):
        plot(problem, background={"L3": plan})


def test_a_building_in_open_rmfs_frame_is_drawn_in_its_rooms(patrolc):
    plan = MAPS / "12_depot_map.yaml"
    patrolc("import", MAPS / "12_depot.building.yaml", "--attack", 30, "-o", "depot.patrol")
    result = patrolc("plot", "depot.patrol", "--background", plan)
    assert (result.status, "top left corner" in result.err) == (0, True)
    with pytest.warns(MapWarning, match="top left corner"):
        [axes] = plot(load("depot.patrol").problem(), background=plan).axes
    assert corners(axes) == [[0, -20], [20, 0]]


@pytest.mark.parametrize(
    ("plan", "status", "message"),
    [("11_nan_yaw.yaml", 0, "took the yaw `-nan` as 0"), ("13_floor.png", 2, "is an image")],
)
def test_what_ros_saves_is_read_or_explained(patrolc, plan, status, message):
    result = patrolc("plot", MAPS / "11_yard.patrol", "--background", MAPS / plan, "-o", "a.svg")
    assert (result.status, message in result.err) == (status, True)
    assert Path("a.svg").exists() == (status == 0)


@pytest.mark.parametrize(
    ("lines", "status", "message"),
    [
        ("resolution: 0.5", 2, "has no `origin`"),
        ("resolution: fine\norigin: [0, 0, 0]", 2, "`resolution` must be a number"),
        ("resolution: 1\norigin: [0, 0]", 2, "a list of 3 numbers"),
        ("resolution: 1\norigin: [0, 0, 0]\nimage: floor.yaml", 2, "it is no image"),
        ("resolution: [", 2, "is not YAML"),
        ("resolution: 0.1\norigin: [0, 0, 0]", 0, "does not reach as far as east and north"),
    ],
)
def test_a_bad_ros_map_is_explained(patrolc, tmp_path, lines, status, message):
    result = patrolc("plot", "-", "--background", floor_plan(tmp_path, lines), stdin=BARE)
    assert (result.status, message in result.err) == (status, True)


@pytest.mark.parametrize(
    ("clauses", "message"),
    [("", "needs the positions"), ("place a at (1, 1) option degrees", "are in degrees")],
)
def test_a_background_needs_positions_in_metres(patrolc, tmp_path, clauses, message):
    text = f"problem p {{ target a attack 1  {clauses} }}"
    result = patrolc("plot", "-", "--background", floor_plan(tmp_path), stdin=text)
    assert (result.status, message in result.err) == (2, True)


def test_the_users_matplotlib_settings_change_nothing(patrolc, tmp_path):
    arguments = "plot", CASES / "doors.patrol", "golden", "-o"
    assert patrolc(*arguments, "plain.svg").status == 0
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\naxes.formatter.use_mathtext: True\nsavefig.bbox: tight\nfont.size: 30"
    )
    environment = {**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    command = [sys.executable, "-m", "patrol_dsl", *arguments, "set.svg"]
    subprocess.run(command, env=environment, check=True)
    assert (tmp_path / "set.svg").read_bytes() == (tmp_path / "plain.svg").read_bytes()
