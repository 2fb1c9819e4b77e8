"""The steps after which one target's weakest window can begin, for factors of any periods.

Factors of one period form a group. A group is tied to the others only through the part of its
period that it shares with theirs. So only those residues are swept, each group takes its own worst
step within the residue, and the Chinese remainder theorem gives the step at which all have it.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from math import gcd, lcm

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.residues import joined, shared_parts
from patrol_dsl.analysis.values.theta.factors import Count, Factor, Hands, Passes, merged
from patrol_dsl.analysis.values.theta.work import ELEMENT, STAGE, sized
from patrol_dsl.reals.expression import parameters_of, product

# A sample takes this many of each factor's marks, and tries the groups in this many orders.
_SAMPLED = 8
# So many windows fit in memory.
_BULK_WINDOWS = 3_000_000
# The calls into numpy for one factor, and the logarithms of its misses, take about this much.
_BULK_FACTOR = 300_000


def marks_of(factors: Sequence[Factor], length: int) -> list[tuple[int, Iterator[int]]]:
    """For each factor, the steps of its period at which the weakest window may begin, and how many.

    A window that begins anywhere else holds all the visits of one that begins at the visit before.
    Along a long run of visits the logarithm of the miss is linear, so its ends are enough, if
    windows that end just before a visit are tried too.
    """
    if sum(f.mark_count for f in factors) < sum(f.anchor_count for f in factors):
        return [(f.mark_count, f.marks(length)) for f in factors]
    return [(f.anchor_count, f.anchors()) for f in factors]


class _Group:
    def __init__(self, period: int, length: int) -> None:
        self.period = self.shared = period
        self.length = length
        self.factors: list[Factor] = []
        self.sources: list[Iterator[int]] = []
        self.size = 0
        self.is_certain = True
        self.marks: list[int] = []
        self.known: dict[tuple[int, int], tuple[int, tuple[Count, ...]]] = {}

    @cached_property
    def has_order(self) -> bool:
        """Whether any two of its windows can be compared."""
        return len(self.factors) == 1 or not any(map(_has_parameters, self.factors))

    @property
    def tries(self) -> int:
        """The windows that are counted for one residue."""
        return min(2 * self.size, self.period // self.shared)

    def counts(self, step: int) -> tuple[Count, ...]:
        return tuple([factor.count(step, self.length) for factor in self.factors])

    def worst(self, residue: int, modulus: int) -> tuple[int, tuple[Count, ...]]:
        """Its weakest window after a step with this residue. The modulus divides the period."""
        if modulus == self.period:
            return residue, self.counts(residue)
        if (key := (residue % modulus, modulus)) not in self.known:
            steps: Iterable[int] = range(residue % modulus, self.period, modulus)
            if self.period // modulus > 2 * len(self.marks):
                later = [mark + (residue - mark) % modulus for mark in self.marks]
                steps = later + [step - modulus for step in later]
            windows = {self.counts(step): step for step in steps}
            counts = self._weakest(list(windows))
            self.known[key] = windows[counts], counts
        return self.known[key]

    def _weakest(self, windows: list[tuple[Count, ...]]) -> tuple[Count, ...]:
        is_one_count = len(self.factors) == 1 and isinstance(self.factors[0], Passes)
        if len(windows) == 1 or is_one_count or not self.has_order:
            return min(windows)
        pairs = (zip(self.factors, counts, strict=True) for counts in windows)
        powers = ([p for factor, count in pair for p in factor.powers(count)] for pair in pairs)
        misses = [product(merged(each)) for each in powers]
        index, most = greatest(misses)
        self.is_certain &= most == misses[index]
        return windows[index]


class Phases:
    """Use it once, for all `steps` or for a `sample`. All cost about `work`."""

    def __init__(self, factors: Sequence[Factor], length: int, arrays_from: float) -> None:
        self.factors, self.length, self.arrays_from = factors, length, arrays_from
        groups: dict[int, _Group] = {}
        for factor, (size, marks) in zip(factors, marks_of(factors, length), strict=True):
            period = factor.clock.cycle
            group = groups.get(period) or groups.setdefault(period, _Group(period, length))
            group.factors.append(factor)
            group.sources.append(marks)
            group.size += size
        self.groups = list(groups.values())
        for group, shared in zip(self.groups, shared_parts(list(groups)), strict=True):
            if len(groups) > 1 and group.has_order:
                group.shared = shared
        self.period = lcm(*groups)
        self.shared = lcm(*(group.shared for group in self.groups))
        marked = sum(group.size * (self.shared // group.shared) for group in self.groups)
        self.residues = min(self.shared, marked or 1)

    @property
    def is_certain(self) -> bool:
        """False if a group had to choose between misses too close to tell apart."""
        return all(group.is_certain for group in self.groups)

    @property
    def work(self) -> int:
        return self._bulk_work or self._plain_work

    @cached_property
    def _bulk_work(self) -> int | None:
        """None unless numpy is quicker, and its integers hold every number on the way."""
        if self._plain_work <= self.arrays_from or any(factor.late for factor in self.factors):
            return None
        clocks = [factor.clock for factor in self.factors]
        windows = min(self.period, sum(c.own * (self.period // c.cycle) for c in clocks))
        widest = max((max(s.own, s.cycle) for clock in clocks for s in clock.stages), default=1)
        patrols = max((max(1, s.own // s.cycle) for c in clocks for s in c.stages[:1]), default=1)
        scale = widest if any(clock.has_shares for clock in clocks) else 1
        if windows > _BULK_WINDOWS or max(self.period, widest) * patrols * scale >= 2**60:
            return None
        work = 0
        for factor, clock in zip(self.factors, clocks, strict=True):
            work += _BULK_FACTOR + ELEMENT * (
                windows + min(windows, clock.cycle) * (clock.depth + 3)
            )
            rest = self.length % clock.cycle
            counts = 1 + clock.own - clock.fewest(clock.cycle - rest) - clock.fewest(rest)
            counts += 2 * factor.draws if isinstance(factor, Hands) else 0
            work += min(windows, counts) * factor.work
        return work if work < self._plain_work else None

    @cached_property
    def _plain_work(self) -> int:
        stages = hands = 0
        for group in self.groups:
            windows = self.residues
            if group.shared < group.period:
                windows = min(group.shared, windows) * group.tries
            each = sum(2 * factor.clock.depth + 2 for factor in group.factors)
            stages += (windows + group.size) * each + 2 * self.residues
            hands += sum(
                min(windows, f.draws) * f.work for f in group.factors if isinstance(f, Hands)
            )
        return sized(STAGE * stages, self.period) + hands

    @property
    def sample_work(self) -> int:
        """That of one step of a sample."""
        stages = sum(2 * f.clock.depth + 2 for group in self.groups for f in group.factors)
        return sized(STAGE * stages * _SAMPLED, self.period)

    def steps(self) -> Iterator[int | None]:
        """A step for each way to count that may be the weakest, and None for a way that repeats."""
        if self._bulk_work:
            from patrol_dsl.analysis.values.theta.bulk_phases import weakest_steps

            screens = not any(map(_has_parameters, self.factors))
            yield from weakest_steps(self.factors, self.length, self.period, screens)
            return
        for group in self.groups:
            group.marks = list(dict.fromkeys(m % group.period for m in chain(*group.sources)))
        residues: Iterable[int] = range(self.shared)
        if self.residues < self.shared:
            marks = ((mark, group.shared) for group in self.groups for mark in group.marks)
            residues = chain.from_iterable(range(m % by, self.shared, by) for m, by in marks)
        seen = set()
        for residue in residues:
            worst = [group.worst(residue, group.shared) for group in self.groups]
            counts = tuple([each for _, each in worst])
            if counts in seen:
                yield None
                continue
            seen.add(counts)
            found = 0, 1
            for group, (step, _) in zip(self.groups, worst, strict=True):
                found = joined(*found, step, group.period)
            yield found[0]

    def sample(self, hints: Sequence[int]) -> Iterator[int]:
        """From some marks and the hints, the groups in turn take the worst step still open."""
        source = random.Random(0)
        for group in self.groups:
            spread = (factor.spread(_SAMPLED) for factor in group.factors)
            marks = chain(hints, *(islice(marks, _SAMPLED) for marks in group.sources), *spread)
            group.marks = list(dict.fromkeys(mark % group.period for mark in marks))[: _SAMPLED**2]
        starts = [(group, mark) for group in self.groups for mark in group.marks]
        for _ in range(_SAMPLED if len(self.groups) > 2 else 1):
            for group, mark in starts[: _SAMPLED**2]:
                step, modulus = mark, group.period
                for other in source.sample(self.groups, len(self.groups)):
                    worst, _ = other.worst(step, gcd(modulus, other.period))
                    step, modulus = joined(step, modulus, worst, other.period)
                yield step


def _has_parameters(factor: Factor) -> bool:
    return isinstance(factor, Passes) and any(map(parameters_of, (factor.miss, factor.instead)))
