import os
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from conftest import AWKWARD, CASES, NAMES
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from patrol_dsl.formats.occupancy import FREE, OCCUPIED, UNKNOWN
from patrol_dsl.render import figure


def test_names_stay_text_in_svg(patrolc, tmp_path):
    assert patrolc("plot", "-", "-o", "s.svg", stdin=AWKWARD).status == 0
    assert set(NAMES) <= set(ElementTree.parse(tmp_path / "s.svg").getroot().itertext())


@pytest.mark.parametrize("file", ["huge", "late_mistake"])
def test_plot_writes_a_png(patrolc, tmp_path, file):
    assert patrolc("plot", CASES / f"{file}.patrol").status == 0
    assert (tmp_path / f"{file}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("file", ["dealt", "sensors", "teams"])
def test_deals_sensors_and_teams_are_drawn(patrolc, tmp_path, file):
    assert patrolc("plot", CASES / f"{file}.patrol", "--time-limit", 1).status == 0
    assert (tmp_path / f"{file}.png").read_bytes().startswith(b"\x89PNG")


PAIR = """problem p {
  target west, east, north attack 4  target far attack 1  patrols 2
  edge west <-> east  edge north <-> far
  place west at (1, 1)  place east at (9, 1)  place north at (5, 4)
}
strategy s = team(west; east, north; far)"""


def drawn(patrolc, text, *flags):
    result = patrolc("plot", "-", "--time-limit", 1, "-o", "s.svg", *flags, stdin=text)
    assert result.status == 0
    return Path("s.svg").read_text("utf-8")


def test_a_placed_site_has_a_colour_per_patrol_and_names_its_weakest_attack(patrolc):
    svg = drawn(patrolc, PAIR)
    assert all(part in svg for part in ("patrol 2", "weakest: far", "#0072b2", "#e69f00"))


def site_axes(monkeypatch, patrolc, text, *flags):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))
    drawn(patrolc, text, *flags)
    return figures[0].subfigs[0].axes[0]


def test_nodes_are_drawn_where_they_are_and_coloured_by_protection(monkeypatch, patrolc):
    axes = site_axes(monkeypatch, patrolc, PAIR)
    [dots] = [c for c in axes.collections if c.get_array() is not None]
    assert dots.get_offsets()[:3].tolist() == [[1, 1], [9, 1], [5, 4]]
    assert dots.get_array().tolist() == [1, 1, 1, 0]


def test_moves_are_as_wide_as_their_use(monkeypatch, patrolc):
    text = "import graphs  strategy s for line(3, 9) = v[1]; v[2]; v[1]; v[2]; v[3]; v[2]"
    lines = site_axes(monkeypatch, patrolc, text).collections
    [used] = [c for c in lines if isinstance(c, LineCollection) and len(c.get_linewidth()) > 1]
    often, seldom = used.get_linewidth()
    assert often == pytest.approx(2 * seldom)


def test_no_labels_overlap_at_200_nodes(monkeypatch, patrolc):
    text = """problem p {
        target a_long_name[200] attack 200
        edge a_long_name[i] -> a_long_name[i % 200 + 1] for i in 1..200
        place a_long_name[i] at (i % 20, i // 20) for i in 1..200
    } strategy s = Circle(U, 1, 1)"""
    axes = site_axes(monkeypatch, patrolc, text)
    boxes = [label.get_window_extent() for label in axes.texts]
    assert len(boxes) > 60
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def floor_plan(folder, lines="resolution: 0.5\norigin: [-1, -2, 0]"):
    (folder / "floor.pgm").write_bytes(b"P5 24 16 255\n" + bytes([0, 205] + [254] * 382))
    (folder / "floor.yaml").write_text(f"image: floor.pgm\n{lines}")
    return "--background", "floor.yaml"


def test_a_ros_map_lies_under_the_site_in_its_own_frame(monkeypatch, patrolc, tmp_path):
    axes = site_axes(monkeypatch, patrolc, PAIR, *floor_plan(tmp_path))
    [image] = axes.images
    corners = (image.get_transform() - axes.transData).transform([(0, 0), (12, 8)])
    assert corners.round(9).tolist() == [[-1, -2], [11, 6]]
    assert image.get_array()[0, :3].tolist() == [OCCUPIED, UNKNOWN, FREE]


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
    result = patrolc("plot", "-", "--time-limit", 1, *floor_plan(tmp_path, lines), stdin=PAIR)
    assert (result.status, message in result.err) == (status, True)


def test_a_background_needs_positions(patrolc, tmp_path):
    result = patrolc("plot", CASES / "doors.patrol", *floor_plan(tmp_path))
    assert (result.status, "needs the positions" in result.err) == (2, True)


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


def test_an_evaluation_that_was_cut_short_does_not_move_the_ring(patrolc, monkeypatch):
    evaluate = figure.value_within

    def cut_short(*arguments, **options):
        return replace(evaluate(*arguments, **options), target="west", past_limit=True)

    monkeypatch.setattr(figure, "value_within", cut_short)
    assert ">weakest: far<" in drawn(patrolc, PAIR)


def test_a_problem_without_a_strategy_is_drawn_as_its_map(patrolc):
    picture = drawn(patrolc, PAIR.partition("strategy")[0])
    assert all(f">{name}<" in picture for name in ("west", "east", "north", "far"))
