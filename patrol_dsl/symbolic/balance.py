"""The weights at which all classes have the same loss: estimated together, then certified."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from mpmath import libmp

from patrol_dsl.model.problem import TargetClass
from patrol_dsl.reals.expression import Interval
from patrol_dsl.symbolic.bracket import crossing
from patrol_dsl.symbolic.defend import Call
from patrol_dsl.symbolic.outward import Outward

# Fifteen digits ask for this many bits in the end, and fewer would cost nearly as much.
_LEAST_PRECISION = 192
# Secant steps allowed for coming near, beyond the two that each doubling of the digits takes.
_FIRST_STEPS = 12


@dataclass(frozen=True, slots=True)
class Enclosures:
    """For each class, bounds on the weights e of its calls, innermost first; and the loss."""

    precision: int
    bits: int
    lower: list[list[int]]
    upper: list[list[int]]
    loss: Interval


class Balance:
    """Solves Σ e/detect = 1 with one loss in every class. The first class is a heaviest one."""

    def __init__(self, classes: Sequence[tuple[Sequence[Call], TargetClass]]) -> None:
        self.classes = classes
        self.size = max(
            (max(kind.count, kind.attack) // kind.detect).bit_length() for _, kind in classes
        )
        self._known: Enclosures | None = None

    def at(self, precision: int) -> Enclosures:
        if self._known is None or self._known.precision < precision:
            self._known = self._solve(max(precision, _LEAST_PRECISION))
        return self._known

    def _solve(self, precision: int) -> Enclosures:
        # Rounding moves a root by up to about 2^size units, and a nested root by that squared.
        noise = self.size + 16
        levels = 1 if len(self.classes) == 1 else 2
        bits, slack = precision + 2 * levels * noise, 1 << levels * noise
        classes = [Outward(calls, kind, bits, 1 << noise) for calls, kind in self.classes]
        if known := self._known:
            for kind, lower, upper in zip(classes, known.lower, known.upper, strict=True):
                kind.guess = lower[0] << bits - known.bits
                kind.step = upper[0] - lower[0] << bits - known.bits
        pivot, *others = classes
        lines = _estimate(classes, slack, is_first=not known) if others else []

        @cache
        def weights(t: int, up: bool) -> list[list[int]]:
            found = [pivot.run(t, up)[0]]
            if others:
                loss = pivot.loss_at(t, not up)
                for line in lines[1:]:
                    line.aim_at(loss)
                found += [kind.run(kind.reach(loss, up), up)[0] for kind in others]
            return found

        def excess(t: int, up: bool) -> int:
            if not t:
                return -pivot.one
            found = zip(classes, weights(t, up), strict=True)
            return sum(kind.share(e[-1], up) for kind, e in found) - pivot.one

        low, high = crossing(lambda t: excess(t, True), pivot.guess, pivot.step, slack)
        high += slack
        while excess(high, False) < 0:
            high += high - low
        loss = pivot.loss_at(high, False), pivot.loss_at(low, True)
        return Enclosures(precision, bits, weights(low, False), weights(high, True), loss)


class _Line:
    """A class's t and share as linear functions of log(1/loss), through its last two points."""

    def __init__(self, kind: Outward, first: int, second: int) -> None:
        self.kind = kind
        self.before, self.now = self._point(first), self._point(second)
        self.slope = 0, 0, 0
        self.reference, self.level = self.now[2], 0

    def _point(self, t: int) -> tuple[int, int, object]:
        e, loss = self.kind.point(t, True)
        return t, self.kind.share(e, True), loss

    def move_to(self, t: int) -> None:
        self.before, self.now = self.now, self._point(t)

    def measure(self, reference: object, noise: int) -> bool:
        """Takes levels from this loss. False if the line is flat, as it is past a sure catch."""
        (t, share, loss), (old_t, old_share, old_loss) = self.now, self.before
        if libmp.fzero in (loss, old_loss):
            return False
        self.reference, self.level = reference, self.kind.log_ratio(reference, loss)
        if abs(t - old_t) > noise:
            rise = self.level - self.kind.log_ratio(reference, old_loss)
            self.slope = t - old_t, share - old_share, rise
        return self.slope[1] * self.slope[2] > 0

    def t_at(self, level: int) -> int:
        return self.now[0] + self.slope[0] * (level - self.level) // self.slope[2]

    def aim_at(self, loss: object) -> None:
        """Sets the class's guess to where the line has this loss."""
        if loss != libmp.fzero:
            level = self.kind.log_ratio(self.reference, loss)
            self.kind.guess, self.kind.step = max(0, self.t_at(level)), 0


def _estimate(classes: Sequence[Outward], slack: int, is_first: bool) -> list[_Line]:
    """Lines close to the solution, by secant steps on all classes at once; none if those stray.

    A root nested in a root takes the square of these steps. It still has the last word.
    """
    if is_first:
        lines = [_Line(kind, 0, kind.guess // len(classes)) for kind in classes]
    else:
        lines = [_Line(kind, kind.guess + kind.step + 2 * slack, kind.guess) for kind in classes]
    for _ in range(_FIRST_STEPS + 2 * classes[0].bits.bit_length()):
        reference = lines[0].now[2]
        if not all(line.measure(reference, slack) for line in lines):
            return []
        level = _common_level(lines)
        steps = [(line, max(0, line.t_at(level))) for line in lines]
        if all(abs(t - line.now[0]) <= slack for line, t in steps):
            classes[0].guess, classes[0].step = steps[0][1], 0
            return lines
        for line, t in steps:
            line.move_to(t)
    return []


def _common_level(lines: Sequence[_Line]) -> int:
    """Where the shares sum to 1, without the classes whose share would be negative there."""
    one = lines[0].kind.one
    while True:
        rates = [line.slope[1] * one // line.slope[2] + 1 for line in lines]
        at_zero = (line.now[1] * one - r * line.level for line, r in zip(lines, rates, strict=True))
        level = (one * one - sum(at_zero)) // sum(rates)
        visited = [line for line in lines if line.t_at(level) > 0]
        if len(visited) in (0, len(lines)):
            return level
        lines = visited
