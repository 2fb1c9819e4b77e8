"""A text's statements and the names that they declare, from its words alone.

The parser gives up on a half-written statement, which is where an editor needs these most.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax.builder import unquoted
from patrol_dsl.syntax.driver import words
from patrol_dsl.syntax.tokens import CLOSER_OF, Token
from patrol_dsl.syntax.words import STATEMENT_WORDS

_NAMES = ("NAME", "STRING")


@dataclass(frozen=True, eq=False)
class Statement:
    """Its `tokens` begin with a keyword and a name."""

    source: Source
    tokens: Sequence[Token]

    @property
    def keyword(self) -> str:
        return self.tokens[0].value

    @property
    def name(self) -> str:
        return unquoted(self.tokens[1])

    @property
    def head(self) -> str:
        """The statement up to its body, such as `problem grid(rows, columns, d)`."""
        last = next((a for a, b in self._pairs() if b.value in ("=", "{")), self.tokens[-1])
        return " ".join(self.source.text[self.tokens[0].start : last.end].split())

    @property
    def comment(self) -> str:
        """The comment lines just above it."""
        text, lines = self.source.text, []
        end = text.rfind("\n", 0, self.tokens[0].start)
        while end > 0 and (line := text[text.rfind("\n", 0, end) + 1 : end]).startswith("#"):
            lines.append(line.lstrip("# "))
            end -= len(line) + 1
        return " ".join(reversed(lines))

    @property
    def refers_to(self) -> str | None:
        """The name after a strategy's `for`, or the problem or family after a problem's `=`."""
        tokens, mark = self.tokens, {"strategy": "for", "problem": "="}.get(self.keyword)
        at = 2
        if mark == "=" and self.head.endswith(")"):
            at = next((i + 1 for i, token in enumerate(tokens) if token.type == "RPAR"), at)
        has_one = len(tokens) > at + 1 and tokens[at].value == mark
        return unquoted(tokens[at + 1]) if has_one else None

    @property
    def is_one_problem(self) -> bool:
        return self.keyword == "problem" and not self.head.endswith(")")

    @cached_property
    def nodes(self) -> dict[str, Token]:
        """The names in a problem's `target` and `node` clauses. A variation's may be older ones."""
        found: dict[str, Token] = {}
        declaring, depth = False, 0
        for before, token in self._pairs() if self.keyword == "problem" else ():
            depth += (token.type == "LSQB") - (token.type == "RSQB")
            if depth or token.type in ("RSQB", "COMMA"):
                continue
            opens = before.value in ("target", "node") and before not in found.values()
            declaring = token.type in _NAMES and (opens or (declaring and before.type == "COMMA"))
            if declaring:
                found.setdefault(unquoted(token), token)
        if self.refers_to or any(
            a.value == "with" and b.type == "LBRACE" for a, b in self._pairs()
        ):
            calls = (a for a, b in self._pairs() if b.type == "LPAR")
            others = {"U", *(token.value for token in (*self.locals, *calls))}
            return {name: token for name, token in found.items() if token.value not in others}
        return found

    @cached_property
    def locals(self) -> list[Token]:
        """Its arguments, its loops' variables, and the names that its `where` binds."""
        found, tokens = [], self.tokens
        in_head = len(tokens) > 2 and tokens[2].type == "LPAR"
        for before, token, after in zip(tokens[2:], tokens[3:], tokens[4:], strict=False):
            in_head &= token.type not in CLOSER_OF.values()
            is_bound = before.value in ("for", "where", ",") and after.value in ("in", "=")
            is_bound |= before.value == "where" and after.type == "LSQB"
            if token.type == "NAME" and (in_head or (is_bound and before is not tokens[2])):
                found.append(token)
        return found

    def _pairs(self) -> Iterator[tuple[Token, Token]]:
        return zip(self.tokens[1:], self.tokens[2:], strict=False)


class Outline:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, list(words(source.text))
        starts = list(self._starts())
        self.statements = [
            Statement(source, self.tokens[first:stop])
            for first, stop in zip(starts, [*starts[1:], len(self.tokens)], strict=False)
            if stop > first + 1
        ]

    def _starts(self) -> Iterator[int]:
        depth, tokens, text = 0, self.tokens, self.source.text
        for i, token in enumerate(tokens[:-1]):
            # An unclosed bracket must not swallow the rest of the file.
            is_outside = depth <= 0 or text[token.start - 1] == "\n"
            if token.value in STATEMENT_WORDS and tokens[i + 1].type in _NAMES and is_outside:
                is_named = i and tokens[i - 1].value in STATEMENT_WORDS and depth <= 0
                if not is_named or "\n" in text[tokens[i - 1].end : token.start]:
                    depth = 0
                    yield i
            depth += (token.type in CLOSER_OF) - (token.type in CLOSER_OF.values())

    def statement_at(self, offset: int) -> Statement | None:
        after = bisect_right(self.statements, offset, key=lambda s: s.tokens[0].start)
        return self.statements[after - 1] if after else None

    def index_at(self, offset: int) -> int | None:
        """The name or number that the cursor is in or just behind."""
        first = bisect_left(self.tokens, offset, key=lambda token: token.end)
        near = range(first, min(first + 2, len(self.tokens)))
        touching = (i for i in reversed(near) if self.tokens[i].start <= offset)
        return next((i for i in touching if self.tokens[i].type in (*_NAMES, "NUMBER")), None)

    def before(self, offset: int) -> Token | None:
        """The last word that ends by this offset."""
        index = bisect_right(self.tokens, offset, key=lambda token: token.end)
        return self.tokens[index - 1] if index else None
