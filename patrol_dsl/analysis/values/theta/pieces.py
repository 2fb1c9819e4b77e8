"""The attacks on a θ that may be the best, whatever its size.

The nodes are cut at the ends of every Circle and class. Each piece then has a closed form, or is
swept, or past the limit gets an interval.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil

from patrol_dsl import limits
from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta.sweep import Sweep, Window
from patrol_dsl.analysis.values.theta.visits import Visitor, contested, visitors
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem, TargetClass
from patrol_dsl.model.team import Abreast
from patrol_dsl.reals.expression import ONE, ZERO, Real, parameters_of, power, product, times, total
from patrol_dsl.reals.order import least, smaller

_VISITS_IN_MEMORY = 8_000_000
_PROBED_WINDOWS = 8
_BOUNDED_VISITORS = 30_000


class _Active:
    """The visitors of the current piece, with the product of their whole-period misses.

    Defend's Circles nest, so neighbouring pieces share all but the last factors of that product.
    """

    def __init__(self) -> None:
        self.visitors: list[Visitor] = []
        self._position: dict[Visitor, int] = {}
        self._attack = 0
        self._misses: list[Real] = [ONE]

    def update(self, leaving: Sequence[Visitor], entering: Sequence[Visitor]) -> None:
        keep = min((self._position[v] for v in leaving), default=len(self.visitors))
        gone = set(leaving)
        moved = [v for v in (*self.visitors[keep:], *entering) if v not in gone]
        self.visitors[keep:] = sorted(moved, key=lambda v: -v.circle.nodes.stop)
        self._position.update((v, keep + i) for i, v in enumerate(self.visitors[keep:]))
        del self._misses[keep + 1 :]

    def whole_period_miss(self, attack: int) -> Real | None:
        """The miss if no two visitors meet, or None unless every period divides the attack."""
        if attack != self._attack:
            self._attack, self._misses = attack, [ONE]
        for v in self.visitors[len(self._misses) - 1 :]:
            if attack % v.period:
                return None
            factor = power(1 - v.probability, v.visits * (attack // v.period))
            self._misses.append(times(self._misses[-1], factor))
        return self._misses[-1]


def theta_attacks(
    members: Sequence[Abreast], problem: Problem, budget: Budget, every: bool = False
) -> Iterator[Attack]:
    """With `every`, an attack is given even where an earlier one is known to gain the same."""
    [theta] = (member.theta for member in members)
    entering: dict[int, list[Visitor]] = defaultdict(list)
    leaving: dict[int, list[Visitor]] = defaultdict(list)
    for visitor in visitors(theta):
        entering[visitor.circle.nodes.first].append(visitor)
        leaving[visitor.circle.nodes.stop].append(visitor)
    classes = sorted(((r, k) for k in problem.classes for r in k.ranges), key=lambda c: c[0].first)
    crowded = contested(theta)
    cuts = {*entering, *leaving, *(n for nodes, _ in classes for n in (nodes.first, nodes.stop))}
    active, evaluator = _Active(), _Pieces(every)
    for first, stop in pairwise(sorted(cuts)):
        active.update(leaving.get(first, ()), entering.get(first, ()))
        nodes, kind = classes[bisect_right(classes, first, key=lambda c: c[0].first) - 1]
        if first not in nodes:
            continue
        piece = NodeRange(first, stop - first)
        apart = (
            not crowded
            or first not in crowded[bisect_right(crowded, first, key=lambda r: r.first) - 1]
        )
        miss = active.whole_period_miss(kind.attack) if apart else None
        if miss is not None:
            yield Attack(piece, None, times(kind.loss, miss))
        else:
            yield from evaluator.attacks(piece, kind, active.visitors, apart)


class _Pieces:
    """Evaluates the pieces in which the moment matters, within one budget of work."""

    def __init__(self, every: bool) -> None:
        self.every = every
        self.budget = limits.SWEPT_VISITS
        self.spare = _BOUNDED_VISITORS

    def attacks(
        self, piece: NodeRange, kind: TargetClass, present: Sequence[Visitor], apart: bool
    ) -> Iterator[Attack]:
        steady = total(v.probability for v in present if v.visits == v.period)
        passing = [v for v in present if v.visits < v.period]
        if not passing:
            yield Attack(piece, None, times(kind.loss, power(1 - steady, kind.attack)))
            return
        if len(passing) == 1:
            step = passing[0].last_visit(piece.first)
            miss = _miss_if_apart(passing, steady, kind.attack, [_fewest(passing[0], kind.attack)])
            yield Attack(piece, step, times(kind.loss, miss))
            return
        if len(passing) > self.spare and 200 * len(passing) > self.budget:
            yield Attack(piece, None, times(kind.loss, power(1 - steady, kind.attack)), ZERO)
            return
        sweep = Sweep(passing, kind.attack, steady)
        strides = _strides(piece, passing)
        cost = sweep.cost * (1 + sum(piece.count // size + 1 for size, _ in strides))
        if cost > self.budget or sweep.visits > _VISITS_IN_MEMORY:
            self.spare -= len(passing)
            self.budget -= 30 * len(passing)
            yield _interval(piece, kind, passing, steady, apart)
            return
        self.budget -= cost
        starts = {n for size, first in strides for n in range(first, piece.stop, size)}
        yield from _swept(sweep, sorted({piece.first, *starts, piece.stop}), kind, self.every)


def _strides(piece: NodeRange, passing: Sequence[Visitor]) -> set[tuple[int, int]]:
    """The (group size, first boundary) of the Circles that make the piece's nodes differ."""
    moving = [v.circle for v in passing if v.circle.lap > 1]
    strides = {
        (c.group_size, piece.first + (c.nodes.first - piece.first) % c.group_size) for c in moving
    }
    # If all move alike, the next group sees the same visits one step later.
    return set() if len(strides) == 1 and len(moving) == len(passing) else strides


