import random
from dataclasses import fields

import pytest

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax import driver, tree
from patrol_dsl.syntax.parser import parse

STATES = [
    *("a", "v[1]", "v[12]@3", "a@left", "a@for", "start@1", "nu_x@nu_y", "é[2]@é", "v[i]@(i+1)"),
    *("v[1]@1.5", "v[1]@1e3", "a@b→", "v[01]@007", "U[2]", "(a,v[2])@1", '"a"@2'),
]
GAPS = ["\n", "\n", "\r\n  ", " ", " # note\n", " for i in 1..n\n"]


def shape(node):
    if isinstance(node, tree.Node):
        return type(node), *(shape(getattr(node, field.name)) for field in fields(node)[1:])
    return tuple(map(shape, node)) if isinstance(node, tuple) else node


@pytest.mark.parametrize("seed", range(60))
def test_reading_states_whole_changes_no_tree_and_no_error(seed, monkeypatch):
    rng = random.Random(seed)
    states = [state for state in STATES if seed % 3 == 0 or "→" not in state]

    def rule():
        a, b, c = rng.choices(states, k=3)
        return f"{a} -> " + rng.choice([b, f"{{{b}: 1/2, {c} : 1/2}}"]) + rng.choice(GAPS)

    rules = "".join(rule() for _ in range(8))
    source = Source("file", f"strategy s = automaton {{\nstart a\n{rules}}}")
    whole, errors = parse(source)
    monkeypatch.setattr(driver, "REST_OF_PLAIN_STATE", driver.re.compile("(?!)"))
    by_token, expected = parse(source)
    assert (shape(whole.statements), errors) == (shape(by_token.statements), expected)
