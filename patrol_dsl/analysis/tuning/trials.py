"""The exact evaluator's judgement of the points that the searches propose."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.tuning.domain import domain_of
from patrol_dsl.analysis.tuning.parameters import SEARCH
from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.strategy import Strategy, with_values
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import real_of, simplest
from patrol_dsl.reals.order import least, proven_sign, sign

Point = tuple[Real, ...]


def evaluated(
    strategy: Strategy, values: Mapping[str, Real], budget: Budget, watcher: bool = False
) -> Value | None:
    """The value with all parameters given, or None where they do not make a strategy."""
    if not domain_of(strategy).allows(values):
        return None
    return value_within(with_values(strategy, values), budget, watcher=watcher)


def rough_score(strategy: Strategy, budget: Budget, point: Sequence[Real]) -> float:
    """The low end of the value, or −1 where there is no strategy or no budget left."""
    values = dict(zip(strategy.parameters, point, strict=True))
    found = None if budget.expired else evaluated(strategy, values, budget)
    return -1.0 if found is None else float(found.value)


class Trials:
    """The points tried so far that make a strategy, and their values."""

    def __init__(self, strategy: Strategy, budget: Budget) -> None:
        self.strategy, self.budget = strategy, budget
        self.is_cut_short = self.search_ran_out = False
        self.values: dict[Point, Value] = {}
        self._tried: set[Point] = set()

    def offer(self, points: Iterable[Sequence[Real]]) -> None:
        for point in (tuple(map(simplest, point)) for point in points):
            if self.values and self.budget.expired:
                self.is_cut_short = True
                return
            if point not in self._tried and all(min(sign(x), sign(1 - x)) >= 0 for x in point):
                self._tried.add(point)
                if found := self._at(point, watcher=False):
                    self.values[point] = found

    def _at(self, point: Point, watcher: bool) -> Value | None:
        values = dict(zip(self.strategy.parameters, point, strict=True))
        return evaluated(self.strategy, values, self.budget.part(0.5), watcher)

    @property
    def leader(self) -> Point:
        """The first point with the greatest low end."""
        points = list(self.values)
        return points[least([1 - self._low(point) for point in points])[0]]

    @property
    def reached(self) -> Real:
        return self._low(self.leader)

    def _low(self, point: Point) -> Real:
        return real_of(self.values[point].value)

    def best(self) -> tuple[Point, Value]:
        """The leader and its value; of equal guarantees, the one with the highest upper end."""
        leader, reached = self.leader, self.reached
        if not self.strategy.hides_memory:
            return leader, self.values[leader]
        tied = [p for p in self.values if p is leader or proven_sign(self._low(p) - reached) == 0]
        watched = [(point, self._watched(point)) for point in tied[: SEARCH.watched_ties]]
        return watched[least([1 - real_of(found.at_most) for _, found in watched])[0]]

    def _watched(self, point: Point) -> Value:
        known = self.values[point]
        return (known.guarantee and self._at(point, watcher=True)) or known

    def none_can_pass_the_leader(self) -> bool:
        """Whether no point whose value is only an interval might be better."""
        reached = self.reached
        ends = (self._watched(p).at_most for p, found in self.values.items() if not found.is_exact)
        return all(proven_sign(real_of(end) - reached) in (-1, 0) for end in ends)

    def meets_bound(self) -> bool:
        return bool(self.values) and proven_sign(self._bound - self.reached) == 0

    @cached_property
    def _bound(self) -> Real:
        return real_of(signature_bound(problem_of(self.strategy), self.budget.part(0.2)).bound)
