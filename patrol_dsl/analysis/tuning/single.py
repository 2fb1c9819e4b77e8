"""One parameter: every point that can be best, and whether that is proven.

The value is upper semicontinuous in the weights, since any attack that starts by a fixed time gains
a polynomial in them. So at a cut that makes a strategy it is at least its limit from either side,
and a supremum is missed only at a hole: an end of a piece where a weight is undefined.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from patrol_dsl.analysis.tuning.domain import Domain, domain_of
from patrol_dsl.analysis.tuning.narrowing import best_points
from patrol_dsl.analysis.tuning.pieces import Piece, split
from patrol_dsl.analysis.tuning.polynomials import cancelled
from patrol_dsl.analysis.tuning.trials import rough_score
from patrol_dsl.analysis.values.automaton.gain import NoFormula
from patrol_dsl.analysis.values.value import goes_by_step, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.strategy import Strategy, open_probabilities
from patrol_dsl.reals.expression import Expression, Real, parameters_of, substitute
from patrol_dsl.reals.intervals import to_float
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.order import least, proven_sign

# A point beside a hole must still look different from it when printed.
_SPARE_DIGITS = 3


@dataclass(frozen=True)
class Hole:
    """The value nears `limit` there. It `may_be_reached` if a constant term holds it down."""

    at: Real
    limit: Real
    may_be_reached: bool


@dataclass
class Survey:
    """If `is_complete`, nothing beats both the `points` and the limits at the `holes`."""

    points: list[Real]
    holes: list[Hole] = field(default_factory=list)
    is_complete: bool = True


def survey(strategy: Strategy, digits: int, budget: Budget) -> Survey:
    cuts, pieces = split(strategy)
    found = Survey([Fraction(1, 2)])
    for piece in pieces:
        if budget.expired:
            found.is_complete = False
        else:
            _search(strategy, piece, digits, found, budget)
    found.points += [*cuts, *(piece.inside for piece in pieces)]
    return found


def _search(strategy: Strategy, piece: Piece, digits: int, found: Survey, budget: Budget) -> None:
    if not open_probabilities(piece.strategy.body):
        return
    (name,), ends = strategy.parameters, (piece.low, piece.high)
    holes = [
        end for end in ends if not piece.limits and not domain_of(strategy).allows({name: end})
    ]
    beside = [piece.beside(end, max(digits - _SPARE_DIGITS, _SPARE_DIGITS)) for end in holes]
    try:
        formula = value_within(piece.strategy, budget, watcher=False)
    except NoFormula:
        from patrol_dsl.analysis.tuning.climbing import scan

        score = partial(rough_score, strategy, budget)
        found.points += [*scan(to_float(piece.low), to_float(piece.high), score), *beside]
        found.is_complete = False
        return
    terms = [real_of(protection.expression) for protection in formula.protections]
    if not all(Domain(terms).allows({name: end}) for end in ends):
        terms = [cancelled(term, name) for term in terms]
    varying = [term for term in terms if isinstance(term, Expression) and term.parameters]
    # Where the cuts are not known, an automaton's value may jump anywhere.
    found.is_complete &= formula.is_exact and (not piece.limits or goes_by_step(strategy))
    # Without a varying term any allowed point will do, such as the one deepest within the limits.
    if varying or piece.limits:
        points, proven = best_points(varying or piece.limits, piece, digits)
        found.points += [*points, *beside]
        found.is_complete &= proven
        if piece.limits:
            # Intervals can miss a hole, and the ends of this piece are not all its cuts.
            found.is_complete &= domain_of(strategy).allows({name: points[-1]})
    for end in holes if varying else ():
        if not Domain(terms).allows({name: end}):
            found.is_complete = False
            continue
        nears = least(substitute(varying, {name: end}))[1]
        limit = least([nears, *(term for term in terms if not parameters_of(term))])[1]
        found.holes.append(Hole(end, limit, proven_sign(nears - limit) != 0))
