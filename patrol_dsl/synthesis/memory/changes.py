"""The changes that a restart makes to a chain's shape, within what it can afford."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.random import Generator

from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.network import Integers
from patrol_dsl.synthesis.memory import starts
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import (
    Chain,
    occupancy,
    trimmed,
    without_hidden_memory,
    without_rare_moves,
)
from patrol_dsl.synthesis.memory.climb import Means
from patrol_dsl.synthesis.memory.labels import folded, unfolded, unfolded_to_choice
from patrol_dsl.synthesis.memory.objective import work_per_move
from patrol_dsl.synthesis.memory.parameters import Ascent
from patrol_dsl.synthesis.memory.value import protections

# A file of this many states is still quick to read and to evaluate.
_MOST_STATES = 700
# Relative to the likeliest move of their rule, moves this rare are dropped if the value allows.
_RARE = (3e-3, 1e-5)
# The chance of a move that is added at random, and of one that the gradient asks for.
_TRIED, _ASKED_FOR = 0.03, 0.01
# Deepening multiplies the choices by at most this.
_DEEPENING = 4


def affordable_choices(graph: GraphArrays, step_work: int) -> int:
    # With long attacks, a climb attends to about half of the targets.
    return (2 if graph.has_long_attacks else 1) * step_work // work_per_move(graph)


class Changes:
    def __init__(self, graph: GraphArrays, means: Means, rng: Generator, budget: Budget) -> None:
        self.graph, self.means, self.rng, self.budget = graph, means, rng, budget
        self.labels, self.work = means.labels, means.step_work
        self.most_moves = self.work // work_per_move(graph)
        self.most_choices = affordable_choices(graph, means.most_step_work)
        # A deep chain has more forced states too, and a restart on it should leave time for others.
        self.deep_choices = self.most_choices // 5
        self.most_states = max(_MOST_STATES, 8 * len(graph.nodes))
        # Otherwise even a memoryless chain costs more than a step should.
        self.is_roomy = self.most_moves >= len(graph.end)

    def merged(self, chain: Chain, size: int, tolerance: float = 0.0) -> Chain:
        merged = folded(chain, size, self.labels, tolerance)
        if merged is not chain and self._stays_open(chain):
            merged = without_hidden_memory(merged)
        return trimmed(merged, self.graph.start)

    def pruned(self, chain: Chain, leeway: float) -> Chain:
        """Drops the rarest moves, and the states behind them, unless the value hangs on them."""
        aim = None
        with suppress(Exhausted):
            for threshold in _RARE:
                fewer = trimmed(without_rare_moves(chain, threshold), self.graph.start)
                if fewer.move_count == chain.move_count:
                    return fewer
                aim = self._weakest(chain) * (1 - leeway) if aim is None else aim
                if self._weakest(fewer) >= aim:
                    return fewer
        return chain

    def shaken(self, chain: Chain, strength: float) -> Chain:
        noise = self.rng.lognormal(sigma=strength, size=chain.move_count)
        return chain.weighted(chain.chance * noise)

    def split(self, chain: Chain, share: float) -> Chain:
        moves = self._busy_moves(chain, share, self._room(chain))
        if self.is_roomy:
            return trimmed(unfolded(chain, moves), self.graph.start)
        return trimmed(unfolded_to_choice(chain, moves, self.most_states), self.graph.start)

    def deepened(self, chain: Chain) -> Chain:
        """Remembers one more choice nearly everywhere. It seldom fails, so it may cost much."""
        most = min(self.deep_choices, _DEEPENING * chain.choice_count)
        moves = self._busy_moves(chain, 1.0, max(self._room(chain), most - chain.choice_count))
        return self.shaken(unfolded_to_choice(chain, moves, self.most_states), 0.1)

    def linked(self, chain: Chain) -> Chain:
        """Adds a few unlikely moves at random."""
        most = min(3 * chain.size, self._room(chain))
        source, end = self._new_moves(chain, most)
        linked = chain.with_more(source, end, np.full(len(end), _TRIED))
        return without_hidden_memory(linked) if self._stays_open(chain) else linked

    def without_weakest(self, chain: Chain) -> Chain:
        """Nearly closes the way into one of the weakest moments, which no small step would do."""
        try:
            found = protections(self.graph, chain, self.work, self.budget)
        except Exhausted:
            return chain
        after = np.minimum(found.on_move, found.at_state[chain.end])
        move = (after * self.rng.uniform(1.0, 1.01, len(after))).argmin()
        linked = self.linked(chain)
        closed = linked.end == chain.end[move]
        if self.rng.random() < 0.5:
            closed &= linked.source == chain.source[move]
        return self.pruned(linked.weighted(linked.chance * np.where(closed, 1e-4, 1.0)), 1.0)

    def widened(self, chain: Chain, ascent: Ascent) -> Chain:
        """Gives each rule the missing move that the gradient asks for most, if it asks for one."""
        if self.budget.expired or not self.means.parameters.widens:
            return chain
        # This is one step, so it may cost as much as ten.
        source, end = self._new_moves(chain, 10 * self.most_moves)
        wide = chain.with_more(source, end, np.full(len(end), 1e-12))
        if wide.move_count == chain.move_count:
            return chain
        try:
            objective = self.means.objective(self.graph, wide, ascent, self.budget)
        except TooLarge:
            return chain
        self.budget.charge(objective.step_work)
        gradient = objective.soft(wide.chance, int(ascent.sharpness[0]))[1]
        gain = gradient - np.bincount(wide.source, gradient * wide.chance)[wide.source]
        gain[wide.chance > 1e-11] = 0.0
        asked = wide.best_moves(gain)
        asked = asked[np.argsort(-gain[asked])[: self._room(chain)]]
        asked = asked[gain[asked] > 0]
        return chain.with_more(wide.source[asked], wide.end[asked], np.full(len(asked), _ASKED_FOR))

    def _weakest(self, chain: Chain) -> float:
        return protections(self.graph, chain, self.work, self.budget).weakest

    def _room(self, chain: Chain) -> int:
        """How many more moves the chain may have. One that is too large already may still grow."""
        return max(self.most_moves - chain.choice_count, chain.choice_count // 4)

    def _busy_moves(self, chain: Chain, share: float, room: int) -> Integers:
        """About `share` of the moves worth remembering, as far as their copies fit the room."""
        end, flow = chain.end, occupancy(chain)[chain.source] * chain.chance
        order = np.argsort(self.rng.exponential(size=len(flow)) / flow, kind="stable")
        order = order[np.bincount(end)[end[order]] > 1]
        order = order[: min(int(share * len(order)) + 1, max(0, self.most_states - chain.size))]
        return order[np.cumsum(chain.degree[end[order]] + 1) <= room]

    def _stays_open(self, chain: Chain) -> bool:
        """Hiding memory pays where attacks are short. Elsewhere it only blurs the value."""
        return self.graph.has_long_attacks and not chain.hides_memory

    def _new_moves(self, chain: Chain, most: int) -> tuple[Integers, Integers]:
        source, end = starts.legal_moves(self.graph, chain.node, most, self.rng)
        if not self._stays_open(chain):
            return source, end
        made = chain.node[chain.end] * chain.size + chain.source
        is_new = ~np.isin(chain.node[end] * chain.size + source, made)
        return source[is_new], end[is_new]
