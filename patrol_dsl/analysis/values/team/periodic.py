"""Periodic step functions of time, and the peak of their product, however long its period."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from math import lcm
from typing import NamedTuple

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.residues import joined, shared_parts
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ZERO, Real, times

# Nanoseconds for one piece of a function.
PIECE = 4_000

Arc = tuple[int, int, Real]
"""A first step, a number of steps, and a value."""


class Steps(NamedTuple):
    """`values[i]` holds from `starts[i]` to the next start. The first start is 0."""

    period: int
    starts: Sequence[int]
    values: Sequence[Real]

    def arcs(self) -> Iterator[Arc]:
        stops = (*self.starts[1:], self.period)
        pieces = zip(self.starts, stops, self.values, strict=True)
        return ((start, stop - start, value) for start, stop, value in pieces)


def envelope(period: int, arcs: Iterable[Arc], budget: Budget) -> Steps:
    """At each step the greatest value of the arcs that cover it, or 0. They wrap around."""
    layers: list[Steps] = []
    everywhere: list[Real] = []
    for start, length, value in arcs:
        first, stop = start % period, (start + length) % period
        if length >= period:
            everywhere.append(value)
        elif value:
            starts = sorted({0, first, stop})
            covered = [value if (t - first) % period < length else ZERO for t in starts]
            layers.append(Steps(period, starts, covered))
    layers.append(Steps(period, [0], [greatest(everywhere)[1] if everywhere else ZERO]))
    while len(layers) > 1:
        pairs = zip(layers[::2], layers[1::2], strict=False)
        layers = [_merged(a, b, _larger, budget) for a, b in pairs] + layers[len(layers) // 2 * 2 :]
    return layers[0]


def _larger(a: Real, b: Real) -> Real:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return max(a, b)
    return greatest([a, b])[1] if a and b and a is not b else a or b


def _product(a: Real, b: Real) -> Real:
    return times(a, b) if a and b else ZERO


def _merged(a: Steps, b: Steps, combine: Callable[[Real, Real], Real], budget: Budget) -> Steps:
    """Two functions of one period, combined step by step."""
    budget.spend(PIECE * (len(a.starts) + len(b.starts)))
    left, right = (dict(zip(f.starts, f.values, strict=True)) for f in (a, b))
    starts: list[int] = []
    values: list[Real] = []
    x, y = a.values[0], b.values[0]
    for start in sorted({*left, *right}):
        x, y = left.get(start, x), right.get(start, y)
        value = combine(x, y)
        if not values or value != values[-1]:
            starts.append(start)
            values.append(value)
    return Steps(a.period, starts, values)


def _repeated(f: Steps, period: int, budget: Budget) -> Steps:
    laps = period // f.period
    budget.spend(PIECE * min(laps * len(f.starts), 2**62))
    starts = [lap * f.period + start for lap in range(laps) for start in f.starts]
    return Steps(period, starts, list(f.values) * laps)


def peak(functions: Sequence[Steps], budget: Budget) -> tuple[Real, int]:
    """The greatest value of the product, and a step that has it.

    By the Chinese remainder theorem a function's step is tied to the others' only modulo what its
    period shares with theirs, so it is folded to that. Where none folds, the two cheapest merge.
    """
    by_period: dict[int, Steps] = {}
    folds: list[tuple[Steps, int]] = []

    def add(f: Steps) -> None:
        f = f if len(f.starts) > 1 else f._replace(period=1)
        other = by_period.get(f.period)
        by_period[f.period] = f if other is None else _merged(f, other, _product, budget)

    for f in functions:
        add(f)
    while periods := [period for period in by_period if period > 1]:
        for period, shared in zip(periods, shared_parts(periods), strict=True):
            if shared < period:
                folds.append((f := by_period.pop(period), shared))
                add(envelope(shared, f.arcs(), budget))
                break
        else:
            pair = min(
                combinations(periods, 2),
                key=lambda pair: sum(lcm(*pair) // p * len(by_period[p].starts) for p in pair),
            )
            for f in [_repeated(by_period.pop(period), lcm(*pair), budget) for period in pair]:
                add(f)
    return by_period[1].values[0], _unfolded(folds)


def _unfolded(folds: Sequence[tuple[Steps, int]]) -> int:
    step, modulus = 0, 1
    for f, shared in reversed(folds):
        firsts = ((start, (step - start) % shared, n, value) for start, n, value in f.arcs())
        choices = [(start + later, value) for start, later, n, value in firsts if later < n]
        wanted = choices[greatest([value for _, value in choices])[0]][0]
        step, modulus = joined(step, modulus, wanted, f.period)
    return step
