"""Numbers written exactly, in .patrol syntax."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from patrol_dsl.integers import written
from patrol_dsl.reals.expression import (
    ONE,
    Constant,
    Exponent,
    Expression,
    Minimum,
    Parameter,
    Product,
    Real,
    Sum,
    bottom_up,
)

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class _Text(NamedTuple):
    text: str
    binds: int

    def within(self, level: int) -> str:
        return self.text if self.binds >= level else f"({self.text})"


def formula(x: Real, longest: int = 10**9) -> str | None:
    """`x` in .patrol syntax.

    None if `x` holds a root that has no such form, or is no rational and runs past `longest`.
    """
    if isinstance(x, Fraction):
        return written(x)
    # A digit is under 4 bits, so such a constant is too long by itself, and slow to write.
    if x.bits > 4 * longest:
        return None
    done: dict[Expression, _Text] = {}
    for node in bottom_up([x]):
        if isinstance(node, Parameter):
            done[node] = _Text(node.name, _ATOM)
        elif isinstance(node, Constant):
            done[node] = _rational(node.value)
        elif isinstance(node, Sum):
            done[node] = _sum(node, done)
        elif isinstance(node, Product):
            done[node] = _product(node, done)
        elif isinstance(node, Minimum):
            done[node] = _Text(f"min({', '.join(done[c].text for c in node.children)})", _ATOM)
        else:
            return None
        if len(done[node].text) > longest:
            return None
    return done[x].text


def _rational(x: Exponent) -> _Text:
    return _Text(written(x), _SUM if x < 0 else _ATOM if x.denominator == 1 else _PRODUCT)


def _sum(node: Sum, done: Mapping[Expression, _Text]) -> _Text:
    terms: list[tuple[Fraction, _Text | None]] = [(c, done[x]) for x, c in node.terms.items()]
    if node.constant:
        terms.insert(0 if node.constant > 0 else len(terms), (node.constant, None))
    denominators = {c.denominator for c, _ in terms}
    common = lcm(*denominators) if len(denominators) == 1 or not node.parameters else 1
    if len(terms) == 1 or (node.constant == 1 and len(terms) == 2):
        common = 1
    text = ""
    for coefficient, term in terms:
        size = abs(coefficient) * common
        part = written(size) if term is None else term.within(_PRODUCT)
        if term is not None:
            if size.numerator > 1:
                part = f"{written(size.numerator)}*{part}"
            if size.denominator > 1:
                part += f"/{written(size.denominator)}"
        text = _joined(text, coefficient < 0, part)
    if common > 1:
        return _Text(f"({text})/{written(common)}", _PRODUCT)
    return _Text(text, _SUM if len(terms) > 1 or text[0] == "-" else _PRODUCT)


def _joined(text: str, is_negative: bool, term: str) -> str:
    if not text:
        return f"-{term}" if is_negative else term
    return f"{text} - {term}" if is_negative else f"{text} + {term}"


def _product(node: Product, done: Mapping[Expression, _Text]) -> _Text:
    above = [_power(done[base], k) for base, k in node.factors.items() if k > 0]
    below = [_power(done[base], -k) for base, k in node.factors.items() if k < 0]
    if len(above) == 1 and not below:
        return above[0]
    text = "*".join(factor.within(_PRODUCT) for factor in above) or "1"
    return _Text(text + "".join(f"/{factor.within(_POWER)}" for factor in below), _PRODUCT)


def _power(base: _Text, exponent: Exponent) -> _Text:
    if exponent == 1:
        return base
    if exponent == ONE / 2:
        return _Text(f"sqrt({base.text})", _ATOM)
    return _Text(f"{base.within(_ATOM)}^{_rational(exponent).within(_ATOM)}", _POWER)


def polynomial_text(coefficients: Sequence[int]) -> str:
    text = ""
    for k, c in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        if c:
            factors = [written(abs(c))] if abs(c) > 1 or not k else []
            if k:
                factors.append(f"x^{k}" if k > 1 else "x")
            text = _joined(text, c < 0, "*".join(factors))
    return text
