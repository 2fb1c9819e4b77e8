"""Numbers and signatures that a flag or an argument gives as text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from numbers import Integral

from patrol_dsl.compiler import evaluator
from patrol_dsl.compiler.modules import Modules
from patrol_dsl.compiler.scope import Compilation, Context, Scope
from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.integers import read_integer, written
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.reals.expression import Real
from patrol_dsl.syntax.decoding import from_text
from patrol_dsl.syntax.parser import parse_expression


def read_number(text: str, origin: str) -> Real:
    """The value of a number in .patrol syntax that a flag gives."""
    source = from_text(text, origin)
    if unit := re.fullmatch(r"([0-9.]+) ?[a-df-z][a-z]*", text):
        span = Span(source, unit.end(1), len(text))
        raise error(f"{origin} takes a number without a unit", span, help=f"write {unit[1]}")
    node = parse_expression(source)
    scope = Scope(Context(Compilation(Modules(Source(origin, ""), None), {}, frozenset())), {})
    return scope.known_number(evaluator.value_of(node, scope), node, origin)


def signature(text: str | Mapping[int, int]) -> Problem:
    """The fully connected problem of "2:3,3:5" (attack length:count), or of {2: 3, 3: 5}."""
    if isinstance(text, Mapping):
        text = ",".join(":".join(map(_entry, pair)) for pair in text.items())
    if not isinstance(text, str):
        raise error(f"a signature is a text or a dict, not an object of type {type(text).__name__}")
    source = from_text(text, "--signature")
    advice = "write attack length:count for each class, as in 2:3,3:5"
    groups: dict[int, Group] = {}
    position, first = 0, 1
    for part in source.text.split(","):
        span = Span(source, position, position + len(part))
        position = span.end + 1
        sides = [side.strip() for side in part.split(":")]
        if len(sides) != 2 or not all(sides):
            raise error("this is no attack length:count", span, help=advice)
        attack, count = (_whole(side, span, advice) for side in sides)
        if attack in groups:
            raise error("this attack length is given twice", span, help="add up its counts")
        name = "d" + written(attack)
        groups[attack] = Group(name, NodeRange(first, count), True, attack, span=span)
        first += count
    return Problem("signature", tuple(groups.values()))


def _entry(given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise error(f"attack lengths and counts are whole numbers from 1, not {given!r}")
    return written(int(given))


def _whole(text: str, span: Span, advice: str) -> int:
    if re.fullmatch("[0-9]{1,10000}", text):
        number: Real = Fraction(read_integer(text))
    else:
        number = read_number(text, "--signature")
    if not isinstance(number, Fraction) or number.denominator > 1 or number < 1:
        raise error("attack lengths and counts are whole numbers from 1", span, help=advice)
    return number.numerator
