"""Times in seconds: reading `3min`, counting them in steps, and showing steps as a time."""

from __future__ import annotations

import math
import re
from fractions import Fraction

from patrol_dsl.diagnostics import Source, Span, counted, error
from patrol_dsl.integers import brief
from patrol_dsl.reals.text import decimal_text
from patrol_dsl.syntax.words import UNITS, unit_advice

_PART = re.compile(r"\s*([0-9]{1,30}(?:\.[0-9]{1,30})?|\.[0-9]{1,30})\s*([^\W\d]*)\s*")


def has_unit(text: str) -> bool:
    """Whether text is meant as a time such as `3min`, and not as a number of steps."""
    return bool(re.fullmatch(r"\s*-?[0-9.,]+\s*(?:[^\W\d]+[\s0-9.]*)*[^\W\d]\s*", text[:60]))


def read_duration(text: str, origin: str, at: Span | None = None) -> Fraction:
    """The seconds of `2s`, `1.5 min` or `1h30min`. `origin` names the flag or the column.

    Errors point into the text, or to `at` if it comes from a file.
    """
    source, seconds, position = Source(origin, text), Fraction(0), 0
    while not position or position < len(text):
        part = _PART.match(text, position)
        if not part or not part[2]:
            advice = "write a number and its unit, as in 90s, 1.5min or 1h30min"
            raise error(f"{origin} takes a time", at or Span(source, 0, len(text)), help=advice)
        if part[2] not in UNITS:
            place = at or Span(source, *part.span(2))
            raise error(f"`{part[2]}` is no unit of time", place, help=unit_advice(part[2]))
        seconds += Fraction(part[1]) * UNITS[part[2]]
        position = part.end()
    return seconds


def in_steps(
    seconds: Fraction, step: Fraction, role: str, at: Span | None, *, up: bool, least: int = 1
) -> int:
    """Rounded against the patrol: a move's time `up`, and an attack's or a warm-up's down."""
    steps = math.ceil(seconds / step) if up else math.floor(seconds / step)
    if steps < least or (seconds and not steps):
        raise error(
            f"{role} of {duration_text(seconds)} comes to 0 steps",
            at,
            f"a step is {duration_text(step)}",
            "make it longer, or the step shorter" if seconds else "it lasts at least one step",
        )
    return steps


def duration_text(seconds: Fraction) -> str:
    """As in `250 ms`, `45 s`, `3 min 20 s` and `8 h`."""
    if 0 < seconds < 1:
        return f"{_amount(1000 * seconds)} ms"
    minutes, rest = divmod(seconds, 60)
    parts = [(Fraction(minutes // 60), "h"), (Fraction(minutes % 60), "min"), (rest, "s")]
    return " ".join(f"{_amount(x)} {unit}" for x, unit in parts if x) or "0 s"


def steps_text(steps: int, step: Fraction | None) -> str:
    """`20 steps`, or where a step has a length `20 steps (3 min 20 s)`."""
    return counted(steps, "step") + (f" ({duration_text(steps * step)})" if step and steps else "")


def _amount(x: Fraction) -> str:
    return brief(x) if x.denominator == 1 else decimal_text(x, 6)
