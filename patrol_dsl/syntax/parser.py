"""Text to a syntax tree. After a syntax error, parsing resumes at the next clause or statement."""

from __future__ import annotations

import re
from typing import Any

from patrol_dsl import limits
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source, error
from patrol_dsl.syntax import mistakes, tree
from patrol_dsl.syntax.builder import node_text
from patrol_dsl.syntax.driver import Driver, Unexpected
from patrol_dsl.syntax.tokens import Token
from patrol_dsl.syntax.words import STATEMENT_WORDS

# Lines at which to resume. They include those that begin with a misspelt keyword.
_STATEMENT = re.compile(
    rf"^(?:[^\S\n]*(?:{'|'.join(STATEMENT_WORDS)})[^\S\n]+[\w\"“]|(?!where|with)\w+ +\w+ *[={{])",
    re.MULTILINE,
)
_CLAUSE = re.compile(
    r"^[^\S\n]*(?!(?:attack|weight|detect|takes|at|on|for|in|if|and|or)\b)[a-zA-Z]+[^\S\n]+(?!attack|in\b)[\w\"“]",
    re.MULTILINE,
)
_RULE = re.compile(r"^[^\S\n]*[\w\"“(][^\n#:{}]*([-−]>|→)", re.MULTILINE)
# Text that puts the parser in the middle of a construct.
_IN_PROBLEM, _IN_AUTOMATON, _IN_EXPRESSION = "problem _ {", "let _ = automaton { start _", "let _ ="


class _Attempt(Driver):
    """A run of the parser, and what can be told and saved if it fails."""

    def explain(self, failure: Unexpected, in_expression: bool = False) -> Diagnostic:
        accepted = self.accepted()
        if in_expression:
            accepted -= {word.upper() for word in STATEMENT_WORDS}
        recent = list(self.recent)[-6:]
        return mistakes.explain(self.source, failure.token, accepted, recent, self.open_brackets())

    def statements(self) -> list[Any]:
        """The statements that were complete before the error."""
        first = self.values[0] if self.values else []
        found = first if isinstance(first, list) else [first]
        return [item for item in found if isinstance(item, tree.Node)]

    def unfinished(self) -> tuple[Token | None, str]:
        """The keyword of the statement being read, and text that reopens the block it is in."""
        tokens = [value for value in self.values if isinstance(value, Token)]
        keyword = tokens[0] if tokens and tokens[0].value in STATEMENT_WORDS else None
        kinds = {token.type for token in tokens}
        if "AUTOMATON" in kinds:
            return keyword, _IN_AUTOMATON
        return keyword, _IN_PROBLEM if kinds >= {"PROBLEM", "LBRACE"} else ""


def parse(source: Source) -> tuple[tree.File, list[Diagnostic]]:
    """The statements of a file and its syntax errors. What has an error is there as `Broken`."""
    statements: list[Any] = []
    errors: list[Diagnostic] = []
    resume: tuple[int, str] | None = (0, "")
    while resume and len(errors) < limits.ERRORS:
        position, opening = resume
        attempt = _Attempt(source, position, opening)
        try:
            statements += attempt.run()[1 if opening else 0 :]
            break
        except Unexpected as failure:
            mistake = attempt.explain(failure)
        # A misspelt statement fails once as the end of the one before it, and again by itself.
        errors = [*(other for other in errors if other.span != mistake.span), mistake]
        done = attempt.statements()
        keyword, block = attempt.unfinished()
        if keyword is None and done and not _begins_line(errors[-1]):
            # What follows on its line suggests that the last statement was meant to go on.
            statements += [*done[bool(opening) : -1], *_broken(source, done[-1].span.start)]
        else:
            statements += done[bool(opening) :]
            if keyword is not None and (done or not opening):
                statements += _broken(source, keyword.start)
            elif keyword is None and errors[-1].span:
                statements += _broken(source, errors[-1].span.start)
        after = max(position + 1, attempt.recent[-1].end if attempt.recent else 0)
        resume = _resumption(source.text, after, errors[-1], block)
    return tree.File(source, tuple(statements)), errors


def _begins_line(mistake: Diagnostic) -> bool:
    return mistake.span is not None and mistake.span.column == 1 and mistake.span.text.isalpha()


def _broken(source: Source, position: int) -> list[tree.Broken]:
    match = re.compile(r"(\w+)\s+(\w+)").match(source.text, position)
    if not match:
        return []
    extent = tree.extent(*match.span(2))
    return [tree.Broken(source, extent, tree.Name(source, extent, node_text(match[2])), match[1])]


def _resumption(text: str, after: int, mistake: Diagnostic, block: str) -> tuple[int, str] | None:
    statement = _STATEMENT.search(text, after)
    if block and mistake.span:
        pattern = _CLAUSE if block == _IN_PROBLEM else _RULE
        inner = pattern.search(text, max(after, mistake.span.start + 1))
        if inner and (not statement or inner.start() < statement.start()):
            return inner.start(), block
    return (statement.start(), "") if statement else None


def parse_expression(source: Source) -> tree.Node:
    attempt = _Attempt(source, 0, _IN_EXPRESSION)
    try:
        statement, *others = attempt.run()
    except Unexpected as failure:
        raise PatrolError(attempt.explain(failure, in_expression=True)) from None
    if others:
        raise error("expected the end of the expression", others[0].span)
    expression: tree.Node = statement.value
    return expression


def tokenize(source: Source) -> tuple[list[Token], tree.File]:
    """The tokens and the tree of a file that has no syntax error."""
    attempt = _Attempt(source, 0, remembered=None)
    try:
        file = tree.File(source, attempt.run())
    except Unexpected:
        raise PatrolError(*parse(source)[1]) from None
    return list(attempt.recent), file
