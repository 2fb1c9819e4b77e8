"""The work that an evaluation may do, counted in visits of the vectorised sweep."""

from __future__ import annotations

from collections.abc import Sequence

from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.order import least

# One stage of a clock in plain Python takes about as long as this many visits.
STAGE = 6
# Building an exact product, and comparing it with others, takes this many per factor.
PRODUCT = 400
# So many factors each have their own worst window tried, and so many targets are sampled.
PROBES = 12
# A visit takes about half this long.
_SECONDS = 1e-7
# Dividing numbers of this many bits takes as long as the interpreter's own work around it.
_SHORT_BITS = 512


def sized(work: int, number: int) -> int:
    """The work on numbers as long as this one, for which division takes quadratic time."""
    words = number.bit_length() // _SHORT_BITS
    return work * (1 + words + words * words // 4)


def room(budget: Budget) -> int:
    """The work that is left, and that can be done before the deadline."""
    if budget.expired:
        return 0
    return max(0, int(min(budget.limit - budget.spent, budget.seconds_left / _SECONDS)))


def largest(numbers: Sequence[Real]) -> tuple[int, Real]:
    """The position of the first largest, and the maximum, which may stand for several that tie."""
    if len(numbers) == 1:
        return 0, numbers[0]
    index, smallest = least([-number for number in numbers])
    return index, -smallest
