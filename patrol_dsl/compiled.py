"""Inner loops as machine code, and dice for them.

numba is imported when a loop is first called, and each loop is compiled for the types that it is
called with, so a run pays only for what it uses.
"""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property, update_wrapper
from typing import TYPE_CHECKING, Any, TypeVar, cast

from patrol_dsl.budget import clock_stopped
from patrol_dsl.diagnostics import error

_Function = TypeVar("_Function", bound=Callable[..., Any])
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Dice = NDArray[np.int64]
else:
    Dice = Any

_dispatchers: list[Any] = []
_observers: list[Callable[[bool], None]] = []
_setting_up = threading.RLock()


def compiled(function: _Function) -> _Function:
    """Compiled on first use, and kept for later runs if there is a folder to write to."""
    return cast(_Function, _Loop(function, cache=True, nogil=True))


def in_place(function: _Function) -> _Function:
    """The same for a function that makes no array, and so need not count references."""
    return cast(_Function, _Loop(function, cache=True, nogil=True, _nrt=False))


def inner(function: _Function) -> _Function:
    """For a function that only compiled code calls, and that makes no array.

    It needs no way in from Python and no counts of references, which are most of the cost of both
    compiling and calling it.
    """
    return cast(_Function, _Loop(function, no_cpython_wrapper=True, _nrt=False))


@contextmanager
def when_compiling(observer: Callable[[bool], None]) -> Iterator[None]:
    """`observer` gets True as a compilation begins and False as it ends, in the compiling thread.

    Loading from the cache is no compilation.
    """
    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)


class _Loop:
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self._function, self._options = function, options
        update_wrapper(self, function)

    @cached_property
    def dispatcher(self) -> Any:
        with _setting_up:
            njit = _numba().njit
        options = {"error_model": "numpy", "no_cfunc_wrapper": True, **self._options}
        try:
            made = njit(**options)(self._function)
        except RuntimeError:
            made = njit(**options | {"cache": False})(self._function)
        _dispatchers.append(made)
        return made

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        dispatcher = self.dispatcher
        try:
            return dispatcher(*arguments, **named)
        except Exception:
            if tuple(map(_numba().typeof, (*arguments, *named.values()))) in dispatcher.signatures:
                raise
        # Unpickling a damaged cache can raise anything. Any other fault will occur again.
        try:
            for other in list(_dispatchers):
                if other is dispatcher or not other.signatures:
                    other.recompile()
            return dispatcher(*arguments, **named)
        except OSError as cause:
            raise error(
                f"numba's cache of compiled code cannot be used: {cause}",
                help="set NUMBA_CACHE_DIR to an empty folder that can be written",
            ) from None


@cache
def _numba() -> Any:
    import numba
    from numba.core import event
    from numba.extending import typeof_impl

    if numba.config.DISABLE_JIT:
        raise error(
            "the searches need numba's compiler, which NUMBA_DISABLE_JIT turns off",
            help="unset NUMBA_DISABLE_JIT, or set it to 0",
        )

    class Compilations(event.Listener):  # type: ignore[misc]
        """numba compiles under one lock, and a loop's callees within its own compilation."""

        def __init__(self) -> None:
            self.depth, self.outermost = 0, ExitStack()

        def on_start(self, happening: Any) -> None:
            if happening.data["dispatcher"] in _dispatchers:
                self.depth += 1
                if self.depth == 1:
                    self.outermost.enter_context(_compiling())

        def on_end(self, happening: Any) -> None:
            if happening.data["dispatcher"] in _dispatchers:
                self.depth -= 1
                if self.depth == 0:
                    self.outermost.close()

    event.register("numba:compile", Compilations())
    typeof_impl.register(_Loop)(lambda loop, _: numba.typeof(loop.dispatcher))
    return numba


@contextmanager
def _compiling() -> Iterator[None]:
    """Stops every budget's clock, and the collector, which would take a fifth of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    for observer in _observers:
        observer(True)
    try:
        with clock_stopped():
            yield
    finally:
        if was_collecting:
            gc.enable()
        for observer in _observers:
            observer(False)


def dice_for(seed: int) -> Dice:
    """The state of a generator. Numba's own is global, and would tie one search to another."""
    import numpy as np

    return np.random.default_rng(abs(seed)).integers(2**48, size=1)


@inner
def chance(dice: Dice) -> float:
    """Uniform from 0 up to 1, by the recurrence of drand48."""
    dice[0] = (dice[0] * 0x5DEECE66D + 11) & (2**48 - 1)
    return float(dice[0] / 2**48)


@inner
def below(dice: Dice, count: int) -> int:
    return int(chance(dice) * count)
