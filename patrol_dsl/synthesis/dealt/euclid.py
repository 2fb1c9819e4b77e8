"""Defend for one demand, asked the other way round: how many steps, or how much weight?

A `strength` is a weight times `detect`. These floats only propose; the file is valued exactly.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.theta import Circle, Theta, concat, mix
from patrol_dsl.symbolic.bracket import crossing
from patrol_dsl.symbolic.defend import placed
from patrol_dsl.synthesis.dealt.demands import SMALLEST, Demand, chance_of, hazard_of
from patrol_dsl.synthesis.dealt.numbers import PLAY, short_weight

# More than a float holds, so that longer counts and windows can be cut to this length.
_BITS = 60
# A weight that matters less than this still gets three digits, so that none is rounded to 0 or 1.
_MOST_PLAY = 1e-3


def steps_per_node(demand: Demand, weight: float) -> tuple[int, int] | None:
    """The least D/N, as a pair, at which Defend meets the demand; None if there is none.

    Defend's value depends on D/N alone, and the quotients of its cases are the continued fraction
    of that ratio. Each is taken as the weight allows, until the ratio is finer than one node.
    """
    strength, hazard = weight * float(demand.detect), demand.hazard
    if strength < SMALLEST or (hazard == math.inf and strength < 1):
        return None
    crumb = strength * PLAY
    steps, nodes, steps_before, nodes_before = 1, 0, 0, 1
    while True:
        chance, laps = chance_of(hazard), 0
        if chance > strength:
            laps, hazard = _laps(hazard, strength)
            chance = min(chance_of(hazard), strength)
        steps, steps_before = laps * steps + steps_before, steps
        nodes, nodes_before = laps * nodes + nodes_before, nodes
        if not hazard:
            return steps, nodes
        group, strength = divmod(strength, max(chance, SMALLEST))
        steps, steps_before = int(group) * steps + steps_before, steps
        nodes, nodes_before = int(group) * nodes + nodes_before, nodes
        if strength < crumb or nodes > demand.size:
            return steps, nodes


def _laps(hazard: float, strength: float) -> tuple[int, float]:
    """The whole visits that a hazard needs, and what is left of it."""
    laps, rest = divmod(hazard, hazard_of(strength))
    return int(laps), rest


def least_weight(demand: Demand) -> float:
    """The weight at which Defend meets the demand with all of its window. It may be above 1."""
    return _least_strength(demand.size, demand.window, demand.hazard) / float(demand.detect)


@lru_cache(maxsize=4096)
def _least_strength(nodes: int, steps: int, hazard: float) -> float:
    if not steps or nodes > steps * int(1 / SMALLEST):
        return math.inf
    groups, nodes = divmod(nodes, steps)
    whole = groups * chance_of(hazard)
    if not nodes or hazard == math.inf:
        return whole + 1 if nodes else whole
    cut = max(0, nodes.bit_length() - _BITS)
    nodes, steps = -(-nodes >> cut), steps >> cut
    steps = min(steps, nodes * int(1 / SMALLEST))
    if not steps % nodes:
        return whole + chance_of(hazard / (steps // nodes))
    quotients, rate = [], nodes / steps
    top, bottom = steps, nodes
    while bottom:
        quotients.append(top // bottom)
        top, bottom = bottom, top % bottom
    unit = chance_of(hazard * rate) * (top / nodes) / 2**_BITS

    def excess(t: int) -> int:
        reached = _outward(quotients, t * unit)[1]
        return int((min(reached / hazard, 16) - 1) * 2**_BITS)

    if unit < SMALLEST * PLAY:
        return whole + hazard * rate
    t = crossing(excess, 1 << _BITS, 1 << _BITS - 4, int(PLAY / 64 * 2**_BITS))[1]
    return whole + _outward(quotients, t * unit)[0]


def _outward(quotients: list[int], strength: float) -> tuple[float, float]:
    """From the innermost strength, the outermost and its hazard. Laps and groups alternate."""
    position = len(quotients) - 1
    hazard = 0.0
    if position % 2:
        hazard, position = hazard_of(strength / quotients[-1]), position - 1
    for i in range(position, -1, -1):
        if i % 2:
            strength += quotients[i] * chance_of(hazard)
        else:
            hazard += quotients[i] * hazard_of(strength)
    return strength, hazard


def defended(demand: Demand, steps: int, weight: float, alone: bool = False) -> Theta:
    """Defend's θ of period `steps`, with short weights, and only as deep as the demand asks.

    `alone` means that no other steps follow, so that plain laps need not be counted.
    """
    strength, hazard = weight * float(demand.detect), demand.hazard
    nodes = NodeRange(1, demand.size)
    outer: list[tuple[Theta, Fraction | None]] = []
    while True:
        if nodes.count >= steps:
            group, left = divmod(nodes.count, steps)
            circle = Circle(NodeRange(nodes.first, group * steps), group, 1)
            if not left:
                break
            play = min(PLAY * max(1, chance_of(demand.hazard) / chance_of(hazard)), _MOST_PLAY)
            least = _least_strength(left, steps, hazard) / strength
            share = short_weight(least, 1 - group * chance_of(hazard) / strength, play)
            outer.append((placed(circle, demand.ranges), share))
            nodes, strength = NodeRange(nodes.stop - left, left), strength * share
            continue
        laps, left = divmod(steps, nodes.count)
        hazard -= min(laps, int(1 / SMALLEST)) * hazard_of(strength)
        done = strength >= 1 or hazard <= PLAY * demand.hazard
        if alone and (done or not left):
            circle = Circle(nodes, 1, 1)
            break
        circle = Circle(nodes, 1, laps)
        if not left:
            break
        outer.append((placed(circle, demand.ranges), None))
        if done:
            circle = Circle(NodeRange(nodes.first, left), 1, 1)
            break
        steps, alone = left, False
    theta = placed(circle, demand.ranges)
    for first, p in reversed(outer):
        theta = concat([first, theta]) if p is None else mix([first, theta], [1 - p, p])
    return theta
