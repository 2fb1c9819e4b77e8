"""The one kind of number that results hold."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

from patrol_dsl import limits
from patrol_dsl.diagnostics import error
from patrol_dsl.reals.assumptions import assume, recording
from patrol_dsl.reals.expression import (
    Expression,
    Real,
    Root,
    bit_size,
    bottom_up,
    compared,
    parameters_of,
    power,
)
from patrol_dsl.reals.formulas import formula, polynomial_text
from patrol_dsl.reals.order import is_zero, sign
from patrol_dsl.reals.text import decimal_text

_SHORT = 200
_LONGEST_FORMULA = 100_000
# sympy reduces a fraction again, and cannot print an integer of over 4,300 digits.
_TYPESET_BITS = 10_000
_SYMPY_PARTS = 200


def _arithmetic(operation: Callable[[Any, Any], Any], swapped: bool = False) -> Callable[..., Any]:
    def method(number: Number, other: object) -> Any:
        order = -1 if swapped else 1
        if isinstance(other, float):
            return operation(*(float(number), other)[::order])
        if not isinstance(other, Number | numbers.Rational):
            return NotImplemented
        return Number(operation(*(number._real, _operand(other))[::order]))

    return method


def _quotient(a: Any, b: Any) -> Any:
    if isinstance(b, Expression | Fraction) and is_zero(b):
        raise ZeroDivisionError("division by zero")
    return a / b


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, float):
        return base**exponent
    if not isinstance(exponent := simplest(exponent), Fraction):
        raise error("an exact power needs a rational exponent", help="use float() on one side")
    if exponent < 0:
        base, exponent = _quotient(Fraction(1), base), -exponent
    if exponent.denominator > 1 and not parameters_of(base) and sign(base) < 0:
        raise error("a negative number has no real root")
    return power(base, exponent)


class Number:
    """An exact real number, or an expression in free parameters.

    It compares exactly with a Number, an int, a Fraction or a float, and formats as a float does.
    Arithmetic with a float gives a float, and with the others a Number.
    """

    def __init__(self, real: Real) -> None:
        self._real = real
        self._decimals: dict[int, tuple[str, list[str]]] = {}

    def decimal(self, digits: int = 15) -> str | None:
        """That many significant digits, all right, the last rounded; None with a free parameter."""
        if not 1 <= digits <= limits.PRINTED_DIGITS:
            raise error(f"digits must be from 1 to {limits.PRINTED_DIGITS}, not {digits}")
        if parameters_of(self._real):
            return None
        if digits not in self._decimals:
            with recording() as assumed:
                self._decimals[digits] = decimal_text(self._simplest, digits), assumed
        text, assumed = self._decimals[digits]
        for statement in assumed:
            assume(statement)
        return text

    @cached_property
    def exact(self) -> str | None:
        """The number in .patrol syntax, or None where no short form is known."""
        return formula(self._simplest, _LONGEST_FORMULA if parameters_of(self._real) else _SHORT)

    @property
    def minimal_polynomial(self) -> str | None:
        """For an irrational number of modest degree, its minimal polynomial in x."""
        if not isinstance(self._real, Expression) or self._real.parameters:
            return None
        from patrol_dsl.reals.algebra import minimal_polynomial

        found = minimal_polynomial(self._real)
        return polynomial_text(found) if found and len(found) > 2 else None

    def sympy(self) -> Any:
        """A sympy expression: exact where a form is known, and otherwise a 50-digit Float."""
        import sympy

        from patrol_dsl.reals.algebra import minimal_polynomial
        from patrol_dsl.reals.bridge import to_sympy

        x = self._simplest
        if _has_form(x) and (self.exact or parameters_of(x) or _is_shallow(x)):
            return to_sympy(x)
        assert isinstance(x, Expression)
        if x.parameters:
            roots = [node for node in bottom_up([x]) if isinstance(node, Root)]
            names: dict[Expression, str] = {root: f"#{i}" for i, root in enumerate(roots)}
            values = {sympy.Symbol(name): Number(root).sympy() for root, name in names.items()}
            return to_sympy(x, names).xreplace(values)
        close = sympy.Float(decimal_text(x, 50), 50)
        if not (found := minimal_polynomial(x)):
            return close
        real_roots = sympy.Poly(found, sympy.Symbol("x")).real_roots()
        return min(real_roots, key=lambda root: abs(root.evalf(50) - close))

    def _sympy_(self) -> Any:
        return self.sympy()

    @cached_property
    def _simplest(self) -> Real:
        return simplest(self._real)

    def __float__(self) -> float:
        return float_of(_known(self._real))

    def __int__(self) -> int:
        return self.__floor__() if self >= 0 else self.__ceil__()

    def __floor__(self) -> int:
        nearest = round(self)
        return nearest if self >= nearest else nearest - 1

    def __ceil__(self) -> int:
        return -(-self).__floor__()

    @overload
    def __round__(self, places: None = None) -> int: ...
    @overload
    def __round__(self, places: int) -> float: ...
    def __round__(self, places: int | None = None) -> float:
        """The exact number is rounded, with ties to even. With `places`, the result is a float."""
        scale = Fraction(10) ** (places or 0)
        x = _known(self._real) * scale
        if isinstance(x, Expression):
            from patrol_dsl.reals.intervals import approximate, magnitude

            size = magnitude(x)
            tie = Fraction(1, 2) + math.floor(approximate(x, max(size, 0) + 8) if size > -3 else 0)
            x = tie + Fraction(sign(x - tie), 4)
        return round(x) if places is None else float(round(x) / scale)

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, swapped=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, swapped=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, swapped=True)
    __truediv__, __rtruediv__ = _arithmetic(_quotient), _arithmetic(_quotient, swapped=True)
    __pow__, __rpow__ = _arithmetic(_power), _arithmetic(_power, swapped=True)

    def __neg__(self) -> Number:
        return Number(-self._real)

    def __pos__(self) -> Number:
        return self

    def __abs__(self) -> Number:
        return -self if self < 0 else self

    def __deepcopy__(self, memo: object) -> Number:
        # Equal expressions must stay one object, and pandas copies the fields of a dataclass.
        return self

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else str(self)

    def __lt__(self, other: Number | Fraction | float) -> bool:
        return self._side(other) < 0

    def __le__(self, other: Number | Fraction | float) -> bool:
        return self._side(other) <= 0

    def __gt__(self, other: Number | Fraction | float) -> bool:
        return self._side(other) > 0

    def __ge__(self, other: Number | Fraction | float) -> bool:
        return self._side(other) >= 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Number | numbers.Rational | float):
            return NotImplemented
        if isinstance(other, float) and not math.isfinite(other):
            return False
        a, b = self._real, _operand(other)
        return a == b if isinstance(a, Fraction) and isinstance(b, Fraction) else is_zero(a - b)

    def _side(self, other: Number | Fraction | float) -> float:
        """A float with the sign of the difference, or NaN."""
        if isinstance(other, float) and not math.isfinite(other):
            return -other
        a, b = self._real, _operand(other)
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return compared(a, b)
        return sign(_known(a - b))

    def __hash__(self) -> int:
        if isinstance(self._real, Fraction):
            return hash(self._real)
        from patrol_dsl.reals.hashing import hash_of

        return hash_of(self._real)

    def __str__(self) -> str:
        return self.exact or self.decimal() or "(too long to write)"

    def __repr__(self) -> str:
        return f"Number({self})"

    def _repr_latex_(self) -> str:
        import sympy

        if isinstance(self._real, Fraction) and bit_size(self._real) > _TYPESET_BITS:
            return rf"$\approx {self.decimal()}$"
        shown = sympy.latex(self.sympy()) if self.exact else None
        close = None if isinstance(self._simplest, Fraction) and shown else self.decimal()
        return "$" + r" \approx ".join(filter(None, (shown, close))) + "$"


def _operand(other: Number | numbers.Rational | float) -> Real:
    if isinstance(other, Number):
        return other._real
    if isinstance(other, Fraction):
        return other
    if isinstance(other, numbers.Rational):
        # numpy's integers would stay in the fraction, and overflow there.
        return Fraction(int(other.numerator), int(other.denominator))
    return Fraction(other)


def float_of(x: Real) -> float:
    """The nearest float. A rational that fits into one does not load mpmath."""
    if isinstance(x, Fraction) and x.numerator.bit_length() < x.denominator.bit_length() + 1000:
        return x.numerator / x.denominator
    from patrol_dsl.reals.intervals import to_float

    return to_float(x)


def _known(x: Real) -> Real:
    if free := parameters_of(x):
        raise error(f"this number depends on {', '.join(sorted(free))}")
    return x


def real_of(number: Number) -> Real:
    return number._real


def simplest_of(number: Number) -> Real:
    return number._simplest


def _has_form(x: Real) -> bool:
    return not any(isinstance(node, Root) for node in bottom_up([x]))


def _is_shallow(x: Real) -> bool:
    """Whether sympy, which writes shared parts out and recurses, can take it as it stands."""
    sizes: dict[Expression, int] = {}
    for node in bottom_up([x]):
        sizes[node] = 1 + sum(sizes[child] for child in node.children)
    return max(sizes.values(), default=0) <= _SYMPY_PARTS


def simplest(x: Real) -> Real:
    """The same number as a rational or in radicals, where that is known and no longer."""
    if isinstance(x, Fraction) or x.parameters:
        return x
    from patrol_dsl.reals.algebra import in_radicals

    found = in_radicals(x)
    if found is None:
        return x
    given = formula(x, _SHORT)
    plain = isinstance(found, Fraction) and found.denominator < 10**20
    shorter = given is None or len(formula(found) or "") <= len(given)
    return found if plain or shorter else x


def neatest(x: Real) -> Real:
    """A function of parameters as it stands, or multiplied out if that is shorter."""
    given = formula(x, 2000)
    if not isinstance(x, Expression) or not x.parameters or (given and len(given) < 24):
        return x
    from patrol_dsl.reals.bridge import from_sympy, normal_form

    normal = normal_form(x, longest=len(given) // 4 if given else None)
    expanded = None if normal is None else from_sympy(normal)
    if expanded is None or (given and len(given) <= len(formula(expanded) or "")):
        return x
    return expanded
