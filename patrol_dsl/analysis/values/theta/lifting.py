"""Takes the windows of parts that get a share of the steps out to the steps of the team."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.clocks import common_clock
from patrol_dsl.analysis.values.theta.enclosing import Enclosing
from patrol_dsl.analysis.values.theta.factors import Count
from patrol_dsl.analysis.values.theta.spans import Steps
from patrol_dsl.analysis.values.theta.tally import Tally
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import PROBES, PRODUCT, STAGE, room
from patrol_dsl.reals.expression import Real

# The usual work of following one anchor through one stage around it.
_LIFTING = 150 * STAGE


def tighten(tally: Tally) -> None:
    """The floor rule need not be attained: finds what is, for all factors and for each."""
    first = tally.piece.nodes.first
    enclosing = Enclosing(tally.varying, tally.attack, tally.budget)
    if enclosing.clock.has_shares:
        step = enclosing.clock.step_of(enclosing.shortest())
        tally.hints.append((first, step))
        tally.count(tally.first, first, step)
        tally.bound_by(
            tally.varying, (factor.worst(enclosing.fewest) for factor in enclosing.inner)
        )
    for factor in [factor for factor in tally.varying if factor.clock.has_shares][:PROBES]:
        budget = tally.budget.part(1 / PROBES)
        alone = Enclosing([factor], tally.attack, budget)
        if alone.anchor_count == 1:
            counts, _, node, step = lifted(tally, alone, next(alone.anchors()), first, factor.mover)
            tally.spend()
            tally.count(tally.exposure(node), node, step)
            tally.bound_by([factor], counts)


def lifted(
    tally: Tally, enclosing: Enclosing, anchor: int, node: int, mover: Visitor | None
) -> tuple[list[Count], bool, int, int]:
    """Counts that bound an anchor's windows, whether they occur, and the best target and step.

    With a `mover`, the anchor stands for those of all its groups in the piece.
    """
    nodes, steps = tally.piece.nodes, Steps(anchor, enclosing.period)
    if mover:
        steps = Steps(anchor, enclosing.period, mover.draws, targets.group_count(nodes, mover))
    counts, is_settled, own = enclosing.weakest(steps)
    if mover:
        node = targets.later_target(nodes, mover, (own - anchor) % enclosing.period // mover.draws)
    tally.hints.append((node, step := enclosing.clock.step_of(own)))
    return counts, is_settled, node, step


def lift(tally: Tally, most: float) -> None:
    """Follows every anchor through the shares around all factors, unless that is more work."""
    nodes = tally.piece.nodes
    if not (factors := tally.tabulated(nodes.first).varying(tally.attack)):
        return
    enclosing = Enclosing(factors, tally.attack, tally.budget)
    mover = _common_mover(tally, enclosing)
    movers = [] if mover else tally.movers
    anchors = targets.distinct_count(nodes, movers) * enclosing.anchor_count
    work = anchors * (_LIFTING * enclosing.clock.depth + sum(factor.work for factor in factors))
    if work > most or (anchors > 1 and work + PRODUCT > room(tally.budget)):
        return
    tally.latest = {}
    each = (_lift_target(tally, node, mover) for node in targets.distinct_targets(nodes, movers))
    if unsettled := [loss for losses in each for loss in losses]:
        tally.lower([*unsettled, *(loss for loss, _ in tally.latest)])
    else:
        tally.is_complete = True


def _common_mover(tally: Tally, enclosing: Enclosing) -> Visitor | None:
    """A visitor that stands for all, if the next group is the same but later in the own steps."""
    clocks = [enclosing.clock, *(factor.clock for factor in tally.varying)]
    if not all(f.mover for f in tally.varying) or common_clock(clocks) is not enclosing.clock:
        return None
    inner = [
        replace(factor, clock=factor.clock.inside(enclosing.clock)) for factor in tally.varying
    ]
    return tally.movers[0] if tally.is_rigid(inner) else None


def _lift_target(tally: Tally, node: int, mover: Visitor | None) -> Iterator[Real]:
    """Gives a bound for each anchor that is not settled."""
    exposure = tally.tabulated(node)
    if not (factors := exposure.varying(tally.attack)):
        tally.count(exposure, node, 0)
        return
    enclosing = Enclosing(factors, tally.attack, tally.budget)
    for anchor in enclosing.anchors():
        tally.spend()
        counts, is_settled, target, step = lifted(tally, enclosing, anchor, node, mover)
        tally.count(exposure if target == node else tally.tabulated(target), target, step)
        if not is_settled:
            known = dict(zip(factors, counts, strict=True))
            worst = [known.get(f) or f.worst(tally.attack) for f in exposure.factors]
            yield tally.loss(exposure.powers(worst))
