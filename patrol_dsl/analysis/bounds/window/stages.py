"""The games whose window programs are tried in turn: two relaxed ones, and then the real one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from patrol_dsl.analysis.bounds.components import with_attacks_up_to
from patrol_dsl.analysis.bounds.effort import with_effort_for_time
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.analysis.bounds.window.bound import best_window_bound
from patrol_dsl.analysis.bounds.window.few_targets import few_targets_bound
from patrol_dsl.analysis.bounds.window.ladder import Finding, Goal
from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.reals.number import Number

# Targets that are this many times slower to attack cost far more work than they add to a bound.
_FAR_SLOWER = 4


def far_apart(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Bound]:
    return _bounds(few_targets_bound(graph, goal, with_effort_for_time(budget)), budget)


def quick_attacks(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Bound]:
    lengths = sorted(set(graph.attack) - {0})
    longest = next((a for a, b in pairwise(lengths) if b >= _FAR_SLOWER * a), None)
    if longest is not None and (quick := with_attacks_up_to(graph, longest)).targets:
        found = _whole(quick, goal, budget)
        reason = f"{found.reason}, on the attacks of up to {longest} steps"
        yield from _bounds(replace(found, reason=reason), budget)


def whole(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Bound]:
    return _bounds(_whole(graph, goal, budget), budget)


def _bounds(found: Finding, budget: Budget) -> Iterator[Bound]:
    if found.interrupted:
        budget.cancelled.set()
    yield Bound(Number(found.bound), "window", found.reason)


def _whole(graph: Graph, goal: Goal, budget: Budget) -> Finding:
    try:
        found = best_window_bound(
            graph, budget, floor=goal.floor, ceiling=goal.ceiling, enough=goal.enough
        )
    except TooLarge:
        found = None
    if found is None:
        return Finding(goal.ceiling)
    return Finding(found.bound, f"windows of {found.window}", found.interrupted)
