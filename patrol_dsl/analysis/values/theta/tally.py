"""What is known of a piece: a bound on the gain from above, and counted windows from below."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd, lcm

from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Exposure, Piece
from patrol_dsl.analysis.values.theta.factors import Count, Factor, Powers
from patrol_dsl.analysis.values.theta.phases import Phases
from patrol_dsl.analysis.values.theta.work import PRODUCT
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.expression import Real, parameters_of, product

# The work of setting up one visitor for another target.
EXPOSING = 75_000


@dataclass(frozen=True, slots=True)
class Window:
    """The attack on `node` after `step` gains from `at_least` to `loss`."""

    node: int
    step: int | None
    loss: Real
    at_least: Real


class Attained(Exception):
    """A window gains as much as the bound allows."""


class Tally:
    """No attack gains more than `bound`. If `is_complete`, a best one is among the `windows`.

    `first` is the exposure of the first target, and `varying` its factors that depend on the step.
    `hints` are targets and steps at which some of the factors are at their worst.
    """

    def __init__(self, piece: Piece, budget: Budget, parameters: Parameters) -> None:
        self.parameters = parameters
        self.piece, self.attack, self.budget = piece, piece.kind.attack, budget
        self.first = piece.exposure(piece.nodes.first)
        self.varying = self.first.varying(self.attack)
        self.movers = list(dict.fromkeys(f.mover for f in self.varying if f.mover))
        self.is_complete = False
        self.hints: list[tuple[int, int]] = []
        self._windows: dict[tuple[Real, Real], Window] = {}
        # Those of the last pass. Earlier ones may have been counted without their meetings.
        self.latest: dict[tuple[Real, Real], Window] = {}
        self._losses: dict[frozenset[tuple[Real, int]], Real] = {}
        self._last: tuple[int, Exposure] | None = None
        covering = piece.covering() if piece.has_blind_spot else self.first
        self.worst = {factor: factor.worst(self.attack) for factor in covering.factors}
        self.bound = self.loss(covering.powers(list(self.worst.values())))

    @property
    def windows(self) -> list[Window]:
        return list((self.latest if self.is_complete else self._windows).values())

    @cached_property
    def period(self) -> int:
        return lcm(*{factor.clock.cycle for factor in self.varying})

    @cached_property
    def is_symbolic(self) -> bool:
        return any(parameters_of(visitor.weight) for visitor in self.piece.visitors)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether all targets have the same windows, if at different steps."""
        return not self.movers or (
            self.is_rigid(self.varying) and all(factor.mover for factor in self.varying)
        )

    @property
    def comes_round(self) -> bool:
        """Whether each target's windows are the first's, whole cycles of its shares later."""
        if len(self.movers) != 1 or self.piece.has_blind_spot:
            return False
        [mover] = self.movers
        every_group = mover.draws % gcd(mover.clock.own, mover.lap) == 0
        return every_group and all(factor.mover for factor in self.varying)

    @property
    def gain(self) -> Real:
        """The most that a counted window is known to gain, where there are no parameters."""
        return greatest([at_least for _, at_least in self._windows])[1]

    def is_rigid(self, factors: Sequence[Factor]) -> bool:
        """Whether the next group's visits are all later by one number of these factors' steps."""
        movers = [factor.mover for factor in factors if factor.mover]
        return (
            targets.move_alike(self.piece.nodes, movers)
            and not self.piece.has_blind_spot
            and not any(factor.clock.has_shares for factor in factors if factor.mover)
        )

    def spend(self, work: float = 0) -> None:
        if not self.budget.grants(work):
            raise Exhausted

    def exposure(self, node: int) -> Exposure:
        if node == self.piece.nodes.first:
            return self.first
        self.budget.charge(EXPOSING * len(self.piece.visitors))
        return self.piece.exposure(node)

    def tabulated(self, node: int) -> Exposure:
        if self._last is None or self._last[0] != node:
            self._last = node, self.exposure(node).tabulated(self.budget)
        return self._last[1]

    def phases(self, exposure: Exposure) -> Phases:
        return Phases(exposure.varying(self.attack), self.attack, self.parameters.arrays_from)

    def loss(self, powers: Powers) -> Real:
        if (key := frozenset(powers)) not in self._losses:
            self.budget.charge(PRODUCT * (1 + len(powers)))
            self._losses[key] = product(((self.piece.kind.loss, 1), *powers))
        return self._losses[key]

    def count(self, exposure: Exposure, node: int, step: int | None) -> None:
        """Counts one window directly, and keeps it."""
        self.budget.charge(sum(factor.work for factor in exposure.factors))
        counts = [factor.count(step or 0, self.attack) for factor in exposure.factors]
        loss = self.loss(exposure.powers(counts))
        at_least = loss
        if not exposure.is_exact:
            at_least = self.loss(exposure.least_powers(counts, step or 0, self.attack))
        window = Window(node, step and step % self.period, loss, at_least)
        self.latest[loss, at_least] = self._windows.setdefault((loss, at_least), window)
        self._stop_if_attained()

    def bound_by(self, factors: Iterable[Factor], counts: Iterable[Count]) -> None:
        """No window is worse for these factors than these counts."""
        self.worst.update(zip(factors, counts, strict=True))
        self.bound = self.loss(self.first.powers(list(self.worst.values())))
        self._stop_if_attained()

    def lower(self, losses: Sequence[Real]) -> None:
        """No attack gains more than all of these. With parameters they have no largest."""
        if not self.is_symbolic:
            self.bound = -greatest([-greatest(losses)[1], -self.bound])[1]
            self._stop_if_attained()

    def _stop_if_attained(self) -> None:
        if window := self._windows.get((self.bound, self.bound)):
            self.latest, self.is_complete = {(self.bound, self.bound): window}, True
            raise Attained