def _swept(sweep: Sweep, cuts: Sequence[int], kind: TargetClass, every: bool) -> Iterator[Attack]:
    windows = sweep.windows
    if sweep.in_bulk:
        from patrol_dsl.analysis.values.theta.bulk_sweep import BulkSweep

        windows = BulkSweep(sweep).windows
    losses: dict[Window, Real] = {}
    for first, stop in pairwise(cuts):
        for window, step in windows(first):
            if window not in losses:
                idle = kind.attack - sum(count for _, count in window)
                factors = [(sweep.miss(meeting), count) for meeting, count in sorted(window)]
                losses[window] = product(((kind.loss, 1), *factors, (sweep.miss(()), idle)))
            elif not every:
                continue
            yield Attack(NodeRange(first, stop - first), step, losses[window])


def _fewest(visitor: Visitor, attack: int) -> int:
    node = visitor.circle.nodes.first
    return visitor.visits_after(node, visitor.last_visit(node), attack)


def _miss_if_apart(
    passing: Sequence[Visitor], steady: Real, attack: int, counts: Sequence[int]
) -> Real:
    """The miss of a window with these numbers of visits, if none of them share a step."""
    merged: Counter[Real] = Counter()
    for visitor, count in zip(passing, counts, strict=True):
        merged[visitor.probability] += count
    factors = [(1 - steady - p, count) for p, count in merged.items()]
    return product((*factors, (1 - steady, attack - sum(counts))))


def _interval(
    piece: NodeRange, kind: TargetClass, passing: Sequence[Visitor], steady: Real, apart: bool
) -> Attack:
    """From above, each Circle's fewest visits; from below, a few windows that an attacker can pick.

    Visits that share a step only lower the miss, since 1 − p − q ≤ (1 − p)(1 − q).
    """
    attack, node = kind.attack, piece.first
    most = _miss_if_apart(passing, steady, attack, [_fewest(v, attack) for v in passing])
    steps = [visitor.last_visit(node) for visitor in passing[:_PROBED_WINDOWS]]
    misses = []
    for step in steps:
        counts = [visitor.visits_after(node, step, attack) for visitor in passing]
        if apart or sum(map(bool, counts)) < 2:
            misses.append(_miss_if_apart(passing, steady, attack, counts))
        else:
            misses.append(_miss_if_together(passing, steady, attack, counts))
    best = 0 if any(map(parameters_of, misses)) else least([-miss for miss in misses])[0]
    return Attack(piece, steps[best], times(kind.loss, most), times(kind.loss, misses[best]))


def _miss_if_together(
    passing: Sequence[Visitor], steady: Real, attack: int, counts: Sequence[int]
) -> Real:
    """No more than the miss of a window with these visits, however they share steps.

    log(1 − x) is concave, so the miss is least when the visits pile up as high as they can.
    """
    pile = total(v.probability for v, count in zip(passing, counts, strict=True) if count)
    mass = total(v.probability * count for v, count in zip(passing, counts, strict=True))
    if parameters_of(pile) or parameters_of(steady):
        return ZERO
    piles = (
        ceil(mass / pile)
        if isinstance(mass, Fraction) and isinstance(pile, Fraction)
        else max(counts)
    )
    piled = product(((-smaller(ZERO, steady + pile - 1), piles), (1 - steady, attack - piles)))
    return -smaller(-piled, mass + attack * steady - 1)
