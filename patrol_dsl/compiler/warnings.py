"""What compiles, but is probably not what was meant."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from patrol_dsl.diagnostics import Diagnostic, did_you_mean, listed, warning
from patrol_dsl.integers import brief
from patrol_dsl.model.graph import enumerate_graph, walks_from
from patrol_dsl.model.nodes import gaps
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import visited_by
from patrol_dsl.syntax import tree

# On a large graph only the first sources are tried, so that a compile stays quick.
_RELAXED_MOVES = 300_000
_NAMED_TARGETS = 8


def never_visited(strategy: Strategy) -> Iterator[Diagnostic]:
    problem, body = strategy.problem, strategy.body
    if problem is None:
        return
    seen, watched = visited_by(body), []
    for watch in problem.watches:
        # The ranges are in order, so only the first that ends after a node can hold it.
        after = bisect_right(seen, watch.sources.first, key=lambda nodes: nodes.stop)
        if after < len(seen) and seen[after].shared_with(watch.sources):
            watched.append(watch.ends)
    places = [group.nodes for group in problem.groups if not group.attack]
    missed = [problem.label(gap) for gap in gaps(problem.nodes, [*seen, *watched, *places])]
    if missed:
        message = f"`{strategy.name}` never visits {listed(missed, 'or')}"
        yield warning(message, strategy.span, help="an attack there is never caught")


def never_seen(problem: Problem) -> Iterator[Diagnostic]:
    watched = [watch.ends for watch in problem.watches]
    for group in problem.groups:
        if group.attack and not group.detect and (gap := next(gaps(group.nodes, watched), None)):
            message = f"no arrival can catch an attack on {problem.label(gap)}"
            yield warning(message, group.span, help="its `detect` is 0, and nothing watches it")


def out_of_reach(problem: Problem) -> Iterator[Diagnostic]:
    """Targets that cannot be reached in time from the start, or from some target."""
    graph = None if problem.is_fully_connected else enumerate_graph(problem)
    if graph is None:
        return
    targets = graph.targets
    # Where a patrol must go is known only if it is alone, and sees no target from elsewhere.
    visits_all = problem.patrols == 1 and not problem.watches
    sources = [] if graph.start is None else [graph.start]
    sources += targets if visits_all else []
    affordable = max(2, _RELAXED_MOVES // (1 + sum(map(len, graph.moves))))
    late: dict[int, tuple[int, int | None]] = {}
    for source in sources[:affordable]:
        arrival = {v: time for v, (time, _) in walks_from(graph.moves, source).items()}
        if problem.watches:
            arrival = {u: arrival[v] for v in reversed(arrival) for u, _ in graph.sight[v]}
        for target in targets:
            if arrival.get(target, graph.attack[target] + 1) > graph.attack[target]:
                late.setdefault(target, (source, arrival.get(target)))
    named = sorted(late)[:_NAMED_TARGETS]
    for target in named:
        source, steps = late[target]
        name, origin = problem.node_name(target + 1), problem.node_name(source + 1)
        journey = "coming back to it" if source == target else f"getting there from {origin}"
        cost = "is impossible" if steps is None else f"takes {brief(steps)} steps"
        yield warning(
            f"the target {name} cannot be reached in time",
            problem.group_of(target + 1).span,
            f"{journey} {cost}, and its attack takes {brief(graph.attack[target])}",
            "an attack that begins then is never caught",
        )
    if rest := [problem.node_name(target + 1) for target in sorted(late)[len(named) :]]:
        yield warning(f"nor can {listed(rest, 'or')} be reached in time", problem.span)


def never_used(file: tree.File, evaluated: set[str]) -> list[tree.Let | tree.Define]:
    """The `let`, `def` and `where` definitions that nothing in the file mentions."""
    candidates: list[tree.Let | tree.Define] = []
    for statement in file.statements:
        if isinstance(statement, tree.Let | tree.Define):
            candidates.append(statement)
        elif isinstance(statement, tree.Strategy):
            candidates += statement.bindings
    candidates = [c for c in candidates if c.name.text not in evaluated]
    defining = {c.name for c in candidates}
    nodes = tree.walk(file.statements if candidates else ())
    mentioned = {
        node.text for node in nodes if isinstance(node, tree.Name) and node not in defining
    }
    return [c for c in candidates if c.name.text not in mentioned]


def unused(name: tree.Name, strategies: Iterable[Strategy]) -> Diagnostic:
    """A misspelt use of it as a weight would have become a parameter."""
    free = [
        p for strategy in strategies for p in strategy.parameters if did_you_mean(p, [name.text])
    ]
    advice = (
        f"`{free[0]}` has no value, so it is a parameter; did you mean `{name.text}` there?"
        if free
        else ""
    )
    return warning(f"`{name.text}` is never used", name.span, help=advice)
