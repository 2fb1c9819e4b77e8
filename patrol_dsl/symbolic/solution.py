"""Defend for a whole signature, with its weights solved (the paper's result D)."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, partial

from patrol_dsl.model.problem import TargetClass
from patrol_dsl.model.theta import Theta, mix
from patrol_dsl.reals.expression import ONE, ZERO, Interval, Real, Root, power, times, total
from patrol_dsl.reals.order import sign, smaller
from patrol_dsl.symbolic import defend
from patrol_dsl.symbolic.defend import Call, Case

# Far past any degree that algebra is tried on, so counting further would only cost time.
_HUGE_DEGREE = 2**64


@dataclass(frozen=True, slots=True)
class Share:
    """A class of targets: Defend's calls on it, its weight e, and the p of each split of nodes."""

    targets: TargetClass
    calls: tuple[Call, ...]
    weight: Real
    splits: tuple[Real, ...]


@dataclass(frozen=True, slots=True)
class Solution:
    """`shares` leaves out the classes that are too light to be worth a visit, or never detected."""

    shares: tuple[Share, ...]
    value: Real

    @property
    def theta(self) -> Theta:
        parts = [defend.strategy(s.calls, s.splits, s.targets.ranges) for s in self.shares]
        return mix(parts, [share.weight for share in self.shares])


def solve(classes: Sequence[TargetClass]) -> Solution:
    """Defend on each class, composed so that every class that is visited is protected equally."""
    return _solved(tuple(classes))


# Whoever asks again gets the same Roots, whose enclosures are known and whose equality is plain.
@lru_cache(maxsize=32)
def _solved(classes: tuple[TargetClass, ...]) -> Solution:
    seen = [kind for kind in classes if kind.detect and kind.loss]
    if not seen:
        # Every strategy has the same value, so one class is patrolled as if that mattered.
        [share] = _visited([replace(classes[0], loss=ONE, detect=ONE)]).shares
        return Solution((replace(share, targets=classes[0]),), 1 - unseen_loss(classes))
    heaviest = max(kind.loss for kind in seen)
    if len(seen) == len(classes) and heaviest == 1:
        return _visited(classes)
    # These are protected as well as they can be, as a problem of their own.
    given = {replace(kind, loss=kind.loss / heaviest): kind for kind in seen}
    rest = _visited(list(given))
    shares = tuple(replace(share, targets=given[share.targets]) for share in rest.shares)
    return Solution(shares, smaller(1 - unseen_loss(classes), 1 - heaviest * (1 - rest.value)))


def unseen_loss(classes: Sequence[TargetClass]) -> Fraction:
    """What the attacker gains for certain, at a target whose `detect` is 0."""
    return max((kind.loss for kind in classes if not kind.detect), default=ZERO)


def for_patrols(classes: Sequence[TargetClass], patrols: int) -> tuple[TargetClass, ...]:
    """The classes for one patrol that makes the moves of all, as in `abreast`."""
    return tuple(replace(kind, attack=patrols * kind.attack) for kind in classes)


def _visited(classes: Sequence[TargetClass]) -> Solution:
    """For classes that can be detected, the heaviest with a loss of 1."""
    losses = sorted({kind.loss for kind in classes}, reverse=True)

    @cache
    def down_to(index: int) -> Solution:
        return _balanced([kind for kind in classes if kind.loss >= losses[index]])

    def last_before(index: int, side: int) -> int:
        """The last weight before that with which the loss of `down_to(index)` compares so."""
        loss = 1 - down_to(index).value
        return bisect_left(losses, side, 1, index + 1, key=lambda w: _rough_sign(loss - w)) - 1

    # With classes that are too light the loss comes out no higher, so it tells which to drop.
    high = len(losses) - 1
    while (fewer := last_before(high, 1)) < high:
        high = fewer
    # A class is visited exactly if it would be the attacker's best choice when left alone.
    low = last_before(high, 0)
    while low < high:
        middle = (low + high) // 2
        if sign(1 - down_to(middle).value - losses[middle + 1]) >= 0:
            high = middle
        else:
            low = middle + 1
    return down_to(low)


def _rough_sign(x: Real) -> int:
    """0 also where a first enclosure does not tell."""
    if isinstance(x, Fraction):
        return sign(x)
    from patrol_dsl.reals import intervals

    return intervals.sign_of(intervals.enclose(x, next(intervals.precisions())))


def _balanced(classes: Sequence[TargetClass]) -> Solution:
    made = [defend.calls(kind.count, kind.attack) for kind in classes]
    pairs = list(zip(classes, made, strict=True))
    if all(calls[0].case is Case.GROUPS for calls in made):
        groups = [(calls[0].k / kind.detect, kind.loss) for kind, calls in pairs]
        loss = Fraction(sum(k for k, _ in groups) - 1) / sum(k / w for k, w in groups)
        shares = (
            Share(kind, c, c[0].k * (1 - loss / kind.loss) / kind.detect, ()) for kind, c in pairs
        )
        return Solution(tuple(shares), 1 - loss)
    if len(classes) == 1 and classes[0].count < classes[0].attack:
        return _with_whole_laps(classes[0], made[0])
    order = sorted(range(len(classes)), key=lambda i: -classes[i].loss)
    system = _System([(made[i], classes[i]) for i in order])
    place = {i: position for position, i in enumerate(order)}
    weights = [system.weight(place[i]) for i in range(len(classes) - 1)]
    weights.append(1 - total(weights))
    shares = (
        Share(kind, c, weights[i], system.splits(place[i])) for i, (kind, c) in enumerate(pairs)
    )
    return Solution(tuple(shares), 1 - system.loss)


