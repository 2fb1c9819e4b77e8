"""The targets that a climb attends to. On a map, most are protected in passing."""

from __future__ import annotations

import sys

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory.arrays import Flags, Floats, GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain
from patrol_dsl.synthesis.memory.objective import Objective

# Below this work for a step, choosing targets takes longer than serving them all.
_LEAST_WORK = 150_000
_FEWEST_TARGETS = 17
# A look at all targets costs a third of a step on all of them.
_STEPS_BETWEEN_LOOKS = 12
# With more than this share of the targets, the rest cost less than the looks.
_LARGEST_SHARE = 0.85
# At sharpness k, a protection that is 1 + this / k times the weakest pulls 2% as hard.
_RANGE = 4.0
# The moves from a node, on average: 2 on a tree, and nearly 4 on a grid.
_MOST_WAYS = 2.8


def _has_corridors(graph: GraphArrays) -> bool:
    """In the open, a patrol can step round any one target, so each needs attention."""
    ways = np.count_nonzero(graph.source != graph.end) / len(graph.nodes)
    return graph.has_long_attacks and bool(ways <= _MOST_WAYS)


class Focus:
    """Each target that is weak, and no stronger than its neighbours, joins for the whole stage.

    Raises `TooLarge`.
    """

    def __init__(
        self, graph: GraphArrays, chain: Chain, work: float, horizon: int, budget: Budget
    ) -> None:
        self._graph, self._chain, self._budget = graph, chain, budget
        self._work, self._horizon = work, horizon
        self.objective = self._whole = Objective(graph, chain, work, horizon)
        self._chosen = np.zeros(len(graph.attack), bool)
        self._next_look = 0
        is_large = self._whole.step_work >= _LEAST_WORK and len(graph.attack) >= _FEWEST_TARGETS
        self.stride = _STEPS_BETWEEN_LOOKS if is_large and _has_corridors(graph) else sys.maxsize

    def before_step(self, step: int, chance: Floats, sharpness: float) -> Objective:
        if self.stride == sys.maxsize or step < self._next_look:
            return self.objective
        self._next_look = step + self.stride
        protection = self._whole.protections(chance)[2]
        self._budget.spent += self._whole.pass_work
        is_weak = np.log(protection / protection.min()) <= _RANGE / sharpness
        # At first nothing is near its peak, and what is strong now will be traded for the rest.
        joining = self._is_weakest_around(protection) & (is_weak | (step == 0)) & ~self._chosen
        if step:
            joining |= protection < protection[self._chosen].min()
        self._chosen |= joining
        if self._chosen.mean() > _LARGEST_SHARE:
            self.objective, self.stride = self._whole, sys.maxsize
        elif joining.any():
            some = self._graph.with_targets(np.flatnonzero(self._chosen))
            self.objective = Objective(some, self._chain, self._work, self._horizon)
        return self.objective

    def _is_weakest_around(self, protection: Floats) -> Flags:
        """A target's neighbours are those seen at most one move from where it is seen."""
        graph, count = self._graph, len(protection)
        rank = np.argsort(np.argsort(protection, kind="stable"))
        here = np.full(graph.size, count)
        np.minimum.at(here, graph.watcher, rank[graph.watched])
        near = here.copy()
        np.minimum.at(near, graph.source, here[graph.end])
        around = np.full(count, count)
        np.minimum.at(around, graph.watched, near[graph.watcher])
        return np.asarray(rank <= around)
