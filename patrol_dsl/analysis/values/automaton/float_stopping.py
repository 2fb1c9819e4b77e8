"""Optimal stopping within a large component, by way of floating point.

Floats propose where to wait. What that is worth is then refined to any number of digits, from which
the exact fractions are read and checked. If they are too long, the floats' proven error remains.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from patrol_dsl.analysis.values.automaton.arrays import Floats
from patrol_dsl.analysis.values.numbers import float_of
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import Real

_Rules = Sequence[Sequence[tuple[int, Real]]]

# Nanoseconds for one move: in Python, and in factoring the equations.
_MOVE, _FACTORED_MOVE = 400, 2_000
# The factors of a larger matrix can fill in for minutes, so that is solved by iteration.
_FACTORED = 2_500
# A difference below this is taken for a tie. A round of refinement keeps this many bits.
_TIE, _KEPT_BITS = 1e-13, 45


class Unstable(ArithmeticError):
    """The patrol leaves the component too rarely for floats to tell where to."""


class FloatStopping:
    """`now` has the gains within the component, and `beyond` the worths of its exits.

    He does best, as far as floats tell, by waiting in `waiting`.
    """

    def __init__(
        self, rules: _Rules, now: Mapping[int, Real], beyond: Mapping[int, Real], budget: Budget
    ) -> None:
        self.rules, self.states = rules, list(now)
        self.number = number = {s: i for i, s in enumerate(now)}
        moves = [(number[s], end, p) for s in now for end, p in rules[s]]
        budget.spend(10 * _MOVE * len(moves))
        inner = [(i, number[end], float_of(p)) for i, end, p in moves if end in number]
        sources, ends, chances = zip(*inner, strict=True)
        self.within = csr_array((chances, (sources, ends)), shape=(len(now),) * 2)
        self.leaving = np.zeros(len(now))
        for i, end, p in moves:
            self.leaving[i] += 0 if end in number else float_of(p) * float_of(beyond[end])
        self.gains = np.array([float_of(gain) for gain in now.values()])
        self.rounding = (max(len(rules[s]) for s in now) + 8) * 2.0**-52
        waits = np.ones(len(now), bool)
        solve = self._solver(waits, budget)
        # The expected steps until it leaves, which bound how far an error is carried.
        self.steps = solve(np.ones(len(now)))
        slack = self.steps - self.within @ self.steps - self.rounding * np.abs(self.steps).max()
        if not (slack >= 0.5).all():
            raise Unstable
        while True:
            self.worth = solve(np.where(waits, self.leaving, self.gains))
            advantage = self.within @ self.worth + self.leaving - self.gains
            switching = np.where(waits, advantage < -_TIE, advantage > _TIE)
            if not switching.any() or budget.expired:
                break
            waits ^= switching
            solve = self._solver(waits, budget)
        self.waiting = {s for s, does in zip(now, waits.tolist(), strict=True) if does}

    def _solver(self, waits: NDArray[np.bool_], budget: Budget) -> Callable[[Floats], Floats]:
        """Solves x = b + Px in the situations where he waits, and x = b in the others."""
        onward = csr_array(self.within.multiply(waits[:, None]))
        if len(waits) <= _FACTORED:
            budget.charge(_FACTORED_MOVE * onward.nnz)
            try:
                factors = splu((eye_array(len(waits)) - onward).tocsc())
            except RuntimeError:
                raise Unstable from None
            return cast("Callable[[Floats], Floats]", factors.solve)

        def solve(constants: Floats) -> Floats:
            """Adds up the steps of the walk, until what is still under way no longer counts."""
            found, rest, least = constants.copy(), constants, np.abs(constants).max() * 2.0**-54
            while np.abs(rest := onward @ rest).max() > least:
                budget.spend(10_000 + 4 * onward.nnz)
                found += rest
            return found

        return solve

    def bounds(self, up: bool) -> dict[int, Real]:
        """Each situation's worth from above if `up`, and else from below.

        A guess that one step of the optimal rule changes by at most r is within r times the
        expected steps until the patrol leaves. Those are at most twice `steps`.
        """
        worth = np.clip(np.nan_to_num(self.worth), 0, 1)
        change = np.abs(np.maximum(self.gains, self.within @ worth + self.leaving) - worth).max()
        error = 2.01 * (change + self.rounding) * self.steps + self.rounding
        ends = np.clip(worth + error if up else worth - error, 0, 1).tolist()
        return dict(zip(self.states, map(Fraction, ends), strict=True))

    def exactly(
        self, waiting: set[int], worth: Mapping[int, Real], budget: Budget
    ) -> dict[int, Real]:
        """The expected worth of the first situation outside `waiting`. All numbers are rational."""
        budget.spend(20 * _MOVE * self.within.nnz)
        system = _Integers(self, waiting, cast("Mapping[int, Fraction]", worth))
        waits = np.array([s in waiting for s in self.states])
        solve = self._solver(waits, budget)
        digits, rest, bits = [0] * len(waits), list(system.constants), 0
        while True:
            more = max(bits, 4 * _KEPT_BITS)
            digits, rest, bits = [x << more for x in digits], [r << more for r in rest], bits + more
            size = math.inf
            while (longest := system.longest(rest)) > 0:
                budget.spend(_MOVE * (system.size + len(rest) * (8 + longest // 1000)))
                if longest >= size:
                    raise Unstable
                size, shift = longest, max(0, longest - _KEPT_BITS)
                scaled = [(r >> shift) / unit for r, unit in zip(rest, system.units, strict=True)]
                step = [int(x) for x in np.nan_to_num(solve(np.array(scaled))).tolist()]
                digits = [x + (s << shift) for x, s in zip(digits, step, strict=True)]
                rest = [r - (a << shift) for r, a in zip(rest, system.times(step), strict=True)]
            budget.spend(3 * (bits // 30) ** 2 * (len(rest) + system.size))
            if found := system.solution_near(digits, bits):
                return {s: x for s, x in zip(self.states, found, strict=True) if s in waiting}


class _Integers:
    """The equations of waiting, in whole numbers: row i is multiplied by `units[i]`.

    Its unknowns are the worths times `scale`, and 0 where he does not wait.
    """

    def __init__(
        self, component: FloatStopping, waiting: set[int], worth: Mapping[int, Fraction]
    ) -> None:
        self.rows: list[list[tuple[int, int]]] = []
        self.units: list[int] = []
        constants = []
        for s in component.states:
            rule = cast(
                "Sequence[tuple[int, Fraction]]", component.rules[s] if s in waiting else ()
            )
            self.units.append(unit := math.lcm(*(p.denominator for _, p in rule)))
            self.rows.append(
                [(component.number[e], int(p * unit)) for e, p in rule if e in waiting]
            )
            constants.append(
                Fraction(unit * sum(p * worth[e] for e, p in rule if e not in waiting))
            )
        self.scale = math.lcm(*(constant.denominator for constant in constants))
        self.constants = [int(constant * self.scale) for constant in constants]
        self.size = sum(map(len, self.rows))

    def times(self, x: Sequence[int]) -> list[int]:
        rows = zip(self.units, x, self.rows, strict=True)
        return [unit * own - sum([p * x[j] for j, p in row]) for unit, own, row in rows]

    def longest(self, rest: Sequence[int]) -> int:
        """The bits by which the largest remainder passes what whole unknowns must leave."""
        pairs = zip(rest, self.units, strict=True)
        return max(r.bit_length() - unit.bit_length() for r, unit in pairs) - 3

    def solution_near(self, digits: Sequence[int], bits: int) -> list[Fraction] | None:
        """The solution, if it is the simplest fractions near `digits` / 2^`bits`."""
        common, most, half = 1, 1 << (bits - _KEPT_BITS) // 2, 1 << bits - 1
        for x in digits:
            # Most unknowns have a denominator that the earlier ones have shown.
            if abs((x * common + half) % (2 * half) - half) > common << _KEPT_BITS - 1:
                near = Fraction(x * common, 2 * half).limit_denominator(max(1, most // common))
                if near.denominator == 1:
                    return None
                common *= near.denominator
        whole = [(x * common + half) >> bits for x in digits]
        if self.times(whole) != [constant * common for constant in self.constants]:
            return None
        return [Fraction(x, common * self.scale) for x in whole]
