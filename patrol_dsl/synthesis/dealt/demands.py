"""What some targets need, so that the attacker gains no more than a given loss there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import TargetClass
from patrol_dsl.symbolic.defend import among

# Floats end near 2^±1022. Smaller chances count as this, which leaves room for their quotients.
SMALLEST = 2.0**-900


class Demand(NamedTuple):
    """In any `window` steps, each of `size` nodes may be missed with at most the chance `miss`.

    `hazard` is −log(miss), which adds up over visits, and keeps its digits near a miss of 0 and 1.
    """

    ranges: tuple[NodeRange, ...]
    size: int
    window: int
    detect: Fraction
    miss: Fraction
    hazard: float

    @property
    def need(self) -> float:
        """The chance of a visit that is enough if there is just one. It may be above 1."""
        return chance_of(self.hazard) / float(self.detect)

    def nodes(self, first: int, size: int) -> Demand:
        """The same for a part of the nodes, counted from 1."""
        return self._replace(ranges=tuple(among(NodeRange(first, size), self.ranges)), size=size)

    def within(self, window: int) -> Demand:
        """What is enough in a shorter window, of which this one holds several."""
        if (rounds := self.window // window) == 1 or not self.miss:
            return self._replace(window=window)
        hazard = max(self.hazard * (1 / rounds), SMALLEST)
        return self._replace(window=window, miss=1 - Fraction(chance_of(hazard)), hazard=hazard)


def chance_of(hazard: float) -> float:
    return -math.expm1(-hazard)


def hazard_of(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else math.inf


def _hazard(miss: Fraction) -> float:
    top, bottom = miss.as_integer_ratio()
    if not top or 2 * top > bottom:
        return hazard_of((bottom - top) / bottom)
    halvings = bottom.bit_length() - top.bit_length()
    return halvings * math.log(2) - math.log((top << halvings) / bottom)


def demands_at(classes: Sequence[TargetClass], loss: Fraction) -> list[Demand]:
    """Shortest window first, without the classes that are too light to need a visit."""
    demands = []
    for kind in classes:
        if kind.loss > loss:
            miss = loss / kind.loss
            hazard = max(_hazard(miss), SMALLEST)
            demands.append(Demand(kind.ranges, kind.count, kind.attack, kind.detect, miss, hazard))
    return sorted(demands, key=lambda demand: (demand.window, -demand.hazard))


def together(demands: Sequence[Demand]) -> list[Demand]:
    """The demands in the window of the first, with those that are then alike made one."""
    alike: dict[tuple[float, Fraction], Demand] = {}
    for given in demands:
        demand = given.within(demands[0].window)
        if known := alike.get((demand.hazard, demand.detect)):
            demand = demand._replace(
                ranges=tuple(union((*known.ranges, *demand.ranges))),
                size=known.size + demand.size,
                miss=min(known.miss, demand.miss),
            )
        alike[demand.hazard, demand.detect] = demand
    return list(alike.values())
