"""The bounds on a listed graph, in the order in which they run. A new bound is a new row.

A row imports its solver when it runs, since most commands never get that far.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import pairwise

from patrol_dsl.analysis.bounds.result import Finding, Goal
from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.problem import Problem

Run = Callable[[Graph, Goal, Budget], Iterator[Finding]]

MOST_LINKS = 1_500_000
"""The most pairs of a walk's future and a move before it that a window program lists."""

# With less time than this, loading the solvers would only overrun the deadline.
_LOADING_SECONDS = 0.3
# Targets that are this many times slower to attack cost windows far more than they add.
_FAR_SLOWER = 4
# With more targets, the game of one attack ends far from its optimum.
_WALKED_TARGETS = 100


@dataclass(frozen=True, slots=True)
class Row:
    """`run` names the function that yields the row's bounds, as "module:function".

    The quick rows run before a search for strategies, and the `deep` ones after it. Each gets
    `share` of the time that is left, and what it does not use goes to the later ones. It does the
    work of so many `seconds` at most, unless it is deep and has a deadline.
    """

    name: str
    method: str
    run: str
    applies: Callable[[Problem, Goal], bool]
    seconds: float
    share: float
    deep: bool = True
    needs_arrays: bool = True

    def bounds(self, graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
        module, function = self.run.split(":")
        run: Run = getattr(import_module(f"{__package__}.{module}"), function)
        return run(graph, goal, budget)

    def work_in(self, budget: Budget) -> float:
        return math.inf if self.deep and budget.is_timed else self.seconds * SECOND * budget.effort

    def loads_in(self, seconds: float) -> bool:
        return seconds > _LOADING_SECONDS or not self.needs_arrays or "scipy.sparse" in sys.modules


def quick_attacks_end(lengths: Iterable[int]) -> int:
    """The attack length after which the next is far slower, or 0."""
    pairs = pairwise(sorted(set(lengths) - {0}))
    return next((quick for quick, slow in pairs if slow >= _FAR_SLOWER * quick), 0)


def _has_a_shape(problem: Problem, goal: Goal) -> bool:
    """With every move and no `watch`, an attacker who does not watch gets only result C."""
    return bool(problem.watches) or not problem.is_fully_connected


def _has_few_targets(most: int) -> Callable[[Problem, Goal], bool]:
    return lambda problem, goal: _has_a_shape(problem, goal) and _targets(problem) <= most


def _is_alone_with_few_targets(problem: Problem, goal: Goal) -> bool:
    return problem.patrols == 1 and _has_few_targets(_WALKED_TARGETS)(problem, goal)


def _is_a_small_team(problem: Problem, goal: Goal) -> bool:
    """Its windows seldom fit, so its walks get the time."""
    return problem.patrols > 1 and _has_few_targets(_WALKED_TARGETS)(problem, goal)


def _has_many_targets(problem: Problem, goal: Goal) -> bool:
    """With fewer, the cuts end in time, and prove more."""
    return _has_a_shape(problem, goal) and _targets(problem) > 40


def _has_long_attacks(problem: Problem, goal: Goal) -> bool:
    """Shorter attacks leave little room for a gate, and their own windows prove more."""
    longest = max(kind.attack for kind in problem.classes)
    return problem.patrols == 1 and longest >= 10 and not problem.is_fully_connected


def _is_alone_on_a_small_map(problem: Problem, goal: Goal) -> bool:
    return problem.patrols == 1 and problem.nodes.count <= 120 and not problem.is_fully_connected


def _may_catch_all(problem: Problem, goal: Goal) -> bool:
    return goal.ceiling == 1 and _targets(problem) <= 40


def _waits_in_vain(problem: Problem, goal: Goal) -> bool:
    """Waiting gives a faint sensor more looks, and lets a team guard a post."""
    chances = {*(kind.detect for kind in problem.classes), *(w.detect for w in problem.watches)}
    return problem.patrols == 1 and chances <= {0, 1} and _may_list_futures(problem, goal)


def _has_quick_attacks(problem: Problem, goal: Goal) -> bool:
    longest = quick_attacks_end(kind.attack for kind in problem.classes)
    return bool(longest) and _may_list_futures(problem, goal, longest)


def _may_list_futures(problem: Problem, goal: Goal, longest: float = math.inf) -> bool:
    """With every move, a walk can visit the targets in too many orders unless they are few."""
    if _has_a_shape(problem, goal):
        return True
    kinds = [kind for kind in problem.classes if kind.loss and kind.attack <= longest]
    links = problem.nodes.count**2
    if links > MOST_LINKS or sum(kind.count for kind in kinds) < 2:
        return False
    lengths = sorted(kind.attack for kind in kinds for _ in range(kind.count))
    by_target = math.prod(max(1, length - done) for done, length in enumerate(lengths[:30]))
    times = range(min(max(lengths, default=0), len(lengths), 30), 0, -1)
    by_time = math.prod(max(1, sum(d >= t for d in lengths) - i) for i, t in enumerate(times))
    return links * max(by_target, by_time) <= MOST_LINKS


def _targets(problem: Problem) -> int:
    return sum(kind.count for kind in problem.classes)


LATENESS = Row(
    "lateness",
    "coverage",
    "coverage.lateness:lateness_bounds",
    _has_a_shape,
    2,
    0.5,
    deep=False,
    needs_arrays=False,
)
FOREST = Row(
    "forest",
    "coverage",
    "coverage.penalties:forest_bounds",
    _has_many_targets,
    1,
    0.4,
    needs_arrays=False,
)
CUTS = Row("cuts", "cut", "cuts.bound:cut_bounds", _has_a_shape, 3, 0.5)
WALKS = Row("walks", "coverage", "coverage.game:walk_bounds", _is_alone_with_few_targets, 0.6, 0.15)
WINDOWS = Row("windows", "window", "window.bound:window_bounds", _may_list_futures, 2.5, 1)

ROWS = (
    LATENESS,
    replace(FOREST, name="quick forest", seconds=0.03, share=0.5, deep=False),
    replace(CUTS, name="quick cuts", applies=_has_few_targets(100), seconds=0.05, deep=False),
    replace(WALKS, name="quick walks", applies=_has_few_targets(30), seconds=0.05, deep=False),
    FOREST,
    CUTS,
    WALKS,
    replace(WALKS, name="team walks", applies=_is_a_small_team, seconds=1.2, share=0.6),
    Row("deadlines", "coverage", "coverage.deadlines:deadline_bounds", _may_catch_all, 2, 0.4),
    Row("flows", "flow", "flows.bound:flow_bounds", _is_alone_on_a_small_map, 2, 0.3),
    Row("gates", "window", "window.few_targets:gate_bounds", _has_long_attacks, 0.8, 0.3),
    Row(
        "quick attacks", "window", "window.bound:quick_attack_bounds", _has_quick_attacks, 2.5, 0.3
    ),
    Row("moving windows", "window", "window.bound:moving_bounds", _waits_in_vain, 1.2, 0.45),
    WINDOWS,
)
