"""Runs the LALR table that lark makes from the grammar, with one loop for lexing and parsing.

Lark's own loop makes some twenty calls per token, and takes three times as long.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark
from lark.lexer import Lexer

from patrol_dsl import limits, resources
from patrol_dsl.diagnostics import PatrolError, Source, Span, error
from patrol_dsl.syntax.builder import REST_OF_PLAIN_STATE, Builder, current_source, plain_state
from patrol_dsl.syntax.tokens import CLOSER_OF, END, STRAY, Token
from patrol_dsl.syntax.words import is_name

_Reduction = tuple[int, Callable[[list[Any]], Any] | None, str]
"""How many values a rule takes, what builds its own (None passes one on), and its name."""

# These begin like a name, and are one where the grammar has no use for them.
_LIKE_NAMES = ("NU", "U_OPEN")
_NESTING = {**dict.fromkeys(CLOSER_OF, 1), **dict.fromkeys(CLOSER_OF.values(), -1)}
_NESTING |= {"MINUS": 0, "CIRCUMFLEX": 0}
_KEYWORD = "KEYWORD"
_SPECIAL = frozenset((*_LIKE_NAMES, *_NESTING, _KEYWORD, END))
# An open level holds a few states, and an operator that awaits its operand holds two.
_MOST_STATES = 10 * (limits.NESTING + 1)
_PARENTHESIS = re.compile(r'[(){}]|#.*|"(?:[^"\\\n]|\\.)*"|[“”„][^“”"\n]*[“”"]|‘[^’\n]*’')
_AFTER_STATE = re.compile(r"(?:\s|#.*\n)*(?:@|[-−]>|→)")


class Unexpected(Exception):
    def __init__(self, token: Token) -> None:
        self.token = token


@dataclass(frozen=True, slots=True)
class _Tables:
    """`actions[state][kind]` is the state to shift to, or a reduction."""

    actions: dict[int, dict[str, Any]]
    start: int
    end: int
    word: re.Pattern[str]
    terminals: dict[str, re.Pattern[str]]
    keywords: dict[str, str]

    def kind_of(self, word: str) -> str:
        if word in self.keywords:
            return _KEYWORD
        kind = next((k for k, pattern in self.terminals.items() if pattern.fullmatch(word)), STRAY)
        return STRAY if kind == "NAME" and not is_name(word) else kind


@cache
def _tables() -> _Tables:
    grammar = resources.folder("grammar").joinpath("patrol.lark").read_text("utf-8")
    lark = Lark(grammar, start="file", parser="lalr", lexer=_NoLexer, transformer=Builder())
    setup: Any = lark.parse_interactive("").parser_state.parse_conf
    reductions: dict[int, _Reduction] = {}
    for rule in lark.rules:
        passes = rule.options.expand1 and not rule.alias and len(rule.expansion) == 1
        build = None if passes else setup.callbacks[rule]
        reductions[id(rule)] = len(rule.expansion), build, str(rule.origin.name)
    actions = {
        state: {str(kind): reductions.get(id(to), to) for kind, (_, to) in row.items()}
        for state, row in setup.states.items()
    }
    keywords = {t.pattern.value: str(t.name) for t in lark.terminals if t.pattern.value.isalpha()}
    # Of two terminals that begin alike, the one of higher priority wins, and then the longer.
    ordered = sorted(lark.terminals, key=lambda t: (-t.priority, -t.pattern.max_width))
    patterns = {t.name: t.pattern.to_regexp() for t in ordered if t.name not in keywords.values()}
    ignored = "|".join(patterns.pop(name) for name in lark.ignore_tokens)
    patterns[END] = r"\Z"
    for row in actions.values():
        if "$END" in row:
            row[END] = row.pop("$END")
    # Marks that begin no longer terminal are the commonest words, so they are tried first.
    choices = "|".join([r"[][(){},:;@]", *patterns.values(), "."])
    word = re.compile(f"(?:{ignored})*({choices})")
    terminals = {str(name): re.compile(pattern) for name, pattern in patterns.items()}
    return _Tables(actions, setup.start_state, setup.end_state, word, terminals, keywords)


class _NoLexer(Lexer):
    """Saves lark from building lexers that would never run."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *arguments: Any) -> Iterator[Any]:
        return iter(())


def words(text: str) -> Iterator[Token]:
    """The tokens of any text, without its grammar: every keyword is a NAME."""
    tables = _tables()
    kind_of = cache(tables.kind_of)
    for match in tables.word.finditer(text):
        if word := match[1]:
            yield Token("NAME" if word in tables.keywords else kind_of(word), word, *match.span(1))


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

        Large automata are nearly all plain states, so those are read whole. An error is explained
        by the tokens before it, so then the text is read again without that.
        """
        try:
            return self._run(whole_states=self.recent.maxlen is not None)
        except Unexpected:
            if not self._has_skipped_tokens:
                raise
        return self._run(whole_states=False)

    def _run(self, whole_states: bool) -> Any:
        self.states, self.values = [self.tables.start], []
        self._read(self.opening, 0, pinned=True, whole_states=False)
        self.recent.clear()
        self._read(self.source.text, self.position, pinned=False, whole_states=whole_states)
        return self.values[-1]

    def _read(self, text: str, position: int, pinned: bool, whole_states: bool) -> None:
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
                if kind in _NESTING:
                    depth += _NESTING[kind]
                    if depth > limits.NESTING or len(states) > _MOST_STATES:
                        raise self._too_deep(start, position)
                if kind == "LPAR" and self._begins_rule(start):
                    kind = "TUPLE_OPEN"
                elif kind == _KEYWORD:
                    kind = keywords[word] if keywords[word] in row else "NAME"
                elif kind in _LIKE_NAMES and kind not in row:
                    name: Any = tables.terminals["NAME"].match(text, start)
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
                token = Token(kind, word, self.position, self.position)
            else:
                token = make(Token, (kind, word, start, position))
            if (
                kind == "NAME"
                and "state" in row
                and whole_states
                and (rest := REST_OF_PLAIN_STATE.match(text, position))
            ):
                values.append(plain_state(token, rest))
                action, position, self._has_skipped_tokens = row["state"], rest.end(), True
            else:
                values.append(token)
                remember(token)
            states.append(action)
            row = actions[action]

    def _too_deep(self, start: int, end: int) -> PatrolError:
        return error(
            f"this is nested more than {limits.NESTING:,} levels deep",
            Span(self.source, start, end),
            help="name the inner parts with `let`",
        )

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
        actions, stack = self.tables.actions, list(self.states)
        while isinstance(action := actions[stack[-1]].get(kind), tuple):
            size, _, rule = action
            del stack[len(stack) - size :]
            stack.append(actions[stack[-1]][rule])
            if stack[-1] == self.tables.end:
                return True
        return action is not None
