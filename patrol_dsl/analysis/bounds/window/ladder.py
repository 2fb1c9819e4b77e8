"""The window programs of one component for L = 1, 2, ..., each begun from the mix before."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

from patrol_dsl.analysis.bounds.components import within
from patrol_dsl.analysis.bounds.effort import spend_on_moves
from patrol_dsl.analysis.bounds.result import Goal as Goal
from patrol_dsl.analysis.bounds.window.certificate import decimal_bound, proof_seconds, simple_bound
from patrol_dsl.analysis.bounds.window.characteristics import Characteristics, list_characteristics
from patrol_dsl.analysis.bounds.window.elimination import forced_loss_bound, has_perfect_patrol
from patrol_dsl.analysis.bounds.window.program import build_program, fits
from patrol_dsl.analysis.bounds.window.search import Search
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.graph import Graph

_SIMPLEX_ROWS = 120
_ROUGH_GAP = 1e-3
_FINE_GAP = 5e-5
_GROWTH = 4
_ROUNDING = 2e-6
# How many unsure sightings of a target are told apart, as far as their characteristics fit.
_DEPTHS = (2, 4, 64)
# Listing those must leave time to solve a program.
_LISTING_SHARE = 0.5
# More long moves than this have too many characteristics, one at least for each departure.
_DEPARTURES = 100_000
# The proof of the last mix may end this long after the deadline, on a machine slower than planned.
_GRACE_SECONDS = 0.25


@dataclass(frozen=True, slots=True)
class WindowBound:
    """No strategy's value passes `bound`. If `converged`, this window can prove no less."""

    bound: Fraction
    window: int
    converged: bool
    interrupted: bool


@dataclass(frozen=True, slots=True)
class Finding:
    """A goal's ceiling, or a better bound and how it was proven."""

    bound: Fraction
    reason: str = ""
    interrupted: bool = False


