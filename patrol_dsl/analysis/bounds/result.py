"""What a bound is asked for, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.reals.number import Number


@dataclass(frozen=True)
class Bound:
    """A proven upper bound. `method` is signature, coverage or window, and `reason` says more."""

    bound: Number
    method: str
    reason: str


@dataclass(frozen=True, slots=True)
class Goal:
    """A strategy reaches `floor`, none passes `ceiling`, and a bound of `enough` will do.

    A `window` is solved to the end, and the shorter ones as far as that pays. With
    `standing_counts`, no attack begins on a target that the patrol sees at that moment.
    """

    floor: Fraction
    ceiling: Fraction
    enough: Fraction
    window: int | None = None
    standing_counts: bool = False
