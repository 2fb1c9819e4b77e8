"""The patrol's best response to an attacker's mix: a cycle of greatest ratio, in floating point."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patrol_dsl.analysis.bounds.symmetry import Indices
from patrol_dsl.analysis.bounds.window.program import Floats, Program
from patrol_dsl.budget import Budget

_SWEEPS = 4
_ROUNDS = 200
_NOISE = 1e-13


@dataclass(frozen=True, slots=True)
class Response:
    """Against `mix`, a weight for each row, the best patrol has a mean protection of `value`.

    `policy` is an arc for each state and leads to that patrol's cycle, through `root`.
    """

    mix: Floats
    value: float
    policy: Indices
    potential: Floats
    root: int


def best_response(program: Program, mix: Floats, policy: Indices, budget: Budget) -> Response:
    """Howard's policy iteration. Every window must have some weight in `mix`."""
    budget.spend(2 * program.caught.nnz + 10 * len(program.end) + 100_000)
    safe = program.per_window(mix * (1 - program.row_loss))[program.window]
    protected = (program.caught @ (mix * program.row_loss) + safe)[program.outcome]
    attacked = program.per_window(mix)[program.window][program.outcome]
    policy = policy.copy()
    value, root = -1.0, 0
    for _ in range(_ROUNDS):
        budget.spend(60 * program.states + 3 * len(program.end) + 100_000)
        for cycle in _cycles(program.end[policy]):
            arcs = policy[cycle]
            ratio = float(protected[arcs].sum() / attacked[arcs].sum())
            if ratio > value or (root in cycle and ratio == value):
                value, root = ratio, cycle[0]
        gain = protected - (value + _NOISE) * attacked
        potential = _gain_until(root, program.end[policy], gain[policy])
        if _improve(program, gain, potential, policy, budget):
            break
    return Response(mix, value, policy, potential, root)


def _improve(
    program: Program, gain: Floats, potential: Floats, policy: Indices, budget: Budget
) -> bool:
    """Switches states to better arcs, and tells whether none is left."""
    noise = _NOISE * (1 + np.abs(potential[np.isfinite(potential)]).max())
    sweeps = 0
    while sweeps < _SWEEPS or np.isinf(potential).any():
        sweeps += 1
        budget.spend(6 * len(gain) + 10_000 * len(program.layers))
        settled = True
        for first, stop in pairwise(program.layers):
            offer = potential.take(program.end[first:stop])
            offer += gain[first:stop]
            better = (offer > potential[: stop - first] + noise).nonzero()[0]
            if better.size:
                potential[better] = offer[better]
                policy[better] = better + first
                settled = False
        if settled:
            return True
    return False


def _cycles(following: Indices) -> list[list[int]]:
    far = following
    for _ in range(4):
        far = far[far]
    reached = np.zeros(len(far), np.bool_)
    reached[far] = True
    candidates = np.flatnonzero(reached)
    unvisited = dict(zip(candidates.tolist(), following[candidates].tolist(), strict=True))
    cycles = []
    for state in list(unvisited):
        trail = []
        while state in unvisited:
            trail.append(state)
            state = unvisited.pop(state)
        if state in trail:
            cycles.append(trail[trail.index(state) :])
    return cycles


def _gain_until(root: int, following: Indices, gain: Floats) -> Floats:
    """The gain on the way from each state to `root`, or -inf if it never gets there."""
    following[root], gain[root] = root, 0
    arrived = 0
    while arrived < (arrived := int(np.count_nonzero(following == root))):
        gain += gain[following]
        following = following[following]
    gain[following != root] = -np.inf
    return gain
