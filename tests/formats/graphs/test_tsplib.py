import pytest
from maps_reference import load, moves, noted, places

from patrol_dsl.diagnostics import PatrolError


def tsp(size, kind, rest):
    return f"NAME: t\nCOMMENT: 1 of 2\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE: {kind}\n{rest}\nEOF\n"


def steps(text, name="a.tsp"):
    return {(int(a[2:-1]), int(b[2:-1])): n for (a, b), n in moves(load(text, name)).items()}


@pytest.mark.parametrize(
    ("kind", "far", "expected"),
    [
        ("EUC_2D", "2 4", 4),
        ("EUC_2D", "1.5 2", 3),
        ("CEIL_2D", "2 4", 5),
        ("CEIL_2D", "3 4", 5),
        ("MAN_2D", "2.3 -4.3", 7),
        ("MAX_2D", "2.3 -4.3", 4),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("ATT", "30 40", 16),
        # A degree and a half of the equator is 166.99 km.
        ("GEO", "0 1.30", 167),
        ("GEO", "0 -1.30", 167),
    ],
)
def test_each_metric_rounds_as_the_specification_says(kind, far, expected):
    text = tsp(2, kind, f"NODE_COORD_SECTION\n1{' 0' * len(far.split())}\n2 {far}")
    assert steps(text) == steps(text, "<stdin>") == {(1, 2): expected, (2, 1): expected}


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 12 13 14 12 0 23 24 13 23 0 34 14 24 34 0"),
        ("UPPER_ROW", "12 13 14 23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("UPPER_DIAG_ROW", "0 12 13 14 0 23 24 0 34 0"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("UPPER_DIAG_COL", "0 12 0 13 23 0 14 24 34 0"),
        ("LOWER_DIAG_COL", "0 12 13 14 0 23 24 0 34 0"),
    ],
)
def test_every_layout_gives_the_same_matrix(layout, numbers):
    text = tsp(4, "EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}")
    nodes = range(1, 5)
    assert steps(text) == {
        (a, b): 10 * min(a, b) + max(a, b) for a in nodes for b in nodes if a != b
    }


def test_an_asymmetric_matrix_has_no_loops_and_takes_its_display_data():
    text = "TYPE: ATSP\n" + tsp(
        2,
        "EXPLICIT",
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n9999 3\n5 9999\n"
        "DISPLAY_DATA_SECTION\n2 7 8\n1 5 6\nFIXED_EDGES_SECTION\n1 2\n-1",
    )
    assert steps(text) == {(1, 2): 3, (2, 1): 5}
    assert places(load(text)) == {"v[1]": (5, 6), "v[2]": (7, 8)}
    assert noted(load(text), "ignored the keyword `FIXED_EDGES_SECTION`")


def test_geographical_places_are_longitude_and_latitude_in_decimal_degrees():
    text = tsp(2, "GEO", "NODE_COORD_SECTION\n1 16.30 96.15\n2 -5.45 94")
    assert places(load(text)) == {"v[1]": (96.25, 16.5), "v[2]": (94, -5.75)}


@pytest.mark.parametrize(
    ("form", "data"), [("EDGE_LIST", "1 2\n1 3\n-1"), ("ADJ_LIST", "1 2 3 -1\n-1")]
)
def test_edge_data_limits_the_moves(form, data):
    text = f"TYPE: HCP\nDIMENSION: 3\nEDGE_DATA_FORMAT: {form}\nEDGE_DATA_SECTION\n{data}\n"
    assert set(steps(text)) == {(1, 2), (2, 1), (1, 3), (3, 1)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tsp(3, "EUC_2D", "NODE_COORD_SECTION\n1 0 0\n2 1 1"), "has 6 numbers"),
        (tsp(2, "EUC_2D", "NODE_COORD_SECTION\n1 0 0\n1 1 1"), "listed twice"),
        (tsp(2, "XRAY1", ""), "`XRAY1` is not read"),
        (tsp(10**9, "EUC_2D", ""), "more than the limit"),
        ("TYPE: TOUR\nDIMENSION: 2\nTOUR_SECTION\n1 2 -1", "`TOUR` is not read"),
    ],
)
def test_a_bad_file_is_refused(text, cause):
    with pytest.raises(PatrolError, match=cause):
        load(text, "a.tsp")
