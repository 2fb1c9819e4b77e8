"""The miss of a Deal's draws from one group, which together are a hand."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import comb, perm

from patrol_dsl.reals.expression import ONE, Real, bit_size, power, product, total

Sights = tuple[tuple[Fraction, int], ...]
"""Each chance that a node of a group has to catch the attack, the best first, and how many do."""

# The exact sum is kept to about this many bits in all its terms, which takes milliseconds.
_SUMMED_BITS = 1_000_000
# Fractions of more bits than this are slow to reduce.
_TERM_BITS = 20_000


def hand_miss(sights: Sights, seen: int, drawn: int) -> tuple[Real, Real]:
    """The least and the most that the miss of `drawn` draws is, after the best `seen` nodes.

    They differ only where the hypergeometric sum is too long to write down.
    """
    left = [(1 - chance, count) for chance, count in _without_first(sights, seen)]
    size = sum(count for _, count in left)
    if not drawn:
        return ONE, ONE
    exact = _summed(left, size, drawn)
    if exact is not None:
        return exact, exact
    # Above, Maclaurin's inequality. Below, no draw is better than the last can be.
    worst = _without_first(left[::-1], drawn - 1)
    return power(_mean(worst), drawn), power(_mean(left), drawn)


def _without_first(
    counted: Sequence[tuple[Fraction, int]], gone: int
) -> list[tuple[Fraction, int]]:
    left = []
    for chance, count in counted:
        if count > gone:
            left.append((chance, count - gone))
        gone = max(0, gone - count)
    return left


def _mean(misses: Sequence[tuple[Fraction, int]]) -> Fraction:
    return sum(miss * count for miss, count in misses) / Fraction(sum(n for _, n in misses))


def _summed(misses: Sequence[tuple[Fraction, int]], size: int, drawn: int) -> Real | None:
    """By how many draws fall outside the largest class: few do if either number is small."""
    usual, most = max(misses, key=lambda entry: entry[1])
    rare = [entry for entry in misses if entry[0] != usual]
    others = size - most
    if drawn > size - sum(count for miss, count in misses if not miss):
        return Fraction(0)
    if usual and size - drawn < min(others, drawn):
        return _by_undrawn(misses, size, drawn)
    reach = min(others, drawn)
    bits = reach * (size.bit_length() + max(bit_size(miss) for miss, _ in misses))
    uncertain = [(miss, count) for miss, count in rare if miss]
    terms = min(reach, sum(count for _, count in uncertain))
    if (
        bits > _TERM_BITS
        or bits * (terms + 1) * max(1, terms * (len(uncertain) - 1)) > _SUMMED_BITS
    ):
        return None
    # Coefficient k is the sum of the misses of all sets of k rare nodes.
    sums = [ONE]
    for miss, count in uncertain:
        row = [comb(count, k) * miss**k for k in range(min(count, reach) + 1)]
        longer = [Fraction(0)] * min(len(sums) + len(row) - 1, reach + 1)
        for i, a in enumerate(sums):
            for k, b in enumerate(row[: len(longer) - i]):
                longer[i + k] += a * b
        sums = longer
    return total(
        power(usual, drawn - k) * (weight * _chance_of_set(size, others, drawn, k))
        for k, weight in enumerate(sums)
        if drawn - k <= most
    )


def _by_undrawn(misses: Sequence[tuple[Fraction, int]], size: int, drawn: int) -> Real | None:
    """Nearly all are drawn: the miss of all nodes, divided by that of the few that are left."""
    uncertain = [(miss, count) for miss, count in misses if miss]
    kept = sum(count for _, count in uncertain)
    certain, undrawn = size - kept, size - drawn
    if undrawn * size.bit_length() > _TERM_BITS:
        return None
    rest: Real | None = ONE
    if undrawn > certain:
        if 2 * (undrawn - certain) > kept:
            return None
        rest = _summed([(1 / miss, count) for miss, count in uncertain], kept, undrawn - certain)
    if rest is None:
        return None
    return product((*uncertain, (rest, 1), (_chance_of_set(size, certain, drawn, 0), 1)))


def _chance_of_set(size: int, rare: int, drawn: int, hits: int) -> Fraction:
    """The chance that, of the rare nodes, exactly a given set of `hits` is drawn."""
    if rare <= drawn:
        return Fraction(perm(drawn, hits) * perm(size - drawn, rare - hits), perm(size, rare))
    return Fraction(comb(size - rare, drawn - hits), comb(size, drawn))
