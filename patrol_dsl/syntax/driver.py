"""Runs the grammar's LALR table, with one loop for lexing and parsing.

Lark makes the table (see `tables`). Its own loop would take three times as long.
"""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from patrol_dsl import limits, resources
from patrol_dsl.diagnostics import PatrolError, Source, Span, error
from patrol_dsl.syntax.builder import Builder, current_source
from patrol_dsl.syntax.plain import plain_rules
from patrol_dsl.syntax.tokens import CLOSER_OF, END, STRAY, Token
from patrol_dsl.syntax.words import CONDITION_WORDS, is_name

_Reduction = tuple[int, Callable[[list[Any]], Any] | None, str]
"""How many values a rule takes, what builds its own (None passes one on), and its name."""

# These begin like a name, and are one where the grammar has no use for them.
_LIKE_NAMES = ("NU", "U_OPEN")
_KEYWORD = "KEYWORD"
_NESTING = {**dict.fromkeys(CLOSER_OF, 1), **dict.fromkeys(CLOSER_OF.values(), -1)}
_NESTING |= {"MINUS": 0, "CIRCUMFLEX": 0, _KEYWORD: 0}
_SPECIAL = frozenset((*_LIKE_NAMES, *_NESTING, END))
# An open level holds a few states, and an operator that awaits its operand holds two.
_MOST_STATES = 10 * (limits.NESTING + 1)
_PARENTHESIS = re.compile(r'[(){}]|#.*|"(?:[^"\\\n]|\\.)*"|[“”„][^“”"\n]*[“”"]|‘[^’\n]*’')
_AFTER_STATE = re.compile(r"(?:\s|#.*\n)*(?:@|[-−]>|→)")
# After a loop, `if` may also be the node of the next rule; and `not` may be a number's name.
_AFTER_NAME = re.compile(r"(?:\s|#.*\n)*(?:[][@=!<>≤≥≠+*·⋅×/%^)}→]|[-−]>)")


class Unexpected(Exception):
    def __init__(self, token: Token) -> None:
        self.token = token


class _Tables(NamedTuple):
    """`actions[state][kind]` is the state to shift to, or a reduction. State 0 is the first."""

    actions: list[dict[str, Any]]
    end: int
    word: re.Pattern[str]
    terminals: dict[str, str]
    keywords: dict[str, str]

    def kind_of(self, word: str) -> str:
        if word in self.keywords:
            return _KEYWORD
        if word == ">":
            return "U_CLOSE"
        if word.isidentifier() and not word.startswith(("nu_", "ν_")):
            return "NAME" if is_name(word) else STRAY
        if word.isascii() and word.isdigit():
            return "NUMBER"
        kind = next((k for k, regex in self.terminals.items() if re.fullmatch(regex, word)), STRAY)
        return STRAY if kind == "NAME" and not is_name(word) else kind


@cache
def _tables() -> _Tables:
    stored = json.loads(resources.folder("grammar").joinpath("tables.json").read_bytes())
    builder = Builder()
    reductions: list[_Reduction] = [
        (size, method and _with_values(getattr(builder, method), values, size), name)
        for name, size, method, values in stored["rules"]
    ]
    actions = [
        {
            kind: to if to >= 0 else reductions[-1 - to]
            for kinds, to in row.items()
            for kind in kinds.split()
        }
        for row in stored["states"]
    ]
    terminals = {**dict(stored["terminals"]), END: r"\Z"}
    # Marks that begin no longer terminal are the commonest words, so they are tried first.
    choices = "|".join([r"[][(){},:;@]", *terminals.values(), "."])
    word = re.compile(f"(?:{'|'.join(stored['ignored'])})*({choices})")
    return _Tables(actions, stored["end"][0], word, terminals, dict(stored["keywords"]))


def _with_values(
    build: Callable[[list[Any]], Any], chosen: Sequence[int | None], size: int
) -> Callable[[list[Any]], Any]:
    return build if chosen == list(range(size)) else partial(_built, build, chosen)


def _built(
    build: Callable[[list[Any]], Any], chosen: Sequence[int | None], values: list[Any]
) -> Any:
    parts: list[Any] = []
    for i in chosen:
        if i is None or i >= 0:
            parts.append(None if i is None else values[i])
        elif parts:
            parts += values[-1 - i]
        else:
            # A repetition grows in place, since copying it for each item takes quadratic time.
            parts = values[-1 - i]
    return build(parts)


def words(text: str) -> Iterator[Token]:
    """The tokens of any text, without its grammar: every keyword is a NAME."""
    tables = _tables()
    kind_of, ranges_open = cache(tables.kind_of), 0
    for match in tables.word.finditer(text):
        if word := match[1]:
            kind = "NAME" if word in tables.keywords else kind_of(word)
            kind = "COMPARE" if word == ">" and not ranges_open else kind
            ranges_open += (kind == "U_OPEN") - (kind == "U_CLOSE" and ranges_open > 0)
            yield Token(kind, word, *match.span(1))


