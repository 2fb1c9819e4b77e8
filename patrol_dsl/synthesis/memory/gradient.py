"""The search's soft minimum and its gradient, for those who tune an automaton of a fixed shape."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory.arrays import arrays_of
from patrol_dsl.synthesis.memory.chain import from_automaton
from patrol_dsl.synthesis.memory.climb import Means, climbed
from patrol_dsl.synthesis.memory.objective import Objective, lanes_for, load_loop
from patrol_dsl.synthesis.memory.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Point:
    """`soft` is the logarithm of the soft minimum, with losses relative to the largest.

    `gradient` is its derivative by each move's probability, as if the others stayed the same.
    `weakest` is the least protection over all states, which rounded times may understate.
    """

    soft: float
    gradient: Floats
    weakest: float


class SoftMinimum:
    """For one patrol. Raises `TooLarge`.

    Probabilities are arrays with an entry for each move of `automaton.moves`, rule by rule.
    `chance` has the automaton's own. With more than 8 targets, results have single precision.
    """

    def __init__(self, graph: Graph, automaton: Automaton) -> None:
        self._graph, self._chain = arrays_of(graph), from_automaton(automaton)
        size, rules = self._chain.size, automaton.moves
        listed = [source * size + end for source, rule in enumerate(rules) for end, _ in rule]
        self._move = np.searchsorted(self._chain.source * size + self._chain.end, listed)
        self.chance = self._listed(self._chain.chance)
        load_loop(lanes_for(self._graph))
        parameters = Parameters()
        work = parameters.work // parameters.usual_steps
        self._means = Means(parameters, None, work, work)
        self._objective = Objective(
            self._graph, self._chain, parameters.step_work[1] / 4, lanes_for(self._graph)
        )

    def at(self, chance: Floats, sharpness: int, budget: Budget) -> Point:
        """Protections within about 1 / `sharpness` of the weakest all pull. Raises `Exhausted`."""
        budget.spend(self._objective.step_work)
        summed = np.bincount(self._move, chance, self._chain.move_count).astype(float)
        soft, gradient = self._objective.soft(summed, max(1, sharpness))
        weakest = self._graph.absolute(float(self._objective.at_target.min()))
        return Point(soft, gradient[self._move], weakest)

    def climbed(self, budget: Budget) -> Floats:
        """The search's own climb from `chance`, with every move free and none added or dropped."""
        parameters, chain = self._means.parameters, self._chain
        ascents = parameters.recover, parameters.settle, parameters.sharpen, parameters.harden
        for ascent in (*ascents, *parameters.polish):
            chain = climbed(
                self._graph,
                chain,
                replace(ascent, share=min(ascent.share, 0.5)),
                self._means,
                budget,
            )
        return self._listed(chain.chance)

    def _listed(self, chance: Floats) -> Floats:
        """A move that a rule lists twice has half of its probability each time."""
        return np.asarray((chance / np.bincount(self._move))[self._move])
