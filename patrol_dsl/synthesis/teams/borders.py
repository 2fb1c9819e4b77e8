"""Evens a division out more finely than whole targets allow: neighbours share some of them.

Patrols with their own dice miss independently. So if a target may be missed with chance m, a patrol
with the share s of it may miss it with m^s. In that patrol's part the target has a smaller loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from patrol_dsl.synthesis.teams.parameters import PARTS
from patrol_dsl.synthesis.teams.parts import Part, part_of
from patrol_dsl.synthesis.teams.site import Site


def shared(
    site: Site,
    parts: Mapping[int, Part],
    values: Mapping[int, float],
    risk: float,
    dice: np.random.Generator,
) -> dict[int, Part]:
    """New parts for a strong patrol and then the weakest, whose nearest targets the first shares.

    There are none if no patrol is strong enough. Shares are of `risk`, which no part may pass.
    """
    assert site.ways is not None
    weak = min(values, key=values.__getitem__)
    own = np.array([i for i, _ in parts[weak].shares if site.loss[i] > risk])
    room = min(values[weak], 1 - values[weak])
    strong = [patrol for patrol in parts if values[patrol] > values[weak] + PARTS.surplus * room]
    if not (strong and len(own)):
        return {}
    # For each strong patrol, the round trips between its targets and those of the weak one.
    times, here = site.ways.times, site.place_of(site.homes[own])
    trips = {}
    for patrol in strong:
        there = site.place_of(site.homes[[i for i, _ in parts[patrol].shares]])
        both = times[np.ix_(there, here)].astype(float) + times[np.ix_(here, there)].T
        trips[patrol] = (both.min(axis=0) + both.mean(axis=0)) * site.ways.unit / site.attack[own]
    helper = min(strong, key=lambda patrol: trips[patrol].min() * dice.uniform(1, 1.4))
    if trips[helper].min() > PARTS.farthest:
        return {}
    # The weak patrol saves time only at the ends of its ways. What the helper passes comes free.
    among = times[np.ix_(here, here)].astype(float)
    outward = among[(among + among.T).max(axis=1).argmin()]
    ends = np.flatnonzero(
        (outward[:, None] + among <= outward).sum(axis=1) <= (among == 0).sum(axis=1)
    )
    ends = ends[np.argsort(trips[helper][ends] * dice.uniform(1, 1.15, len(ends)))]
    ends = ends[: 1 + int(dice.random() ** 2 * PARTS.shared_ends * len(ends))]
    inward = times[
        np.ix_(site.place_of(site.homes[[i for i, _ in parts[helper].shares]]), here)
    ].min(axis=0)
    nearest = own[(inward[:, None] + among[:, ends] <= inward[ends]).any(axis=1)].tolist()
    surplus = (values[helper] - values[weak]) / min(values[helper], 1 - values[weak])
    share = min(0.55, 0.2 + surplus * dice.uniform(0.3, 1.5))
    moved = {i: share * held for i, held in parts[weak].shares if i in nearest}

    def with_shares(part: Part, sign: int) -> Part:
        shares = dict(part.shares)
        shares |= {i: shares.get(i, 0.0) + sign * change for i, change in moved.items()}
        return part_of(site, shares, part.walk, part.start, risk)

    return {helper: with_shares(parts[helper], 1), weak: with_shares(parts[weak], -1)}


def is_better(before: Sequence[float], after: Sequence[float]) -> bool:
    """By a soft minimum, so that a small gain does not use up a large surplus."""
    least = min(before)

    def weakness(values: Iterable[float]) -> float:
        return sum(math.exp(PARTS.sharpness * (least - v) / min(least, 1 - least)) for v in values)

    return min(after) > least and weakness(after) < weakness(before)
