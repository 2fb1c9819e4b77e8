import os
import re
import signal
import subprocess
import sys
from types import SimpleNamespace

import click
import pytest
from conftest import CASES, ROOT

from patrol_dsl.cli.main import patrolc as group
from patrol_dsl.cli.main import run

DOORS = CASES / "doors.patrol"


def process(*arguments, **environment):
    command = [sys.executable, "-m", "patrol_dsl", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, env={**os.environ, **environment}, check=False
    )


@pytest.mark.parametrize(
    ("name", "requirement", "status"),
    [
        ("golden", "optimal", 0),
        ("golden", "matches", 0),
        ("naive", "matches", 1),
        ("naive", "5/9", 0),
        ("naive", "0.56", 1),
    ],
)
def test_require_sets_the_exit_status(patrolc, name, requirement, status):
    assert patrolc("check", DOORS, name, "--require", requirement).status == status


def test_the_tolerance_decides_what_is_equal(patrolc):
    flags = "check", DOORS, "golden", "--set", "p=0.381966", "--format", "json"
    assert patrolc(*flags).by_name["golden"]["verdict"] == "worse"
    assert patrolc(*flags, "--tolerance", "1e-6").by_name["golden"]["verdict"] == "optimal"


def test_a_strategy_can_be_better_than_defend_without_being_optimal(patrolc):
    text = (CASES / "shared_slot.patrol").read_text() + "strategy noisy = nu_0.01[turns, U]"
    assert (
        patrolc("check", "-", "noisy", "--format", "json", stdin=text).by_name["noisy"]["verdict"]
        == "better"
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("value", "absent.patrol"), "cannot read absent.patrol"),
        (("value", "."), "cannot read ."),
        (("value", DOORS, "goldn"), "did you mean `golden`"),
        (("value", DOORS, "--set", "q=1"), "no parameter"),
        (("value", DOORS, "--set", "p"), "NAME=EXPR"),
        (("value", DOORS, "--set", "p=0,5"), "not a comma"),
        (("value", DOORS, "--digits", 10_001), "--digits"),
        (("value", DOORS, "-o", "absent/out"), "cannot write"),
        (("compile", DOORS, "--steps", "3..1"), "ends before"),
        (("compile", DOORS, "--steps", "-1..1"), "from 0"),
        (("compile", DOORS, "--format", "prism"), "one strategy"),
        (("compile", CASES / "huge.patrol", "--format", "json"), "--steps"),
        (("check", CASES / "open_weight.patrol"), "needs a value for `p`"),
        (("check", DOORS, "--require", "optimum"), "did you mean `optimal`"),
        (("synth",), "--signature"),
        (("synth", "--signature", "2:0"), "whole numbers from 1"),
        (("synth", "--signature", "2:3,2:4"), "given twice"),
        (("synth", "--signature", "2-3"), "attack length:count"),
        (("synth", "--signature", "2:3", "--time-limit", "nan"), "positive number"),
        (("synth", "--signature", "2:3", "--epsilon", "0"), "above 0"),
        (("synth", "--signature", "2:3", "--method", "closed-set", "--epsilon", "0.001"), "auto"),
        (("synth", CASES / "museum.patrol", "--method", "defend"), "not fully connected"),
        (("bound", CASES / "huge.patrol", "--method", "window"), "too large"),
        (("connected", "--signature", "2:3"), "well"),
        (("tune", DOORS), "--vary"),
        (("plot", DOORS, "-o", "a.gif"), ".png or .svg"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(patrolc, arguments, cause):
    result = patrolc(*arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize(
    "arguments",
    [
        ("compile", CASES / "huge.patrol", "--format", "csv"),
        ("synth", CASES / "museum.patrol", "--method", "defend"),
        ("value", "kept.patrol"),
    ],
)
def test_a_failed_command_leaves_its_output_file_alone(patrolc, tmp_path, arguments):
    kept = tmp_path / "kept.patrol"
    kept.write_bytes(DOORS.read_bytes())
    assert patrolc(*arguments, "-o", kept).status == 2
    assert (kept.read_bytes(), list(tmp_path.iterdir())) == (DOORS.read_bytes(), [kept])


@pytest.mark.parametrize("command", group.list_commands(None))
def test_each_command_has_help_with_an_example(patrolc, command):
    assert re.search(rf"Example:\n.*patrolc {command}\b", patrolc(command, "--help").out)


def test_a_narrow_terminal_loses_no_digit(patrolc, monkeypatch):
    wide = patrolc("compile", DOORS, "golden").out
    monkeypatch.setenv("COLUMNS", "30")
    narrow = patrolc("compile", DOORS, "golden").out
    assert max(map(len, narrow.splitlines())) <= 30
    assert sorted(re.findall(r"\d", narrow)) == sorted(re.findall(r"\d", wide))


def test_an_ascii_terminal_gets_ascii():
    result = process("equations", "--signature", "2:3", PYTHONIOENCODING="ascii")
    assert (result.returncode, result.stdout.isascii(), b"theta = nu_p1" in result.stdout) == (
        0,
        True,
        True,
    )


def test_no_color_is_honoured():
    colour = re.compile(rb"\x1b\[[\d;]*3\dm")
    assert colour.search(process("check", DOORS, FORCE_COLOR="1", TERM="xterm", NO_COLOR="").stdout)
    assert not colour.search(
        process("check", DOORS, FORCE_COLOR="1", TERM="xterm", NO_COLOR="1").stdout
    )


@pytest.mark.parametrize("form", ["csv", "table"])
def test_a_closed_pipe_is_quiet(form):
    command = [
        sys.executable,
        "-m",
        "patrol_dsl",
        "compile",
        CASES / "huge.patrol",
        "--steps",
        "0..999",
        "--format",
        form,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", -signal.SIGPIPE)


def test_the_shell_completes_commands(patrolc):
    assert "_PATROLC_COMPLETE" in patrolc("completion", "zsh").out
    result = process(_PATROLC_COMPLETE="bash_complete", COMP_WORDS="patrolc sy", COMP_CWORD="1")
    assert result.stdout.split() == [b"plain,synth"]


def test_a_rational_file_loads_no_heavy_library():
    result = process("check", CASES / "two_classes.patrol", PYTHONPROFILEIMPORTTIME="1")
    loaded = set(re.findall(r"\| +(\w+)", result.stderr.decode()))
    assert loaded & {"lark", "sympy", "mpmath", "numpy", "networkx"} == set()


def test_the_wheel_lists_every_package():
    packages = {
        ".".join(p.parent.relative_to(ROOT).parts) for p in (ROOT / "patrol_dsl").rglob("*.py")
    }
    listing = (ROOT / "pyproject.toml").read_text()
    assert [name for name in packages if f'  "{name}",' not in listing] == []


def test_no_output_overwrites_an_imported_file(patrolc, tmp_path):
    (tmp_path / "floor.patrol").write_text(floor := "problem f { target a attack 2 }")
    (tmp_path / "top.patrol").write_text('import "floor.patrol" strategy s for f = U')
    assert patrolc("value", "top.patrol", "-o", "floor.patrol").status == 2
    assert (tmp_path / "floor.patrol").read_text() == floor


def test_a_checkout_finds_its_grammar_and_library_without_being_installed():
    paths = [str(ROOT), *(path for path in sys.path if path.endswith("site-packages"))]
    program = "import patrol_dsl; patrol_dsl.loads('import graphs')"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    assert subprocess.run([sys.executable, "-S", "-c", program], env=environment).returncode == 0


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="this system has no /dev/fd")
@pytest.mark.parametrize("path", ["/dev/stdout", "/dev/fd/1"])
def test_output_to_an_open_descriptor_is_appended(tmp_path, path):
    (log := tmp_path / "log").write_text("earlier\n")
    command = [sys.executable, "-m", "patrol_dsl", "value", CASES / "doors.patrol", "naive"]
    with log.open("a") as out:
        subprocess.run([*command, "-o", path], stdout=out, check=True)
    assert log.read_text("utf-8").startswith("earlier\nnaive for")


def test_patterns_are_expanded_on_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["patrolc", "fmt", "*.patrol"])
    (file := tmp_path / "a.patrol").write_text("let  x=1")
    assert (run(), file.read_text()) == (0, "let x = 1\n")


@pytest.mark.parametrize(
    ("written", "arguments", "is_late"),
    [
        (1, ["bound"], True),
        (1, ["bound", "--patrols", "2"], False),
        (2, ["bound"], False),
        (2, ["bound", "--patrols", "1"], True),
        (1, ["synth", "--reach", "1"], False),
    ],
)
def test_warnings_are_about_the_patrols_that_are_asked_for(patrolc, written, arguments, is_late):
    text = f"problem p {{ target a, b attack 2 patrols {written} edge a <-> b takes 2 }}"
    result = patrolc(*arguments, "-", stdin=f"let spare = 1 {text}")
    assert (result.status, "cannot be reached in time" in result.err) == (0, is_late)
    assert "`spare` is never used" in result.err


def test_a_map_in_place_of_a_file_is_sent_to_import(patrolc):
    result = patrolc("synth", ROOT / "examples" / "warehouse.csv")
    assert (result.status, "patrolc import" in result.err) == (2, True)


def test_a_suffix_that_names_another_format_gets_a_warning(patrolc):
    walk = "walk", DOORS, "golden", "-o", "day.csv"
    assert "does not choose the format" in patrolc(*walk).err
    assert patrolc(*walk, "--format", "csv").err == ""


def test_a_flag_with_a_unit_is_told_so(patrolc):
    result = patrolc("import", ROOT / "examples" / "warehouse.csv", "--unit", "60s", "--attack", 3)
    assert "--unit takes a number without a unit" in result.err


def test_synth_names_the_light_targets_that_it_gives_up(patrolc):
    text = "problem p { target safe attack 1 weight 10 target shed, yard attack 1 edge U -> safe }"
    result = patrolc("synth", "-", stdin=text)
    assert "with weights" in result.out
    assert "never visits shed or yard" in result.err
