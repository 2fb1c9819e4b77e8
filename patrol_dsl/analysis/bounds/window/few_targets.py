"""Bounds for long attacks from the window program of a game with gates on a few targets."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from patrol_dsl.analysis.bounds.components import final_part
from patrol_dsl.analysis.bounds.distances import (
    both_ways,
    far_apart_first,
    target_classes,
    watchers,
)
from patrol_dsl.analysis.bounds.window.bound import climb
from patrol_dsl.analysis.bounds.window.gates import Distances, gate_game
from patrol_dsl.analysis.bounds.window.ladder import Finding, Goal
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.graph import Graph

# About the nanoseconds for trying games, and as many for longer windows on the best one.
_WORK = 4e8
_CHOOSING_SHARE = 0.6
# No one game may use more than its part of the work, if there are this many.
_GAMES = 4
_MOST_TARGETS = 12
# Shorter attacks leave little room for a gate, and their own window program proves more.
_SHORTEST_ATTACK = 10
# Longer windows seldom take more than this share off the bound of the first.
_PROMISE = Fraction(1, 5)


def few_targets_bound(graph: Graph, goal: Goal, budget: Budget) -> Finding:
    """The goal's ceiling or less. The work is fixed by the effort; a deadline only cuts it."""
    trials = _Trials(goal)
    if graph.patrols > 1 or max(graph.attack) < _SHORTEST_ATTACK:
        return trials.best
    work = _WORK * budget.effort
    try:
        with suppress(Exhausted, TooLarge):
            trials.choose(graph, budget.apart(_CHOOSING_SHARE, work=work))
        if trials.chosen and trials.best.bound > goal.enough:
            trials.solve(trials.chosen, trials.best.bound, None, budget.apart(work=work))
    except KeyboardInterrupt:
        return replace(trials.best, interrupted=True)
    return trials.best


class _Trials:
    """`chosen` is the game whose first window proves the least, if that is near the ceiling."""

    def __init__(self, goal: Goal) -> None:
        self.goal = replace(goal, standing_counts=True)
        self.best = Finding(goal.ceiling)
        self.chosen: Graph | None = None

    def choose(self, graph: Graph, budget: Budget) -> None:
        lowest = min(self.best.bound / (1 - _PROMISE), Fraction(1))
        part = final_part(graph, budget)[0]
        if not part.targets:
            return
        distances = Distances(part, budget)
        for targets in _target_sets(part, budget):
            # A patrol that goes to one of k targets at random has about 1/k of the lightest.
            if 1 - min(part.loss[u] for u in targets) * (1 - Fraction(1, len(targets))) >= lowest:
                continue
            for game in dict.fromkeys(gate_game(distances, r) for r in _radii(distances, targets)):
                one = budget.apart(work=budget.limit / _GAMES)
                if (found := self.solve(game, lowest, 1, one)) < lowest:
                    lowest, self.chosen = found, game
                if self.best.bound <= self.goal.enough or not budget.grants(one.spent):
                    return

    def solve(self, game: Graph, ceiling: Fraction, window: int | None, budget: Budget) -> Fraction:
        """The game's bound. It holds for patrols that keep coming to each of its targets."""
        given_up = 1 - min(game.loss[u] for u in game.targets)
        enough = max(self.goal.enough, given_up)
        found = climb(
            game, replace(self.goal, ceiling=ceiling, enough=enough, window=window), budget
        )
        bound = max(found.bound, given_up)
        if bound < self.best.bound:
            self.best = Finding(bound, f"windows on {len(game.targets)} targets far apart")
        if found.interrupted:
            raise KeyboardInterrupt
        return bound


def _target_sets(graph: Graph, budget: Budget) -> list[list[int]]:
    """Sets of far-apart targets that only they themselves see, the smallest first."""
    seers, undirected = watchers(graph, budget), both_ways(graph.moves, budget)
    sets: dict[frozenset[int], list[int]] = {}
    for targets in target_classes(graph):
        if alone := [u for u in targets if seers[u] == [u]]:
            spread = list(islice(far_apart_first(undirected, alone, budget), _MOST_TARGETS))
            sets |= {frozenset(spread[:k]): spread[:k] for k in range(2, len(spread) + 1)}
    return sorted(sets.values(), key=len)


def _radii(distances: Distances, targets: list[int]) -> Iterator[dict[int, int]]:
    """Choices of gates. There are none if a round of the targets is quick enough to catch all."""
    attack = distances.graph.attack
    after = {u: distances.after(u) for u in targets}
    if any(w not in after[u] for u in targets for w in targets):
        return
    order, left = [targets[0]], set(targets[1:])
    while left:
        order.append(min(left, key=after[order[-1]].__getitem__))
        left.remove(order[-1])
    lap = sum(after[u][w] for u, w in zip(order, [*order[1:], order[0]], strict=True))
    if lap <= min(attack[u] for u in targets):
        return
    trips = {u: sorted(after[u][w] + after[w][u] for w in targets if w != u) for u in targets}
    # Up to this far from u, a patrol that goes on to the farthest target is back too late.
    yield {u: trips[u][-1] - attack[u] - 1 for u in targets}
    # The same for a whole round, but a far gate would let the patrol go unwatched.
    yield {u: max(1, min(lap - attack[u] - 1, attack[u] // 4)) for u in targets}
    # Half way to the nearest target.
    yield {u: trips[u][0] // 4 for u in targets}
