"""Slides the attack's window over the visits of Circles, at a cost that follows their number.

A window that begins anywhere else holds all the visits of the one that begins at the visit before
it, so only those are tried. It counts a window some 50 times as fast as the general search, and so
settles pieces that that cannot. They have no Deal, no share and no watcher.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from math import lcm

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Piece
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import ELEMENT, room, sized
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import ZERO, Real, parameters_of, power, product, total

Meeting = tuple[int, ...]
"""The Circles that reach a node in one step, as sorted indices of their probabilities."""

Window = frozenset[tuple[Meeting, int]]
"""How often each kind of meeting occurs in a window."""

# With fewer visits to a node arrays do not pay, and more do not fit in memory.
_FEW_VISITS, _MOST_VISITS = 48, 8_000_000


def swept_attacks(piece: Piece, is_team: bool, budget: Budget, every: bool) -> list[Attack] | None:
    """None for a piece of another kind, or if the budget is too small."""
    nodes, kind, visitors = piece.nodes, piece.kind, piece.visitors
    if piece.watchers or any(v.draws > 1 or v.clock.has_shares for v in visitors):
        return None
    if is_team and len({visitor.dice for visitor in visitors}) < len(visitors):
        return None
    passing = {v: _chance(v, kind.detect) for v in visitors if v.visits < v.period}
    steadies = [_chance(v, kind.detect) for v in visitors if v not in passing]
    steady = 1 - _joint_miss(steadies, is_team) if steadies else ZERO
    sweep, movers = Sweep(passing, kind.attack, steady, is_team), [v for v in passing if v.lap > 1]
    if len(movers) == len(passing) and targets.move_alike(nodes, movers):
        movers = []
    work = sweep.work * targets.distinct_count(nodes, movers)
    if not 0 < sweep.visits <= _MOST_VISITS or work > room(budget):
        return None
    budget.charge(work)
    windows = sweep.windows
    if sweep.in_bulk:
        from patrol_dsl.analysis.values.theta.bulk_sliding import BulkSweep

        windows = BulkSweep(sweep).windows
    losses: dict[Window, Real] = {}
    found = []
    for first, stop in pairwise([*targets.distinct_targets(nodes, movers), nodes.stop]):
        for window, step in windows(first):
            if budget.expired:
                return None
            if window not in losses:
                idle = kind.attack - sum(count for _, count in window)
                factors = [(sweep.miss(meeting), count) for meeting, count in sorted(window)]
                losses[window] = product(((kind.loss, 1), *factors, (sweep.miss(()), idle)))
            elif not every:
                continue
            found.append(Attack(NodeRange(first, stop - first), step, losses[window]))
    return found


def _chance(visitor: Visitor, detect: Fraction) -> Real:
    caught, copies = visitor.catch(detect), visitor.dice.copies
    return caught if copies == 1 else 1 - power(1 - caught, copies)


def _joint_miss(chances: Iterable[Real], is_team: bool) -> Real:
    """The miss of one step with these chances."""
    return product((1 - p, 1) for p in chances) if is_team else 1 - total(chances)


class Sweep:
    """Circles without shares, each with its chance, for a run of nodes. None comes at every step.

    Chances that meet add up for one patrol. For a team, each visitor has dice of its own.
    """

    def __init__(
        self, chances: Mapping[Visitor, Real], attack: int, steady: Real, is_team: bool
    ) -> None:
        self.visitors = visitors = list(chances)
        self.attack, self.steady, self.is_team = attack, steady, is_team
        self.period = lcm(*{visitor.period for visitor in visitors})
        self.visits = sum(v.visits * (self.period // v.period) for v in visitors)
        index: dict[Real, int] = {}
        self.kinds = [index.setdefault(p, len(index)) for p in chances.values()]
        self.probabilities = list(index)
        self._misses: dict[Meeting, Real] = {}
        symbolic = any(map(parameters_of, (steady, *index)))
        self.in_bulk = self.visits > _FEW_VISITS and self.period < 2**60 and not symbolic

    @property
    def work(self) -> int:
        """For one node."""
        if self.in_bulk:
            setup = 1000 + 10 * len(self.visitors) + 150 * len(self.probabilities)
            return ELEMENT * (setup + self.visits)
        each = 30 + 10 * min(len(self.probabilities), self.attack)
        return sized(ELEMENT * self.visits * each, self.period)

    def miss(self, meeting: Meeting) -> Real:
        """The probability that a step with this meeting does not draw the node."""
        if meeting not in self._misses:
            chances = [self.steady, *(self.probabilities[kind] for kind in meeting)]
            self._misses[meeting] = _joint_miss(chances, self.is_team)
        return self._misses[meeting]

    def windows(self, node: int) -> Iterator[tuple[Window, int]]:
        """Every window that may be the weakest, with the step after which it begins."""
        at: dict[int, list[int]] = defaultdict(list)
        for visitor, kind in zip(self.visitors, self.kinds, strict=True):
            laps = visitor.visits * (self.period // visitor.period)
            for own in range(visitor.group_of(node), laps * visitor.lap, visitor.lap):
                at[visitor.clock.step_of(own)].append(kind)
        steps = sorted(at)
        meetings = [tuple(sorted(at[step])) for step in steps]
        periods, rest = divmod(self.attack, self.period)
        inside = Counter({m: n * periods for m, n in Counter(meetings).items() if periods})
        inside[meetings[0]] += 1
        count, end = len(steps), 1
        for begin, step in enumerate(steps):
            while end <= begin or steps[end % count] + end // count * self.period <= step + rest:
                inside[meetings[end % count]] += 1
                end += 1
            inside[meetings[begin]] -= 1
            if not inside[meetings[begin]]:
                del inside[meetings[begin]]
            yield frozenset(inside.items()), step
