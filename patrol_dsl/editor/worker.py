"""A process that runs jobs, so that one can be stopped wherever it is, even inside sympy."""

from __future__ import annotations

import asyncio
import os
import pickle
import queue
import sys
import threading
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

T = TypeVar("T")

# The path is this process's, so that no file in the folder being edited can pose as a module.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from patrol_dsl.editor.worker import serve; serve()"
)
_HEADER = 8
# A job that nobody waits for may go on this long, since starting a process takes longer.
_GRACE_SECONDS = 0.15


class Failed(Exception):
    """A job ended with a fault, or its process died."""


class Worker:
    """Runs one job at a time. A job that is abandoned is killed with its process."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._busy = False
        self._size: int | None = None

    async def ready(self) -> Process:
        if self._process and self._busy:
            with suppress(asyncio.TimeoutError, Failed):
                await asyncio.wait_for(self._drain(self._process), _GRACE_SECONDS)
        if self._process is None or self._busy or self._process.returncode is not None:
            self.stop()
            paths = (path for path in sys.path if path)
            self._process = await asyncio.create_subprocess_exec(
                sys.executable, "-B", "-c", _PROGRAM, *paths, stdin=PIPE, stdout=PIPE
            )
        return self._process

    async def run(self, job: Callable[[Any], Iterator[T]], argument: object) -> AsyncIterator[T]:
        process = await self.ready()
        assert process.stdin is not None
        self._busy = True
        process.stdin.write(_framed((job, argument)))
        while (result := await self._next(process)) is not None:
            yield result

    def stop(self) -> None:
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError):
                self._process.kill()
        self._process, self._busy, self._size = None, False, None

    async def _drain(self, process: Process) -> None:
        while await self._next(process) is not None:
            pass

    async def _next(self, process: Process) -> Any:
        """A result, or None at the job's end. Cancelling it loses nothing from the pipe."""
        assert process.stdout is not None
        try:
            if self._size is None:
                self._size = int.from_bytes(await process.stdout.readexactly(_HEADER), "big")
            result = pickle.loads(await process.stdout.readexactly(self._size))
        except asyncio.IncompleteReadError:
            self.stop()
            raise Failed("its process ended, perhaps for lack of memory") from None
        self._size, self._busy = None, not (result is None or isinstance(result, Failed))
        if isinstance(result, Failed):
            raise result
        return result


def _framed(item: object) -> bytes:
    data = pickle.dumps(item)
    return len(data).to_bytes(_HEADER, "big") + data


def serve() -> None:
    """The other end. It ends at once when its input does, even in the middle of a job."""
    given, out = private_streams()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while header := given.read(_HEADER):
            jobs.put(given.read(int.from_bytes(header, "big")))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job, argument = pickle.loads(jobs.get())
        end = None
        try:
            for result in job(argument):
                out.write(_framed(result))
                out.flush()
        except Exception as failure:
            end = Failed(f"{type(failure).__name__}: {failure}")
        out.write(_framed(end))
        out.flush()


def private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, which no library can touch from now on.

    On Windows, loading numpy looks at standard input, and so would wait for a thread that reads it.
    """
    given = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    out = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return given, out
