"""The shortest attack against which each target keeps a given protection.

A target's protection grows with its attack length and does not depend on the other targets', so
one evaluation halves the range of all of them.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from patrol_dsl.analysis.values.value import Value, problem_of, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.order import sign

# The runs that are settled first, and how much larger each further batch is.
_FIRST_BATCH, _GROWTH = 24, 6
# Nanoseconds for setting up an evaluation, and for each name and edge of its problem.
_EVALUATION, _PART = 1_000_000, 10_000


class Bracket(NamedTuple):
    """The protection is too low at the length `fails`, and enough at `holds`.

    From `doubt` up to that, evaluations gave intervals that do not tell.
    """

    nodes: NodeRange
    fails: int
    doubt: int
    holds: int


def shortest_attacks(
    strategy: Strategy,
    ceilings: Sequence[tuple[NodeRange, int]],
    goal: tuple[Real, Real],
    budget: Budget,
) -> list[Bracket]:
    """Each run keeps the goal, which lies between two numbers, at its ceiling.

    Those that come first are served first. The result is in node order, and may split runs.
    """
    waiting = [Bracket(nodes, 0, length, length) for nodes, length in ceilings]
    found: list[Bracket] = []
    size = _FIRST_BATCH
    while waiting:
        batch, waiting, size = waiting[:size], waiting[size:], size * _GROWTH
        is_first = True
        while batch and not budget.expired:
            found += (b for b in batch if b.doubt - b.fails <= 1)
            # The weakest targets have no step to spare, which one evaluation shows.
            tried = [
                (b, b.doubt - 1 if is_first else (b.fails + b.doubt) // 2)
                for b in sorted(batch)
                if b.doubt - b.fails > 1
            ]
            batch, is_first = list(_narrowed(strategy, tried, goal, budget)) if tried else [], False
        found += batch
    return sorted(found)


def _narrowed(
    strategy: Strategy,
    tried: Sequence[tuple[Bracket, int]],
    goal: tuple[Real, Real],
    budget: Budget,
) -> Iterator[Bracket]:
    problem = with_attacks(problem_of(strategy), [(b.nodes, length) for b, length in tried])
    found = value_on(strategy, problem, budget, goal[0])
    is_hidden = strategy.hides_memory and not budget.expired
    firsts = [target.nodes.first for target in found.targets]
    for bracket, length in tried:
        begin = bisect_right(firsts, bracket.nodes.first) - 1
        parts = []
        for target in found.targets[begin : bisect_right(firsts, bracket.nodes.stop - 1)]:
            part = bracket._replace(nodes=target.nodes.shared_with(bracket.nodes) or target.nodes)
            low = real_of(target.protection)
            # With hidden memory, guarantees are compared.
            if sign(low - goal[1]) >= 0:
                parts.append(part._replace(doubt=length, holds=length))
            elif sign((low if is_hidden else real_of(target.at_most)) - goal[0]) < 0:
                parts.append(part._replace(fails=length))
            else:
                # The run stays whole: its few settled targets would each get a row.
                parts = [bracket._replace(doubt=length)]
                break
        yield from parts


def value_on(
    strategy: Strategy, problem: Problem, budget: Budget, around: Real | None = None
) -> Value:
    """The value on a changed problem. Where memory is hidden, only its low end is worked out.

    With `around`, it has each target's too, closely enough to compare with that number.
    """
    budget.charge(_EVALUATION + _PART * (len(problem.groups) + len(problem.edges or ())))
    changed = replace(strategy, problem=problem)
    return value_within(changed, budget, watcher=False, every=around is not None, around=around)


def loss_of(group: Group, heaviest: Fraction) -> Fraction:
    return group.weight / heaviest * (1 - group.camera)


def with_attacks(problem: Problem, lengths: Sequence[tuple[NodeRange, int]]) -> Problem:
    """The problem with only these runs as its targets. Each lies in a group, and keeps its loss."""
    heaviest = max(group.weight for group in problem.groups if group.attack)
    groups = [Group("", nodes, True) for nodes in gaps(problem.nodes, (run for run, _ in lengths))]
    for nodes, length in lengths:
        group = problem.group_of(nodes.first)
        camera = 1 - loss_of(group, heaviest)
        groups.append(Group("", nodes, True, length, Fraction(1), None, group.detect, camera))
    return replace(problem, groups=tuple(sorted(groups, key=lambda group: group.nodes.first)))


def with_sure_visits(problem: Problem) -> Problem:
    """The problem in which a target has protection 1 just if every attack on it meets a visit."""
    sure = Fraction(1)
    groups = (replace(g, weight=sure, detect=sure, camera=Fraction(0)) for g in problem.groups)
    watches = (replace(watch, detect=sure) for watch in problem.watches if watch.detect)
    return replace(problem, groups=tuple(groups), watches=tuple(watches), attacks_at_nodes=False)
