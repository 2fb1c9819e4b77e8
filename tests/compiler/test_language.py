import unicodedata
from fractions import Fraction

import pytest
from conftest import ROOT

from patrol_dsl import PatrolError, load, loads, table, value

ROW = "problem site { target a[5] attack 5 }\n"


def number(expression):
    """The value of an expression from 0 to 1."""
    (row,) = table(loads(f"strategy s = nu_({expression})[U<2,1>, U<1,1>]").strategy())
    return row.moves[0].probability if row.moves[0].first == 1 else 0


def walk(text):
    """The nodes of a strategy that never draws lots."""
    return [row.moves[0].label for row in table(loads(text).strategy("s"))]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("0.1", Fraction(1, 10)),
        ("1e-30", Fraction(1, 10**30)),
        ("7/2 - 7//2", Fraction(1, 2)),
        ("(-7 % 3)/10", Fraction(1, 5)),
        ("2^-2", Fraction(1, 4)),
        ("-2^2 + 5", 1),
        ("2^3^0/4", Fraction(1, 2)),
        ("1 − 2·0.25", Fraction(1, 2)),
        ("sqrt(8)/sqrt(2)/4", Fraction(1, 2)),
        ("sqrt(2) + sqrt(3) - sqrt(5 + 2*sqrt(6))", 0),
        ("8^(-1/3)", Fraction(1, 2)),
        ("floor(sqrt(2)*sqrt(8))/floor(sqrt(99))", Fraction(4, 9)),
        ("gcd(12, 18)/lcm(4, 6)", Fraction(1, 2)),
        ("size(U<3,4>)/max(5, sqrt(24))", Fraction(4, 5)),
    ],
)
def test_numbers_are_exact(expression, expected):
    assert number(expression) == expected


def test_weights_that_miss_one_by_a_hair_are_refused():
    exact = "strategy s = {U<1,1>: sqrt(3 - 2*sqrt(2)), U<2,1>: 2 - sqrt(2)%s}"
    assert loads(exact % "").strategy().period == 1
    with pytest.raises(PatrolError, match="not 1"):
        loads(exact % " + 1e-900")


def test_weights_with_parameters_must_sum_to_one_identically():
    text = "strategy s = {U<1,1>: p^2, U<2,1>: 2*p*(1 - p), U<3,1>: (1 - p)^%d}"
    assert loads(text % 2).strategy().parameters == ("p",)
    with pytest.raises(PatrolError, match="not 1"):
        loads(text % 3)


def test_a_keyword_is_a_name_where_it_cannot_be_a_keyword():
    text = """problem p { target start, node[2], "seq" attack 2 start start edge U<->U }
        strategy s = start; node[2]; "seq"
        strategy t = automaton { start start
          node[i] -> start for i in 1..2
          node[1]@in -> start
          start -> node[1] }"""
    assert walk(text) == ["start", "node[2]", "seq"]


def test_nodes_in_a_let_resolve_in_the_problem_that_uses_it():
    program = loads("""problem p { target a, b attack 2 } problem q { target b, a attack 2 }
        let first = a  strategy s for p = first  strategy t for q = first""")
    assert [next(table(s)).moves[0].first for s in program.strategies.values()] == [1, 2]


def test_an_empty_loop_adds_nothing_and_a_later_loop_sees_an_earlier():
    text = (
        ROW
        + "strategy s = seq(a[9] for i in 1..0); seq(a[j] for i in 1..3, j in i..2); repeat(a, 0)"
    )
    assert walk(text) == ["a[1]", "a[2]", "a[2]"]


def test_set_overrides_a_where_and_a_let():
    text = "let n = 2 problem p { target a[n], b attack 1 } strategy s = nu_w[a, b] where w = 1/2"
    assert value(loads(text, values={"n": 4, "w": "1/(n + 1)"}).strategy()).value == Fraction(1, 5)


def test_a_strategy_can_build_on_an_earlier_one():
    text = """problem p { target a, b attack 1 }
        strategy s = nu_w[a, b] where w = 1/2  strategy t = nu_0.5[s, a]"""
    assert value(loads(text).strategy("t")).value == Fraction(1, 4)


def test_a_name_bound_to_an_integer_is_that_label():
    text = ROW + "let up = 2 strategy s = automaton { start a[1]@up a[1]@2 -> a[1]@(1 + 1) }"
    assert [row.memory for row in table(loads(text).strategy())] == ["2"]


def test_an_import_is_relative_to_its_file_and_brings_no_strategies(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "size.patrol").write_text("let n = 3")
    (tmp_path / "maps" / "floor.patrol").write_text(
        'import "size.patrol" problem floor { target a[n] attack 2 } strategy old = a'
    )
    (tmp_path / "main.patrol").write_text(
        'import "maps/floor.patrol" import "maps/size.patrol" strategy s for floor = a[n]'
    )
    assert list(load(tmp_path / "main.patrol").strategies) == ["s"]


