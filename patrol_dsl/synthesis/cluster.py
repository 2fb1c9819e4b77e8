"""A Dask cluster as the executor of a search's restarts."""

from __future__ import annotations

import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from patrol_dsl.diagnostics import error

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})", re.ASCII)
_HOW_TO_START = "start one with `dask scheduler`, and its workers with `dask worker ADDRESS`"


@dataclass(frozen=True, slots=True)
class Patience:
    """How many seconds to wait."""

    scheduler: float = 3.0
    """One that is up answers in milliseconds, even from another continent."""
    first_worker: float = 3.0
    """Workers that were started together with the scheduler take a moment to register."""
    new_worker: float = 15.0
    """Long enough for Dask to replace a worker that died."""


_USUAL = Patience()


@contextmanager
def connected_to(address: str, patience: Patience = _USUAL) -> Iterator[tuple[Executor, int]]:
    """An executor on the cluster whose scheduler is at `address`, and its number of threads."""
    with _without_logs():
        client = _client(address, patience.scheduler)
        leaving = threading.Event()
        try:
            jobs = _checked_threads(client, address, patience.first_worker)
            executor = _Abandonable(client.get_executor(pure=False))
            _in_background(_abandon_if_deserted, client, executor, leaving, patience)
            yield executor, jobs
        finally:
            leaving.set()
            # What a client without its scheduler raises depends on when it lost it.
            with suppress(Exception):
                client.close(timeout=patience.scheduler)


class _Abandonable(Executor):
    """Dask's executor, whose tasks can be failed from here, and cancelled without an answer."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._lock = executor, threading.Lock()
        self._pending: set[Future[Any]] | None = set()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        ours: Future[Any] = Future()
        with self._lock:
            if (pending := self._pending) is None:
                raise BrokenExecutor
            theirs = self._executor.submit(function, *arguments, **named)
            pending.add(ours)

        def pass_on(_: object) -> None:
            with suppress(InvalidStateError):
                if cause := BrokenExecutor() if theirs.cancelled() else theirs.exception():
                    ours.set_exception(cause)
                else:
                    ours.set_result(theirs.result())

        theirs.add_done_callback(pass_on)
        ours.add_done_callback(pending.discard)
        ours.add_done_callback(lambda _: _in_background(theirs.cancel) if ours.cancelled() else 0)
        return ours

    def abandon(self) -> None:
        with self._lock:
            pending, self._pending = list(self._pending or ()), None
        for future in pending:
            with suppress(InvalidStateError):
                future.set_exception(BrokenExecutor())


def _in_background(function: Callable[..., object], *arguments: object) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask, tornado and asyncio log a lost connection with tracebacks. The search reports it."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _client(address: str, seconds: float) -> Any:
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match[1]) < 2**16:
        raise error(
            f"`{address}` is not the address of a Dask scheduler",
            help="write tcp://HOST:PORT, as `dask scheduler` prints it",
        )
    try:
        from distributed import Client
    except ImportError:
        raise error(
            "a cluster needs Dask, which is not installed",
            help="install it with `pip install distributed`, or with the extra `cluster`",
        ) from None
    answer: Future[Any] = Future()

    def connect() -> None:
        try:
            answer.set_result(Client(address, timeout=seconds, set_as_default=False))
        except Exception as cause:
            answer.set_exception(cause)

    # Dask's own timeout does not cover a port that accepts the call and then says nothing.
    _in_background(connect)
    try:
        return answer.result(1.3 * seconds)
    except Exception as cause:
        # What Dask raises depends on what listens there: nothing, a web server, another Dask.
        answer.add_done_callback(lambda late: late.exception() or late.result().close())
        reason = f": {cause}" if str(cause) else ""
        raise error(f"no Dask scheduler answers at {address}{reason}", help=_HOW_TO_START) from None


def _checked_threads(client: Any, address: str, seconds: float) -> int:
    # Being local, this is sent whole, so a worker can run it without having patrol-dsl.
    def installed() -> str | None:
        from importlib import import_module, metadata

        try:
            import_module("patrol_dsl")
            return metadata.version("patrol-dsl")
        except ImportError:
            return None

    try:
        client.wait_for_workers(1, timeout=seconds)
    except Exception:
        raise error(
            f"the cluster at {address} has no workers",
            help=f"start some with `dask worker {address}`",
        ) from None
    try:
        versions, threads = client.run(installed), client.nthreads()
    except Exception as cause:
        raise error(
            f"the workers of the cluster at {address} cannot run our code: {cause}",
            help="give them the same versions of Python and Dask as here",
        ) from None
    ours = installed()
    for worker, version in sorted(versions.items()):
        if version != ours:
            has = "lacks patrol-dsl" if version is None else f"has patrol-dsl {version}"
            raise error(
                f"the worker at {worker} {has}",
                help=f"install patrol-dsl {ours} on every worker",
            )
    return max(1, int(sum(threads.values())))


def _abandon_if_deserted(
    client: Any, executor: _Abandonable, leaving: threading.Event, patience: Patience
) -> None:
    """Dask would wait for ever for new workers, or for a scheduler that has fallen silent."""
    last_seen = time.monotonic()
    while not leaving.wait(patience.new_worker / 10):
        with suppress(Exception):
            if client.nthreads(callback_timeout=patience.scheduler):
                last_seen = time.monotonic()
        if client.status == "closed" or time.monotonic() - last_seen > patience.new_worker:
            executor.abandon()
            return
