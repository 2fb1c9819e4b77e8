"""Patrols without dice: each one's route, the misses that they leave, and their text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.network import Floats, Integers, ranges
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Body, Member, team
from patrol_dsl.model.theta import concat, uniform
from patrol_dsl.notation.problems import declarable, nodes_text, wrapped
from patrol_dsl.notation.strategies import fresh_names
from patrol_dsl.synthesis.plans import Plan
from patrol_dsl.synthesis.teams.site import SURE, Site

Walk = tuple[int, ...]


class Route(NamedTuple):
    """A patrol walks `lead_in` once, and then `loop` for ever, from its stop number `at`."""

    lead_in: Walk
    loop: Walk
    at: int


def shortest_period(walk: list[int]) -> Walk:
    size = len(walk)
    periods = (n for n in range(1, size + 1) if size % n == 0 and walk[n:] == walk[:-n])
    return tuple(walk[: next(periods)])


def clock_of(site: Site, walk: Sequence[int]) -> Floats:
    """When a walk is at each of its vertices."""
    vertices = np.array(walk, np.int64)
    takes = site.network.takes_of(vertices[:-1], vertices[1:]) * float(site.network.unit)
    return np.append(0.0, np.cumsum(takes))


def log_misses(site: Site, routes: Sequence[Route]) -> Floats:
    """For each target, the logarithm of the greatest miss by patrols that share one loop.

    It is as if attacks could begin in the middle of any move.
    """
    loop = np.array(routes[0].loop)
    clock = clock_of(site, [*routes[0].loop, routes[0].loop[0]])
    period, warmup = clock[-1], site.warmup
    ways_in = [clock_of(site, [*route.lead_in, route.loop[route.at]]) for route in routes]
    # From `steady` on all repeats. The worst attacks begin at the warm-up's end, or at a look.
    steady = max(way[-1] for way in ways_in)
    warmup, last = min(warmup, steady), steady + period
    times: list[Floats] = []
    vertices: list[Integers] = []
    for route, way in zip(routes, ways_in, strict=True):
        laps = period * np.arange((last - way[-1]) // period + 1)
        lap = way[-1] + (clock[:-1] - clock[route.at]) % period
        times += way[:-1], (laps[:, None] + lap).ravel()
        vertices += np.array(route.lead_in, np.int64), np.tile(loop, len(laps))
    when, where = np.concatenate(times), np.concatenate(vertices)
    is_needed = (warmup < when) & (when <= last)
    order, first = site.sights
    counts = np.diff(first)[where[is_needed]]
    looks = order[ranges(first[where[is_needed]], counts)]
    # Complex numbers sort by their real parts first: by target, and then by time.
    keys = site.watchers.target[looks] + 1j * np.repeat(when[is_needed], counts)
    by_key = np.argsort(keys)
    keys, sums = keys[by_key], np.append(0.0, np.cumsum(site.log_miss[looks[by_key]]))

    seen = np.unique(keys.real)
    target, begins = np.append(keys.real, seen), np.append(keys.imag, np.full(len(seen), warmup))

    def until(time: Floats | float) -> Floats:
        return np.asarray(sums[np.searchsorted(keys, target + 1j * time, "right")])

    ends = begins + site.attack[target.astype(np.int64)]
    laps = np.maximum(0, np.ceil((ends - last) / period))
    lap = until(last) - until(steady)
    misses = until(np.minimum(ends - laps * period, last)) + laps * lap - until(begins)
    worst = np.zeros(len(site.targets))
    worst[seen.astype(np.int64)] = -np.inf
    np.maximum.at(worst, target.astype(np.int64), misses)
    return worst


def risk_of(site: Site, misses: Floats) -> float:
    """The attacker's best gain, for the logarithms of the targets' misses."""
    return float((site.loss * np.exp(misses) * (misses > SURE / 2)).max(initial=0.0))


def plan_of(routes: Sequence[Route], risk: float, problem: Problem) -> Plan[Body]:
    stop = cache(lambda vertex: uniform(NodeRange(vertex + 1, 1)))

    @cache
    def member(route: Route) -> Member:
        walk = route.lead_in + route.loop[route.at :] + route.loop[: route.at]
        return along(walk, len(route.lead_in)) if route.lead_in else concat(list(map(stop, walk)))

    comment, body = "Each patrol walks a loop, with no dice.", team(list(map(member, routes)))
    statements = partial(_statements, comment, routes, problem)
    return Plan("loops", comment, body, 1 - risk, statements=statements)


def _statements(comment: str, routes: Sequence[Route], problem: Problem, name: str) -> str:
    sharers: dict[Walk, list[int]] = defaultdict(list)
    for patrol, route in enumerate(routes):
        sharers[route.loop].append(patrol)
    lines, members = [f"# {comment}"], [""] * len(routes)
    ways_in = fresh_names("way_in", problem)
    for (loop, patrols), called in zip(sharers.items(), fresh_names("loop", problem), strict=False):
        # The loop is written from where its first patrol joins it.
        at = routes[patrols[0]].at
        lines += "", *_heading(loop, patrols, problem)
        lines += _defined(called, loop[at:] + loop[:at], problem)
        named: dict[Walk, str] = {}
        for patrol in patrols:
            lead_in, _, joins = routes[patrol]
            member = called if joins == at else f"rotate({called}, {(joins - at) % len(loop)})"
            if len(lead_in) == 1:
                named[lead_in] = nodes_text(NodeRange(lead_in[0] + 1, 1), problem)
            elif lead_in and lead_in not in named:
                named[lead_in] = next(ways_in)
                lines += _defined(named[lead_in], lead_in, problem)
            members[patrol] = f"once({named[lead_in]}, {member})" if lead_in else member
    head = f"strategy {name} for {declarable(problem.name)} = "
    last = wrapped(f"{head}team(", members, ")", "  ") if len(routes) > 1 else [head + members[0]]
    return "\n".join([*lines, "", *last, ""])


def _heading(loop: Walk, patrols: Sequence[int], problem: Problem) -> list[str]:
    moves = zip(loop, loop[1:] + loop[:1], strict=True)
    steps = sum(problem.travel_time(a + 1, b + 1) or 0 for a, b in moves)
    what = f"a loop of {steps} step{'s' * (steps > 1)}."
    numbers = [str(patrol + 1) for patrol in patrols]
    if len(patrols) == 1:
        return [f"# Patrol {numbers[0]} walks {what}"]
    if len(patrols) > 2 and patrols[-1] - patrols[0] == len(patrols) - 1:
        return [f"# Patrols {numbers[0]} to {numbers[-1]} share {what}"]
    numbers[-2:] = [f"{numbers[-2]} and {numbers[-1]}"]
    return wrapped("# Patrols ", numbers, f" share {what}", "# ")


def _defined(name: str, walk: Iterable[int], problem: Problem) -> list[str]:
    steps = []
    for vertex, run in groupby(walk):
        node, times = nodes_text(NodeRange(vertex + 1, 1), problem), len(list(run))
        steps += [f"repeat({node}, {times})"] if times > 2 else [node] * times
    return wrapped(f"let {name} = ", steps, "", "  ", ";")
