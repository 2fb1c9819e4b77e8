"""The functions that the language has without any import."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce

from patrol_dsl import limits
from patrol_dsl.compiler import arithmetic, beginnings, routes, teams
from patrol_dsl.compiler.scope import Argument, NoSteps, Scope, Value, shown, too_much
from patrol_dsl.diagnostics import error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model import theta
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import TargetClass
from patrol_dsl.model.theta import Circle, Theta
from patrol_dsl.reals.expression import ONE, Expression
from patrol_dsl.reals.order import smaller
from patrol_dsl.syntax import tree


@dataclass(frozen=True, slots=True)
class Builtin:
    """`parameters` ends in "..." if any number more may follow.

    A file's own `def` hides any built-in. A family of problems hides those that are not `original`,
    since released files may have one beside a call of the built-in of the same name.
    """

    parameters: tuple[str, ...]
    function: Callable[[Scope, tree.Call, Sequence[Argument]], Value]
    about: str
    original: bool = True
    takes_loops: bool = False


def within_limits(made: Theta, node: tree.Node) -> Theta:
    if made.size > limits.EXPANSION:
        raise too_much(node.span)
    if made.period.bit_length() > arithmetic.MAX_BITS:
        raise arithmetic.too_large(node.span, "this strategy's period")
    return made


def _groups(scope: Scope, arguments: Sequence[Argument], name: str) -> tuple[NodeRange, int]:
    nodes = scope.some_nodes(*arguments[0])
    size = scope.integer(*arguments[1], f"a {name}'s group size", least=1)
    if nodes.count % size:
        raise error(
            f"a {name}'s group size must divide its number of nodes",
            arguments[1][1].span,
            f"{brief(size)} does not divide {brief(nodes.count)}",
            _sizes_that_divide(nodes.count),
        )
    return nodes, size


def _circle(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    nodes, size = _groups(scope, arguments, "Circle")
    laps = scope.integer(*arguments[2], "a Circle's number of laps", least=1)
    return within_limits(Circle(nodes, size, laps), call)


def _deal(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    nodes, size = _groups(scope, arguments, "Deal")
    draws = scope.integer(*arguments[2], "a Deal's number of draws", least=1)
    if draws > size:
        raise error(
            "a Deal cannot draw more nodes than its group has",
            arguments[2][1].span,
            f"this is {brief(draws)}, and a group has {brief(size)}",
            "Deal(nodes, M, K) visits K different nodes in each group of M",
        )
    return within_limits(theta.deal(nodes, size, draws), call)


def _interleave(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    first, second = scope.theta(*arguments[0]), scope.theta(*arguments[1])
    value, node = arguments[2]
    if isinstance(value, Expression) and value.parameters:
        raise error(
            "the share of an interleave cannot be a parameter",
            node.span,
            f"`{min(value.parameters)}` has no value",
            "it decides whose each step is; a mixture `nu_p[A, B]` takes a parameter",
        )
    share = scope.known_number(value, node, "a share")
    if not isinstance(share, Fraction) or not 0 <= share <= 1:
        message = "the share of an interleave must be a rational number from 0 to 1"
        raise error(message, node.span, f"this is {shown(share)}")
    return within_limits(theta.interleave(first, second, share), call)


def _sizes_that_divide(count: int) -> str:
    tried = min(math.isqrt(count), 10_000)
    small = [k for k in range(1, tried + 1) if count % k == 0]
    sizes = sorted({*small, *(count // k for k in small)})
    if len(sizes) <= 12 and tried == math.isqrt(count):
        return f"the sizes that do are {listed([brief(k) for k in sizes])}"
    return f"some sizes that do are {listed([brief(k) for k in (*sizes[:-1][:7], count)])}"


def _repeat(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    times = scope.integer(*arguments[1], "the number of repetitions", least=0)
    if isinstance(arguments[0][0], NoSteps):
        return NoSteps()
    body = scope.theta(*arguments[0])
    return within_limits(theta.repeat(body, times), call) if times else NoSteps()


def _defend(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    from patrol_dsl.symbolic.solution import solve

    nodes = scope.some_nodes(*arguments[0])
    steps = scope.integer(*arguments[1], "Defend's attack length", least=1)
    made = solve([TargetClass(steps, ONE, (nodes,))]).theta
    scope.context.compilation.spend(10 * made.size, call.span)
    return theta.Defended(made, 1, made.period, made.size, False, nodes)


def _sqrt(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return arithmetic.power(scope.number(*arguments[0]), ONE / 2, arguments[0][1].span, call.span)


def _floor(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return arithmetic.floor(scope.known_number(*arguments[0], "`floor`"))


def _on_circle(
    function: Callable[[float], float], scope: Scope, call: tree.Call, arguments: Sequence[Argument]
) -> Value:
    k = scope.integer(*arguments[0], "a point's number")
    n = scope.integer(*arguments[1], "the number of points", least=1)
    return Fraction(round(function(math.tau * (k % n / n)) * 10**6), 10**6)


def _size(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return Fraction(sum([run.count for argument in arguments for run in scope.runs(*argument)]))


def _gcd(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return Fraction(math.gcd(*(scope.integer(*a, "an argument of `gcd`") for a in arguments)))


def _lcm(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    result = 1
    for argument in arguments:
        result = math.lcm(result, scope.integer(*argument, "an argument of `lcm`"))
        arithmetic.checked(Fraction(result), argument[1], scope)
    return Fraction(result)


def _min(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return reduce(smaller, (scope.number(*argument) for argument in arguments))


def _max(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    return -reduce(smaller, (-scope.number(*argument) for argument in arguments))


BUILTINS = {
    "Circle": Builtin(
        ("nodes", "group_size", "laps"),
        _circle,
        "Each group of the nodes in turn, drawing one of its nodes; so many laps.",
    ),
    "Deal": Builtin(
        ("nodes", "group_size", "draws"),
        _deal,
        "Each group of the nodes in turn, drawing so many different nodes of it.",
        original=False,
    ),
    "Defend": Builtin(
        ("nodes", "attack_length"),
        _defend,
        "The paper's procedure for these nodes, with its weights solved.",
    ),
    "interleave": Builtin(
        ("first", "second", "share"),
        _interleave,
        "The second gets this share of the steps, evenly spread, and the first the rest.",
        original=False,
    ),
    "repeat": Builtin(("strategy", "times"), _repeat, "The strategy, so many times in a row."),
    "team": Builtin(
        ("member", "..."),
        teams.team,
        "Patrols that each follow their own strategy with their own dice; it may end in a `for`.",
        original=False,
        takes_loops=True,
    ),
    "abreast": Builtin(
        ("strategy", "patrols"),
        teams.abreast,
        "So many patrols, who play as many steps of the strategy at once.",
        original=False,
    ),
    "once": Builtin(
        ("first", "then"),
        beginnings.once,
        "The steps of the first once, and then the second for ever.",
        original=False,
    ),
    "rotate": Builtin(
        ("strategy", "step"),
        beginnings.rotate,
        "The same steps, begun at this one.",
        original=False,
    ),
    "neighbours": Builtin(
        ("node",), routes.neighbours, "The other nodes that one move reaches.", original=False
    ),
    "distance": Builtin(
        ("source", "end"), routes.distance, "The least travel time, in steps.", original=False
    ),
    "path": Builtin(
        ("source", "end"),
        routes.path,
        "A quickest path, from the source up to the node before the end.",
        original=False,
    ),
    "route": Builtin(
        ("stop", "..."),
        routes.route,
        "Quickest paths from each stop to the next, and back to the first; it may end in a `for`.",
        original=False,
        takes_loops=True,
    ),
    "size": Builtin(
        ("nodes",), _size, "The number of nodes; it may end in a `for`.", takes_loops=True
    ),
    "sqrt": Builtin(("x",), _sqrt, "The exact square root."),
    "floor": Builtin(("x",), _floor, "The largest whole number that is at most x."),
    "circle_x": Builtin(
        ("k", "n"),
        partial(_on_circle, math.cos),
        "For `place`: x of the k-th of n points round the unit circle, to 6 decimals.",
        original=False,
    ),
    "circle_y": Builtin(
        ("k", "n"),
        partial(_on_circle, math.sin),
        "For `place`: y of the k-th of n points round the unit circle, to 6 decimals.",
        original=False,
    ),
    "gcd": Builtin(("a", "b", "..."), _gcd, "The greatest common divisor."),
    "lcm": Builtin(("a", "b", "..."), _lcm, "The least common multiple."),
    "min": Builtin(("a", "b", "..."), _min, "The least of some numbers."),
    "max": Builtin(("a", "b", "..."), _max, "The greatest of some numbers."),
}
