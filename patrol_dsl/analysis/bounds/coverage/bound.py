"""Upper bounds from how few of the targets the patrols' walks can see in time.

They need no program over windows, so they serve for long attacks and large graphs. An attack
here begins while a patrol is at a named node, unless it is said otherwise. The other patrols may
be anywhere, and nothing is assumed of their dice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from patrol_dsl.analysis.bounds.components import final_part
from patrol_dsl.analysis.bounds.coverage.forests import forest_bounds, step_bounds
from patrol_dsl.analysis.bounds.coverage.penalties import penalty_bounds
from patrol_dsl.analysis.bounds.coverage.reach import out_of_reach, too_few_patrols
from patrol_dsl.analysis.bounds.effort import with_effort_for_time
from patrol_dsl.analysis.bounds.result import Bound, Goal
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.reals.number import Number

# About the nanoseconds that each stage may take at effort 1.
_WORK = 6e8
# No stage before the game may use more than this share of the time that is left.
_QUICK_SHARE = 0.4
_GAME_TARGETS = 300
_SIMPLE_DENOMINATOR = 10_000
_STEP = Fraction(1, 10**6)


def coverage_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Bound]:
    found = coverage_bound(graph, with_effort_for_time(budget), goal.enough)
    walks = "one walk" if graph.patrols == 1 else "the patrols' walks"
    yield Bound(Number(found), "coverage", f"what {walks} can visit in time")


def coverage_bound(graph: Graph, budget: Budget, enough: Fraction = Fraction(0)) -> Fraction:
    """A value that no strategy passes. The work is fixed by the effort; a deadline only cuts it.

    It ends at the first bound of at most `enough`. Ctrl-C is left to the caller, since the result
    could not tell of it.
    """
    best = Fraction(1)
    with suppress(Exhausted):
        part, best = final_part(graph, budget.apart())
        for bound in _bounds(part, budget) if best > enough else ():
            best = min(best, bound)
            if best <= enough:
                break
    return best if best.denominator <= _SIMPLE_DENOMINATOR else math.ceil(best / _STEP) * _STEP


def _bounds(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    work = _WORK * budget.effort
    remoteness: dict[int, int] = {}
    for stage in (step_bounds, too_few_patrols, forest_bounds, penalty_bounds):
        with suppress(Exhausted):
            yield from stage(graph, budget.apart(_QUICK_SHARE, work=work))
    plays = graph.patrols <= len(graph.targets) <= _GAME_TARGETS
    if plays or graph.patrols == 1:
        with suppress(Exhausted):
            yield from out_of_reach(graph, remoteness, budget.apart(_QUICK_SHARE, work=work))
    if plays and remoteness and not budget.expired:
        from patrol_dsl.analysis.bounds.coverage.game import game_bounds

        yield from game_bounds(graph, remoteness, budget.apart(work=work))
