"""A command's budget, with its trace going to a file and to the terminal."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from math import isnan
from pathlib import Path

import click

from patrol_dsl.budget import Budget
from patrol_dsl.cli import options
from patrol_dsl.cli.output import growing
from patrol_dsl.trace import Entry, Trace


@contextmanager
def traced(
    time_limit: float | None, effort: float, path: str | None, verbose: bool
) -> Iterator[Budget]:
    """Each line is written as its stage ends, so a run that fails or hangs leaves its trace."""
    if isnan(effort) or (effort != 1 and time_limit is not None):
        raise click.UsageError("give either a number for --effort or a --time-limit")
    with ExitStack() as stack:
        file = None if path is None else stack.enter_context(growing(Path(path), "--trace"))

        def listen(entry: Entry) -> None:
            if file:
                print(json.dumps(asdict(entry)), file=file, flush=True)
            if verbose:
                print(_line(entry), file=sys.stderr, flush=True)

        trace = Trace(listen if file or verbose else None)
        yield replace(Budget.of(options.time_left(time_limit), trace), effort=effort)


def _line(entry: Entry) -> str:
    numbers = ("value", entry.value), ("bound", entry.bound), ("found", entry.found)
    shown = "".join(" " * 16 if x is None else f"  {name} {x:<8.6g}" for name, x in numbers)
    return f"{entry.stage:34}{entry.seconds:7.2f} s{shown}".rstrip()
