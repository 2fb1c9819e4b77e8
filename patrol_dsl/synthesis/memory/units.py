"""The unit of time in which a sweep counts, so that its cost does not depend on the user's unit."""

from __future__ import annotations

import numpy as np

from patrol_dsl.graphs.network import Integers

_CANDIDATES = 32
_SAMPLED_MOVES = 256
# About this share of a walk's moves are not the likeliest of their rule. Only those are rounded.
_ROUNDED_SHARE = 0.25


def exact_unit(steps: Integers, attack: Integers) -> int:
    """The moves' common divisor, if counting in it changes no protection, and otherwise 1."""
    divisor = int(np.gcd.reduce(steps))
    # An attack that begins one step into a move would gain a whole unit.
    return 1 if divisor == 1 or ((attack + 1) % divisor == 0).any() else divisor


def unit_for(steps: Integers, attack: Integers, exact: int, horizon: int) -> int:
    """The unit that loses least, of those in which the longest attack is at most `horizon`."""
    finest = -(-int(attack[-1]) // exact // horizon)
    if finest <= 1:
        return exact
    sample = steps[:: len(steps) // _SAMPLED_MOVES + 1]
    typical = int(np.sort(sample)[len(sample) // 2]) // exact
    evenly = np.linspace(finest, 2 * finest, _CANDIDATES).astype(np.int64)
    # Times that were measured roughly lie near multiples of a part of a typical move.
    parts = -(-typical // np.maximum(typical // evenly, 1))
    units = exact * np.unique(np.append(evenly, parts[parts >= finest]))[:, None]
    waste = (-sample % units).sum(axis=1) / sample.sum()
    lost = _ROUNDED_SHARE * waste + (attack % units / attack).mean(axis=1)
    return int(units[lost.argmin(), 0])
