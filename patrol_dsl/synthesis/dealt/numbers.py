"""The simplest numbers that will do, for a file that people read."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import ceil

# A weight may be off by this share of itself: far less than `check` can tell, in 13 digits at most.
PLAY = 1e-12
# A fraction is easier to read than a decimal up to this denominator, and is then no accident.
_PLAIN_DENOMINATOR = 1000


def ceiling(top: int, bottom: int) -> int:
    return -(-top // bottom)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator from `low` to `high`, where 0 < low <= high."""
    (a, b), (c, d) = low.as_integer_ratio(), high.as_integer_ratio()
    top, bottom, top_before, bottom_before = 1, 0, 0, 1
    while (whole := ceiling(a, b)) * d > c:
        whole -= 1
        top, top_before = whole * top + top_before, top
        bottom, bottom_before = whole * bottom + bottom_before, bottom
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return Fraction(whole * top + top_before, whole * bottom + bottom_before)


def short_weight(low: float, high: float, play: float = PLAY) -> Fraction:
    """A plain fraction or the shortest decimal in this range, give or take the `play`."""
    least = Fraction(min(low, 1)) * Fraction(1 - play)
    most = 1 - Fraction(1 - min(max(low, high), 1)) * Fraction(1 - play)
    plain = simplest_between(least, most)
    return plain if plain.denominator <= _PLAIN_DENOMINATOR else _shortest_decimal(least, most)


def short_weights(weights: Sequence[float]) -> list[Fraction]:
    """Weights that sum to 1, for some that sum to no more. The largest takes what is left."""
    largest = weights.index(max(weights))
    ranges = [
        (Fraction(weight * (1 - PLAY)), Fraction(weight * (1 + PLAY)))
        for i, weight in enumerate(weights)
        if i != largest
    ]
    short = [simplest_between(*ends) for ends in ranges]
    if any(weight.denominator > _PLAIN_DENOMINATOR for weight in short):
        short = [_shortest_decimal(*ends) for ends in ranges]
    short.insert(largest, 1 - sum(short, Fraction(0)))
    return short


def _shortest_decimal(low: Fraction, high: Fraction) -> Fraction:
    scale = 10
    while (found := Fraction(ceil(low * scale), scale)) > high:
        scale *= 10
    return found
