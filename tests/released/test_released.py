"""What was written against a release keeps working, with the results that it had.

Each folder here holds a release's files, its `commands.txt` and a `program.py`. To record their
results, run this file with that release installed: `python test_released.py FOLDER`.
"""

import contextlib
import inspect
import io
import json
import os
import runpy
import shutil
import sys
from pathlib import Path

import click
import pytest

import patrol_dsl
from patrol_dsl.cli.main import patrolc, run

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/results.json"))
# These fields are sentences for people, which may be put better.
PROSE = ("reason",)


def captured(function):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        return function(), out.getvalue(), err.getvalue()


def outcome(command):
    status, out, err = captured(lambda: run(command.split()))
    as_json = "--format json" in command
    return {"status": status, "out": json.loads(out or err) if as_json else out}


def program_output():
    return captured(lambda: runpy.run_path("program.py"))[1].splitlines()


def interface():
    """Each command's flags with their choices, and each function's parameters."""
    context = click.Context(patrolc)
    commands = {
        name: {
            flag: dict.fromkeys(getattr(parameter.type, "choices", ()), True)
            for parameter in patrolc.get_command(context, name).params
            for flag in (*parameter.opts, *parameter.secondary_opts)
        }
        for name in patrolc.list_commands(context)
    }
    names = {name: parameters(getattr(patrol_dsl, name)) for name in patrol_dsl.__all__}
    return {"commands": commands, "names": names}


def parameters(exported):
    if not inspect.isfunction(exported):
        return {}
    return {
        p.name: ["keyword" if p.kind is p.KEYWORD_ONLY else position, repr(p.default)]
        for position, p in enumerate(inspect.signature(exported).parameters.values())
    }


def without_additions(now, then):
    """`now` without the fields that `then` did not have, and with its wording."""
    if isinstance(now, dict) and isinstance(then, dict):
        kept = {key: without_additions(now[key], then[key]) for key in then if key in now}
        return kept | {key: then[key] for key in PROSE if isinstance(kept.get(key), str)}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


def recorded(release):
    return json.loads((release / "results.json").read_text("utf-8"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def then(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return recorded(request.param)


def test_every_command_gives_its_released_result(then):
    for command, result in then["commands"].items():
        assert without_additions(outcome(command), result) == result, command


def test_a_released_program_prints_what_it_did(then):
    assert program_output() == then["program"]


def test_no_command_flag_function_or_parameter_has_gone(then):
    assert without_additions(interface(), then["interface"]) == then["interface"]


def test_a_synthesized_file_still_has_its_value(then):
    stored = [r["out"] for command, r in then["commands"].items() if command.startswith("synth")]
    values = [patrol_dsl.value(patrol_dsl.loads(made["source"]).strategy()) for made in stored]
    assert stored
    assert [found.value.exact for found in values] == [made["value"]["exact"] for made in stored]


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    lines = Path("commands.txt").read_text("utf-8").splitlines()
    commands = ",\n".join(f"{json.dumps(line)}: {json.dumps(outcome(line))}" for line in lines)
    Path("results.json").write_text(
        f'{{"commands": {{\n{commands}\n}},\n"program": {json.dumps(program_output(), indent=0)},\n'
        f'"interface": {json.dumps(interface())}}}\n',
        "utf-8",
    )
