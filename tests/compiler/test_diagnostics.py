import json
import random
import re

import pytest
from conftest import CASES, ROOT

from patrol_dsl import PatrolError, limits, loads, table, value

BAD = ROOT / "tests" / "bad"
DOORS = "problem doors { target door[3] attack 2 }\n"


@pytest.mark.parametrize("name", sorted(path.stem for path in BAD.glob("*.patrol")))
def test_a_bad_program_gets_the_message_beside_it(patrolc, monkeypatch, name):
    monkeypatch.chdir(BAD)
    result = patrolc("compile", f"{name}.patrol")
    assert result.err == (BAD / f"{name}.err").read_text("utf-8")
    assert result.status == (2 if result.err.startswith("error") else 0)


def test_errors_are_json_too(patrolc):
    result = patrolc("check", "-", "--format", "json", stdin=DOORS + "strategy s = dor; door[4]")
    found = [(e["line"], e["column"], e["help"]) for e in json.loads(result.err)["errors"]]
    assert found == [(2, 14, "did you mean `door`?"), (2, 24, "its nodes are numbered from 1 to 3")]
    assert (result.status, result.out) == (2, "")


def test_an_error_in_an_import_shows_the_import(patrolc, tmp_path):
    (tmp_path / "floor.patrol").write_text("let x = )")
    (tmp_path / "main.patrol").write_text('import "floor.patrol"\nstrategy s = U<1,x>')
    message = patrolc("compile", "main.patrol").err
    assert re.findall(r"--> (.*)", message) == ["floor.patrol:1:9", "main.patrol:1:1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("strategy s = " + "(" * 20_000 + "U<1,1>" + ")" * 20_000, "nested more than"),
        ("let x = " + "-" * 300_000 + "1", "nested more than"),
        ("strategy s = seq(U<1,1> for i in 1..10^18)", "expands to more"),
        ("strategy s = seq(U<1,1> for i in 1..10^5, j in 1..10^5)", "expands to more"),
        (
            "def f0(x) = x "
            + "".join(f"def f{i + 1}(x) = f{i}(x); f{i}(x) " for i in range(60))
            + "strategy s = f60(U<1,1>)",
            "expands to more",
        ),
        (
            "let x0 = 2 " + "".join(f"let x{i + 1} = x{i}*x{i} " for i in range(60)),
            "100,000 digits",
        ),
        ("let x = sqrt(2)^(10^30)", "100,000 digits"),
        ("let x = (1/2)^(10^18)", "100,000 digits"),
        ("let x = " + "9" * 200_000, "100,000 digits"),
    ],
    ids=range(9),
)
def test_what_is_past_a_limit_is_refused(text, cause):
    with pytest.raises(PatrolError, match=cause):
        loads(text)


def test_a_file_past_the_size_limit_is_refused(patrolc):
    result = patrolc("compile", "-", stdin=b" " * (limits.FILE_BYTES + 1))
    assert (result.status, "20 MB" in result.err) == (2, True)


def test_long_and_deep_input_is_ordinary():
    flat = loads(
        DOORS + "strategy s = " + "door[1]; door[2]; door; door[3]; " * 5_000 + "door"
    ).strategy()
    assert flat.period == 20_001
    assert value(flat).value == 0
    deep = loads(DOORS + "strategy s = " + "repeat((" * 4000 + "door" + "), 1)" * 4000).strategy()
    assert value(deep).value.exact == "5/9"
    n = "1" + "0" * 4999
    huge = loads(f"problem p {{ target a[{n}] attack 1 }} strategy s = a").strategy()
    assert value(huge).value.exact == f"1/{n}"
    assert next(table(huge)).moves[0].label == f"a[1..{n}]"


PIECES = [
    *'{}[]()<>;,:@^*/-="#\n',
    "..",
    "->",
    "0",
    "1",
    "10^18",
    "0.5",
    "p",
    "U",
    "nu_",
    "seq",
    "for",
    "in",
    "where",
    "let",
    "def",
    "problem",
    "strategy",
    "automaton",
    "start",
    "sqrt(2)",
    *("if", "not", "==", "with", "close", "camera", "step", "min", "on", "neighbours", "once"),
    "é",
    "\u200b",
]


def mutated(rng, text):
    tokens = re.findall(r"\s+|\w+|.", re.sub("#.*", "", text))
    for _ in range(rng.randint(1, 2)):
        i, kind = rng.randrange(len(tokens)), rng.randrange(6)
        if kind < 3:
            alike = [
                t
                for t in tokens + PIECES
                if t[0].isdigit() == tokens[i][0].isdigit()
                and t[0].isalpha() == tokens[i][0].isalpha()
            ]
            tokens[i] = rng.choice(alike)
        elif kind == 3:
            del tokens[i : i + rng.randint(1, 4)]
        else:
            tokens.insert(i, rng.choice(PIECES))
    return "".join(tokens)


@pytest.mark.parametrize("seed", range(6))
def test_a_mutated_example_gives_a_result_or_a_diagnostic(patrolc, seed):
    rng = random.Random(seed)
    files = sorted([*CASES.glob("*.patrol"), *(ROOT / "examples").glob("*.patrol")])
    statuses = set()
    for _ in range(100):
        text = mutated(rng, rng.choice(files).read_text("utf-8"))
        result = patrolc("compile", "-", "--steps", "0..1", stdin=text)
        assert result.status == 0 or (result.status == 2 and "error: " in result.err), text
        statuses.add(result.status)
    assert statuses == {0, 2}
