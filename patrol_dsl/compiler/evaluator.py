"""Gives every expression its value: a number, nodes, a strategy or a problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from patrol_dsl.compiler import arithmetic, automata, labels, loops, problems
from patrol_dsl.compiler.builtins import BUILTINS, Builtin, within_limits
from patrol_dsl.compiler.modules import defined_twice, library_with
from patrol_dsl.compiler.scope import (
    Context,
    Failures,
    NoSteps,
    Scope,
    TooMuch,
    UnknownName,
    Value,
    defined_later,
    kind_of,
    needs_arguments,
    shown,
    with_origin,
)
from patrol_dsl.descent import Descent, descend
from patrol_dsl.diagnostics import Diagnostic, PatrolError, counted, did_you_mean, error
from patrol_dsl.integers import brief, written
from patrol_dsl.model import theta
from patrol_dsl.model.nodes import NodeRange, NodeSet
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Theta
from patrol_dsl.reals.expression import Expression, Parameter, Real, parameter, parameters_of
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.mistakes import decimal_comma


def evaluate(node: tree.Node, scope: Scope) -> Descent[Value] | Value:
    return _RULES[type(node)](node, scope)


def value_of(node: tree.Node, scope: Scope) -> Value:
    return descend(_whole(node, scope))


def _whole(node: tree.Node, scope: Scope) -> Descent[Value]:
    value: Value = yield evaluate(node, scope)
    return value


def _parenthesized(node: tree.Parenthesized, scope: Scope) -> Descent[Value]:
    return _whole(node.inner, scope)


def _name(node: tree.Name, scope: Scope) -> Descent[Value] | Value:
    name, context = node.text, scope.context
    if node.quoted:
        if (nodes := context.nodes_named(name)) is None:
            raise scope.unknown_name(node)
        return nodes
    if name in scope.local:
        return scope.local[name]
    compilation, nodes = context.compilation, context.nodes.get(name)
    if name == "U" and node.source.is_standard and context.node_count:
        return NodeRange(1, context.node_count)
    definition, in_reach = compilation.modules.lookup(node)
    bound = context.bindings.get(name) or (
        in_reach and isinstance(definition, tree.Let) and definition
    )
    if nodes is not None:
        if bound:
            related = ((bound.name.span, "it is also defined here"),)
            advice = f'rename one of them, or write "{name}" for the node'
            message = f"`{name}` is defined twice: it is a node too"
            raise PatrolError(Diagnostic(message, node.span, "", advice, related))
        return nodes
    if isinstance(definition, tree.Let) and not bound:
        raise defined_later(node, definition)
    if bound or name in compilation.settings:
        return _bound_name(node, bound or None, node, context)
    if name == "U" and not definition:
        if context.node_count is None:
            advice = f"{scope.problem_advice()}, or give node numbers as in U<1,3>"
            raise UnknownName(
                Diagnostic("there is no problem here for `U` to mean", node.span, "", advice)
            )
        return NodeRange(1, context.node_count)
    # The library grows, and its functions must not take a name from a parameter.
    is_function = isinstance(definition, tree.Define) and definition.source.is_standard
    if definition and (in_reach or isinstance(definition, tree.Broken)) and not is_function:
        return _defined(node, definition, context)
    context.unknown.setdefault(name, node)
    return parameter(name)


def _bound_name(
    name: tree.Name, bound: tree.Let | None, written_as: tree.Name, context: Context
) -> Descent[Value] | Value:
    """What --set, a `where` or a `let` gives a name. With none, or varied, it is a parameter."""
    compilation = context.compilation
    value = compilation.settings.get(name.text) or (bound and bound.value)
    if value:
        compilation.used.add(name.text)
    if value and not {name.text, written_as.text} & compilation.varied:
        return context.remembered.get(name.text) or _remembered(name, value, context)
    context.unknown.setdefault(name.text, written_as)
    return parameter(name.text)


def _remembered(name: tree.Name, value: tree.Node, context: Context) -> Descent[Value]:
    if name.text not in context.remembered:
        if name.text in context.evaluating:
            raise error(f"`{name.text}` depends on itself", name.span)
        context.evaluating.add(name.text)
        try:
            found = context.remembered[name.text] = yield evaluate(value, Scope(context, {}))
            if isinstance(found, Fraction | Expression) and not parameters_of(found):
                context.given.setdefault(name.text, found)
        except PatrolError as failure:
            raise with_origin(failure, name.span, f"`{name.text}` is used here") from None
        finally:
            context.evaluating.remove(name.text)
    return context.remembered[name.text]


def _defined(name: tree.Name, definition: tree.Definition, context: Context) -> Descent[Value]:
    """A name that is no `let`, used without arguments."""
    if isinstance(definition, tree.Broken):
        raise PatrolError()
    if isinstance(definition, tree.Strategy):
        return (yield from _other_strategy(name, definition, context))
    if isinstance(definition, tree.Define) or (
        isinstance(definition, tree.Problem) and definition.parameters
    ):
        raise needs_arguments(name, definition)
    assert isinstance(definition, tree.Problem)
    problem: Problem = yield declared_problem(definition, (), context)
    return problem


def _other_strategy(name: tree.Name, strategy: tree.Strategy, context: Context) -> Descent[Value]:
    """An earlier strategy as a part of this one: its own `where`, on this one's nodes."""
    if strategy not in context.remembered:
        context.compilation.spend(1, name.span)
        bindings = {**context.bindings, **where_bindings(strategy, context)}
        inner = context
        if strategy.bindings:
            inner = replace(context, bindings=bindings, remembered={}, shared={}, evaluating=set())
        try:
            yield bind_indexed(strategy, inner)
            context.remembered[strategy] = yield evaluate(strategy.body, Scope(inner, {}))
        except PatrolError as failure:
            raise with_origin(failure, name.span, f"`{name.text}` is used here") from None
    return context.remembered[strategy]


