"""Lays a file out in the standard way. Tokens and comments stay as they are, and in order.

Each statement, clause and rule begins a line; other line breaks are the author's and are kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.parser import tokenize
from patrol_dsl.syntax.tokens import CLOSER_OF, Token

_INDENT = 2
_TIGHT = {"TIMES", "DIVIDE", "CIRCUMFLEX", "_DOTS", "_MEMORY"}
_NO_SPACE_AFTER = {*_TIGHT, "LPAR", "TUPLE_OPEN", "LSQB", "U_OPEN", "NU"}
_NO_SPACE_BEFORE = {*_TIGHT, "RPAR", "RSQB", "LSQB", "U_CLOSE", "COMMA", "COLON", "SEMICOLON"}
_ENDS_OPERAND = {"NAME", "NUMBER", "STRING", *CLOSER_OF.values()}


@dataclass(frozen=True, slots=True)
class _Bracket:
    """`indent` is that of the line that opened it. A block holds clauses or rules."""

    kind: str
    indent: int
    is_block: bool


def format_source(source: Source) -> str:
    tokens, file = tokenize(source)
    items, blocks = _structure(file, tokens)
    layout = _Layout()
    position = 0
    for token in tokens:
        layout.add(
            token,
            source.text[position : token.start],
            items.get(token.start),
            token.start in blocks,
        )
        position = token.end
    layout.between(source.text[position:], 0, allow_blank=True)
    return "".join(f"{''.join(line)}\n" for line in layout.lines)


def _structure(file: tree.File, tokens: Sequence[Token]) -> tuple[dict[int, bool], set[int]]:
    """Where items begin or blocks end, and whether a line must too; and where blocks open."""
    items = {statement.start: True for statement in file.statements}
    after = {a.start: b.start for a, b in pairwise(tokens)}
    before = {b: a for a, b in after.items()}
    blocks = set()
    for node in tree.walk(file.statements):
        if isinstance(node, tree.Block):
            starts = [clause.start for clause in node.clauses]
        elif isinstance(node, tree.Automaton):
            starts = [before[node.first.start], *(rule.start for rule in node.rules)]
        else:
            continue
        starts.append(node.end - 1)
        opening = before[starts[0]]
        blocks.add(opening)
        one_line = len(starts) <= 2 and "\n" not in file.source.text[opening : node.end]
        items.update(dict.fromkeys(starts, not one_line))
    return items, blocks


class _Layout:
    def __init__(self) -> None:
        self.lines: list[list[str]] = []
        self.indent = 0
        self.brackets: list[_Bracket] = []
        self.last: Token | None = None
        self.glued = False
        self.in_where = False

    def add(self, token: Token, gap: str, item: bool | None, opens_block: bool) -> None:
        """`item` is None unless the token begins an item or ends a block."""
        inside = self.brackets[-1] if self.brackets else None
        closes = inside is not None and token.type == CLOSER_OF[inside.kind]
        if inside is None:
            self.in_where &= item is None
            indent = 0 if item is not None else _INDENT * (1 + self.in_where)
        else:
            indent = inside.indent + _INDENT * (1 + (inside.is_block and item is None))
        blank = self.between(
            gap, indent, allow_blank=not self.last or self.last.type not in CLOSER_OF
        )
        if closes:
            indent = self.brackets.pop().indent
        text = "".join(token.value.split()) if token.type == "U_OPEN" else token.value
        if item or "\n" in gap or not self.lines:
            self._begin_line(text, indent, after_blank=blank and not closes)
            self.indent = indent
        else:
            is_spaced = self._spaced(token, inside, item is not None)
            self.lines[-1].append(f" {text}" if is_spaced else text)
        self.in_where |= token.type == "_WHERE"
        if token.type in CLOSER_OF:
            self.brackets.append(_Bracket(token.type, self.indent, opens_block))
        is_sign = token.type == "MINUS" and not (self.last and self.last.type in _ENDS_OPERAND)
        self.glued = is_sign or token.type in _NO_SPACE_AFTER or token.type == "LBRACE"
        self.last = token

    def _begin_line(self, text: str, indent: int, after_blank: bool) -> None:
        if after_blank:
            self.lines.append([])
        self.lines.append([" " * indent + text])

    def between(self, gap: str, indent: int, allow_blank: bool) -> bool:
        """Writes the comments between two tokens, and tells whether a blank line follows them."""
        blank = False
        pieces = gap.split("\n")
        for number, piece in enumerate(pieces):
            comment = piece.strip()
            if comment and number == 0 and self.lines:
                self.lines[-1].append(f"  {comment}")
            elif comment:
                self._begin_line(comment, indent, after_blank=blank)
                blank, allow_blank = False, True
            elif 0 < number < len(pieces) - 1:
                blank = allow_blank and bool(self.lines)
        return blank

    def _spaced(self, token: Token, inside: _Bracket | None, is_item: bool) -> bool:
        assert self.last is not None
        if is_item:
            return True
        if self.glued or token.type in _NO_SPACE_BEFORE or token.type == "RBRACE":
            return False
        if token.type == "LPAR":
            return self.last.type not in ("NAME", "SEQ")
        return not (self.last.type == "COMMA" and inside and inside.kind == "U_OPEN")
