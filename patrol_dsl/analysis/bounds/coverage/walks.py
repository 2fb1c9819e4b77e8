"""The most that one walk can collect, bounded by letting it forget.

Finding the best walk is NP-hard. Here a walk collects a target in full again unless every vertex
since it last saw the target remembers that, so the best of these walks collects at least what a
real one can. This is the ng-route relaxation of vehicle routing.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.certificates.walks import MOST_TICKS
from patrol_dsl.graphs.graph import Graph, Moves

_HORIZON = 200
_CELLS = 10_000_000
# Chances are rounded up to this denominator, so that a walk's prizes stay below 2^63.
_FINEST_UNIT = 1_000

Walk = list[tuple[int, int | None]]
"""Each vertex after the start, and the mask of the targets that are new there; None if too late."""


class Gains:
    """At most what an arrival adds to the chance of a catch, in multiples of 1/`unit`.

    Targets are numbered from 0, and `seen[v]` masks those that v sees. Once a target has been seen,
    its miss is at most 1 − the least chance with which it can be.
    """

    def __init__(self, graph: Graph, budget: Budget, *, sure: bool) -> None:
        budget.spend(5_000 * sum(map(len, graph.sight)))
        number = {target: index for index, target in enumerate(graph.targets)}
        sight = [[(number[u], Fraction(1) if sure else p) for u, p in seen] for seen in graph.sight]
        miss = [Fraction(0)] * len(number)
        for target, chance in (entry for seen in sight for entry in seen):
            miss[target] = max(miss[target], 1 - chance)
        exact = [[(u, p, p * miss[u]) for u, p in seen] for seen in sight]
        denominators = {x.denominator for seen in exact for _, *both in seen for x in both}
        self.unit = min(math.lcm(*denominators), _FINEST_UNIT)
        self.entries = [
            [
                (u, math.ceil(new * self.unit), math.ceil(again * self.unit))
                for u, new, again in seen
            ]
            for seen in exact
        ]
        self.seen = [sum(1 << target for target, _ in seen) for seen in sight]
        self.sure = sure
        self.repeats_count = any(miss)
        self.attack = [graph.attack[target] for target in number]

    def of(self, vertex: int, fresh: int) -> list[tuple[int, int]]:
        """The (target, gain) of an arrival at which the targets of this mask are new."""
        gains = ((u, new if fresh >> u & 1 else again) for u, new, again in self.entries[vertex])
        return [(target, gain) for target, gain in gains if gain]


class ForgetfulWalks:
    """A state is a vertex and the targets remembered there; `memory[v]` masks those v can hold.

    Each of `openings` lists the first moves of one kind of walk.
    """

    def __init__(
        self, moves: Moves, openings: Moves, gains: Gains, memory: Sequence[int], budget: Budget
    ) -> None:
        self.budget = budget
        if not gains.repeats_count:
            # Waiting then gains nothing but a sight of the start, so only a first move may loop.
            moves = [[move for move in out if move[0] != v] for v, out in enumerate(moves)]
        self.tick = unit = _time_unit(moves, max(gains.attack))
        # The steps that every first move has beyond whole units need not be rounded away.
        spent = min((steps % unit for opening in openings for _, steps in opening), default=0)
        attack = [(length - spent) // unit for length in gains.attack]
        self.horizon = max(0, *attack)
        if self.horizon > MOST_TICKS:
            raise TooLarge
        coarse = [[(end, steps // unit) for end, steps in out] for out in (*moves, *openings)]
        earliest, first, arcs = self._explore(coarse, len(openings), gains.seen, memory)
        self.first = np.array(first)
        self.end, self.steps, self.arrival = np.array(arcs, np.int64).reshape(-1, 3).T
        budget.spend(3_000 * len(self.arrivals))
        earned = [gains.of(*arrival) if arrival else [] for arrival in self.arrivals]
        deadlines = [max((attack[u] for u, _ in row), default=-1) for row in earned]
        self.latest = np.array(deadlines)[self.arrival] - self.steps
        rows = [row or [(0, 0)] for row in earned]
        self.row_first = np.cumsum([0, *map(len, rows[:-1])])
        self.target, self.gain = np.array([entry for row in rows for entry in row], np.int64).T
        self.reachable = np.searchsorted(earliest, np.arange(self.horizon + 1), side="right")
        self.table = np.zeros((self.horizon + 2, len(earliest) + 1), np.int64)
        self.cell = self.steps * self.table.shape[1] + self.end
        self.prize: NDArray[np.int64] = np.zeros(len(self.end), np.int64)

    def weigh(self, prizes: NDArray[np.int64]) -> None:
        """Sets what each unit of a target's gain is worth."""
        self.budget.spend(6 * int(self.first[self.reachable].sum()) + 15_000 * self.horizon)
        self.prize = np.add.reduceat(prizes[self.target] * self.gain, self.row_first)[self.arrival]
        for time in reversed(range(self.horizon + 1)):
            states = self.reachable[time]
            offers = self._offers(time, slice(self.first[states]))
            self.table[time, :states] = np.maximum.reduceat(offers, self.first[:states])

    def total(self, opening: int) -> int:
        """The most that a walk with this opening collects."""
        return int(self._offers(0, slice(self.first[opening], self.first[opening + 1])).max())

    def best(self, opening: int) -> Walk:
        """A walk that collects that much."""
        walk: Walk = []
        state, time = opening, 0
        while state == opening or (time <= self.horizon and self.table[time, state] > 0):
            arcs = slice(self.first[state], self.first[state + 1])
            arc = arcs.start + int(self._offers(time, arcs).argmax())
            arrival = self.arrivals[self.arrival[arc]]
            if arrival is None:
                break
            walk.append((arrival[0], arrival[1] if time <= self.latest[arc] else None))
            state, time = int(self.end[arc]), time + int(self.steps[arc])
        return walk

    def _offers(self, time: int, arcs: slice) -> NDArray[np.int64]:
        # Moves that end after the horizon are clipped to the table's last cell, which stays 0.
        later: NDArray[np.int64] = self.table[time:].ravel().take(self.cell[arcs], mode="clip")
        later += self.prize[arcs] * (self.latest[arcs] >= time)
        return later

    def _explore(
        self, moves: Moves, openings: int, seen: Sequence[int], memory: Sequence[int]
    ) -> tuple[list[int], list[int], list[tuple[int, ...]]]:
        """Each state's earliest time and first arc, and the arcs (end, steps, arrival).

        The first states are the openings, which end `moves`. `arrivals` lists the (vertex, new
        targets) of the arcs. A state with no move left in time gets an arc with the arrival None.
        """
        numbers: dict[tuple[int, int], int] = {}
        arrivals: dict[tuple[int, int] | None, int] = {None: 0}
        pending = [(0, opening, 0) for opening in range(-openings, 0)]
        earliest, first = [], []
        arcs: list[tuple[tuple[int, int], int, int]] = []
        while pending:
            time, vertex, held = heapq.heappop(pending)
            if (vertex, held) in numbers:
                continue
            self.budget.spend(2_500 + 1_500 * len(moves[vertex]))
            if len(numbers) * self.horizon + 20 * len(arcs) > _CELLS:
                raise TooLarge
            numbers[vertex, held] = len(numbers)
            earliest.append(time)
            first.append(len(arcs))
            for end, steps in moves[vertex]:
                if time + steps <= self.horizon:
                    after = end, (held | seen[end]) & memory[end]
                    arrival = arrivals.setdefault((end, seen[end] & ~held), len(arrivals))
                    arcs.append((after, steps, arrival))
                    if after not in numbers:
                        heapq.heappush(pending, (time + steps, *after))
            if len(arcs) == first[-1]:
                arcs.append(((vertex, held), self.horizon + 1, 0))
        self.arrivals = list(arrivals)
        self.budget.spend(700 * len(arcs))
        return earliest, [*first, len(arcs)], [(numbers[after], *rest) for after, *rest in arcs]


def _time_unit(moves: Moves, longest: int) -> int:
    """A unit in which none of the moves rounds down to nothing. Rounding down helps the patrol."""
    steps = {steps for leaving in moves for _, steps in leaving}
    if not steps:
        return longest
    return max(math.gcd(*steps), min(min(steps), longest // _HORIZON))