def where_bindings(strategy: tree.Strategy, context: Context) -> dict[str, tree.Let]:
    bindings: dict[str, tree.Let] = {}
    for binding in (binding for binding in strategy.bindings if not binding.indices):
        name = binding.name
        earlier, in_reach = context.compilation.modules.lookup(name)
        first = bindings.get(name.text) or (in_reach and isinstance(earlier, tree.Let) and earlier)
        if first:
            raise PatrolError(defined_twice(first.name, name.span))
        bindings[name.text] = binding
    return bindings


def bind_indexed(strategy: tree.Strategy, context: Context) -> Descent[None]:
    """Adds each `where p[i]`, whose index may be a node and so needs the problem."""
    scope, own = Scope(context, {}), dict[str, tree.Let]()
    for binding in (binding for binding in strategy.bindings if binding.indices):
        text, whole = binding.name.text, binding.name
        if text in context.nodes or scope.binds(whole):
            what = "is a node" if text in context.nodes else "has a value"
            raise error(f"`{text}` {what}, so it names no parameters", whole.span)
        for index in binding.indices:
            text += _subscript((yield evaluate(index, scope)), index, scope)
        extent = tree.extent(whole.start, whole.source.text.index("]", binding.indices[-1].end) + 1)
        name = tree.Name(whole.source, extent, text)
        if text in own:
            raise PatrolError(defined_twice(own[text].name, name.span))
        own[text] = context.compilation.indexed[binding] = replace(binding, name=name, indices=())
    context.bindings = {**context.bindings, **own}


def declared_problem(
    definition: tree.Problem, arguments: tuple[Value, ...], outer: Context
) -> Descent[Problem]:
    """A problem, or a family's member, built once for the whole file."""
    compilation, key = outer.compilation, (definition, arguments)
    if key not in compilation.problems:
        try:
            scope = Scope(Context(compilation), _bound(definition.parameters, arguments))
            made = yield _problem(definition, scope)
            compilation.problems[key] = made
        except PatrolError as failure:
            compilation.problems[key] = failure
    result = compilation.problems[key]
    if isinstance(result, PatrolError):
        raise (TooMuch if isinstance(result, TooMuch) else PatrolError)(*result.diagnostics)
    return result


def _problem(node: tree.Problem, scope: Scope) -> Descent[Problem]:
    arguments = ", ".join(shown(v) for v in scope.local.values() if isinstance(v, Fraction))
    name, span = node.name.text + (f"({arguments})" if node.parameters else ""), node.name.span
    if isinstance(node.base, tree.Block):
        made: Problem = yield problems.build(
            node.base, Problem(name, (), span=span), scope, evaluate
        )
    else:
        base = yield problem_value(node.base, scope)
        made = replace(
            base, name=name, span=span, varies=base.name if node.changes else base.varies
        )
    for block in node.changes if made.groups else ():
        made = yield problems.build(block, made, scope, evaluate)
    if not any(group.attack for group in made.groups):
        advice = "declare one, as in `target door attack 3`"
        raise error(f"problem `{node.name.text}` has no target", span, help=advice)
    return made


