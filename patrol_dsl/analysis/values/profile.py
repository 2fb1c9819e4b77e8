"""Rough views of a strategy, in floating point, for pictures."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from patrol_dsl.analysis.values.chains import evaluator, members
from patrol_dsl.analysis.values.theta.visits import visitors
from patrol_dsl.analysis.values.value import goes_by_step, problem_of, stepped_attacks
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.table import row
from patrol_dsl.model.theta import Theta
from patrol_dsl.reals.expression import Real
from patrol_dsl.reals.intervals import to_float

_SAMPLES = 5


def protections(strategy: Strategy) -> list[tuple[NodeRange, float]]:
    """Each run of targets, in order, with its protection at its weakest moment."""
    found: dict[NodeRange, float] = {}
    for nodes, gain in _worst_gains(strategy):
        found[nodes] = min(found.get(nodes, 1.0), to_float(1 - gain))
    return sorted(found.items())


def _worst_gains(strategy: Strategy) -> list[tuple[NodeRange, Real]]:
    if goes_by_step(strategy):
        return [(a.targets, a.loss) for a in stepped_attacks(strategy, Budget(), every=True)]
    gains = evaluator(members(strategy, problem_of(strategy)))
    return [(target.nodes, gain) for target, gain in gains.worst_gains(Budget())]


def bands(nodes: NodeRange, most: int) -> list[NodeRange]:
    """At most `most` runs of nearly equal length that cover a range."""
    pieces = min(nodes.count, most)
    ends = (nodes.first + i * nodes.count // pieces for i in range(pieces + 1))
    return [NodeRange(first, stop - first) for first, stop in pairwise(ends)]


def occupancy(
    theta: Theta, runs: Sequence[NodeRange], columns: int
) -> tuple[list[NodeRange], list[list[float]]]:
    """Ranges of steps, and for each the probability of each run: a mean over a few of its steps.

    A long period is cut to that of its slowest part, after which only the parts' alignment is new.
    """
    slowest = max(visitor.period for visitor in visitors(theta))
    spans = bands(
        NodeRange(0, theta.period if theta.period <= columns else max(slowest, columns)), columns
    )
    shares = [[0.0] * len(runs) for _ in spans]
    for span, column in zip(spans, shares, strict=True):
        samples = bands(span, _SAMPLES)
        for drawn, p in (run for sample in samples for run in row(theta, sample.first)):
            for i in range(bisect_right(runs, drawn.first, key=lambda r: r.stop), len(runs)):
                if not (shared := runs[i].shared_with(drawn)):
                    break
                column[i] += to_float(p * shared.count) / len(samples)
    return spans, shares