def test_edges_between_huge_ranges_are_never_listed():
    text = """problem p { target a[10^18], b[10^18] attack 2 edge a <-> b }
        strategy s = repeat(a; b, 10^18)"""
    assert value(loads(text).strategy()).value == Fraction(1, 10**18)
    with pytest.raises(PatrolError, match=r"step 1999999999999999999 to .* b\[1\] -> b\[1\]"):
        loads(text + "; b")


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("tour(a)", "12345"),
        ("tour_from(a, 2)", "34512"),
        ("tour_from(a, 5)", "12345"),
        ("reverse_tour(a[2..4])", "432"),
        ("back_and_forth(a)", "12345432"),
        ("lingering(a[1..2], 3)", "111222"),
        ("spokes(a[1], a[2..4])", "121314"),
    ],
)
def test_the_standard_patrols_walk_as_described(call, expected):
    assert (
        "".join(node[2] for node in walk(f"import patrols {ROW} strategy s = {call}")) == expected
    )


@pytest.mark.parametrize(
    ("member", "nodes", "moves"),
    [
        ("line(5, 9)", 5, 8),
        ("line(1, 9)", 1, 0),
        ("ring(8, 9)", 8, 16),
        ("star(8, 9)", 9, 16),
        ("grid(3, 4, 9)", 12, 34),
        ("complete(4, 9)", 4, 12),
    ],
)
def test_the_standard_graphs_have_their_moves(member, nodes, moves):
    problem = loads(f"import graphs problem p = {member}").problem()
    pairs = [(a, b) for a in problem.nodes for b in problem.nodes if problem.travel_time(a, b)]
    assert (problem.nodes.count, len(pairs)) == (nodes, moves + nodes)


def test_the_papers_examples_have_its_values():
    program = load(ROOT / "stdlib" / "paper.patrol")
    found = [value(program.strategy(name)) for name in ("golden_ratio", "two_circles")]
    assert [result.value.exact for result in found] == ["(sqrt(5) - 1)/2", "1/2"]
    assert value(program.strategy("door_then_room")).value.exact == "1/2"


def test_the_counterexample_to_the_papers_conjecture_beats_defend():
    strategy = load(ROOT / "stdlib" / "paper.patrol").strategy("beyond_defend")
    rules = {row.name: row.moves for row in table(strategy)}

    def miss(state, target, steps):
        onward = (move for move in rules[state] if move.label != target)
        chances = (Fraction(m.probability.exact) * miss(str(m), target, steps - 1) for m in onward)
        return sum(chances) if steps else 1

    kept = 1 - max(miss(state, f"v[{u}]", 3) for state in rules for u in (1, 2, 3, 4))
    # Defend's value is the real root of x^3 + x - 1, which rises with x.
    assert kept**3 + kept - 1 > 0
    assert value(strategy).value == kept


CLEAN = 'problem café {\n  target "Gift shop", entrée attack 2 # naïve\n}\n'
CLEAN += 'strategy s = {"Gift shop": 1/3, entrée: 2/3}\n'


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(codec)
            for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("  ", "\t").strip().encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        CLEAN.replace('"Gift shop"', "“Gift shop”").encode("cp1252"),
        unicodedata.normalize("NFD", CLEAN).encode(),
        CLEAN.replace("entrée", "entre\u0301e", 1).encode(),
    ],
    ids=range(13),
)
def test_a_file_as_people_save_it_gives_the_same_result(patrolc, data):
    found = patrolc("compile", "-", "--format", "json", stdin=data)
    assert found.out == patrolc("compile", "-", "--format", "json", stdin=CLEAN).out
    assert found.by_name["s"]["problem"] == "café"


def test_damaged_utf8_is_named_and_not_guessed_at(patrolc):
    result = patrolc("compile", "-", stdin=CLEAN.encode() + b"# \xe9\n")
    assert (result.status, "0xE9" in result.err, "<stdin>:5:3" in result.err) == (2, True, True)


def test_another_code_page_is_refused_and_a_guess_is_told(patrolc):
    assert "neither UTF-8" in patrolc("fmt", "-", stdin='let x = "Склад"'.encode("cp1251")).err
    assert "read as Windows-1252" in patrolc("fmt", "-", stdin=CLEAN.encode("cp1252")).err


def test_numbers_compare_exactly_and_format_as_floats():
    x = number("sqrt(2)/2")
    assert Fraction(7071067811865475244, 10**19) < x <= number("sqrt(1/2)") < 0.7071067811865476
    assert f"{x:.3f} {x}" == "0.707 sqrt(2)/2"


def test_a_minimum_is_not_judged_by_samples():
    with pytest.raises(PatrolError, match="not 1"):
        loads("strategy s = {U<1,1>: min(p, 0.999), U<2,1>: 1 - p}")
