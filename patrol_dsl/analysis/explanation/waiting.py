"""How long one target can be left alone: at the worst, and on average from the worst moment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from patrol_dsl.analysis.markov import Figure, Move, Rules, is_small, solve
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.components import reached_from
from patrol_dsl.reals.expression import ONE, ZERO, Real, total
from patrol_dsl.reals.order import least

# Nanoseconds for looking at a move, and for making one of a team's.
_MOVE, _JOINT_MOVE = 1_000, 8_000
# Floats lose a digit of a wait for each tenfold of the moves that it takes.
_MOST_MOVES = 1e9


class Chain(NamedTuple):
    """Patrols as one target sees them: an arrival in a state of `visits` is a visit to it.

    They stand in one of `starts` at time 0. A move is known from its first step on.
    """

    rules: Rules
    starts: Sequence[int]
    visits: Set[int]


def together(chains: Sequence[Chain], budget: Budget) -> Chain:
    """Independent chains as one, which moves on to the next arrival of any."""
    budget.spend(_JOINT_MOVE * math.prod(len(chain.starts) for chain in chains))
    # Each member's next state, and the steps until it is there.
    states = list(product(*([(start, 0) for start in chain.starts] for chain in chains)))
    index, starts = {state: i for i, state in enumerate(states)}, range(len(states))
    rules, visits = [], set()
    for number, joint in enumerate(states):
        places = list(zip(chains, joint, strict=True))
        if any(not left and state in chain.visits for chain, (state, left) in places):
            visits.add(number)
        options = [[Move(s, ONE, left)] if left else chain.rules[s] for chain, (s, left) in places]
        budget.spend(_JOINT_MOVE * len(chains) * math.prod(map(len, options)) // 2)
        rule = []
        for moves in product(*options):
            takes = min(move.takes for move in moves)
            following = tuple((move.end, move.takes - takes) for move in moves)
            if (end := index.setdefault(following, len(states))) == len(states):
                states.append(following)
            chance = math.prod((m.chance for m in moves if m.chance is not ONE), start=ONE)
            rule.append(Move(end, chance, takes))
        rules.append(rule)
    return Chain(rules, starts, visits)


def longest_gap(chain: Chain, warmup: int, budget: Budget) -> int | None:
    """The most steps from any moment to the next visit, or None if there is no most."""
    rules, visits = chain.rules, chain.visits
    gaps: dict[int, int] = {}
    latest = _latest(chain, budget) if warmup else None
    for root in range(len(rules)):
        stack, on_the_way = [(root, iter(rules[root]))], {root}
        while stack and root not in gaps:
            state, moves = stack[-1]
            budget.spend(_MOVE * len(rules[state]))
            end = next((m.end for m in moves if m.end not in visits and m.end not in gaps), None)
            if end is None:
                later = (m.takes + (0 if m.end in visits else gaps[m.end]) for m in rules[state])
                gaps[state] = max(later)
                on_the_way.remove(stack.pop()[0])
            elif end in on_the_way:
                return None
            else:
                stack.append((end, iter(rules[end])))
                on_the_way.add(end)
    return max(
        steps + (0 if s is None else gaps[s]) for steps, s in _moments(chain, warmup, latest)
    )


def longest_wait(chain: Chain, warmup: int, budget: Budget) -> Figure | None:
    """The most steps that the next visit is expected in, or None if it may never come."""
    rules, visits = chain.rules, chain.visits
    budget.spend(_MOVE * sum(map(len, rules)))
    sources: list[list[int]] = [[] for _ in rules]
    rows: list[dict[int, Real]] = [{} for _ in rules]
    for state, rule in enumerate(rules):
        row = rows[state]
        for end, chance, _ in rule:
            sources[end].append(state)
            if end not in visits:
                row[end] = row[end] + chance if end in row else chance
    if len(reached_from(sources, (s for end in visits for s in sources[end]))) < len(rules):
        return None
    lengths = [_mean_length(rule) for rule in rules]
    waits = solve(rows, lengths, is_small(rules), budget)
    moments = dict.fromkeys(_moments(chain, warmup, _latest(chain, budget) if warmup else None))
    found = [steps + (ZERO if state is None else waits[state]) for steps, state in moments]
    if not isinstance(waits[0], float):
        return -least([-x for x in found])[1]
    shortest = min(move.takes for rule in rules for move in rule)
    if not all(0 < wait < _MOST_MOVES * shortest for wait in waits):
        raise Exhausted
    return float(max(found))


def _mean_length(rule: Sequence[Move]) -> Real:
    if all(move.takes == rule[0].takes for move in rule):
        return Fraction(rule[0].takes)
    return total(move.chance * move.takes for move in rule)


def _moments(
    chain: Chain, warmup: int, latest: Mapping[int, int] | None
) -> Iterator[tuple[int, int | None]]:
    """Those from the warm-up on: the steps to a state where the wait goes on, or to a visit."""
    for state, rule in enumerate(chain.rules):
        early = max(0, warmup - latest.get(state, warmup)) if latest else 0
        if not early:
            yield 0, state
        for end, _, takes in rule:
            if (left := takes - max(early, 1)) > 0:
                yield left, None if end in chain.visits else end


def _latest(chain: Chain, budget: Budget) -> dict[int, int]:
    """The last time at which each state can come up, for those that have one."""
    budget.spend(_MOVE * sum(map(len, chain.rules)))
    waiting = [0] * len(chain.rules)
    for rule in chain.rules:
        for move in rule:
            waiting[move.end] += 1
    order, times = [state for state in chain.starts if not waiting[state]], [0] * len(waiting)
    for state in order:
        for end, _, takes in chain.rules[state]:
            times[end] = max(times[end], times[state] + takes)
            waiting[end] -= 1
            if not waiting[end]:
                order.append(end)
    return {state: times[state] for state in order}
