"""Runs the manual's examples. As a script, it rewrites the standard library's page."""

import doctest
import re
import shlex
import shutil

import pytest
from conftest import ROOT

import patrol_dsl

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(.*)\n((?:.*\n)*?)```", re.MULTILINE)


def library_page():
    page = "# Standard library\n"
    for path in sorted((ROOT / "stdlib").glob("*.patrol")):
        entries = re.findall(
            r"((?:^# .*\n)+)(?:(?:problem|def|strategy) (\w+(?:\(.*?\))?))?",
            path.read_text("utf-8"),
            re.MULTILINE,
        )
        (about, _), *rows = (
            (" ".join(comment.replace("# ", "").split()), name) for comment, name in entries
        )
        page += f"\n## `import {path.stem}`\n\n{about}\n\n| Name | Meaning |\n|---|---|\n"
        page += "".join(f"| `{name}` | {text} |\n" for text, name in rows)
    return page


def test_the_library_page_is_made_from_its_comments():
    assert (ROOT / "docs" / "stdlib.md").read_text("utf-8") == library_page()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```console" in p.read_text("utf-8")], ids=lambda p: p.stem
)
def test_commands_print_what_the_manual_shows(patrolc, tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for kind, name, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "patrol" and name.startswith("examples/"):
            assert (ROOT / name).read_text("utf-8") == text
        elif kind == "patrol":
            (tmp_path / name).write_text(text, "utf-8")
        for command, shown in re.findall(
            r"^\$ patrolc (.*)\n((?:[^$\n].*\n|\n)*)", text, re.MULTILINE
        ):
            result = patrolc(*shlex.split(command))
            printed = (result.out + result.err).replace("\r\n", "\n")
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
            assert result.status == (2 if shown.startswith("error") else 0)


def test_python_examples_print_what_the_manual_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile("docs/python.md", module_relative=False, encoding="utf-8")
    assert (failed, tried > 0) == (0, True)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in patrol_dsl.__all__ if f"`{name}" not in page] == []


def test_links_lead_somewhere():
    links = [
        p.parent / link
        for p in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", p.read_text("utf-8"))
    ]
    assert [link for link in links if not link.exists()] == []


if __name__ == "__main__":
    (ROOT / "docs" / "stdlib.md").write_text(library_page(), "utf-8")
