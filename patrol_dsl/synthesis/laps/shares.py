"""How often each path of a leg is drawn."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Floats, Integers, ranges
from patrol_dsl.synthesis.laps.places import SURE_MISS
from patrol_dsl.synthesis.laps.plan import Plan

# Of an even share. A path with less is given up.
_RARE = 0.02
_REMEMBERED_STEPS = 6


def reshare(plan: Plan, powers: tuple[float, ...], steps: int, budget: Budget) -> None:
    """Lowers the plan's level at each power in turn, by the shares alone.

    A path that is hardly drawn then gives way to a copy of the likeliest, which can vary in turn.
    """
    (stake, laps), shape, count = plan.stakes, plan.shares.shape, plan.seen.shape[1]
    catches, pairs = _catches(plan)
    by_path, target = catches.T, pairs % count

    def level(roots: Floats, power: float) -> tuple[float, Floats]:
        squares = roots.reshape(shape) ** 2
        totals = squares.sum(axis=1, keepdims=True)
        chance = squares / totals
        misses = np.maximum(1 - catches @ chance.ravel(), SURE_MISS)
        risks = stake * np.exp(laps * np.bincount(target, np.log(misses), count))
        value, by_log_risk = plan.soft_maximum(risks, power)
        slope = (by_path @ ((-by_log_risk * laps)[target] / misses)).reshape(shape)
        slope -= (slope * chance).sum(axis=1, keepdims=True)
        budget.charge(130_000 + 3 * catches.nnz + 50 * count)
        return value, (2 * roots.reshape(shape) / totals * slope).ravel()

    budget.charge(500_000 + 60 * catches.nnz)
    roots: Floats = np.sqrt(plan.shares * plan.paths).ravel()
    for power in powers:
        roots = _descended(level, roots, power, steps)
    shares = roots.reshape(shape) ** 2
    is_rare = shares < _RARE * shares.mean(axis=1, keepdims=True)
    shares[is_rare] = 0
    plan.shares = shares / shares.sum(axis=1, keepdims=True)
    plan.seen.flat[pairs] = catches @ plan.shares.ravel()
    for leg, row in zip(*np.nonzero(is_rare), strict=True):
        stops, sizes, own = plan.stops[leg], plan.sizes[leg], plan.shares[leg]
        most = own.argmax()
        stops[row], sizes[row] = stops[most], sizes[most]
        own[row] = own[most] = own[most] / 2


def _catches(plan: Plan) -> tuple[csr_matrix, Integers]:
    """The chance that a path (column) sees a target, and each row's leg × targets + target."""
    places, (legs, paths, room), count = plan.places, plan.stops.shape, plan.seen.shape[1]
    is_stop = (np.arange(room) > 0) & (np.arange(room) < plan.sizes[:, :, None] - 1)
    first, stops = places.first.astype(np.int64), plan.stops[is_stop]
    counts = np.diff(first)[stops]
    looks = ranges(first[stops], counts)
    column = np.repeat(np.repeat(np.arange(legs * paths), plan.sizes.ravel() - 2), counts)
    keys = column // paths * count + places.target[looks]
    is_used = np.zeros(legs * count, bool)
    is_used[keys] = True
    pairs, row = np.flatnonzero(is_used), np.cumsum(is_used)[keys] - 1
    catches = csr_matrix((np.log(places.miss)[looks], (row, column)), (len(pairs), legs * paths))
    catches.data = -np.expm1(catches.data)
    return catches, pairs


def _descended(
    level: Callable[[Floats, float], tuple[float, Floats]], point: Floats, power: float, steps: int
) -> Floats:
    """L-BFGS. Importing scipy's takes longer than all the calls of a short run."""
    value, slope = level(point, power)
    history: list[tuple[Floats, Floats, float]] = []
    length = 1.0
    for _ in range(steps):
        direction, weights = -slope, []
        for moved, bent, product in reversed(history):
            weights.append(moved @ direction / product)
            direction = direction - weights[-1] * bent
        if history:
            direction *= history[-1][2] / (history[-1][1] @ history[-1][1])
        else:
            direction *= min(0.3, 3 / power) / max(np.abs(slope).max(), 1e-30)
        for moved, bent, product in history:
            direction += (weights.pop() - bent @ direction / product) * moved
        moved = length * direction
        new_value, new_slope = level(point + moved, power)
        if new_value > value:
            length /= 4
            continue
        if (product := float(moved @ (new_slope - slope))) > 1e-30:
            history = [*history, (moved, new_slope - slope, product)][-_REMEMBERED_STEPS:]
        point, value, slope, length = point + moved, new_value, new_slope, 1.0
    return point
