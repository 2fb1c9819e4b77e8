"""Which names are in reach at a place in a file, and where each is declared."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from patrol_dsl.compiler.builtins import BUILTINS
from patrol_dsl.compiler.modules import library_names, library_source
from patrol_dsl.compiler.problems import OPTIONS
from patrol_dsl.diagnostics import PatrolError, Source, Span
from patrol_dsl.editor.outline import Outline, Statement
from patrol_dsl.syntax.builder import unquoted
from patrol_dsl.syntax.decoding import from_text, read_source
from patrol_dsl.syntax.tokens import Token
from patrol_dsl.syntax.words import CLAUSE_WORDS, KEYWORDS, UNITS, spelled

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_FORMS = {
    "seq": ("seq(E for i in a..b)", "E for each number or node in turn, as steps in a row."),
    "U": ("U, U<i,N>", "All nodes of the problem, or the N nodes from number i."),
}


@dataclass(frozen=True)
class Meaning:
    """`kind` is a statement's keyword, or node, local, builtin, keyword, option or module."""

    name: str
    kind: str
    head: str = ""
    about: str = ""
    declared: Span | None = None

    @property
    def spelling(self) -> str:
        return spelled(self.name) if self.kind == "node" else self.name


@lru_cache(maxsize=32)
def outline_of(name: str, text: str, is_standard: bool = False) -> Outline:
    return Outline(Source(name, text, is_standard=is_standard))


