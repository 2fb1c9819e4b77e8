"""The stages of a climb, in which the soft minimum hardens and the steps shrink."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain
from patrol_dsl.synthesis.memory.focus import Focus

# The work between two looks at the clock: about 10 ms.
_SLICE = 10_000_000
# Adam needs a few steps to learn the gradient's scale, and before that does harm.
_FEWEST_STEPS = 5
# The rates suit attacks of this many moves. Buildings, with 50 or more, do best with about half.
_USUAL_MOVES, _MOST_CAUTION = 10, 0.45


@dataclass(frozen=True, slots=True)
class Stage:
    """`sharpness` and `rate` go from their first value to their second.

    It takes `steps` steps, and on small chains up to `most_steps`, for about `work` in all. If that
    is more than its `share` of what is left of the budget, it goes through its values faster. A
    step may cost `fineness` times the usual, to count an attack in up to `horizon` steps.
    """

    sharpness: tuple[float, float]
    rate: tuple[float, float]
    steps: int
    most_steps: int
    share: float
    fineness: float = 1.0
    horizon: int = 400
    work: int = 4_000_000

    def starting_at(self, sharpness: float) -> Stage:
        return replace(self, sharpness=(sharpness, max(sharpness, self.sharpness[1])))


# At sharpness k, protections within about 1/k of the weakest all pull. So a soft start, with long
# steps, finds a shape that serves every target.
EXPLORE = Stage((4, 40), (0.3, 0.15), steps=120, most_steps=720, share=0.4)
# Copies of a state must drift apart before those that stayed alike are merged again.
DIVERGE = Stage((10, 10), (0.25, 0.125), steps=80, most_steps=480, share=0.25)
# A changed chain is nearly right, and shorter steps keep what was good.
RECOVER = Stage((10, 40), (0.2, 0.1), steps=80, most_steps=480, share=0.3)
# Newly added moves either grow or starve.
SETTLE = Stage((40, 100), (0.2, 0.1), steps=100, most_steps=600, share=0.35)
# The shape is now fixed, and the weakest moments are evened out.
SHARPEN = Stage((100, 400), (0.12, 0.05), steps=100, most_steps=600, share=0.45, fineness=2)
# It ends within about 0.1% of the peak, which is enough to compare restarts.
HARDEN = Stage(
    (400, 4000), (0.04, 0.003), steps=120, most_steps=720, share=0.85, fineness=3, horizon=800
)
# With long attacks this does as well as those three, at half the cost.
CONVERGE = Stage((40, 2000), (0.2, 0.01), 150, most_steps=600, share=0.85, fineness=2, horizon=800)
# Two chains near their peaks learn where to change over into each other.
JOIN = Stage((300, 900), (0.05, 0.015), steps=60, most_steps=400, share=0.15, work=8_000_000)
# A chain near its peak keeps its shape, and its new copies of states drift apart.
REFINE = Stage((300, 3000), (0.03, 0.005), steps=100, most_steps=2000, share=0.5, work=30_000_000)
# The winner alone is taken to six digits, so that rounding can recognise a simple fraction.
POLISH = (
    Stage(
        (1e3, 2e4),
        (0.02, 1e-3),
        100,
        most_steps=3000,
        share=0.4,
        fineness=4,
        horizon=10_000,
        work=40_000_000,
    ),
    Stage(
        (2e4, 2e6),
        (1e-3, 2e-6),
        100,
        most_steps=3000,
        share=0.4,
        fineness=4,
        horizon=10_000,
        work=40_000_000,
    ),
)


def climbed(graph: GraphArrays, chain: Chain, stage: Stage, work: float, budget: Budget) -> Chain:
    """Adam's ascent, at about `work` a step. Where that cannot be afforded, the very same chain."""
    if budget.expired or not chain.choice_count:
        return chain
    own = budget.apart(stage.share, work=stage.share * (budget.limit - budget.spent))
    try:
        focus = Focus(graph, chain, work * stage.fineness, stage.horizon, own)
    except TooLarge:
        return chain
    steps = min(max(stage.steps, stage.work // focus.objective.step_work), stage.most_steps)
    progress = np.linspace(0.0, 1.0, steps)
    sharpness = stage.sharpness[0] * (stage.sharpness[1] / stage.sharpness[0]) ** progress
    rate = _caution(graph) * stage.rate[0] * (stage.rate[1] / stage.rate[0]) ** progress

    chance, adam = chain.chance.copy(), np.zeros((3, chain.move_count))
    position = taken = 0
    affordable = own.limit >= _FEWEST_STEPS * focus.objective.step_work
    while affordable and position < steps and not own.expired:
        objective = focus.before_step(taken, chance, sharpness[position])
        part = slice(position, position + min(focus.stride, max(1, _SLICE // objective.step_work)))
        objective.ascend(chance, sharpness[part].astype(np.int64), rate[part], adam, taken)
        taken += len(rate[part])
        own.spent += len(rate[part]) * objective.step_work
        position = max(part.stop, int(steps * own.share_used))
    budget.spent += own.spent
    return chain.weighted(chance) if taken else chain


def _caution(graph: GraphArrays) -> float:
    """A factor on the rates. A step changes a protection once for each choice within an attack."""
    return float(min(1.0, max(_MOST_CAUTION, (_USUAL_MOVES / graph.moves_per_attack) ** (1 / 3))))
