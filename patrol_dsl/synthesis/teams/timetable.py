"""Anneals all routes of a small team at once, on their exact joint timetable.

This finds what loops that each answer for their own targets cannot: a target that one loop passes
twice, loops that take turns at a target, and ways in that are timed against each other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import Dice, below, chance, dice_for, in_place, inner
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.teams.parameters import TIMETABLE
from patrol_dsl.synthesis.teams.routes import Route, shortest_period
from patrol_dsl.synthesis.teams.site import SURE, Site
from patrol_dsl.synthesis.teams.spacing import Rota, idle_route
from patrol_dsl.synthesis.teams.tasks import each

# A patrol's row has its number of stops, the stop to which the last leads back, and the stops.
_SIZE, _BACK, _STOPS = range(3)
# Once written out as moves, it has their number, where its loop begins, and its next arrival.
_MOVES, _LOOP, _AT, _TIME = range(4)
_TRIED, _ACCEPTED, _BEST = range(3)
_STEP_WORK = 10_000_000


class _Map(NamedTuple):
    """`hops[0, a, b]` is the vertex after a on the way to b, and `hops[1, a, b]` the time to it.

    `sight[v, u]` is minus the logarithm of the miss, `stakes[0]` has the attack lengths and
    `stakes[1]` the logarithms of the losses. The first `pinned` stops of each patrol are given.
    """

    hops: Integers
    sight: Floats
    stakes: Floats
    warmup: int
    at_nodes: bool
    pinned: int
    most_arrivals: int


@inner
def _lateness(
    rows: Integers, site: _Map, aim: float, walks: Integers, looks: Floats
) -> tuple[float, float, int]:
    """How far the team is from a risk of e^aim, the logarithm of its risk, and the work done."""
    period, steady, arrivals, patrols = 1, 0, 0.0, len(rows)
    walk, takes, state = walks[0], walks[1], walks[2]
    for i in range(patrols):
        moves = time = lead_in = 0
        size, here = rows[i, _SIZE], rows[i, _STOPS]
        for stop in range(size):
            if stop == rows[i, _BACK]:
                state[i, _LOOP], lead_in = moves, time
            goal, first = rows[i, _STOPS + (stop + 1 if stop + 1 < size else rows[i, _BACK])], moves
            while moves == first or here != goal:
                if site.hops[0, here, goal] < 0 or moves == walk.shape[1]:
                    return math.inf, 0.0, 100
                walk[i, moves], takes[i, moves] = here, site.hops[1, here, goal]
                here, time, moves = site.hops[0, here, goal], time + takes[i, moves], moves + 1
        state[i, _MOVES], state[i, _AT], state[i, _TIME] = moves, 0, 0
        period, steady = period // math.gcd(period, time - lead_in), max(steady, lead_in)
        arrivals += (moves - state[i, _LOOP]) / (time - lead_in)
        if arrivals * period * (time - lead_in) > site.most_arrivals:
            return math.inf, 0.0, 100
        period *= time - lead_in

    # `looks[0, u]` has the times of the looks at u, after that of the first attack, and
    # `looks[1, u]` their running sum. `looks[2, u, 0]` is their number.
    targets, longest = site.sight.shape[1], 0.0
    for u in range(targets):
        looks[2, u, 0] = looks[1, u, 0] = 0
        longest = max(longest, site.stakes[0, u])
    begin, last, work = min(site.warmup, steady), steady + period, 100
    has_begun = not site.at_nodes
    for _ in range(looks.shape[2] - 1):
        i = 0
        for other in range(patrols):
            i = other if state[other, _TIME] < state[i, _TIME] else i
        now, at = state[i, _TIME], state[i, _AT]
        if now > last + 2 * longest:
            break
        if now >= begin and not has_begun:
            begin, has_begun = now, True
        for u in range(targets if now > begin else 0):
            if site.sight[walk[i, at], u] > 0:
                count = int(looks[2, u, 0]) + 1
                looks[0, u, count], looks[2, u, 0] = now, count
                looks[1, u, count] = looks[1, u, count - 1] + site.sight[walk[i, at], u]
        state[i, _TIME] += takes[i, at]
        state[i, _AT] = at + 1 if at + 1 < state[i, _MOVES] else state[i, _LOOP]
        work += 14 + targets + patrols

    cost, risk = 0.0, -math.inf
    for u in range(targets):
        attack, loss, count = site.stakes[0, u], site.stakes[1, u], int(looks[2, u, 0])
        looks[0, u, 0], late, within, enough = begin, 0.0, 0, 0
        for look in range(count + 1):
            time_, before = looks[0, u, look], looks[1, u, look]
            if time_ > last:
                break
            while within < count and looks[0, u, within + 1] <= time_ + attack:
                within += 1
            enough = max(enough, look)
            while enough <= count and loss - (looks[1, u, enough] - before) > aim:
                enough += 1
            risk = max(risk, loss - (looks[1, u, within] - before))
            if enough > within:
                late += looks[0, u, enough] - time_ - attack if enough <= count else last
        if late > 0:
            cost += 0.25 + min(1.0, late / (last - begin))
    return cost, risk, work


@inner
def _vary(rows: Integers, site: _Map, dice: Dice) -> None:
    row, other = rows[below(dice, len(rows))], rows[below(dice, len(rows))]
    size, free, kind = row[_SIZE], site.pinned, below(dice, 16)
    at, vertex = free + below(dice, size - free), below(dice, site.hops.shape[1])
    if kind < 4 and _STOPS + size < len(row):
        at = free + below(dice, size + 1 - free)
        for stop in range(size, at, -1):
            row[_STOPS + stop] = row[_STOPS + stop - 1]
        row[_STOPS + at], row[_SIZE] = vertex, size + 1
        row[_BACK] += at + below(dice, 2) <= row[_BACK]
    elif kind < 8 and size > 1:
        for stop in range(at, size - 1):
            row[_STOPS + stop] = row[_STOPS + stop + 1]
        row[_SIZE], row[_BACK] = size - 1, min(row[_BACK] - (at < row[_BACK]), size - 2)
    elif kind < 10:
        there = _STOPS + free + below(dice, other[_SIZE] - free)
        if at < size and there < _STOPS + other[_SIZE]:
            row[_STOPS + at], other[there] = other[there], row[_STOPS + at]
    elif kind == 10:
        row[_BACK] = below(dice, size)
    elif kind < 13:
        # Another patrol's loop, or its own, from some other stop.
        back, length = other[_BACK], other[_SIZE] - other[_BACK]
        if free + 2 * length + _STOPS + size < len(row):
            shift, spare = below(dice, length), len(row) - length
            for stop in range(length):
                row[spare + stop] = other[_STOPS + back + (stop + shift) % length]
            for stop in range(length):
                row[_STOPS + free + stop] = row[spare + stop]
            row[_SIZE], row[_BACK] = free + length, free
    elif at < size:
        row[_STOPS + at] = vertex


@in_place
def _anneal(
    layers: Integers,
    site: _Map,
    aim: float,
    heat: float,
    work: int,
    walks: Integers,
    looks: Floats,
    dice: Dice,
) -> tuple[float, int]:
    """Goes on until a team has a risk within e^aim. Gives its logarithm, or 1, and the work."""
    accepted, done = math.inf, 0
    while done < work:
        rows = layers[_TRIED]
        for _ in range(0 if done == 0 else 1 + below(dice, 2) * below(dice, 3)):
            _vary(rows, site, dice)
        cost, risk, spent = _lateness(rows, site, aim, walks, looks)
        done += spent + 20 * len(rows)
        is_found = cost == 0
        for i in range(len(rows)):
            cost += 0.02 * rows[i, _SIZE]
        is_taken = is_found or cost <= accepted - heat * math.log(1 - chance(dice))
        source, copy = (_TRIED, _ACCEPTED) if is_taken else (_ACCEPTED, _TRIED)
        accepted = cost if is_taken else accepted
        for i in range(len(rows)):
            for column in range(_STOPS + layers[source, i, _SIZE]):
                layers[copy, i, column] = layers[source, i, column]
        if is_found:
            return risk, done
    return 1.0, done


@dataclass(frozen=True, eq=False)
class _Run:
    site: _Map
    rows: Integers
    aim: float
    goal: float
    heat: float
    work: float
    seed: int


def _performed(run: _Run, budget: Budget) -> tuple[float, Integers | None]:
    """The logarithm of the least risk that it finds within the aim, and that team."""
    budget, dice, site = budget.part(work=run.work), dice_for(run.seed), run.site
    layers, aim, best = np.stack([run.rows] * 2), run.aim, None
    walks = np.zeros((3, len(run.rows), TIMETABLE.most_moves), np.int64)
    looks = np.zeros((3, site.sight.shape[1], 4 * site.most_arrivals))
    while aim > run.goal - 2e-7 and not budget.expired:
        risk, work = _anneal(layers, site, aim, run.heat, _STEP_WORK, walks, looks, dice)
        budget.charge(work)
        if risk <= aim:
            aim, best = risk - 1e-6, layers[_TRIED].copy()
    return aim + 1e-6, best


def is_small(site: Site) -> bool:
    graph = site.graph
    if graph.size > TIMETABLE.most_nodes or graph.patrols > TIMETABLE.most_patrols:
        return False
    takes = site.network.takes
    arrivals = graph.patrols * site.attack.max(initial=0) / site.network.unit / np.median(takes)
    return bool(0 < arrivals <= TIMETABLE.most_arrivals and takes.max() < 2**40)


def timetabled(
    site: Site, risk: float, enough: float, budget: Budget, options: Options
) -> Iterator[Rota]:
    """Teams whose risk is ever further below this one, until one has the value `enough`."""
    chart, dice = _map_of(site), np.random.default_rng(options.seed)
    rows = np.zeros((site.graph.patrols, _STOPS + TIMETABLE.most_stops), np.int64)
    for patrol, row in enumerate(rows):
        lead_in, loop, _ = idle_route(site, patrol)
        stops = [*lead_in[:1], loop[0]]
        row[: _STOPS + len(stops)] = len(stops), len(stops) - 1, *stops
    goal = math.log(1 - enough) if enough < 1 else SURE / 2
    work = min(
        TIMETABLE.work_per_choice * site.graph.size * site.graph.patrols, TIMETABLE.most_work
    )
    first = _Run(chart, rows, 0.0, goal, 0.0, work * budget.effort, 0)
    for done in range(TIMETABLE.batches):
        if risk <= max(0.0, 1 - enough) * (1 + 1e-9) or budget.expired:
            return
        runs = [
            replace(first, aim=math.log(risk) - 1e-6, heat=heat, seed=int(dice.integers(2**48)))
            for heat in TIMETABLE.heats
        ]
        part = budget.part(1 / (TIMETABLE.batches - done))
        with closing(each(_performed, runs, part, options)) as results:
            for found, best in results:
                if best is not None and math.exp(found) < risk * (1 - 1e-7):
                    risk = math.exp(found) if found > SURE / 2 else 0.0
                    yield Rota([_route(row, chart.hops[0]) for row in best.tolist()], risk)


def _map_of(site: Site) -> _Map:
    network, vertices = site.network, np.arange(site.graph.size)
    toward = network.backward.trees_from(vertices)[1].T.astype(np.int64)
    for vertex in np.flatnonzero(network.is_on_cycle).tolist():
        toward[vertex, vertex] = [*site.circuit(vertex), vertex][1]
    # A move is taken even where a detour is quicker, since the detour can be named by its stops.
    toward[network.source, network.end] = network.end
    sources = np.repeat(vertices, len(vertices))
    takes = network.takes_of(sources, np.maximum(toward, 0).ravel()).reshape(toward.shape)
    sight = np.zeros((len(vertices), len(site.targets)))
    sight[site.watchers.vertex, site.watchers.target] = -site.log_miss
    stakes = np.stack([site.attack // network.unit, np.log(site.loss)])
    at_nodes, warmup = site.graph.attacks_at_nodes, min(site.graph.warmup, 2**60)
    warmup = -(-warmup // network.unit) if at_nodes else warmup // network.unit
    hops = np.ascontiguousarray(np.stack([toward, takes]))
    return _Map(
        hops, sight, stakes, warmup, at_nodes, int(bool(site.starts)), TIMETABLE.most_arrivals
    )


def _route(row: list[int], toward: Integers) -> Route:
    stops, back = row[_STOPS : _STOPS + row[_SIZE]], row[_BACK]
    walk, begins = [stops[0]], []
    for goal in [*stops[1:], stops[back]]:
        begins.append(len(walk) - 1)
        walk.append(int(toward[walk[-1], goal]))
        while walk[-1] != goal:
            walk.append(int(toward[walk[-1], goal]))
    lead_in, loop = walk[: begins[back]], shortest_period(walk[begins[back] : -1])
    while lead_in and lead_in[-1] == loop[-1]:
        loop = (lead_in.pop(), *loop[:-1])
    # Patrols that share a loop write it alike.
    shift = min(range(len(loop)), key=lambda at: loop[at:] + loop[:at])
    return Route(tuple(lead_in), loop[shift:] + loop[:shift], -shift % len(loop))
