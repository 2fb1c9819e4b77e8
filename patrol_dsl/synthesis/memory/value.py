"""The value of a chain in floating point, at any size and within a budget. It is never too high."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.graphs.network import Floats
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, bottom_components
from patrol_dsl.synthesis.memory.objective import Objective

# Moves × rounds of the attacker's stopping problem: about 50 ms.
_STOPPING_WORK = 10_000_000
# The stops and moves between two looks at the clock: about 30 ms.
_ENTRIES_AT_ONCE = 150_000


class Unfinished(Exhausted):
    """Going on to the remaining targets would have given `at_most` or less."""

    def __init__(self, at_most: float) -> None:
        self.at_most = at_most


@dataclass(frozen=True, eq=False)
class Protections:
    """The least at each state, during each move, and of each target, as `Objective` gives them."""

    at_state: Floats
    on_move: Floats
    at_target: Floats

    @property
    def weakest(self) -> float:
        """The value, unless some state is left for good."""
        return float(self.at_target.min())


def protections(graph: GraphArrays, chain: Chain, work: float, budget: Budget) -> Protections:
    """Takes the targets in parts if need be. If the budget ends between two: `Unfinished`."""
    count = len(graph.attack)
    at_state: Floats = np.ones(chain.size)
    on_move: Floats = np.ones(chain.move_count)
    at_target = np.zeros(count)
    done, stride = 0, count
    while done < count:
        if done and budget.expired:
            raise Unfinished(float(at_target[:done].min()))
        part = np.arange(done, min(done + stride, count))
        try:
            some = graph if stride == count else graph.with_targets(part)
            objective = Objective(some, chain, work * stride / count, most_entries=_ENTRIES_AT_ONCE)
        except TooLarge:
            stride = (stride + 1) // 2
            continue
        state, move = objective.protections(chain.chance)
        at_target[part] = objective.at_target
        at_state, on_move = np.minimum(at_state, state), np.minimum(on_move, move)
        budget.charge(objective.layout_work + objective.pass_work)
        done += stride
    return Protections(at_state, on_move, at_target)


def value_of(graph: GraphArrays, chain: Chain, work: float, budget: Budget) -> float:
    """The game's value from state 0: the attacker's optimal stopping problem."""
    bottoms = bottom_components(chain)
    if len(bottoms[0]) == chain.size:
        return protections(graph, chain, work, budget).weakest
    try:
        found = protections(graph, chain, work, budget)
    except Unfinished:
        # The weakest moment may never come, so it says nothing about the value.
        raise Unfinished(1.0) from None
    at_state, on_move = found.at_state, found.on_move
    own = np.minimum(at_state, np.minimum.reduceat(on_move, chain.first[:-1]))
    # Rising from below, the iteration never overstates the value, wherever it is cut off.
    kept: Floats = np.full(chain.size, found.weakest)
    for states in bottoms:
        kept[states] = own[states].min()
    for _ in range(_STOPPING_WORK // (chain.move_count + 1000)):
        waited = np.bincount(chain.source, chain.chance * np.minimum(on_move, kept[chain.end]))
        kept, before = np.minimum(at_state, waited), kept
        if (kept - before).max() < 1e-15:
            break
    return float(kept[0])
