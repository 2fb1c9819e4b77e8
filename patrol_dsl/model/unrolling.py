"""Strategies written out as automata."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from math import comb, prod

from patrol_dsl import limits
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import PatrolError, Span, error
from patrol_dsl.integers import brief, written
from patrol_dsl.model.automaton import Automaton, State, node_name, reachable_automaton, state_at
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.table import draw, row
from patrol_dsl.model.team import Abreast, Body, Member, as_abreast, members_of, patrols_of
from patrol_dsl.model.theta import Repeat
from patrol_dsl.reals.expression import ONE, ZERO, Real, times

_Dealt = frozenset[tuple[int, int]]
"""The (step at which its group began, node) of each draw in a group that is not finished."""

_Way = tuple[tuple[int, ...], _Dealt, Real]


# Nanoseconds for writing out one state, and one move.
_STATE, _MOVE = 30_000, 3_000


def distinct_members(body: Body, problem: Problem) -> list[tuple[Member, int, int]]:
    """Each with its first patrol for `as_automaton`, and how many play it from the same nodes."""
    found: dict[tuple[Member, tuple[int, ...]], tuple[Member, int, int]] = {}
    patrol = 0
    for member in members_of(body):
        stop = patrol + patrols_of(member) if problem.starts else 0
        _, first, copies = found.get(key := (member, problem.starts[patrol:stop]), (0, patrol, 0))
        found[key], patrol = (member, first, copies + 1), stop
    return list(found.values())


def as_automaton(
    member: Member,
    problem: Problem | None,
    span: Span | None,
    moves: int = limits.EXPANSION,
    *,
    patrol: int = 0,
    budget: Budget | None = None,
) -> Automaton:
    """The automaton whose memory is the step, and within a Deal's group the nodes dealt.

    `patrol` is the place of its first patrol in the team, which decides where it starts.
    """
    if isinstance(member, Automaton):
        return member
    unrolling = _Unrolling(as_abreast(member), problem, span, moves, budget)
    return reachable_automaton(unrolling.start(patrol), unrolling.rule)


def _too_large(cause: str, span: Span | None) -> PatrolError:
    return error(
        "this strategy is too large to write out as a Markov chain",
        span,
        cause,
        f"the limits are {limits.AUTOMATON_STATES:,} steps and {limits.EXPANSION:,} moves",
    )


class _Unrolling:
    def __init__(
        self,
        member: Abreast,
        problem: Problem | None,
        span: Span | None,
        moves: int,
        budget: Budget | None,
    ) -> None:
        theta = member.theta
        while isinstance(theta, Repeat):
            theta = theta.body
        self.theta, self.patrols, self.problem, self.span = theta, member.patrols, problem, span
        self.period = Abreast(theta, member.patrols).period
        if self.period * self.patrols > min(moves, limits.AUTOMATON_STATES):
            raise _too_large(f"its period is {brief(self.period * self.patrols)}", span)
        self.row, self.draw = cache(partial(row, theta)), cache(partial(draw, theta))
        self.arrivals = cache(self._arrivals)
        self.meaning: dict[State, tuple[int, _Dealt]] = {}
        self.room, self.budget = moves, budget
        self._require_room()

    def _require_room(self) -> None:
        """Counts the fewest moves that each step can have, and writes none of them out."""
        hands: dict[int, tuple[int, int]] = {}
        states, room = 0, self.room
        for step in range(self.period + 1):
            choices, last = 1, []
            for own in range(step * self.patrols, (step + 1) * self.patrols):
                if drawn := self.draw(own):
                    choices *= drawn.group.count - drawn.number + 1
                    hands[drawn.began] = drawn.group.count, drawn.number
                    if drawn.number == drawn.of:
                        del hands[drawn.began]
                else:
                    choices *= sum(nodes.count for nodes, _ in self.row(own))
                last.append(drawn)
                if choices * max(states, 1) > room:
                    self._spend(self.room + 1, max(0, step - 1))
            room -= states * choices
            # A state holds where the patrols stand, and what each open hand has dealt before.
            before = Counter(drawn.began for drawn in last if drawn)
            dealt = (comb(size, n - before[began]) for began, (size, n) in hands.items())
            states = choices * prod(dealt)
            self._spend(0, step)

    def start(self, patrol: int) -> State:
        """A start counts as dealt if it is in the group of step 0."""
        way: _Way = (), frozenset(), ONE
        for step in range(self.patrols):
            start = self.problem.start_of(patrol + step) if self.problem else None
            node = start or next(self._choices(step, way[1]))[0]
            way = self._extended(way, step, node, ONE)
        return self._state(0, way)

    def rule(self, state: State) -> list[tuple[State, Real]]:
        step, dealt = self.meaning[state]
        moves = self.arrivals((step + 1) % self.period, dealt)
        self._spend(len(moves), step)
        return moves

    def _arrivals(self, step: int, dealt: _Dealt) -> list[tuple[State, Real]]:
        ways: list[_Way] = [((), dealt, ONE)]
        for own in range(step * self.patrols, (step + 1) * self.patrols):
            ways = [self._extended(w, own, *c) for w in ways for c in self._choices(own, w[1])]
        return [(self._state(step, way), way[2]) for way in ways]

    def _spend(self, moves: int, step: int) -> None:
        self.room -= moves
        if self.room < 0:
            raise _too_large(f"its moves pass the limit at step {brief(step)}", self.span)
        if self.budget:
            self.budget.spend(_STATE + _MOVE * moves)

    def _choices(self, step: int, dealt: _Dealt) -> Iterator[tuple[int, Real]]:
        if (drawn := self.draw(step)) is None:
            return ((node, p) for nodes, p in self.row(step) for node in nodes)
        gone = {node for began, node in dealt if began == drawn.began}
        p = Fraction(1, drawn.group.count - len(gone))
        return ((node, p) for node in drawn.group if node not in gone)

    def _extended(self, way: _Way, step: int, node: int, p: Real) -> _Way:
        nodes, dealt, chance = way
        if (drawn := self.draw(step)) and drawn.number == drawn.of:
            dealt = frozenset(entry for entry in dealt if entry[0] != drawn.began)
        elif drawn and node in drawn.group:
            dealt |= {(drawn.began, node)}
        return (*nodes, node), dealt, times(chance, p)

    def _state(self, step: int, way: _Way) -> State:
        nodes, dealt, _ = way
        names = ", ".join(node_name(node, self.problem) for _, node in sorted(dealt))
        state = state_at(nodes, f"{written(step)}, with {names} dealt" if dealt else step)
        self.meaning[state] = step, dealt
        return state


def automaton_abreast(automaton: Automaton, patrols: int, span: Span | None) -> Automaton:
    """The automaton over tuples that plays so many moves at once. All begin at its start."""
    if patrols == 1:
        return automaton
    if patrols > limits.EXPANSION:
        raise _too_large(f"it has {brief(patrols)} patrols", span)
    states, room = automaton.states, limits.EXPANSION
    index = {(state.node, state.memory): i for i, state in enumerate(states)}

    @cache
    def onward(source: int, unseen: int) -> list[tuple[State, Real]]:
        ways: dict[tuple[tuple[int, ...], int], Real] = {((), source): ONE}
        for move in range(unseen + patrols):
            longer: dict[tuple[tuple[int, ...], int], Real] = defaultdict(lambda: ZERO)
            for (nodes, last), chance in ways.items():
                spend(len(automaton.moves[last]) * (1 + len(nodes) // 10))
                for end, p in automaton.moves[last]:
                    seen = (*nodes, states[end].node) if move >= unseen else ()
                    longer[seen, end] += times(chance, p)
            ways = longer
        return [(state_at(nodes, states[last].memory), p) for (nodes, last), p in ways.items()]

    def spend(moves: int) -> None:
        nonlocal room
        room -= moves
        if room < 0:
            raise _too_large(f"{brief(patrols)} moves in a row have too many outcomes", span)

    # The start leads to so many states, and each of those has so many moves.
    if (outcomes := _fewest_outcomes(automaton, patrols)) ** 2 > room:
        spend(outcomes**2)
    label, taken = "first", {state.memory for state in states}
    while label in taken:
        label += "_"
    start = state_at([states[0].node] * patrols, label)

    def rule(state: State) -> list[tuple[State, Real]]:
        if state == start:
            return onward(0, patrols - 1)
        moves = onward(index[state.nodes[-1], state.memory], 0)
        spend(len(moves))
        return moves

    return reachable_automaton(start, rule)


def _fewest_outcomes(automaton: Automaton, moves: int) -> int:
    """From any state, so many moves lead along at least this many sequences of nodes."""
    states, counts = automaton.states, [1] * len(automaton.states)
    for _ in range(min(moves, 1 + limits.EXPANSION // (10 * sum(map(len, automaton.moves))), 64)):
        # Of the states at one node, only the one with the most sequences counts.
        by_node = (
            {states[end].node: counts[end] for end, _ in sorted(rule, key=lambda m: counts[m[0]])}
            for rule in automaton.moves
        )
        counts = [sum(ends.values()) for ends in by_node]
    return min(counts)
