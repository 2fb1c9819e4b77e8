"""Compiling with numba: cached where that is possible, and again where the cache is damaged."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from patrol_dsl.diagnostics import error

_Function = TypeVar("_Function", bound=Callable[..., Any])

_DISPATCHERS: list[Any] = []


def compiled(function: _Function) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # numba could write neither beside this file nor in the user's cache directory.
        dispatcher = numba.njit(**options)(function)
    _DISPATCHERS.append(dispatcher)
    return cast(_Function, dispatcher)


def seconds_compiling(use: Callable[[], object]) -> float:
    """Calls `use`, which calls each compiled function. Returns 0 if none had to be compiled."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined, unused-ignore]
        raise error(
            "the memory search needs numba's compiler, which NUMBA_DISABLE_JIT turns off",
            help="unset NUMBA_DISABLE_JIT, or set it to 0",
        )
    began, before = time.monotonic(), _compilations()
    try:
        use()
    except Exception:
        # Unpickling a damaged cache can raise anything. Any other fault will occur again.
        try:
            for dispatcher in _DISPATCHERS:
                dispatcher.recompile()
            use()
        except OSError as cause:
            raise error(
                f"numba's cache of the memory search cannot be used: {cause}",
                help="set NUMBA_CACHE_DIR to an empty folder that can be written",
            ) from None
    return time.monotonic() - began if _compilations() > before else 0.0


def _compilations() -> int:
    return sum(dispatcher.stats.cache_misses.total() for dispatcher in _DISPATCHERS)
