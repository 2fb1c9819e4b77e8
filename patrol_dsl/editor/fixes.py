"""The edits that a diagnostic's help already spells out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.diagnostics import Diagnostic, Span
from patrol_dsl.syntax.driver import words
from patrol_dsl.syntax.words import spelled

Edit = tuple[int, int, str]
"""The characters from one offset to another, and what replaces them."""

_WHOLE = re.compile(r"write `(?!strategy )(.*)` instead|[\d./]+% is ([\d./]+)$")
_NAME = re.compile(r"did you mean `(.*?)`\?")
_IMPORT = re.compile(r"add `(import \w+)` above")
_OTHER_IMPORT = re.compile(r"write `import (.*)`")
_FRACTION = re.compile(r"(\d+(?:/\d+)?) for ([\d.]+)")
_DECIMAL = re.compile(r"(?:comma: write|for a decimal) (\d+)\.(\d+)")


@dataclass(frozen=True)
class Fix:
    title: str
    edits: tuple[Edit, ...]


def fixes(found: Diagnostic) -> Iterator[Fix]:
    span, advice = found.span, found.help
    if span is None:
        return
    if match := _NAME.match(advice):
        yield _replacing(span, _as_written(match[1], span))
    elif match := _WHOLE.search(advice) or _OTHER_IMPORT.search(advice):
        yield _replacing(span, match[match.lastindex or 1])
    elif match := _IMPORT.match(advice):
        # A file's opening comment stays first.
        opening = re.match(r"(?:#.*\n)+\n", span.source.text)
        top = opening.end() if opening else 0
        yield Fix(f"Add `{match[1]}`", ((top, top, match[1] + "\n"),))
    elif advice == "delete it":
        yield Fix("Delete it", ((span.start, span.end, ""),))
    elif match := _DECIMAL.search(advice):
        written, near = f"{match[1]},{match[2]}", max(0, span.start - len(match[0]))
        if (start := span.source.text.find(written, near, span.end + len(written))) >= 0:
            whole = Span(span.source, start, start + len(written))
            yield _replacing(whole, written.replace(",", "."))
    elif "never rounded for you" in advice:
        exact = {Fraction(decimal): fraction for fraction, decimal in _FRACTION.findall(advice)}
        edits = tuple(
            (span.start + word.start, span.start + word.end, exact[Fraction(word.value)])
            for word in words(span.text)
            if re.fullmatch(r"\d*\.\d{1,40}", word.value) and Fraction(word.value) in exact
        )
        if edits:
            yield Fix("Write " + advice.partition("write ")[2], edits)


def _replacing(span: Span, text: str) -> Fix:
    return Fix(f"Write `{text}`", ((span.start, span.end, text),))


def _as_written(name: str, span: Span) -> str:
    """A suggestion as the file must spell it: a state or a keyword as it is, and a node quoted."""
    if "@" in name or "@" in span.text or (name.isidentifier() and span.text[0] not in '"“'):
        return name
    return spelled(name) if spelled(name) != name else f'"{name}"'