def _with_whole_laps(kind: TargetClass, calls: tuple[Call, ...]) -> Solution:
    """A class alone has the weight 1 in its laps, so the steps left over are a problem apart."""
    miss = power(1 - kind.detect, calls[0].k)
    splits: tuple[Real, ...] = ()
    if steps := kind.attack % kind.count:
        rest = _balanced([replace(kind, attack=steps)])
        miss, splits = times(miss, 1 - rest.value), rest.shares[0].splits
    return Solution((Share(kind, calls, ONE, splits),), 1 - miss)


def _degree(calls: Sequence[Call]) -> int:
    """The degree of v as a polynomial in the innermost weight t, up to `_HUGE_DEGREE`."""
    of_e, of_v = 1, 0
    for call in reversed(calls):
        if call.case is Case.SPLIT_NODES:
            of_e = of_v
        else:
            of_v = 1 if call.case is Case.GROUPS else min(of_v + call.k * of_e, _HUGE_DEGREE)
    return of_v


def _outward(calls: Sequence[Call], t: Real) -> tuple[list[Real], Real]:
    """The calls' weights times `detect`, innermost first, and 1 − v, as polynomials in t."""
    weights, miss = [t], 1 - calls[-1].value(t)
    for call in reversed(calls[:-1]):
        if call.case is Case.SPLIT_NODES:
            weights.append(weights[-1] + call.k * (1 - miss))
        else:
            miss = miss * power(1 - weights[-1], call.k)
    return weights, miss


class _System:
    """The unknowns as Roots: digits come from a Balance, and closed forms from their relations."""

    def __init__(self, classes: Sequence[tuple[tuple[Call, ...], TargetClass]]) -> None:
        from patrol_dsl.symbolic.balance import Balance

        self.classes = classes
        self.balance = Balance(classes)
        self.alone = len(classes) == 1
        self.degree = 1
        for calls, _ in classes:
            self.degree = min(self.degree * _degree(calls), _HUGE_DEGREE)
        self.loss = self._root(
            lambda bits: self.balance.at(bits).loss, self._loss_relation, 2 if self.alone else 0
        )
        self.innermost = [self._innermost(i) for i in range(len(classes))]

    def _root(
        self, enclose: Callable[[int], Interval], relation: Callable[[Root], Real], rank: int
    ) -> Root:
        return Root(enclose, relation, self.degree, self.balance.size, rank, self)

    def _innermost(self, i: int) -> Real:
        calls, kind = self.classes[i]

        def relation(t: Root) -> Real:
            weights, miss = _outward(calls, t)
            return weights[-1] - kind.detect if self.alone else miss * kind.loss - self.loss

        if calls[0].case is Case.GROUPS:
            return calls[0].k * (1 - self.loss / kind.loss)
        return self._root(partial(self._enclose, i, 0, None), relation, 1)

    def _weights(self, i: int) -> list[Real]:
        return _outward(self.classes[i][0], self.innermost[i])[0]

    def _loss_relation(self, loss: Root) -> Real:
        if self.alone:
            return loss - _outward(self.classes[0][0], self.innermost[0])[1]
        shares = (self._weights(i)[-1] / kind.detect for i, (_, kind) in enumerate(self.classes))
        return total(shares) - 1

    def weight(self, i: int) -> Real:
        seen = self._root(
            partial(self._enclose, i, -1, None), lambda e: e - self._weights(i)[-1], 2
        )
        return seen / self.classes[i][1].detect

    def splits(self, i: int) -> tuple[Real, ...]:
        """Each p is the ratio of two consecutive weights; the outermost comes first."""

        def relation(j: int, p: Root) -> Real:
            weights = self._weights(i)
            if self.alone:
                weights[-1] = self.classes[i][1].detect
            return p * weights[j + 1] - weights[j]

        count = sum(call.case is Case.SPLIT_NODES for call in self.classes[i][0])
        return tuple(
            self._root(partial(self._enclose, i, j, j + 1), partial(relation, j), 2)
            for j in reversed(range(count))
        )

    def _enclose(self, i: int, above: int, below: int | None, precision: int) -> Interval:
        """Weight `above` of class i, over weight `below` if given."""
        from mpmath import libmp

        found = self.balance.at(precision)
        lower, upper = found.lower[i], found.upper[i]
        one = 1 << found.bits
        least, most = (one, one) if below is None else (lower[below], upper[below])
        if not least:
            return libmp.fzero, libmp.fone
        return (
            libmp.from_rational(lower[above], most, precision, libmp.round_floor),
            libmp.from_rational(upper[above], least, precision, libmp.round_ceiling),
        )
