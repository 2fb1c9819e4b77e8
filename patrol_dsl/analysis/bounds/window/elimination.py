"""Bounds from windows after which some target can't be reached in time at all.

A patrol that keeps the target must avoid those windows, which may doom others in turn. A mix that
proves the same needs weights that grow without limit along the chain, so this is done by logic.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.symmetry import Indices
from patrol_dsl.analysis.bounds.window.program import Program
from patrol_dsl.budget import Budget


def forced_loss_bound(program: Program, ceiling: Fraction, budget: Budget) -> Fraction:
    """The least 1 - loss below `ceiling` at which no patrol is left, or else `ceiling`."""
    losses = sorted({loss for loss in program.losses if 1 - loss < ceiling})
    while losses:
        middle = len(losses) // 2
        if _some_patrol_is_left(program, losses[middle], budget):
            losses = losses[:middle]
        else:
            ceiling, losses = 1 - losses[middle], losses[middle + 1 :]
    return ceiling


def has_perfect_patrol(program: Program, budget: Budget) -> bool:
    """Whether some cycle surely catches every attack, so that no window can prove anything."""
    attacks = program.per_window(np.ones(len(program.count)))[program.window]
    is_perfect = program.caught.sum(axis=1) > attacks - 0.5 / program.unit
    arcs = np.flatnonzero(is_perfect[program.outcome])
    while arcs.size:
        budget.spend(15 * len(arcs) + program.states + 20_000)
        kept = _continued(program, arcs)
        if kept.all():
            return True
        arcs = arcs[kept]
    return False


def _continued(program: Program, arcs: Indices) -> NDArray[np.bool_]:
    """Which of the arcs have one of them before and one after."""
    source, end = program.source[arcs], program.end[arcs]
    left, entered = np.zeros((2, program.states), np.bool_)
    left[source] = entered[end] = True
    continued: NDArray[np.bool_] = left[end] & entered[source]
    return continued


def _some_patrol_is_left(program: Program, least_loss: Fraction, budget: Budget) -> bool:
    """Whether a cycle avoids every window that surely misses a target of at least this loss."""
    matters = np.array([loss >= least_loss for loss in program.losses])[program.row_target]
    arcs = np.arange(len(program.end))
    while arcs.size:
        budget.spend(15 * len(arcs) + program.caught.nnz + 100_000)
        outcome = program.outcome[arcs]
        occurs = np.zeros(len(program.window))
        occurs[outcome] = 1
        doomed = np.zeros(program.windows, np.bool_)
        doomed[program.row_window[matters & (program.caught.T @ occurs == 0)]] = True
        kept = ~doomed[program.window[outcome]] & _continued(program, arcs)
        if kept.all():
            return True
        arcs = arcs[kept]
    return False
