"""What a bound is asked for, and what it gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.reals.number import Number

Document = dict[str, Any]
Proof = Callable[[Budget], Document]
"""Writes a certificate's fields: `bound` only if it rounds that. It is as slow as checking them."""

GRACE_SECONDS = 0.25
"""What a search has found is still worked out exactly for this long after the deadline."""

_SIMPLE_DENOMINATOR = 10_000
_DECIMALS = 6


@dataclass(frozen=True)
class Bound:
    """A proven upper bound. `method` is signature, coverage, cut, flow or window."""

    bound: Number
    method: str
    reason: str
    proof: Proof | None = field(default=None, compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # A proof holds on to a solver's tables, so copies leave it behind.
        return Bound, (self.bound, self.method, self.reason)


@dataclass(frozen=True, slots=True)
class Finding:
    """A bound on a listed graph, as a row of the table yields it."""

    bound: Fraction
    reason: str
    proof: Proof


class Unbeatable(Exception):
    """A row has found patrols that catch everything in the long run, so no other need run."""


def leaving(budget: Budget, work: float) -> Budget:
    """A part for a search, which leaves this much for working out what it found."""
    part = budget.part(work=budget.limit - budget.spent - work)
    if part.deadline is not None:
        part.deadline -= work / SECOND
    return part


def shortened(bound: Fraction) -> Fraction:
    """A simple fraction, or one rounded up to six decimals, and to more if it is that near 1."""
    if bound >= 1 or bound.denominator <= _SIMPLE_DENOMINATOR:
        return min(max(bound, Fraction(0)), Fraction(1))
    gap = 1 - bound
    zeros = math.ceil((gap.denominator.bit_length() - gap.numerator.bit_length()) * math.log10(2))
    unit = 10 ** max(_DECIMALS, zeros + 2)
    return Fraction(max(math.ceil(bound * unit), 0), unit)


@dataclass(frozen=True, slots=True)
class Goal:
    """A strategy reaches `floor`, none passes `ceiling`, and a bound of `enough` will do.

    A `window` is solved to the end, and the shorter ones as far as that pays. With
    `standing_counts`, no attack begins on a target that the patrol sees at that moment.
    """

    floor: Fraction = Fraction(0)
    ceiling: Fraction = Fraction(1)
    enough: Fraction = Fraction(0)
    window: int | None = None
    standing_counts: bool = False
