"""Bounds from windows after which some target can't be reached in time at all.

A patrol that keeps the target must avoid those windows, which may doom others in turn. A mix that
proves the same needs weights that grow without limit along the chain, so this is done by logic.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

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


def _some_patrol_is_left(program: Program, least_loss: Fraction, budget: Budget) -> bool:
    """Whether a cycle avoids every window that surely misses a target of at least this loss."""
    matters = np.array([loss >= least_loss for loss in program.losses])[program.row_target]
    arcs = np.arange(len(program.end))
    while arcs.size:
        budget.spend(15 * len(arcs) + program.caught.nnz + 100_000)
        source, end, outcome = program.source[arcs], program.end[arcs], program.outcome[arcs]
        occurs = np.zeros(len(program.window))
        occurs[outcome] = 1
        doomed = np.zeros(program.windows, np.bool_)
        doomed[program.row_window[matters & (program.caught.T @ occurs == 0)]] = True
        left, entered = np.zeros((2, program.states), np.bool_)
        left[source] = entered[end] = True
        kept = ~doomed[program.window[outcome]] & left[end] & entered[source]
        if kept.all():
            return True
        arcs = arcs[kept]
    return False
