"""Recursion without Python's stack: Defend on Fibonacci numbers nests thousands deep."""

from collections.abc import Generator
from types import GeneratorType
from typing import Any, TypeVar

T = TypeVar("T")

Descent = Generator[Any, Any, T]
"""A generator that yields another `Descent` where a function would recurse, and gets its result.

A result that needs no recursion may stand in for its `Descent`.
"""


def descend(root: Descent[T]) -> T:
    """Runs `root` to its result. An exception passes up through the callers as usual."""
    stack: list[Any] = []
    result: Any = root
    raised: Exception | None = None
    while True:
        if result.__class__ is GeneratorType:
            stack.append(result)
            result = None
        elif not stack:
            return result  # type: ignore[no-any-return]
        try:
            result = stack[-1].send(result) if raised is None else stack[-1].throw(raised)
            raised = None
        except StopIteration as done:
            stack.pop()
            result, raised = done.value, None
        except Exception as exception:
            stack.pop()
            if not stack:
                raise
            result, raised = None, exception.with_traceback(None)
