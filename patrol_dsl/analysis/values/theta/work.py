"""The work that an evaluation may do, counted in visits of the vectorised sweep."""

from __future__ import annotations

from patrol_dsl.budget import Budget

# One stage of a clock in plain Python takes about as long as this many visits.
STAGE = 6
# Building an exact product, and comparing it with others, takes this many per factor.
PRODUCT = 400
# Dividing numbers of this many bits takes as long as the interpreter's own work around it.
_SHORT_BITS = 512


def sized(work: int, number: int) -> int:
    """The work on numbers as long as this one, for which division takes quadratic time."""
    words = number.bit_length() // _SHORT_BITS
    return work * (1 + words + words * words // 4)


def room(budget: Budget) -> float:
    """The work that is left."""
    return 0 if budget.expired else budget.limit - budget.spent
