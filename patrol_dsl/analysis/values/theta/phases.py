"""The steps after which one target's weakest window can begin, for factors of any periods.

Factors of one period form a wheel. A wheel is tied to the others only through the part of its
period that it shares with theirs. So only those residues are swept, each wheel takes its own worst
step within the residue, and the Chinese remainder theorem gives the step at which all have it.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain, islice
from math import gcd, lcm

from patrol_dsl.analysis.values.theta.factors import Count, Factor, Hands, Passes, merged
from patrol_dsl.analysis.values.theta.work import STAGE, largest, sized
from patrol_dsl.reals.expression import parameters_of, product

# A sample takes this many of each factor's marks, and tries the wheels in this many orders.
_SAMPLED = 8
# Past this work in Python it pays to load numpy, for as many windows as fit in memory.
_BULK_WORK, _BULK_WINDOWS = 1_000_000, 3_000_000
# The calls into numpy for one factor, and the logarithms of its misses, take about this much.
_BULK_FACTOR = 6_000


def marks_of(factors: Sequence[Factor], length: int) -> list[tuple[int, Iterator[int]]]:
    """For each factor, the steps of its period at which the weakest window may begin, and how many.

    A window that begins anywhere else holds all the visits of one that begins at the visit before.
    Along a long run of visits the logarithm of the miss is linear, so its ends are enough, if
    windows that end just before a visit are tried too.
    """
    if sum(f.mark_count for f in factors) < sum(f.anchor_count for f in factors):
        return [(f.mark_count, f.marks(length)) for f in factors]
    return [(f.anchor_count, f.anchors()) for f in factors]


class _Wheel:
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
        index, most = largest(misses)
        self.is_certain &= most == misses[index]
        return windows[index]


class Phases:
    """Use it once, for all `steps` or for a `sample`. All cost about `work`."""

    def __init__(self, factors: Sequence[Factor], length: int) -> None:
        self.factors, self.length = factors, length
        wheels: dict[int, _Wheel] = {}
        for factor, (size, marks) in zip(factors, marks_of(factors, length), strict=True):
            period = factor.clock.cycle
            wheel = wheels.get(period) or wheels.setdefault(period, _Wheel(period, length))
            wheel.factors.append(factor)
            wheel.sources.append(marks)
            wheel.size += size
        self.wheels = list(wheels.values())
        before = list(accumulate(wheels, lcm, initial=1))
        after = list(accumulate(reversed(wheels), lcm, initial=1))[::-1]
        for i, wheel in enumerate(self.wheels):
            if len(wheels) > 1 and wheel.has_order:
                wheel.shared = lcm(gcd(wheel.period, before[i]), gcd(wheel.period, after[i + 1]))
        self.period = before[-1]
        self.shared = lcm(*(wheel.shared for wheel in self.wheels))
        marked = sum(wheel.size * (self.shared // wheel.shared) for wheel in self.wheels)
        self.residues = min(self.shared, marked or 1)

    @property
    def is_certain(self) -> bool:
        """False if a wheel had to choose between misses too close to tell apart."""
        return all(wheel.is_certain for wheel in self.wheels)

    @property
    def work(self) -> int:
        return self._bulk_work or self._plain_work

    @cached_property
    def _bulk_work(self) -> int | None:
        """None unless numpy is quicker, and its integers hold every number on the way."""
        if self._plain_work <= _BULK_WORK or any(factor.late for factor in self.factors):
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
            work += _BULK_FACTOR + windows + min(windows, clock.cycle) * (clock.depth + 3)
            rest = self.length % clock.cycle
            counts = 1 + clock.own - clock.fewest(clock.cycle - rest) - clock.fewest(rest)
            counts += 2 * factor.draws if isinstance(factor, Hands) else 0
            work += min(windows, counts) * factor.work
        return work if work < self._plain_work else None

    @cached_property
    def _plain_work(self) -> int:
        stages = hands = 0
        for wheel in self.wheels:
            windows = self.residues
            if wheel.shared < wheel.period:
                windows = min(wheel.shared, windows) * wheel.tries
            each = sum(2 * factor.clock.depth + 2 for factor in wheel.factors)
            stages += (windows + wheel.size) * each + 2 * self.residues
            hands += sum(
                min(windows, f.draws) * f.work for f in wheel.factors if isinstance(f, Hands)
            )
        return sized(STAGE * stages, self.period) + hands

    @property
    def sample_work(self) -> int:
        """That of one step of a sample."""
        stages = sum(2 * f.clock.depth + 2 for wheel in self.wheels for f in wheel.factors)
        return sized(STAGE * stages * _SAMPLED, self.period)

    def steps(self) -> Iterator[int | None]:
        """A step for each way to count that may be the weakest, and None for a way that repeats."""
        if self._bulk_work:
            from patrol_dsl.analysis.values.theta.bulk_phases import weakest_steps

            screens = not any(map(_has_parameters, self.factors))
            yield from weakest_steps(self.factors, self.length, self.period, screens)
            return
        for wheel in self.wheels:
            wheel.marks = list(dict.fromkeys(m % wheel.period for m in chain(*wheel.sources)))
        residues: Iterable[int] = range(self.shared)
        if self.residues < self.shared:
            marks = ((mark, wheel.shared) for wheel in self.wheels for mark in wheel.marks)
            residues = chain.from_iterable(range(m % by, self.shared, by) for m, by in marks)
        seen = set()
        for residue in residues:
            worst = [wheel.worst(residue, wheel.shared) for wheel in self.wheels]
            counts = tuple([each for _, each in worst])
            if counts in seen:
                yield None
                continue
            seen.add(counts)
            found = 0, 1
            for wheel, (step, _) in zip(self.wheels, worst, strict=True):
                found = _joined(*found, step, wheel.period)
            yield found[0]

    def sample(self, hints: Sequence[int]) -> Iterator[int]:
        """From some marks and the hints, the wheels in turn take the worst step still open."""
        source = random.Random(0)
        for wheel in self.wheels:
            spread = (factor.spread(_SAMPLED) for factor in wheel.factors)
            marks = chain(hints, *(islice(marks, _SAMPLED) for marks in wheel.sources), *spread)
            wheel.marks = list(dict.fromkeys(mark % wheel.period for mark in marks))[: _SAMPLED**2]
        starts = [(wheel, mark) for wheel in self.wheels for mark in wheel.marks]
        for _ in range(_SAMPLED if len(self.wheels) > 2 else 1):
            for wheel, mark in starts[: _SAMPLED**2]:
                step, modulus = mark, wheel.period
                for other in source.sample(self.wheels, len(self.wheels)):
                    worst, _ = other.worst(step, gcd(modulus, other.period))
                    step, modulus = _joined(step, modulus, worst, other.period)
                yield step


def _has_parameters(factor: Factor) -> bool:
    return isinstance(factor, Passes) and any(map(parameters_of, (factor.miss, factor.instead)))


def _joined(step: int, modulus: int, other: int, period: int) -> tuple[int, int]:
    """The step and modulus that agree with two that do not contradict each other."""
    common = gcd(modulus, period)
    rest = period // common
    turns = (other - step) // common * pow(modulus // common, -1, rest) % rest
    return step + modulus * turns, modulus * rest
