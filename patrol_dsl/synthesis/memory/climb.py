"""Adam's ascent of a chain's soft minimum, within a budget."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain
from patrol_dsl.synthesis.memory.focus import Focus
from patrol_dsl.synthesis.memory.objective import Crew, Objective, lanes_for
from patrol_dsl.synthesis.memory.parameters import MILLISECOND, Ascent, Parameters

# The work between two looks at the clock.
_SLICE = 20 * MILLISECOND
# Adam needs a few steps to learn the gradient's scale, and before that does harm.
_FEWEST_STEPS = 5
# The rates suit attacks of this many moves. Buildings, with 50 or more, do best with about half.
_USUAL_MOVES, _MOST_CAUTION = 10, 0.45


@dataclass(frozen=True, slots=True)
class Means:
    """What the restarts of one search may use.

    A node has at most `labels` states. A gradient step should cost `step_work`, which limits the
    memory, and may cost `most_step_work` for a good reason.
    """

    parameters: Parameters
    labels: int | None
    step_work: int
    most_step_work: int
    crew: Crew | None = None

    def objective(
        self, graph: GraphArrays, chain: Chain, ascent: Ascent, budget: Budget
    ) -> Objective:
        """Raises `TooLarge`, at once if the budget is far from affording a few steps."""
        work = self.step_work * ascent.fineness
        lanes = lanes_for(graph)
        most = budget.room / (_FEWEST_STEPS * lanes.work * min(graph.attack[0], ascent.horizons[0]))
        made = Objective(graph, chain, work, lanes, ascent.horizons, self.crew, most)
        budget.charge(made.layout_work)
        return made


def climbed(
    graph: GraphArrays, chain: Chain, ascent: Ascent, means: Means, budget: Budget
) -> Chain:
    """Where no steps can be afforded, the very same chain. Its moves are kept in any case."""
    if budget.expired or not chain.choice_count:
        return chain
    own = budget.part(ascent.share)
    if ascent.is_rough and graph.has_long_attacks and graph.has_time_to_spare:
        ascent = replace(ascent, horizons=(means.parameters.rough_horizon,) * 2)
    try:
        focus = Focus(
            graph, lambda some: means.objective(some, chain, ascent, own), means.parameters
        )
    except TooLarge:
        return chain
    steps = int(np.clip(ascent.work // focus.objective.step_work, *ascent.steps))
    progress = np.linspace(0.0, 1.0, steps)
    sharpness = ascent.sharpness[0] * (ascent.sharpness[1] / ascent.sharpness[0]) ** progress
    rate = _caution(graph) * ascent.rate[0] * (ascent.rate[1] / ascent.rate[0]) ** progress

    chance, adam = chain.chance.copy(), np.zeros((3, chain.move_count))
    position = taken = 0
    affordable = own.room >= _FEWEST_STEPS * focus.objective.step_work
    while affordable and position < steps and not own.expired:
        try:
            objective, count = focus.before_step(taken, chance, sharpness[position], own)
        except TooLarge:
            break
        part = slice(position, position + min(count, max(1, _SLICE // objective.step_work)))
        objective.ascend(chance, sharpness[part].astype(np.int64), rate[part], adam, taken)
        taken += len(rate[part])
        own.charge(len(rate[part]) * objective.step_work)
        position = max(part.stop, int(steps * own.share_used))
    return chain.weighted(chance) if taken else chain


def _caution(graph: GraphArrays) -> float:
    """A factor on the rates. A step changes a protection once for each choice within an attack."""
    return float(min(1.0, max(_MOST_CAUTION, (_USUAL_MOVES / graph.moves_per_attack) ** (1 / 3))))
