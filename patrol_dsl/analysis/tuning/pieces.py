"""The range of one parameter, cut wherever a weight has a kink, a pole or a zero.

A formula for the value holds only while the same probabilities are 0, so each open piece has its
own, and each cut is a case by itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key
from itertools import combinations, count, pairwise

from patrol_dsl.analysis.tuning.domain import Domain, domain_of
from patrol_dsl.analysis.tuning.polynomials import branches, cancelled, roots, zeros
from patrol_dsl.model.strategy import Strategy, open_probabilities, with_weights
from patrol_dsl.reals.algebra import Polynomial
from patrol_dsl.reals.expression import (
    ONE,
    ZERO,
    Expression,
    Minimum,
    Real,
    arguments,
    bottom_up,
    parameters_of,
    rebuilt,
    substitute,
)
from patrol_dsl.reals.number import simplest
from patrol_dsl.reals.order import is_zero, least, sign
from patrol_dsl.reals.text import between

_ENDS: set[Polynomial] = {(1, 0), (1, -1)}


@dataclass(frozen=True)
class Piece:
    """Strictly between `low` and `high`, the tuned strategy is this `strategy`.

    Its weights are smooth and positive there, unless some cuts could not be found. Then there is
    one piece, which is a strategy only where none of its `limits` is negative.
    """

    low: Real
    high: Real
    strategy: Strategy
    limits: Sequence[Expression] = ()

    @property
    def inside(self) -> Fraction:
        return _inside(self.low, self.high)

    def beside(self, end: Real, digits: int) -> Fraction:
        """A point of the piece that differs from an end in about that decimal place."""
        at, toward = between(end, digits + 5)[end is self.low], self.inside
        step = Fraction(1, 10**digits)
        return min(at + step, toward) if end is self.low else max(at - step, toward)


def split(strategy: Strategy) -> tuple[list[Real], list[Piece]]:
    """The cuts in order, with 0 and 1, and the pieces between them that make a strategy."""
    (name,), domain = strategy.parameters, domain_of(strategy)
    weights = open_probabilities(strategy.body)
    minima = [x for x in bottom_up(weights) if isinstance(x, Minimum) and x.parameters]
    kinks = [a - b for node in minima for a, b in combinations(arguments(node), 2)]
    forms = [branches(f) for f in (*kinks, *domain.guards)]
    found = [zeros(f) for f in dict.fromkeys(f for some in forms for f in some or ())]
    points = roots(_ENDS.union(*filter(None, found)))
    cuts = sorted((simplest(p.number) for p in points), key=cmp_to_key(_order))
    if None in forms or None in found:
        return cuts, [Piece(ZERO, ONE, strategy, domain.limits)]
    pieces = []
    for low, high in pairwise(cuts):
        if domain.allows(at := {name: _inside(low, high)}):
            smooth = _following(weights, minima, at)
            if not all(Domain(smooth).allows({name: end}) for end in (low, high)):
                smooth = [cancelled(weight, name) for weight in smooth]
            # A weight keeps its sign on a piece, so one point tells whether it is 0 all over.
            pairs = zip(weights, smooth, substitute(smooth, at), strict=True)
            after = {old: ZERO if is_zero(here) else new for old, new, here in pairs}
            pieces.append(Piece(low, high, with_weights(strategy, after)))
    return cuts, pieces


def _order(a: Real, b: Real) -> int:
    return sign(a - b)


def _following(
    weights: Sequence[Real], minima: Sequence[Expression], at: dict[str, Fraction]
) -> list[Real]:
    """The weights with each minimum replaced by the argument that is least at a point."""
    swaps = {node: arguments(node)[least(substitute(arguments(node), at))[0]] for node in minima}
    return rebuilt(weights, lambda node: not parameters_of(node), swaps)


def _inside(low: Real, high: Real) -> Fraction:
    """A short decimal well between two different numbers."""
    for digits in count(1):
        above, below = between(low, digits + 2)[1], between(high, digits + 2)[0]
        if below - above > Fraction(2, 10**digits):
            break
    return round((above + below) / 2, digits)
