"""Searches in floating point, from many starts. They propose points, and prove nothing."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from patrol_dsl.analysis.tuning.parameters import SEARCH
from patrol_dsl.budget import Budget
from patrol_dsl.reals.calculus import Floating
from patrol_dsl.reals.expression import Real

_STEP = 1e-7
# Nanoseconds for a node of a formula at one point.
_NODE = 1_500


def _starts(count: int) -> Any:
    """Points spread over the cube, and over the simplex where weights such as 1 - p - q live."""
    random = np.random.default_rng(0)
    simplex = random.dirichlet(np.ones(count + 1), SEARCH.samples)[:, :count]
    plain = np.array([[1 / 2] * count, [1 / (count + 1)] * count])
    return np.vstack((plain, random.random((SEARCH.samples, count)), simplex))


def climb(
    names: Sequence[str], terms: Sequence[Real], limits: Sequence[Real], budget: Budget
) -> list[list[Fraction]]:
    """Candidates for the point where the least term is greatest and no limit is negative."""
    functions, size = Floating([*terms, *limits]), len(names)

    def evaluate(points: Any) -> Any:
        is_one = len(points) == 1
        budget.charge(
            len(functions.order) * (_NODE + (0 if is_one else 4 * _NODE + 3 * len(points)))
        )
        # numpy is several times quicker on scalars than on arrays of one.
        found = functions.at(dict(zip(names, points[0] if is_one else points.T, strict=True)))
        found = found[:, None] if is_one else found
        return np.nan_to_num(found, nan=-1, posinf=-1, neginf=-1)

    def scores(points: Any) -> Any:
        found = evaluate(points)
        violation = found[len(terms) :].min(axis=0, initial=0)
        return np.where(violation < -1e-9, violation, found[: len(terms)].min(axis=0))

    starts = _starts(size)
    sampled = scores(starts)
    scale = sampled.max() if sampled.max() > 0 else 1.0
    is_term = np.arange(len(terms) + len(limits)) < len(terms)
    divisor = np.where(is_term, scale, 1)

    def margins(z: Any) -> Any:
        return evaluate(z[None, :-1])[:, 0] / divisor - is_term * z[-1]

    def slopes(z: Any) -> Any:
        above, below = (np.clip(z[:-1] + side * _STEP * np.eye(size), 0, 1) for side in (1, -1))
        found = evaluate(np.vstack((above, below)))
        change = (found[:, :size] - found[:, size:]) / (above - below).diagonal()
        return np.column_stack((change / divisor[:, None], -1.0 * is_term))

    ranked = np.argsort(-sampled, kind="stable")
    allowed = ranked[: max(SEARCH.starts, int((sampled >= 0).sum()))]
    chosen = [*ranked[: SEARCH.starts // 3], *allowed[:: max(1, len(allowed) // SEARCH.starts)]]
    peaks = [starts[ranked[0]]]
    for i in chosen:
        if budget.expired and peaks[1:]:
            break
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result = minimize(
                lambda z: -z[-1],
                np.append(starts[i], sampled[i] / scale),
                jac=lambda z: -np.eye(size + 1)[-1],
                bounds=[(0, 1)] * size + [(None, None)],
                constraints={"type": "ineq", "fun": margins, "jac": slopes},
                method="SLSQP",
                options={"maxiter": 100, "ftol": 1e-15},
            )
        peaks.append(np.clip(np.nan_to_num(result.x[:-1]), 0, 1))
    return [*_roundings(peaks[int(scores(np.array(peaks)).argmax())]), *_roundings(peaks[0])]


def feel(count: int, score: Callable[[list[Fraction]], float]) -> list[list[Fraction]]:
    """The same where the value has no formula, and only `score` can evaluate a point."""

    def cost(point: Any) -> float:
        return -score([_short(x) for x in point])

    starts = sorted(_starts(count)[:: SEARCH.samples // 10], key=cost)[: SEARCH.refined]
    options = {"maxfev": 80 * count, "xatol": 1e-8, "fatol": 1e-12}
    results = [
        minimize(cost, s, method="Nelder-Mead", bounds=[(0, 1)] * count, options=options)
        for s in starts
    ]
    return list(_roundings(min(results, key=lambda result: result.fun).x))


def scan(low: float, high: float, score: Callable[[list[Fraction]], float]) -> list[Fraction]:
    """The same for one parameter, strictly between two ends."""

    def cost(x: float) -> float:
        return -score([_short(x)])

    grid = np.linspace(low, high, SEARCH.scanned + 1)
    costs = [np.inf, *map(cost, grid[1:-1]), np.inf]
    dips = [i for i in range(1, SEARCH.scanned) if costs[i] <= min(costs[i - 1], costs[i + 1])]
    found = []
    for i in sorted(dips, key=costs.__getitem__)[: SEARCH.refined]:
        found.append((costs[i], grid[i]))
        if costs[i - 1] == costs[i] == costs[i + 1]:
            continue
        result = minimize_scalar(cost, bounds=(grid[i - 1], grid[i + 1]), options={"xatol": 1e-9})
        found.append((result.fun, result.x))
    return [x for (x,) in _roundings([min(found)[1]])]


def _short(x: float) -> Fraction:
    return Fraction(round(x * 10**9), 10**9)


def _roundings(point: Any) -> Iterator[list[Fraction]]:
    """Rational points nearby, the simplest first. The last rounds down, to keep sums below 1."""
    exact = [Fraction(float(x)) for x in point]
    for denominator in (12, 1000):
        yield [x.limit_denominator(denominator) for x in exact]
    yield [Fraction(f"{x:.12g}") if x > 1e-12 else Fraction(0) for x in point]
    yield [Fraction(int(x * 10**9), 10**9) for x in exact]