class Names:
    """`unsaved` has the text of the files that are open, by resolved path."""

    def __init__(self, source: Source, path: Path | None, unsaved: Mapping[Path, str]) -> None:
        self.outline = outline_of(source.name, source.text)
        self.unsaved, self.folder = unsaved, path.parent if path else Path()
        self.definitions: dict[str, Statement] = {}
        pending, seen = [(self.outline, self.folder)], {source.name}
        for outline, folder in pending:
            for statement in outline.statements:
                if statement.keyword != "import":
                    known = self.definitions.setdefault(statement.name, statement)
                    if known.source.is_standard and not statement.source.is_standard:
                        self.definitions[statement.name] = statement
                elif (found := self._imported(statement, folder)) and found.name not in seen:
                    seen.add(found.name)
                    imported = outline_of(found.name, found.text, found.is_standard)
                    pending.append((imported, Path(found.name).parent))

    def _imported(self, statement: Statement, folder: Path) -> Source | None:
        if statement.tokens[1].type == "NAME":
            return library_source(statement.name) if statement.name in library_names() else None
        with suppress(PatrolError, OSError, ValueError):
            path = (folder / statement.name).resolve()
            if path in self.unsaved:
                return from_text(self.unsaved[path], str(path))
            return read_source(path) if path.is_file() else None
        return None

    def at(self, offset: int) -> tuple[Token, Meaning | None] | None:
        """The name or number at the cursor, and what it means."""
        index, statement = self.outline.index_at(offset), self.outline.statement_at(offset)
        if index is None:
            return None
        tokens = self.outline.tokens
        token, name = tokens[index], unquoted(tokens[index])
        if statement and token is statement.tokens[1]:
            return token, self._named_by(statement)
        if name in UNITS and _ends_amount(tokens[index - 1], statement):
            return token, _unit(name)
        found = [m for m in self._in_reach(offset) if m.name == name and token.type != "NUMBER"]
        if token.type == "STRING":
            found = [meaning for meaning in found if meaning.kind == "node"]
        elif index + 1 < len(tokens) and tokens[index + 1].type == "LPAR":
            found = [m for m in found if m.kind in ("def", "problem", "builtin")]
        return token, found[0] if found else None

    def completions(self, offset: int) -> tuple[int, list[Meaning]]:
        """Where the word being typed begins, and what could stand there."""
        text = self.outline.source.text
        # Without its finished quoted names, a line has `#` only in a comment or an open name.
        line = re.sub(
            _QUOTED, lambda name: "_" * len(name[0]), text[text.rfind("\n", 0, offset) + 1 : offset]
        )
        if mark := re.search('[#"]', line):
            nodes = (m for m in self._in_reach(offset) if m.kind == "node" and mark[0] == '"')
            quoted = [
                Meaning(f'"{m.name}"' if m.spelling == m.name else m.spelling, "quoted", m.head)
                for m in nodes
            ]
            return offset - len(line) + mark.start(), quoted
        start = offset
        while start and (text[start - 1].isalnum() or text[start - 1] == "_"):
            start -= 1
        before = self.outline.before(start)
        if before and before.value == "import":
            return start, [Meaning(name, "module") for name in library_names()]
        if before and before.value == "option":
            return start, [Meaning(name, "option") for name in OPTIONS]
        statement = self.outline.statement_at(offset)
        in_problem = statement is not None and statement.keyword == "problem"
        units = UNITS if before and _ends_amount(before, statement) else ()
        keywords = KEYWORDS if in_problem else KEYWORDS - {*CLAUSE_WORDS} | {"start"}
        found: dict[str, Meaning] = {}
        for meaning in (
            *map(_unit, units),
            *self._in_reach(offset),
            *(Meaning(w, "keyword") for w in sorted(keywords)),
        ):
            found.setdefault(meaning.spelling, meaning)
        return start, list(found.values())

    def _in_reach(self, offset: int) -> Iterator[Meaning]:
        """The innermost first."""
        statement = self.outline.statement_at(offset)
        # A loop's variable is declared after its uses, so the next one is the likeliest.
        for token in sorted(statement.locals, key=lambda t: t.end < offset) if statement else ():
            yield Meaning(token.value, "local", declared=_span(self.outline.source, token))
        for problem in self._problems_of(statement):
            for name, token in self._declared_by(problem).items():
                about = f"A node of `{problem.name}`."
                yield Meaning(
                    name, "node", _line(problem, token), about, _span(problem.source, token)
                )
        yield from map(_defined_by, self.definitions.values())
        for name, builtin in BUILTINS.items():
            yield Meaning(
                name, "builtin", f"{name}({', '.join(builtin.parameters)})", builtin.about
            )
        yield from (Meaning(name, "builtin", *form) for name, form in _FORMS.items())

    def _declared_by(self, problem: Statement) -> dict[str, Token]:
        """A variation's clauses mostly speak of nodes that it has already, or of a `let`."""
        base = self.definitions.get(problem.refers_to or "")
        if base is None or not problem.nodes:
            return problem.nodes
        older = {name for other in self._problems_of(base) for name in other.nodes}
        older.update(name for name, found in self.definitions.items() if found.keyword == "let")
        return {name: token for name, token in problem.nodes.items() if name not in older}

    def _problems_of(self, statement: Statement | None) -> Iterator[Statement]:
        """Those whose nodes a statement may name: for a `let` or `def`, any of the file's."""
        own = [s for s in self.outline.statements if s.is_one_problem]
        if statement and (statement.keyword == "problem" or statement.refers_to):
            pending = [statement]
        elif statement and statement.keyword == "strategy":
            pending = own
        else:
            pending = own + [s for s in self.outline.statements if s.refers_to]
        for current in pending:
            following = self.definitions.get(current.refers_to or "")
            if following and following not in pending:
                pending.append(following)
            yield current

    def _named_by(self, statement: Statement) -> Meaning | None:
        if statement.keyword != "import":
            return _defined_by(statement)
        if (source := self._imported(statement, self.folder)) is None:
            return None
        opening = source.text.partition("\n\n")[0].splitlines()
        about = " ".join(line.lstrip("# ") for line in opening if line.startswith("#"))
        return Meaning(statement.name, "module", statement.head, about, Span(source, 0, 0))


def _ends_amount(token: Token, statement: Statement | None) -> bool:
    in_problem = statement is not None and statement.keyword == "problem"
    return in_problem and token.type in ("NUMBER", "RPAR")


def _unit(name: str) -> Meaning:
    about = "A unit of time. In steps, `takes` is rounded up, and `attack` and `warmup` down."
    return Meaning(name, "keyword", about=about)


def _defined_by(statement: Statement) -> Meaning:
    declared = _span(statement.source, statement.tokens[1])
    return Meaning(statement.name, statement.keyword, statement.head, statement.comment, declared)


def _span(source: Source, token: Token) -> Span:
    return Span(source, token.start, token.end)


def _line(statement: Statement, token: Token) -> str:
    text = statement.source.text
    return (
        text[text.rfind("\n", 0, token.start) + 1 : token.end + 100]
        .partition("\n")[0]
        .strip()[-200:]
    )
