"""An automaton from its rules."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial

from patrol_dsl import limits
from patrol_dsl.compiler import arithmetic, loops
from patrol_dsl.compiler.labels import Labels
from patrol_dsl.compiler.moves import no_edge
from patrol_dsl.compiler.scope import Failures, Scope
from patrol_dsl.descent import Descent
from patrol_dsl.diagnostics import Diagnostic, PatrolError, did_you_mean, error
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton, state_at, state_name
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, Real
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.plain import STATE, PlainRule

_Rule = tuple[tree.Rule | tree.Unread, Sequence[State], Sequence[Real]]
"""A rule as written, its next states and their probabilities."""


def build(node: tree.Automaton, scope: Scope, evaluate: loops.Evaluate) -> Descent[Automaton]:
    builder = _Builder(node, scope, evaluate)
    failures = Failures()
    with failures:
        start = yield builder.state(node.first, scope)
    for rule in node.written:
        if isinstance(rule, PlainRule) and builder.add_plain(rule):
            continue
        with failures:
            rule = _read(rule)
            add = partial(builder.add, rule)
            yield loops.each(rule.loops, scope, evaluate, add) if rule.loops else add(scope)
    failures.raise_all()

    def branches(state: State) -> Iterable[tuple[State, Real]]:
        try:
            return builder.checked_rule(state)
        except PatrolError as failure:
            failures.add(failure)
            return ()

    automaton = reachable_automaton(start, branches)
    failures.raise_all()
    if len(automaton.states) > limits.AUTOMATON_STATES:
        raise error(f"this automaton has more than {limits.AUTOMATON_STATES:,} states", node.span)
    scope.context.compilation.beginnings[automaton] = node.first.span, None
    return automaton


def _read(rule: tree.Rule | tree.Unread) -> tree.Rule:
    return rule.read() if isinstance(rule, tree.Unread) else rule


def _written_end(rule: _Rule, end: State) -> tree.State:
    outcome = _read(rule[0]).outcome
    if isinstance(outcome, tree.State):
        return outcome
    position = next(i for i, state in enumerate(rule[1]) if state == end and rule[2][i])
    return outcome.branches[position % len(outcome.branches)][0]


class _Builder:
    def __init__(self, node: tree.Automaton, scope: Scope, evaluate: loops.Evaluate) -> None:
        self.node, self.scope, self.evaluate = node, scope, evaluate
        # Outside loops, the same text is the same state, node or number.
        self.known_states: dict[str, State] = {}
        self.known_nodes: dict[str, int] = {}
        self.known_numbers: dict[str, Fraction] = {}
        self.problem = scope.context.problem
        self.patrols = 0
        self.rules: dict[State, _Rule] = {}
        self.reached: list[State] = []
        defined = scope.context.compilation.modules.of(node).names
        self.bound = {*scope.local, *scope.context.bindings, *defined}
        by_node = scope.over_nodes or any(
            loop.last is None
            for rule in node.written
            if isinstance(rule, tree.Rule)
            for loop in (*rule.loops, *getattr(rule.outcome, "loops", ()))
        )
        self.labels = Labels(self.problem, evaluate, by_node)

    def name(self, state: State) -> str:
        return state_name(state, self.problem)

    def state(self, node: tree.State, scope: Scope) -> Descent[State] | State:
        if scope is not self.scope:
            return loops.shared(node, scope, self._state)
        return self.known_states.get(text := node.spelling) or self._new_state(node, text)

    def _new_state(self, node: tree.State, text: str) -> Descent[State]:
        state = self.known_states[text] = yield from self._state(node, self.scope)
        return state

    def _state(self, node: tree.State, scope: Scope) -> Descent[State]:
        nodes, known = [], self.known_nodes if scope is self.scope else {}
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
        if node.memory is None:
            return state_at(nodes)
        return state_at(nodes, (yield from self.labels.of(node.memory, scope)))

    def _probability(self, node: tree.Node, scope: Scope) -> Descent[Real]:
        return arithmetic.probability((yield self.evaluate(node, scope)), node, scope)

    def add_plain(self, rule: PlainRule) -> bool:
        """What `add` does, from the rule's text. It leaves anything unusual or wrong to `add`."""
        known, new = self.known_states.get, self._plain_state
        texts, numbers = zip(*rule.branches(), strict=True)
        source, ends = known(rule.state) or new(rule.state), [known(t) or new(t) for t in texts]
        weights = arithmetic.distribution(numbers, self.known_numbers)
        if not (source and weights and all(ends)) or source in self.rules:
            return False
        self.rules[source] = rule, ends, weights  # type: ignore[assignment]
        return True

    def _plain_state(self, text: str) -> State | None:
        name, index, number, label = STATE.match(text).groups()  # type: ignore[union-attr]
        nodes = self.scope.context.nodes.get(name.strip('"'))
        if self.patrols != 1 or nodes is None or name in self.bound or label in self.bound:
            return None
        if not (1 <= int(index) <= nodes.count if index else nodes.count == 1):
            return None
        node = nodes.first + int(index or 1) - 1
        state = self.known_states[text] = State(node, int(number) if number else label)
        return state

    def add(self, rule: tree.Rule, scope: Scope) -> Descent[None]:
        source = yield self.state(rule.state, scope)
        outcome = rule.outcome
        ends: list[State] = []
        weights: list[Real] = []

        def choose(inner: Scope) -> Descent[None]:
            assert isinstance(outcome, tree.Choice)
            for state, weight in outcome.branches:
                ends.append((yield self.state(state, inner)))
                weights.append((yield loops.shared(weight, inner, self._probability)))

        if isinstance(outcome, tree.State):
            ends, weights = [(yield self.state(outcome, scope))], [ONE]
        else:
            yield loops.each(outcome.loops, scope, self.evaluate, choose)
            looped = bool(outcome.loops) and len(outcome.branches) > 1
            arithmetic.require_sum_of_one(
                weights, outcome, lambda: f"the probabilities from {self.name(source)}", looped
            )
        if source in self.rules:
            first = _read(self.rules[source][0]).state
            related = () if first is rule.state else ((first.span, "the first rule is here"),)
            advice = "give all its moves in one rule: state -> {a: 1/2, b: 1/2}"
            if first is rule.state and isinstance(outcome, tree.State):
                advice = "a loop over its moves goes in braces: u -> {w: 1/3 for w in ...}"
            message = f"{self.name(source)} has two rules"
            raise PatrolError(Diagnostic(message, rule.state.span, "", advice, related))
        self.rules[source] = rule, ends, weights

    def checked_rule(self, state: State) -> Iterable[tuple[State, Real]]:
        """The moves of a reachable state, each of which is an edge."""
        if (rule := self.rules.get(state)) is None:
            raise self._no_rule(state)
        self.reached.append(state)
        problem, moves = self.problem, list(zip(rule[1], rule[2], strict=True))
        if problem and problem.edges is not None:
            for end, p in moves:
                if (state.others or not problem.travel_time(state.node, end.node)) and p:
                    self._require_edges(problem, state, end)
        return moves

    def _no_rule(self, state: State) -> PatrolError:
        rules = (self.rules[source] for source in self.reached)
        leading = (
            r
            for r in rules
            if state in r[1] and any(p for s, p in zip(*r[1:], strict=True) if s == state)
        )
        at = _written_end(rule, state) if (rule := next(leading, None)) else self.node.first
        alike = [self.name(other) for other in self.rules if other.nodes == state.nodes]
        written = at.spelling if '"' in at.spelling else self.name(state)
        advice = did_you_mean(self.name(state), alike[:100]) or f"add `{written} -> ...`"
        return error(f"{self.name(state)} has no rule", at.span, "it is reached here", advice)

    def _require_edges(self, problem: Problem, state: State, end: State) -> None:
        for move in zip(state.nodes, end.nodes, strict=True):
            if (takes := problem.travel_time(*move)) == 1:
                continue
            at = _written_end(self.rules[state], end)
            if not takes:
                raise no_edge(problem, *move, f"the rule of {self.name(state)}", at.span)
            raise error(
                "an automaton over tuples makes only moves of one step",
                at.span,
                f"{' -> '.join(map(problem.node_name, move))} takes {brief(takes)}",
                "give each patrol its own automaton in a `team(...)`, or add nodes on the way",
            )