def problem_value(node: tree.Node, scope: Scope) -> Descent[Problem]:
    value = yield evaluate(node, scope)
    if not isinstance(value, Problem):
        raise scope.wrong_kind(value, node, "a problem")
    return value


def _bound(parameters: Sequence[tree.Name], arguments: Sequence[Value]) -> dict[str, Value]:
    local: dict[str, Value] = {}
    for name, value in zip(parameters, arguments, strict=True):
        if name.text in local:
            raise error(f"`{name.text}` is defined twice", name.span, help="rename one of them")
        local[name.text] = value
    return local


def callee(node: tree.Call, scope: Scope) -> Builtin | tree.Define | tree.Problem:
    """What a call calls, if it has the right number of arguments."""
    name, builtin = node.function, BUILTINS.get(node.function.text)
    definition, in_reach = scope.context.compilation.modules.lookup(name)
    is_family = isinstance(definition, tree.Problem) and bool(definition.parameters)
    hides = isinstance(definition, tree.Define) or (is_family and builtin and not builtin.original)
    found: Builtin | tree.Define | tree.Problem
    if builtin and not (in_reach and hides):
        found, parameters = builtin, builtin.parameters
    elif in_reach and isinstance(definition, tree.Define | tree.Problem):
        found, parameters = definition, tuple(p.text for p in definition.parameters)
    else:
        raise _not_callable(name, definition, in_reach, scope)
    if node.loops and not (isinstance(found, Builtin) and found.takes_loops):
        advice = "`seq(E for ...)` makes steps in a row, and `team(E for ...)` patrols"
        raise error(f"`{name.text}` takes no `for`", node.loops[0].span, help=advice)
    _require_arguments(node, parameters)
    return found


def _call(node: tree.Call, scope: Scope) -> Descent[Value]:
    name, context, definition = node.function, scope.context, callee(node, scope)
    if isinstance(definition, Builtin):
        if len(node.arguments) == 1:
            [only] = node.arguments
            values = yield loops.each(node.loops, scope, evaluate, partial(evaluate, only))
            return definition.function(scope, node, [(value, only) for value in values])
        rounds = yield loops.each(node.loops, scope, evaluate, partial(_all, node.arguments))
        given = [pair for values in rounds for pair in zip(values, node.arguments, strict=True)]
        return definition.function(scope, node, given)
    arguments = tuple((yield from _all(node.arguments, scope)))
    if isinstance(definition, tree.Problem):
        pairs = zip(arguments, node.arguments, strict=True)
        arguments = tuple(scope.known_number(*pair, "a problem's argument") for pair in pairs)
    context.compilation.used.add(name.text)
    key = definition, arguments
    if key not in context.remembered:
        context.compilation.spend(10, node.span)
        try:
            if isinstance(definition, tree.Problem):
                made = yield declared_problem(definition, arguments, context)
                context.remembered[key] = replace(made, span=node.span)
            else:
                inner = Scope(context, _bound(definition.parameters, arguments))
                context.remembered[key] = yield evaluate(definition.body, inner)
        except PatrolError as failure:
            raise with_origin(failure, node.span, f"in this call of `{name.text}`") from None
    return context.remembered[key]


def _not_callable(
    name: tree.Name, definition: tree.Definition | None, in_reach: bool, scope: Scope
) -> PatrolError:
    module = scope.context.compilation.modules.of(name)
    if isinstance(definition, tree.Broken) or (definition is None and module.incomplete):
        return PatrolError()
    if definition and not in_reach:
        return defined_later(name, definition)
    if definition or name.text in scope.context.nodes or name.text in scope.local:
        advice = "an index goes in square brackets, and a product needs its `*`"
        return error(f"`{name.text}` takes no arguments", name.span, help=advice)
    functions = [
        n for n, (d, _) in module.names.items() if isinstance(d, tree.Define | tree.Problem)
    ]
    library = library_with(name.text)
    advice = (
        f"add `import {library}` above"
        if library
        else did_you_mean(name.text, [*BUILTINS, "seq", *functions])
    )
    return error(f"unknown function `{name.text}`", name.span, help=advice)


