"""Takes the windows of parts that get a share of the steps out to the steps of the team."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.clocks import common_clock
from patrol_dsl.analysis.values.theta.factors import Count
from patrol_dsl.analysis.values.theta.spans import Steps
from patrol_dsl.analysis.values.theta.tally import Tally
from patrol_dsl.analysis.values.theta.trunk import Trunk
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import PROBES, PRODUCT, STAGE, room
from patrol_dsl.reals.expression import Real

# The usual work of following one anchor through one stage of a trunk.
_LIFTING = 150 * STAGE


def tighten(tally: Tally) -> None:
    """The floor rule need not be attained: finds what is, for the trunk and for each factor."""
    first = tally.piece.nodes.first
    trunk = Trunk(tally.varying, tally.attack, tally.budget)
    if trunk.clock.has_shares:
        step = trunk.clock.step_of(trunk.shortest())
        tally.hints.append((first, step))
        tally.count(tally.first, first, step)
        tally.bound_by(tally.varying, (factor.worst(trunk.fewest) for factor in trunk.inner))
    for factor in [factor for factor in tally.varying if factor.clock.has_shares][:PROBES]:
        budget = tally.budget.apart(work=room(tally.budget) // PROBES)
        alone = Trunk([factor], tally.attack, budget)
        if alone.anchor_count == 1:
            counts, _, node, step = lifted(tally, alone, next(alone.anchors()), first, factor.mover)
            tally.spend(budget.spent)
            tally.count(tally.exposure(node), node, step)
            tally.bound_by([factor], counts)


def lifted(
    tally: Tally, trunk: Trunk, anchor: int, node: int, mover: Visitor | None
) -> tuple[list[Count], bool, int, int]:
    """Counts that bound an anchor's windows, whether they occur, and the best target and step.

    With a `mover`, the anchor stands for those of all its groups in the piece.
    """
    nodes, steps = tally.piece.nodes, Steps(anchor, trunk.period)
    if mover:
        steps = Steps(anchor, trunk.period, mover.draws, targets.group_count(nodes, mover))
    counts, is_settled, own = trunk.weakest(steps)
    if mover:
        node = targets.later_target(nodes, mover, (own - anchor) % trunk.period // mover.draws)
    tally.hints.append((node, step := trunk.clock.step_of(own)))
    return counts, is_settled, node, step


def lift(tally: Tally, most: float) -> None:
    """Follows every anchor through the shares around all factors, unless that is more work."""
    nodes = tally.piece.nodes
    if not (factors := tally.tabulated(nodes.first).varying(tally.attack)):
        return
    trunk = Trunk(factors, tally.attack, tally.budget)
    mover = _common_mover(tally, trunk)
    movers = [] if mover else tally.movers
    anchors = targets.distinct_count(nodes, movers) * trunk.anchor_count
    work = anchors * (_LIFTING * trunk.clock.depth + sum(factor.work for factor in factors))
    if work > most or (anchors > 1 and work + PRODUCT > room(tally.budget)):
        return
    tally.latest = {}
    each = (_lift_target(tally, node, mover) for node in targets.distinct_targets(nodes, movers))
    if unsettled := [loss for losses in each for loss in losses]:
        tally.lower([*unsettled, *(loss for loss, _ in tally.latest)])
    else:
        tally.is_complete = True


def _common_mover(tally: Tally, trunk: Trunk) -> Visitor | None:
    """A visitor that stands for all, if the next group is the same but later in the trunk."""
    clocks = [trunk.clock, *(factor.clock for factor in tally.varying)]
    if not all(f.mover for f in tally.varying) or common_clock(clocks) is not trunk.clock:
        return None
    inner = [replace(factor, clock=factor.clock.inside(trunk.clock)) for factor in tally.varying]
    return tally.movers[0] if tally.is_rigid(inner) else None


def _lift_target(tally: Tally, node: int, mover: Visitor | None) -> Iterator[Real]:
    """Gives a bound for each anchor that is not settled."""
    exposure = tally.tabulated(node)
    if not (factors := exposure.varying(tally.attack)):
        tally.count(exposure, node, 0)
        return
    trunk = Trunk(factors, tally.attack, tally.budget)
    for anchor in trunk.anchors():
        tally.spend()
        counts, is_settled, target, step = lifted(tally, trunk, anchor, node, mover)
        tally.count(exposure if target == node else tally.tabulated(target), target, step)
        if not is_settled:
            known = dict(zip(factors, counts, strict=True))
            worst = [known.get(f) or f.worst(tally.attack) for f in exposure.factors]
            yield tally.loss(exposure.powers(worst))
