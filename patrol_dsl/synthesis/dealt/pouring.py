"""A round for a few targets with different needs, packed into its steps like items into bins."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence
from math import ceil

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.theta import Theta, concat, evenly, mix
from patrol_dsl.synthesis.dealt.demands import Demand, chance_of, hazard_of
from patrol_dsl.synthesis.dealt.numbers import PLAY, short_weights

# Every step is written out, so this keeps a round to a page. Longer ones lose little by rounding.
_MOST = 40

Steps = list[dict[int, float]]
"""For each step, the part of the weight that each node gets."""


def poured(demands: Sequence[Demand], weight: float, most: int) -> Steps | None:
    """The fewest steps that meet the demands, if `most` or fewer do and all is small."""
    if sum(demand.size for demand in demands) > _MOST:
        return None
    fewest = ceil(sum(demand.size * demand.need for demand in demands) / weight - PLAY)
    neediest = sorted(demands, key=lambda demand: -demand.need)
    best = None
    for count in range(min(most, _MOST), max(fewest, 1) - 1, -1):
        if (steps := _packed(neediest, weight, count)) is None:
            break
        best = steps
    return best


def _packed(demands: Sequence[Demand], weight: float, count: int) -> Steps | None:
    """A node goes where it fits most tightly. If nowhere, it first takes the largest room whole.

    Two visits of chances a and b waste a·b, which is least if one is as large as can be.
    """
    steps: Steps = [{} for _ in range(count)]
    rooms = [(weight, step) for step in range(count)]
    for demand in demands:
        detect = float(demand.detect)
        for node in (node for nodes in demand.ranges for node in nodes):
            hazard, need = demand.hazard, demand.need
            while (place := bisect_left(rooms, (need,))) == len(rooms):
                if not rooms:
                    return None
                room, step = rooms.pop()
                steps[step][node] = room / weight
                hazard -= hazard_of(room * detect)
                need = chance_of(hazard) / detect
            if need > 0:
                room, step = rooms.pop(place)
                steps[step][node] = need / weight
                if room - need > PLAY * weight:
                    insort(rooms, (room - need, step))
    return [step for step in steps if step]


def poured_round(steps: Steps) -> Theta:
    parts = []
    for step in steps:
        alike: dict[float, list[NodeRange]] = defaultdict(list)
        for node, share in sorted(step.items()):
            alike[share].append(NodeRange(node, 1))
        weights = short_weights([share * len(nodes) for share, nodes in alike.items()])
        parts.append(mix([evenly(union(nodes)) for nodes in alike.values()], weights))
    return concat(parts)
