"""Upper bounds from an attacker who remembers only the last L nodes of the patrol.

From some position, a strategy protects each target with the game's value after every history. So a
value of v needs a shift-invariant distribution over walks that does so given any L nodes in a row.
That is the linear program of Nagórko et al., "General Markov Model for Solving Patrolling Games"
(UAI 2024). Here its walks are merged by what they catch and by symmetry, its columns are
generated, and the attacker's mix is checked in integers, so no bound rests on a solver's tolerance.
A team is one patrol on the product graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.analysis.bounds.components import (
    in_cases,
    lasting,
    standing_still,
    with_targets,
    worthwhile,
)
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal
from patrol_dsl.analysis.bounds.table import quick_attacks_end
from patrol_dsl.analysis.bounds.window.ladder import Ladder, WindowBound
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.games import team_game, without_waiting
from patrol_dsl.certificates.windows import LONGEST_WINDOW
from patrol_dsl.graphs.graph import Graph


def window_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    """The least bound from ever longer windows. It raises TooLarge if not even one node fits."""
    found = climb(graph, goal, budget)
    if found.proof and found.bound < goal.ceiling:
        yield Finding(found.bound, f"windows of {found.window}", found.proof)


def moving_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    """An attacker who ignores a lone patrol's waiting has far fewer walks to tell apart."""
    moving, standing = without_waiting(graph), standing_still(graph, budget)
    if moving.moves == graph.moves or standing >= goal.ceiling:
        return
    goal = replace(goal, enough=max(goal.enough, standing), standing_counts=True)
    found = climb(moving, goal, budget)
    if (windows := found.proof) and found.bound < goal.ceiling:
        bound, reason = max(found.bound, standing), f"windows of {found.window}, without waiting"
        yield Finding(bound, reason, lambda writing: {**windows(writing), "kind": "moving"})


def quick_attack_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    longest = quick_attacks_end(graph.attack)
    quick = with_targets(graph, lambda u: graph.attack[u] <= longest)
    for found in window_bounds(quick, goal, budget) if quick.targets else ():
        yield replace(found, reason=f"{found.reason}, on the attacks of up to {longest} steps")


def window_bound(graph: Graph, window: int, budget: Budget) -> WindowBound:
    """The bound for one window, or the best proven in time.

    It raises TooLarge if the program for this window is past the size limits.
    """
    if window > LONGEST_WINDOW:
        raise TooLarge
    result = climb(graph, Goal(window=window), budget)
    converged = result.converged and (result.window == window or not result.bound)
    return replace(result, window=window, converged=converged)


def climb(graph: Graph, goal: Goal, budget: Budget) -> WindowBound:
    """The patrol may end up in any component, so the one with the highest bound gets the work.

    Ctrl-C cancels the budget, and the best so far is returned.
    """
    ladders: list[Ladder] | None = None
    try:
        with suppress(Exhausted):
            graph = team_game(graph, budget)
            parts = worthwhile(graph, lasting(graph, budget), budget)
            ladders = [Ladder(graph, members, cap, goal, budget) for members, cap in parts]
            while ladders and max(ladders, key=_bound_of).climb():
                pass
    except KeyboardInterrupt:
        budget.cancelled.set()
    if ladders is None:
        return WindowBound(goal.ceiling, 1, converged=False)
    proofs = [(ladder.members, ladder.result.proof) for ladder in ladders]

    def proof(writing: Budget) -> Document:
        cases = [(members, case(writing)) for members, case in proofs if case]
        return {"kind": "windows", **in_cases(graph, cases)}

    if not ladders:
        return WindowBound(Fraction(0), goal.window or 1, True, proof)
    result = max(ladders, key=_bound_of).result
    return replace(result, converged=result.converged or result.bound <= goal.floor, proof=proof)


def _bound_of(ladder: Ladder) -> Fraction:
    return ladder.result.bound