class Ladder:
    """`result` is the best bound so far. `cap` is one from the targets that are out of sight."""

    def __init__(
        self, graph: Graph, members: list[int], cap: Fraction, goal: Goal, budget: Budget
    ) -> None:
        self.goal, self.budget, self.deadline = goal, budget, budget.deadline
        self.result = WindowBound(min(cap, goal.ceiling), 1, converged=False, interrupted=False)
        self.is_exact = True
        self.rungs = self._rungs(graph, members)

    def climb(self) -> bool:
        """Solves the next window. False means that nothing was left to gain."""
        before = self.result.bound
        if before <= self.goal.enough:
            return False
        return next(self.rungs, None) is not None or self.result.bound < before

    def _rungs(self, graph: Graph, members: list[int]) -> Iterator[int]:
        graph = within(graph, [members], self.budget)
        if not graph.targets:
            # A relaxed game may have only light targets, all out of sight. The cap is then exact.
            self._record_converged(self.goal.window or 1)
            return
        if not graph.attacks_at_nodes:
            graph = _with_departures(graph, self.budget)
        listed = self._characteristics(graph)
        search = None
        for window in count(1):
            try:
                program = build_program(listed, window, self.budget)
            except TooLarge:
                if search is None:
                    raise
                return
            if search is None and has_perfect_patrol(program, self.budget):
                self._record_converged(self.goal.window or window)
                return
            self._record(forced_loss_bound(program, self.result.bound, self.budget), window)
            if self.result.bound <= self.goal.enough:
                return
            search = Search(program, search, self.budget)
            if self._improve(search, listed, window):
                self._record_converged(window)
                simple = simple_bound(program, search.best, self.budget)
                self._record(simple, window, converged=self.is_exact)
            yield window
            if window == self.goal.window:
                return

    def _characteristics(self, graph: Graph) -> Characteristics:
        """Those that follow the most sightings and still fit."""
        window, standing = self.goal.window or 1, self.goal.standing_counts
        listed = list_characteristics(graph, self.budget, standing_counts=standing)
        if not fits(listed, window):
            raise TooLarge
        if all(chance == 1 for seen in graph.sight for _, chance in seen):
            return listed
        self.is_exact = False
        listing = self.budget.apart(_LISTING_SHARE, work=_LISTING_SHARE * self.budget.limit)
        with suppress(Exhausted, TooLarge):
            for depth in _DEPTHS:
                deeper = list_characteristics(graph, listing, depth, standing_counts=standing)
                if not fits(deeper, window):
                    break
                listed, self.is_exact = deeper, depth > max(graph.attack)
                if self.is_exact:
                    break
        return listed

    def _improve(self, search: Search, listed: Characteristics, window: int) -> bool:
        """Searches, proves the best mix even if time runs out, and tells whether it is optimal."""
        budget = self.budget
        if self.deadline is not None:
            budget.deadline = self.deadline - proof_seconds(search.program)
        try:
            if window == self.goal.window:
                return self._solve(search, float(self.result.bound))
            if len(search.program.count) <= _SIMPLEX_ROWS:
                return self._solve(search, math.inf)
            self._approach(search, listed, window)
            return False
        finally:
            budget.deadline = self.deadline
            if search.best.value < self.result.bound:
                late = None if self.deadline is None else self.deadline + _GRACE_SECONDS
                with suppress(Exhausted):
                    proven = decimal_bound(search.program, search.best, Budget(deadline=late))
                    self._record(proven, window)

    def _solve(self, search: Search, ceiling: float) -> bool:
        if len(search.program.count) > _SIMPLEX_ROWS:
            for gap in search.descend():
                if gap < _ROUGH_GAP:
                    break
        return search.converge(float(self.goal.floor), ceiling, float(self.goal.enough) - _ROUNDING)

    def _approach(self, search: Search, listed: Characteristics, window: int) -> None:
        """Stops early where the next window is likely to gain more for the work."""
        began, longer_fits = self.budget.spent, fits(listed, window + 1)
        for gap in search.descend():
            # The less is left to gain here, the less the next window must be able to count on.
            next_work = _GROWTH * (self.budget.spent - began) * gap / _ROUGH_GAP
            moves_on = gap < _ROUGH_GAP and longer_fits and self.budget.affords(next_work)
            # A gap is a guess, and far too small while the descent is still on its way.
            is_hopeless = gap < _ROUGH_GAP and search.best.value - 2 * gap > self.result.bound
            is_enough = search.best.value <= self.goal.enough - _ROUNDING
            if moves_on or is_hopeless or is_enough or gap < _FINE_GAP:
                break

    def _record_converged(self, window: int) -> None:
        if window in (self.goal.window, self.result.window):
            self.result = replace(self.result, window=window, converged=self.is_exact)

    def _record(self, bound: Fraction, window: int, converged: bool = False) -> None:
        if bound < self.result.bound:
            self.result = WindowBound(bound, window, converged, interrupted=False)


def _with_departures(graph: Graph, budget: Budget) -> Graph:
    """Adds the first unnamed node of each long move.

    The later ones tell the attacker no more and give the patrol a later deadline.
    """
    spend_on_moves(graph.moves, 200, budget)
    added = sum(steps > 1 for leaving in graph.moves for _, steps in leaving)
    if added > _DEPARTURES:
        raise TooLarge
    moves = [list(leaving) for leaving in graph.moves]
    for vertex, leaving in enumerate(graph.moves):
        for slot, (end, steps) in enumerate(leaving):
            if steps > 1:
                moves[vertex][slot] = (len(moves), 1)
                moves.append([(end, steps - 1)])
    return Graph(
        tuple(tuple(sorted(leaving)) for leaving in moves),
        graph.attack + (0,) * added,
        graph.loss + (Fraction(0),) * added,
        attacks_at_nodes=True,
        sight=graph.sight + ((),) * added,
    )
