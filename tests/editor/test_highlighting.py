import json
import re

import pytest
from conftest import ROOT
from lark import Lark
from pygments.token import Error, Keyword, Name, Number

from patrol_dsl.compiler.builtins import BUILTINS
from patrol_dsl.editor.highlighting import PatrolLexer

GRAMMAR = Lark((ROOT / "grammar" / "patrol.lark").read_text("utf-8"), start="file", parser="lalr")
WORDS = {t.pattern.value for t in GRAMMAR.terminals if t.pattern.value.isalpha()}


def test_the_textmate_grammar_has_the_keywords_of_the_grammar_and_the_builtins():
    path = ROOT / "editors" / "vscode" / "syntaxes" / "patrol.tmLanguage.json"
    rules = {rule.get("name"): rule["match"] for rule in json.loads(path.read_bytes())["patterns"]}

    def listed(name):
        return set(re.search(r"\((.*?)\)", rules[name])[1].split("|"))

    assert listed("keyword.control.patrol") == WORDS
    assert listed("support.function.patrol") == set(BUILTINS)


def test_pygments_marks_the_keywords_of_the_grammar_and_no_longer_word():
    text = " ".join(f"{word} {word}s_" for word in WORDS)
    assert {word for kind, word in PatrolLexer().get_tokens(text) if kind is Keyword} == WORDS


def test_pygments_tells_ranges_from_decimals_and_calls_from_names():
    tokens = set(PatrolLexer().get_tokens("Deal(team[1..5], .5)"))
    assert tokens >= {(Name.Builtin, "Deal"), (Name, "team"), (Number, "5"), (Number, ".5")}


@pytest.mark.parametrize("folder", ["examples", "stdlib", "tests/cases"])
def test_pygments_knows_every_character_of_valid_files(folder):
    text = "".join(path.read_text("utf-8") for path in (ROOT / folder).glob("*.patrol"))
    assert text
    assert [word for kind, word in PatrolLexer().get_tokens(text) if kind is Error] == []
