"""Carries a strategy over to a problem that has changed since, matching the nodes by name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import count, pairwise

from patrol_dsl.analysis.values.value import problem_of
from patrol_dsl.diagnostics import PatrolError, counted, error
from patrol_dsl.graphs.components import lasting_parts, reached_from
from patrol_dsl.graphs.graph import Graph, shortest_walks
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton, State, reachable_automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy, require_values
from patrol_dsl.model.team import Body, Member, members_of, patrols_of, team
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import ONE, ZERO, Real

_Rules = dict[int, dict[int, Real]]
"""For each state's index, the chance of each next one."""


@dataclass(frozen=True)
class Carried:
    """`changes` says in words what had to be mended."""

    body: Body
    changes: tuple[str, ...] = ()


def fits(strategy: Strategy, problem: Problem) -> bool:
    """Whether it can be played as it is: the problems differ at most in what is attacked."""
    require_values(strategy, "a start for the search")
    own = problem_of(strategy)
    if strategy.patrols != problem.patrols:
        cause = f"it has {counted(strategy.patrols, 'patrol')}, not {brief(problem.patrols)}"
        raise _misfit(strategy, cause)

    def site(p: Problem) -> object:
        return p.names, p.edges, p.can_wait, p.start, p.starts

    return site(own) == site(problem)


def _can_play(automaton: Automaton, patrol: int, problem: Problem) -> bool:
    states = automaton.states
    starts = (problem.start_of(patrol + i) in (None, n) for i, n in enumerate(states[0].nodes))
    return all(starts) and all(
        all(map(problem.travel_time, state.nodes, states[end].nodes))
        for state, rule in zip(states, automaton.moves, strict=True)
        for end, _ in rule
    )


def carried(strategy: Strategy, problem: Problem, graph: Graph) -> Carried:
    """A move that is gone becomes the quickest way round, and a node that is gone is skipped.

    So is a node that the patrol can no longer get to and back from.
    """
    own = problem_of(strategy)
    vertices = {problem.node_name(node): node - 1 for node in problem.nodes}
    changes: dict[str, None] = {}
    members: list[Member] = []
    for member in members_of(strategy.body):
        patrol = sum(map(patrols_of, members))
        automaton = as_automaton(member, own, strategy.span, patrol=patrol)
        if own.names == problem.names and _can_play(automaton, patrol, problem):
            members.append(automaton)
            continue
        if automaton.patrols > 1:
            raise _misfit(strategy, "its patrols share their dice, and a move of theirs is gone")
        names = [own.node_name(state.node) for state in automaton.states]
        start = problem.start_of(patrol)
        mending = _Mending(
            graph, [vertices.get(name) for name in names], None if start is None else start - 1
        )
        if not mending.place:
            raise _misfit(strategy, f"none of its nodes can be patrolled in `{problem.name}`")
        members.append(mending.of(automaton))
        lost = (name for i, name in enumerate(names) if i not in mending.place)
        changes |= dict.fromkeys(f"skips {name}" for name in lost)
        changes |= dict.fromkeys(f"goes round {names[i]} -> {names[j]}" for i, j in mending.closed)
    return Carried(team(members), tuple(changes))


class _Mending:
    """`place` has the vertex of each state that is kept, and `closed` the moves that are gone."""

    def __init__(self, graph: Graph, vertices: list[int | None], start: int | None) -> None:
        self.start = start
        successors = [[end for end, _ in row] for row in graph.moves]
        in_reach = range(graph.size) if start is None else reached_from(successors, [start])
        parts = [set(part) for part in lasting_parts(successors) if part[0] in in_reach]
        home = max(parts, key=lambda part: len(part.intersection(vertices)), default=set())
        self.place = {i: v for i, v in enumerate(vertices) if v is not None and v in home}
        self.closed: list[tuple[int, int]] = []
        self._successors = successors
        self._walks = cache(
            lambda source: shortest_walks(graph.moves, ((t, v, -1) for v, t in graph.moves[source]))
        )

    def of(self, automaton: Automaton) -> Automaton:
        # The start is a state of its own, before all others.
        rules: _Rules = {i: dict(rule) for i, rule in enumerate(automaton.moves)} | {-1: {0: ONE}}
        self.closed = [
            (i, j)
            for i in self.place
            for j in rules[i]
            if j in self.place and self.place[j] not in self._successors[self.place[i]]
        ]
        _skip(rules, [i for i in range(len(automaton.states)) if i not in self.place])
        first = next(iter(rules.pop(-1) or self.place))
        states = {i: State(vertex + 1, i) for i, vertex in self.place.items()}
        labels = count(len(automaton.states))
        moves: dict[State, list[tuple[State, Real]]] = defaultdict(list)

        def lead(here: State, there: State, chance: Real) -> None:
            between = [State(v + 1, next(labels)) for v in self._between(here, there)]
            for a, b in pairwise([here, *between, there]):
                moves[a].append((b, chance if a is here else ONE))

        for i, state in states.items():
            # Where all that followed is gone, the patrol begins again.
            for j, chance in (rules[i] or {first: ONE}).items():
                lead(state, states[j], chance)
        begin = states[first]
        if self.start is not None and self.start != self.place[first]:
            lead(begin := State(self.start + 1, next(labels)), states[first], ONE)
        return _relabelled(reachable_automaton(begin, moves.__getitem__))

    def _between(self, here: State, there: State) -> Iterator[int]:
        way: list[int] = []
        if there.node - 1 not in self._successors[here.node - 1]:
            walks, vertex = self._walks(here.node - 1), there.node - 1
            while (vertex := walks[vertex][1]) >= 0:
                way.append(vertex)
        return reversed(way)


def _skip(rules: _Rules, lost: list[int]) -> None:
    """Takes states out of a Markov chain, and leads on to where they would have led."""
    sources = defaultdict(set)
    for i, rule in rules.items():
        for j in rule:
            sources[j].add(i)
    for gone in lost:
        onward = rules.pop(gone)
        onward.pop(gone, None)
        for i in sources[gone] & rules.keys():
            rule, leaving = rules[i], sum(onward.values(), ZERO)
            chance = rule.pop(gone)
            for j, p in onward.items():
                rule[j] = rule.get(j, ZERO) + chance * p / leaving
                sources[j].add(i)
            if not onward:
                rest = sum(rule.values(), Fraction(0))
                rules[i] = {j: p / rest for j, p in rule.items()}


def _relabelled(automaton: Automaton) -> Automaton:
    """Labels count from 1 at each node."""
    seen: dict[int, Iterator[int]] = defaultdict(lambda: count(1))
    states = tuple(State(state.node, next(seen[state.node])) for state in automaton.states)
    return replace(automaton, states=states)


def _misfit(strategy: Strategy, cause: str) -> PatrolError:
    return error(f"the search cannot start from `{strategy.name}`", strategy.span, cause)
