"""The paper's result C, for weights and imperfect detection: the arrivals needed must fit.

Q expected arrivals that each catch with chance p leave a miss of at least (1 − p)^k·(1 − p·(Q − k))
for every whole k, and k = ⌊Q⌋ is best. So any choice of the k's gives a true bound by a linear
equation, and rounded arithmetic only proposes them.
"""

from __future__ import annotations

import decimal
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from patrol_dsl.reals.expression import ONE, ZERO, Real, bit_size, power, total

# Exact sums of longer numbers are slow, so past this they are rounded to `_KEPT_BITS`.
_EXACT_BITS = 50_000
_KEPT_BITS = 256
# Enough digits to find each k below 10^100 exactly. A greater one only weakens the bound.
_DIGITS = (30, 130)


class Demand(NamedTuple):
    """Targets for which each expected arrival in a window takes `rate` of the patrols' time."""

    rate: Fraction
    loss: Fraction
    detect: Fraction


def least_damage(demands: Iterable[Demand]) -> Real:
    """A proven lower bound on 1 − value: the least at which the arrivals needed fit in the time.

    It is that least damage itself, unless the numbers are very long.
    """
    rates: dict[tuple[Fraction, Fraction], Fraction] = defaultdict(Fraction)
    for rate, loss, detect in demands:
        if rate:
            rates[loss, detect] += rate
    merged = [Demand(rate, *kind) for kind, rate in sorted(rates.items(), reverse=True)]
    if all(demand.detect == 1 for demand in merged):
        return _with_sure_catches(merged)
    if len(merged) == 1:
        ((rate, loss, detect),) = merged
        whole, part = divmod(1 / rate, 1)
        return power(1 - detect, whole) * (loss * (1 - detect * part))
    return _on_tangents(merged, _whole_arrivals(merged))


def _with_sure_catches(heaviest_first: Sequence[Demand]) -> Fraction:
    """Every k is 0, and a target needs arrivals if the damage would otherwise be its loss."""
    rates = list(accumulate((demand.rate for demand in heaviest_first), initial=ZERO))
    slopes = list(accumulate((rate / loss for rate, loss, _ in heaviest_first), initial=ZERO))

    def damage(visited: int) -> Fraction:
        return max(ZERO, (rates[visited] - 1) / slopes[visited]) if visited else ZERO

    def are_enough(visited: int) -> bool:
        return damage(visited) >= heaviest_first[visited].loss

    return damage(bisect_left(range(len(heaviest_first)), True, key=are_enough))


def _on_tangents(demands: Sequence[Demand], arrivals: Sequence[int]) -> Real:
    """Solves Σ rate·(k + (1 − miss/(1 − p)^k)/p) = 1 over the demands whose k is not negative."""
    chosen = [(demand, k) for demand, k in zip(demands, arrivals, strict=True) if k >= 0]
    offsets = [rate * (k + 1 / p) for (rate, _, p), k in chosen]
    slopes = [
        (power(1 - p, -k) if k else ONE) * (rate / (p * loss)) for (rate, loss, p), k in chosen
    ]
    if sum(bit_size(x) for x in (*offsets, *slopes) if isinstance(x, Fraction)) > _EXACT_BITS:
        offsets = [_rounded_down(x) for x in offsets]
        slopes = [-_rounded_down(-x) if isinstance(x, Fraction) else x for x in slopes]
    excess = sum(offsets) - ONE
    return excess / total(slopes) if excess > 0 else ZERO


def _rounded_down(x: Fraction) -> Fraction:
    unit = Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length() - _KEPT_BITS)
    return x // unit * unit


def _whole_arrivals(demands: Sequence[Demand]) -> list[int]:
    """Each ⌊Q⌋ at the least damage, or −1 where no arrival is needed. It bisects on −ln(damage)."""
    longest = max(bit_size(demand.rate) + bit_size(demand.detect) for demand in demands)
    digits = min(_DIGITS[0] + longest // 3, _DIGITS[1])
    context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    with decimal.localcontext(context):
        decays = {p: _decay(p) for p in {demand.detect for demand in demands}}
        rows = [
            (_decimal(rate), _decimal(loss).ln(), _decimal(p), decays[p])
            for rate, loss, p in demands
        ]

        def needs(depth: Decimal) -> tuple[bool, list[Decimal]]:
            time, wholes = Decimal(0), []
            for rate, log_loss, p, decay in rows:
                whole, rest = Decimal(0), depth + log_loss
                if rest < 0:
                    wholes.append(Decimal(-1))
                    continue
                if decay:
                    whole = (rest / decay).to_integral_value(decimal.ROUND_FLOOR)
                    rest = min(max(rest - whole * decay, Decimal(0)), decay)
                # This is less than one arrival's worth, so a float's digits are enough.
                caught = rest if rest.adjusted() < -20 else Decimal(-math.expm1(-float(rest)))
                time += rate * (whole + caught / p)
                wholes.append(whole)
            return time <= 1, wholes

        # Q is at least −ln(miss)/decay, so any one demand that is not sure limits the depth.
        low = Decimal(0)
        high = min(decay / rate - log_loss for rate, log_loss, _, decay in rows if decay)
        below, above = needs(low)[1], needs(high)[1]
        for _ in range(4 * digits):
            if below == above:
                break
            middle = (low + high) / 2
            fits, wholes = needs(middle)
            if fits:
                low, below = middle, wholes
            else:
                high, above = middle, wholes
    return [int(whole) for whole in above]


@lru_cache(maxsize=1024)
def whole_sightings(chance: Fraction, miss: Fraction) -> int:
    """The most sightings of this chance that still leave this miss."""
    if chance == 1:
        return 0
    with decimal.localcontext(decimal.Context(_DIGITS[1], Emin=decimal.MIN_EMIN)):
        return int(_decay(1 - miss) / _decay(chance))


def _decay(p: Fraction) -> Decimal:
    """−ln(1 − p), or 0 for a sure catch."""
    if p == 1:
        return Decimal(0)
    small = _decimal(p)
    if small.adjusted() < -decimal.getcontext().prec:
        return small
    with decimal.localcontext() as context:
        context.prec *= 2
        return -_decimal(1 - p).ln()


def _decimal(x: Fraction) -> Decimal:
    return Decimal(x.numerator) / x.denominator
