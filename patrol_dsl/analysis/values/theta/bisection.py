"""Branch and bound over the targets of a piece, where they are too many to sweep one by one.

For a run of targets, a visit is counted only if the window holds it for the first and for the last.
That bounds the miss of them all, and the shorter the run, the closer.
"""

from __future__ import annotations

from dataclasses import replace

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Exposure
from patrol_dsl.analysis.values.theta.tally import Tally
from patrol_dsl.analysis.values.theta.work import room
from patrol_dsl.budget import Exhausted
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import Real


def bisect_targets(tally: Tally) -> None:
    """Lowers the bound, round by round. The piece has no parameters and no blind spot."""
    runs, stuck = [tally.piece.nodes], list[Real]()
    while runs:
        bounded = [(half, _bound(tally, half)) for run in runs for half in _halves(run)]
        gain, runs = tally.gain, []
        tally.lower([gain, *stuck, *(loss for _, loss in bounded)])
        for run, loss in bounded:
            if greatest([gain, loss])[1] == gain:
                continue
            if targets.distinct_count(run, tally.movers) == 1:
                stuck.append(loss)
            else:
                runs.append(run)


def _halves(run: NodeRange) -> tuple[NodeRange, NodeRange]:
    half = run.count // 2
    return NodeRange(run.first, half), NodeRange(run.first + half, run.count - half)


def _bound(tally: Tally, run: NodeRange) -> Real:
    """The window that has it is also counted for the ends of the run."""
    ends = {node: tally.exposure(node) for node in (run.first, run.stop - 1)}
    if targets.distinct_count(run, tally.movers) == 1:
        ends = {run.first: (blurred := tally.tabulated(run.first))}
    else:
        blurred = _blurred(tally, *ends.values())
    phases = tally.phases(blurred)
    if phases.work > room(tally.budget):
        raise Exhausted
    tally.spend(phases.work)
    steps, losses = [], []
    for step in phases.steps():
        tally.spend()
        if step is not None:
            counts = [factor.count(step, tally.attack) for factor in blurred.factors]
            steps.append(step)
            losses.append(tally.loss(blurred.powers(counts)))
    index, loss = greatest(losses)
    for node, exposure in ends.items():
        tally.count(exposure, node, steps[index])
    return loss if phases.is_certain else tally.bound


def _blurred(tally: Tally, first: Exposure, last: Exposure) -> Exposure:
    factors = []
    for early, late, worst in zip(first.factors, last.factors, tally.worst.values(), strict=True):
        is_blurred = early.mover and not early.is_constant(tally.attack)
        factors.append(replace(early, late=late.clock, floor=worst) if is_blurred else early)
    return Exposure(factors)