def _require_arguments(node: tree.Call, parameters: Sequence[str]) -> None:
    given, open_ended = len(node.arguments), "..." in parameters
    wanted = len(parameters) - open_ended
    if given < wanted or (given > wanted and not open_ended):
        name = node.function.text
        count = ("at least " if open_ended else "") + counted(wanted, "argument")
        comma = given > wanted == 1 and decimal_comma(node.span)
        advice = comma or f"write {name}({', '.join(parameters)})"
        raise error(f"`{name}` takes {count}, but is given {given}", node.span, help=advice)


def _all(
    nodes: Sequence[tree.Node],
    scope: Scope,
    convert: Callable[[Value, tree.Node], Any] | None = None,
) -> Descent[list[Any]]:
    """The values of independent expressions, or the errors of all of them."""
    values, failures = [], None
    for node in nodes:
        try:
            value = yield evaluate(node, scope)
            values.append(convert(value, node) if convert else value)
        except PatrolError as failure:
            failures = failures or Failures()
            failures.add(failure)
    if failures:
        failures.raise_all()
    return values


def _arithmetic(node: tree.Arithmetic, scope: Scope) -> Descent[Value]:
    first = node.operands[0]
    result = scope.number((yield evaluate(first, scope)), first)
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        value = scope.number((yield evaluate(operand, scope)), operand)
        result = arithmetic.apply(operator, result, value, first, operand, scope)
        arithmetic.checked(result, node, scope)
    return result


def _negation(node: tree.Negation, scope: Scope) -> Descent[Value]:
    return -scope.number((yield evaluate(node.operand, scope)), node.operand)


def _power(node: tree.Power, scope: Scope) -> Descent[Value]:
    base = scope.number((yield evaluate(node.base, scope)), node.base)
    exponent = scope.known_number(
        (yield evaluate(node.exponent, scope)), node.exponent, "an exponent"
    )
    return arithmetic.checked(
        arithmetic.power(base, exponent, node.base.span, node.span), node, scope
    )


def _index(node: tree.Index, scope: Scope) -> Descent[Value]:
    base = yield evaluate(node.base, scope)
    if (
        isinstance(base, Problem)
        and isinstance(name := node.base, tree.Name)
        and not scope.binds(name)
    ):
        # A problem takes no index, so it need not keep its name from parameters.
        base = yield _bound_name(name, None, name, scope.context)
    if isinstance(base, Parameter) and node.last is None:
        found: Value = yield _parameter(base, (yield evaluate(node.first, scope)), node, scope)
        return found
    if isinstance(base, Fraction) and isinstance(node.base, tree.Name) and scope.binds(node.base):
        raise error(
            f"`{node.base.text}` has a value, so it takes no index",
            node.base.span,
            f"this is {kind_of(base)}",
            f"for parameters, give it none, and each its own: `where {node.base.text}[2] = 1/2`",
        )
    nodes = base if isinstance(base, NodeSet) else scope.nodes(base, node.base)
    if isinstance(index := (yield evaluate(node.first, scope)), NodeRange):
        advice = f"write `{node.first.spelling}` alone for that node"
        raise error("an index is a number", node.first.span, f"this is {kind_of(index)}", advice)
    first = last = scope.integer(index, node.first, "an index")
    if node.last is not None:
        last = scope.integer((yield evaluate(node.last, scope)), node.last, "an index")
        if last < first:
            return NodeRange(1, 0)
    if first < 1 or last > nodes.count:
        past = 1 <= first <= nodes.count
        index, place = (last, node.last or node.first) if past else (first, node.first)
        raise error(
            f"`{node.base.span.text[:40]}` has no node {brief(index)}",
            place.span,
            f"this is {brief(index)}{_loop_values(scope)}",
            f"its nodes are numbered from 1 to {brief(nodes.count)}",
        )
    if isinstance(nodes, NodeRange):
        return NodeRange(nodes.first + first - 1, last - first + 1)
    part = nodes.part(first - 1, last - first + 1)
    return part.runs[0] if len(part.runs) == 1 else part


def _parameter(
    whole: Parameter, index: Value, node: tree.Index, scope: Scope
) -> Descent[Value] | Value:
    """`p[3]`. If that turns out to be no probability, it is `p` that is unknown."""
    context, text = scope.context, whole.name + _subscript(index, node.first, scope)
    context.accounted.add(whole.name)
    written_as = context.unknown[whole.name]
    if written_as.text in context.compilation.varied:
        context.compilation.used.add(written_as.text)
    name = tree.Name(node.source, node.extent, text)
    return _bound_name(name, context.bindings.get(text), written_as, context)


