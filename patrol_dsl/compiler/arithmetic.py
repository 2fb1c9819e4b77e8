"""The language's operations on numbers, within the limit on their size."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from operator import add, floordiv, mod, mul, sub

from patrol_dsl import limits
from patrol_dsl.compiler.scope import Scope, Value, shown
from patrol_dsl.diagnostics import PatrolError, Span, error, listed
from patrol_dsl.integers import read_integer
from patrol_dsl.reals import expression
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, parameters_of
from patrol_dsl.reals.order import is_zero, sign
from patrol_dsl.syntax import tree

_OPERATIONS = {"+": add, "-": sub, "*": mul, "//": floordiv, "%": mod}
MAX_BITS = math.ceil(limits.NUMBER_DIGITS * math.log2(10))


def too_large(span: Span, what: str = "this number") -> PatrolError:
    return error(f"{what} has more than the limit of {limits.NUMBER_DIGITS:,} digits", span)


@lru_cache(maxsize=4096)
def _short_number(text: str) -> Fraction:
    return Fraction(*_ratio(text))


def _ratio(text: str) -> tuple[int, int]:
    if "/" in text:
        top, bottom = text.split("/")
        return int(top), int(bottom)
    whole, _, decimals = text.partition(".")
    return int(whole + decimals), 10 ** len(decimals)


def numeral(node: tree.Numeral) -> Fraction:
    text = node.text
    if len(text) < 40 and "e" not in text and "E" not in text:
        return _short_number(text)
    mantissa, _, exponent = text.lower().replace("−", "-").partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(exponent.lstrip("+-0")) > 9 or len(whole + decimals) > limits.NUMBER_DIGITS:
        raise too_large(node.span)
    shift = read_integer(exponent or "0") - len(decimals)
    if max(len(whole + decimals) + shift, -shift) > limits.NUMBER_DIGITS:
        raise too_large(node.span)
    return read_integer(whole + decimals) * Fraction(10) ** shift


def checked(x: Real, node: tree.Node, scope: Scope) -> Real:
    bits = bit_size(x) if isinstance(x, Fraction) else x.bits
    if bits > 2000:
        if bits > MAX_BITS:
            raise too_large(node.span)
        scope.context.compilation.spend((bits // 2000) ** 2 // 8, node.span)
    return x


def apply(operator: str, a: Real, b: Real, left: tree.Node, right: tree.Node, scope: Scope) -> Real:
    # Indices are most of a file's arithmetic, and integers are much quicker than Fractions.
    if type(a) is Fraction and type(b) is Fraction and operator != "/":
        (x, below_x), (y, below_y) = a.as_integer_ratio(), b.as_integer_ratio()
        if below_x == below_y == 1 and y:
            return Fraction(_OPERATIONS[operator](x, y))
    if operator in ("+", "-", "*"):
        result: Real = _OPERATIONS[operator](a, b)
        return result
    if operator != "/":
        role = f"each side of `{operator}`"
        a, b = Fraction(scope.integer(a, left, role)), Fraction(scope.integer(b, right, role))
    if is_zero(b):
        raise error("division by zero", right.span, "this is 0")
    if operator == "/":
        return a / b
    assert isinstance(a, Fraction) and isinstance(b, Fraction)
    return Fraction(a // b) if operator == "//" else a % b


def power(base: Real, exponent: Real, base_at: Span, whole: Span) -> Real:
    if not isinstance(exponent, Fraction):
        raise error("an exponent must be rational", whole, f"this one is {shown(exponent)}")
    if bit_size(exponent) > 20_000:
        raise too_large(whole, "this power")
    if parameters_of(base):
        return expression.power(base, exponent)
    direction = sign(base)
    if direction == 0:
        if exponent < 0:
            raise error("division by zero", whole, "this is a negative power of 0")
        return ZERO if exponent else ONE
    if direction < 0 and exponent.denominator > 1:
        raise error("a negative number has no real root here", base_at, f"this is {shown(base)}")
    small = isinstance(base, Fraction) and (bit_size(base) - 1) * abs(exponent) <= MAX_BITS
    if small and isinstance(base, Fraction) and exponent.denominator == 1:
        return base**exponent.numerator
    from patrol_dsl.reals.intervals import magnitude

    # (1 - 1/n)^d has too many digits to write, but is an ordinary number if its size is.
    result = expression.power(base, exponent)
    if abs(magnitude(result)) > MAX_BITS:
        raise too_large(whole)
    return result


def floor(x: Real) -> Fraction:
    if isinstance(x, Fraction):
        return Fraction(math.floor(x))
    from patrol_dsl.reals.intervals import approximate, magnitude

    nearest = round(approximate(x, max(0, magnitude(x)) + 16))
    return Fraction(nearest if sign(x - nearest) >= 0 else nearest - 1)


def probability(value: Value, node: tree.Node, scope: Scope) -> Real:
    """A number from 0 to 1. The names in it that have no value become parameters."""
    p = scope.number(value, node)
    if isinstance(p, Fraction):
        if 0 <= p.numerator <= p.denominator:
            return p
    elif p.parameters:
        scope.context.accounted |= p.parameters
        return p
    elif sign(p) == 0:
        return ZERO
    elif sign(p) > 0 and (rest := sign(1 - p)) >= 0:
        return p if rest else ONE
    percent = isinstance(p, Fraction) and 5 <= p <= 100
    advice = f"weights are not normalised; {shown(p)}% is {shown(p / 100)}" if percent else ""
    raise no_probability(p, node, advice)


def no_probability(p: Real, node: tree.Node, advice: str) -> PatrolError:
    return error("a probability must be from 0 to 1", node.span, f"this is {shown(p)}", advice)


def distribution(texts: Sequence[str], known: dict[str, Fraction]) -> list[Fraction] | None:
    """Short numbers such as 1, 0.25 and 1/3, if they sum to 1. `known` keeps each text's."""
    numbers, top, bottom = [], 0, 1
    for text in texts:
        a, b = _ratio(text)
        if text not in known:
            known[text] = Fraction(a, b)
        numbers.append(known[text])
        if b != bottom:
            common = math.lcm(b, bottom)
            a, top, bottom = a * (common // b), top * (common // bottom), common
        top += a
    return numbers if top == bottom else None


def require_sum_of_one(
    weights: Sequence[Real], node: tree.Node, whose: Callable[[], str], looped: bool
) -> None:
    """`looped` means that one `for` repeats several entries."""
    rational = [w.as_integer_ratio() for w in weights if isinstance(w, Fraction)]
    if len(rational) == len(weights):
        # Adding Fractions reduces each partial sum, which is slow.
        scale = math.lcm(*[bottom for _, bottom in rational])
        if sum([top * (scale // bottom) for top, bottom in rational]) == scale:
            return
    if not weights:
        advice = "leave this case out with an `if`, such as `if size(neighbours(u)) > 0`"
        raise error(f"{whose()} sum to 0, not 1", node.span, "its loop is empty here", advice)
    total = expression.total(weights)
    if is_zero(total - 1):
        return
    if looped:
        advice = "a `for` repeats every entry in its braces, so write out those that it should not"
    elif parameters_of(total):
        advice = "they must sum to 1 for all values of the parameters, as p and 1 - p do"
    else:
        advice = _repair(weights, total)
    raise error(f"{whose()} sum to {shown(total)}, not 1", node.span, help=advice)


def _repair(weights: Sequence[Real], total: Real) -> str:
    rational = [w for w in weights if isinstance(w, Fraction)]
    simple = [w.limit_denominator(max(12, len(weights))) for w in rational]
    close = all(abs(a - b) < Fraction(1, 29) for a, b in zip(rational, simple, strict=True))
    if len(rational) == len(weights) and sum(simple) == 1 and close:
        pairs = dict.fromkeys(p for p in zip(rational, simple, strict=True) if p[0] != p[1])
        changes = [f"{exact} for {shown(given)}" for given, exact in pairs]
        return f"decimals are exact, and never rounded for you: write {listed(changes)}"
    last = weights[-1] + 1 - total
    if parameters_of(last) or sign(last) >= 0:
        return f"weights are not normalised; with {shown(last)} as the last they would sum to 1"
    return "weights are not normalised; divide each by their sum"
