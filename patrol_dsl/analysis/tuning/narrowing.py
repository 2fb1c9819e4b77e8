"""The true maximum, over an interval of one parameter, of the least of some functions.

Branch and bound in interval arithmetic narrows down where it can lie. If the functions that matter
there are rational and of modest degree, it is one of finitely many algebraic points.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key
from typing import Any

from mpmath import libmp

from patrol_dsl.analysis.tuning.pieces import Piece
from patrol_dsl.analysis.tuning.polynomials import branches, roots, turning_points
from patrol_dsl.reals import intervals
from patrol_dsl.reals.calculus import Enclosed
from patrol_dsl.reals.expression import Expression, Interval, Real, parameter
from patrol_dsl.reals.text import between, rounded

_EXACT_RIVALS = 12
# At this many bits, few functions are still rivals for the maximum.
_ROUGH_BITS = 30
# Work is counted in nodes enclosed. A flat function takes all of it, so algebra gets an early turn.
_FIRST_VISITS, _NODE_VISITS = 15_000, 400_000
_ORDER = cmp_to_key(libmp.mpf_cmp)


@dataclass(frozen=True)
class _Cell:
    """An interval of the parameter, and the functions that may be the least somewhere in it."""

    low: Fraction
    high: Fraction
    ceiling: Any = None
    active: Sequence[Expression] = ()

    def __lt__(self, other: _Cell) -> bool:
        return bool(libmp.mpf_gt(self.ceiling, other.ceiling))


def best_points(terms: Sequence[Expression], piece: Piece, digits: int) -> tuple[list[Real], bool]:
    """Points, and whether the supremum on the piece is proven to be at one of them or at an end.

    Where it is not algebraic of modest degree, proven means that no point improves the value, or
    the miss, by a share of 10^-(2·digits).
    """
    search = _Search(terms, piece, digits)
    for visits in () if piece.limits else (_FIRST_VISITS, _NODE_VISITS // 2):
        search.narrow(_ROUGH_BITS, _ROUGH_BITS, visits)
        if (points := _algebraic_points(search.survivors())) is not None:
            return points, True
    proven = search.narrow(7 * (digits + 2), 2 * search.precision, _NODE_VISITS)
    return [Fraction(rounded(search.best, 2 * digits + 10)), search.best], proven


def _algebraic_points(cells: Sequence[_Cell]) -> list[Real] | None:
    """Within the cells: where a branch of a term is stationary, or two cross."""
    forms = [branches(term) for term in dict.fromkeys(t for cell in cells for t in cell.active)]
    rivals = list(dict.fromkeys(f for some in forms for f in some or ()))
    if None in forms or len(rivals) > _EXACT_RIVALS or (found := turning_points(rivals)) is None:
        return None
    return [
        point.number
        for point in roots(found)
        if any(cell.low <= point.high and point.low <= cell.high for cell in cells)
    ]


class _Search:
    """Works on each term less 1, in floating point, so that a miss of 10^-300 still counts."""

    def __init__(self, terms: Sequence[Expression], piece: Piece, digits: int) -> None:
        x = parameter(piece.strategy.parameters[0])
        beyond = [(piece.low, x - piece.low), (piece.high, piece.high - x)]
        # The cells begin a little outside an irrational end.
        margins = [margin for end, margin in beyond if not isinstance(end, Fraction)]
        self.limits = [*piece.limits, *margins]
        self.precision = 7 * digits + 96 + 2 * min(max(term.bits for term in terms), 1000)
        self.less_one = {term: term - 1 for term in terms}
        self.best, self.floor = piece.inside, libmp.fninf
        self.visited = 0
        self.cells: list[_Cell] = []
        low, high = between(piece.low)[0], between(piece.high)[1]
        self._add(low, high, terms)
        for end in (low, high):
            self._try(end, terms, self.precision)

    def survivors(self) -> list[_Cell]:
        return [cell for cell in self.cells if libmp.mpf_ge(cell.ceiling, self.floor)]

    def narrow(self, bits: int, depth: int, visits: int) -> bool:
        """Splits cells until none can improve the value or the miss by a share of 2^-bits.

        False if the work so far passes `visits`, or a cell narrower than 2^-depth is left.
        """
        finest, aside = Fraction(1, 2**depth), []
        while self.cells and self._can_improve(self.cells[0], bits) and self.visited < visits:
            cell = heapq.heappop(self.cells)
            if cell.high - cell.low <= finest:
                aside.append(cell)
                continue
            middle = (cell.low + cell.high) / 2
            self._add(cell.low, middle, cell.active)
            self._add(middle, cell.high, cell.active)
        for cell in aside:
            heapq.heappush(self.cells, cell)
        return not (self.cells and self._can_improve(self.cells[0], bits))

    def _can_improve(self, cell: _Cell, bits: int) -> bool:
        value = libmp.mpf_add(self.floor, libmp.fone, 30)
        allowed = libmp.mpf_shift(intervals.lesser(value, libmp.mpf_neg(self.floor)), -bits)
        return not libmp.mpf_le(libmp.mpf_sub(cell.ceiling, self.floor, 30), allowed)

    def _try(self, point: Fraction, terms: Sequence[Expression], bits: int) -> Enclosed:
        functions = [self.less_one[term] for term in terms]
        at = Enclosed([*functions, *self.limits], intervals.around(point, bits), bits, slopes=False)
        if all(libmp.mpf_sign(at.range(limit)[0]) >= 0 for limit in self.limits):
            reached = min((_clamped(at.range(f))[0] for f in functions), key=_ORDER)
            if libmp.mpf_gt(reached, self.floor):
                self.best, self.floor = point, reached
        return at

    def _add(self, low: Fraction, high: Fraction, terms: Sequence[Expression]) -> None:
        bits, middle = self.precision + (high - low).denominator.bit_length(), (low + high) / 2
        functions = [self.less_one[term] for term in terms]
        over = intervals.around(low, bits)[0], intervals.around(high, bits)[1]
        whole = Enclosed([*functions, *self.limits], over, bits, slopes=True)
        self.visited += len(whole.ranges) + 30 + bits // 16
        if any(intervals.sign_of(whole.range(limit)) < 0 for limit in self.limits):
            return
        centre = self._try(middle, terms, bits)
        offsets = libmp.mpi_sub(over, intervals.around(middle, bits), bits)
        bottoms, tops = [], []
        for f in functions:
            change = libmp.mpi_mul(whole.slopes[f], offsets, bits)
            plain, sloped = map(
                _clamped, (whole.range(f), intervals.added(centre.range(f), change, bits))
            )
            bottoms.append(max(plain[0], sloped[0], key=_ORDER))
            tops.append(min(plain[1], sloped[1], key=_ORDER))
        ceiling = min(tops, key=_ORDER)
        active = [
            term
            for term, bottom in zip(terms, bottoms, strict=True)
            if libmp.mpf_le(bottom, ceiling)
        ]
        heapq.heappush(self.cells, _Cell(low, high, ceiling, active))


def _clamped(interval: Interval) -> Interval:
    """A protection less 1 lies in [-1, 0], also where its enclosure is infinite or undefined."""
    widest = libmp.fnone, libmp.fzero
    low, high = (
        default if end == libmp.fnan else sorted((*widest, end), key=_ORDER)[1]
        for end, default in zip(interval, widest, strict=True)
    )
    return low, high
