"""The most that one walk from a given vertex can collect, bounded by letting it forget.

Finding the best walk is NP-hard. Here a walk collects a target again unless every vertex since its
last visit remembers that target, so the best of these walks collects at least what a real one can.
This is the ng-route relaxation of vehicle routing.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.arena import Arena
from patrol_dsl.budget import Budget, TooLarge

_HORIZON = 200
_LONGEST_HORIZON = 5_000
_CELLS = 10_000_000

Walk = list[tuple[int, bool]]
"""Each vertex after the start, and whether it is collected there."""


class ForgetfulWalks:
    """A state is a vertex and the targets remembered there; `memory[v]` masks those v can hold."""

    def __init__(self, arena: Arena, start: int, memory: Sequence[int], budget: Budget) -> None:
        self.budget = budget
        unit = _time_unit(arena)
        attack = [length // unit for length in arena.attack]
        self.horizon = max(attack)
        if self.horizon > _LONGEST_HORIZON:
            raise TooLarge
        # Waiting gains nothing but a visit to the start, so only the first move may be a loop.
        moves = [
            [(end, steps // unit) for end, steps in leaving if end != vertex]
            for vertex, leaving in enumerate(arena.moves)
        ]
        moves.append([(end, steps // unit) for end, steps in arena.moves[start]])
        earliest, first, arcs = self._explore(moves, memory, len(attack))
        self.first = np.array(first)
        self.end, self.steps, self.vertex, self.target = np.array(arcs, np.int64).reshape(-1, 4).T
        self.latest = np.array([*attack, -1])[self.target] - self.steps
        self.reachable = np.searchsorted(earliest, np.arange(self.horizon + 1), side="right")
        self.table = np.zeros((self.horizon + 2, len(earliest) + 1), np.int64)
        self.cell = self.steps * self.table.shape[1] + self.end

    def best(self, prizes: NDArray[np.int64]) -> tuple[int, Walk]:
        """The greatest sum of the targets' prizes, and a walk that collects it."""
        self.budget.spend(6 * int(self.first[self.reachable].sum()) + 15_000 * self.horizon)
        prize = np.append(prizes, 0)[self.target]
        for time in reversed(range(self.horizon + 1)):
            states = self.reachable[time]
            offers = self._offers(prize, time, slice(self.first[states]))
            self.table[time, :states] = np.maximum.reduceat(offers, self.first[:states])
        total = int(self._offers(prize, 0, slice(self.first[1])).max())
        walk: Walk = []
        state = time = 0
        while not walk or (time <= self.horizon and self.table[time, state] > 0):
            arcs = slice(self.first[state], self.first[state + 1])
            arc = arcs.start + int(self._offers(prize, time, arcs).argmax())
            walk.append((int(self.vertex[arc]), bool(time <= self.latest[arc])))
            state, time = int(self.end[arc]), time + int(self.steps[arc])
        return total, walk

    def _offers(self, prize: NDArray[np.int64], time: int, arcs: slice) -> NDArray[np.int64]:
        # Moves that end after the horizon are clipped to the table's last cell, which stays 0.
        later: NDArray[np.int64] = self.table[time:].ravel().take(self.cell[arcs], mode="clip")
        later += prize[arcs] * (self.latest[arcs] >= time)
        return later

    def _explore(
        self, moves: list[list[tuple[int, int]]], memory: Sequence[int], targets: int
    ) -> tuple[list[int], list[int], list[tuple[int, ...]]]:
        """Each state's earliest time and first arc, and the arcs (end, steps, vertex, target).

        State 0 is the start. An arc that collects nothing has the target `targets`, and a state
        with no move left in time gets one such arc, which ends the walk.
        """
        numbers: dict[tuple[int, int], int] = {}
        pending = [(0, len(moves) - 1, 0)]
        earliest, first = [], []
        arcs: list[tuple[tuple[int, int], int, int, int]] = []
        while pending:
            time, vertex, held = heapq.heappop(pending)
            if (vertex, held) in numbers:
                continue
            self.budget.spend(2_500 + 1_500 * len(moves[vertex]))
            if len(numbers) * (self.horizon + 20 * len(moves[vertex])) > _CELLS:
                raise TooLarge
            numbers[vertex, held] = len(numbers)
            earliest.append(time)
            first.append(len(arcs))
            for end, steps in moves[vertex]:
                if time + steps <= self.horizon:
                    bit = 1 << end if end < targets else 0
                    after = end, (held | bit) & memory[end]
                    arcs.append((after, steps, end, end if bit & ~held else targets))
                    if after not in numbers:
                        heapq.heappush(pending, (time + steps, *after))
            if len(arcs) == first[-1]:
                arcs.append(((vertex, held), self.horizon + 1, vertex, targets))
        return earliest, [*first, len(arcs)], [(numbers[after], *rest) for after, *rest in arcs]


def _time_unit(arena: Arena) -> int:
    """A unit in which no move but a loop rounds down to nothing. Rounding down helps the patrol."""
    steps = {n for vertex, moves in enumerate(arena.moves) for end, n in moves if end != vertex}
    if not steps:
        return max(arena.attack)
    return max(math.gcd(*steps), min(min(steps), max(arena.attack) // _HORIZON))
