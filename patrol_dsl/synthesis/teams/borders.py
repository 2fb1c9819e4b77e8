"""Evens a division out more finely than whole targets allow: neighbours share some of them.

Patrols with their own dice miss independently. So if a target may be missed with chance m, a patrol
with the share s of it may miss it with m^s. In that patrol's part the target has a smaller loss.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from patrol_dsl.graphs.network import Integers
from patrol_dsl.synthesis.teams.parameters import PARTS
from patrol_dsl.synthesis.teams.parts import Part, part_of
from patrol_dsl.synthesis.teams.site import Site


def shared(
    site: Site,
    parts: Mapping[int, Part],
    values: Mapping[int, float],
    boldness: float,
    dice: np.random.Generator,
) -> dict[int, Part]:
    """New parts for a strong patrol and then the weakest, whose nearest targets the first shares.

    There are none if no patrol is strong enough. The more it has to spare, and the greater
    `boldness` is, the more it takes on.
    """
    assert site.ways is not None
    weak = min(values, key=values.__getitem__)
    risk = 1 - values[weak]
    own = np.array([i for i, _ in parts[weak].shares if site.loss[i] > risk])
    room = min(values[weak], 1 - values[weak])
    strong = [patrol for patrol in parts if values[patrol] > values[weak] + PARTS.surplus * room]
    if not (strong and len(own)):
        return {}
    # For each strong patrol, the round trips between its targets and those of the weak one.
    times, here = site.ways.times, site.place_of(site.homes[own])

    def places(patrol: int) -> Integers:
        return site.place_of(site.homes[[i for i, _ in parts[patrol].shares]])

    trips = {}
    for patrol in strong:
        there = places(patrol)
        both = times[np.ix_(there, here)].astype(float) + times[np.ix_(here, there)].T
        trips[patrol] = (both.min(axis=0) + both.mean(axis=0)) * site.ways.unit / site.attack[own]
    helper = min(strong, key=lambda patrol: trips[patrol].min() * dice.uniform(1, 1.4))
    if trips[helper].min() > PARTS.farthest:
        return {}
    # The weak patrol saves a way only if it is relieved of all that lies beyond. What the helper
    # passes on its way there comes free.
    among = times[np.ix_(here, here)].astype(float)
    outward = among[(among + among.T).max(axis=1).argmin()]
    is_beyond = outward[:, None] + among <= outward
    rank = np.argsort(np.argsort(trips[helper] * dice.uniform(1, 1.15, len(own))))
    due = (is_beyond * rank).max(axis=1)
    surplus = (values[helper] - values[weak]) / min(values[helper], risk)
    count = int(min(0.3, boldness * surplus * dice.uniform(0.7, 1.5)) * len(own))
    ends = np.flatnonzero(due <= np.sort(due)[count])
    inward = times[np.ix_(places(helper), here)].min(axis=0)
    nearest = own[(inward[:, None] + among[:, ends] <= inward[ends]).any(axis=1)].tolist()
    share = dice.uniform(*PARTS.shared)
    moved = {i: share * held for i, held in parts[weak].shares if i in nearest}

    def with_shares(part: Part, sign: int) -> Part:
        shares = dict(part.shares)
        shares |= {i: shares.get(i, 0.0) + sign * change for i, change in moved.items()}
        return part_of(site, shares, part.walk, part.start, risk)

    return {helper: with_shares(parts[helper], 1), weak: with_shares(parts[weak], -1)}


def weakness(values: Sequence[float], least: float) -> float:
    """A soft maximum of the risks, by which a small gain is not worth a large surplus."""
    return sum(math.exp(PARTS.sharpness * (least - v) / min(least, 1 - least)) for v in values)
