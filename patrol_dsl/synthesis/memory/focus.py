"""The targets that a climb attends to. On a map, most are protected in passing."""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Flags, Floats
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.blocks import SINGLE
from patrol_dsl.synthesis.memory.objective import Objective
from patrol_dsl.synthesis.memory.parameters import Parameters

# With more than this share of the targets, the rest cost less than the looks.
_LARGEST_SHARE = 0.8
# At sharpness k, a protection that is 1 + this / k times the weakest pulls 2% as hard.
_RANGE = 4.0


class Focus:
    """Each target that is weak, and no stronger than its neighbours, joins for the whole ascent.

    `lay_out` makes the objective for a graph with some of the targets.
    """

    def __init__(
        self,
        graph: GraphArrays,
        lay_out: Callable[[GraphArrays], Objective],
        parameters: Parameters,
    ) -> None:
        self._graph, self._lay_out, self._stride = graph, lay_out, parameters.steps_between_looks
        self.objective = self._whole = lay_out(graph)
        self._chosen = np.zeros(len(graph.attack), bool)
        # In the open, a patrol can step round any one target, so each needs attention.
        is_large = self._whole.step_work >= parameters.least_focus_work
        pays = (
            is_large and _LARGEST_SHARE * len(graph.attack) >= SINGLE.count and graph.has_corridors
        )
        self._next_look = 0 if pays else sys.maxsize

    def before_step(
        self, step: int, chance: Floats, sharpness: float, budget: Budget
    ) -> tuple[Objective, int]:
        """What to climb, and for how many steps."""
        if step >= self._next_look:
            self._next_look = step + self._stride
            budget.charge(self._whole.pass_work)
            self._look(self._whole.weakest_of_targets(chance), sharpness)
        return self.objective, self._next_look - step

    def _look(self, protection: Floats, sharpness: float) -> None:
        chosen, joining = self._chosen, self._is_weakest_around(protection)
        # At first nothing is near its peak, and what is strong now will be traded for the rest.
        if chosen.any():
            joining &= np.log(protection / protection.min()) <= _RANGE / sharpness
            joining |= protection < protection[chosen].min()
        if not (joining & ~chosen).any():
            return
        chosen |= joining
        # The last block's spare lanes cost nothing.
        chosen[np.lexsort((protection, chosen))[: -chosen.sum() % SINGLE.count]] = True
        if chosen.mean() > _LARGEST_SHARE:
            self.objective, self._next_look = self._whole, sys.maxsize
        else:
            self.objective = self._lay_out(self._graph.with_targets(np.flatnonzero(chosen)))

    def _is_weakest_around(self, protection: Floats) -> Flags:
        """A target's neighbours are those seen at most one move from where it is seen."""
        graph, watchers, count = self._graph, self._graph.watchers, len(protection)
        rank = np.argsort(np.argsort(protection, kind="stable"))
        here = np.full(graph.size, count)
        np.minimum.at(here, watchers.vertex, rank[watchers.target])
        near = here.copy()
        np.minimum.at(near, graph.source, here[graph.end])
        around = np.full(count, count)
        np.minimum.at(around, watchers.target, near[watchers.vertex])
        return np.asarray(rank <= around)
