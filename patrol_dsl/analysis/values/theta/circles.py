"""Circles without shares or watchers, of one patrol or each of its own: the quickest case."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Kind, Piece
from patrol_dsl.analysis.values.theta.sweep import Sweep, Window, joint_miss
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import ZERO, Real, power, product, times

_VISITS_IN_MEMORY = 8_000_000


def circle_attacks(
    piece: Piece, is_team: bool, budget: Budget, most: int, every: bool
) -> list[Attack] | None:
    """None for another case, for a sweep of more than `most` work, or if the time runs out."""
    nodes, kind, visitors = piece.nodes, piece.kind, piece.visitors
    if piece.watchers or any(v.draws > 1 or v.clock.has_shares for v in visitors):
        return None
    if is_team and len({visitor.dice for visitor in visitors}) < len(visitors):
        return None
    steadies = [_chance(v, kind.detect) for v in visitors if v.is_steady]
    steady = 1 - joint_miss(steadies, is_team) if steadies else ZERO
    passing = [v for v in visitors if not v.is_steady]
    if not passing:
        return [Attack(nodes, None, times(kind.loss, power(1 - steady, kind.attack)))]
    if len(passing) == 1:
        [visitor] = passing
        chances, visits = (steady, _chance(visitor, kind.detect)), visitor.fewest(kind.attack)
        loss = _lone_loss(kind.loss, chances, is_team, visits, kind.attack)
        return [Attack(nodes, visitor.last_visit(nodes.first), loss)]
    if len(passing) > most:
        return None
    sweep = Sweep({v: _chance(v, kind.detect) for v in passing}, kind.attack, steady, is_team)
    movers = [visitor for visitor in passing if visitor.lap > 1]
    if len(movers) == len(passing) and targets.move_alike(nodes, movers):
        movers = []
    cost = sweep.cost * targets.distinct_count(nodes, movers)
    if cost > most or sweep.visits > _VISITS_IN_MEMORY:
        return None
    budget.grants(cost)
    cuts = [*targets.distinct_targets(nodes, movers), nodes.stop]
    return _swept(sweep, cuts, kind, budget, every)


def _chance(visitor: Visitor, detect: Fraction) -> Real:
    caught, copies = visitor.catch(detect), visitor.dice.copies
    return caught if copies == 1 else 1 - power(1 - caught, copies)


@lru_cache(maxsize=16)
def _lone_loss(
    loss: Real, chances: tuple[Real, Real], is_team: bool, visits: int, attack: int
) -> Real:
    """With the steady chance and a visitor's. The nodes of a long tour all ask for the same."""
    factors = (joint_miss(chances, is_team), visits), (1 - chances[0], attack - visits)
    return times(loss, product(factors))


def _swept(
    sweep: Sweep, cuts: Sequence[int], kind: Kind, budget: Budget, every: bool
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
