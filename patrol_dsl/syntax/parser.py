"""Text to a syntax tree. After a syntax error, parsing resumes at the next clause or statement."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, TextSlice, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex

from patrol_dsl import limits, resources
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source, Span, error
from patrol_dsl.syntax import mistakes, tree
from patrol_dsl.syntax.builder import Builder, current_source, node_text
from patrol_dsl.syntax.words import KEYWORDS, STATEMENT_WORDS, is_name

# Lines at which to resume. They include those that begin with a misspelt keyword.
_STATEMENT = re.compile(
    rf"^(?:[^\S\n]*(?:{'|'.join(STATEMENT_WORDS)})[^\S\n]+[\w\"“]|(?!where)\w+ +\w+ *[={{])",
    re.MULTILINE,
)
_CLAUSE = re.compile(
    r"^[^\S\n]*(?!(?:attack|weight|detect|takes|at|for|in)\b)[a-zA-Z]+[^\S\n]+(?!attack|in\b)[\w\"“]",
    re.MULTILINE,
)
_RULE = re.compile(r"^[^\S\n]*[\w\"“(][^\n#:{}]*([-−]>|→)", re.MULTILINE)
_PARENTHESIS = re.compile(r'[(){}]|#.*|"(?:[^"\\\n]|\\.)*"|[“”„][^“”"\n]*[“”"]|‘[^’\n]*’')
_AFTER_STATE = re.compile(r"(?:\s|#.*\n)*(?:@|[-−]>|→)")
# Text that puts the parser in the middle of a construct.
_IN_PROBLEM, _IN_AUTOMATON, _IN_EXPRESSION = "problem _ {", "let _ = automaton { start _", "let _ ="


class _WholeWords(PostLex):
    """Lexes a name in every state, so that `targets` is never read as `target s`."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@cache
def _lark() -> Lark:
    grammar = resources.folder("grammar").joinpath("patrol.lark").read_text("utf-8")
    return Lark(grammar, start="file", parser="lalr", transformer=Builder(), postlex=_WholeWords())


class _Attempt:
    """One run of the parser, from `position` to the end or to the first error."""

    def __init__(self, source: Source, position: int, opening: str = "") -> None:
        self.source, self.opening = source, opening
        self.parser: Any = _lark().parse_interactive(
            TextSlice(source.text, position, len(source.text))
        )
        self.recent: deque[Token] = deque(maxlen=6)
        self.brackets: list[Token] = []
        # Where the braces of each automaton open; None stands for those of the opening.
        self.automata: set[int | None] = {None} if opening == _IN_AUTOMATON else set()
        for token in _lark().parse_interactive(opening).exhaust_lexer():
            self.parser.feed_token(Token(token.type, token.value, position, end_pos=position))

    def tokens(self) -> Iterator[Token]:
        """Feeds the parser, giving each token as the parser read it."""
        feed = self.parser.parser_state.feed_token
        for token in self.parser.lexer_thread.lex(self.parser.parser_state):
            if token.type == "LPAR" and self._begins_rule(token):
                token.type = "TUPLE_OPEN"
            try:
                self._admit(token)
                feed(token)
            except UnexpectedToken as failure:
                # LALR offers a keyword in some states where it cannot follow. It is a name there.
                if token.value not in KEYWORDS or "NAME" not in failure.expected:
                    raise
                token.type = "NAME"
                feed(token)
            self._follow(token)
            yield token

    def _begins_rule(self, opening: Token) -> bool:
        """Whether a `(` after a name, among an automaton's rules, opens a tuple and not a call."""
        inside = self.brackets[-1].start_pos if self.brackets else None
        if inside not in self.automata or not (self.recent and self.recent[-1].type == "NAME"):
            return False
        text, depth = self.source.text, 0
        for match in _PARENTHESIS.finditer(text, opening.start_pos or 0):
            depth += {"(": 1, ")": -1}.get(match[0], 0)
            if not depth or match[0] in "{}":
                return not depth and bool(_AFTER_STATE.match(text, match.end()))
        return False

    def _admit(self, token: Token) -> None:
        if token.type == "NAME" and not (token.isascii() or is_name(token.value)):
            raise UnexpectedToken(token, set())  # type: ignore[no-untyped-call]
        # An open level holds a few states, and an operator that awaits its operand holds two.
        pending = len(self.parser.parser_state.state_stack) // 10
        if max(len(self.brackets), pending) > limits.NESTING:
            raise error(
                f"this is nested more than {limits.NESTING:,} levels deep",
                mistakes.span_of(token, self.source),
                help="name the inner parts with `let`",
            )

    def _follow(self, token: Token) -> None:
        if token.type == "LBRACE" and self.recent and self.recent[-1].type == "AUTOMATON":
            self.automata.add(token.start_pos)
        self.recent.append(token)
        if token.type in mistakes.CLOSER_OF:
            self.brackets.append(token)
        elif self.brackets and token.type == mistakes.CLOSER_OF[self.brackets[-1].type]:
            self.brackets.pop()

    def finish(self) -> Any:
        end = len(self.source.text)
        return self.parser.parser_state.feed_token(Token("$END", "", end, end_pos=end), True)

    def explain(self, failure: UnexpectedInput) -> Diagnostic:
        found = None if isinstance(failure, UnexpectedCharacters) else failure.token  # type: ignore[attr-defined]
        position = failure.pos_in_stream if found is None else found.start_pos
        accepted = {kind for kind in self.parser.choices() if self._accepts(kind)}
        if self.opening == _IN_EXPRESSION:
            accepted -= {word.upper() for word in STATEMENT_WORDS}
        recent, brackets = list(self.recent), self.brackets
        return mistakes.explain(self.source, position or 0, found, accepted, recent, brackets)

    def _accepts(self, kind: str) -> bool:
        """Whether the parser would shift this kind of token, after any reductions."""
        setup = self.parser.parser_state.parse_conf
        table = setup.states
        stack = list(self.parser.parser_state.state_stack)
        while kind.upper() == kind and kind in table[stack[-1]]:
            rule = table[stack[-1]][kind][1]
            if not hasattr(rule, "expansion"):
                return True
            del stack[len(stack) - len(rule.expansion) :]
            stack.append(table[stack[-1]][rule.origin.name][1])
            if kind == "$END" and stack[-1] == setup.end_state:
                return True
        return False

    def statements(self) -> list[Any]:
        """The statements that were complete before the error."""
        values = self.parser.parser_state.value_stack
        found = getattr(values[0], "children", values[:1]) if values else []
        return [item for item in found if isinstance(item, tree.Node)]

    def unfinished(self) -> tuple[Token | None, str]:
        """The keyword of the statement being read, and text that reopens the block it is in."""
        tokens = [v for v in self.parser.parser_state.value_stack if isinstance(v, Token)]
        keyword = tokens[0] if tokens and tokens[0].value in STATEMENT_WORDS else None
        if any(token.type == "AUTOMATON" for token in tokens):
            return keyword, _IN_AUTOMATON
        return keyword, _IN_PROBLEM * (keyword == "problem" and "{" in tokens)


