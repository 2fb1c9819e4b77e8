from xml.etree import ElementTree

import pytest
from conftest import AWKWARD, CASES, NAMES


def test_names_stay_text_in_svg(patrolc, tmp_path):
    assert patrolc("plot", "-", "-o", "s.svg", stdin=AWKWARD).status == 0
    assert set(NAMES) <= set(ElementTree.parse(tmp_path / "s.svg").getroot().itertext())


@pytest.mark.parametrize("file", ["huge", "late_mistake"])
def test_plot_writes_a_png(patrolc, tmp_path, file):
    assert patrolc("plot", CASES / f"{file}.patrol").status == 0
    assert (tmp_path / f"{file}.png").read_bytes().startswith(b"\x89PNG")
