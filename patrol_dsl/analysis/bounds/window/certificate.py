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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.result import Document
from patrol_dsl.analysis.bounds.window.characteristics import Characteristics, starts
from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.analysis.bounds.window.response import Response, best_response
from patrol_dsl.budget import Budget
from patrol_dsl.certificates.chances import need

_Integers = NDArray[np.int64]

_STEP = Fraction(1, 10**6)
_GAIN_LIMIT = 2**50
_FAR = 2**61
_SWEEPS = 300
_USUAL_SWEEPS = 10
_SIMPLE_VALUE = 200
_SIMPLE_ROWS = 2_000
_UNITS = (12, 5040, 10**9)


class Stage(NamedTuple):
    """A price for each row, and a potential for each state."""

    prices: _Integers
    potentials: _Integers


Proven = tuple[Fraction, list[Stage]]


def decimal_bound(program: Program, response: Response, budget: Budget) -> Proven | None:
    """The response's value rounded up to a short decimal, as far as that can be proven."""
    mix, hint = _positive(response.mix), response.potential * _GAIN_LIMIT
    for margin in (1e-9, 1e-6, 1e-4, 1e-2):
        bound = math.ceil(Fraction(response.value + margin) / _STEP) * _STEP
        if bound < 1 and (stages := proves(program, [(mix, hint)], bound, budget)):
            return bound, stages
    return None


def simple_bound(program: Program, response: Response, budget: Budget) -> Proven | None:
    """The simple fraction at the response's value, if a mix nearby proves it."""
    bound = Fraction(response.value).limit_denominator(_SIMPLE_VALUE)
    if abs(bound - response.value) > _STEP or bound >= 1:
        return None
    elsewhere = _positive(response.mix), np.zeros(program.states)
    for mix in _simple_mixes(response.mix):
        unit = int(mix.max())
        rounded = best_response(program, mix / unit + 1e-12, response.policy, budget)
        mixes = [(mix, rounded.potential * unit), elsewhere]
        if rounded.value < bound + 1e-7 and (stages := proves(program, mixes, bound, budget)):
            return bound, stages
    return None


def forced_stages(
    program: Program, doomed: Sequence[NDArray[np.bool_]], bound: Fraction, budget: Budget
) -> list[Stage]:
    """Stages that attack the rows which no cycle of the windows left over can catch."""
    possible, stages = np.ones(program.windows, np.bool_), []
    for rows in doomed:
        stage = Stage(rows * np.int64(program.unit), np.zeros(program.states, np.int64))
        _settles(program, stage, possible, bound, program.states + 1, budget)
        stages.append(stage)
    return stages


def case_of(
    listed: Characteristics, program: Program, window: int, stages: Sequence[Stage]
) -> Document:
    """The stages as a certificate has them, where no symmetry merges windows or states."""
    seed = [
        [place, spare, *chance.as_integer_ratio()]
        for place, sightings in enumerate(listed.seed)
        for spare, chance in sightings
    ]
    case: Document = {"window": window, "targets": listed.targets, "depth": listed.depth}
    case |= {"unit": listed.unit, "seed": seed, "stages": []}
    for prices, potentials in stages:
        flat = (potentials - potentials.min())[program.state_of].tolist()
        rows = [flat[first:stop] for first, stop in pairwise(starts(program.choices).tolist())]
        case["stages"].append({"prices": prices[program.row_of].tolist(), "potentials": rows})
    return case


def proof_work(program: Program) -> float:
    """About what `decimal_bound` spends."""
    return _gains_work(program) + _USUAL_SWEEPS * _sweep_work(program)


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
    program: Program, mixes: Sequence[tuple[_Integers, Floats]], bound: Fraction, budget: Budget
) -> list[Stage] | None:
    """How these mixes hold every patrol to `bound`, if so. Each has a guess at potentials."""
    possible, stages = np.ones(program.windows, np.bool_), []
    for mix, hint in mixes:
        scale = _scale(program, bound, float(program.per_window(mix.astype(np.float64)).max()))
        factors = [scale * loss for loss in program.losses]
        # A price on a target that can be given up only helps the patrol, so it is rounded down.
        sign = np.array([1 if loss >= 1 - bound else -1 for loss in program.losses])
        prices = _rounded_up(program, mix * sign[program.row_target], factors)
        guess = np.clip(hint * float(scale), -_FAR, _FAR).astype(np.int64)
        stages.append(Stage(np.abs(prices), guess))
        if not _settles(program, stages[-1], possible, bound, _SWEEPS, budget):
            return None
        if not possible.any():
            return stages
    return None


def _settles(
    program: Program,
    stage: Stage,
    possible: NDArray[np.bool_],
    bound: Fraction,
    sweeps: int,
    budget: Budget,
) -> bool:
    """Mends the stage's potentials, and takes the windows that it attacks from `possible`."""
    budget.spend(_gains_work(program))
    gain = np.where(possible[program.window], _gains(program, stage.prices, bound), -_FAR)
    possible[program.row_window[stage.prices > 0]] = False
    return _no_cycle_gains(program, gain[program.outcome], stage.potentials, sweeps, budget)


def _scale(program: Program, bound: Fraction, heaviest: float) -> Fraction:
    """A factor that makes gains large, and whole if it can: a tight bound allows no rounding."""
    scale = Fraction(_GAIN_LIMIT / heaviest)
    whole = math.lcm(
        bound.denominator, *{loss.denominator * program.unit for loss in program.losses}
    )
    return Fraction(scale // whole * whole) if whole <= scale else scale


def _gains(program: Program, prices: _Integers, bound: Fraction) -> _Integers:
    """Each outcome's gain, rounded in the patrol's favour."""
    always = _rounded_up(program, prices, [-need(bound, loss) for loss in program.losses])
    by_window = np.zeros(program.windows, np.int64)
    np.add.at(by_window, program.row_window, always * program.count)
    gains: _Integers = _caught_times(program, prices) + by_window[program.window]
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
    program: Program, gain: _Integers, potential: _Integers, sweeps: int, budget: Budget
) -> bool:
    """Raises the potentials until no arc gains more than they fall along it."""
    for _ in range(sweeps):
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
