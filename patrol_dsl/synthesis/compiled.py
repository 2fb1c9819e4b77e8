"""Inner loops as machine code, and dice for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
Dice = NDArray[np.int64]


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept for later runs if there is a folder to write to."""
    try:
        return cast(_Function, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(_Function, njit(nogil=True, error_model="numpy")(function))


def dice_for(seed: int) -> Dice:
    """The state of a generator. Numba's own is global, and would tie one search to another."""
    return np.random.default_rng(abs(seed)).integers(2**48, size=1)


@compiled
def chance(dice: Dice) -> float:
    """Uniform from 0 up to 1, by the recurrence of drand48."""
    dice[0] = (dice[0] * 0x5DEECE66D + 11) & (2**48 - 1)
    return float(dice[0] / 2**48)


@compiled
def below(dice: Dice, count: int) -> int:
    return int(chance(dice) * count)
