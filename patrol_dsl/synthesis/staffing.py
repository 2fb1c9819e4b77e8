"""The fewest patrols that reach a value, and the number below which none can."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import counted
from patrol_dsl.model.nodes import gaps
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.synthesis import methods, modular
from patrol_dsl.synthesis.plans import Options
from patrol_dsl.synthesis.portfolio import Portfolio

# Shares of the time that is left, for one number of patrols: without a climb, with a short one,
# and a full try.
_AT_ONCE, _GLANCE, _FULL_TRY = 0.2, 0.15, 0.6
_GLANCE_EFFORT = 0.25
# Of a full try.
_BOUNDS = 0.4
# Past this many times the bound's number, more patrols are not what is lacking.
_MOST_SURPLUS = 64
_MOST_PATROLS = 10**1000


class Staffing:
    """`needed` is proven: fewer patrols cannot reach the goal. It is None if no number can."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        assert options.goal is not None
        self.problem, self.options, self.budget, self.goal = problem, options, budget, options.goal
        self.tried: dict[int, Portfolio] = {}
        self._lowest = (
            _least(self._signature_allows, 1, _MOST_PATROLS) if self._can_be_sure() else None
        )

    @property
    def needed(self) -> int | None:
        # A further patrol can always follow another, so what is out of reach is so for fewer too.
        excluded = [patrols + 1 for patrols, tried in self.tried.items() if tried.hopeless]
        return self._lowest and max([self._lowest, *excluded])

    @property
    def best(self) -> Portfolio | None:
        """The smallest team that reaches the goal, or else the one that comes nearest."""
        found = [self.tried[patrols] for patrols in sorted(self.tried) if self.tried[patrols].best]
        nearest = max(found, key=lambda tried: Number(tried.reached), default=None)
        return next(filter(self.reaches, found), nearest)

    def reaches(self, tried: Portfolio) -> bool:
        return tried.best is not None and proven_sign(tried.reached - self.goal) in (0, 1)

    def search(self) -> None:
        if self._lowest is not None:
            most = _MOST_SURPLUS * self._lowest
            if not modular.defend_applies(self.problem):
                most = min(max(most, self.problem.nodes.count), limits.SEARCHED_PATROLS)
            # What needs no climb comes first, so that even a short time gives a fair number.
            fewest = min(self._lowest, most)
            enough = _least(self._at_once, fewest, most)
            below = enough - 1 if enough else most
            if below >= fewest and self._glance(below):
                enough = _least(self._glance, fewest, below)
            # A full search may do with fewer than a glance did, and a full bound may exclude more.
            while enough and enough > (self.needed or 1) and self._try(enough - 1, _FULL_TRY, 1):
                enough -= 1
        if self.best is None:
            plain = Options(seed=self.options.seed, jobs=self.options.jobs)
            self.tried[self.problem.patrols] = Portfolio(self.problem, plain, self.budget)
            self.tried[self.problem.patrols].auto()

    def _can_be_sure(self) -> bool:
        """False if the goal needs a sure catch of some target that nothing sees surely."""
        problem = self.problem

        def suffices(chance: Fraction) -> bool:
            return chance == 1 if self.goal == 1 else chance > 0

        watched = [watch.ends for watch in problem.watches if suffices(watch.detect)]
        return not any(
            any(gaps(nodes, watched))
            for kind in problem.classes
            if kind.loss > 1 - self.goal and not suffices(kind.detect)
            for nodes in kind.ranges
        )

    def _signature_allows(self, patrols: int) -> bool:
        limit = signature_bound(with_patrols(self.problem, patrols), self.budget.part(_GLANCE))
        return proven_sign(real_of(limit.bound) - self.goal) != -1

    def _at_once(self, patrols: int) -> bool:
        return self._try(patrols, _AT_ONCE, _GLANCE_EFFORT, climbs=False)

    def _glance(self, patrols: int) -> bool:
        # Where every move is allowed, a glance at the dealt strategy is as good as a short search.
        is_worth_it = not modular.defend_applies(self.problem)
        return is_worth_it and self._try(patrols, _GLANCE, _GLANCE_EFFORT)

    def _try(self, patrols: int, share: float, effort: float, climbs: bool = True) -> bool:
        earlier = self.tried.get(patrols)
        if earlier and (self.reaches(earlier) or earlier.hopeless):
            return self.reaches(earlier)
        if self.budget.expired and self.best is not None:
            return False
        budget = self.budget.part(share)
        budget.effort *= effort
        options, progress = self.options, self.options.progress
        if progress:
            label = counted(patrols, "patrol")
            options = replace(
                options, progress=lambda stage, *rest: progress(f"{label}: {stage}", *rest)
            )
        tried = self.tried[patrols] = Portfolio(
            with_patrols(self.problem, patrols), options, budget
        )
        if earlier:
            tried.best, tried.bound = earlier.best, earlier.bound
        tried.at_once()
        # A glance has failed already, so the bounds are the likelier to settle it.
        if share == _FULL_TRY:
            tried.run([methods.DEEP_BOUNDS], budget.part(_BOUNDS))
        if climbs:
            tried.climb(with_windows=False)
        return self.reaches(tried)


def _least(holds: Callable[[int], bool], low: int, most: int) -> int | None:
    """The least number from `low` to `most` that holds, if all greater ones do: by strides."""
    failed, stride = low - 1, 1
    while not holds(enough := min(failed + stride, most)):
        if enough == most:
            return None
        failed, stride = enough, 2 * stride
    while enough - failed > 1:
        middle = (failed + enough) // 2
        failed, enough = (failed, middle) if holds(middle) else (middle, enough)
    return enough
