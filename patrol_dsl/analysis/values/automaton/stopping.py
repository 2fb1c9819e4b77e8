"""The attacker's optimal stopping problem: in each situation, strike now or watch on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.reals.expression import ZERO, Real, bit_size, total
from patrol_dsl.reals.order import least, sign

Successors = Sequence[Sequence[tuple[int, Real]]]

_ELIMINATION_STEPS = 1_000_000


@dataclass(frozen=True, slots=True)
class Component:
    """A strongly connected set of situations, and those outside it that it leads to."""

    members: Sequence[int]
    exits: frozenset[int]


class _TooLarge(Exception):
    pass


def components(successors: Successors) -> list[Component]:
    """Each component after those that it leads to. Everything is reachable from situation 0."""
    predecessors: list[list[int]] = [[] for _ in successors]
    for source, rule in enumerate(successors):
        for end, _ in rule:
            predecessors[end].append(source)
    returning, frontier = {0}, {0}
    while frontier:
        frontier = {source for end in frontier for source in predecessors[end]} - returning
        returning |= frontier
    if len(returning) == len(successors):
        return [Component(range(len(successors)), frozenset())]
    import networkx

    graph = networkx.DiGraph((s, end) for s, rule in enumerate(successors) for end, _ in rule)
    condensed = networkx.condensation(graph)
    found = []
    for index in reversed(list(networkx.topological_sort(condensed))):
        members = condensed.nodes[index]["members"]
        exits = frozenset(end for s in members for end, _ in successors[s]) - members
        found.append(Component(sorted(members), exits))
    return found


def greatest(numbers: Sequence[Real]) -> Real:
    return -least([-x for x in numbers])[1]


def best_gain(
    successors: Successors, parts: Sequence[Component], gains: Mapping[int, Real], up: bool
) -> tuple[Real, bool]:
    """What the best attacker expects from situation 0. A situation with no gain is not worth it.

    The flag is False if a transient component was too large to solve. The number is then a bound:
    from above if `up`.
    """
    worth: dict[int, Real] = {}
    settled = True
    for part in parts:
        now = {s: gains.get(s, ZERO) for s in part.members if part.exits or s in gains}
        later = list(dict.fromkeys(worth[end] for end in part.exits))
        best = greatest([ZERO, *now.values(), *later])
        if not later or later == [best]:
            # In a bottom component every situation comes up, so he waits for the best.
            worth.update(dict.fromkeys(part.members, best))
            continue
        try:
            worth.update(
                _policy_iteration(successors, now, {end: worth[end] for end in part.exits})
            )
        except _TooLarge:
            settled = False
            worth.update((s, best if up else greatest([now[s], least(later)[1]])) for s in now)
    return worth[0], settled


class _Budget:
    """Multiplies, and charges by the size of the numbers."""

    def __init__(self) -> None:
        self.left = _ELIMINATION_STEPS

    def times(self, a: Real, b: Real) -> Real:
        result = a * b
        self.left -= 1 + bit_size(result) // 500 if isinstance(result, Fraction) else 30
        if self.left < 0:
            raise _TooLarge
        return result


def _policy_iteration(
    successors: Successors, now: Mapping[int, Real], beyond: Mapping[int, Real]
) -> dict[int, Real]:
    """Starts by waiting everywhere. The patrol leaves these situations whatever he does."""
    waiting, budget = set(now), _Budget()
    while True:
        worth = {**beyond, **now}
        worth.update(_absorbed(successors, waiting, worth, budget))
        switching = set()
        for s, gain in now.items():
            other = (
                gain if s in waiting else total(budget.times(p, worth[e]) for e, p in successors[s])
            )
            if sign(other - worth[s]) > 0:
                switching.add(s)
        if not switching:
            return worth
        waiting ^= switching


def _absorbed(
    successors: Successors, waiting: set[int], worth: Mapping[int, Real], budget: _Budget
) -> dict[int, Real]:
    """The expected worth of the first situation outside `waiting`, by eliminating one at a time."""
    outside = -1
    rows: dict[int, dict[int, Real]] = {}
    users: dict[int, set[int]] = defaultdict(set)
    for s in sorted(waiting):
        rows[s] = {end: p for end, p in successors[s] if end in waiting}
        for end in rows[s]:
            users[end].add(s)
        rows[s][outside] = total(
            budget.times(p, worth[e]) for e, p in successors[s] if e not in waiting
        )
    for s, row in rows.items():
        leaves = 1 - row.pop(s, ZERO)
        for end in row:
            row[end] /= leaves
        for user in sorted(user for user in users[s] if user > s):
            share = rows[user].pop(s)
            for end, p in row.items():
                rows[user][end] = rows[user].get(end, ZERO) + budget.times(share, p)
                users[end].add(user)
    solved: dict[int, Real] = {}
    for s in reversed(rows):
        constant = rows[s].pop(outside)
        solved[s] = total((constant, *(budget.times(p, solved[end]) for end, p in rows[s].items())))
    return solved
