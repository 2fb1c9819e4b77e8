import random
from dataclasses import fields

import pytest
from conftest import ROOT

from patrol_dsl.diagnostics import PatrolError, Source
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.parser import parse, tokenize
from patrol_dsl.syntax.tables import tables_text

PLAIN = ["a", "v[1]", "v[12]@3", "a@left", "a@for", "start@1", "nu_x@nu_y", '"a b"@2', "if", "s"]
OTHERS = [
    *("é[2]@é", "v[i]@(i+1)", "v[1]@1.5", "v[1]@1e3", "v[01]@007", "U[2]", "(a,v[2])@1", "aé"),
    *("a@v[1]", "a @b", "v [1]", "a@(b, 1)", '"a\\"b"', "a\n@b", "a # c\n[1]", "format", "for"),
]
WEIGHTS = ["1/2", "1/2", "0.5", "1", "1/0", "1/2/1", "0.5e0", "p", "1 / 2", "1/2*1"]
GAPS = ["\n", "\n", "\r\n  ", " ", " # note\n", " for i in 1..n\n", " # c\n for i in U if i < 2\n"]


def shape(node):
    if isinstance(node, tree.Unread):
        return shape(node.read())
    if isinstance(node, tree.Node):
        return type(node), *(shape(getattr(node, field.name)) for field in fields(node)[1:])
    return tuple(map(shape, node)) if isinstance(node, tuple) else node


def test_the_stored_tables_are_those_of_the_grammar():
    stored = (ROOT / "grammar" / "tables.json").read_text("utf-8")
    assert stored == tables_text(), "run `python -m patrol_dsl.syntax.tables`"


@pytest.mark.parametrize("seed", range(20))
def test_reading_rules_whole_changes_no_tree(seed):
    rng = random.Random(seed)

    def rule():
        a, b, c = rng.choices(PLAIN * 4 + OTHERS, k=3)
        p, q = rng.choices(WEIGHTS, k=2)
        return f"{a} -> " + rng.choice([b, f"{{{b}: {p}, {c}: {q}}}"]) + rng.choice(GAPS)

    read_whole = 0
    for _ in range(20):
        rules = "".join(rule() for _ in range(4))
        source = Source("file", f"strategy s = automaton {{\nstart a\n{rules}}}")
        whole, errors = parse(source)
        try:
            _, by_token = tokenize(source)
        except PatrolError:
            assert errors
            continue
        assert (shape(whole.statements), errors) == (shape(by_token.statements), [])
        read_whole += sum(isinstance(r, tree.Unread) for r in whole.statements[0].body.written)
    assert read_whole
