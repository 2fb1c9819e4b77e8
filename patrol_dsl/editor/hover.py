"""What to say of a word, as Markdown."""

from __future__ import annotations

import re
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.compiler.flags import read_number
from patrol_dsl.diagnostics import PatrolError, Source
from patrol_dsl.editor.jobs import Finding
from patrol_dsl.editor.names import Meaning
from patrol_dsl.integers import brief
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.syntax.tokens import Token

# A plain fraction, unless it is part of a longer product or a power.
_FRACTION = re.compile(r"(?<![\w.*/%^·×])(\d+(?:\.\d+)?/\d+(?:\.\d+)?)(?![\w.^])")


def described(
    source: Source, token: Token, meaning: Meaning | None, finding: Finding | None
) -> str:
    if token.type == "NUMBER":
        return _number(source.text, token)
    if meaning is None:
        return ""
    head = f"```patrol\n{meaning.head}\n```" if meaning.head else ""
    return "\n\n".join(filter(None, (head, meaning.about, finding.details if finding else "")))


def _number(text: str, token: Token) -> str:
    near = _FRACTION.finditer(text, max(0, token.start - 80), token.end + 80)
    written = next((m[0] for m in near if m.start() <= token.start < m.end()), token.value)
    with suppress(PatrolError):
        if isinstance(x := read_number(written, "a number"), Fraction):
            if brief(x) == written and x.denominator > 1:
                return f"`{written}`, exactly; as a decimal, `{decimal_text(x, 15)}`"
            return f"`{written[:60]}` is exactly `{brief(x)}`"
    return ""
