"""Each target's protection in floating point."""

from __future__ import annotations

from patrol_dsl.analysis.values.value import value_within
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy


def protections(strategy: Strategy) -> list[tuple[NodeRange, float]]:
    rows = value_within(strategy, Budget(), watcher=False, every=True).targets
    return [(row.nodes, float(row.protection)) for row in rows]
