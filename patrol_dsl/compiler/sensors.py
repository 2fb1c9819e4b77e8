"""The `detect` of a target, and the `watch` clauses of a problem."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from patrol_dsl.compiler import arithmetic, loops
from patrol_dsl.compiler.scope import Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, error
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.sight import Watch
from patrol_dsl.syntax import tree


def chance(node: tree.Node | None, scope: Scope, evaluate: loops.Evaluate) -> Descent[Fraction]:
    if node is None:
        return Fraction(1)
    given = scope.known_number((yield evaluate(node, scope)), node, "`detect`")
    if not isinstance(given, Fraction):
        raise error("a chance to detect must be rational", node.span, f"this is {shown(given)}")
    if not 0 <= given <= 1:
        advice = f"{shown(given)}% is {shown(given / 100)}" if 5 <= given <= 100 else ""
        raise arithmetic.no_probability(given, node, advice)
    return given


def watches(clause: tree.Watch, scope: Scope, evaluate: loops.Evaluate) -> Descent[list[Watch]]:
    """As written, so their ends may hold nodes that are no targets."""
    found: list[Watch] = []

    def one(inner: Scope) -> Descent[None]:
        sources = inner.nodes((yield evaluate(clause.sources, inner)), clause.sources)
        ends = inner.nodes((yield evaluate(clause.ends, inner)), clause.ends)
        detect = yield chance(clause.detect, inner, evaluate)
        if sources.count and ends.count:
            found.append(Watch(sources, ends, detect))
            if clause.both_ways:
                found.append(Watch(ends, sources, detect))

    yield loops.each(clause.loops, scope, evaluate, one)
    return found


def settled(problem: Problem, given: Mapping[Watch, tree.Watch], scope: Scope) -> tuple[Watch, ...]:
    """The watches that can catch something, once no pair is found to have two chances."""
    places = union(group.nodes for group in problem.groups if not group.attack)
    on_targets = {
        Watch(watch.sources, ends, watch.detect): clause
        for watch, clause in given.items()
        for ends in gaps(watch.ends, places)
    }
    for watch, clause in given.items():
        if watch.sources == watch.ends and watch.ends.count == 1:
            _require_own_chance(problem, watch, clause)
    _require_one_chance_per_pair(problem, on_targets, scope)
    return tuple(w for w in on_targets if w.detect and _other_pair(w.sources, w.ends))


def _require_own_chance(problem: Problem, watch: Watch, clause: tree.Watch) -> None:
    group, name = problem.group_of(watch.ends.first), problem.node_name(watch.ends.first)
    if group.attack and group.detect != watch.detect:
        raise PatrolError(
            Diagnostic(
                f"{name} watches itself with {shown(watch.detect)} here, "
                f"but its own `detect` is {shown(group.detect)}",
                clause.span,
                help="a pair has one probability; give this one after the target's `attack`",
                related=((group.span, "it is declared here"),) if group.span else (),
            )
        )


def _other_pair(sources: NodeRange | None, ends: NodeRange | None) -> tuple[int, int] | None:
    """Two different nodes, one of each range. A node's pair with itself is its `detect`."""
    if sources is None or ends is None:
        return None
    pairs = (
        (sources.first, ends.first),
        (sources.first, ends.stop - 1),
        (sources.stop - 1, ends.first),
    )
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def _require_one_chance_per_pair(
    problem: Problem, given: Mapping[Watch, tree.Watch], scope: Scope
) -> None:
    if len({watch.detect for watch in given}) < 2:
        return
    singles: dict[tuple[NodeRange, NodeRange], Watch] = {}
    for watch, clause in given.items():
        if watch.sources.count == watch.ends.count == 1:
            rivals = [singles.setdefault((watch.sources, watch.ends), watch)]
        else:
            scope.context.compilation.spend(len(given) // 20, clause.span)
            rivals = list(given)
        for other in (rival for rival in rivals if rival.detect != watch.detect):
            shared = watch.sources.shared_with(other.sources), watch.ends.shared_with(other.ends)
            if pair := _other_pair(*shared):
                source, end = map(problem.node_name, pair)
                message = (
                    f"{source} watches {end} with {shown(watch.detect)} here, "
                    f"but with {shown(other.detect)} elsewhere"
                )
                related = ((given[other].span, "the other `watch`"),)
                advice = "a pair has one probability; keep one of them"
                raise PatrolError(Diagnostic(message, clause.span, "", advice, related))
