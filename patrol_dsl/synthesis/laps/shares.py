"""How often each path of a leg is drawn."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_matrix

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.laps.plan import Plan
from patrol_dsl.synthesis.laps.prices import SURE_MISS

# Divisible by every number up to 10, so that simple fractions come out exactly.
_DRAWS = 2520
_STEPS = 40


def reshared(plan: Plan, power: float, budget: Budget) -> Plan:
    """The same paths, with shares that lower the plan's level."""
    catches, (stake, laps) = _catches(plan), plan.stakes()
    by_path, shape = catches.T.tocsr(), plan.shares.shape

    def chances(roots: Floats) -> tuple[Floats, Floats]:
        squares = roots.reshape(shape) ** 2
        totals = squares.sum(axis=1, keepdims=True)
        return squares / totals, totals

    def level(roots: Floats) -> tuple[float, Floats]:
        chance, totals = chances(roots)
        misses = np.maximum(1 - (catches @ chance.ravel()).reshape(plan.seen.shape), SURE_MISS)
        risks = stake * misses.prod(axis=0) ** laps
        value, by_log_risk = plan.soft_maximum(risks, power)
        slope = (by_path @ (-by_log_risk * laps / misses).ravel()).reshape(shape)
        slope -= (slope * chance).sum(axis=1, keepdims=True)
        budget.grants(catches.nnz // 2 + 2 * misses.size + 25_000)
        return value, (2 * roots.reshape(shape) / totals * slope).ravel()

    def watch(_: Floats) -> None:
        if budget.expired:
            raise StopIteration

    first = np.sqrt(plan.shares).ravel() / np.sqrt(plan.shares.mean())
    options = {"maxiter": _STEPS, "gtol": 0, "ftol": 0}
    roots = minimize(level, first, jac=True, method="L-BFGS-B", callback=watch, options=options).x
    new = plan.copy()
    new.shares = np.array([_whole(row) for row in chances(roots)[0]])
    new.seen = (catches @ (new.shares.ravel() / _DRAWS)).reshape(plan.seen.shape)
    return new


def revived(plan: Plan) -> Plan:
    """A path that is never drawn gives way to a copy of the likeliest, which can then vary."""
    new = plan.copy()
    for stops, sizes, shares in zip(new.stops, new.sizes, new.shares, strict=True):
        for row in np.flatnonzero(shares == 0):
            most = shares.argmax()
            stops[row], sizes[row], shares[row] = stops[most], sizes[most], shares[most] // 2
            shares[most] -= shares[row]
    return new


def _catches(plan: Plan) -> csr_matrix:
    """The chance that a path (column) sees a target, in a row for each leg and target."""
    field, (legs, paths, room) = plan.field, plan.stops.shape
    count = len(field.targets)
    is_stop = (np.arange(room) > 0) & (np.arange(room) < plan.sizes[:, :, None] - 1)
    leg, row, _ = np.nonzero(is_stop)
    visits = csr_matrix(
        (np.ones(len(leg)), (leg * paths + row, plan.stops[is_stop])),
        (legs * paths, len(field.times)),
    )
    sight = csr_matrix((np.log(field.miss), field.target, field.first), (len(field.times), count))
    logs = (visits @ sight).tocoo()
    rows = logs.row // paths * count + logs.col
    return csr_matrix((-np.expm1(logs.data), (rows, logs.row)), (legs * count, legs * paths))


def _whole(chances: Floats) -> Integers:
    """Shares that add up to all draws, by the largest remainders."""
    shares = np.floor(chances * _DRAWS).astype(np.int64)
    remainders = chances * _DRAWS - shares
    shares[np.argsort(-remainders, kind="stable")[: _DRAWS - shares.sum()]] += 1
    return shares
