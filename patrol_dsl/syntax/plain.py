"""Rules of plain states and numbers, which are nearly all of a large automaton.

One pattern reads such a rule whole, some ten times as fast as the parser, and its tree is built
only if someone asks. So the pattern must match nothing that the grammar would read another way.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax import tree

_NAME = "[A-Za-z_][A-Za-z0-9_]*"
_WHOLE = "[0-9]{1,18}"
_PARTS = rf'({_NAME}|"[ !#-\[\]-~]*")(?:\[({_WHOLE})\])?(?:@(?:({_WHOLE})|({_NAME})))?'
_STATE = re.sub(r"\((?!\?)", "(?:", _PARTS)
_NUMBER = rf"{_WHOLE}(?:/[1-9][0-9]{{0,17}}|\.[0-9]{{1,30}})?"
_ONE = rf"{_STATE}: *{_NUMBER}"
_GAP = r"(?:\s|#.*\n)*"
_RULE = re.compile(
    rf"{_GAP}({_STATE}) *-> *({_STATE}|\{{\s*{_ONE}(?:,\s*{_ONE})*\s*\}})"
    rf"(?=[\s}}])(?!{_GAP}(?:for\b|[@\[]))"
)
_BRANCH = re.compile(rf"({_STATE}): *({_NUMBER})")

STATE = re.compile(_PARTS)
"""A plain state's name as written, its index, and its label if a number or if a name."""


@dataclass(slots=True, eq=False, repr=False)
class PlainRule(tree.Unread):
    state: str
    outcome: str
    _rule: tree.Rule | None = None

    def branches(self) -> list[tuple[str, str]]:
        """The text of each next state, and of its probability."""
        return _BRANCH.findall(self.outcome) if self.outcome[0] == "{" else [(self.outcome, "1")]

    def read(self) -> tree.Rule:
        if self._rule is None:
            source, first = self.source, self.end - len(self.outcome)
            outcome: tree.State | tree.Choice
            if self.outcome[0] == "{":
                branches = tuple(
                    (_state(source, m.start()), tree.Numeral(source, tree.extent(*m.span(2)), m[2]))
                    for m in _BRANCH.finditer(source.text, first, self.end)
                )
                outcome = tree.Choice(source, tree.extent(first, self.end), branches, ())
            else:
                outcome = _state(source, first)
            self._rule = tree.Rule(source, self.extent, _state(source, self.start), outcome, ())
        return self._rule


def plain_rules(source: Source, position: int) -> list[PlainRule]:
    """Those that follow each other from here."""
    rules, text = [], source.text
    while match := _RULE.match(text, position):
        position = match.end()
        rules.append(PlainRule(source, tree.extent(match.start(1), position), match[1], match[2]))
    return rules


def _state(source: Source, position: int) -> tree.State:
    match, extent = STATE.match(source.text, position), tree.extent
    assert match is not None
    name, index, number, label = match.groups()
    place: tree.Node = tree.Name(source, extent(*match.span(1)), name.strip('"'), name[0] == '"')
    memory: tree.Node | None = None
    if index:
        numeral = tree.Numeral(source, extent(*match.span(2)), index)
        place = tree.Index(source, extent(position, match.end(2) + 1), place, numeral, None)
    if number:
        memory = tree.Numeral(source, extent(*match.span(3)), number)
    elif label:
        memory = tree.Name(source, extent(*match.span(4)), label)
    return tree.State(source, extent(*match.span()), (place,), memory)
