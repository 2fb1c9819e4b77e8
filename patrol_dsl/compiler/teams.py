"""`team` and `abreast`, and the checks that a strategy fits its problem's patrols."""

from __future__ import annotations

from collections.abc import Sequence

from patrol_dsl import limits
from patrol_dsl.compiler import moves
from patrol_dsl.compiler.beginnings import started
from patrol_dsl.compiler.scope import Argument, Scope, Value, too_much
from patrol_dsl.diagnostics import Span, counted, error
from patrol_dsl.integers import brief
from patrol_dsl.model import team as model
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.theta import Theta
from patrol_dsl.syntax import tree


def team(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    if not arguments:
        advice = "a loop's range a..b is empty where b is less than a"
        raise error("this team has no members", call.span, help=advice)
    bodies = [scope.body(*argument) for argument in arguments]
    if sum(len(model.members_of(body)) for body in bodies) > limits.EXPANSION:
        raise too_much(call.span)
    return model.team(bodies)


def abreast(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    patrols = scope.integer(*arguments[1], "the number of patrols", least=1)
    problem, (value, node) = scope.context.problem, arguments[0]
    if problem and not problem.is_fully_connected:
        raise error(
            "`abreast` needs a fully connected problem",
            call.span,
            f"`{problem.name}` lacks moves, or has long ones",
            "on a graph, give each patrol its own strategy with `team(...)`",
        )
    if isinstance(value, Automaton) and value.patrols == 1:
        from patrol_dsl.model.unrolling import automaton_abreast

        begun = started(
            value, [problem.start if problem else None], scope, call.span, "the problem"
        )
        return automaton_abreast(begun, patrols, call.span)
    return model.abreast(scope.theta(value, node), patrols)


def fitted(body: model.Body, problem: Problem, scope: Scope, span: Span) -> model.Body:
    """The strategy with each member begun at its own patrols' starts, and moving along edges."""
    _require_size(body, problem, span)
    members, patrol, found = model.members_of(body), 0, []
    checked: dict[object, model.Member] = {}
    for number, member in enumerate(members, 1):
        count = model.patrols_of(member)
        own = 1 if isinstance(member, model.Abreast) else count
        starts = tuple(problem.start_of(i) for i in range(patrol, patrol + own))
        if (key := (member, starts)) not in checked:
            checked[key] = member
            if isinstance(member, Automaton):
                whose = f"member {number}" if problem.starts and members[1:] else "the problem"
                checked[key] = started(member, starts, scope, span, whose)
            elif isinstance(member, Theta):
                whose = f"member {number}'s" if members[1:] else "the"
                moves.require_edges(member, starts[0], problem, span, whose)
        found.append(checked[key])
        patrol += count
    return model.team(found)


def _require_size(body: model.Body, problem: Problem, span: Span) -> None:
    given, wanted = model.patrols_of(body), problem.patrols
    if given == wanted:
        return
    advice = f"write `patrols {brief(given)}` in the problem"
    if given == 1:
        advice = (
            f"give each a strategy, as in `team(A for i in 1..{brief(wanted)})`; "
            "name a single patrol's with `let`"
        )
    raise error(
        f"`{problem.name}` has {counted(wanted, 'patrol')}, but this strategy has {brief(given)}",
        span,
        help=advice,
    )
