"""Certified enclosures of Defend's weights, by going outward from the innermost call.

Give that call the weight t and undo each Euclid step: a split of nodes makes e ← e + k·v, and a
split of steps makes 1 − v ← (1 − e)^k·(1 − v). Both e and v rise with t, so rounding every step
one way gives a bound, and one bracketed root solves the whole system. Numbers are integers scaled
by 2^bits. Here e always stands for the weight times the class's `detect`, which is all that a
call's value depends on.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from mpmath import libmp

from patrol_dsl.model.problem import TargetClass
from patrol_dsl.reals import intervals
from patrol_dsl.symbolic.bracket import crossing
from patrol_dsl.symbolic.defend import Call, Case


class Outward:
    """The calls of one class of targets, at one scale."""

    def __init__(self, calls: Sequence[Call], kind: TargetClass, bits: int, slack: int) -> None:
        self.calls, self.bits, self.one, self.slack = calls, bits, 1 << bits, slack
        self.loss = intervals.around(kind.loss, bits)
        self.detect = kind.detect
        self.guess = self.one * kind.detect * calls[-1].nodes.count // calls[0].nodes.count
        self.step = self.guess // 2
        # A last power of 1 − e can be as small as 2^-(10^18), so it is taken in floating point.
        outer = calls[0]
        self.last_power = outer.k if outer.case in (Case.LAPS, Case.SPLIT_STEPS) else 0
        inner = calls[1:] if self.last_power else calls
        self.outward = [(call.case, call.k) for call in reversed(inner)]

    def run(self, t: int, up: bool) -> tuple[list[int], int]:
        """The weights, rounded `up` or down, and 1 − v before any last power, rounded against."""
        one, bits = self.one, self.bits
        e, miss = t, one
        weights = [e]
        splits_nodes, groups = Case.SPLIT_NODES, Case.GROUPS
        for case, k in self.outward:
            if case is splits_nodes:
                e += k * (one - miss)
                weights.append(e)
            elif case is groups:
                miss = max(0, one + -e // k if up else one - e // k)
            else:
                base = one - e if e < one else 0
                miss *= base if k == 1 else self._power(base, k, not up)
                miss = miss >> bits if up else -(-miss >> bits)
        return weights, miss

    def share(self, e: int, up: bool) -> int:
        """The part of each step that gives the class this e."""
        top, bottom = self.detect.as_integer_ratio()
        return -(-e * bottom // top) if up else e * bottom // top

    def _power(self, base: int, k: int, up: bool) -> int:
        bits = self.bits
        if k.bit_length() > intervals.SQUARED_EXPONENT_BITS:
            end = self._floating_power(base, k, up)
            floor = 0 if end[2] + end[3] < -bits else int(libmp.to_fixed(end, bits))
            return floor + 1 if up else floor
        result = base
        for bit in bin(k)[3:]:
            result = -(-result * result >> bits) if up else result * result >> bits
            if bit == "1":
                result = -(-result * base >> bits) if up else result * base >> bits
        return result

    def _floating_power(self, base: int, k: int, up: bool) -> Any:
        exact = libmp.from_man_exp(base, -self.bits)
        return intervals.raised((exact, exact), k, self.bits)[up] if base else libmp.fzero

    def loss_at(self, t: int, up: bool) -> Any:
        """A bound on the attacker's gain in this class, which falls as t rises."""
        return self.point(t, up)[1]

    def point(self, t: int, up: bool) -> tuple[int, Any]:
        """The outermost weight, and the same bound on the gain."""
        weights, miss = self.run(t, not up)
        rounding = libmp.round_ceiling if up else libmp.round_floor
        result = libmp.mpf_mul(libmp.from_man_exp(miss, -self.bits), self.loss[up])
        if self.last_power:
            factor = self._floating_power(max(0, self.one - weights[-1]), self.last_power, up)
            result = libmp.mpf_mul(result, factor, self.bits, rounding)
        return weights[-1], result

    def reach(self, loss: Any, up: bool) -> int:
        """A bound, from above if `up`, on the t at which this class's loss falls to `loss`."""
        if libmp.mpf_ge(loss, self.loss[up]):
            return 0
        if loss == libmp.fzero:
            return self.one * self.calls[-1].k if up else 0
        found = crossing(
            lambda t: self.log_ratio(loss, self.loss_at(t, up)) if t else -self.one,
            self.guess,
            self.step,
            self.slack,
        )
        self.guess, self.step = found[1], abs(found[1] - self.guess) // 2
        return found[up]

    def log_ratio(self, a: Any, b: Any) -> int:
        """About log(a / b), scaled, and with exactly its sign."""
        if b == libmp.fzero:
            return self.one * self.slack
        shift = a[2] + a[3] - b[2] - b[3]
        if abs(shift) > 1:
            near = math.log2(a[1]) - a[3] - math.log2(b[1]) + b[3]
            return (
                int(((shift << 30) + int(near * 2**30)) * int(math.log(2) * 2**30))
                << self.bits - 60
            )
        change = libmp.mpf_div(libmp.mpf_sub(a, b), b, self.bits)
        if change[2] + change[3] < -20:
            return int(libmp.to_fixed(change, self.bits))
        return int(math.log1p(libmp.to_float(change)) * 2**60) << self.bits - 60
