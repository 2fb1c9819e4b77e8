"""Other people's maps, which are kept beside the repository and not in it."""

import networkx as nx
import numpy as np
import pytest
from conftest import ROOT
from maps_reference import load, places
from scipy.optimize import Bounds, LinearConstraint, milp

MAPS = ROOT.parent / "shared" / "maps"

pytestmark = pytest.mark.skipif(not MAPS.is_dir(), reason="../shared/maps is absent")


def real(name, **options):
    return load((MAPS / name).read_bytes(), name, **options).problem


@pytest.mark.parametrize(
    ("name", "options", "nodes", "moves"),
    [
        ("1r5.graph", {}, 12, 22),
        ("example.graph", {}, 29, 68),
        ("move_base_arena.graph", {}, 14, 44),
        ("cumberland.graph", {}, 40, 88),
        ("DIAG_floor1.graph", {}, 60, 126),
        ("san_francisco.csv", {}, 12, 144),
        ("depot_graph.geojson", {}, 34, 78),
        ("warehouse_graph.geojson", {}, 96, 172),
        ("office.building.yaml", {}, 29, 60),
        ("clinic.building.yaml", {"nav_graph": 0, "level": "L1"}, 54, 110),
        ("clinic.building.yaml", {"nav_graph": 0, "level": "L2"}, 37, 74),
        ("clinic.building.yaml", {"nav_graph": 0}, 54 + 37, 110 + 74 + 2 * 2),
        ("st70.tsp", {}, 70, 70 * 69),
        ("kroA100.tsp", {}, 100, 100 * 99),
    ],
)
def test_the_map_has_its_published_counts(name, options, nodes, moves):
    problem = real(name, **options)
    assert (problem.nodes.count, len(problem.edges)) == (nodes, moves)


def shortest_round(problem):
    """By an integer program, to which each short circuit is forbidden as it turns up."""
    edges = [e for e in problem.edges if e.sources < e.ends]
    pairs = [(e.sources.first, e.ends.first) for e in edges]
    rules = [LinearConstraint([[node in pair for pair in pairs] for node in problem.nodes], 2, 2)]
    while True:
        best = milp(
            [e.takes for e in edges],
            constraints=rules,
            integrality=1,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
        parts = list(
            nx.connected_components(nx.Graph([pairs[i] for i in np.flatnonzero(best.x > 0.5)]))
        )
        if len(parts) == 1:
            return round(best.fun)
        rules += [
            LinearConstraint([[set(pair) <= p for pair in pairs]], 0, len(p) - 1) for p in parts
        ]


@pytest.mark.parametrize(
    ("name", "length"), [("burma14", 3323), ("gr17", 2085), ("att48", 10628), ("berlin52", 7542)]
)
def test_the_shortest_round_has_its_published_length(name, length):
    assert shortest_round(real(f"{name}.tsp")) == length


def test_cumberland_stands_on_the_free_floor_of_its_plan():
    width, height, resolution = 688, 499, 0.075
    pixels = (MAPS / "cumberland.pgm").read_bytes()[-width * height :]
    plan = np.frombuffer(pixels, np.uint8).reshape(height, width)[::-1]
    at = places(real("cumberland.graph"))
    assert at["0"] == (2.325, 21.675)
    assert min(plan[round(y / resolution), round(x / resolution)] for x, y in at.values()) > 250
