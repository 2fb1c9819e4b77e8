"""Places in a text, and what is wrong there, as data."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from patrol_dsl.integers import brief

_EXCERPT_WIDTH = 100


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """A decoded file whose lines end in LF. `guessed` means that it was taken for Windows-1252."""

    name: str
    text: str = field(repr=False)
    guessed: bool = False
    is_standard: bool = False


@dataclass(frozen=True, slots=True)
class Span:
    """The characters `start` to `end` (exclusive) of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """What is wrong, where, and what would work. `related` holds other places, with labels."""

    message: str
    span: Span | None = None
    label: str = ""
    help: str = ""
    related: tuple[tuple[Span, str], ...] = ()
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {printable(self.message)}"]
        if self.span:
            lines += _excerpt(self.span, self.label)
        for span, label in self.related:
            lines += [f"note: {printable(label)}", *_excerpt(span, "")]
        if self.help:
            lines.append(f"help: {printable(self.help)}")
        return "\n".join(lines)


class PatrolError(Exception):
    """Bad input. `diagnostics` holds every independent error that was found."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


def error(message: str, span: Span | None = None, label: str = "", help: str = "") -> PatrolError:
    return PatrolError(Diagnostic(message, span, label, help))


def warning(message: str, span: Span | None = None, label: str = "", help: str = "") -> Diagnostic:
    return Diagnostic(message, span, label, help, severity="warning")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A help line that offers the known name closest to `word`, or "" if none is close."""
    import difflib

    by_folded = {name.casefold(): name for name in known if name != word}
    close = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.65)
    advice = f"did you mean `{by_folded[close[0]]}`?" if close else ""
    if not close and len(word) == 1 and not word.isascii():
        return f"`{word}` is {code_point(word)}"
    # A letter of another script can look exactly like the one that was meant.
    foreign = [c for c in word if close and not c.isascii() and c not in by_folded[close[0]]]
    return advice + (f" The `{foreign[0]}` here is {code_point(foreign[0])}" if foreign else "")


def code_point(character: str) -> str:
    return f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()


def listed(items: Sequence[str], last: str = "and", most: int = 12) -> str:
    """Joins words as a sentence does: "a, b and c"."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def require_kind(given: object, kind: type, taker: str) -> None:
    """For the API, where a Program or a Synthesis is easily passed for what it holds."""
    if not isinstance(given, kind):
        wanted = kind.__name__
        raise error(
            f"{taker} takes a {wanted}, not an object of type {type(given).__name__}",
            help=f"a Program has `.{wanted.lower()}(name)`, and a Synthesis `.strategy`",
        )


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 step" and "2 steps"."""
    return f"1 {noun}" if number == 1 else f"{brief(number)} {noun}s"


def printable(text: str) -> str:
    """Shows control and invisible characters by code point, so that no text drives a terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() else " " if unicodedata.category(c) == "Zs" else f"<U+{ord(c):04X}>"
        for c in text
    )


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def _excerpt(span: Span, label: str) -> list[str]:
    text = span.source.text
    line_start = span.start - span.column + 1
    line_end = text.find("\n", span.start)
    line_end = len(text) if line_end < 0 else line_end
    first = max(line_start, min(span.start - _EXCERPT_WIDTH // 2, line_end - _EXCERPT_WIDTH))
    last = min(line_end, first + _EXCERPT_WIDTH)
    end = max(span.start, min(span.end, last))
    before, marked, after = (
        printable(text[a:b].replace("\t", "    "))
        for a, b in ((first, span.start), (span.start, end), (end, last))
    )
    if first > line_start:
        before = "..." + before
    if last < line_end:
        after += "..."
    gutter = " " * len(str(span.line))
    carets = " " * _width(before) + "^" * max(1, _width(marked))
    return [
        f"{gutter}--> {printable(str(span))}",
        f"{gutter} |",
        f"{span.line} | {before}{marked}{after}".rstrip(),
        f"{gutter} | {carets} {printable(label)}".rstrip(),
    ]
