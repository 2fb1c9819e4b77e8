"""The weakest window of a piece, for any team, sight and nesting.

Each factor's worst count bounds the miss from above, and each window that is counted bounds it
from below. The search ends when the two meet, or when every window that can matter is counted.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.clocks import common_clock
from patrol_dsl.analysis.values.theta.exposure import Exposure, Piece
from patrol_dsl.analysis.values.theta.factors import Count, Factor, Powers
from patrol_dsl.analysis.values.theta.phases import Phases
from patrol_dsl.analysis.values.theta.spans import Steps
from patrol_dsl.analysis.values.theta.trunk import Trunk
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import PRODUCT, STAGE, room
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import Real, parameters_of, product
from patrol_dsl.reals.order import least, smaller

# So many factors each have their own worst window looked for, and counted for all.
_PROBED_FACTORS = 12
# Where the targets are too many to sweep, so many are sampled.
_SAMPLED_TARGETS = 12
# The usual work of following one anchor through one stage of a trunk.
_LIFTING = 150 * STAGE
# The work of setting up one visitor for another target.
_EXPOSING = 1500


@dataclass(frozen=True, slots=True)
class Window:
    """The attack on `node` after `step` gains from `at_least` to `loss`."""

    node: int
    step: int | None
    loss: Real
    at_least: Real


class _Attained(Exception):
    """A window gains as much as the bound allows."""


class WindowSearch:
    """After `run`, no attack gains more than `bound`. If `is_complete`, a best is in `windows`."""

    def __init__(self, piece: Piece, budget: Budget) -> None:
        self.piece, self.attack, self.budget = piece, piece.kind.attack, budget
        self.first = piece.exposure(piece.nodes.first)
        self.varying = self._varying(self.first)
        self.movers = list(dict.fromkeys(f.mover for f in self.varying if f.mover))
        self.is_complete = False
        self._windows: dict[tuple[Real, Real], Window] = {}
        # Those of the last pass. Earlier ones may have been counted without their meetings.
        self._proof: dict[tuple[Real, Real], Window] = {}
        self._losses: dict[frozenset[tuple[Real, int]], Real] = {}
        self._hints: list[tuple[int, int]] = []
        self._last: tuple[int, Exposure] | None = None
        covering = piece.covering() if piece.has_blind_spot else self.first
        self._worst = {factor: factor.worst(self.attack) for factor in covering.factors}
        self.bound = self._loss(covering.powers(list(self._worst.values())))

    @property
    def windows(self) -> list[Window]:
        return list((self._proof if self.is_complete else self._windows).values())

    @cached_property
    def period(self) -> int:
        return math.lcm(*{factor.clock.cycle for factor in self.varying})

    @property
    def is_uniform(self) -> bool:
        """Whether all targets have the same windows, if at different steps."""
        if not self.movers:
            return True
        return self._is_rigid(self.varying) and all(f.mover for f in self.varying)

    def run(self) -> None:
        try:
            with suppress(Exhausted):
                self._search()
        except _Attained:
            self._proof = {(self.bound, self.bound): self._windows[self.bound, self.bound]}
            self.is_complete = True

    def _search(self) -> None:
        node = self.piece.nodes.first
        if not self.varying:
            self._count(self.first, node, None)
            self.is_complete = True
            return
        for factor in self.varying[:_PROBED_FACTORS]:
            self._count(self.first, node, factor.last_visit % factor.clock.cycle)
            self._spend(0)
        trunk = Trunk(self.varying, self.attack, self.budget)
        if len(self.varying) > 1 and not self.piece.has_blind_spot:
            self._tighten(trunk)
        spent = self.budget.spent
        exposure = self._tabulated(node)
        each = int(self.budget.spent - spent) + _EXPOSING * len(self.piece.visitors)
        each += Phases(self._varying(exposure), self.attack).work
        nodes = self._targets(each)
        if trunk.clock.has_shares:
            self._lift(exposure, math.inf if nodes is None else each * len(nodes))
        if self.is_complete:
            return
        if nodes is None or each * len(nodes) > room(self.budget):
            self._sweep(self._sampled_targets(), is_sample=True)
        else:
            self._proof = {}
            self._sweep(nodes, is_sample=False)
            self.is_complete = True

    def _varying(self, exposure: Exposure) -> list[Factor]:
        crowded = {factor for crowd in exposure.crowds for factor in crowd.factors}
        return [f for f in exposure.factors if f in crowded or not f.is_constant(self.attack)]

    def _is_rigid(self, factors: Sequence[Factor]) -> bool:
        """Whether the next group's visits are all later by one number of these factors' steps."""
        movers = [factor.mover for factor in factors if factor.mover]
        return (
            targets.move_alike(self.piece.nodes, movers)
            and not self.piece.has_blind_spot
            and not any(factor.clock.has_shares for factor in factors if factor.mover)
        )

    def _spend(self, work: int) -> None:
        if not self.budget.grants(work):
            raise Exhausted

    def _exposure(self, node: int) -> Exposure:
        if node == self.piece.nodes.first:
            return self.first
        self.budget.grants(_EXPOSING * len(self.piece.visitors))
        return self.piece.exposure(node)

    def _tabulated(self, node: int) -> Exposure:
        if self._last is None or self._last[0] != node:
            self._last = node, self._exposure(node).tabulated(self.budget)
        return self._last[1]

    def _loss(self, powers: Powers) -> Real:
        if (key := frozenset(powers)) not in self._losses:
            self.budget.grants(PRODUCT * (1 + len(powers)))
            self._losses[key] = product(((self.piece.kind.loss, 1), *powers))
        return self._losses[key]

    def _count(self, exposure: Exposure, node: int, step: int | None) -> None:
        """Counts one window directly, and keeps it."""
        self.budget.grants(PRODUCT * len(exposure.factors))
        counts = [factor.count(step or 0, self.attack) for factor in exposure.factors]
        loss = self._loss(exposure.powers(counts))
        at_least = self._loss(exposure.least_powers(counts, step or 0, self.attack))
        window = self._windows.setdefault((loss, at_least), Window(node, step, loss, at_least))
        self._proof[loss, at_least] = window
        self._lower(self.bound)

    def _lower(self, bound: Real) -> None:
        self.bound = bound
        if (bound, bound) in self._windows:
            raise _Attained

    def _bound_by(self, factors: Iterable[Factor], counts: Iterable[Count]) -> None:
        """No window is worse for these factors than these counts."""
        self._worst.update(zip(factors, counts, strict=True))
        self._lower(self._loss(self.first.powers(list(self._worst.values()))))

    def _tighten(self, trunk: Trunk) -> None:
        """The floor rule need not be attained: finds what is, for the trunk and for each factor."""
        first = self.piece.nodes.first
        if trunk.clock.has_shares:
            step = trunk.clock.step_of(trunk.shortest())
            self._hints.append((first, step))
            self._count(self.first, first, step % self.period)
            self._bound_by(self.varying, (factor.worst(trunk.fewest) for factor in trunk.inner))
        shared = [factor for factor in self.varying if factor.clock.has_shares]
        for factor in shared[:_PROBED_FACTORS]:
            budget = self.budget.part(work=room(self.budget) / (2 * _PROBED_FACTORS))
            alone = Trunk([factor], self.attack, budget)
            if alone.anchor_count == 1:
                [anchor] = alone.anchors()
                counts, _, node, step = self._lifted(alone, anchor, first, factor.mover)
                self._spend(int(budget.spent))
                self._hints.append((node, step))
                self._count(self._exposure(node), node, step)
                self._bound_by([factor], counts)

    def _lifted(
        self, trunk: Trunk, anchor: int, node: int, mover: Visitor | None
    ) -> tuple[list[Count], bool, int, int]:
        """Counts that bound an anchor's windows, whether they occur, and the best target and step.

        With a `mover`, the anchor stands for those of all its groups in the piece.
        """
        steps = Steps(anchor, trunk.period)
        if mover:
            groups = targets.group_count(self.piece.nodes, mover)
            steps = Steps(anchor, trunk.period, mover.draws, groups)
        counts, is_settled, own = trunk.weakest(steps)
        if mover:
            later = (own - anchor) % trunk.period // mover.draws
            node = targets.later_target(self.piece.nodes, mover, later)
        return counts, is_settled, node, trunk.clock.step_of(own) % self.period

    def _lift(self, exposure: Exposure, sweep_work: float) -> None:
        """Follows each anchor of the factors through the shares around them all."""
        if not (factors := self._varying(exposure)):
            return
        trunk, mover = Trunk(factors, self.attack, self.budget), None
        if self.movers and all(factor.mover for factor in self.varying):
            inner = [replace(f, clock=f.clock.inside(trunk.clock)) for f in self.varying]
            # A factor that is constant for the first target may be outside the others' clock.
            holds = common_clock([trunk.clock, *(f.clock for f in self.varying)]) is trunk.clock
            mover = self.movers[0] if holds and self._is_rigid(inner) else None
        count = 1 if mover else targets.distinct_count(self.piece.nodes, self.movers)
        work = count * trunk.anchor_count * (_LIFTING * trunk.clock.depth + PRODUCT * len(factors))
        if work > min(sweep_work, max(room(self.budget), _LIFTING * trunk.clock.depth + PRODUCT)):
            return
        nodes = targets.distinct_targets(self.piece.nodes, [] if mover else self.movers)
        self._proof = {}
        open_losses = [loss for node in nodes for loss in self._lift_target(node, mover)]
        self.is_complete = not open_losses
        losses = [*open_losses, *(loss for loss, _ in self._proof)]
        if open_losses and not any(map(parameters_of, losses)):
            self._lower(smaller(self.bound, losses[least([-loss for loss in losses])[0]]))

    def _lift_target(self, node: int, mover: Visitor | None) -> Iterator[Real]:
        """Gives a bound for each anchor that is not settled."""
        exposure = self._tabulated(node)
        if not (factors := self._varying(exposure)):
            self._count(exposure, node, 0)
            return
        trunk = Trunk(factors, self.attack, self.budget)
        for anchor in trunk.anchors():
            self._spend(0)
            counts, is_settled, target, step = self._lifted(trunk, anchor, node, mover)
            self._hints.append((target, step))
            self._count(exposure if target == node else self._tabulated(target), target, step)
            if not is_settled:
                known = dict(zip(factors, counts, strict=True))
                worst = [known.get(f) or f.worst(self.attack) for f in exposure.factors]
                yield self._loss(exposure.powers(worst))

    def _targets(self, each: int) -> list[int] | None:
        """Those that stand for all, if there is room for so much work on each."""
        nodes, most = self.piece.nodes, room(self.budget) / each
        if self.is_uniform:
            return [nodes.first] if most >= 1 else None
        count = targets.distinct_count(nodes, self.movers)
        has_shares = any(factor.clock.has_shares for factor in self.varying)
        if self._is_rigid(self.varying) and not has_shares and not self.first.crowds:
            critical = targets.critical_targets(nodes, self.varying, self.attack, min(most, count))
            if critical is not None:
                return critical
        return targets.distinct_targets(nodes, self.movers) if count <= most else None

    def _sweep(self, nodes: Sequence[int], is_sample: bool) -> None:
        for node in nodes:
            exposure = self._tabulated(node)
            if not (factors := self._varying(exposure)):
                self._count(exposure, node, 0)
                continue
            phases = Phases(factors, self.attack)
            hints = [step for target, step in self._hints[-_PROBED_FACTORS:] if target == node]
            self._spend(0 if is_sample else phases.work)
            for step in phases.sample(hints) if is_sample else phases.steps():
                self._spend(phases.sample_work if is_sample else 0)
                if step is not None:
                    self._count(exposure, node, step)

    def _sampled_targets(self) -> list[int]:
        nodes, source = self.piece.nodes, random.Random(0)
        if self.is_uniform:
            return [nodes.first]
        hinted = (node for node, _ in self._hints[-_PROBED_FACTORS:])
        others = (nodes.first + source.randrange(nodes.count) for _ in range(_SAMPLED_TARGETS))
        return list(dict.fromkeys((nodes.first, *hinted, nodes.stop - 1, *others)))
