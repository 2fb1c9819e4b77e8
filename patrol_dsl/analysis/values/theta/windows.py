"""The weakest window of a piece, for any team, sight and nesting.

Each factor's worst count bounds the miss from above, and each window that is counted bounds it
from below. The search ends when the two meet, or when every window that can matter is counted.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.bisection import bisect_targets
from patrol_dsl.analysis.values.theta.clocks import common_clock
from patrol_dsl.analysis.values.theta.enclosing import Enclosing
from patrol_dsl.analysis.values.theta.lifting import lift, lifted, tighten
from patrol_dsl.analysis.values.theta.tally import EXPOSING, Attained, Tally
from patrol_dsl.analysis.values.theta.work import PROBES, room
from patrol_dsl.budget import Exhausted


def search(tally: Tally) -> None:
    """Brings the tally as far as its budget allows."""
    with suppress(Attained, Exhausted):
        _search(tally)


def _search(tally: Tally) -> None:
    first = tally.piece.nodes.first
    if not tally.varying:
        tally.count(tally.first, first, None)
        tally.is_complete = True
        return
    for factor in tally.varying[:PROBES]:
        tally.count(tally.first, first, factor.last_visit % factor.clock.cycle)
        tally.spend()
    if len(tally.varying) > 1 and not tally.piece.has_blind_spot:
        tighten(tally)
    nodes, work = _plan(tally)
    if common_clock(factor.clock for factor in tally.varying).has_shares:
        with _within(tally, room(tally.budget) // 2):
            lift(tally, work)
    if tally.is_complete:
        return
    is_affordable = work <= room(tally.budget)
    if work > tally.parameters.quick_sweep or not is_affordable:
        with _within(tally, min(work, room(tally.budget) - work) if is_affordable else math.inf):
            _avoid_sweep(tally)
    if is_affordable:
        tally.latest = {}
        tally.is_complete = all([_swept(tally, node) for node in nodes])  # noqa: C419


@contextmanager
def _within(tally: Tally, work: float) -> Iterator[None]:
    """A method that ends after so much work, and leaves the rest to others."""
    whole = tally.budget
    tally.budget = whole.part(work=min(work, room(whole)))
    try:
        with suppress(Exhausted):
            yield
    finally:
        tally.budget = whole


def _plan(tally: Tally) -> tuple[list[int], float]:
    """The targets that stand for all and the work of sweeping them, or none and infinity."""
    nodes, spent = tally.piece.nodes, tally.budget.spent
    each = tally.phases(tally.tabulated(nodes.first)).work
    each += int(tally.budget.spent - spent) + EXPOSING * len(tally.piece.visitors)
    most, movers = room(tally.budget) // each, [] if tally.is_uniform else tally.movers
    count, found = targets.distinct_count(nodes, movers), None
    has_shares = any(factor.clock.has_shares for factor in tally.varying)
    if movers and tally.is_rigid(tally.varying) and not has_shares and not tally.first.overlaps:
        found = targets.critical_targets(nodes, tally.varying, tally.attack, min(most, count))
    if found is None and count <= most:
        found = targets.distinct_targets(nodes, movers)
    return (found, each * len(found)) if found else ([], math.inf)


def _avoid_sweep(tally: Tally) -> None:
    with _within(tally, room(tally.budget) // 2):
        _free_phases(tally)
    with _within(tally, room(tally.budget) // 8):
        for node in _sampled_targets(tally):
            _sample(tally, node)
    if not (tally.is_uniform or tally.is_symbolic or tally.piece.has_blind_spot):
        bisect_targets(tally)


def _free_phases(tally: Tally) -> None:
    """Within shares around all visitors, takes it that the fewest steps can come at any phase.

    That is a piece without those shares. It bounds this one, and its weakest windows are tried.
    """
    root = common_clock(visitor.dice.clock for visitor in tally.piece.visitors)
    if not root.has_shares:
        return
    enclosing = Enclosing(tally.first.factors, tally.attack, tally.budget, root)
    enclosing.shortest()
    inner = Tally(tally.piece.inside(root, enclosing.fewest), tally.budget, tally.parameters)
    with _within(inner, room(tally.budget) // 2):
        search(inner)
    windows = inner.windows
    tally.lower([window.loss for window in windows] if inner.is_complete else [inner.bound])
    if not tally.is_symbolic:
        windows = [windows[greatest([window.at_least for window in windows])[0]]]
    mover = inner.movers[0] if inner.movers and inner.is_uniform else None
    for window in windows[:PROBES]:
        *_, node, step = lifted(tally, enclosing, window.step or 0, window.node, mover)
        tally.count(tally.tabulated(node), node, step)


def _swept(tally: Tally, node: int) -> bool:
    """Whether a weakest window of this target is certain to be among those counted."""
    exposure = tally.tabulated(node)
    phases = tally.phases(exposure)
    if phases.work > room(tally.budget):
        raise Exhausted
    tally.spend(phases.work)
    for step in phases.steps():
        tally.spend()
        if step is not None:
            tally.count(exposure, node, step)
    return phases.is_certain


def _sample(tally: Tally, node: int) -> None:
    exposure = tally.tabulated(node)
    phases = tally.phases(exposure)
    for step in phases.sample([step for target, step in tally.hints[-PROBES:] if target == node]):
        tally.spend(phases.sample_work)
        tally.count(exposure, node, step)


def _sampled_targets(tally: Tally) -> Sequence[int]:
    nodes, source = tally.piece.nodes, random.Random(0)
    if tally.is_uniform:
        return [nodes.first]
    hinted = (node for node, _ in tally.hints[-PROBES:])
    others = (nodes.first + source.randrange(nodes.count) for _ in range(PROBES))
    return list(dict.fromkeys((nodes.first, *hinted, nodes.stop - 1, *others)))
