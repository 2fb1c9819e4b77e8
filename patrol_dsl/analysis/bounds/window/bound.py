"""Upper bounds from an attacker who remembers only the last L nodes of the patrol.

An optimal strategy protects each target with at least the game's value after every history. So a
value of v needs a shift-invariant distribution over walks that does so given any L nodes in a row.
That is the linear program of Nagórko et al., "General Markov Model for Solving Patrolling Games"
(UAI 2024). Here its walks are merged by what they catch and by symmetry, its columns are
generated, and the attacker's mix is checked in integers, so no bound rests on a solver's tolerance.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from patrol_dsl.analysis.bounds.arena import Arena, arena_of, with_departures
from patrol_dsl.analysis.bounds.window.certificate import decimal_bound, simple_bound
from patrol_dsl.analysis.bounds.window.characteristics import Characteristics, list_characteristics
from patrol_dsl.analysis.bounds.window.elimination import forced_loss_bound
from patrol_dsl.analysis.bounds.window.program import LONGEST_WINDOW, build_program, fits
from patrol_dsl.analysis.bounds.window.search import Search
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.model.graph import Graph

_WORK = 2.5e9
_SIMPLEX_ROWS = 120
_ROUGH_GAP = 1e-3
_FINE_GAP = 5e-5
_GROWTH = 4
_ROUNDING = 2e-6


@dataclass(frozen=True, slots=True)
class WindowBound:
    """No strategy's value passes `bound`. If `converged`, this window can prove no less."""

    bound: Fraction
    window: int
    converged: bool
    interrupted: bool


def window_fits(graph: Graph, window: int) -> bool:
    """Whether the program for this window is within the size limits; a second at worst."""
    if not 1 <= window <= LONGEST_WINDOW:
        return False
    arena = _arena(graph)
    try:
        return not arena.moves or fits(list_characteristics(arena, Budget()), window)
    except TooLarge:
        return False


def window_bound(
    graph: Graph,
    window: int,
    budget: Budget,
    *,
    floor: Fraction = Fraction(0),
    ceiling: Fraction = Fraction(1),
) -> WindowBound:
    """The bound for one window, or the best proven in time or by the windows that fit.

    `floor` is the value of a known strategy, and `ceiling` a known bound, which is never passed.
    """
    if window < 1:
        raise ValueError("a window holds at least one node")
    result = _Ladder(budget.part(), floor, ceiling, floor).climb(graph, window)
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
    `ceiling`, unless Ctrl-C ended the search.
    """
    budget = budget.part(work=math.inf if budget.is_timed else _WORK * budget.effort)
    result = _Ladder(budget, floor, ceiling, max(floor, enough)).climb(graph, None)
    return result if result.bound < ceiling or result.interrupted else None


class _Ladder:
    """Solves the programs for L = 1, 2, ..., each from the mix that the one before ended with."""

    def __init__(
        self, budget: Budget, floor: Fraction, ceiling: Fraction, enough: Fraction
    ) -> None:
        self.budget = budget
        self.floor = floor
        self.enough = enough
        self.result = WindowBound(ceiling, 1, converged=False, interrupted=False)

    def climb(self, graph: Graph, top: int | None) -> WindowBound:
        """Solves the window `top` to the end, and the others as far as that pays."""
        try:
            arena = _arena(graph)
            self._record(arena.cap, 1)
            if not arena.moves:
                return replace(self.result, window=top or 1, converged=True)
            with suppress(Exhausted, TooLarge):
                self._climb(arena, top)
        except KeyboardInterrupt:
            return replace(self.result, interrupted=True)
        return (
            replace(self.result, converged=True) if self.result.bound <= self.floor else self.result
        )

    def _climb(self, arena: Arena, top: int | None) -> None:
        if self.result.bound <= self.enough:
            return
        listed = list_characteristics(arena, self.budget)
        search = None
        for window in count(1):
            program = build_program(listed, window, self.budget)
            self._record(forced_loss_bound(program, self.result.bound, self.budget), window)
            if self.result.bound <= self.enough:
                return
            search = Search(program, search, self.budget)
            try:
                if window == top:
                    converged = self._solve(search, float(self.result.bound))
                elif len(program.count) <= _SIMPLEX_ROWS:
                    converged = self._solve(search, math.inf)
                else:
                    converged = False
                    self._approach(search, listed, window)
            finally:
                if search.best.value < self.result.bound:
                    self._record(decimal_bound(search.program, search.best), window)
            if converged:
                self._record_converged(search, window, top)
            if window == top or self.result.bound <= self.enough:
                return

    def _solve(self, search: Search, ceiling: float) -> bool:
        if len(search.program.count) > _SIMPLEX_ROWS:
            for gap in search.descend():
                if gap < _ROUGH_GAP:
                    break
        return search.converge(float(self.floor), ceiling, float(self.enough) - _ROUNDING)

    def _approach(self, search: Search, listed: Characteristics, window: int) -> None:
        """Stops early where the next window is likely to gain more for the work."""
        began, longer_fits = self.budget.spent, fits(listed, window + 1)
        for gap in search.descend():
            # The less is left to gain here, the less the next window must be able to count on.
            next_work = _GROWTH * (self.budget.spent - began) * gap / _ROUGH_GAP
            moves_on = gap < _ROUGH_GAP and longer_fits and self.budget.affords(next_work)
            if moves_on or gap < _FINE_GAP or search.best.value <= self.enough - _ROUNDING:
                break

    def _record_converged(self, search: Search, window: int, top: int | None) -> None:
        if window in (top, self.result.window):
            self.result = replace(self.result, window=window, converged=True)
        simple = simple_bound(search.program, search.best, self.budget)
        self._record(simple, window, converged=True)

    def _record(self, bound: Fraction, window: int, converged: bool = False) -> None:
        if bound < self.result.bound:
            self.result = WindowBound(bound, window, converged, interrupted=False)


def _arena(graph: Graph) -> Arena:
    arena = arena_of(graph)
    return arena if graph.attacks_at_nodes else with_departures(arena)