def _subscript(index: Value, node: tree.Node, scope: Scope) -> str:
    if isinstance(index, NodeRange | NodeSet):
        return f"[{labels.node_label(scope.one_node(index, node), scope.context.problem)}]"
    return f"[{written(scope.integer(index, node, 'an index'))}]"


def _loop_values(scope: Scope) -> str:
    known = [f"{n} = {text}" for n, v in scope.local.items() if (text := _brief(v, scope))]
    return f", where {', '.join(known[-4:])}" if known else ""


def _brief(value: Value, scope: Scope) -> str:
    problem = scope.context.problem
    if problem and scope.over_nodes and isinstance(value, NodeRange) and value.count == 1:
        return problem.node_name(value.first)
    return brief(value) if isinstance(value, Fraction) else ""


def _numbered(node: tree.Numbered, scope: Scope) -> Descent[Value]:
    first = scope.integer(
        (yield evaluate(node.first, scope)), node.first, "a node's number", least=1
    )
    count = scope.integer(
        (yield evaluate(node.count, scope)), node.count, "a number of nodes", least=1
    )
    available = scope.context.node_count
    if available is not None and first + count - 1 > available:
        raise error(
            f"the problem has only {brief(available)} nodes",
            node.span,
            f"this runs to node {brief(first + count - 1)}",
            "U<i,N> is the N nodes that begin with number i",
        )
    return NodeRange(first, count)


def _steps(value: Value, node: tree.Node, scope: Scope) -> Theta | None:
    return None if isinstance(value, NoSteps) else scope.theta(value, node)


def _joined(parts: Sequence[Theta | None], node: tree.Node) -> Value:
    present = [part for part in parts if part is not None]
    return within_limits(theta.concat(present), node) if present else NoSteps()


def _concat(node: tree.Concat, scope: Scope) -> Descent[Value]:
    return _joined((yield from _all(node.parts, scope, lambda v, n: _steps(v, n, scope))), node)


def _seq(node: tree.Seq, scope: Scope) -> Descent[Value]:
    values = yield loops.each(node.loops, scope, evaluate, lambda inner: evaluate(node.body, inner))
    return _joined([_steps(value, node.body, scope) for value in values], node)


def _nu(node: tree.Nu, scope: Scope) -> Descent[Value]:
    def convert(value: Value, part: tree.Node) -> Real | Theta:
        if part is node.weight:
            return arithmetic.probability(value, part, scope)
        return scope.modular(value, part)

    p, left, right = yield from _all((node.weight, node.left, node.right), scope, convert)
    return within_limits(theta.mix([left, right], [1 - p, p]), node)


def _mixture(node: tree.Mixture, scope: Scope) -> Descent[Value]:
    flat = [part for entry in node.entries for part in entry]
    weight_nodes = set(flat[1::2])

    def entries(inner: Scope) -> Descent[list[Any]]:
        def convert(value: Value, part: tree.Node) -> Real | Theta:
            if part in weight_nodes:
                return arithmetic.probability(value, part, inner)
            return inner.modular(value, part)

        return _all(flat, inner, convert)

    rounds = yield loops.each(node.loops, scope, evaluate, entries)
    values = [value for found in rounds for value in found]
    arithmetic.require_sum_of_one(
        values[1::2], node, lambda: "these weights", bool(node.loops) and len(node.entries) > 1
    )
    return within_limits(theta.mix(values[::2], values[1::2]), node)


_RULES: dict[type[tree.Node], Callable[[Any, Scope], Descent[Value] | Value]] = {
    tree.Numeral: lambda node, scope: arithmetic.numeral(node),
    tree.Name: _name,
    tree.Parenthesized: _parenthesized,
    tree.Call: _call,
    tree.Arithmetic: _arithmetic,
    tree.Negation: _negation,
    tree.Power: _power,
    tree.Index: _index,
    tree.Numbered: _numbered,
    tree.Concat: _concat,
    tree.Seq: _seq,
    tree.Nu: _nu,
    tree.Mixture: _mixture,
    tree.Automaton: lambda node, scope: automata.build(node, scope, evaluate),
}
