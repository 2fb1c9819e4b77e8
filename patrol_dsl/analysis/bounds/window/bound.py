"""Upper bounds from an attacker who remembers only the last L nodes of the patrol.

An optimal strategy protects each target with at least the game's value after every history. So a
value of v needs a shift-invariant distribution over walks that does so given any L nodes in a row.
That is the linear program of Nagórko et al., "General Markov Model for Solving Patrolling Games"
(UAI 2024). Here its walks are merged by what they catch and by symmetry, its columns are
generated, and the attacker's mix is checked in integers, so no bound rests on a solver's tolerance.
A team is one patrol on the product graph.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.analysis.bounds.components import final_components, worthwhile_parts
from patrol_dsl.analysis.bounds.window.ladder import Goal, Ladder, WindowBound
from patrol_dsl.analysis.bounds.window.program import LONGEST_WINDOW
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.product import product_of

_WORK = 2.5e9
# A product with more moves has too many characteristics even for attacks of two steps.
_PRODUCT_MOVES = 200_000


def window_bound(
    graph: Graph,
    window: int,
    budget: Budget,
    *,
    floor: Fraction = Fraction(0),
    ceiling: Fraction = Fraction(1),
) -> WindowBound:
    """The bound for one window, or the best proven in time.

    `floor` is the value of a known strategy, and `ceiling` a known bound, which is never passed.
    It raises TooLarge if the program for this window is past the size limits.
    """
    if window < 1:
        raise ValueError("a window holds at least one node")
    if window > LONGEST_WINDOW:
        raise TooLarge
    result = climb(graph, Goal(floor, ceiling, floor, window), budget.apart())
    converged = result.converged and (result.window == window or result.bound <= floor)
    return replace(result, window=window, converged=converged)


def best_window_bound(
    graph: Graph,
    budget: Budget,
    *,
    floor: Fraction = Fraction(0),
    ceiling: Fraction = Fraction(1),
    enough: Fraction = Fraction(0),
) -> WindowBound | None:
    """The least bound from ever longer windows, until one is at most `enough` or `floor`.

    Without a deadline, the work is fixed by the effort. The result is None if no window improves on
    `ceiling`, unless Ctrl-C ended the search. It raises TooLarge if not even one node fits.
    """
    budget = budget.apart(work=math.inf if budget.is_timed else _WORK * budget.effort)
    result = climb(graph, Goal(floor, ceiling, max(floor, enough)), budget)
    return result if result.bound < ceiling or result.interrupted else None


def climb(graph: Graph, goal: Goal, budget: Budget) -> WindowBound:
    """The patrol may end up in any component, so the one with the highest bound gets the work."""
    ladders: list[Ladder] | None = None
    interrupted = False
    try:
        with suppress(Exhausted):
            ladders = _ladders(graph, goal, budget)
            while ladders and max(ladders, key=_bound_of).climb():
                pass
    except KeyboardInterrupt:
        interrupted = True
    if ladders is None:
        return WindowBound(goal.ceiling, 1, converged=False, interrupted=interrupted)
    if not ladders:
        return WindowBound(Fraction(0), goal.window or 1, converged=True, interrupted=interrupted)
    result = max(ladders, key=_bound_of).result
    converged = result.converged or result.bound <= goal.floor
    return replace(result, converged=converged, interrupted=interrupted)


def _ladders(graph: Graph, goal: Goal, budget: Budget) -> list[Ladder]:
    if graph.patrols > 1:
        graph = product_of(graph, budget, most_moves=_PRODUCT_MOVES, long_moves=True).graph
    parts = worthwhile_parts(graph, final_components(graph, budget), budget)
    return [Ladder(graph, members, cap, goal, budget) for members, cap in parts]


def _bound_of(ladder: Ladder) -> Fraction:
    return ladder.result.bound
