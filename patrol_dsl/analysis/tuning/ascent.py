"""Follows the gradient of a function of probabilities, which depend on many parameters.

Adam proposes a change to the logarithm of each probability, as it would if all were free. The
parameters then make the change that comes closest, each probability counting by its size. So small
probabilities move by small amounts, and a bound such as 1 − p − q ≥ 0 needs no care of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from patrol_dsl.analysis.tuning.parameters import SEARCH
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.reals.calculus import Floating
from patrol_dsl.reals.expression import Parameter, Real, Sum, parameter, parameters_of
from patrol_dsl.reals.number import float_of

Objective = Callable[[Any, float, Budget], tuple[float, Any]]
"""From probabilities and a sharpness to their value, and the gradient of a smooth form of it."""

_DIFFERENCE, _TINY = 1e-7, 1e-12
# Nanoseconds for a step, for each probability in it, and for a node of a formula at a point.
_STEP, _WEIGHT, _NODE = 1_200_000, 2_000, 3


class _Weights:
    """The probabilities as functions of the parameters. After them come p and 1 − p for each."""

    def __init__(self, names: Sequence[str], weights: Sequence[Real]) -> None:
        self.names, index = names, {name: i for i, name in enumerate(names)}
        ends = (x for name in names for x in (parameter(name), 1 - parameter(name)))
        self.functions = list(dict.fromkeys([*weights, *ends]))
        self.constant = np.zeros(len(self.functions))
        entries: list[tuple[int, int, float]] = []
        self.curved: list[int] = []
        for row, x in enumerate(self.functions):
            terms = x.terms if isinstance(x, Sum) else {x: Fraction(1)}
            if not parameters_of(x):
                self.constant[row] = float_of(x)
            elif all(isinstance(term, Parameter) for term in terms):
                self.constant[row] = x.constant if isinstance(x, Sum) else 0
                entries += ((row, index[min(parameters_of(t))], float(c)) for t, c in terms.items())
            else:
                self.curved.append(row)
        rows, columns, slopes = zip(*entries, strict=True)
        self.linear = csr_array((slopes, (rows, columns)), shape=(len(self.functions), len(names)))
        self.formulas = Floating([self.functions[row] for row in self.curved])
        self.work = _STEP + _WEIGHT * len(self.functions)
        self.work += len(self.formulas.order) * (20_000 + _NODE * len(names))

    def at(self, point: Any) -> Any:
        found = self.constant + self.linear @ point
        if self.curved:
            found[self.curved] = self.formulas.at(dict(zip(self.names, point, strict=True)))
        return found

    def slopes(self, point: Any) -> Any:
        if not self.curved:
            return self.linear
        steps = _DIFFERENCE * np.where(point < 0.5, 1, -1)
        points = np.column_stack((point, point[:, None] + np.diag(steps)))
        found = self.formulas.at(dict(zip(self.names, points, strict=True)))
        curved = csr_array(np.nan_to_num((found[:, 1:] - found[:, :1]) / steps)).tocoo()
        places = np.array(self.curved)[curved.row], curved.col
        return self.linear + csr_array((curved.data, places), shape=self.linear.shape)

    def allows(self, point: Any) -> bool:
        return bool((self.at(point) > 0).all())

    def inside(self) -> Any | None:
        """A point at which every probability is positive, with all parameters alike."""
        points = (np.full(len(self.names), 1 / k) for k in (2, 3, 4, 6, 10, 30, 100, 1e3, 1e4, 1.1))
        return next(filter(self.allows, points), None)

    def moved(self, point: Any, change: Any) -> Any:
        """As far along the change as leaves each probability a part of what it was."""
        floor = self.at(point) / 4
        for _ in range(20):
            if (self.at(point + change) > floor).all():
                return point + change
            change = change / 2
        return point

    def projector(self, point: Any) -> tuple[Any, Any, Callable[[Any], Any]]:
        """Their sizes, their slopes, and the parameters' change that obeys a pull on each."""
        sizes, slopes = np.maximum(self.at(point), _TINY), self.slopes(point)
        factors = splu((slopes.T @ diags_array(1 / sizes) @ slopes).tocsc())
        return sizes, slopes, lambda pull: factors.solve(slopes.T @ pull)


def ascend(
    names: Sequence[str],
    weights: Sequence[Real],
    objective: Objective,
    start: Sequence[Real] | None,
    budget: Budget,
) -> list[list[Fraction]]:
    """Candidates for the best parameters. The `weights` are distinct, and none is always 0."""
    functions, random = _Weights(names, weights), np.random.default_rng(0)
    first = middle = functions.inside()
    if start:
        given = np.array([float_of(x) for x in start])
        # A probability of 0 could never grow again.
        nearby = given if middle is None else 0.99 * given + 0.01 * middle
        first = nearby if functions.allows(nearby) else middle
    if first is None:
        return []
    peaks: list[tuple[float, Any]] = []
    with suppress(Exhausted):
        while _is_worth_another([value for value, _ in peaks], budget):
            point = first if middle is None or not peaks else middle
            for _ in range(4 if len(peaks) > bool(start) else 0):
                pull = random.normal(0, SEARCH.spread / 2, len(functions.functions))
                point = functions.moved(point, functions.projector(point)[2](pull))
            peaks.append((-1.0, point))
            for reached in _steps(functions, len(weights), objective, point, budget):
                peaks[-1] = max(reached, peaks[-1], key=itemgetter(0))
    return list(_decimals(max(peaks, key=itemgetter(0))[1])) if peaks else []


def _is_worth_another(values: Sequence[float], budget: Budget) -> bool:
    at_the_top = sum(value >= max(values) * (1 - SEARCH.same_peak) for value in values)
    has_room = budget.is_timed or budget.spent < SEARCH.ascent_seconds * SECOND * budget.effort
    return has_room and len(values) < SEARCH.ascents and at_the_top < 3


def _steps(
    functions: _Weights, count: int, objective: Objective, point: Any, budget: Budget
) -> Iterator[tuple[float, Any]]:
    """One ascent's points with their values. With a time limit, it keeps pace with the clock."""
    whole, done = sum(steps for steps, _, _ in SEARCH.legs), 0
    before = budget.share_used
    for steps, sharpness, rate in SEARCH.legs:
        mean = square = np.zeros(len(functions.functions))
        for step in range(steps):
            done += 1
            if budget.is_timed and before + (1 - before) * done / whole < budget.share_used:
                continue
            budget.spend(functions.work)
            sharp, length = (a * (b / a) ** (step / steps) for a, b in (sharpness, rate))
            sizes, slopes, change = functions.projector(point)
            value, gradient = objective(sizes[:count], sharp, budget)
            yield value, point
            pull = slopes @ change(np.pad(gradient, (0, len(sizes) - count)))
            mean, square = 0.8 * mean + 0.2 * pull, 0.95 * square + 0.05 * pull**2
            scale = np.sqrt(square / (1 - 0.95 ** (step + 1))) + 1e-30
            point = functions.moved(point, change(length * mean / scale))


def _decimals(point: Any) -> Iterator[list[Fraction]]:
    """The shortest first. The last rounds down, to keep sums below 1."""
    for scale in (10**3, 10**6):
        yield [Fraction(round(x * scale), scale) for x in point]
    yield [Fraction(int(x * 10**6), 10**6) for x in point]
    if point.min() < 1e-4:
        yield [Fraction(f"{x * (1 - 1e-6):.6e}") for x in point]
