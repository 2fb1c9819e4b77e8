"""Where a patrol is when the warm-up ends, however long that is."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from patrol_dsl.analysis.values.attacks import Moment
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.analysis.values.numbers import rational_ends
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, parameters_of

Starts = Sequence[tuple[int, Real]]
"""The states in which a patrol can be at step 0, with their chances."""

# Nanoseconds for following one move, in short fractions and in expressions.
_MOVE, _EXPRESSION_MOVE = 6_000, 300_000
# Chances that have grown to the first length tell how long they will get. The second is too long.
_TELLING_BITS, _MOST_BITS = 1_000, 30_000
# A chain of more moments goes step by step.
_SQUARED_MOMENTS = 600
_NEGLIGIBLE = 1e-30


class Position(NamedTuple):
    """Moments with their chances. Where those are rounded down, `lost` is what they lack of 1."""

    moments: Sequence[tuple[Moment, Real]]
    lost: Fraction = ZERO


def after_warmup(
    situations: Situations, starts: Starts, resting: Mapping[int, int], budget: Budget
) -> Position:
    """Once it comes to a key of `resting`, it is taken to stand at that key's value."""
    work = situations.parameters.warming_up
    if not situations.problem.warmup:
        return Position([((resting.get(state, state), 0), p) for state, p in starts])
    with suppress(Exhausted):
        return _exactly(situations, starts, resting, budget.part(0.3, work=work))
    with suppress(Exhausted):
        return _rounded(situations, starts, resting, budget.part(0.3, work=work))
    return Position((), ONE)


def _exactly(
    situations: Situations, starts: Starts, resting: Mapping[int, int], budget: Budget
) -> Position:
    """Goes from arrival to arrival. Once the chances repeat, whole laps are skipped."""
    moves, takes, end = situations.moves, situations.takes, situations.problem.warmup
    due, times = {0: dict(starts)}, [0]
    found: dict[Moment, Real] = defaultdict(lambda: ZERO)
    # Brent's method: compare with one earlier view, which is renewed ever more rarely.
    earlier: dict[int, dict[int, Real]] = {}
    then = rounds = 0
    while times and (now := times[0]) < end:
        view = {time - now: layer for time, layer in due.items()}
        if view == earlier:
            end, earlier = now + (end - now) % (now - then), {}
            continue
        if (rounds := rounds + 1).bit_count() == 1:
            earlier, then = {time: dict(layer) for time, layer in view.items()}, now
        budget.spend(_MOVE + 200 * len(view))
        for state, chance in due.pop(heapq.heappop(times)).items():
            if state in resting:
                found[resting[state], 0] += chance
                continue
            budget.spend(len(moves[state]) * _work(chance, now, end))
            for (following, p), length in zip(moves[state], takes[state], strict=True):
                if (layer := due.get(now + length)) is None:
                    layer = due[now + length] = {}
                    heapq.heappush(times, now + length)
                layer[following] = layer.get(following, ZERO) + chance * p
    for time, layer in due.items():
        for state, chance in layer.items():
            found[(state, time - end) if time > end else (resting.get(state, state), 0)] += chance
    return Position(list(found.items()) if len(found) > 1 else [(next(iter(found)), ONE)])


def _work(chance: Real, now: int, end: int) -> int:
    if not isinstance(chance, Fraction):
        return _EXPRESSION_MOVE
    if (bits := bit_size(chance)) > _TELLING_BITS and now > 100 and bits * end > _MOST_BITS * now:
        raise Exhausted
    return _MOVE + (bits // 30) ** 2


def _rounded(
    situations: Situations, starts: Starts, resting: Mapping[int, int], budget: Budget
) -> Position:
    """Powers of the matrix of one step, in floats that are never too large."""
    import numpy as np
    from scipy.sparse import csr_array

    moments, entries = _by_steps(situations, starts, resting, budget)
    size, left = len(moments), situations.problem.warmup
    sources, ends, chances = zip(*entries, strict=True)
    # Each entry of a product is a sum of at most `size` terms, none of them negative.
    down = 1 - (size + 4) * 2.0**-52
    step = csr_array((np.array(chances) * down, (ends, sources)), shape=(size, size))
    moving = np.array([wait > 0 or state not in resting for state, wait in moments])
    shares = np.zeros(size)
    shares[: len(starts)] = [_below(p) * down for _, p in starts]
    power = step.toarray() if size <= _SQUARED_MOMENTS else None
    while left and shares[moving].any():
        if power is None:
            budget.spend(20_000 + 10 * len(entries))
            shares, left = step @ shares * down, left - 1
        else:
            budget.spend(20_000 + size**3 / 10)
            # Once a power leaves nothing on its way, more steps change nothing.
            if left % 2 or not power[moving].any():
                shares = power @ shares * down
            power, left = power @ power * down, left // 2
            power[power < _NEGLIGIBLE] = 0
        shares[shares < _NEGLIGIBLE] = 0
    found: dict[Moment, Fraction] = defaultdict(Fraction)
    for (state, wait), share in zip(moments, shares.tolist(), strict=True):
        if share:
            found[(state, wait) if wait else (resting.get(state, state), 0)] += Fraction(share)
    return Position(list(found.items()), ONE - sum(found.values()))


def _by_steps(
    situations: Situations, starts: Starts, resting: Mapping[int, int], budget: Budget
) -> tuple[list[Moment], list[tuple[int, int, float]]]:
    """The chain whose moves all take one step: its moments, and each (source, end, chance)."""
    moments = [(state, 0) for state, _ in starts]
    number = {moment: i for i, moment in enumerate(moments)}
    entries = []
    for source, (state, wait) in enumerate(moments):
        if wait or state in resting:
            onward = [((state, wait - 1) if wait else (state, 0), 1.0)]
        else:
            timed = zip(situations.moves[state], situations.takes[state], strict=True)
            onward = [((end, length - 1), _below(p)) for (end, p), length in timed]
        budget.spend(_MOVE * len(onward))
        for moment, chance in onward:
            if number.setdefault(moment, len(moments)) == len(moments):
                moments.append(moment)
            entries.append((source, number[moment], chance))
    return moments, entries


def _below(chance: Real) -> float:
    """Within one rounding of a number that is no larger."""
    if parameters_of(chance):
        raise Exhausted
    return float(rational_ends(chance)[0])
