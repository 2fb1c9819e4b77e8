"""The spending that helps one given strategy most.

A target's protection depends only on what that target gets, and never falls as it gets more. So
one evaluation tries an amount for every target at once, and all are bisected side by side.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from patrol_dsl.analysis.values.value import TargetValue, value_within
from patrol_dsl.budget import Budget
from patrol_dsl.hardening.spending import Means, Spending
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy


@dataclass
class _Run:
    """Targets that are alike, and the protection that each amount tried gave them."""

    nodes: NodeRange
    tried: dict[int, float]

    def bracket(self, level: float, most: int) -> tuple[int, int]:
        """The least amount that may reach the level, and the least known to, or `most` + 1."""
        enough = min((n for n, kept in self.tried.items() if kept >= level), default=most + 1)
        return max((n + 1 for n in self.tried if n < enough), default=0), enough


def best_response(strategy: Strategy, means: Means, budget: Budget, probes: int) -> Spending:
    """Exact if it takes no more than so many evaluations, and else the best that these show."""
    first = _evaluated(strategy, means, [], budget.part(1 / 4))
    runs = [_Run(row.nodes, {0: float(row.protection)}) for row in first]
    stride = max(1, means.amount // means.targets)
    for _ in range(probes):
        level = _highest_level(runs, means, side=0)
        brackets = [run.bracket(level, means.most_each) for run in runs]
        if budget.expired or all(low == high for low, high in brackets):
            break
        # With no upper end yet, a probe doubles.
        amounts = [
            min((low + high - 1) // 2, 2 * low + stride) if low < high else low
            for low, high in brackets
        ]
        spending = [(run.nodes, amount) for run, amount in zip(runs, amounts, strict=True)]
        rows = _evaluated(strategy, means, spending, budget.part(1 / 2))
        firsts = [row.nodes.first for row in rows]
        for run, amount in zip(runs, amounts, strict=True):
            begin = bisect_right(firsts, run.nodes.first) - 1
            overlapping = rows[begin : bisect_left(firsts, run.nodes.stop)]
            run.tried[amount] = min(float(row.protection) for row in overlapping)
    level = _highest_level(runs, means, side=1)
    needs = [(run, run.bracket(level, means.most_each)[1]) for run in runs]
    needs.sort(key=lambda need: need[0].tried[need[1]])
    return means.topped_up([(run.nodes, amount) for run, amount in needs])


def _highest_level(runs: Sequence[_Run], means: Means, side: int) -> float:
    """The most protection that the budget may buy for all (side 0), or is known to (side 1)."""

    def is_too_dear(level: float) -> bool:
        needs = [run.bracket(level, means.most_each)[side] for run in runs]
        cost = sum(run.nodes.count * need for run, need in zip(runs, needs, strict=True))
        return max(needs) > means.most_each or cost > means.amount

    levels = sorted({1.0, *(kept for run in runs for kept in run.tried.values())})
    return levels[bisect_left(levels, True, key=is_too_dear) - 1]


def _evaluated(
    strategy: Strategy, means: Means, spending: Sequence[tuple[NodeRange, int]], budget: Budget
) -> Sequence[TargetValue]:
    varied = replace(strategy, problem=means.varied(spending))
    return value_within(varied, budget, watcher=False, every=True).targets
