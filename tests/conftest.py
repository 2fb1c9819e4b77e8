import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from patrol_dsl.cli.main import run

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
FAULTS = ROOT / "tests" / "faults"

NAMES = ["[red]x", "a_b%", "=1+1", "$x$ & <y>", 'a"b\\', "Δ 東京"]
AWKWARD = r"""problem p {
    target "[red]x", "a_b%", "=1+1", "$x$ & <y>", "a\"b\\", "Δ 東京" attack 3 }
    strategy s_1 = seq(nu_α[U<i,1>, U<i % 6 + 1,1>]; U<i,1> for i in 1..6)"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def by_name(self):
        return {entry["name"]: entry for entry in self.json["strategies"]}


@pytest.fixture
def patrolc(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for name in ("COLUMNS", "FORCE_COLOR", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)

    def call(*arguments, stdin=""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
