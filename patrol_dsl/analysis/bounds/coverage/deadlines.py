"""A bound just below 1 where no walk, of one patrol or of a team, surely catches every attack.

A state is a vertex and the steps within which each target must be seen. A search in depth either
finds a walk that can go on for ever, or shows that each ends after so many moves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.result import Document, Finding, Goal, Unbeatable, shortened
from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.certificates.deadlines import first_vertices, least_damage
from patrol_dsl.certificates.games import team_game
from patrol_dsl.graphs.graph import Graph

_LONGEST_ATTACK = 2**62
_MOST_STATES = 500_000

_Left = tuple[int, ...]


def deadline_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    if max(graph.attack) > _LONGEST_ATTACK:
        return
    game = team_game(graph, budget)
    search = _Search(game, budget)
    first = []
    for vertex in first_vertices(game):
        if (index := search.ended(vertex)) is None:
            raise Unbeatable
        first.append(index)
    moments = max(search.depths[index] for index in first)
    proof: Document = {"kind": "deadlines", "targets": game.targets, "first": first}
    proof |= {"states": search.states, "following": search.following}
    bound = shortened(1 - least_damage(game, game.targets, moments))
    yield Finding(bound, "no walk catches every attack", lambda _: proof)


@dataclass(slots=True)
class _Visit:
    """A state on the search's path. `untried` are its moves' places and the states after them."""

    vertex: int
    left: _Left
    untried: list[tuple[int, int, _Left]]
    following: list[int] = field(default_factory=list)


class _States:
    """Those at one vertex, with a number for each."""

    def __init__(self, targets: int) -> None:
        self.left: NDArray[np.int64] = np.empty((targets, 16), np.int64)
        self.numbers: list[int] = []

    def add(self, left: _Left, number: int) -> None:
        if len(self.numbers) == self.left.shape[1]:
            self.left = np.concatenate([self.left, self.left], axis=1)
        self.left[:, len(self.numbers)] = left
        self.numbers.append(number)

    def find(self, left: _Left, compare: np.ufunc, budget: Budget) -> int | None:
        """The first whose steps all compare so with these."""
        if not self.numbers:
            return None
        budget.spend(6_000 + 0.4 * len(left) * len(self.numbers))
        fits = compare(self.left[:, : len(self.numbers)], np.array(left)[:, None]).all(axis=0)
        place = int(fits.argmax())
        return self.numbers[place] if fits[place] else None


class _Search:
    """`states` are those from which every walk ends, each after all that it leads to."""

    def __init__(self, game: Graph, budget: Budget) -> None:
        self.game, self.budget, self.targets = game, budget, game.targets
        self.full = tuple(game.attack[u] for u in self.targets)
        sure = [{u for u, chance in seen if chance == 1} for seen in game.sight]
        self.sees = [[u in seen for u in self.targets] for seen in sure]
        self.dead: dict[int, _States] = defaultdict(lambda: _States(len(self.full)))
        self.open: dict[int, _States] = defaultdict(lambda: _States(len(self.full)))
        self.states: list[list[int]] = []
        self.following: list[list[int]] = []
        self.depths: list[int] = []

    def ended(self, vertex: int) -> int | None:
        """The state that shows that every walk from here ends, or None if one need not."""
        path = [_Visit(vertex, self.full, [(0, vertex, self.full)], [-1])]
        while path[0].untried:
            visit = path[-1]
            if not visit.untried:
                self._close(path.pop())
                continue
            slot, end, left = visit.untried[-1]
            if (index := self.dead[end].find(left, np.greater_equal, self.budget)) is not None:
                visit.following[slot] = index
                visit.untried.pop()
            elif self.open[end].find(left, np.less_equal, self.budget) is not None:
                return None
            else:
                path.append(self._opened(end, left))
        return path[0].following[0]

    def _opened(self, vertex: int, left: _Left) -> _Visit:
        """The move to the most urgent targets is tried first."""
        moves = self.game.moves[vertex]
        self.budget.spend(5_000 + len(moves) * (1_500 + 150 * len(left)))
        if len(self.states) + len(self.open[vertex].numbers) > _MOST_STATES:
            raise TooLarge
        self.open[vertex].add(left, 0)
        untried, least = [], min(left)
        for slot, (end, steps) in enumerate(moves):
            triples = zip(left, self.full, self.sees[end], strict=True)
            after = tuple([full if seen else n - steps for n, full, seen in triples])
            if least >= steps and min(after) > 0:
                untried.append((slot, end, after))
        untried.sort(key=lambda move: sum(move[2]))
        return _Visit(vertex, left, untried, [-1] * len(moves))

    def _close(self, visit: _Visit) -> None:
        self.open[visit.vertex].numbers.pop()
        self.dead[visit.vertex].add(visit.left, len(self.states))
        self.states.append([visit.vertex, *visit.left])
        self.following.append(visit.following)
        self.depths.append(1 + max((self.depths[i] for i in visit.following if i >= 0), default=0))
