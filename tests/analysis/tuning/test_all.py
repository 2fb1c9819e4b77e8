import re
from fractions import Fraction as F

import pytest
from conftest import CASES

from patrol_dsl import PatrolError, load, loads, tune, value


def retuned(text, name=None):
    found = tune(loads(text).strategy(name), all=True)
    assert value(loads(found.source).strategy(name)).value == found.value
    return found


def test_only_the_numbers_of_the_file_change(patrolc, tmp_path):
    text = """# Three doors.\r
problem p { target a, b, c attack 1 }  # 0.5 stays\r
strategy s = {a: 0.5,   b: 1/4, c: 1 - 3/4}  # uneven\r
strategy other = {a: 0.5, b: 0.25, c: 0.25}\r
"""
    (tmp_path / "in.patrol").write_bytes(text.encode())
    result = patrolc("tune", "in.patrol", "s", "--all", "-o", "out.patrol")
    expected = text.replace("0.5,   b: 1/4, c: 1 - 3/4", "1/3,   b: 1/3, c: 1/3")
    assert (tmp_path / "out.patrol").read_bytes() == expected.encode()
    assert "the global maximum" in result.out
    assert "overwrite an input" in patrolc("tune", "in.patrol", "s", "--all", "-o", "in.patrol").err


def test_without_all_the_output_file_gets_the_report(patrolc, tmp_path):
    patrolc("tune", CASES / "open_weight.patrol", "-o", "report.txt")
    assert "the global maximum" in (tmp_path / "report.txt").read_text()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("strategy s = nu_0.9[a, b]", "strategy s = nu_0.5[a, b]"),
        ("strategy s = nu_p[a, b]", "strategy s = nu_p[a, b] where p = 0.5"),
        (
            "let n = 1 let p = 0.9 strategy s = repeat(nu_p[a, b], n)",
            "let n = 1 let p = 0.5 strategy s = repeat(nu_p[a, b], n)",
        ),
        (
            "strategy s = {a: x, b: y} where x = 0.1, y = 0.9",
            "strategy s = {a: x, b: y} where x = 0.5, y = 0.5",
        ),
        (
            "strategy s = {a: p[1], b: 1 - p[1]} where p[1] = 1",
            "strategy s = {a: p[1], b: 1 - p[1]} where p[1] = 0.5",
        ),
        (
            "def f(p) = nu_p[a, b] strategy s = f(sqrt(1/2))",
            "def f(p) = nu_p[a, b] strategy s = f(0.5)",
        ),
        ("strategy s = nu_(2/4)[a, b]", "strategy s = nu_(2/4)[a, b]"),
    ],
)
def test_a_probability_is_found_wherever_it_is_written(before, after):
    problem = "problem site { target a, b attack 1 } "
    assert retuned(problem + before).source == problem + after


def test_an_irrational_best_is_written_exactly():
    found = retuned("problem p { target a, b[2] attack 2 } strategy s = nu_0.5[b[1]; b[2], a]")
    assert found.source.endswith("nu_((3 - sqrt(5))/2)[b[1]; b[2], a]")
    assert found.is_global


def test_numbers_that_are_no_free_probabilities_stay():
    text = """problem p { target a, b attack 3 node c } strategy s = automaton {
        start a  a -> {b: 1, c: 0}  b -> {a: 0.5, b: 0.5} }
        strategy t = interleave(a, b, 1/3)"""
    found = retuned(text, "s")
    assert (found.value, "a -> {b: 1, c: 0}" in found.source) == (1, True)
    with pytest.raises(PatrolError, match="writes no probability"):
        retuned(text, "t")


def test_a_weight_for_each_room_reaches_the_synthesizer():
    found = tune(load(CASES / "own_weights.patrol").strategy(), all=True)
    assert round(found.value, 5) == 0.52349
    assert [round(x, 3) for x in found.parameters.values()] == [0.56, 1, 0.818]
    assert found.source.startswith((CASES / "own_weights.patrol").read_text().rstrip())


def test_hundreds_of_parameters_find_the_known_best():
    """With attack 1 each state must spread evenly, which gives 1/15."""
    row = ", ".join(f"v[{j}]: {F(j, 120)}" for j in range(1, 16))
    rules = "\n".join(f"v[{i}] -> {{{row}}}" for i in range(1, 16))
    text = f"problem p {{ target v[15] attack 1 }} strategy s = automaton {{ start v[1]\n{rules} }}"
    found = retuned(text)
    assert len(found.parameters) == 225
    assert float(found.value) == pytest.approx(1 / 15, rel=1e-3)
    assert re.sub(r"[\d./]+", "#", found.source) == re.sub(r"[\d./]+", "#", text)


def test_many_parameters_may_enter_through_quotients():
    total = " + ".join(f"w[{i}]" for i in range(1, 9))
    problem = "problem p { target v[7] attack 1 weight 2 target u attack 1 weight 1.9 }"
    text = f"{problem} strategy s = {{U<i,1>: w[i]/({total}) for i in 1..8}}"
    # All lose the same share x of the greatest weight: 7(1 − x) + 1 − x/0.95 = 1.
    assert float(tune(loads(text).strategy()).value) == pytest.approx(
        1 - 7 / (7 + 1 / 0.95), rel=1e-3
    )
