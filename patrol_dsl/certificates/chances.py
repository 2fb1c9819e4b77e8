"""What a value above the claim needs of each attack, and what unsure sightings can give."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

from patrol_dsl.certificates.reading import require

MOST_SIGHTINGS = 2**400

_EXACT_BITS = 50_000
_GUARD_BITS = 1024


def need(claim: Fraction, loss: Fraction) -> Fraction:
    """An attack with this loss must be caught with more than this chance. It can be negative."""
    return 1 - (1 - claim) / loss


def precision(claim: Fraction) -> int:
    """The binary places that are kept of numbers too long to be exact."""
    return _GUARD_BITS + claim.denominator.bit_length()


def power_between(base: Fraction, exponent: int, bits: int) -> tuple[Fraction, Fraction]:
    """Fractions below and above a power of a chance: the power itself, if that is short."""
    if exponent * (base.denominator.bit_length() - 1) <= _EXACT_BITS:
        return (base**exponent,) * 2
    one = 1 << bits
    below, above = base * one // 1, -(-base * one // 1)
    low = high = one
    for digit in map(int, f"{exponent:b}"):
        low, high = low * low >> bits, -(-high * high >> bits)
        if digit:
            low, high = low * below >> bits, -(-high * above >> bits)
    return Fraction(low, one), Fraction(high, one)


@lru_cache(maxsize=1024)
def tangent(best: Fraction, sightings: int, bits: int) -> tuple[Fraction, Fraction]:
    """(a, b) such that sightings of chance `best` or less catch with at most a + b·Σ chance.

    The line touches 1 − (1 − best)^n at n = `sightings` and at the next n.
    """
    require(sightings <= MOST_SIGHTINGS, "a number of sightings is too large")
    low, high = power_between(1 - best, sightings, bits)
    return 1 - low * (1 + sightings * best), high
