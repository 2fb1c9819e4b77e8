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

_Rows = NDArray[np.bool_]


def forced_loss(
    program: Program, ceiling: Fraction, budget: Budget
) -> tuple[Fraction, list[_Rows]] | None:
    """The least 1 − loss below `ceiling` that leaves no patrol, and the attacks that show it."""
    losses = sorted({loss for loss in program.losses if 1 - loss < ceiling})
    found = None
    while losses:
        middle = len(losses) // 2
        if doomed := _doomed_in_turn(program, losses[middle], budget):
            found, losses = (1 - losses[middle], doomed), losses[middle + 1 :]
        else:
            losses = losses[:middle]
    return found


def has_perfect_patrol(program: Program, budget: Budget) -> bool:
    """Whether some cycle surely catches every attack, so that no window can prove anything."""
    attacks = program.per_window(np.ones(len(program.count)))[program.window]
    is_perfect = program.caught.sum(axis=1) > attacks - 0.5 / program.unit
    return bool(_endless(program, np.flatnonzero(is_perfect[program.outcome]), budget).size)


def _endless(program: Program, arcs: Indices, budget: Budget) -> Indices:
    """The arcs that have an endless run of these before and after them."""
    while True:
        budget.spend(15 * len(arcs) + program.states + 20_000)
        source, end = program.source[arcs], program.end[arcs]
        left, entered = np.zeros((2, program.states), np.bool_)
        left[source] = entered[end] = True
        if (kept := left[end] & entered[source]).all():
            return arcs
        arcs = arcs[kept]


def _doomed_in_turn(program: Program, least_loss: Fraction, budget: Budget) -> list[_Rows]:
    """Rounds of attacks of at least this loss that are surely missed, if they leave no cycle."""
    matters = np.array([loss >= least_loss for loss in program.losses])[program.row_target]
    arcs, rounds = np.arange(len(program.end)), []
    while True:
        budget.spend(15 * len(arcs) + program.caught.nnz + 100_000)
        outcome = program.outcome[arcs]
        occurs = np.zeros(len(program.window))
        occurs[outcome] = 1
        rounds.append(matters & (program.caught.T @ occurs == 0))
        doomed = np.zeros(program.windows, np.bool_)
        doomed[program.row_window[rounds[-1]]] = True
        if doomed.all():
            return rounds
        if (kept := ~doomed[program.window[outcome]]).all():
            return []
        arcs = _endless(program, arcs[kept], budget).ravel()
