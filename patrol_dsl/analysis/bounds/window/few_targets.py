"""Bounds for long attacks from the window program of a game with gates on a few targets."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from patrol_dsl.analysis.bounds.components import Settled, settled
from patrol_dsl.analysis.bounds.distances import (
    both_ways,
    far_apart_first,
    spend_on_moves,
    target_classes,
    watchers,
)
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal
from patrol_dsl.analysis.bounds.window.bound import climb
from patrol_dsl.analysis.bounds.window.gates import Distances, gates_at
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.games import Gate, gate_game
from patrol_dsl.graphs.graph import Graph


@dataclass(frozen=True)
class Parameters:
    choosing_share: float = 0.5
    """Of the budget, for the first window of many games. The rest is for the best of them."""
    game_share: float = 0.25
    """No one game may use more of that."""
    most_targets: int = 12
    promise: Fraction = Fraction(1, 5)
    """Longer windows seldom take more than this share off the bound of the first."""


PARAMETERS = Parameters()


@dataclass(frozen=True, slots=True)
class GateGame:
    site: Settled
    targets: list[int]
    gates: tuple[Gate, ...]

    def bound(self, goal: Goal, budget: Budget) -> Finding | None:
        """It holds for patrols that keep coming to each of the targets, and others give one up."""
        spend_on_moves(
            self.site.graph.moves, 150 * (2 * len(self.targets) + len(self.gates)), budget
        )
        game = gate_game(self.site.graph, self.targets, self.gates)
        given_up = 1 - min(game.loss[u] for u in game.targets)
        goal = replace(goal, enough=max(goal.enough, given_up), standing_counts=True)
        found = climb(game, goal, budget)
        if (windows := found.proof) is None or max(found.bound, given_up) >= goal.ceiling:
            return None

        def proof(writing: Budget) -> Document:
            case = {key: field for key, field in windows(writing).items() if key != "kind"}
            gates = [{"after": at, "moves": list(map(list, moves))} for at, moves in self.gates]
            return self.site.proof("gates", {"targets": self.targets, "gates": gates, **case})

        reason = f"windows on {len(self.targets)} targets far apart"
        return Finding(max(found.bound, given_up), reason, proof)


def gate_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    """The game whose first window proves least, if that is near the ceiling, gets longer ones."""
    site, choosing = settled(graph, budget), budget.part(PARAMETERS.choosing_share)
    lowest, chosen = min(goal.ceiling / (1 - PARAMETERS.promise), Fraction(1)), None
    one_game = PARAMETERS.game_share * choosing.room
    with suppress(Exhausted, TooLarge):
        distances = Distances(site.graph, choosing)
        for targets in _target_sets(site.graph, choosing) if site.graph.targets else ():
            # A patrol that goes to one of k targets at random has about 1/k of the lightest.
            if 1 - min(graph.loss[u] for u in targets) * (1 - Fraction(1, len(targets))) >= lowest:
                continue
            for gates in dict.fromkeys(gates_at(distances, r) for r in _radii(distances, targets)):
                game, first = (
                    GateGame(site, targets, gates),
                    replace(goal, ceiling=lowest, window=1),
                )
                if found := game.bound(first, choosing.part(work=one_game)):
                    lowest, chosen = found.bound, game
                    yield found
    if chosen and (found := chosen.bound(replace(goal, ceiling=min(lowest, goal.ceiling)), budget)):
        yield found


def _target_sets(graph: Graph, budget: Budget) -> list[list[int]]:
    """Sets of far-apart targets that only they themselves see, the smallest first."""
    seers, undirected = watchers(graph, budget), both_ways(graph.moves, budget)
    sets: dict[frozenset[int], list[int]] = {}
    for targets in target_classes(graph):
        if alone := [u for u in targets if seers[u] == [u]]:
            spread = list(
                islice(far_apart_first(undirected, alone, budget), PARAMETERS.most_targets)
            )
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
