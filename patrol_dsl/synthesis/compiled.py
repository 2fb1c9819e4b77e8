"""Inner loops as machine code, and dice for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
Dice = NDArray[np.int64]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept for later runs if there is a folder to write to."""
    try:
        return cast(_Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(_Function, njit(nogil=True, **_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """For a function that only compiled code calls, and that makes no array.

    It needs no way in from Python and no counts of references, which are most of the cost of both
    compiling and calling it.
    """
    return cast(_Function, njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def dice_for(seed: int) -> Dice:
    """The state of a generator. Numba's own is global, and would tie one search to another."""
    return np.random.default_rng(abs(seed)).integers(2**48, size=1)


@inner
def chance(dice: Dice) -> float:
    """Uniform from 0 up to 1, by the recurrence of drand48."""
    dice[0] = (dice[0] * 0x5DEECE66D + 11) & (2**48 - 1)
    return float(dice[0] / 2**48)


@inner
def below(dice: Dice, count: int) -> int:
    return int(chance(dice) * count)
