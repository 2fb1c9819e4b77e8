"""What the steps of the θ evaluator cost a budget, in nanoseconds."""

from __future__ import annotations

from patrol_dsl.budget import Budget

# One stage of a clock in plain Python, and one element of an array operation.
STAGE, ELEMENT = 300, 50
# Building an exact product, and comparing it with others, for each factor.
PRODUCT = 20_000
# So many factors each have their own worst window tried, and so many targets are sampled.
PROBES = 12
# Dividing numbers of this many bits takes as long as the interpreter's own work around it.
_SHORT_BITS = 512


def sized(work: int, number: int) -> int:
    """The work on numbers as long as this one, for which division takes quadratic time."""
    words = number.bit_length() // _SHORT_BITS
    return work * (1 + words + words * words // 4)


def room(budget: Budget) -> int:
    """For a budget with a limit: the work that is left, and that fits before the deadline."""
    return 0 if budget.expired else int(budget.room)
