"""How the bounds count their work, which is in rough nanoseconds."""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Moves


def with_effort_for_time(budget: Budget) -> Budget:
    """With a deadline, a stage of fixed work gets that work once for each second that it has."""
    return replace(budget, effort=max(1, int(budget.seconds_left))) if budget.is_timed else budget


def spend_on_moves(moves: Moves, nanoseconds: int, budget: Budget) -> None:
    """Pays for a pass that takes this long for each move, and some times that for each vertex."""
    budget.spend(nanoseconds * (6 * len(moves) + sum(map(len, moves))))
