"""Time and peak memory, of a function or of a whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

PATROLC = str(Path(sys.executable).with_name("patrolc"))
HARD = "37248973638339152:709793170386861531"

# pip compiles what it installs, and a checkout gets the same from its first run.
_AS_INSTALLED = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

# A child's peak memory starts at its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
with open(sys.argv[1], "wb") as out:
    subprocess.run(sys.argv[2:], stdout=out, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


def process(*command: object, output: Path | str = "/dev/null") -> Usage:
    arguments = [sys.executable, "-S", "-c", _LAUNCHER, str(output), *map(str, command)]
    found = subprocess.run(arguments, stdout=subprocess.PIPE, env=_AS_INSTALLED, check=True).stdout
    return Usage(*map(float, found.split()))


def processes(commands: Sequence[Sequence[object]], rounds: int) -> list[Usage]:
    """Each command's quickest run. They take turns, so that other load favours none."""
    runs = [[process(*command) for command in commands] for _ in range(rounds)]
    return [min(column, key=lambda usage: usage.seconds) for column in zip(*runs, strict=True)]


def seconds(functions: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The same for functions."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def allocated(function: Callable[[], object]) -> float:
    """The most megabytes that a call holds at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20
