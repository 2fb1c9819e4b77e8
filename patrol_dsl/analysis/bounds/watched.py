"""Result C where an arrival can see other targets, on ranges that are never listed.

Chances that sum to P·Q, with none above P, catch no more than Q arrivals of chance P do. Give each
target a price. No arrival sees more than the best node does, and that is one inequality of result
C's form. A linear program only proposes the prices.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from patrol_dsl.analysis.bounds.frequency import Demand, least_damage
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.signature import pieces_of
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.reals.text import between

# The table and its programs may take about this many nanoseconds, as every command asks for them.
_WORK = 2e9
_RANGES = 1_500
_ROUNDS = 8
# Prices are proposed for no smaller damage than this, whose logarithm is easily taken.
_LEAST_DAMAGE = Fraction(1, 10**300)
# Prices are tried as fractions with these denominators: the first is exact in small cases.
_DENOMINATORS = (1_000, 10**12)


def watched_damage(
    problem: Problem, arrivals: Mapping[int, Fraction], budget: Budget
) -> tuple[Real, list[Fraction] | None]:
    """A lower bound on 1 − value, and the price of one target of each piece unless all are equal.

    `arrivals` is the most that each attack length can hold.
    """
    damage, best = _at_equal_prices(problem, arrivals), None
    budget = budget.part(work=_WORK)
    with suppress(Exhausted, TooLarge):
        table = _Table(problem, arrivals, budget)
        damage = _greater(damage, table.lost)
        for _ in range(_ROUNDS):
            before = damage
            for prices in table.prices(damage, budget):
                if proven_sign((found := table.damage(prices, budget)) - damage) == 1:
                    damage, best = found, table.by_piece(prices)
            if damage is before:
                break
    return damage, best


def _greater(a: Real, b: Real) -> Real:
    return b if proven_sign(b - a) == 1 else a


def _at_equal_prices(problem: Problem, arrivals: Mapping[int, Fraction]) -> Real:
    changes: dict[int, Fraction] = defaultdict(Fraction)
    for watch in problem.watches:
        seen = watch.detect * watch.ends.count
        changes[watch.sources.first] += seen
        changes[watch.sources.stop] -= seen
    most = max(accumulate(changes[node] for node in sorted(changes)))
    most += max(kind.detect for kind in problem.classes)
    watched = max(watch.detect for watch in problem.watches)
    demands, lost = [], ZERO
    for kind in problem.classes:
        if (best := max(kind.detect, watched)) and kind.loss and arrivals[kind.attack]:
            rate = kind.count * best / (most * arrivals[kind.attack])
            demands.append(Demand(rate, kind.loss, best))
        else:
            lost = max(lost, kind.loss)
    return _greater(least_damage(demands), lost)


@dataclass(frozen=True, slots=True)
class _Targets:
    """A range of targets that are alike. An arrival in range i sees them with mean `seen[i]`."""

    piece: int
    arrivals: Fraction
    loss: Fraction
    best: Fraction
    seen: dict[int, Fraction]

    def need(self, damage: Fraction) -> Fraction:
        """About the mean chance that an arrival must have, for no more than this damage."""
        miss = damage / self.loss
        if miss >= 1:
            return ZERO
        caught, p = 1 - miss, float(self.best)
        if p < 1 and caught > self.best:
            depth = math.log(miss.denominator) - math.log(miss.numerator)
            if caught < 1e-6:
                depth = float(caught)
            if p < 1e-9:
                return Fraction(depth) / self.arrivals
            whole, rest = divmod(depth, -math.log1p(-p))
            caught = Fraction(whole * p - math.expm1(-rest))
        return caught / self.arrivals


class _Table:
    """The sight table on the ranges between the ends of all names and watches."""

    def __init__(self, problem: Problem, arrivals: Mapping[int, Fraction], budget: Budget) -> None:
        if len({watch.sources.first for watch in problem.watches}) > _RANGES:
            raise TooLarge
        budget.spend(20_000 * (len(problem.groups) + len(problem.watches)))
        self.pieces = pieces = pieces_of(problem)
        if len(pieces) > _RANGES:
            raise TooLarge
        firsts = [piece.first for piece in pieces]
        seen: list[dict[int, Fraction]] = [defaultdict(Fraction) for _ in pieces]
        for source, first in enumerate(firsts):
            for nodes, chance in problem.sight.seen_from(first):
                met = range(bisect_right(firsts, nodes.first) - 1, bisect_left(firsts, nodes.stop))
                budget.spend(15_000 * len(met))
                for index in met:
                    count = pieces[index].count
                    if shared := nodes.shared_with(NodeRange(firsts[index], count)):
                        seen[index][source] += chance * shared.count / count
        self.targets: list[_Targets] = []
        self.lost = ZERO
        for index, piece in enumerate(pieces):
            if piece.loss and piece.best * arrivals[piece.attack]:
                room = arrivals[piece.attack]
                self.targets.append(_Targets(index, room, piece.loss, piece.best, seen[index]))
            else:
                self.lost = max(self.lost, piece.loss)
        self.entries = sum(len(targets.seen) for targets in self.targets)

    def by_piece(self, prices: Sequence[Fraction]) -> list[Fraction]:
        """The price of a range is shared among its targets."""
        given = {targets.piece: price for targets, price in zip(self.targets, prices, strict=True)}
        return [given.get(index, ZERO) / piece.count for index, piece in enumerate(self.pieces)]

    def damage(self, prices: Sequence[Fraction], budget: Budget) -> Real:
        """What these prices prove, in exact arithmetic."""
        budget.spend(6_000 * self.entries)
        priced = [pair for pair in zip(prices, self.targets, strict=True) if pair[0]]
        worth: dict[int, Fraction] = defaultdict(Fraction)
        for price, targets in priced:
            for source, chance in targets.seen.items():
                worth[source] += price * chance
        most = max(worth.values(), default=ZERO)
        return least_damage(
            Demand(price * targets.best / (most * targets.arrivals), targets.loss, targets.best)
            for price, targets in priced
        )

    def prices(self, damage: Real, budget: Budget) -> list[list[Fraction]]:
        """Roundings of the duals of the fewest arrivals that hold every target to this damage."""
        import highspy
        import numpy as np

        budget.spend(10_000 * self.entries + 30 * self.entries * len(self.targets))
        allowed = between(_greater(_LEAST_DAMAGE, damage))[1]
        # Each row is scaled to a greatest entry of 1, as ranges may differ by a factor of 10^18.
        scales = [max(targets.seen.values()) for targets in self.targets]
        needs = [t.need(allowed) / scale for t, scale in zip(self.targets, scales, strict=True)]
        greatest = max(needs, default=ZERO)
        if not greatest:
            return []
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", max(0.0, budget.seconds_left))
        for _ in self.pieces:
            highs.addCol(1, 0, highspy.kHighsInf, 0, np.empty(0, np.int32), np.empty(0))
        for targets, scale, need in zip(self.targets, scales, needs, strict=True):
            sources = np.array(list(targets.seen), np.int32)
            chances = np.array([float(chance / scale) for chance in targets.seen.values()])
            highs.addRow(float(need / greatest), highspy.kHighsInf, len(sources), sources, chances)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return []
        duals = [Fraction(max(dual, 0.0)) for dual in highs.getSolution().row_dual]
        simple = [dual.limit_denominator(_DENOMINATORS[0]) for dual in duals]
        close = [Fraction(round(dual * _DENOMINATORS[1]), _DENOMINATORS[1]) for dual in duals]
        roundings = [close]
        if math.lcm(*(dual.denominator for dual in simple)) < _DENOMINATORS[1]:
            roundings.insert(0, simple)
        return [[d / scale for d, scale in zip(found, scales, strict=True)] for found in roundings]
