"""The progress bar of a search."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_COMPILING = "compiling, once after installing"


@contextmanager
def progress_bar(hidden: bool = False) -> Iterator[Callable[[str, float, float], None] | None]:
    """A callback that draws on standard error, from its first call on; None off a terminal."""
    if hidden or not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        shown: list[Any] = []

        def update(stage: str, done: float, best: float) -> None:
            if not shown:
                from rich.progress import BarColumn, Progress, TimeElapsedColumn

                from patrol_dsl.render.terminal import console_on

                columns = (
                    "{task.description}",
                    BarColumn(),
                    "best {task.fields[best]:.6f}",
                    TimeElapsedColumn(),
                )
                bar = stack.enter_context(
                    Progress(
                        *columns,
                        console=console_on(sys.stderr),
                        transient=True,
                        redirect_stdout=False,
                    )
                )
                shown.extend((bar, bar.add_task(stage, total=1.0001, best=best)))
            shown[0].update(shown[1], description=stage, completed=done, best=best)

        latest = ("", 0.0, 0.0)

        def remember(stage: str, done: float, best: float) -> None:
            nonlocal latest
            update(*(latest := (stage, done, best)))

        def compiling(is_on: bool) -> None:
            update(_COMPILING if is_on else latest[0], *latest[1:])

        from patrol_dsl.compiled import when_compiling

        with when_compiling(compiling):
            yield remember
