import random
import re

import pytest
from conftest import CASES, ROOT

SHIPPED = sorted([*(ROOT / "examples").glob("*.patrol"), *(ROOT / "stdlib").glob("*.patrol")])
TOKEN = re.compile(r'"[^"]*"|#.*\n|U<|U⟨|<->|->|[=!<>]=|\.\.|//|\d+\.\d+|\w+\.\d+|\w+|\S')


def test_shipped_files_are_formatted(patrolc):
    assert patrolc("fmt", "--check", *SHIPPED).status == 0


def test_the_layout(patrolc):
    messy = "problem p{target a [2],b attack 2 edge a<->b}  #  site\n\n\n"
    messy += "strategy s=nu_ p[ U< 1, 2 >;b,{ a:1 / 2,b:-( -1/2 ) }]\nwhere p=q,\n\tq=0.5"
    assert patrolc("fmt", "-", stdin=messy).out == (
        "problem p {\n  target a[2], b attack 2\n  edge a <-> b\n}  #  site\n\n"
        "strategy s = nu_p[U<1,2>; b, {a: 1/2, b: -(-1/2)}]\n  where p = q,\n    q = 0.5\n"
    )


@pytest.mark.parametrize("seed", range(40))
def test_formatting_keeps_comments_and_meaning_and_is_idempotent(patrolc, seed):
    rng = random.Random(seed)
    clean = rng.choice(
        sorted([*CASES.glob("*.patrol"), *(ROOT / "examples").glob("*.patrol")])
    ).read_text("utf-8")
    gaps = [" "] * 8 + ["\t ", "\n", "\n\n\n  ", " # beside\n", "\n# above\n\n"]
    messy = "".join(token + rng.choice(gaps) for token in TOKEN.findall(clean))
    tidy = patrolc("fmt", "-", stdin=messy).out
    assert re.findall("#.*", tidy) == re.findall("#.*", messy)
    assert patrolc("fmt", "-", stdin=tidy).out == tidy
    before, after = (
        patrolc("value", "-", "--format", "json", stdin=text) for text in (clean, tidy)
    )
    assert (after.status, after.out) == (0, before.out)


def test_a_file_with_an_error_is_left_alone_and_the_others_are_formatted(patrolc, tmp_path):
    bad, good = tmp_path / "bad.patrol", tmp_path / "good.patrol"
    bad.write_text("let  x = (")
    good.write_text("let  x=1")
    good.chmod(0o640)
    (tmp_path / "link.patrol").symlink_to(good)
    assert patrolc("fmt", "--check", good).status == 1
    assert patrolc("fmt", bad, "link.patrol").status == 2
    assert (bad.read_text(), good.read_text(), good.stat().st_mode & 0o777) == (
        "let  x = (",
        "let x = 1\n",
        0o640,
    )
    assert len(list(tmp_path.iterdir())) == 3


def test_a_formatted_file_with_windows_line_ends_passes_the_check(patrolc):
    assert patrolc("fmt", "--check", ROOT / "tests" / "faults" / "crlf.patrol").status == 0


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_keeps_its_line_ends_and_its_form_of_unicode(patrolc, tmp_path, end, encoding):
    (file := tmp_path / "f.patrol").write_bytes(f"let  é=1{end}let y=2 # ü".encode(encoding))
    assert patrolc("fmt", file).status == 0
    assert file.read_bytes() == f"let é = 1{end}let y = 2  # ü{end}".encode(encoding)
