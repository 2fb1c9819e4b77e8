"""What compiles, but is probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from patrol_dsl.compiler.scope import Compilation
from patrol_dsl.diagnostics import Diagnostic, did_you_mean, listed, warning
from patrol_dsl.integers import brief
from patrol_dsl.model.durations import steps_text
from patrol_dsl.model.nodes import NodeRange, gaps, union, within
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import visited_by
from patrol_dsl.syntax import tree

if TYPE_CHECKING:
    from patrol_dsl.graphs.graph import Graph
    from patrol_dsl.graphs.obstacles import Delay, Loss

_NAMED_CAUSES = 3
_NAMED_TARGETS = 8


def never_visited(strategy: Strategy) -> Iterator[Diagnostic]:
    problem, body = strategy.problem, strategy.body
    if problem is None:
        return
    seen = visited_by(body)
    watched = [watch.ends for watch in problem.watches if any(within(watch.sources, seen))]
    safe = [group.nodes for group in problem.groups if not group.attack or group.camera == 1]
    unseen = list(gaps(problem.nodes, [*seen, *watched, *safe]))
    if missed := [label for gap in unseen for label in problem.labels(gap)]:
        message = f"`{strategy.name}` never visits {listed(missed, 'or')}"
        advice = f"an attack there is {_uncaught(problem, unseen)}"
        yield warning(message, strategy.span, help=advice)


def _uncaught(problem: Problem, runs: Sequence[NodeRange]) -> str:
    filmed = any(any(within(group.nodes, runs)) for group in problem.groups if group.camera)
    return "never caught by a patrol" if filmed else "never caught"


def never_seen(problem: Problem) -> Iterator[Diagnostic]:
    watched = [watch.ends for watch in problem.watches]
    for group in problem.groups:
        is_blind = group.attack and not group.detect and group.camera < 1
        if is_blind and (gap := next(gaps(group.nodes, watched), None)):
            message = f"no arrival can catch an attack on {problem.label(gap)}"
            yield warning(message, group.span, help="its `detect` is 0, and nothing watches it")


def out_of_reach(problem: Problem) -> Iterator[Diagnostic]:
    """Targets that the patrols cannot keep coming back to, or not in time."""
    # A variation's warning may point into the problem that it varies.
    own = ((problem.span, "in this variation"),) if problem.varies and problem.span else ()
    return (replace(found, related=own) for found in _out_of_reach(problem))


def _out_of_reach(problem: Problem) -> Iterator[Diagnostic]:
    if problem.is_fully_connected:
        return
    from patrol_dsl.graphs.graph import enumerate_graph
    from patrol_dsl.graphs.obstacles import Obstacles

    if (graph := enumerate_graph(problem)) is None:
        return
    obstacles = Obstacles(graph)
    for loss in obstacles.losses:
        yield _lost(problem, graph, loss)
    delays, is_complete = obstacles.delays()
    for delay in delays[:_NAMED_CAUSES]:
        yield _late(problem, graph, delay)
    if rest := sorted({target for delay in delays[_NAMED_CAUSES:] for target in delay.targets}):
        more = "" if is_complete else ", and perhaps others,"
        yield warning(
            f"nor can {_names(problem, rest, 'or')}{more} be reached in time",
            problem.span,
            help="the attacks may be too short for the size of the map",
        )


def _lost(problem: Problem, graph: Graph, loss: Loss) -> Diagnostic:
    names = _names(problem, loss.targets)
    which = f"the target {names}" if len(loss.targets) == 1 else f"the targets {names}"
    other = "" if loss.other is None else problem.node_name(loss.other + 1)
    patrols = "one patrol" if problem.patrols == 1 else f"{brief(problem.patrols)} patrols"
    message = {
        "start": f"{which} cannot be reached from "
        + (f"the start, {other}" if other else "any start"),
        "passing": f"no route leads back to {which}",
        "trapped": f"a patrol that goes to {which} cannot get back to {other}",
        "unreachable": f"{which} cannot be reached from {other}",
        "apart": f"no route joins {which} and {other}",
    }[loss.cause]
    if loss.cause in ("start", "passing"):
        effect = f"some attack is {_uncaught(problem, _runs(loss.targets))}"
        damage = max(graph.loss[u] for u in loss.targets)
    else:
        # The patrols choose which part to give up, and it need not be the one that is named.
        effect = f"{patrols} cannot guard every part"
        damage = min(kind.loss for kind in problem.classes if kind.loss)
    value = "0" if damage == 1 else f"at most {brief(1 - damage)}"
    advice = f"{effect}, so the value is {value}; add the missing edge"
    return warning(message, problem.group_of(loss.targets[0] + 1).span, help=advice)


def _late(problem: Problem, graph: Graph, delay: Delay) -> Diagnostic:
    name, origin = problem.node_name(delay.target + 1), problem.node_name(delay.source + 1)
    journey = f"getting there from {origin}"
    if delay.source == delay.target:
        journey = "coming back to it"
    if delay.is_shared:
        journey = f"it has only {brief(problem.patrols)} patrols, {journey}"
    message = f"the target {name} cannot be reached in time"
    blamed = delay.target
    if len(delay.targets) > 1:
        message = f"from {origin}, {_names(problem, delay.targets)} cannot be reached in time"
        journey, blamed = f"getting to {name}", delay.source
    there, attack = (steps_text(n, problem.step) for n in (delay.steps, graph.attack[delay.target]))
    label = f"{journey} takes {there}, and its attack takes "
    label += attack if problem.step else brief(graph.attack[delay.target])
    if (
        problem.warmup
        and delay.source in graph.origins
        and delay.steps > problem.warmup + graph.attack[delay.target]
    ):
        label += f", after a warm-up of {steps_text(problem.warmup, problem.step)}"
    advice = f"an attack that begins then is {_uncaught(problem, _runs(delay.targets))}"
    return warning(message, problem.group_of(blamed + 1).span, label, advice)


def _runs(vertices: Iterable[int]) -> list[NodeRange]:
    return union(NodeRange(vertex + 1, 1) for vertex in vertices)


def _names(problem: Problem, vertices: Sequence[int], last: str = "and") -> str:
    return listed([problem.node_name(vertex + 1) for vertex in vertices], last, _NAMED_TARGETS)


def never_used(file: tree.File, compilation: Compilation) -> list[tree.Let | tree.Define]:
    """The `let`, `def` and `where` definitions that nothing in the file mentions."""
    candidates: list[tree.Let | tree.Define] = []
    for statement in file.statements:
        if isinstance(statement, tree.Let | tree.Define):
            candidates.append(statement)
        elif isinstance(statement, tree.Strategy):
            candidates += (compilation.indexed.get(b, b) for b in statement.bindings)
    candidates = [c for c in candidates if c.name.text not in compilation.used]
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