class Driver:
    """One run of the parser, from `position` to the end or to the first error.

    `opening` is text that puts it in the middle of a construct; its tokens have no width.
    `recent` holds the last `remembered` tokens, or all of them for None.
    """

    def __init__(
        self, source: Source, position: int, opening: str = "", remembered: int | None = 6
    ) -> None:
        current_source.set(source)
        self.source, self.position, self.tables = source, position, _tables()
        self.opening = opening
        self.states: list[int] = []
        self.values: list[Any] = []
        self.recent: deque[Token] = deque(maxlen=remembered)
        self._has_skipped_tokens = False

    def run(self) -> Any:
        """The file's statements, or `Unexpected`.

        Plain rules are read whole. An error is explained by the tokens before it, so then the text
        is read again without that.
        """
        try:
            return self._run(whole_rules=self.recent.maxlen is not None)
        except Unexpected:
            if not self._has_skipped_tokens:
                raise
        return self._run(whole_rules=False)

    def _run(self, whole_rules: bool) -> Any:
        self.states, self.values = [0], []
        self._read(self.opening, 0, pinned=True, whole_rules=False)
        self.recent.clear()
        self._read(self.source.text, self.position, pinned=False, whole_rules=whole_rules)
        return self.values[-1]

    def _read(self, text: str, position: int, pinned: bool, whole_rules: bool) -> None:
        tables, states, values, remember = self.tables, self.states, self.values, self.recent.append
        actions, keywords, make = tables.actions, tables.keywords, tuple.__new__
        next_word: Callable[[str, int], Any] = tables.word.match
        kinds: dict[str, str] = {}
        row, depth, end = actions[states[-1]], 0, tables.end
        while True:
            start, position = next_word(text, position).span(1)
            word = text[start:position]
            kind = kinds.get(word) or kinds.setdefault(word, tables.kind_of(word))
            if kind in _SPECIAL:
                if word == ">" and self._accepts("COMPARE"):
                    kind = "COMPARE"
                elif kind in _NESTING:
                    depth += _NESTING[kind]
                    if depth > limits.NESTING or len(states) > _MOST_STATES:
                        raise self._too_deep(start, position)
                if kind == "LPAR" and self._begins_rule(start):
                    kind = "TUPLE_OPEN"
                elif kind == _KEYWORD:
                    kind = keywords[word] if keywords[word] in row else "NAME"
                    if word in CONDITION_WORDS and self._is_name(position):
                        kind = "NAME"
                elif kind in _LIKE_NAMES and kind not in row:
                    name: Any = re.compile(tables.terminals["NAME"]).match(text, start)
                    kind, word, position = "NAME", name[0], name.end()
                    if not is_name(word):
                        kind = STRAY
                elif kind == END and pinned:
                    return
            while (action := row.get(kind)).__class__ is not int:
                if action is None:
                    # LALR offers a keyword in some states where it cannot follow. It is a name.
                    if word in keywords and kind != "NAME" and "NAME" in row:
                        kind = "NAME"
                        continue
                    raise Unexpected(Token(kind, word, start, position))
                size, build, rule = action
                if size == 1:
                    if build is not None:
                        values[-1] = build(values[-1:])
                    state = states[-1] = actions[states[-2]][rule]
                else:
                    first = len(values) - size
                    values[first:] = (build(values[first:]),)
                    state = actions[states[first]][rule]
                    states[first + 1 :] = (state,)
                if state == end:
                    return
                row = actions[state]
            if pinned:
                values.append(Token(kind, word, self.position, self.position))
            elif "rule" in row and whole_rules and (rules := plain_rules(self.source, start)):
                values.append(rules)
                action, position, self._has_skipped_tokens = row["rule"], rules[-1].end, True
            else:
                values.append(token := make(Token, (kind, word, start, position)))
                remember(token)
            states.append(action)
            row = actions[action]

    def _too_deep(self, start: int, end: int) -> PatrolError:
        return error(
            f"this is nested more than {limits.NESTING:,} levels deep",
            Span(self.source, start, end),
            help="name the inner parts with `let`",
        )

    def _is_name(self, end: int) -> bool:
        """Whether a word of conditions is a name here, by what follows it."""
        return bool(_AFTER_NAME.match(self.source.text, end)) and self._accepts("NAME")

    def _begins_rule(self, position: int) -> bool:
        """Whether a `(` after a name, among an automaton's rules, opens a tuple and not a call."""
        if not self.recent or self.recent[-1].type != "NAME":
            return False
        kinds = (value.type for value in reversed(self.values) if isinstance(value, Token))
        opened = next((kind for kind in kinds if kind in CLOSER_OF), None)
        if (opened, next(kinds, None)) != ("LBRACE", "AUTOMATON"):
            return False
        text, depth = self.source.text, 0
        for match in _PARENTHESIS.finditer(text, position):
            depth += {"(": 1, ")": -1}.get(match[0], 0)
            if not depth or match[0] in "{}":
                return not depth and bool(_AFTER_STATE.match(text, match.end()))
        return False

    def open_brackets(self) -> list[Token]:
        found: list[Token] = []
        for token in (value for value in self.values if isinstance(value, Token)):
            if token.type in CLOSER_OF and token.end > token.start:
                found.append(token)
            elif found and token.type == CLOSER_OF[found[-1].type]:
                found.pop()
        return found

    def accepted(self) -> set[str]:
        """The kinds of token that could come next."""
        row = self.tables.actions[self.states[-1]]
        return {kind for kind in row if kind.isupper() and self._accepts(kind)}

    def _accepts(self, kind: str) -> bool:
        """Tries the reductions on the stack's first `kept` states and one more."""
        actions, kept, state = self.tables.actions, len(self.states) - 1, self.states[-1]
        while isinstance(action := actions[state].get(kind), tuple):
            size, _, rule = action
            kept -= size - 1
            state = actions[self.states[kept - 1]][rule]
            if state == self.tables.end:
                return True
        return action is not None
