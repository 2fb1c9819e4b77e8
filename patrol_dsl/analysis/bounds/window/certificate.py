"""Turns an attacker's mix into a proven bound, in integer arithmetic.

Give each arc the gain Σ mix(window, u) · (protection of u − v), and let potentials show that no
cycle gains. A patrol that kept more than v against every attack would gain in proportion to how
often it meets the mix. So in the long run it passes only windows where the mix is zero, and if
there are none, or a second mix rules those out in the same way, no such patrol exists.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.analysis.bounds.window.response import Response, best_response
from patrol_dsl.budget import Budget

_Integers = NDArray[np.int64]

_STEP = Fraction(1, 10**6)
_GAIN_LIMIT = 2**50
_FAR = 2**61
_SWEEPS = 300
_USUAL_SWEEPS = 10
_SIMPLE_VALUE = 200
_SIMPLE_ROWS = 2_000
_UNITS = (12, 5040, 10**9)


def decimal_bound(program: Program, response: Response, budget: Budget) -> Fraction:
    """The response's value rounded up to a short decimal, as far as that can be proven."""
    mix, hint = _positive(response.mix), response.potential * _GAIN_LIMIT
    for margin in (1e-9, 1e-6, 1e-4, 1e-2):
        bound = math.ceil(Fraction(response.value + margin) / _STEP) * _STEP
        if bound < 1 and proves(program, [(mix, hint)], bound, budget):
            return bound
    return Fraction(1)


def simple_bound(program: Program, response: Response, budget: Budget) -> Fraction:
    """The simple fraction at the response's value, if a mix nearby proves it; otherwise 1."""
    bound = Fraction(response.value).limit_denominator(_SIMPLE_VALUE)
    if abs(bound - response.value) > _STEP or bound >= 1:
        return Fraction(1)
    elsewhere = _positive(response.mix), np.zeros(program.states)
    for mix in _simple_mixes(response.mix):
        unit = int(mix.max())
        rounded = best_response(program, mix / unit + 1e-12, response.policy, budget)
        stages = [(mix, rounded.potential * unit), elsewhere]
        if rounded.value < bound + 1e-7 and proves(program, stages, bound, budget):
            return bound
    return Fraction(1)


def proof_seconds(program: Program) -> float:
    """About how long `decimal_bound` takes."""
    return 1e-9 * (_gains_work(program) + _USUAL_SWEEPS * _sweep_work(program))


def _gains_work(program: Program) -> int:
    return 1_000 * len(program.count) + 15 * int(program.caught.nnz) + 20 * len(program.end)


def _sweep_work(program: Program) -> int:
    return 6 * len(program.end) + 10_000 * len(program.layers)


def _positive(mix: Floats) -> _Integers:
    return np.ceil(mix * _GAIN_LIMIT).astype(np.int64)


def _simple_mixes(mix: Floats) -> Iterator[_Integers]:
    """Roundings of a mix whose greatest weight is 1. Equal weights stay equal in all of them."""
    for unit in _UNITS:
        yield np.rint(mix * unit).astype(np.int64)
    if len(mix) <= _SIMPLE_ROWS:
        shares = [Fraction(share).limit_denominator(_SIMPLE_VALUE) for share in mix.tolist()]
        unit = math.lcm(*(share.denominator for share in shares))
        if unit < _UNITS[-1]:
            yield np.array([int(share * unit) for share in shares], np.int64)


def proves(
    program: Program, stages: Sequence[tuple[_Integers, Floats]], bound: Fraction, budget: Budget
) -> bool:
    """Whether these mixes hold every patrol to `bound`. Each comes with a guess at potentials."""
    possible = np.ones(program.windows, np.bool_)
    for mix, hint in stages:
        budget.spend(_gains_work(program))
        attacked = program.per_window(mix.astype(np.float64))
        scale = _scale(program, bound, float(attacked.max()))
        gain = np.where(possible[program.window], _gains(program, mix, bound, scale), -_FAR)
        guess = np.clip(hint * float(scale), -_FAR, _FAR).astype(np.int64)
        if not _no_cycle_gains(program, gain[program.outcome], guess, budget):
            return False
        possible &= attacked == 0
        if not possible.any():
            return True
    return False


def _scale(program: Program, bound: Fraction, heaviest: float) -> Fraction:
    """A factor that makes gains large, and whole if it can: a tight bound allows no rounding."""
    scale = Fraction(_GAIN_LIMIT / heaviest)
    whole = math.lcm(
        bound.denominator, *{loss.denominator * program.unit for loss in program.losses}
    )
    return Fraction(scale // whole * whole) if whole <= scale else scale


def _gains(program: Program, mix: _Integers, bound: Fraction, scale: Fraction) -> _Integers:
    """Each outcome's gain, rounded in the patrol's favour."""
    if_caught = _rounded_up(program, mix, [scale * loss for loss in program.losses])
    always = _rounded_up(program, mix, [scale * (1 - loss - bound) for loss in program.losses])
    by_window = np.zeros(program.windows, np.int64)
    np.add.at(by_window, program.row_window, always * program.count)
    gains: _Integers = _caught_times(program, if_caught) + by_window[program.window]
    return gains


def _caught_times(program: Program, by_row: _Integers) -> _Integers:
    """`caught @ by_row`, rounded up. It is split at the unit so that no product overflows."""
    units = program.caught.copy()
    units.data = np.rint(units.data * program.unit).astype(np.int64)
    whole, rest = np.divmod(by_row, program.unit)
    sums: _Integers = units @ whole - (units @ -rest) // program.unit
    return sums


def _rounded_up(program: Program, mix: _Integers, by_target: Sequence[Fraction]) -> _Integers:
    ratios = np.array([factor.as_integer_ratio() for factor in by_target], object)
    numerators, denominators = ratios[program.row_target].T
    return np.array(-(-mix.astype(object) * numerators // denominators), np.int64)


def _no_cycle_gains(
    program: Program, gain: _Integers, potential: _Integers, budget: Budget
) -> bool:
    """Raises the potentials until no arc gains more than they fall along it."""
    for _ in range(_SWEEPS):
        budget.spend(_sweep_work(program))
        settled = True
        for first, stop in pairwise(program.layers):
            offer = potential[program.end[first:stop]] + gain[first:stop]
            better = np.flatnonzero(offer > potential[: stop - first])
            if better.size:
                if offer.max() > 2 * _FAR:
                    return False
                potential[better] = offer[better]
                settled = False
        if settled:
            return True
    return False
