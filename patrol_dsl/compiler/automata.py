"""An automaton from its rules."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

from patrol_dsl import limits
from patrol_dsl.compiler import arithmetic, loops
from patrol_dsl.compiler.moves import no_edge
from patrol_dsl.compiler.scope import Failures, Scope
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Span, did_you_mean, error
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton, state_at, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, Parameter, Real
from patrol_dsl.syntax import tree

_Branch = tuple[State, Real, tree.State]


def build(node: tree.Automaton, scope: Scope, evaluate: loops.Evaluate) -> Descent[Automaton]:
    builder = _Builder(scope, evaluate)
    failures = Failures()
    with failures:
        start = yield builder.state(node.first, scope)
        builder.require_start(start, node.first.span)
    for rule in node.rules:
        with failures:
            add = partial(builder.add, rule)
            yield loops.each(rule.loops, scope, evaluate, add) if rule.loops else add(scope)
    failures.raise_all()
    reached_at = {start: node.first}

    def branches(state: State) -> list[tuple[State, Real]]:
        with failures:
            return builder.checked_rule(state, reached_at)
        return []

    automaton = reachable_automaton(start, branches)
    failures.raise_all()
    if len(automaton.states) > limits.AUTOMATON_STATES:
        raise error(f"this automaton has more than {limits.AUTOMATON_STATES:,} states", node.span)
    return automaton


class _Builder:
    def __init__(self, scope: Scope, evaluate: loops.Evaluate) -> None:
        self.scope, self.evaluate = scope, evaluate
        # Outside loops, the same text is the same state or node.
        self.known_states: dict[str, State] = {}
        self.known_nodes: dict[str, int] = {}
        self.problem = scope.context.problem
        self.patrols = 0
        self.rules: dict[State, tuple[tree.State, list[_Branch]]] = {}

    def name(self, state: State) -> str:
        return state_name(state, self.problem)

    def state(self, node: tree.State, scope: Scope) -> Descent[State] | State:
        if scope is not self.scope:
            return self._state(node, scope, {})
        return self.known_states.get(text := node.spelling) or self._new_state(node, text)

    def _new_state(self, node: tree.State, text: str) -> Descent[State]:
        state = self.known_states[text] = yield from self._state(node, self.scope, self.known_nodes)
        return state

    def _state(self, node: tree.State, scope: Scope, known: dict[str, int]) -> Descent[State]:
        nodes = []
        for place in node.places:
            if (text := place.spelling) not in known:
                known[text] = scope.one_node((yield self.evaluate(place, scope)), place)
            nodes.append(known[text])
        self.patrols = self.patrols or len(nodes)
        if len(nodes) != self.patrols:
            raise error(
                "all states of an automaton have the same number of nodes, one for each patrol",
                node.span,
                f"this has {len(nodes)}, and the start has {self.patrols}",
            )
        label = node.memory
        if label is None:
            return state_at(nodes)
        while isinstance(label, tree.Parenthesized):
            label = label.inner
        if isinstance(label, tree.Name) and not scope.binds(label):
            return state_at(nodes, label.text)
        value = yield self.evaluate(label, scope)
        if isinstance(label, tree.Name) and not (
            isinstance(value, Fraction) and value.denominator == 1
        ):
            if label.text in scope.local and isinstance(value, Parameter):
                scope.context.accounted.add(value.name)
                return state_at(nodes, value.name)
            return state_at(nodes, label.text)
        return state_at(nodes, scope.integer(value, label, "a memory label"))

    def require_start(self, start: State, span: Span) -> None:
        if self.problem and self.problem.start and set(start.nodes) != {self.problem.start}:
            name = self.problem.node_name(self.problem.start or 0)
            raise error(
                f"the problem starts at {name}, but this automaton at {self.name(start)}",
                span,
                help="start there too, or remove the problem's `start`",
            )

    def add(self, rule: tree.Rule, scope: Scope) -> Descent[None]:
        source = yield self.state(rule.state, scope)
        outcome = rule.outcome
        branches: list[_Branch] = []

        def choose(inner: Scope) -> Descent[None]:
            assert isinstance(outcome, tree.Choice)
            for state, weight in outcome.branches:
                end = yield self.state(state, inner)
                p = arithmetic.probability((yield self.evaluate(weight, inner)), weight, inner)
                branches.append((end, p, state))

        if isinstance(outcome, tree.State):
            branches.append(((yield self.state(outcome, scope)), ONE, outcome))
        else:
            yield loops.each(outcome.loops, scope, self.evaluate, choose)
            looped = bool(outcome.loops) and len(outcome.branches) > 1
            arithmetic.require_sum_of_one(
                [p for _, p, _ in branches],
                outcome,
                lambda: f"the probabilities from {self.name(source)}",
                looped,
            )
        if source in self.rules:
            first = self.rules[source][0]
            related = () if first is rule.state else ((first.span, "the first rule is here"),)
            advice = "give all its moves in one rule: state -> {a: 1/2, b: 1/2}"
            message = f"{self.name(source)} has two rules"
            raise PatrolError(Diagnostic(message, rule.state.span, "", advice, related))
        self.rules[source] = rule.state, branches

    def checked_rule(
        self, state: State, reached_at: dict[State, tree.State]
    ) -> list[tuple[State, Real]]:
        """The moves of a reachable state, each of which is an edge."""
        if state not in self.rules:
            alike = [self.name(other) for other in self.rules if other.nodes == state.nodes]
            spelling = reached_at[state].spelling
            written = spelling if '"' in spelling else self.name(state)
            advice = did_you_mean(self.name(state), alike[:100]) or f"add `{written} -> ...`"
            raise error(
                f"{self.name(state)} has no rule",
                reached_at[state].span,
                "it is reached here",
                advice,
            )
        branches = [branch for branch in self.rules[state][1] if branch[1]]
        for end, _, at in branches:
            reached_at.setdefault(end, at)
            if self.problem and self.problem.edges is not None:
                self._require_edges(self.problem, state, end, at)
        return [(end, p) for end, p, _ in branches]

    def _require_edges(self, problem: Problem, state: State, end: State, at: tree.State) -> None:
        for move in zip(state.nodes, end.nodes, strict=True):
            takes = problem.travel_time(*move)
            if not takes:
                raise no_edge(problem, *move, f"the rule of {self.name(state)}", at.span)
            if takes > 1 and state.others:
                raise error(
                    "an automaton over tuples makes only moves of one step",
                    at.span,
                    f"{' -> '.join(map(problem.node_name, move))} takes {brief(takes)}",
                    "give each patrol its own automaton in a `team(...)`, or add nodes on the way",
                )
