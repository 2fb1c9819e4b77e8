"""Runs the body of `for` loops, and refuses early what would expand too far."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from typing import Any, TypeAlias, TypeVar

from patrol_dsl import limits
from patrol_dsl.compiler.scope import ANY_NODES, Scope, Value, kind_of, too_much
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import error
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import Expression
from patrol_dsl.reals.order import sign
from patrol_dsl.syntax import tree

T = TypeVar("T")
N = TypeVar("N", bound=tree.Node)

Evaluate: TypeAlias = Callable[[tree.Node, Scope], Descent[Value] | Value]

_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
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
    return _run(loops, 0, scope, evaluate, body, []) if loops else _once(body, scope)


def _once(body: Callable[[Scope], Descent[T] | T], scope: Scope) -> Descent[list[T]]:
    return [(yield body(scope))]


def _run(
    loops: Sequence[tree.Loop],
    depth: int,
    outer: Scope,
    evaluate: Evaluate,
    body: Callable[[Scope], Descent[T] | T],
    results: list[T],
) -> Descent[list[T]]:
    loop, context = loops[depth], outer.context
    given = yield shared(loop.first, outer, evaluate)
    values: Iterable[Value]
    if loop.last is None:
        count, values = _nodes(given, loop.first, outer)
    else:
        first = _first_number(given, loop.first, outer)
        last = outer.integer((yield evaluate(loop.last, outer)), loop.last, "a loop's end")
        count, values = max(0, last - first + 1), map(Fraction, range(first, last + 1))
    compilation, condition = context.compilation, loop.condition
    compilation.spend(count, loop)
    name, over_nodes = loop.variable.text, outer.over_nodes or loop.last is None
    holds, is_last = partial(_holds, evaluate), depth + 1 == len(loops)
    for i, value in enumerate(values):
        inner = Scope(context, {**outer.local, name: value}, over_nodes)
        if not is_last:
            yield _run(loops, depth + 1, inner, evaluate, body, results)
        elif condition is None or (yield shared(condition, inner, holds)):
            results.append((yield body(inner)))
        if not i:
            before = compilation.spent
        elif (compilation.spent - before) * (count - 1) > 10 * limits.EXPANSION * i:
            raise too_much(loop.span)
    return results


def shared(node: N, scope: Scope, compute: Callable[[N, Scope], Descent[T] | T]) -> Descent[T] | T:
    """`compute(node, scope)`, only once for each value of the variables that the node mentions.

    A rule over a map says `size(neighbours(w))` for every way into w and every way out of it.
    """
    if not scope.over_nodes:
        return compute(node, scope)
    local, tables = scope.local, scope.context.shared
    if node not in tables:
        names = {n.text for n in tree.walk([node]) if isinstance(n, tree.Name)} & local.keys()
        is_worth = len(names) < len(local) and not _is_trivial(node)
        tables[node] = (tuple(names), {}) if is_worth else None
    if (table := tables[node]) is None:
        return compute(node, scope)
    # Hashing the values would take longer than the rest. An entry keeps its own alive.
    key = tuple([id(local[name]) for name in table[0]])
    if (found := table[1].get(key)) is not None:
        return found[0]  # type: ignore[no-any-return]

    def first_time() -> Descent[T]:
        result: T = yield compute(node, scope)
        table[1][key] = result, local
        return result

    return first_time()


def _is_trivial(node: tree.Node) -> bool:
    parts = (node.left, node.right) if isinstance(node, tree.Comparison) else (node,)
    return all(isinstance(part, tree.Name | tree.Numeral) for part in parts)


@lru_cache(maxsize=2**14)
def _single(node: int) -> NodeRange:
    """One object for a node, so that `shared` knows it again."""
    return NodeRange(node, 1)


def _first_number(given: Value, node: tree.Node, scope: Scope) -> int:
    if isinstance(given, NodeRange):
        advice = "loop over the nodes themselves, as in `for u in cam` or `for u in cam[2..5]`"
        raise error("`a..b` runs over numbers", node.span, f"this is {kind_of(given)}", advice)
    return scope.integer(given, node, "a loop's start")


def _nodes(given: Value, node: tree.Node, scope: Scope) -> tuple[int, Iterable[NodeRange]]:
    if type(given) is Fraction:
        label, advice = f"this is {kind_of(given)}", f"write `1..{node.spelling}` instead"
        raise error("a loop runs over `a..b` or over nodes", node.span, label, advice)
    runs = scope.runs(given, node)
    numbers = chain.from_iterable([range(run.first, run.first + run.count) for run in runs])
    return sum([run.count for run in runs]), map(_single, numbers)


def _holds(evaluate: Evaluate, node: tree.Node, scope: Scope) -> Descent[bool] | bool:
    if type(node) is tree.Comparison and type(node.left) is type(node.right) is tree.Name:
        left, right = evaluate(node.left, scope), evaluate(node.right, scope)
        # The commonest of all, `x != u`, needs no descent.
        if type(left) is NodeRange and type(right) is NodeRange and left.count == right.count == 1:
            return _RELATIONS[node.operator](left.first, right.first)
    return _tested(evaluate, node, scope)


def _tested(evaluate: Evaluate, node: tree.Node, scope: Scope) -> Descent[bool]:
    if isinstance(node, tree.Comparison):
        left, right = (yield evaluate(node.left, scope)), (yield evaluate(node.right, scope))
        return _compared(node, left, right, scope)
    if isinstance(node, tree.Junction):
        decisive = node.operator == "or"
        for condition in node.conditions:
            if (yield _holds(evaluate, condition, scope)) == decisive:
                return decisive
        return not decisive
    if isinstance(node, tree.Opposite):
        return not (yield _holds(evaluate, node.condition, scope))
    assert isinstance(node, tree.Parenthesized)
    return bool((yield _holds(evaluate, node.inner, scope)))


def _compared(node: tree.Comparison, left: Value, right: Value, scope: Scope) -> bool:
    """Nodes compare by the order in which they are declared."""
    relation = _RELATIONS[node.operator]
    if type(left) is Fraction and type(right) is Fraction:
        return relation(left, right)
    if isinstance(left, ANY_NODES) and isinstance(right, ANY_NODES):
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
