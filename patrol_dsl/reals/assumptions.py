"""Equalities that were assumed and not proven, collected for the result that rests on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_records: ContextVar[tuple[list[str], ...]] = ContextVar("assumptions", default=())


@contextmanager
def recording(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """A list of what the block assumes, after what its inputs did. Outer blocks get it too."""
    found: list[str] = []
    token = _records.set((*_records.get(), found))
    try:
        for statement in earlier:
            assume(statement)
        yield found
    finally:
        _records.reset(token)


def assume(statement: str) -> None:
    """`statement` completes the sentence "This assumes that ..."."""
    for found in _records.get():
        if statement not in found:
            found.append(statement)
