"""The miss of a Deal's draws from one group, which together are a hand."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import comb, lcm, perm
from typing import TypeAlias

from patrol_dsl.reals.expression import ONE, ZERO, Real, product

Sights: TypeAlias = tuple[tuple[Fraction, int], ...]
"""Each chance that a node of a group has to catch the attack, the best first, and how many do."""

_Misses: TypeAlias = Sequence[tuple[Fraction, int]]

# An exact sum may take this many nanoseconds.
_LONGEST_SUM = 50_000_000
# Multiplying numbers of this many bits takes as long as the interpreter's own work around it.
_SHORT_BITS = 600


def hand_miss(sights: Sights, seen: int, drawn: int, is_rough: bool = False) -> tuple[Real, Real]:
    """The least and the most that the miss of `drawn` draws is, after the best `seen` nodes.

    They differ where the hypergeometric sum is too long to write down, or not worth it.
    """
    left = [(1 - chance, count) for chance, count in _without_first(sights, seen)]
    exact = None if is_rough else _summed(left, drawn)
    if exact is not None:
        return exact, exact
    # A node unlike all others, as the target's own is, would make the means far apart.
    miss, count = min(left, key=lambda entry: entry[1])
    size = _size(left)
    if count > 1 or drawn in (0, size):
        return _by_means(left, drawn)
    others, chance = [entry for entry in left if entry[0] != miss], Fraction(drawn, size)
    pairs = zip(_by_means(others, drawn), _by_means(others, drawn - 1), strict=True)
    low, high = ((1 - chance) * without + chance * miss * along for without, along in pairs)
    return low, high


def _by_means(misses: _Misses, drawn: int) -> tuple[Real, Real]:
    """By Maclaurin's inequality, a draw misses between the geometric and the arithmetic mean.

    Nodes that are certain to catch are left out of both: they must all be passed over.
    """
    uncertain = [(miss, count) for miss, count in misses if miss]
    size, kept = _size(misses), _size(uncertain)
    if not drawn or drawn > kept:
        return (ZERO, ZERO) if drawn else (ONE, ONE)
    # That chance is a product of falling fractions, one for each of the fewer of the two.
    few, many = sorted((drawn, size - kept))
    first, last = Fraction(size - many, size), Fraction(size - many - few + 1, size - few + 1)
    low = product(((last, few), *((m, Fraction(count * drawn, kept)) for m, count in uncertain)))
    return low, product(((first, few), (_mean(uncertain), drawn)))


def hand_work(sights: Sights, drawn: int) -> int:
    """About the most that `hand_miss` takes for up to so many draws."""
    return min(_LONGEST_SUM, _work([(1 - chance, count) for chance, count in sights], drawn))


def _without_first(counted: _Misses, gone: int) -> list[tuple[Fraction, int]]:
    left = []
    for chance, count in counted:
        if count > gone:
            left.append((chance, count - gone))
        gone = max(0, gone - count)
    return left


def _size(misses: _Misses) -> int:
    return sum(count for _, count in misses)


def _mean(misses: _Misses) -> Fraction:
    return Fraction(sum(miss * count for miss, count in misses), _size(misses))


def _work(misses: _Misses, drawn: int) -> int:
    *rare, _ = sorted(misses, key=lambda entry: entry[1])
    reach = min(_size(rare), drawn)
    products, terms = 0, 1
    for count in (min(count, reach) + 1 for miss, count in rare if miss):
        products, terms = products + terms * count, min(terms + count, reach + 1)
    each = _size(misses).bit_length() + sum(miss.denominator.bit_length() for miss, _ in misses)
    words = reach * each // _SHORT_BITS
    return 50 * (10 + products + 2 * terms) * (4 + words * words)


def _summed(misses: _Misses, drawn: int) -> Real | None:
    uncertain = [(miss, count) for miss, count in misses if miss]
    size, kept = _size(misses), _size(uncertain)
    if not drawn or drawn > kept:
        return ZERO if drawn else ONE
    if _work(misses, drawn) <= _LONGEST_SUM:
        return _by_rare_draws(misses, drawn)
    # If nearly all are drawn: the miss of them all, divided by that of the few that are left.
    inverses = [(1 / miss, count) for miss, count in uncertain]
    none_certain = [(ZERO, size - kept), (ONE, kept)]
    if max(_work(inverses, kept - drawn), _work(none_certain, drawn)) > _LONGEST_SUM:
        return None
    rest = _by_rare_draws(inverses, kept - drawn), _by_rare_draws(none_certain, drawn)
    return product((*uncertain, *((factor, 1) for factor in rest)))


def _by_rare_draws(misses: _Misses, drawn: int) -> Real:
    """A sum over how many draws fall outside the largest class: few can, if either is small."""
    *rare, (usual, most) = sorted(misses, key=lambda entry: entry[1])
    others = _size(rare)
    size, reach = others + most, min(others, drawn)
    unit = lcm(*(miss.denominator for miss, _ in misses))
    # Coefficient k is the sum of the misses of all sets of k rare nodes, in `unit`s to the k.
    sums = [1]
    for miss, count in rare:
        row = [1]
        for k in range(min(count, reach) if miss else 0):
            row.append(row[-1] * int(miss * unit) * (count - k) // (k + 1))
        longer = [0] * min(len(sums) + len(row) - 1, reach + 1)
        for i, a in enumerate(sums):
            for k, b in enumerate(row[: len(longer) - i]):
                longer[i + k] += a * b
        sums = longer
    # Of `outcomes`, `ways` draw exactly a given set of k rare nodes.
    fewest, last = max(0, drawn - most), len(sums) - 1
    if others <= drawn:
        ways = perm(drawn, fewest) * perm(size - drawn, others - fewest)
        outcomes = perm(size, others)
    else:
        ways, outcomes = comb(most, drawn - fewest), comb(size, drawn)
    weight = 0
    for k in range(fewest, last + 1):
        weight = weight * int(usual * unit) + sums[k] * ways
        ways = ways * (drawn - k) // (most - drawn + k + 1)
    return product(((usual, drawn - last), (Fraction(weight, outcomes * unit**last), 1)))
