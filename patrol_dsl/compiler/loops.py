"""Runs the body of `for` loops, and refuses early what would expand too far."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from patrol_dsl import limits
from patrol_dsl.compiler.scope import Scope, Value, kind_of, too_much
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import error
from patrol_dsl.model.nodes import NodeRange, NodeSet
from patrol_dsl.reals.expression import Expression
from patrol_dsl.reals.order import sign
from patrol_dsl.syntax import tree

T = TypeVar("T")

Evaluate: TypeAlias = Callable[[tree.Node, Scope], Descent[Value] | Value]

_RELATIONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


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
    compilation, context = scope.context.compilation, scope.context

    def run(depth: int, outer: Scope) -> Descent[None]:
        loop = loops[depth]
        count, values = yield from _values(loop, outer, evaluate)
        compilation.spend(count, loop)
        name, over_nodes = loop.variable.text, outer.over_nodes or loop.last is None
        for i, value in enumerate(values):
            inner = Scope(context, {**outer.local, name: value}, over_nodes)
            if depth + 1 < len(loops):
                yield run(depth + 1, inner)
            elif loop.condition is None or (yield _holds(loop.condition, inner, evaluate)):
                results.append((yield body(inner)))
            if not i:
                before = compilation.spent
            elif (compilation.spent - before) * (count - 1) > 10 * limits.EXPANSION * i:
                raise too_much(loop.span)

    yield from run(0, scope)
    return results


def _values(
    loop: tree.Loop, scope: Scope, evaluate: Evaluate
) -> Descent[tuple[int, Iterable[Value]]]:
    given = yield evaluate(loop.first, scope)
    if loop.last is not None:
        if isinstance(given, NodeRange):
            advice = "loop over the nodes themselves, as in `for u in cam` or `for u in cam[2..5]`"
            raise error("`a..b` runs over numbers", loop.first.span, "this is a node", advice)
        first = scope.integer(given, loop.first, "a loop's start")
        last = scope.integer((yield evaluate(loop.last, scope)), loop.last, "a loop's end")
        return max(0, last - first + 1), map(Fraction, range(first, last + 1))
    if isinstance(given, Fraction):
        advice = f"write `1..{loop.first.spelling}` instead"
        label = f"this is {kind_of(given)}"
        raise error("a loop runs over `a..b` or over nodes", loop.first.span, label, advice)
    runs = scope.runs(given, loop.first)
    return sum([run.count for run in runs]), (NodeRange(n, 1) for run in runs for n in run)


def _holds(node: tree.Node, scope: Scope, evaluate: Evaluate) -> Descent[bool]:
    if isinstance(node, tree.Comparison):
        left, right = (yield evaluate(node.left, scope)), (yield evaluate(node.right, scope))
        return _compared(node, left, right, scope)
    if isinstance(node, tree.Junction):
        decisive = node.operator == "or"
        for condition in node.conditions:
            if (yield _holds(condition, scope, evaluate)) == decisive:
                return decisive
        return not decisive
    if isinstance(node, tree.Opposite):
        return not (yield _holds(node.condition, scope, evaluate))
    assert isinstance(node, tree.Parenthesized)
    return bool((yield _holds(node.inner, scope, evaluate)))


def _compared(node: tree.Comparison, left: Value, right: Value, scope: Scope) -> bool:
    """Nodes compare by the order in which they are declared."""
    relation: Callable[[Any, Any], bool] = _RELATIONS[node.operator]
    if type(left) is Fraction and type(right) is Fraction:
        return relation(left, right)
    if isinstance(left, NodeRange | NodeSet) and isinstance(right, NodeRange | NodeSet):
        return relation(scope.one_node(left, node.left), scope.one_node(right, node.right))
    sides = (left, node.left), (right, node.right)
    for value, side in sides:
        if isinstance(value, Expression) and value.parameters:
            raise scope.wrong_kind(value, side, "a number")
    if not all(isinstance(value, Fraction | Expression) for value, _ in sides):
        raise error(
            "a condition compares two numbers or two nodes",
            node.span,
            f"these are {kind_of(left)} and {kind_of(right)}",
            "a node is compared as in `u != cam[3]`",
        )
    a, b = (scope.known_number(*side, "a condition") for side in sides)
    return relation(sign(a - b), 0)
