"""The window programs of one component for L = 1, 2, ..., each begun from the mix before."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count

from patrol_dsl.analysis.bounds.components import within
from patrol_dsl.analysis.bounds.distances import spend_on_moves
from patrol_dsl.analysis.bounds.result import GRACE_SECONDS, Document, Goal, Proof, leaving
from patrol_dsl.analysis.bounds.window.certificate import (
    Proven,
    case_of,
    decimal_bound,
    forced_stages,
    proof_work,
    simple_bound,
)
from patrol_dsl.analysis.bounds.window.characteristics import Characteristics, list_characteristics
from patrol_dsl.analysis.bounds.window.elimination import forced_loss, has_perfect_patrol
from patrol_dsl.analysis.bounds.window.program import Program, build_program, fits
from patrol_dsl.analysis.bounds.window.search import Search
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.games import with_departures
from patrol_dsl.graphs.graph import Graph


@dataclass(frozen=True)
class Parameters:
    simplex_rows: int = 120
    """Up to this many attacks, the simplex method alone is quicker than the first-order one."""
    rough_gap: float = 1e-3
    """The descent hands over, to the simplex method or to a longer window, below this gap."""
    fine_gap: float = 5e-5
    """It ends at this one in any case."""
    growth: int = 4
    """A window is expected to cost this many times the work of the one before."""
    depths: tuple[int, ...] = (2, 4, 64)
    """How many unsure sightings of a target are told apart, as far as their characteristics fit."""
    listing_share: float = 0.5
    """Listing those must leave time to solve a program."""


PARAMETERS = Parameters()

_ROUNDING = 2e-6
# More long moves than this have too many characteristics, one at least for each departure.
_DEPARTURES = 100_000


@dataclass(frozen=True, slots=True)
class WindowBound:
    """No strategy's value passes `bound`. If `converged`, this window can prove no less."""

    bound: Fraction
    window: int
    converged: bool
    proof: Proof | None = field(default=None, compare=False)


class Ladder:
    """`result` is the best bound so far. `cap` is one from the targets that are out of sight."""

    def __init__(
        self, graph: Graph, members: list[int], cap: Fraction, goal: Goal, budget: Budget
    ) -> None:
        self.goal, self.budget, self.members = goal, budget, members
        self.result = WindowBound(min(cap, goal.ceiling), 1, converged=False)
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
            spend_on_moves(graph.moves, 200, self.budget)
            if sum(steps > 1 for leaving in graph.moves for _, steps in leaving) > _DEPARTURES:
                raise TooLarge
        self.listed = listed = self._characteristics(with_departures(graph))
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
            self._eliminate(program, window)
            if self.result.bound <= self.goal.enough:
                return
            search = Search(program, search, leaving(self.budget, proof_work(program)))
            if self._improve(search, listed, window):
                self._record_converged(window)
                simple = simple_bound(program, search.best, self.budget)
                self._record(simple, program, window, converged=self.is_exact)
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
        listing = self.budget.part(PARAMETERS.listing_share)
        with suppress(Exhausted, TooLarge):
            for depth in PARAMETERS.depths:
                deeper = list_characteristics(graph, listing, depth, standing_counts=standing)
                if not fits(deeper, window):
                    break
                listed, self.is_exact = deeper, depth > max(graph.attack)
                if self.is_exact:
                    break
        return listed

    def _eliminate(self, program: Program, window: int) -> None:
        if found := forced_loss(program, self.result.bound, self.budget):
            (bound, doomed), listed = found, self.listed

            def proof(budget: Budget) -> Document:
                return case_of(
                    listed, program, window, forced_stages(program, doomed, bound, budget)
                )

            self.result = WindowBound(bound, window, False, proof)

    def _improve(self, search: Search, listed: Characteristics, window: int) -> bool:
        """Searches, proves the best mix even if time runs out, and tells whether it is optimal."""
        try:
            if window == self.goal.window:
                return self._solve(search, float(self.result.bound))
            if len(search.program.count) <= PARAMETERS.simplex_rows:
                return self._solve(search, math.inf)
            self._approach(search, listed, window)
            return False
        finally:
            if search.best.value < self.result.bound:
                with suppress(Exhausted):
                    late = self.budget.overtime(max(self.budget.seconds_left, 0) + GRACE_SECONDS)
                    proven = decimal_bound(search.program, search.best, late)
                    self._record(proven, search.program, window)

    def _solve(self, search: Search, ceiling: float) -> bool:
        if len(search.program.count) > PARAMETERS.simplex_rows:
            for gap in search.descend():
                if gap < PARAMETERS.rough_gap:
                    break
        return search.converge(float(self.goal.floor), ceiling, float(self.goal.enough) - _ROUNDING)

    def _approach(self, search: Search, listed: Characteristics, window: int) -> None:
        """Stops early where the next window is likely to gain more for the work."""
        began, longer_fits = self.budget.spent, fits(listed, window + 1)
        for gap in search.descend():
            # The less is left to gain here, the less the next window must be able to count on.
            next_work = PARAMETERS.growth * (self.budget.spent - began) * gap / PARAMETERS.rough_gap
            moves_on = gap < PARAMETERS.rough_gap and longer_fits and self.budget.affords(next_work)
            # A gap is a guess, and far too small while the descent is still on its way.
            is_hopeless = (
                gap < PARAMETERS.rough_gap and search.best.value - 2 * gap > self.result.bound
            )
            is_enough = search.best.value <= self.goal.enough - _ROUNDING
            if moves_on or is_hopeless or is_enough or gap < PARAMETERS.fine_gap:
                break

    def _record_converged(self, window: int) -> None:
        if window in (self.goal.window, self.result.window):
            self.result = replace(self.result, window=window, converged=self.is_exact)

    def _record(
        self, proven: Proven | None, program: Program, window: int, converged: bool = False
    ) -> None:
        if proven and proven[0] < self.result.bound:
            (bound, stages), listed = proven, self.listed
            self.result = WindowBound(
                bound, window, converged, lambda _: case_of(listed, program, window, stages)
            )
