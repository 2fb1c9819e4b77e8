"""The windows of any factors in numpy: counts them all, and screens them in rounded logarithms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from mpmath import libmp
from numpy.typing import NDArray

from patrol_dsl.analysis.values.theta.clocks import Clock, Listed, Slot
from patrol_dsl.analysis.values.theta.factors import Factor, Hands, merged
from patrol_dsl.reals import intervals
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.order import sign

Integers = NDArray[np.int64]

# Far above the rounding of a sum of logarithms, as a share of its terms and where they underflow.
_TOLERANCE, _UNDERFLOW = 1e-11, 1e-280


def weakest_steps(factors: Sequence[Factor], length: int, period: int, screens: bool) -> list[int]:
    """A step for each way to count. If it `screens`, only for those that may be the weakest."""
    steps = _anchors(factors, period)
    ways: Integers = np.zeros(len(steps), np.int64)
    sums, slack = np.zeros(len(steps)), _UNDERFLOW
    for factor in factors:
        examples, kinds = _kinds(factor, steps, length)
        if int(ways.max()) * len(examples) >= 2**62:
            ways = np.unique(ways, return_inverse=True)[1]
        ways = ways * len(examples) + kinds
        if screens:
            strengths, size = _strengths(factor, examples, length)
            sums += strengths[kinds]
            slack += _TOLERANCE * size
    if np.isinf(sums.min()):
        return [0]
    near = sums <= sums.min() + slack
    return [int(step) for step in steps[near][np.unique(ways[near], return_index=True)[1]]]


def _anchors(factors: Sequence[Factor], period: int) -> Integers:
    """Every step with a visit, or simply every step."""
    visits = [factor.clock.own * (period // factor.clock.cycle) for factor in factors]
    if sum(visits) >= period:
        return np.arange(period, dtype=np.int64)
    pairs = zip(factors, visits, strict=True)
    return np.concatenate([_step_of(f.clock, np.arange(n, dtype=np.int64)) for f, n in pairs])


def _step_of(clock: Clock, own: Any) -> Integers:
    for stage in reversed(clock.stages):
        if isinstance(stage, Listed):
            own = own // stage.own * stage.cycle + np.array(stage.steps, np.int64)[own % stage.own]
        else:
            own = stage.step_of(own)
    return np.asarray(own)


def _before(clock: Clock, steps: Any) -> Integers:
    for stage in clock.stages:
        if isinstance(stage, Listed):
            cycles, rest = np.divmod(steps, stage.cycle)
            steps = cycles * stage.own + np.searchsorted(np.array(stage.steps, np.int64), rest)
        elif isinstance(stage, Slot):
            cycles, rest = np.divmod(steps - stage.start, stage.cycle)
            steps = cycles * stage.own + np.minimum(rest, stage.own)
        else:
            steps = stage.before(steps)
    return np.asarray(steps)


def _kinds(factor: Factor, steps: Integers, length: int) -> tuple[list[int], Integers]:
    """A step for each count that the factor has, and which of them each window is like."""
    cycle = factor.clock.cycle
    own = np.arange(cycle, dtype=np.int64) if cycle < len(steps) else steps % cycle
    first = _before(factor.clock, own + 1)
    codes = _before(factor.clock, own + 1 + length % cycle) - first
    if isinstance(factor, Hands):
        seen = np.unique(first % factor.draws, return_inverse=True)[1]
        codes = np.unique(codes, return_inverse=True)[1] * len(own) + seen
    _, examples, kinds = np.unique(codes, return_index=True, return_inverse=True)
    return own[examples].tolist(), kinds[steps % cycle] if cycle < len(steps) else kinds


def _strengths(factor: Factor, steps: list[int], length: int) -> tuple[NDArray[np.float64], float]:
    """-log of the miss after each step, less a constant, and the size of the terms in any."""
    each = [factor.powers(factor.count(step, length)) for step in steps]
    possible = [all(sign(base) or not k for base, k in powers) for powers in each]
    found, size = np.full(len(steps), np.inf), 0.0
    if any(possible):
        # Exponents may be too large for floats, but their differences are not.
        inverse = [(base, -k) for base, k in each[possible.index(True)]]
        for i in np.flatnonzero(possible).tolist():
            terms = [k * strength(base) for base, k in merged(each[i] + inverse)]
            found[i], size = sum(terms), max(size, sum(map(abs, terms)))
    return found, size


@lru_cache(maxsize=1024)
def strength(miss: Real) -> float:
    """-log of a miss, which is precise also where that is near 1, or too small for a float."""
    caught = intervals.to_float(1 - miss)
    if caught < 0.5:
        return float(-np.log1p(-caught))
    enclosure = intervals.tight(miss, 60)
    if enclosure is None:
        return np.inf
    return -float(libmp.to_float(libmp.mpf_log(enclosure[0], 60), rnd=libmp.round_nearest))
