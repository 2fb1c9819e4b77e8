"""Inner loops as machine code, and dice for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from patrol_dsl.budget import excuse_since, running_time
from patrol_dsl.diagnostics import error

_Function = TypeVar("_Function", bound=Callable[..., Any])
Dice = NDArray[np.int64]

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept for later runs if there is a folder to write to."""
    return cast(_Function, _dispatcher(function))


def in_place(function: _Function) -> _Function:
    """The same for a function that makes no array, and so need not count references."""
    return cast(_Function, _dispatcher(function, _nrt=False))


def inner(function: _Function) -> _Function:
    """For a function that only compiled code calls, and that makes no array.

    It needs no way in from Python and no counts of references, which are most of the cost of both
    compiling and calling it.
    """
    return cast(_Function, njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    try:
        dispatcher: Any = njit(cache=True, nogil=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        dispatcher = njit(nogil=True, **_OPTIONS, **options)(function)
    if dispatcher is function:
        return _refuse
    # numba calls this for each new signature, to load it from the cache or else to compile it.
    dispatcher.compile = partial(_load_or_compile, dispatcher, dispatcher.compile)
    return dispatcher


def _refuse(*_: object) -> NoReturn:
    raise error(
        "the searches need numba's compiler, which NUMBA_DISABLE_JIT turns off",
        help="unset NUMBA_DISABLE_JIT, or set it to 0",
    )


def _load_or_compile(dispatcher: Any, compile_: Callable[[Any], Any], signature: Any) -> Any:
    """Replaces a damaged cache, and stops every budget's clock for a real compilation."""
    began, misses = running_time(), dispatcher.stats.cache_misses.total()
    try:
        return compile_(signature)
    except Exception:
        # Unpickling a damaged cache can raise anything. Any other fault will occur again.
        try:
            dispatcher.recompile()
            return compile_(signature)
        except OSError as cause:
            raise error(
                f"numba's cache of compiled code cannot be used: {cause}",
                help="set NUMBA_CACHE_DIR to an empty folder that can be written",
            ) from None
    finally:
        if dispatcher.stats.cache_misses.total() > misses:
            excuse_since(began)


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
