"""One patrol's Circles, without shares or watchers: the paper's case, and the quickest."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Piece
from patrol_dsl.analysis.values.theta.sweep import Sweep, Window
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import TargetClass
from patrol_dsl.reals.expression import Real, power, product, times, total

_VISITS_IN_MEMORY = 8_000_000


def circle_attacks(piece: Piece, budget: Budget, most: int, every: bool) -> list[Attack] | None:
    """None if a sweep is needed of more than `most` work, or the time runs out."""
    nodes, kind = piece.nodes, piece.kind
    steady = total(v.catch(kind.detect) for v in piece.visitors if v.is_steady)
    passing = [v for v in piece.visitors if not v.is_steady]
    if not passing:
        return [Attack(nodes, None, times(kind.loss, power(1 - steady, kind.attack)))]
    if len(passing) == 1:
        [visitor] = passing
        visits = visitor.fewest(kind.attack)
        loss = _lone_loss(kind.loss, steady, visitor.catch(kind.detect), visits, kind.attack)
        return [Attack(nodes, visitor.last_visit(nodes.first), loss)]
    if len(passing) > most:
        return None
    sweep = Sweep(passing, kind.attack, steady, kind.detect)
    movers = [visitor for visitor in passing if visitor.lap > 1]
    if len(movers) == len(passing) and targets.move_alike(nodes, movers):
        movers = []
    cost = sweep.cost * targets.distinct_count(nodes, movers)
    if cost > most or sweep.visits > _VISITS_IN_MEMORY:
        return None
    budget.grants(cost)
    cuts = [*targets.distinct_targets(nodes, movers), nodes.stop]
    return _swept(sweep, cuts, kind, budget, every)


@lru_cache(maxsize=16)
def _lone_loss(loss: Fraction, steady: Real, caught: Real, visits: int, attack: int) -> Real:
    """The nodes of a long tour all ask for the same one."""
    return times(loss, product(((1 - steady - caught, visits), (1 - steady, attack - visits))))


def _swept(
    sweep: Sweep, cuts: Sequence[int], kind: TargetClass, budget: Budget, every: bool
) -> list[Attack] | None:
    windows = sweep.windows
    if sweep.in_bulk:
        from patrol_dsl.analysis.values.theta.bulk_sweep import BulkSweep

        windows = BulkSweep(sweep).windows
    losses: dict[Window, Real] = {}
    found = []
    for first, stop in pairwise(cuts):
        for window, step in windows(first):
            if budget.expired:
                return None
            if window not in losses:
                idle = kind.attack - sum(count for _, count in window)
                factors = [(sweep.miss(meeting), count) for meeting, count in sorted(window)]
                losses[window] = product(((kind.loss, 1), *factors, (sweep.miss(()), idle)))
            elif not every:
                continue
            found.append(Attack(NodeRange(first, stop - first), step, losses[window]))
    return found
