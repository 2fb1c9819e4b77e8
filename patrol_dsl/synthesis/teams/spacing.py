"""Puts patrols on closed walks: which patrol takes which, and how they get there evenly spaced."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.teams.parameters import LOOPS
from patrol_dsl.synthesis.teams.routes import Route, Walk, clock_of, log_misses, risk_of
from patrol_dsl.synthesis.teams.site import SURE, Site

_PHASES = 4
_STOP_WORK = 1_500


@dataclass(frozen=True)
class Loop:
    """A closed walk for these targets, which needs `load` patrols and has `patrols`."""

    walk: Walk
    targets: Integers
    load: float
    patrols: int


@dataclass(frozen=True)
class Rota:
    """A route for each patrol. The attacker gains at most about `risk`."""

    routes: Sequence[Route]
    risk: float


def staffed(site: Site, loops: Sequence[Loop], aim: float, budget: Budget) -> Rota:
    """Each loop's spacing is the first that keeps its targets' risks within `aim`, or the best."""
    crews, left_over = crews_of(site, loops)
    routes: dict[int, Route] = {}
    misses = np.zeros(len(site.targets))
    for loop, crew in zip(loops, crews, strict=True):
        best: tuple[float, list[Route], Floats] | None = None
        for spaced in _spacings(site, loop, crew) if crew else ():
            own = log_misses(site, list(dict.fromkeys(spaced)))
            budget.charge(300_000 + _STOP_WORK * len(set(spaced)) * len(loop.walk))
            risks = site.loss * np.exp(own) * (own > SURE / 2)
            risk = float(risks[loop.targets].max(initial=0.0))
            if best is None or risk < best[0]:
                best = risk, spaced, own
            if risk <= aim * (1 + 1e-9) or budget.expired:
                break
        if best:
            routes.update(zip(crew, best[1], strict=True))
            misses += best[2]
    for patrol in left_over:
        routes[patrol] = idle_route(site, patrol)
    return Rota([routes[patrol] for patrol in sorted(routes)], risk_of(site, misses))


def idle_route(site: Site, patrol: int) -> Route:
    """For a patrol that has nothing to do: round and round at the nearest place that allows it."""
    if not site.starts:
        return Route((), tuple(site.circuit(int(site.is_usable.argmax()))), 0)
    start = site.starts[patrol]
    vertex = int(np.where(site.is_usable, site.entries[start], np.inf).argmin())
    return Route(tuple(site.way_in(start, vertex)), tuple(site.circuit(vertex)), 0)


def crews_of(site: Site, loops: Sequence[Loop]) -> tuple[list[list[int]], list[int]]:
    """The patrols of each loop, and those that can reach none. Spare ones help the busiest."""
    counts = np.array([loop.patrols for loop in loops], np.int64)
    loads, patrols = np.array([loop.load for loop in loops]), site.graph.patrols
    for _ in range(patrols - counts.sum() if loops else 0):
        counts[(loads / counts).argmax()] += 1
    seats = np.repeat(np.arange(len(loops)), counts)
    if site.graph.starts and loops:
        entries = np.array([site.entries[start] for start in site.starts])
        delays = np.stack([entries[:, loop.walk].min(axis=1) for loop in loops], 1)
        spare = [site.attack[loop.targets].min() * (1 - loop.load / loop.patrols) for loop in loops]
        seats = _matched(delays, site.warmup + 1 + np.array(spare), seats)
    crews: list[list[int]] = [[] for _ in range(len(loops) + 1)]
    for patrol in range(patrols):
        crews[seats[patrol] if loops else -1].append(patrol)
    return crews[:-1], crews[-1]


def _matched(delays: Floats, in_time: Floats, seats: Integers) -> Integers:
    """Each patrol's seat, so that few come late and the ways are short; -1 if it reaches none.

    A seat is a column of `delays`, which has a row for each patrol.
    """
    from scipy.optimize import linear_sum_assignment

    is_open = np.isfinite(delays)
    scaled = np.where(is_open, delays, 0) / (1 + delays[is_open].max(initial=0))
    costs = np.where(is_open, scaled**2 + len(delays) * (delays > in_time), 4 * len(delays) ** 2)
    chosen = seats[linear_sum_assignment(costs[:, seats])[1]]
    chosen = np.where(is_open[np.arange(len(delays)), chosen], chosen, costs.argmin(axis=1))
    return np.where(is_open.any(axis=1), chosen, -1)


def _spacings(site: Site, loop: Loop, crew: Sequence[int]) -> Iterator[list[Route]]:
    """Ways to space the crew, the plainest first. Patrols that are not needed may walk together.

    A patrol's *phase* is where on the loop it would have had to stand at time 0.
    """
    walk = np.array(loop.walk)
    clock = clock_of(site, [*loop.walk, loop.walk[0]])
    period, bounce = clock[-1], site.bounces[0][walk]
    starts = [site.starts[patrol] if site.starts else None for patrol in crew]
    delays = {s: np.zeros(len(walk)) if s is None else site.entries[s][walk] for s in set(starts)}
    phases = {start: (clock[:-1] - delay) % period for start, delay in delays.items()}

    def route(start: int | None, at: int, waits: int) -> Route:
        vertex = loop.walk[at]
        stay = list(dict.fromkeys([vertex, int(site.bounces[1][vertex])]))
        way = [] if start is None else site.way_in(start, vertex)
        lead_in = way + stay * waits
        # Where the way runs along the loop, the patrol is on it already.
        while lead_in and lead_in[-1] == loop.walk[at - 1]:
            at = (at - 1) % len(walk)
            lead_in.pop()
        return Route(tuple(lead_in), loop.walk, at)

    def joining(start: int | None, phase: float, precision: float) -> Route:
        """Soon, and near the phase. `precision` is what a step off it costs, in steps of delay."""
        ahead = (phases[start] - phase) % period
        waits = np.minimum(np.round(ahead / bounce), LOOPS.longest_wait)
        waited = np.where(waits > 0, bounce, 0) * waits
        off = np.minimum(np.abs(ahead - waited), period - np.abs(ahead - waited))
        at = int((precision * off + delays[start] + waited).argmin())
        return route(start, at, int(waits[at]))

    most = min(len(crew), max(1, LOOPS.most_stops // len(walk)))
    soonest = np.argsort(delays[starts[0]], kind="stable")
    for count in dict.fromkeys([most, min(most, max(1, math.ceil(loop.load - 1e-9)))]):
        if len(delays) == 1:
            # Of the stops that give one phase, the one that is reached first.
            points, index = np.unique(phases[starts[0]][soonest], return_index=True)
            chosen = (
                spread(points.tolist(), period, count) if count > 1 else [points[index.argmin()]]
            )
            stops = soonest[index[np.searchsorted(points, chosen)]].tolist()
            made = [route(starts[0], at, 0) for at in stops]
            yield [made[i % count] for i in range(len(crew))]
        bases = list(dict.fromkeys(phases[starts[0]][soonest].tolist()))[
            : _PHASES if site.starts else 1
        ]
        if site.starts:
            bases += (bases[0] + period * i // (count * _PHASES) for i in range(1, _PHASES))
        natural = np.array([phases[start][delays[start].argmin()] for start in starts])
        turns = np.argsort(np.argsort((natural - natural[0]) % period, kind="stable"))
        for base in bases:
            for precision in (4 * period, 1.5):
                wanted = [
                    (start, base + period * (turn * count // len(crew)) // count)
                    for start, turn in zip(starts, turns.tolist(), strict=True)
                ]
                joined = {key: joining(*key, precision) for key in set(wanted)}
                yield [joined[key] for key in wanted]


def spread(points: Sequence[float], length: float, count: int) -> list[float]:
    """So many of these whole points on a circle, with the least greatest gap. Some may repeat."""
    twice = [*points, *(point + length for point in points)]

    def within(gap: float) -> list[int]:
        # Some chosen point lies within one gap of the first, and from there greed is best.
        for first in range(bisect_right(points, points[0] + gap)):
            chosen, end = [first], points[first] + length
            while len(chosen) < count and twice[chosen[-1]] + gap < end:
                chosen.append(bisect_right(twice, twice[chosen[-1]] + gap) - 1)
            if twice[chosen[-1]] + gap >= end:
                return chosen
        return []

    too_small, enough = 0.0, length
    while too_small < (middle := (too_small + enough) // 2) < enough:
        too_small, enough = (too_small, middle) if within(middle) else (middle, enough)
    chosen = within(enough)
    return [points[chosen[i % len(chosen)] % len(points)] for i in range(count)]
