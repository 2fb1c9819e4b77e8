"""Runs the body of `for i in a..b` loops, and refuses early what would expand too far."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias, TypeVar

from patrol_dsl import limits
from patrol_dsl.compiler.scope import Scope, Value, too_much
from patrol_dsl.descent import Descent
from patrol_dsl.syntax import tree

T = TypeVar("T")

Evaluate: TypeAlias = Callable[[tree.Node, Scope], Descent[Value] | Value]


def each(
    loops: Sequence[tree.Loop],
    scope: Scope,
    evaluate: Evaluate,
    body: Callable[[Scope], Descent[T] | T],
) -> Descent[list[T]]:
    """The body's results, the last loop's variable changing fastest."""
    if not loops:
        return [(yield body(scope))]
    results: list[T] = []
    compilation = scope.context.compilation

    def run(depth: int, outer: Scope) -> Descent[None]:
        loop = loops[depth]
        first = outer.integer((yield evaluate(loop.first, outer)), loop.first, "a loop's start")
        last = outer.integer((yield evaluate(loop.last, outer)), loop.last, "a loop's end")
        compilation.spend(max(0, last - first + 1), loop.span)
        before = compilation.spent
        for i in range(first, last + 1):
            inner = outer.with_local(loop.variable.text, Fraction(i))
            if depth + 1 == len(loops):
                results.append((yield body(inner)))
            else:
                yield run(depth + 1, inner)
            if i == first:
                before = compilation.spent
            elif (compilation.spent - before) * (last - first) > 10 * limits.EXPANSION * (
                i - first
            ):
                raise too_much(loop.span)

    yield run(0, scope)
    return results
