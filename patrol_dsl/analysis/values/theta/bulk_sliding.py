"""The sweep in numpy: finds the weakest windows in rounded logarithms, and counts those exactly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from patrol_dsl.analysis.values.theta.bulk_phases import Integers, strength
from patrol_dsl.analysis.values.theta.sliding import Meeting, Sweep, Window
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.reals.order import sign


class BulkSweep:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.meetings: list[Meeting] = []
        self.index: dict[Meeting, int] = {}
        self.strengths: list[float] = []
        for kind in range(len(sweep.probabilities)):
            self._intern((kind,))
        parts = [_first_group_steps(visitor, sweep.period) for visitor in sweep.visitors]
        self.sizes = np.array([len(part) for part in parts])
        self.pattern = np.concatenate(parts)
        self.kinds = np.repeat(np.array(sweep.kinds), self.sizes)

    def _intern(self, meeting: Meeting) -> int:
        if meeting not in self.index:
            self.index[meeting] = len(self.meetings)
            self.meetings.append(meeting)
            self.strengths.append(self._strength(meeting))
        return self.index[meeting]

    def _strength(self, meeting: Meeting) -> float:
        """-log of the factor by which this meeting lowers the chance of a miss."""
        miss = self.sweep.miss(meeting)
        if sign(miss) == 0:
            return np.inf
        return strength(miss / (1 - self.sweep.steady) if self.sweep.steady else miss)

    def _merged(self, node: int) -> tuple[Integers, Integers]:
        """The steps that reach the node, in order, and the meeting at each."""
        firsts = np.array([visitor.group_of(node) for visitor in self.sweep.visitors])
        steps = self.pattern + firsts.repeat(self.sizes)
        order = steps.argsort(kind="stable")
        steps, kinds = steps[order], self.kinds[order]
        repeated = (steps[1:] == steps[:-1]).nonzero()[0]
        if not len(repeated):
            return steps, kinds
        keep = np.ones(len(steps), bool)
        keep[repeated] = False
        # Each round folds the first of every run of equal steps into the next one.
        while len(repeated):
            leads = np.ones(len(repeated), bool)
            leads[1:] = repeated[1:] != repeated[:-1] + 1
            at, known = repeated[leads], len(self.meetings)
            pairs = kinds[at] * known + kinds[at + 1]
            distinct = sorted(set(pairs.tolist()))
            joined = (
                self.meetings[pair // known] + self.meetings[pair % known] for pair in distinct
            )
            numbers = np.array([self._intern(tuple(sorted(meeting))) for meeting in joined])
            kinds[at + 1] = numbers[np.searchsorted(distinct, pairs)]
            repeated = repeated[~leads]
        return steps[keep], kinds[keep]

    def windows(self, node: int) -> Iterator[tuple[Window, int]]:
        steps, meetings = self._merged(node)
        count, period = len(steps), self.sweep.period
        periods, rest = divmod(self.sweep.attack, period)
        wrapped = int(steps.searchsorted(steps[-1] + rest - period, "right"))
        around = np.concatenate((meetings, meetings[:wrapped]))
        ends = np.concatenate((steps, steps[:wrapped] + period)).searchsorted(steps + rest, "right")
        begins = self._weakest(around, ends)
        totals = np.bincount(meetings).tolist()
        present = [meeting for meeting, total in enumerate(totals) if total]
        for begin, counts in _distinct_counts(around, begins, ends[begins], present, count):
            found = (
                (m, counts.get(m, 0) + periods * totals[m])
                for m in (present if periods else counts)
            )
            yield frozenset((self.meetings[m], n) for m, n in found if n), int(steps[begin])

    def _weakest(self, meetings: Integers, ends: Integers) -> Integers:
        """Those within rounding of the weakest. Window i holds meetings i + 1 to ends[i] - 1."""
        strengths = np.array(self.strengths)
        certain = np.isinf(strengths)
        strengths[certain] = 0
        # Integer sums lose nothing, so the error is at most one unit and a few ulps per visit.
        units = (strengths / max(strengths.max(), 1e-300) * (2**61 // len(meetings))).astype(
            np.int64
        )
        sums = _window_sums(units[meetings], ends)
        if certain.any():
            blocked = _window_sums(certain[meetings].astype(np.int64), ends) > 0
            if blocked.all():
                return np.zeros(1, np.int64)
            sums[blocked] = 2**62
        least = int(sums.min())
        return (sums <= least + (least >> 44) + 2 * len(meetings)).nonzero()[0]


def _first_group_steps(visitor: Visitor, period: int) -> Integers:
    """Each later group is due one step after the one before it."""
    laps = visitor.visits * (period // visitor.period)
    # A sequence places a whole array of steps by the same arithmetic as one.
    own: Any = np.arange(laps, dtype=np.int64) * visitor.lap
    return np.asarray(visitor.clock.step_of(own))


def _window_sums(values: Integers, ends: Integers) -> Integers:
    running = values.cumsum()
    sums: Integers = running[ends - 1] - running[: len(ends)]
    return sums


def _distinct_counts(
    meetings: Integers, begins: Integers, ends: Integers, present: list[int], count: int
) -> Iterator[tuple[int, dict[int, int]]]:
    """One window for each way to count the meetings in it."""
    if len(begins) <= 2 or int((ends - begins).sum()) * 20 < len(present) * count:
        for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
            yield begin, Counter(meetings[begin + 1 : end].tolist())
        return
    kinds = np.zeros(len(begins), np.int64)
    for meeting in present:
        running = (meetings == meeting).cumsum()
        inside = running[ends - 1] - running[begins]
        if inside.min() != inside.max():
            kinds = np.unique(kinds * (count + 1) + inside, return_inverse=True)[1]
    for i in np.unique(kinds, return_index=True)[1].tolist() if kinds.any() else [0]:
        yield (
            int(begins[i]),
            dict(enumerate(np.bincount(meetings[begins[i] + 1 : ends[i]]).tolist())),
        )
