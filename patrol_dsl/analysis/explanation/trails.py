"""An automaton's ways through time: the quickest to a moment, and the likeliest to miss."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush, nsmallest
from itertools import count
from typing import NamedTuple

from patrol_dsl.analysis.explanation.automata import Walker
from patrol_dsl.budget import Budget

# Nanoseconds for trying a move.
_MOVE = 2_500


class Trail(NamedTuple):
    """An arrival in a state, with the way there. Its `cost` is minus the log of its chance."""

    cost: float
    time: int
    state: int
    before: Trail | None

    def arrivals(self) -> list[Trail]:
        found, last = [self], self
        while last.before:
            found.append(last := last.before)
        return found[::-1]


def beginnings(walker: Walker) -> list[Trail]:
    return [Trail(walker.cost(p), 0, state, None) for state, p in walker.starts]


def ways_to(
    walker: Walker, moment: tuple[int, int], warmup: int, is_alone: bool, budget: Budget
) -> Iterator[tuple[int, Trail]]:
    """The times from the warm-up on at which it can be so many steps before a state, in order.

    If it `is_alone`, only the first matters, and no state is passed twice after the warm-up.
    """
    goal, wait = moment
    order, seen = count(), set[tuple[int, int]]()
    heap = [(0, trail.cost, next(order), trail) for trail in beginnings(walker)]
    heapify(heap)
    while heap:
        trail = heappop(heap)[3]
        cost, time, state, before = trail
        if state == goal and time - wait >= warmup and (not before or before.time < time - wait):
            yield time - wait, trail
        if (key := (state, min(time, warmup) if is_alone else time)) not in seen:
            seen.add(key)
            budget.spend(_MOVE * (1 + len(walker.costs[state])))
            for end, more, takes in walker.costs[state]:
                longer = Trail(cost + more, time + takes, end, trail)
                heappush(heap, (longer.time, longer.cost, next(order), longer))


def likeliest(
    walker: Walker,
    trails: Sequence[Trail],
    attack: tuple[int, int],
    risks: Mapping[int, float],
    budget: Budget,
) -> tuple[Trail | None, bool]:
    """The likeliest way on to the attack's end that overlooks it, and whether all were tried.

    The attack lies between two times, and `risks` is the cost of overlooking it in a state. Where
    the budget is short, only the likeliest ways at each time are followed.
    """
    strike, until = attack
    layers: dict[int, dict[int, Trail]] = {}
    times: list[int] = []

    def reach(cost: float, time: int, state: int, before: Trail | None) -> None:
        if strike < time <= until:
            cost += risks.get(state, 0.0)
        if time not in layers:
            layers[time] = {}
            heappush(times, time)
        known = layers[time].get(state)
        if cost < (known.cost if known else math.inf):
            layers[time][state] = Trail(cost, time, state, before)

    for trail in trails:
        reach(*trail)
    is_whole, branches = True, sum(map(len, walker.costs)) / len(walker.costs)
    while times[0] < until:
        layer = list(layers.pop(time := heappop(times)).values())
        width = 1 + 0.7 * budget.room / (_MOVE * branches * -((time - until) // walker.unit))
        if len(layer) > width:
            layer, is_whole = nsmallest(int(width), layer, key=lambda trail: trail.cost), False
        budget.spend(_MOVE * (1 + branches * len(layer)))
        for trail in layer:
            for end, more, takes in walker.costs[trail.state]:
                reach(trail.cost + more, time + takes, end, trail)
        if not times:
            break
    ended = (trail for layer in layers.values() for trail in layer.values())
    return min(ended, key=lambda trail: trail.cost, default=None), is_whole
