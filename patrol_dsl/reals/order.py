"""Comparisons. Intervals separate what differs, and algebra proves equality where it can.

Two numbers that neither can settle count as equal, and that is recorded as an assumption.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cmp_to_key, lru_cache, reduce
from itertools import islice

from patrol_dsl.reals.assumptions import assume
from patrol_dsl.reals.expression import (
    Expression,
    Minimum,
    Real,
    arguments,
    bottom_up,
    compared,
    minimum,
    parameters_of,
    rebuilt,
    substitute,
)
from patrol_dsl.reals.formulas import formula
from patrol_dsl.reals.identities import cancels

# mpmath is imported where it is first needed: a file of rational numbers never loads it.

# Numbers that differ are nearly always apart at this precision, and algebra is dearer.
_BEFORE_ALGEBRA = 256
_COMPARED_BY_ALGEBRA, _PROVEN_TIES = 16, 200
_SAMPLES = 8
_QUOTED_LENGTH = 70


def sign(x: Real) -> int:
    """-1, 0 or 1, for a number without parameters. An unproven 0 is recorded as assumed."""
    found = proven_sign(x)
    if found is None:
        quoted = formula(x, _QUOTED_LENGTH)
        assume(
            f"`{quoted}` is 0, as it is to over 2,000 bits"
            if quoted
            else "two numbers that agree to over 2,000 bits are equal"
        )
    return found or 0


def proven_sign(x: Real) -> int | None:
    """-1, 0 or 1, or None for a number that can neither be told from 0 nor proven to be 0."""
    if isinstance(x, Fraction):
        return (x.numerator > 0) - (x.numerator < 0)
    from patrol_dsl.reals import intervals

    for precision in intervals.precisions():
        if found := intervals.sign_of(intervals.enclose(x, precision)):
            return found
        if precision >= _BEFORE_ALGEBRA:
            break
    return _sign_near_zero(x)


@lru_cache(maxsize=1024)
def _sign_near_zero(given: Expression) -> int | None:
    from patrol_dsl.reals import algebra, intervals, separation

    x = _without_ties(given)
    if isinstance(x, Fraction):
        return proven_sign(x)
    if _vanishes(x):
        return 0
    is_not_zero = algebra.minimal_polynomial(x) is not None
    gap, affordable = separation.separation(x), separation.affordable_precision(x)
    for precision in intervals.precisions(_BEFORE_ALGEBRA):
        enclosure = intervals.enclose(x, precision)
        if (found := intervals.sign_of(enclosure)) or intervals.is_within(enclosure, gap):
            return found
        if not is_not_zero and 2 * precision > affordable and precision > intervals.patience(x):
            break
    return None


def _vanishes(x: Real) -> bool:
    """Whether algebra proves that a number is 0."""
    from patrol_dsl.reals.algebra import minimal_polynomial

    return not x if isinstance(x, Fraction) else cancels(x) or minimal_polynomial(x) == (1, 0)


def _without_ties(x: Expression) -> Real:
    """The same number, with each minimum replaced by an argument that is proven to be least."""
    minima = [node for node in bottom_up([x]) if isinstance(node, Minimum)]
    swaps: dict[Expression, Real] = {}
    for node in minima[:_PROVEN_TIES]:
        first, *others = _not_separated(arguments(node))
        gaps = rebuilt((other - first for other in others), lambda _: False, swaps)
        if len(gaps) > _PROVEN_TIES or not all(map(_vanishes, gaps)):
            break
        swaps[node] = first
    return rebuilt([x], lambda _: False, swaps)[0] if swaps else x


def is_zero(x: Real) -> bool:
    """Whether `x` is 0, for all values of its parameters if it has any."""
    if not isinstance(x, Expression) or not x.parameters:
        return sign(x) == 0
    if any(_differs(sample) for (sample,) in islice(samples([x]), 1)):
        return False
    if cancels(x):
        return True
    from patrol_dsl.reals.bridge import normal_form

    if (normal := normal_form(x)) is not None and normal.is_rational_function():
        return bool(normal == 0)
    # Samples say nothing of a minimum, which can follow one argument nearly everywhere.
    if any(isinstance(node, Minimum) and node.parameters for node in bottom_up([x])):
        return False
    found = [sample for (sample,) in islice(samples([x]), _SAMPLES)]
    if not found or any(map(_differs, found)):
        return False
    quoted = formula(x, _QUOTED_LENGTH)
    names = ", ".join(sorted(x.parameters))
    claim = f"`{quoted}` is always 0" if quoted else f"two functions of {names} are the same"
    assume(f"{claim}, which was tried at {len(found)} points")
    return True


def _differs(x: Real) -> bool:
    """Whether intervals tell a number from 0."""
    if isinstance(x, Fraction):
        return bool(x)
    from patrol_dsl.reals.intervals import tight

    return tight(x, 1) is not None


def samples(numbers: Sequence[Real]) -> Iterator[list[Real]]:
    """The numbers at arbitrary points where all are defined: different there proves different."""
    names = sorted(frozenset().union(*map(parameters_of, numbers)))
    source = random.Random(0)
    for attempt in range(40):
        point = {name: Fraction(source.getrandbits(64) + 1, 2**64 + 1) for name in names}
        if attempt in (1, 2):
            point = {name: abs(attempt - 1 - x / 2**40) for name, x in point.items()}
        with suppress(ArithmeticError):
            yield substitute(numbers, point)


def least(numbers: Sequence[Real]) -> tuple[int, Real]:
    """The position of the first smallest of some numbers without parameters, and the minimum.

    Among numbers too close to be told apart, the minimum is exact and the position is the first.
    """
    position: dict[Real, int] = {}
    for index, x in enumerate(numbers):
        position.setdefault(x, index)
    rationals = [x for x in position if isinstance(x, Fraction)]
    best = min(rationals, key=cmp_to_key(compared), default=None)
    left = [x for x in position if isinstance(x, Expression) or x is best]
    if len(left) > 1:
        left = _not_separated(left)
    if len(left) > 1:
        from patrol_dsl.reals.algebra import minimal_polynomial

        if len(left) > _COMPARED_BY_ALGEBRA or not all(
            isinstance(x, Fraction) or minimal_polynomial(x) for x in left
        ):
            return position[left[0]], minimum(left)
    smallest = left[0]
    for x in left[1:]:
        if (side := proven_sign(x - smallest)) is None:
            return position[left[0]], minimum(left)
        if side < 0:
            smallest = x
    return position[smallest], smallest


def _not_separated(numbers: list[Real]) -> list[Real]:
    """Those that intervals cannot prove larger than another."""
    from mpmath import libmp

    from patrol_dsl.reals import intervals

    enough = _BEFORE_ALGEBRA + 2 * max(x.bits for x in numbers if isinstance(x, Expression))
    for precision in intervals.precisions():
        enclosures = [intervals.enclose(x, precision) for x in numbers]
        ceiling = reduce(intervals.lesser, (high for _, high in enclosures))
        pairs = zip(numbers, enclosures, strict=True)
        numbers = [x for x, (low, _) in pairs if libmp.mpf_le(low, ceiling)]
        if len(numbers) == 1 or precision >= enough:
            break
    return numbers


def smaller(a: Real, b: Real) -> Real:
    return minimum((a, b)) if parameters_of(a) or parameters_of(b) else least((a, b))[1]
