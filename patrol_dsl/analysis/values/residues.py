"""The Chinese remainder theorem, for steps that are known modulo several periods."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from math import gcd, lcm


def shared_parts(periods: Sequence[int]) -> list[int]:
    """For each period, the modulus through which its step is tied to those of all the others."""
    before = accumulate(periods, lcm, initial=1)
    after = list(accumulate(reversed(periods), lcm, initial=1))[-2::-1]
    sides = zip(periods, before, after, strict=False)
    return [lcm(gcd(period, left), gcd(period, right)) for period, left, right in sides]


def joined(step: int, modulus: int, other: int, period: int) -> tuple[int, int]:
    """The step and modulus that agree with two that do not contradict each other."""
    common = gcd(modulus, period)
    rest = period // common
    turns = (other - step) // common * pow(modulus // common, -1, rest) % rest
    return step + modulus * turns, modulus * rest
