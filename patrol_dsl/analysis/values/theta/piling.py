"""How low the miss of a mix can be, when it is not known which of its Circles meet."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import ceil

from patrol_dsl.reals.expression import ZERO, Real, parameters_of, product, total
from patrol_dsl.reals.order import smaller


def miss_if_together(
    chances: Sequence[Real], counts: Sequence[int], steady: Real, length: int
) -> Real:
    """No more than the miss of a window with these visits, however they share steps.

    log(1 − x) is concave, so the miss is least when the visits pile up as high as they can.
    """
    pile = total(p for p, count in zip(chances, counts, strict=True) if count)
    mass = total(p * count for p, count in zip(chances, counts, strict=True))
    if parameters_of(pile) or parameters_of(steady):
        return ZERO
    if isinstance(mass, Fraction) and isinstance(pile, Fraction):
        piles = ceil(mass / pile)
    else:
        piles = max(counts)
    piled = product(((-smaller(ZERO, steady + pile - 1), piles), (1 - steady, length - piles)))
    return -smaller(-piled, mass + length * steady - 1)
