"""A problem from its clauses."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from patrol_dsl.compiler import loops, sensors
from patrol_dsl.compiler.places import Places
from patrol_dsl.compiler.scope import Failures, Scope, shown
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Edge, Group, Problem
from patrol_dsl.model.sight import Watch
from patrol_dsl.syntax import tree

OPTIONS = ("can_wait", "attacks_at_nodes")


def build(node: tree.Problem, scope: Scope, evaluate: loops.Evaluate) -> Descent[Problem]:
    failures = Failures()
    for clause in node.clauses:
        if isinstance(clause, tree.Nodes):
            yield _declare(clause, scope, evaluate, failures)
    edges: dict[Edge, tree.Edge] = {}
    options: set[str] = set()
    starts: list[int] = []
    patrols: list[int] = []
    watches: dict[Watch, tree.Watch] = {}
    places = Places()
    nodes_known = not failures.found
    for clause in node.clauses:
        with failures:
            if isinstance(clause, tree.Option):
                options.add(_option(clause.name))
            elif isinstance(clause, tree.Start) and nodes_known:
                if starts:
                    raise error("a problem has at most one `start`", clause.span)
                starts.append(scope.one_node((yield evaluate(clause.place, scope)), clause.place))
            elif isinstance(clause, tree.Edge) and nodes_known:
                edges.update(dict.fromkeys((yield _edges(clause, scope, evaluate)), clause))
            elif isinstance(clause, tree.Watch) and nodes_known:
                found = yield sensors.watches(clause, scope, evaluate)
                watches.update(dict.fromkeys(found, clause))
            elif isinstance(clause, tree.Place) and nodes_known:
                yield places.add(clause, scope, evaluate)
            elif isinstance(clause, tree.Patrols):
                if patrols:
                    raise error("a problem has at most one `patrols`", clause.span)
                count = yield evaluate(clause.count, scope)
                patrols.append(scope.integer(count, clause.count, "the number of patrols", least=1))
    failures.raise_all()
    groups = tuple(scope.context.groups.values())
    if not any(group.attack for group in groups):
        advice = "declare one, as in `target door attack 3`"
        raise error(f"problem `{node.name.text}` has no target", node.name.span, help=advice)
    arguments = ", ".join(shown(v) for v in scope.local.values() if isinstance(v, Fraction))
    has_edges = any(isinstance(clause, tree.Edge) for clause in node.clauses)
    problem = Problem(
        f"{node.name.text}({arguments})" if node.parameters else node.name.text,
        groups,
        tuple(edges) if has_edges else None,
        starts[0] if starts else None,
        "can_wait" in options,
        "attacks_at_nodes" in options,
        node.name.span,
        patrols=patrols[0] if patrols else 1,
        places=places.in_order(),
    )
    _require_one_length_per_move(problem, edges, scope)
    return (
        replace(problem, watches=sensors.settled(problem, watches, scope)) if watches else problem
    )


def _declare(
    clause: tree.Nodes, scope: Scope, evaluate: loops.Evaluate, failures: Failures
) -> Descent[None]:
    groups = scope.context.groups
    declared: list[Group] = []
    for declaration in clause.declarations:
        name, size = declaration.name, declaration.index
        with failures:
            count = 1
            if size is not None:
                count = scope.integer(
                    (yield evaluate(size, scope)), size, "a number of nodes", least=1
                )
            if not name.text:
                raise error("a node's name cannot be empty", name.span)
            if name.text in groups:
                first = groups[name.text].span or name.span
                related = ((first, "it is first declared here"),)
                message = f"the node `{name.text}` is declared twice"
                raise PatrolError(Diagnostic(message, name.span, "", "rename one of them", related))
            nodes = NodeRange((scope.context.node_count or 0) + 1, count)
            declared.append(Group(name.text, nodes, size is not None, span=name.span))
            groups[name.text] = declared[-1]
    attack, weight, detect = None, Fraction(1), Fraction(1)
    with failures:
        if clause.attack is not None:
            value = yield evaluate(clause.attack, scope)
            attack = scope.integer(value, clause.attack, "an attack length", least=1)
    with failures:
        if clause.weight is not None:
            given = scope.known_number(
                (yield evaluate(clause.weight, scope)), clause.weight, "a weight"
            )
            if not isinstance(given, Fraction) or given <= 0:
                raise error(
                    "a target's weight must be a positive rational number",
                    clause.weight.span,
                    f"this is {shown(given)}",
                    "a place that is worth nothing is a `node`" if given == 0 else "",
                )
            weight = given
    with failures:
        detect = yield sensors.chance(clause.detect, scope, evaluate)
    for g in declared:
        groups[g.name] = Group(g.name, g.nodes, g.indexed, attack, weight, g.span, detect)


def _option(name: tree.Name) -> str:
    if name.text not in OPTIONS:
        advice = did_you_mean(name.text, OPTIONS) or f"the options are {listed(OPTIONS)}"
        raise error(f"unknown option `{name.text}`", name.span, help=advice)
    return name.text


def _edges(clause: tree.Edge, scope: Scope, evaluate: loops.Evaluate) -> Descent[list[Edge]]:
    found: list[Edge] = []

    def one(inner: Scope) -> Descent[None]:
        sources = inner.nodes((yield evaluate(clause.sources, inner)), clause.sources)
        ends = inner.nodes((yield evaluate(clause.ends, inner)), clause.ends)
        takes = 1
        if clause.takes is not None:
            value = yield evaluate(clause.takes, inner)
            advice = "round it up, or count all times in a smaller unit"
            takes = inner.integer(
                value, clause.takes, "a move's number of steps", least=1, advice=advice
            )
        if sources.count and ends.count:
            found.append(Edge(sources, ends, takes))
            if clause.both_ways:
                found.append(Edge(ends, sources, takes))

    yield loops.each(clause.loops, scope, evaluate, one)
    return found


def _require_one_length_per_move(
    problem: Problem, edges: dict[Edge, tree.Edge], scope: Scope
) -> None:
    if not problem.has_travel_times:
        return

    def clash(a: Edge, b: Edge, source: int, end: int) -> PatrolError:
        move = f"{problem.node_name(source)} -> {problem.node_name(end)}"
        message = f"the move {move} takes {brief(b.takes)} here, but {brief(a.takes)} elsewhere"
        related = ((edges[a].span, "the other edge"),) if a in edges else ()
        advice = "keep one of them" if a in edges else "`option can_wait` makes every loop one step"
        return PatrolError(Diagnostic(message, edges[b].span, "", advice, related))

    singles: dict[tuple[int, int], Edge] = {}
    for edge in edges:
        if edge.sources.count == edge.ends.count == 1:
            move = edge.sources.first, edge.ends.first
            waiting = problem.can_wait and edge.sources == edge.ends
            first = Edge(edge.sources, edge.ends) if waiting else singles.setdefault(move, edge)
            if first.takes != edge.takes:
                raise clash(first, edge, *move)
            continue
        scope.context.compilation.spend(len(edges) // 20, edges[edge].span)
        for other in edges:
            sources = other.takes != edge.takes and edge.sources.shared_with(other.sources)
            ends = edge.ends.shared_with(other.ends) if sources else None
            # Where they share only a loop, `can_wait` settles its length.
            if sources and ends and not (problem.can_wait and sources == ends and ends.count == 1):
                raise clash(other, edge, sources.first, ends.first)
