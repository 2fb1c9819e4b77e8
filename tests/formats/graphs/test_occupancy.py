"""Occupancy maps, read as Nav2 reads them."""

import random
from pathlib import Path

import numpy as np
import pytest

from patrol_dsl.diagnostics import PatrolError
from patrol_dsl.formats.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap, read_map

FAULTS = Path(__file__).parent / "faults"
DEPOT = {"bay": 2 - 2j, "cage": 6 - 2j, "desk": 6 - 5j}


def edited(tmp_path, old, new):
    text = (FAULTS / "11_reference.yaml").read_text().replace("11_", f"{FAULTS}/11_")
    (tmp_path / "m.yaml").write_text(text.replace(old, new))
    return read_map(tmp_path / "m.yaml")


@pytest.mark.parametrize("name", ["reference", "nan_yaw", "mode_case", "negate_yes", "threshold"])
def test_the_bands_are_free_unknown_and_occupied(name):
    plan = read_map(FAULTS / f"11_{name}.yaml")
    assert (plan.cells == [FREE] * 3 + [UNKNOWN] * 3 + [OCCUPIED] * 3).all()
    notes = ["took the yaw `-nan` as 0"] * (name == "nan_yaw")
    assert (plan.yaw, [found.message for found in plan.warnings]) == (0, notes)


@pytest.mark.parametrize(("word", "left"), [("On", OCCUPIED), ("2", OCCUPIED), ("NO", FREE)])
def test_negate_is_any_integer_or_boolean(tmp_path, word, left):
    assert edited(tmp_path, "negate: 0", f"negate: {word}").cells[0, 0] == left


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("negate: 0", "negate: maybe", "`negate` must be"),
        ("negate: 0", "mode: binary", "`mode` must be"),
        ("[0.0,", "[nan,", "list of 3 numbers"),
    ],
)
def test_a_word_that_nav2_refuses_is_an_error(tmp_path, old, new, cause):
    with pytest.raises(PatrolError, match=cause):
        edited(tmp_path, old, new)


def test_a_threshold_in_per_cent_is_a_warning(tmp_path):
    assert "share from 0 to 1" in edited(tmp_path, "0.65", "65").warnings[0].message


@pytest.mark.parametrize("name", ["13_floor.png", "11_plain.pgm"])
def test_an_image_is_told_to_bring_its_yaml(name):
    with pytest.raises(PatrolError, match="is an image, and --background takes a map's YAML"):
        read_map(FAULTS / name)


def test_a_map_moves_to_the_frame_of_an_rmf_drawing_only_where_that_fits():
    plan = read_map(FAULTS / "12_depot_map.yaml")
    moved = plan.under(DEPOT)
    assert (moved.origin, "[0, -20, 0]" in moved.warnings[0].help) == ((0, -20), True)
    own = plan.under({name: at - 10 + 10j for name, at in DEPOT.items()})
    assert (own.origin, own.warnings) == ((-10, -10), ())
    [walled] = plan.under({"bay": -8 - 8j}).warnings
    assert "has no free floor at bay" in walled.message


def test_no_line_slips_between_two_cells_that_touch_at_a_corner():
    plan = OccupancyMap(np.array([[OCCUPIED, FREE], [FREE, OCCUPIED]]), 1, (0, 0), 0, Path())
    assert not plan.is_clear(0.5 + 0.5j, 1.5 + 1.5j)


def test_a_line_is_clear_if_it_misses_every_square_that_is_not_free():
    rng = random.Random(0)
    cells = np.array([rng.choices([FREE, UNKNOWN, OCCUPIED], [12, 1, 1], k=7) for _ in range(5)])
    plan = OccupancyMap(cells, 0.5, (3, 1), np.pi / 2, Path())

    def meets(a, b, column, row):
        spans = [
            sorted([(low - p) / (q - p), (low + 1 - p) / (q - p)])
            for p, q, low in ((a.real, b.real, column), (a.imag, b.imag, row))
        ]
        return max(0, *(low for low, _ in spans)) <= min(1, *(high for _, high in spans))

    for _ in range(300):
        a, b = (complex(rng.uniform(0, 7), rng.uniform(0, 5)) for _ in "ab")
        is_hidden = any(meets(a, b, column, 4 - row) for row, column in np.argwhere(cells != FREE))
        assert plan.is_clear(3 + 1j + 0.5j * a, 3 + 1j + 0.5j * b) != is_hidden
