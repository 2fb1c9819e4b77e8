"""Where a strategy begins: `once`, `rotate`, and an automaton's start against its patrol's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from patrol_dsl import limits
from patrol_dsl.compiler.moves import no_edge
from patrol_dsl.compiler.scope import Argument, NoSteps, Scope, Value, kind_of
from patrol_dsl.diagnostics import Span, error
from patrol_dsl.integers import brief, written
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton, state_name
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Abreast, Team
from patrol_dsl.model.theta import Circle, Concat, Repeat, Theta, concat, repeat
from patrol_dsl.reals.expression import ONE, Real
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.words import quoted

_Moves = list[tuple[State, Real]]


@dataclass(frozen=True, slots=True)
class Chain:
    """An automaton whose first state is drawn. Which it is may depend on whose patrol it is."""

    first: _Moves
    rule: Callable[[State], _Moves]


def once(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    for is_second, (value, node) in enumerate(arguments):
        is_late = is_second and isinstance(value, Automaton) and value.patrols == 1
        if isinstance(value, Team | Abreast | Automaton) and not is_late:
            advice = "once(A, B) is one patrol's: the θ A, and then the θ or automaton B"
            label = f"this is {kind_of(value)}"
            raise error("`once` cannot take this", node.span, label, advice)
    then = arguments[1][0] if isinstance(arguments[1][0], Automaton) else scope.theta(*arguments[1])
    if isinstance(arguments[0][0], NoSteps):
        return then
    first = scope.theta(*arguments[0])
    if first.period > limits.AUTOMATON_STATES:
        raise error(
            f"`once` writes its steps out, and takes at most {limits.AUTOMATON_STATES:,}",
            arguments[0][1].span,
            f"these are {brief(first.period)}",
        )
    opening, rest = _chain(first, scope, arguments[0][1]), _chain(then, scope, arguments[1][1])
    word = "once"
    labels = {state.memory for state in then.states} if isinstance(then, Automaton) else ()
    while any(str(label).startswith(f"({word},") for label in labels):
        word += "_"
    meaning: dict[State, tuple[State, int]] = {}

    def at_step(moves: _Moves, step: int) -> _Moves:
        found = []
        for state, p in moves:
            dealt = f", {state.memory}" if isinstance(state.memory, str) else ""
            found.append((State(state.node, f"({word}, {written(step)}{dealt})"), p))
            meaning[found[-1][0]] = state, step
        return found

    def rule(state: State) -> _Moves:
        if state not in meaning:
            moves = rest.rule(state)
        elif (step := meaning[state][1] + 1) < first.period:
            moves = at_step(opening.rule(meaning[state][0]), step)
        else:
            moves = rest.first
        scope.context.compilation.spend(len(moves) // 2, call.span)
        return moves

    chain = Chain(at_step(opening.first, 0), cache(rule))
    made = reachable_automaton(chain.first[0][0], chain.rule)
    scope.context.compilation.beginnings[made] = call.span, chain
    return made


def _chain(member: Theta | Automaton, scope: Scope, node: tree.Node) -> Chain:
    if isinstance(member, Automaton):
        if chain := scope.context.compilation.beginnings.get(member, (None, None))[1]:
            return chain
        automaton, states = member, member.states
        first: Sequence[tuple[int, Real]] = [(0, ONE)]
    else:
        from patrol_dsl.model.unrolling import as_automaton

        problem = scope.context.problem
        automaton = as_automaton(member, problem and problem.without_starts, node.span)
        states = tuple(
            s._replace(memory=quoted(s.memory)) if isinstance(s.memory, str) else s
            for s in automaton.states
        )
        # Whatever leads to a state of step 0 is of the last step, and leads to all of them.
        first = next(rule for rule in automaton.moves if any(end == 0 for end, _ in rule))
    rules = dict(zip(states, automaton.moves, strict=True))
    return Chain(
        [(states[i], p) for i, p in first], lambda state: [(states[i], p) for i, p in rules[state]]
    )


def started(
    automaton: Automaton, starts: Sequence[int | None], scope: Scope, at: Span, whose: str
) -> Automaton:
    """The automaton for patrols with these starts, if it can begin there."""
    problem = scope.context.problem
    span, chain = scope.context.compilation.beginnings.get(automaton, (at, None))
    if problem is None:
        return automaton
    if chain and starts[0] is None:
        _require_one_beginning(chain, problem, span)
    elif chain and starts[0] != automaton.states[0].node:
        fitting = (state for state, _ in chain.first if state.node == starts[0])
        automaton = reachable_automaton(next(fitting, automaton.states[0]), chain.rule)
    begins = automaton.states[0]
    if starts[0] is not None and begins.nodes != tuple(starts):
        names = [problem.node_name(start) for start in starts if start]
        where = names[0] if len(set(names)) == 1 else f"({', '.join(names)})"
        if chain:
            message = (
                f"{whose} starts at {where}, but this `once` at {problem.node_name(begins.node)}"
            )
        else:
            message = (
                f"{whose} starts at {where}, but this automaton at {state_name(begins, problem)}"
            )
        raise error(message, span, help="start there too, or remove the problem's `start`")
    if chain and problem.edges is not None:
        for state, rule in zip(automaton.states, automaton.moves, strict=True):
            for end in (automaton.states[i].node for i, _ in rule):
                if not problem.travel_time(state.node, end):
                    cause = "each of its steps is one move; `path(a, b)` has the steps on the way"
                    raise no_edge(problem, state.node, end, "this `once`", span, cause)
    return automaton


def _require_one_beginning(chain: Chain, problem: Problem, span: Span) -> None:
    """An automaton has one start, so those that step 0 may draw must all go on alike."""
    futures = {
        tuple((end, p, problem.travel_time(state.node, end.node)) for end, p in chain.rule(state))
        for state, _ in chain.first
    }
    if len(futures) > 1:
        raise error(
            "this `once` may begin at several nodes, and what follows depends on which",
            span,
            help="begin it with one node, or give the problem a `start`",
        )


def rotate(scope: Scope, call: tree.Call, arguments: Sequence[Argument]) -> Value:
    part = whole = scope.theta(*arguments[0])
    step = scope.integer(*arguments[1], "the step to begin at") % whole.period
    if not step:
        return whole
    before: list[Theta] = []
    after: list[Theta] = []
    while step:
        if isinstance(part, Circle) and part.laps > 1:
            part = repeat(replace(part, laps=1), part.laps)
        if isinstance(part, Concat):
            index = part.index_at(step)
            before += part.parts[:index]
            after += part.parts[:index:-1]
            part, step = part.at(step)
        elif isinstance(part, Repeat):
            done, step = divmod(step, part.body.period)
            before += [repeat(part.body, done)] if done else []
            after += [repeat(part.body, part.times - done - 1)] if done + 1 < part.times else []
            part = part.body
        elif isinstance(part, Circle):
            nodes, size = part.nodes, step * part.group_size
            before.append(replace(part, nodes=NodeRange(nodes.first, size)))
            part, step = replace(part, nodes=NodeRange(nodes.first + size, nodes.count - size)), 0
        else:
            raise error(
                "`rotate` cannot begin inside a mixture, a Deal or an interleave",
                arguments[1][1].span,
                f"this is step {brief(step)} of one",
                "rotate its parts instead",
            )
    scope.context.compilation.spend((len(before) + len(after)) // 8, call.span)
    return concat([part, *reversed(after), *before])
