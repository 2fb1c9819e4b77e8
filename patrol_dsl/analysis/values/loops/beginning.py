"""The attacks on one target while some patrols that see it are still on the way to their loops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import lcm

from patrol_dsl.analysis.values.loops.walks import Loop
from patrol_dsl.analysis.values.team.arrivals import COUNTING, Arrivals, weakest
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import Real

Visits = tuple[tuple[Loop, int, Real], ...]
"""The loops that see a target: each with a time in its lap, and the chance to overlook it then."""

_Run = tuple[int, int, Real]
"""One patrol's first arrival for a visit, its period, and the chance to overlook the target."""

_MOST_LISTED = 3_000_000


def weakest_between(
    visits: Visits, once: Sequence[tuple[int, Real]], steps: range, attack: int, budget: Budget
) -> tuple[Real, int]:
    """The worst miss of the attacks that begin at these steps, and the first that has it.

    `once` has the sightings on the ways to the loops. All patrols are there when the steps end.
    """
    first, lead = steps.start, steps.stop
    budget.spend(COUNTING * sum(len(loop.entry) for loop, *_ in visits))
    runs = [
        (begin + (time + late - begin) % loop.period, loop.period, overlooked)
        for loop, time, overlooked in visits
        for entry, late in zip(loop.entry, loop.late, strict=True)
        for begin in [max(entry, first)]
    ]
    on_ways: dict[Real, list[int]] = defaultdict(list)
    for time, overlooked in once:
        on_ways[overlooked].append(time)
    tried = {first, *(time for time, _ in once)}
    if sum((lead - time) // period for time, period, _ in runs) <= min(
        _MOST_LISTED, len(runs) ** 3
    ):
        together = _listed(runs, lead, tried, budget)
    else:
        together = [Arrivals(time, period, {p: [time]}) for time, period, p in runs]
        tried.update(_after_changes(runs, sorted(tried), steps, attack, budget))
    together.append(Arrivals(lead + 1, 1, on_ways))
    budget.spend(COUNTING * len(tried) * sum(len(each.times) for each in together))
    return weakest(together, attack, sorted(tried))


def _listed(runs: Sequence[_Run], lead: int, tried: set[int], budget: Budget) -> list[Arrivals]:
    """Every arrival up to one lap after `lead`. Those before it are to be `tried`."""
    times: dict[int, dict[Real, list[int]]] = defaultdict(lambda: defaultdict(list))
    last, listed = None, list[int]()
    for time, period, overlooked in runs:
        if last != (period, id(overlooked)):
            last, listed = (period, id(overlooked)), times[period][overlooked]
        listed += range(time, lead + period, period)
    everything = [time for by_chance in times.values() for ts in by_chance.values() for time in ts]
    budget.spend(COUNTING * len(everything))
    tried.update(time for time in everything if time < lead)
    return [Arrivals(lead, period, by_chance) for period, by_chance in times.items()]


def _after_changes(
    runs: Sequence[_Run], sightings: Sequence[int], steps: range, attack: int, budget: Budget
) -> Iterator[int]:
    """The arrivals that stand for all, where one patrol makes many laps while another is under way.

    The miss repeats with the loops' common period, until a patrol's first arrival or a sighting on
    a way enters the attack or leaves it. So one such period after each of those is enough.
    """
    common = lcm(*{period for _, period, _ in runs})
    changes = {t - d for t in (*sightings, *(time for time, *_ in runs)) for d in (0, attack)}
    each = sum(min(common, steps.stop - steps.start) // period + 2 for _, period, _ in runs)
    if each * len(changes) > _MOST_LISTED:
        raise Exhausted
    budget.spend(COUNTING * each * len(changes))
    for change in changes:
        for time, period, _ in runs:
            begin = max(time, change - 1 + (time - change + 1) % period)
            yield from range(begin, min(steps.stop, change + common + 1), period)
