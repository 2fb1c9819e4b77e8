import csv
import io
import shutil
import subprocess
from fractions import Fraction as F

import pandas
import pytest
from conftest import AWKWARD, CASES

from patrol_dsl import PatrolError, loads, sweep

CORRIDOR = "let d = 6\n" + (CASES / "corridor.patrol").read_text().replace("row(5, 6)", "row(5, d)")
OVER = ["--over", "d=4..8:2", "--over", "q=1/2,3/4,1"]
VALUES = ["1/8", "9/64", "0", "1/4", "243/512", "0", "23/64", "1269/2048", "1"]


def test_the_last_setting_changes_fastest(patrolc):
    rows = patrolc("sweep", "-", "momentum", *OVER, "--format", "json", stdin=CORRIDOR).json["rows"]
    assert [row["values"]["momentum"]["exact"] for row in rows] == VALUES
    assert {name: x["exact"] for name, x in rows[1]["set"].items()} == {"d": "4", "q": "3/4"}


def test_rows_go_into_a_data_frame():
    found = sweep(loads(CORRIDOR), {"d": range(4, 9, 2), "q": [0.5, F(3, 4), "1"]})
    frame = pandas.DataFrame(found.rows)
    assert list(frame.columns) == ["d", "q", "sweep", "drunk", "momentum"]
    assert list(frame.momentum) == [float(F(x)) for x in VALUES]
    assert list(frame.d) == [4] * 3 + [6] * 3 + [8] * 3


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0..0.3:0.1", [0, F(1, 10), F(1, 5), F(3, 10)]),
        ("1..0:-1/2", [1, F(1, 2), 0]),
        ("min(1/3, 1/2), 0..1", [F(1, 3), 0, 1]),
    ],
)
def test_ranges_are_exact(text, values):
    found = sweep(loads(CORRIDOR).strategy("momentum"), {"q": text})
    assert [row.set["q"] for row in found.results] == values


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ("q=1..0", "is empty"),
        ("q=0..1:0", "stride that is not 0"),
        ("q=0.1..0.9", "needs a stride"),
        ("d=1..10^18", "more than 10,000 values"),
        ("q", "lacks a name or a value"),
        ("x=1,2", "--over x: the file has no parameter"),
        ("d=0", "at least 1"),
    ],
)
def test_a_sweep_without_any_result_is_an_error(patrolc, over, message):
    result = patrolc("sweep", "-", "--over", over, stdin=CORRIDOR)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_failure_loses_no_other_row_or_strategy(patrolc):
    result = patrolc("sweep", "-", "--over", "q=1/2,2,1", "--format", "csv", stdin=CORRIDOR)
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert [(row["drunk"], row["momentum"]) for row in rows] == [
        ("0.25", "0.25"),
        ("0.25", ""),
        ("0.25", "0"),
    ]
    assert rows[1]["error"] == "a probability must be from 0 to 1"
    assert "warning: with q = 2: a probability" in result.err


def test_the_synthesizer_and_the_bound_need_no_strategy(patrolc):
    text = "let n = 1 problem p { target v[n] attack 2 }"
    rows = patrolc(
        "sweep", "-", "--over", "n=0,2,4", "--synth", "--format", "json", stdin=text
    ).json["rows"]
    assert (rows[0]["synthesized"], "error" in rows[0]) == (None, True)
    assert [(r["synthesized"]["exact"], r["bound"]["exact"]) for r in rows[1:]] == [
        ("1", "1"),
        ("1/2", "1/2"),
    ]
    with pytest.raises(PatrolError, match="no strategy"):
        sweep(loads(text), {"n": [2]})


def test_other_processes_give_the_same_rows():
    program = loads("problem site { target a, b[2] attack 2 } strategy s = nu_p[b[1]; b[2], a]")
    over = {"p": "0, 1/4, (3 - sqrt(5))/2, 2"}
    alone, shared = sweep(program, over), sweep(program, over, jobs=2)
    assert [row.values for row in shared.results] == [row.values for row in alone.results]
    assert shared.results[2].values["s"].exact == "(sqrt(5) - 1)/2"
    assert shared.results[3].errors[0].span.line == 1


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"momentum"), ("pdf", b"%PDF")]
)
def test_a_picture_is_drawn(patrolc, tmp_path, suffix, mark):
    result = patrolc("sweep", "-", "--over", "d=4,6", "-o", f"s.{suffix}", stdin=CORRIDOR)
    assert result.out == f"wrote s.{suffix}\n"
    assert mark in (tmp_path / f"s.{suffix}").read_bytes()


def test_a_latex_table_has_exact_values(patrolc):
    table = patrolc("sweep", "-", "momentum", *OVER, "--format", "latex", stdin=CORRIDOR).out
    assert table.startswith("\\begin{tabular}{rrr}\n\\hline\nd & q & momentum \\\\\n")
    assert r"$6$ & $0.75$ & $\frac{243}{512} \approx 0.474609$ \\" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_can_be_pasted_into_a_bare_document(patrolc, tmp_path):
    commands = ["sweep", "-", "--over", "α=0,1e-30,sqrt(1/2)"], ["explain", "-", "--set", "α=1/3"]
    tables = [patrolc(*command, "--format", "latex", stdin=AWKWARD).out for command in commands]
    assert all(table.endswith("\\end{tabular}\n") for table in tables)
    paper = r"\documentclass{article}\begin{document}" + "\n".join(tables) + r"\end{document}"
    (tmp_path / "paper.tex").write_text(paper, "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert run.returncode == 0, run.stdout
