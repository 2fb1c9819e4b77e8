"""What the editor knows of names in variations, times and loops over nodes."""

import pytest

from patrol_dsl import PatrolError, loads
from patrol_dsl.diagnostics import Source
from patrol_dsl.editor.fixes import fixes
from patrol_dsl.editor.names import Names

TEXT = """problem day { step 10 s target gate, cam[4] attack 1 min }
problem night(d) = day with { node U target u, gate, annex attack d for u in cam }
strategy s for night(3) = seq(nu_(p[w])[w, gate] for w in neighbours(annex) if w > gate)
  where p[gate] = 0
"""


def meaning(before):
    return Names(Source("file", TEXT), None, {}).at(TEXT.index(before) + len(before))[1]


@pytest.mark.parametrize(
    ("use", "declaration"),
    [
        ("w > gate", "target gate"),
        ("u, gate", "target gate"),
        ("neighbours(annex", "gate, annex"),
        ("target u", "for u"),
        ("if w", "for w"),
        ("nu_(p", "where p"),
    ],
)
def test_a_name_leads_to_where_it_is_first_declared(use, declaration):
    assert meaning(use).declared.end == TEXT.index(declaration) + len(declaration)


def test_a_unit_is_no_function_and_no_strategy():
    assert "unit of time" in meaning("1 min").about
    assert "unit of time" in meaning("10 s").about
    assert meaning("in neighbours").head == "neighbours(node)"
    _, offered = Names(Source("file", TEXT), None, {}).completions(TEXT.index("min"))
    assert [found.name for found in offered[:4]] == ["ms", "s", "min", "h"]


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("problem p { step 2 sec target a attack 1 }", "step 2 s target"),
        ("problem p { step 2 target a attack 1 }", "step 2 s target"),
        ("let x = seq(U<i,1> for i in 3)", "in 1..3)"),
        ("let x = seq(U<i,1> for i in 1..3 if i = 2)", "i == 2"),
        ("let x = seq(U<i,1> for i in 1..3 if i > 1 && i < 3)", "1 and i"),
    ],
)
def test_a_quick_fix_makes_the_text_compile(wrong, right):
    with pytest.raises(PatrolError) as failure:
        loads(wrong)
    [fix] = fixes(failure.value.diagnostics[0])
    [(start, end, text)] = fix.edits
    mended = wrong[:start] + text + wrong[end:]
    assert right in mended
    loads(mended)


def test_a_keyword_with_no_name_yet_is_no_statement():
    names = Names(Source("file", "let\nlet x = 1"), None, {})
    assert list(names.definitions) == ["x"]
