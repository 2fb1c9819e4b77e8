"""The game of a single attack, which begins at a moment that the attacker waits for.

The patrols either avoid that moment and lose a target, or must then spread one walk each over all
the targets. All but one may begin anywhere. Any mix of targets bounds this game through the best
walks against it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import highspy
import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.components import Settled, settled
from patrol_dsl.analysis.bounds.coverage.moments import Moment, crossings, sightings
from patrol_dsl.analysis.bounds.coverage.walks import ForgetfulWalks, Gains, Walk
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal, shortened
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.graph import Graph


@dataclass(frozen=True)
class Parameters:
    open_games: int = 3
    """So many moments are played at once, and the lowest so far is refined."""
    stride: float = 0.4
    """How far the attacker's mix moves towards the master's answer, which swings widely."""
    rough_gap: float = 0.01
    """A game is solved only this far while its walks still collect a target twice."""


PARAMETERS = Parameters()

_PRIZE = 10**9
_SIMPLE_PRIZES = (12, 5040)
_TOLERANCE = 1e-7
_PRIMAL_SIMPLEX = 4

_Floats = NDArray[np.float64]


def walk_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    """Unsure sightings are tried at their chances, and taken for catches.

    The second is better where a walk can see its targets many times.
    """
    site = settled(graph, budget)
    if len(site.graph.targets) < graph.patrols:
        return
    if any(chance < 1 for seen in site.graph.sight for _, chance in seen):
        with suppress(Exhausted, TooLarge):
            half = budget.part(0.5)
            yield from _played(site, Gains(site.graph, half, sure=False), half)
    yield from _played(site, Gains(site.graph, budget, sure=True), budget)


def _played(site: Settled, gains: Gains, budget: Budget) -> Iterator[Finding]:
    waiting = (_Game(site, when, gains, budget) for when in sightings(site.graph, budget))
    games = [_Game(site, when, gains, budget) for when in crossings(site.graph, budget)]
    games += islice(waiting, PARAMETERS.open_games)
    while games:
        game = min(games, key=lambda game: game.promise)
        yield from game.play()
        if not game.refine():
            yield from game.settle()
            games.remove(game)
            games += islice(waiting, 1)


class _Game:
    """Column generation over forgetful walks, whose memory grows where they collect twice.

    `walkers[i]` patrols begin with a move of `openings[i]`.
    """

    walks: ForgetfulWalks
    master: _Master

    def __init__(self, site: Settled, moment: Moment, gains: Gains, budget: Budget) -> None:
        self.site, self.moment, graph = site, moment, site.graph
        self.moves, self.gains, self.budget = graph.moves, gains, budget
        self.losses = [graph.loss[target] for target in graph.targets]
        self.loss = np.array([max(float(loss), 1e-9) for loss in self.losses])
        self.openings = [moment.opening]
        self.walkers = [1]
        if graph.patrols > 1:
            self.openings.append([(vertex, 1) for vertex, out in enumerate(graph.moves) if out])
            self.walkers.append(graph.patrols - 1)
        self.memory = list(gains.seen)
        self.mix: _Floats = np.full(len(self.loss), 1 / len(self.loss))
        self.promise = 0.0
        self.columns: list[tuple[int, Walk]] = []
        self.shares: _Floats = np.empty(0)

    def play(self) -> Iterator[Finding]:
        """Solves the game roughly at the present memory."""
        self.walks = ForgetfulWalks(self.moves, self.openings, self.gains, self.memory, self.budget)
        self.master = _Master(self.loss, self.walkers, self.budget)
        # The walks that mattered before are still walks once their repeats don't count.
        kept = [each for each, share in zip(self.columns, self.shares, strict=False) if share > 0]
        self.columns = []
        for opening, walk in kept:
            self._add(opening, _without_repeats(walk))
        self.promise = np.inf
        yield from self._solve(PARAMETERS.rough_gap)
        if not self._repeats():
            yield from self._solve(_TOLERANCE)

    def refine(self) -> bool:
        """Makes the vertices between two collections of a target remember it, if there are any."""
        repeats = self._repeats()
        for target, between in repeats:
            for vertex in between:
                self.memory[vertex] |= 1 << target
        return bool(repeats)

    def settle(self) -> Iterator[Finding]:
        """Bounds from small whole prizes, which are exact where the optimum is simple."""
        for mix in (self.mix, self.master.solve()[1]):
            for greatest in _SIMPLE_PRIZES:
                prizes = self._prizes(mix, greatest)
                yield self._bound(prizes, self._collected(prizes))

    def _solve(self, gap: float) -> Iterator[Finding]:
        mix = self.mix
        while True:
            prizes = self._prizes(mix, _PRIZE)
            total = self._collected(prizes)
            value = 1 - float((prizes.sum() - float(total)) / (prizes / self.loss).sum())
            if value < self.promise:
                self.promise, self.mix = value, mix
                if value < 1:
                    yield self._bound(prizes, total)
            for opening in range(len(self.openings)):
                self._add(opening, self.walks.best(opening))
            reached, answer, self.shares = self.master.solve()
            if self.promise - reached < gap:
                return
            mix = (1 - PARAMETERS.stride) * self.mix + PARAMETERS.stride * answer

    def _collected(self, prizes: NDArray[np.int64]) -> Fraction:
        """The most that all the walks collect, with a target that two see counted twice."""
        self.walks.weigh(prizes)
        totals = (count * self.walks.total(opening) for opening, count in enumerate(self.walkers))
        return Fraction(sum(totals), self.gains.unit)

    def _add(self, opening: int, walk: Walk) -> None:
        self.columns.append((opening, walk))
        caught = np.zeros(len(self.loss))
        for vertex, fresh in walk:
            for target, gain in () if fresh is None else self.gains.of(vertex, fresh):
                caught[target] += gain
        self.master.add(opening, caught / self.gains.unit)

    def _repeats(self) -> list[tuple[int, list[int]]]:
        """The targets that the walks in use collect twice, each with the vertices in between."""
        repeats = []
        for (_, walk), share in zip(self.columns, self.shares, strict=True):
            last: dict[int, int] = {}
            for place, (vertex, fresh) in enumerate(walk if share > 0 else ()):
                for u, _, _ in self.gains.entries[vertex]:
                    if fresh and fresh >> u & 1 and u in last and self.mix[u] > _TOLERANCE:
                        repeats.append((u, [passed for passed, _ in walk[last[u] : place]]))
                    last[u] = place
        return repeats

    def _prizes(self, mix: _Floats, greatest: int) -> NDArray[np.int64]:
        worth = mix * self.loss
        prizes: NDArray[np.int64] = np.rint(worth / worth.max() * greatest).astype(np.int64)
        return prizes

    def _bound(self, prizes: NDArray[np.int64], collected: Fraction) -> Finding:
        """Attacking u in proportion to prize / loss, the prizes left over are the mean damage."""
        self.budget.spend(3_000 * len(prizes))
        attacks = sum(
            prize / loss for prize, loss in zip(prizes.tolist(), self.losses, strict=True)
        )
        damage = (int(prizes.sum()) - collected) / attacks
        graph, memory, tick = self.site.graph, list(self.memory), self.walks.tick

        def proof(_: Budget) -> Document:
            targets = graph.targets
            prize_of = dict(zip(targets, prizes.tolist(), strict=True))
            case = {
                **self.moment.fields,
                "prizes": [self.gains.unit * prize_of.get(v, 0) for v in range(graph.size)],
                "memory": [[u for i, u in enumerate(targets) if mask >> i & 1] for mask in memory],
            }
            return self.site.proof("walks", {**case, "sure": self.gains.sure, "tick": tick})

        walks = "one walk" if graph.patrols == 1 else "the patrols' walks"
        bound = shortened(1 - min(damage, self.moment.loss))
        return Finding(bound, f"what {walks} can visit in time", proof)


class _Master:
    """The best distribution over the walks so far, for each opening."""

    def __init__(self, loss: _Floats, walkers: list[int], budget: Budget) -> None:
        self.loss, self.openings, self.budget = loss, len(walkers), budget
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        nothing = np.empty(0, np.int32), np.empty(0)
        for weight in loss:
            self.highs.addRow(weight - 1, highspy.kHighsInf, 0, *nothing)
        for count in walkers:
            self.highs.addRow(count, count, 0, *nothing)
        rows = np.arange(len(loss), dtype=np.int32)
        self.highs.addCol(-1, -1, highspy.kHighsInf, len(rows), rows, -np.ones(len(rows)))

    def add(self, opening: int, caught: _Floats) -> None:
        column = np.append(caught * self.loss, np.arange(self.openings) == opening)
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
    held = 0
    kept: Walk = []
    for vertex, fresh in walk:
        kept.append((vertex, None if fresh is None else fresh & ~held))
        held |= fresh or 0
    return kept
