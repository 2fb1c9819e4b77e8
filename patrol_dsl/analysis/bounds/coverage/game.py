"""The game of a single attack that begins when the patrol visits a chosen target.

The patrol either stops visiting that target and loses it, or comes there and must then spread one
walk over all the others. Any mix of targets bounds this game through the best walk against it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import highspy
import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.arena import Arena
from patrol_dsl.analysis.bounds.coverage.walks import ForgetfulWalks, Walk
from patrol_dsl.budget import Budget, Exhausted, TooLarge

_OPEN_GAMES = 3
_PRIZE = 10**9
_SIMPLE_PRIZES = (12, 5040)
_STRIDE = 0.4
_TOLERANCE = 1e-7
_PRIMAL_SIMPLEX = 4
_ROUGH = 0.01

_Floats = NDArray[np.float64]


def game_bounds(arena: Arena, starts: list[int], budget: Budget) -> Iterator[Fraction]:
    """Bounds from each start in turn. Of a few open games, the one lowest so far is refined."""
    waiting = (_Game(arena, start, budget) for start in starts)
    games = list(islice(waiting, _OPEN_GAMES))
    with suppress(TooLarge):
        while games:
            game = min(games, key=lambda game: game.promise)
            yield from game.play()
            if not game.refine():
                yield from game.settle()
                games.remove(game)
                games += islice(waiting, 1)


class _Game:
    """Column generation over forgetful walks, whose memory grows where they collect twice."""

    walks: ForgetfulWalks
    master: _Master

    def __init__(self, arena: Arena, start: int, budget: Budget) -> None:
        self.arena, self.start, self.budget = arena, start, budget
        self.loss = np.array([max(float(loss), 1e-9) for loss in arena.loss])
        targets = len(arena.attack)
        self.memory = [1 << vertex if vertex < targets else 0 for vertex in range(len(arena.moves))]
        self.mix: _Floats = np.full(targets, 1 / targets)
        self.promise = 0.0
        self.columns: list[Walk] = []
        self.shares: _Floats = np.empty(0)

    def play(self) -> Iterator[Fraction]:
        """Solves the game roughly at the present memory."""
        self.walks = ForgetfulWalks(self.arena, self.start, self.memory, self.budget)
        self.master = _Master(self.loss, self.budget)
        # The walks that mattered before are still walks once their repeats don't count.
        kept = [walk for walk, share in zip(self.columns, self.shares, strict=False) if share > 0]
        self.columns = []
        for walk in kept:
            self._add(_without_repeats(walk))
        self.promise = np.inf
        yield from self._solve(_ROUGH)
        if not self._repeats():
            yield from self._solve(_TOLERANCE)

    def refine(self) -> bool:
        """Makes the vertices between two collections of a target remember it, if there are any."""
        repeats = self._repeats()
        for target, between in repeats:
            for vertex in between:
                self.memory[vertex] |= 1 << target
        return bool(repeats)

    def settle(self) -> Iterator[Fraction]:
        """Bounds from small whole prizes, which are exact where the optimum is simple."""
        for mix in (self.mix, self.master.solve()[1]):
            for greatest in _SIMPLE_PRIZES:
                prizes = self._prizes(mix, greatest)
                yield self._bound(prizes, self.walks.best(prizes)[0])

    def _solve(self, gap: float) -> Iterator[Fraction]:
        mix = self.mix
        while True:
            prizes = self._prizes(mix, _PRIZE)
            total, walk = self.walks.best(prizes)
            value = 1 - float((prizes.sum() - total) / (prizes / self.loss).sum())
            if value < self.promise:
                self.promise, self.mix = value, mix
                if value < 1:
                    yield self._bound(prizes, total)
            self._add(walk)
            reached, answer, self.shares = self.master.solve()
            if self.promise - reached < gap:
                return
            mix = (1 - _STRIDE) * self.mix + _STRIDE * answer

    def _add(self, walk: Walk) -> None:
        self.columns.append(walk)
        self.master.add([vertex for vertex, collected in walk if collected])

    def _repeats(self) -> list[tuple[int, list[int]]]:
        """The targets that the walks in use collect twice, each with the vertices in between."""
        repeats = []
        for walk, share in zip(self.columns, self.shares, strict=True):
            last: dict[int, int] = {}
            for place, (vertex, collected) in enumerate(walk if share > 0 else ()):
                if collected and vertex in last and self.mix[vertex] > _TOLERANCE:
                    repeats.append((vertex, [passed for passed, _ in walk[last[vertex] : place]]))
                last[vertex] = place
        return repeats

    def _prizes(self, mix: _Floats, greatest: int) -> NDArray[np.int64]:
        worth = mix * self.loss
        prizes: NDArray[np.int64] = np.rint(worth / worth.max() * greatest).astype(np.int64)
        return prizes

    def _bound(self, prizes: NDArray[np.int64], collected: int) -> Fraction:
        """Attacking u in proportion to prize / loss, the prizes left over are the mean damage."""
        self.budget.spend(3_000 * len(prizes))
        attacks = sum(
            prize / loss for prize, loss in zip(prizes.tolist(), self.arena.loss, strict=True)
        )
        damage = Fraction(int(prizes.sum()) - collected) / attacks
        return 1 - min(damage, self.arena.loss[self.start])


class _Master:
    """The best distribution over the walks so far."""

    def __init__(self, loss: _Floats, budget: Budget) -> None:
        self.loss, self.budget = loss, budget
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        nothing = np.empty(0, np.int32), np.empty(0)
        for weight in loss:
            self.highs.addRow(weight - 1, highspy.kHighsInf, 0, *nothing)
        self.highs.addRow(1, 1, 0, *nothing)
        rows = np.arange(len(loss), dtype=np.int32)
        self.highs.addCol(-1, -1, highspy.kHighsInf, len(rows), rows, -np.ones(len(rows)))

    def add(self, collected: list[int]) -> None:
        visits = np.bincount(np.array(collected, np.intp), minlength=len(self.loss))
        column = np.append(visits * self.loss, 1)
        rows = np.flatnonzero(column).astype(np.int32)
        self.highs.addCol(0, 0, highspy.kHighsInf, len(rows), rows, column[rows])

    def solve(self) -> tuple[float, _Floats, _Floats]:
        """The value reached, the attacker's answer, and each walk's share."""
        self.budget.spend(300_000 + 150 * self.highs.getNumNz())
        self.highs.run()
        solution = self.highs.getSolution()
        mix = np.maximum(solution.row_dual[: len(self.loss)], 0)
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal or not mix.any():
            raise Exhausted
        value, *shares = solution.col_value
        return value, mix, np.array(shares)


def _without_repeats(walk: Walk) -> Walk:
    firsts = {vertex: place for place, (vertex, _) in reversed(list(enumerate(walk)))}
    return [(v, collected and firsts[v] == place) for place, (v, collected) in enumerate(walk)]
