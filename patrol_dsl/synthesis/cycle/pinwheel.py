"""Pinwheel scheduling: one task a step, and each task at least once in any run of its period.

Two tasks can take turns in the place of one with half the shorter period. Folding so leaves a small
instance for backtracking, however many tasks there were. Every instance of density at most 5/6 has
a schedule: Kawamura, Proof of the Density Threshold Conjecture for Pinwheel Scheduling, 2024.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.cycle.backtracking import Search
from patrol_dsl.synthesis.cycle.parameters import CYCLE

_LONGEST_SCHEDULE = 200_000
_THRESHOLDS = (*range(2, 25), 28, 32, 40, 48, 64)


@dataclass(frozen=True)
class _Slot:
    """A task, or slots that take turns. `cycle` is the number of its visits before it repeats."""

    period: int
    task: int = -1
    parts: tuple[_Slot, ...] = ()
    cycle: int = 1

    def visit(self, number: int) -> int:
        slot = self
        while slot.parts:
            number, turn = divmod(number, len(slot.parts))
            slot = slot.parts[turn]
        return slot.task


def pinwheel(periods: Sequence[int], budget: Budget) -> list[int] | None:
    """A cyclic schedule, as indices into `periods`."""
    if min(periods) >= len(periods):
        return list(range(len(periods)))
    if min(periods) < 2 or _density(periods) > 1:
        return None
    # Up to this density a schedule exists, so patience is not wasted.
    patience = CYCLE.pinwheel_patience if _density(periods) <= 5 / 6 else 1
    budget = budget.part(work=CYCLE.pinwheel_work * patience * budget.effort)
    searches = []
    for slots in _foldings(periods, budget):
        steps = [[int(a is not b) for a in slots] for b in slots]
        searches.append((slots, Search([slot.period for slot in slots], steps)))
    # Which folding is easy cannot be told beforehand, so they take turns at growing lengths.
    length = 50
    while searches and not budget.expired:
        for slots, search in searches:
            order = search.attempt(length, budget)
            if order and (schedule := _unfolded(slots, order)):
                return schedule
        searches = [(slots, search) for slots, search in searches if not search.is_hopeless]
        # All were worth one try for the sake of a short cycle; from here on, the easier half.
        searches.sort(key=lambda entry: _difficulty(entry[0]))
        del searches[max(12, len(searches) // 2) :]
        length += length // 4
    return None


def _density(periods: Sequence[int]) -> float:
    return math.fsum(1 / period for period in periods) - 1e-12


def _difficulty(slots: list[_Slot]) -> float:
    """For backtracking, one more slot is about as bad as a hundredth more density."""
    return _density([slot.period for slot in slots]) + len(slots) / 100


def _foldings(periods: Sequence[int], budget: Budget) -> list[list[_Slot]]:
    """Small instances whose schedules give one for `periods`, those with short cycles first."""
    found: dict[tuple[int, ...], list[_Slot]] = {}
    for cap, threshold in itertools.product(_caps(periods), _THRESHOLDS):
        if not budget.grants(4 * len(periods) * CYCLE.step_work):
            break
        slots = _folded([_Slot(min(p, cap), task) for task, p in enumerate(periods)], threshold)
        key = tuple(slot.period for slot in slots)
        if len(slots) > 1 and _density(key) <= 1:
            found.setdefault(key, slots)
    if len(periods) <= _THRESHOLDS[-1]:
        found.setdefault(tuple(sorted(periods)), [_Slot(p, task) for task, p in enumerate(periods)])
    return sorted(found.values(), key=lambda slots: len(slots) * max(s.cycle for s in slots))


def _caps(periods: Sequence[int]) -> Iterator[int]:
    """Limits on the periods. Without one, 3, 6, 12, … would fold into an exponential cycle."""
    for factor in (2, 4, 16, 64):
        yield factor * len(periods)
        if factor * len(periods) >= max(periods):
            return


def _folded(slots: list[_Slot], threshold: int) -> list[_Slot]:
    """Slots of periods up to `threshold`, at a density less than 1 / threshold higher."""
    numbers = itertools.count()
    heap = [(-slot.period, next(numbers), slot) for slot in slots]
    heapq.heapify(heap)
    while heap[0][2].period > threshold:
        longest = heapq.heappop(heap)[2]
        if heap and heap[0][2].period > threshold:
            second = heapq.heappop(heap)[2]
            cycle = 2 * math.lcm(longest.cycle, second.cycle)
            slot = _Slot(second.period // 2, parts=(longest, second), cycle=cycle)
        else:
            slot = _Slot(threshold, parts=(longest,), cycle=longest.cycle)
        heapq.heappush(heap, (-slot.period, next(numbers), slot))
    return [slot for _, _, slot in sorted(heap, reverse=True)]


def _unfolded(slots: list[_Slot], order: list[int]) -> list[int] | None:
    laps = math.lcm(*(s.cycle // math.gcd(s.cycle, order.count(i)) for i, s in enumerate(slots)))
    if laps * len(order) > _LONGEST_SCHEDULE:
        return None
    visits = [itertools.count() for _ in slots]
    return [slots[i].visit(next(visits[i])) for i in order * laps]
