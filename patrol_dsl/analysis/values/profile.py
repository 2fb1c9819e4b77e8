"""Rough views of a strategy, in floating point, for pictures."""

from __future__ import annotations

from itertools import pairwise

from patrol_dsl.analysis.values.chains import evaluator, members
from patrol_dsl.analysis.values.stepped import stepped_attacks
from patrol_dsl.analysis.values.value import goes_by_step, problem_of
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.intervals import to_float


def protections(strategy: Strategy) -> list[tuple[NodeRange, float]]:
    """Each run of targets, in order, with its protection at its weakest moment."""
    found: dict[NodeRange, float] = {}
    for nodes, gain in _worst_gains(strategy):
        found[nodes] = min(found.get(nodes, 1.0), to_float(1 - gain))
    return sorted(found.items())


def _worst_gains(strategy: Strategy) -> list[tuple[NodeRange, Real]]:
    problem = problem_of(strategy)
    if goes_by_step(strategy):
        attacks = stepped_attacks(strategy.body, problem, Budget(), every=True)
        return [(attack.targets, attack.loss) for attack in attacks]
    gains = evaluator(members(strategy, problem), Budget())
    return [(target.nodes, gain) for target, gain in gains.worst_gains(Budget())]


def bands(nodes: NodeRange, most: int) -> list[NodeRange]:
    """At most `most` runs of nearly equal length that cover a range."""
    pieces = min(nodes.count, most)
    ends = (nodes.first + i * nodes.count // pieces for i in range(pieces + 1))
    return [NodeRange(first, stop - first) for first, stop in pairwise(ends)]
