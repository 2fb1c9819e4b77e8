"""When offsets leave equally many nodes due at every step.

A node of attack length d and offset o is due at the steps o, o + d, o + 2d and so on.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import gcd, lcm


def families(lengths: Iterable[int]) -> list[list[int]]:
    """The attack lengths, grouped so that those of different groups share no factor.

    Any steps of different families coincide at some time, by the Chinese remainder theorem, so
    each family must have equally many nodes due at every step on its own.
    """
    found: list[list[int]] = []
    for length in lengths:
        related = [family for family in found if gcd(length, lcm(*family)) > 1]
        found = [family for family in found if family not in related]
        found.append(sorted([length, *(k for family in related for k in family)]))
    return found


def telling_steps(lengths: Sequence[int]) -> range:
    """If equally many nodes are due at these steps, they are at all steps.

    The number due obeys a linear recurrence whose order is at most the sum of the lengths.
    """
    return range(min(lcm(*lengths), sum(lengths)))


def is_level(counts: Mapping[int, Sequence[int]]) -> bool:
    """`counts[d][o]` is the number of nodes of attack length d at offset o."""
    due = {sum(at[t % d] for d, at in counts.items()) for t in telling_steps(list(counts))}
    return len(due) == 1
