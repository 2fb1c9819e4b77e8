"""Upper bounds from how few of the targets any one walk can visit in time.

They need no program over windows, so they serve for long attacks and large graphs. Each attack
here begins while the patrol is at a named node, which both attack models allow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import groupby

from patrol_dsl.analysis.bounds.arena import Arena, arena_of
from patrol_dsl.analysis.bounds.coverage.distances import forest_bounds, travel_times
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.graph import Graph

_WORK = 6e8
_GAME_TARGETS = 300
_SIMPLE_DENOMINATOR = 10_000
_STEP = Fraction(1, 10**6)


def coverage_bound(graph: Graph, budget: Budget) -> Fraction:
    """A value that no strategy passes. The work is fixed by the effort; a deadline only cuts it.

    Ctrl-C is left to the caller, since the result could not tell of it.
    """
    arena = arena_of(graph)
    best = arena.cap
    if arena.moves and best > 0:
        for bound in _bounds(arena, budget):
            best = min(best, bound)
            if best == 0:
                break
    return best if best.denominator <= _SIMPLE_DENOMINATOR else math.ceil(best / _STEP) * _STEP


def _bounds(arena: Arena, budget: Budget) -> Iterator[Fraction]:
    work = _WORK * budget.effort
    remoteness: dict[int, int] = {}
    with suppress(Exhausted):
        yield from _out_of_reach(arena, remoteness, budget.part(work=work))
    with suppress(Exhausted):
        yield from forest_bounds(arena, budget.part(work=work))
    if remoteness and len(arena.attack) <= _GAME_TARGETS:
        from patrol_dsl.analysis.bounds.coverage.game import game_bounds

        with suppress(Exhausted):
            yield from game_bounds(arena, _starts(arena, remoteness), budget.part(work=work))


def _starts(arena: Arena, remoteness: dict[int, int]) -> list[int]:
    """Heavy targets first, and of those by turns the most remote and the most central.

    Targets that are equally remote are mostly symmetric, so one stands for all.
    """
    distinct = {(arena.loss[u], remoteness[u]): u for u in remoteness}
    remote_first = [distinct[key] for key in sorted(distinct, reverse=True)]
    starts: list[int] = []
    for _, group in groupby(remote_first, arena.loss.__getitem__):
        targets = list(group)
        starts += (targets[-(i // 2) - 1 if i % 2 else i // 2] for i in range(len(targets)))
    return starts


def _out_of_reach(arena: Arena, remoteness: dict[int, int], budget: Budget) -> Iterator[Fraction]:
    """A patrol gives up a target, or visits it and then misses those too far from it.

    `remoteness` gains each target tried, with the sum of its distances to the others.
    """
    untried = set(range(len(arena.attack)))
    start = max(untried, key=arena.loss.__getitem__)
    while untried:
        untried.remove(start)
        budget.spend(300 * len(arena.attack))
        times = travel_times(arena.moves, start, budget)
        remoteness[start] = sum(times[: len(arena.attack)])
        missed = [arena.loss[u] for u, attack in enumerate(arena.attack) if times[u] > attack]
        if missed:
            yield 1 - min(arena.loss[start], max(missed))
        start = max(untried, key=times.__getitem__, default=start)
