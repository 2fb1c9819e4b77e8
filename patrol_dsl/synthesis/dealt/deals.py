"""Rounds that deal K of every M nodes, with K/M found by continued fractions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from math import gcd, isqrt
from typing import NamedTuple

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.theta import Circle, Theta, concat, deal
from patrol_dsl.symbolic.defend import placed
from patrol_dsl.synthesis.dealt.demands import Demand, chance_of, hazard_of
from patrol_dsl.synthesis.dealt.euclid import defended, steps_per_node
from patrol_dsl.synthesis.dealt.numbers import ceiling

# Up to so many laps their miss is a short fraction, and an optimum can be met to the last digit.
_EXACT_LAPS = 64
# Rounding to whole steps blurs the best K, so its neighbours on either side are tried too.
_NEIGHBOURS = 3


class Dealing(NamedTuple):
    """After whole laps, `draws` of every `group` nodes. A window needs `period` + `slack` steps.

    The nodes left at the end of each range are a smaller group, with draws rounded up to a
    multiple of `unit`. If `pooled` is not 0, Defend visits them all in that many steps instead.
    """

    slack: int
    period: int
    group: int
    draws: int
    unit: int
    pooled: int


def laps_and_share(demand: Demand) -> tuple[int, Fraction]:
    """The sure visits that each node needs, and the chance of one more, above 0 and at most 1."""
    if 1 - demand.miss <= demand.detect:
        return 0, (1 - demand.miss) / demand.detect
    whole, rest = divmod(demand.hazard, hazard_of(float(demand.detect)))
    laps = int(whole)
    if laps > _EXACT_LAPS:
        share = Fraction(chance_of(rest)) / demand.detect
    else:
        share = (1 - demand.miss / (1 - demand.detect) ** laps) / demand.detect
    return (laps, min(share, Fraction(1))) if share > 0 else (laps - 1, Fraction(1))


def dealings(demand: Demand, company: int, stride: int) -> Iterator[Dealing]:
    """The Deals worth weighing, in a round of `company` nodes in all that share one slack.

    If windows begin only at multiples of `stride`, and groups at multiples of a divisor of it, an
    attack can begin no sooner than that many draws into a group.
    """
    laps, share = laps_and_share(demand)
    top, bottom = share.as_integer_ratio()
    counts = Counter(nodes.count for nodes in demand.ranges).items()
    scattered = len(demand.ranges) > 1
    pool = steps_per_node(_last_visit(demand, share), 1.0) if scattered else None
    for draws, group in _ratios(top, bottom, company, len(demand.ranges), max(counts)[0]):
        period, ends, left, longest = laps * demand.size, 0, 0, 1
        unit = 1 if scattered else gcd(stride, draws, period)
        for count, times in counts:
            groups, rest = divmod(count, group)
            last = ceiling(rest * top, bottom * unit) * unit
            if last > rest:
                last, unit = ceiling(rest * top, bottom), 1
            period += times * groups * draws
            ends, left = ends + times * last, left + times * rest
            longest = max(longest, draws if groups else 1, last if last < rest else 1)
        pooled = ceiling(left * pool[0], pool[1]) if pool else ends
        if pooled < ends:
            yield Dealing(longest - 1, period + pooled, group, draws, 1, pooled)
        else:
            yield Dealing(max(longest - unit, 0), period + ends, group, draws, unit, 0)


def _ratios(top: int, bottom: int, nodes: int, ends: int, widest: int) -> Iterator[tuple[int, int]]:
    """The (K, M) with K/M >= top/bottom among which nodes·K/M + K is least.

    Such a K/M is nearer than any with a smaller K. Those come in runs (K + tk)/(M + tm), each
    toward a k/m from below, and along a run the cost is convex and least at M + tm = √(nodes/k).
    """
    (draws, group), (k, m) = (1, bottom // top), (0, 1)
    above, below = bottom % top, top
    yield draws, group
    while above and group < widest:
        times = (below - 1) // above
        k, m, below = k + times * draws, m + times * group, below - times * above
        if k > nodes * above // (group * bottom) + ends:
            return
        run = above // below
        best = min(max((isqrt(nodes // k) - group) // m, 1), run)
        for t in range(max(1, best - _NEIGHBOURS), min(run, best + _NEIGHBOURS + 1)):
            yield draws + t * k, group + t * m
        draws, group, above = draws + run * k, group + run * m, above - run * below
        yield draws, group


def dealt_round(demand: Demand, dealing: Dealing) -> Theta:
    laps, share = laps_and_share(demand)
    everyone = NodeRange(1, demand.size)
    if dealing.group == 1:
        return placed(Circle(everyone, 1, laps + 1), demand.ranges)
    parts = [placed(Circle(everyone, 1, laps), demand.ranges)] if laps else []
    ends = []
    for nodes in demand.ranges:
        rest = nodes.count % dealing.group
        if whole := nodes.count - rest:
            parts.append(deal(NodeRange(nodes.first, whole), dealing.group, dealing.draws))
        if rest:
            ends.append(NodeRange(nodes.stop - rest, rest))
    if dealing.pooled:
        left = _last_visit(demand, share)._replace(
            ranges=tuple(ends), size=sum(nodes.count for nodes in ends)
        )
        return concat([*parts, defended(left, dealing.pooled, 1.0)])
    for nodes in ends:
        draws = -(-nodes.count * share // dealing.unit) * dealing.unit
        parts.append(in_blocks(nodes, nodes.count, draws))
    return concat(parts)


def in_blocks(nodes: NodeRange, group: int, draws: int) -> Theta:
    """So many draws from each group, in lowest terms: 4 of 6 is written as 2 of every 3."""
    common = gcd(group, draws)
    return deal(nodes, group // common, draws // common)


def _last_visit(demand: Demand, share: Fraction) -> Demand:
    """What is left of a demand after its whole laps."""
    chance = share * demand.detect
    return demand._replace(miss=1 - chance, hazard=hazard_of(float(chance)))
