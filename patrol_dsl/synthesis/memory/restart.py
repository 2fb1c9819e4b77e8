"""One restart: a new chain or a change to a good one, climbed while the soft minimum hardens."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory import starts
from patrol_dsl.synthesis.memory.arena import Arena
from patrol_dsl.synthesis.memory.chain import (
    Chain,
    folded,
    normalised,
    occupancy,
    trimmed,
    unfolded,
    without_rare_moves,
)
from patrol_dsl.synthesis.memory.objective import Objective, work_per_move
from patrol_dsl.synthesis.memory.size import most_states

# Small chains take more steps, up to about this much work for each stage of the climb.
_STAGE_WORK = 4_000_000

_STARTS = {"scattered": 0.3, "clocked": 0.15, "wired": 0.15, "history": 0.3, "toured": 0.1}
_CHANGES = {"grow": 0.5, "shrink": 0.2, "shake": 0.2, "avoid": 0.1}
_MEMORYLESS_CHANGES = {"shake": 0.5, "avoid": 0.5}


@dataclass(frozen=True, eq=False)
class Restart:
    """`step_work` is what one gradient step should cost at most, which limits the memory."""

    arena: Arena
    seed: int
    number: int
    labels: int | None
    step_work: int
    parent: Chain | None = None


def run(restart: Restart, budget: Budget) -> Chain:
    climber = _Climber(restart, budget)
    chain = climber.fresh() if restart.parent is None else climber.changed(restart.parent)
    return climber.settled(chain)


class _Climber:
    def __init__(self, restart: Restart, budget: Budget) -> None:
        self.arena, self.labels, self.budget = restart.arena, restart.labels, budget
        self.is_first = restart.number == 0
        self.rng = np.random.default_rng([restart.number, restart.seed])
        self.most_moves = restart.step_work // work_per_move(self.arena)
        self.most_states = most_states(len(self.arena.nodes), self.arena.horizon)

    def fresh(self) -> Chain:
        arena, rng = self.arena, self.rng
        kind = "scattered" if self.is_first else self._draw(_STARTS)
        moves = int(np.count_nonzero(arena.steps))
        room = (self.most_moves / moves) ** (0.5 if kind == "scattered" else 1.0)
        room = min(room, self.labels or 10, self.most_states // len(arena.nodes))
        labels = 1 if self.is_first or room < 2 else int(rng.integers(2, int(room) + 1))
        chain = None
        if kind == "clocked":
            chain = starts.clocked(arena, labels, rng)
        elif kind == "wired":
            chain = starts.wired(arena, labels, rng)
        elif kind == "history":
            chain = starts.scattered(arena, 1, rng)
            for _ in range(rng.integers(1, 3) if self.labels != 1 else 0):
                chain = self._shaken(self._unfolded(chain, 1.0), 0.7)
        elif kind == "toured" and (tour := starts.toured(arena, rng, self.most_states)):
            chain = starts.fitted(arena, self._within_limits(tour))
        if chain is None:
            chain = starts.scattered(arena, labels if kind == "scattered" else 1, rng)
        chain = self._climbed(trimmed(chain, arena.start), 120, (self._between(4, 40), 40), 0.3)
        return self._within_limits(chain)

    def changed(self, parent: Chain) -> Chain:
        rng = self.rng
        chain = starts.fitted(self.arena, parent)
        size = chain.size
        sharpness = self._between(10, 150)
        kind = self._draw(_MEMORYLESS_CHANGES if self.labels == 1 else _CHANGES)
        if kind == "grow":
            chain = self._shaken(self._unfolded(chain, self._between(0.1, 1.0)), 0.3)
            chain = self._climbed(chain, 80, (sharpness, sharpness), 0.25)
            size = int(size * self._between(1.0, 2.0)) + 1
        elif kind == "shrink":
            size = int(size * rng.uniform(0.5, 0.95))
        elif kind == "shake":
            chain = self._shaken(self._linked(chain), self._between(0.3, 2.0))
        else:
            chain = self._without_weakest(chain)
        chain = trimmed(folded(chain, min(size, self.most_states), self.labels), self.arena.start)
        return self._climbed(chain, 80, (sharpness, max(sharpness, 40)), 0.2)

    def settled(self, chain: Chain) -> Chain:
        chain = self._climbed(self._widened(chain, 40), 100, (40, 100), 0.2)
        if self.budget.expired:
            return chain
        chain = trimmed(folded(chain, chain.size, None, 0.01), self.arena.start)
        chain = self._climbed(self._widened(chain, 100), 100, (100, 400), 0.12, 0.05)
        return self._climbed(chain, 120, (400, 4000), 0.04, 0.003)

    def _draw(self, shares: dict[str, float]) -> str:
        return str(self.rng.choice(list(shares), p=list(shares.values())))

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

    def _within_limits(self, chain: Chain) -> Chain:
        return folded(chain, self.most_states, self.labels)

    def _climbed(
        self,
        chain: Chain,
        steps: int,
        sharpness: tuple[float, float],
        rate: float,
        last_rate: float | None = None,
    ) -> Chain:
        if self.budget.expired:
            return chain
        objective = Objective(self.arena, chain)
        steps = min(max(steps, _STAGE_WORK // objective.step_work), 6 * steps)
        chain = objective.climb(steps, sharpness, (rate, last_rate or rate / 2), self.budget)
        return chain if self.budget.expired else _pruned(self.arena, chain)

    def _shaken(self, chain: Chain, strength: float) -> Chain:
        moves = chain.moves
        weights = chain.chance.copy()
        weights[moves] *= self.rng.lognormal(sigma=strength, size=len(moves[0]))
        return normalised(chain.node, weights)

    def _unfolded(self, chain: Chain, share: float) -> Chain:
        """Remembers about `share` of the moves, the busy ones more likely, as far as they fit."""
        source, end = chain.moves
        flow = occupancy(chain)[source] * chain.chance[source, end]
        order = np.argsort(self.rng.exponential(size=len(flow)) / flow, kind="stable")
        order = order[np.bincount(end)[end[order]] > 1]
        order = order[: min(int(share * len(order)) + 1, max(0, self.most_states - chain.size))]
        moves = len(end) + np.cumsum(np.bincount(source)[end[order]] + 1)
        split = np.zeros(len(end), bool)
        split[order[moves <= self.most_moves]] = True
        return trimmed(unfolded(chain, split), self.arena.start)

    def _linked(self, chain: Chain) -> Chain:
        """Adds a few unlikely moves at random."""
        legal = starts.allowed(self.arena, chain.node)
        drawn = self.rng.random(legal.shape) * legal.sum(axis=1, keepdims=True) < 3
        return normalised(chain.node, chain.chance + 0.03 * (legal & drawn))

    def _without_weakest(self, chain: Chain) -> Chain:
        """Nearly closes the way into one of the weakest moments, which no small step would do."""
        objective = Objective(self.arena, chain)
        after = objective.weakest_after_moves() * self.rng.uniform(1.0, 1.01, len(objective.end))
        source, end = objective.source[after.argmin()], objective.end[after.argmin()]
        weights = self._linked(chain).chance.copy()
        weights[source if self.rng.random() < 0.5 else slice(None), end] *= 1e-4
        return _pruned(self.arena, normalised(chain.node, weights), leeway=1.0)

    def _widened(self, chain: Chain, sharpness: int) -> Chain:
        """Gives each rule the missing move that the gradient asks for most, if it asks for one."""
        missing = starts.allowed(self.arena, chain.node) & (chain.chance == 0)
        count = np.count_nonzero(missing)
        if self.budget.expired or not count:
            return chain
        if count > 10 * self.most_moves:
            missing &= self.rng.random(missing.shape) * count < 10 * self.most_moves
        objective = Objective(self.arena, Chain(chain.node, chain.chance + 1e-12 * missing))
        self.budget.spent += objective.step_work
        gradient = np.zeros_like(chain.chance)
        gradient[objective.source, objective.end] = objective.soft(sharpness)[1]
        gain = (gradient - (gradient * chain.chance).sum(axis=1, keepdims=True)) * missing
        weights = chain.chance.copy()
        weights[np.arange(chain.size), gain.argmax(axis=1)] += 0.01 * (gain.max(axis=1) > 0)
        return normalised(chain.node, weights)


def _pruned(arena: Arena, chain: Chain, leeway: float = 0.01) -> Chain:
    """Drops the rarest moves, and the states behind them, unless the value hangs on them."""
    fewer = trimmed(without_rare_moves(chain, 3e-3), arena.start)
    if fewer.move_count == chain.move_count:
        return fewer
    aim = Objective(arena, chain).weakest() * (1 - leeway)
    if Objective(arena, fewer).weakest() >= aim:
        return fewer
    fewer = trimmed(without_rare_moves(chain, 1e-5), arena.start)
    return fewer if Objective(arena, fewer).weakest() >= aim else chain