def parse(source: Source) -> tuple[tree.File, list[Diagnostic]]:
    """The statements of a file and its syntax errors. What has an error is there as `Broken`."""
    current_source.set(source)
    statements: list[Any] = []
    errors: list[Diagnostic] = []
    resume: tuple[int, str] | None = (0, "")
    while resume and len(errors) < limits.ERRORS:
        position, opening = resume
        attempt = _Attempt(source, position, opening)
        try:
            deque(attempt.tokens(), maxlen=0)
            statements += attempt.finish()[bool(opening) :]
            break
        except UnexpectedInput as failure:
            errors.append(attempt.explain(failure))
        done = attempt.statements()
        keyword, block = attempt.unfinished()
        if keyword is None and done and not _begins_line(errors[-1]):
            # What follows on its line suggests that the last statement was meant to go on.
            statements += [*done[bool(opening) : -1], *_broken(source, done[-1].span.start)]
        else:
            statements += done[bool(opening) :]
            if keyword is not None and (done or not opening):
                statements += _broken(source, keyword.start_pos or 0)
            elif keyword is None and errors[-1].span:
                statements += _broken(source, errors[-1].span.start)
        after = max(position + 1, (attempt.recent[-1].end_pos or 0) if attempt.recent else 0)
        resume = _resumption(source.text, after, errors[-1], block)
    return tree.File(source, tuple(statements)), errors


def _begins_line(mistake: Diagnostic) -> bool:
    return mistake.span is not None and mistake.span.column == 1 and mistake.span.text.isalpha()


def _broken(source: Source, position: int) -> list[tree.Broken]:
    match = re.compile(r"(\w+)\s+(\w+)").match(source.text, position)
    if not match:
        return []
    span = Span(source, *match.span(2))
    return [tree.Broken(span, tree.Name(span, node_text(match[2])), match[1])]


def _resumption(text: str, after: int, mistake: Diagnostic, block: str) -> tuple[int, str] | None:
    statement = _STATEMENT.search(text, after)
    if block and mistake.span:
        pattern = _CLAUSE if block == _IN_PROBLEM else _RULE
        inner = pattern.search(text, max(after, mistake.span.start + 1))
        if inner and (not statement or inner.start() < statement.start()):
            return inner.start(), block
    return (statement.start(), "") if statement else None


def parse_expression(source: Source) -> tree.Node:
    current_source.set(source)
    attempt = _Attempt(source, 0, _IN_EXPRESSION)
    try:
        deque(attempt.tokens(), maxlen=0)
        statement, *others = attempt.finish()
    except UnexpectedInput as failure:
        raise PatrolError(attempt.explain(failure)) from None
    if others:
        raise error("expected the end of the expression", others[0].span)
    expression: tree.Node = statement.value
    return expression


def tokenize(source: Source) -> tuple[list[Token], tree.File]:
    """The tokens and the tree of a file that has no syntax error."""
    current_source.set(source)
    attempt = _Attempt(source, 0)
    try:
        return list(attempt.tokens()), tree.File(source, attempt.finish())
    except UnexpectedInput:
        raise PatrolError(*parse(source)[1]) from None
