"""Problems and strategies to and from text, matrices and graphs."""

from fractions import Fraction

import numpy
import pandas
import pytest
import scipy.sparse
from conftest import CASES

from patrol_dsl import PatrolError, from_matrix, from_networkx, load, loads, signature, table, value

ROW = loads("import graphs problem row = line(3, 4)").problem()
DOORS = signature({2: 3})


def chances(strategy):
    return [[move.probability.exact for move in row.moves] for row in table(strategy)]


@pytest.mark.parametrize(
    "file", ["doors", "dealt", "teams", "any_map", "recency", "open_weight", "huge"]
)
def test_a_strategy_s_source_compiles_to_it(file):
    for strategy in load(CASES / f"{file}.patrol").strategies.values():
        again = loads(strategy.source).strategy()
        assert (again.name, again.parameters) == (strategy.name, strategy.parameters)
        assert again.source == strategy.source
        if not strategy.parameters and file != "huge":
            assert value(again).value == value(strategy).value


def test_a_strategy_over_numbers_has_a_source_too():
    text = """let v = U<2,2>
        strategy s = automaton { start v[1]@v[2] u@w -> {w@u: 1/2, u@u: 1/2} for u in v, w in v }"""
    again = loads(loads(text).strategy().source).strategy()
    assert set(again.matrix_rows()) == {(u, f"U<{w},1>") for u in "23" for w in "23"}


def test_text_is_compiled_for_a_given_problem():
    assert value(loads("strategy s = U", problem=DOORS).strategy()).value == Fraction(5, 9)
    text = """problem easy = signature with { node d2[3] }
        strategy s = U strategy t for easy = d2[1]; d2[2]"""
    assert [value(s).value for s in loads(text, problem=DOORS).strategies.values()] == [
        Fraction(5, 9),
        1,
    ]
    with pytest.raises(PatrolError, match="takes a Problem"):
        loads("", problem="doors")


def test_a_signature_is_a_dict_too():
    assert signature({2: 3, numpy.int64(5): 10**18}) == signature("2:3,5:10^18")
    for wrong in ({2: 1.5}, {0: 1}, {}, [2, 3]):
        with pytest.raises(PatrolError):
            signature(wrong)


def test_a_problem_gives_its_targets_and_its_graph():
    night = load(CASES / "night.patrol").problem("watched")
    assert night.targets == (("lab", 5, 1, 1, 0), ("vault", 4, 3, 1, Fraction(3, 4)))
    graph = night.to_networkx()
    assert dict(graph["hall"]) == {
        "gate": {"weight": 2},
        "lab": {"weight": 1},
        "vault": {"weight": 1},
    }
    assert (graph.nodes["gate"], graph.nodes["vault"]["attack"]) == ({}, 4)
    back = from_networkx(ROW.to_networkx())
    assert (back.targets, back.positions) == (ROW.targets, ROW.positions)
    assert set(back.to_networkx().edges) == set(ROW.to_networkx().edges)
    with pytest.raises(PatrolError, match="too many nodes"):
        signature({2: 10**18}).to_networkx()


@pytest.mark.parametrize(
    "kind", [numpy.array, numpy.float32, scipy.sparse.csr_array, scipy.sparse.coo_matrix, list]
)
def test_floats_nearest_to_simple_fractions_are_those(kind):
    strategy = from_matrix(kind([[1 / 3] * 3] * 3), DOORS)
    assert value(strategy).value == Fraction(5, 9)
    assert strategy.matrix().tolist() == [[1 / 3] * 3] * 3


def test_the_largest_entry_takes_what_rounding_left():
    matrix = [[0.25, 0.7499999, -1e-12], [0.1, 0.2, 0.7], [0, 1, 0]]
    assert chances(from_matrix(matrix, ROW)) == [["1/4", "3/4"], ["1/10", "1/5", "7/10"], ["1"]]
    with pytest.raises(PatrolError, match=r"at \[0, 2\] is -1e-12, which is negative"):
        from_matrix(matrix, ROW, tolerance=0)


def test_a_strategy_with_memory_goes_there_and_back():
    momentum = load(CASES / "corridor.patrol").strategy("momentum")
    nodes = [node for node, _ in momentum.matrix_rows()]
    back = from_matrix(momentum.matrix(sparse=True), momentum.problem, nodes=nodes)
    assert (len(nodes), value(back).value) == (8, Fraction(243, 512))
    assert value(loads(back.source).strategy()).value == Fraction(243, 512)


def test_rows_follow_the_nodes_given_and_each_patrol_its_start():
    pair = loads("problem p { target a, b, c attack 1 patrols 2 start c, a }").problem()
    strategy = from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, 1]], pair, nodes=["c", "b", "a"])
    assert [(row.patrol, row.node) for row in table(strategy)] == [(1, "c"), (1, "b"), (2, "a")]
    names = ["v[3]", "v[2]", "v[1]"]
    frame = pandas.DataFrame([[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]], index=names, columns=names)
    assert from_matrix(frame, ROW).matrix()[1].tolist() == [0.7, 0, 0.3]
    assert next(table(from_matrix(numpy.eye(3), ROW, start="v[2]"))).node == "v[2]"


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[1, 0], [0, 1]], {}, "has 2 rows, but `row` has 3 nodes"),
        ([[1, 0, 0]], {}, "square"),
        ([[1, 0, 0], [1], [1]], {}, "square"),
        ([[0.5, 0, 0.5]] * 3, {}, r"entry 0.5 at \[0, 2\] needs the edge v\[1\] -> v\[3\]"),
        ([[0.5, 0.49, 0]] * 3, {}, r"row 0 \(v\[1\]\) sums to 0.99, not 1"),
        ([[0, 0.5, 0], [1, 0, 1], [0, 0.5, 0]], {}, r"pass `matrix.T`"),
        ([[0, 1, 0], [0, 0, 0], [0, 1, 0]], {}, r"row 1 \(v\[2\]\) sums to 0,"),
        ([[float("nan"), 1, 0]] * 3, {}, "nan, which is no probability"),
        ([[None, 1, 0]] * 3, {}, "None, which is no probability"),
        ([["1", "0", "0"]] * 3, {}, "real numbers"),
        (numpy.eye(3), {"start": "v[4]"}, r"has no node v\[4\]"),
        (numpy.eye(3), {"start": 3}, "no row 3"),
    ],
)
def test_what_is_no_transition_matrix_is_refused(matrix, options, message):
    with pytest.raises(PatrolError, match=message):
        from_matrix(matrix, ROW, **options)
