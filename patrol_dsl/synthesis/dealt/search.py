"""Bisects on the loss with one recipe, then looks for a recipe that goes further, and so on."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from patrol_dsl.model.problem import TargetClass
from patrol_dsl.reals.expression import ONE
from patrol_dsl.synthesis.dealt.demands import Demand, chance_of, demands_at, hazard_of
from patrol_dsl.synthesis.dealt.euclid import least_weight
from patrol_dsl.synthesis.dealt.moves import (
    ADVANCES,
    ENDINGS,
    Recipe,
    State,
    all_in_turns,
    followed,
    own_crews,
)
from patrol_dsl.synthesis.dealt.numbers import PLAY

# Demands weighed, over all moves tried: about a tenth of a second, since `check` waits for it.
_MOST_WEIGHED = 6_000
# The last digits take thirty more tries, which are made if one is no more work than this.
_POLISHED = 400
# The states kept after each move, times the number of demands.
_BEAM = 16
# A new recipe must close this part of the gap, and any loss is settled to this part at least.
_PART_OF_GAP = Fraction(1, 1024)
# `check` takes values this close for equal, so a gap this small is not worth a search.
_CLOSE_ENOUGH = Fraction(1, 10**9)
# Fine enough for a weight to be recognised as the plain fraction that it tends to.
_FINEST = Fraction(PLAY) / 16


def best_plan(
    classes: Sequence[TargetClass], patrols: int, ideal: Fraction, known: Fraction
) -> State | None:
    """A plan with a loss below `known`, if one is found. No strategy has a loss below `ideal`.

    The classes have their attack lengths multiplied by the patrols. The work is counted, so that
    one problem always gives one plan.
    """
    search = _Search(classes, patrols, ideal, known)
    search.bisect((all_in_turns,), _PART_OF_GAP)
    if patrols > 1:
        search.bisect((own_crews,) * len(classes), _PART_OF_GAP)
    while search.gap > _CLOSE_ENOUGH * (1 - ideal) and (recipe := search.better_recipe()):
        search.bisect(recipe, _PART_OF_GAP)
    search.polish()
    return search.plan


class _Search:
    """Works on the gap between a loss and the ideal, which may be 0.3 or 10^-40."""

    def __init__(
        self, classes: Sequence[TargetClass], patrols: int, ideal: Fraction, known: Fraction
    ) -> None:
        self.classes, self.patrols, self.ideal = classes, patrols, ideal
        self.gap, self.missed = known - ideal, Fraction(0)
        self.recipe: Recipe = ()
        self.plan: State | None = None
        self.weighed = 0
        longest = max(kind.attack for kind in classes)
        # Whole steps cannot tell a smaller gap from none.
        self.negligible = min(1 - ideal, ideal or ONE) / (longest << 64)

    def _start(self, gap: Fraction) -> State:
        # A short loss keeps the fractions short. Only the ideal itself has to be exact.
        scale = 1 << 64 + max(0, -_log2(gap)) if gap else self.ideal.denominator
        loss = Fraction((self.ideal + gap) * scale // 1, scale)
        return State(demands_at(self.classes, loss), self.patrols)

    def _reaches(self, recipe: Recipe, gap: Fraction) -> bool:
        start = self._start(gap)
        self.weighed += len(recipe) * len(start.demands)
        if plan := followed(recipe, start):
            self.gap, self.recipe, self.plan = gap, recipe, plan
        return plan is not None

    def bisect(self, recipe: Recipe, part: Fraction) -> None:
        """Takes the recipe as far as it goes, to this part of the gap, if that is further."""
        if self.gap and self._reaches(recipe, self.gap * (1 - _PART_OF_GAP)):
            self.missed = self.negligible
            if not self._reaches(recipe, Fraction(0)):
                self._narrow(part)

    def polish(self) -> None:
        if self.plan and self.gap and len(self.recipe) * len(self.classes) <= _POLISHED:
            self._narrow(_FINEST * (1 - self.ideal) / self.gap)

    def _narrow(self, part: Fraction) -> None:
        """Ever longer strides toward the ideal, then halving: the exponent, and then the digits."""
        stride = 1
        while self.gap - self.missed > part * self.gap:
            octaves = min(stride, _log2(self.gap / self.missed) // 2)
            middle = self.gap / (1 << octaves) if octaves > 0 else (self.gap + self.missed) / 2
            stride *= 2
            if not self._reaches(self.recipe, middle):
                self.missed = middle

    def better_recipe(self) -> Recipe:
        """A beam search, which ranks a state by the weight to spare if Defend did the rest."""
        start = self._start(self.gap * (1 - _PART_OF_GAP))
        beam: list[tuple[Recipe, State]] = [((), start)]
        width = max(1, _BEAM // len(start.demands))
        while beam:
            ranked: dict[float, tuple[Recipe, State]] = {}
            for recipe, state in beam:
                for move in (*ENDINGS, *ADVANCES):
                    self.weighed += len(state.demands)
                    if self.weighed > _MOST_WEIGHED:
                        return ()
                    if (after := move(state)) is None:
                        continue
                    if not after.demands:
                        return (*recipe, move)
                    if sum(_least_possible(d, after.weight) for d in after.demands) <= after.weight:
                        spare = after.weight - sum(map(least_weight, after.demands))
                        ranked.setdefault(spare * after.time, ((*recipe, move), after))
            beam = [ranked[spare] for spare in sorted(ranked, reverse=True)[:width]]
        return ()


def _least_possible(demand: Demand, weight: float) -> float:
    """Result C for a layer: the least weight per step, if no visit can have more than `weight`."""
    detect = float(demand.detect)
    if demand.need <= weight:
        each = demand.need
    else:
        visits, rest = divmod(demand.hazard, hazard_of(weight * detect))
        each = visits * weight + chance_of(rest) / detect
    return each * (demand.size / demand.window)


def _log2(x: Fraction) -> int:
    return x.numerator.bit_length() - x.denominator.bit_length()
