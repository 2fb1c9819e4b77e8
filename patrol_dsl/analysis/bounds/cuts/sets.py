"""The sets around a target that show how few of the moments its sightings can cover.

A stay in a set covers its own length, and the attack's, less the ways between the target and where
it enters and leaves. That is a sum over moves, and the set with the least is a minimum cut.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.network import Flags, Floats, Integers, Network, firsts, ranges
from patrol_dsl.graphs.watchers import Watchers

MOST_ARCS = 2_000_000

# scipy's flows are 32-bit integers.
_UNCUT, _GREATEST = 2**30, 2**23
# The targets of one flow share its rounds, so more places than this slow the easy ones down.
_FLOW_PLACES = 4_000
_TABLE_CELLS = 200_000


class Surroundings:
    """Each target has copies of the vertices nearest to it, its places, of which its sets are made.

    Place i is `vertex[i]` for `target[i]`, and sees it with `chance[i]`. A stay covers `before[i]`
    moments before it enters there, and `after[i]` after it leaves. Arc j is a copy of `move[j]` for
    the target `owner[j]`, from the place `source[j]` to `end[j]`. All that is farther is place −1.
    """

    def __init__(
        self, network: Network, watchers: Watchers, length: Floats, nearest: int, budget: Budget
    ) -> None:
        self.count, size = watchers.count, network.size
        step, found = max(1, _TABLE_CELLS // size), []
        limit = float(length.max()) if nearest > 1 else 0.0
        for first in range(0, self.count, step):
            batch = np.arange(first, min(first + step, self.count))
            chosen = watchers.only(batch)
            budget.spend(1_000_000 + 40 * len(batch) * size)
            to, back = (chosen.times_to(way, limit) for way in (network, network.backward))
            budget.charge(2 * network.search_work * np.isfinite(to).sum() / size)
            both, chance = to + back, np.zeros_like(to)
            chance[chosen.target, chosen.vertex] = chosen.detect
            near = np.argpartition(both, nearest - 1, axis=1)[:, :nearest]
            is_place = chance > 0
            np.put_along_axis(is_place, near, True, axis=1)
            row, vertex = np.nonzero(is_place & np.isfinite(both))
            found.append(
                (batch[row], vertex, *(table[row, vertex] for table in (to, back, chance)))
            )
            # Later searches end at about the distance that these needed.
            farthest = np.take_along_axis(both, near[:, -1:], axis=1)
            limit = min(limit, 2 * float(np.median(farthest)))
        self.target, self.vertex, to, back, chance = map(np.concatenate, zip(*found, strict=True))
        early = np.floor(length / 2)
        self.before = np.append(np.maximum(early[self.target] - to, 0), 0)
        self.after = np.append(np.maximum((length - early)[self.target] - back, 0), 0)
        self.chance = np.append(chance, 0)
        self.first = firsts(self.target, self.count)
        self._list_arcs(network, budget)
        self.takes = network.takes[self.move]

    def _list_arcs(self, network: Network, budget: Budget) -> None:
        by_end = np.argsort(network.end, kind="stable")
        keys = np.append(self.target * network.size + self.vertex, -1)
        found = []
        for first, moves, other in (
            (network.first, np.arange(len(by_end)), network.end),
            (network.backward.first, by_end, network.source),
        ):
            degree = np.diff(first)[self.vertex]
            if degree.sum() > MOST_ARCS:
                raise TooLarge
            budget.spend(100 * int(degree.sum()))
            move = moves[ranges(first[self.vertex], degree)]
            here = np.repeat(np.arange(len(degree)), degree)
            wanted = self.target[here] * network.size + other[move]
            there = np.searchsorted(keys[:-1], wanted)
            found.append((move, here, np.where(keys[there] == wanted, there, -1)))
        (leaving, source, end), (entering, inner, outer) = found
        owner = self.target[np.append(source, inner[outer < 0])]
        order = np.argsort(owner, kind="stable")
        self.owner = owner[order]
        self.move = np.append(leaving, entering[outer < 0])[order]
        self.source = np.append(source, outer[outer < 0])[order]
        self.end = np.append(end, inner[outer < 0])[order]

    def total(self, by_arc: Floats) -> Floats:
        """The sum for each target."""
        return np.bincount(self.owner, by_arc, self.count).astype(np.float64)

    def covered(self, inside: Flags) -> Floats:
        """What each arc adds to the moments that are covered by the stays in these places."""
        both: Floats = (self.before * inside)[self.end] + (self.after * inside)[self.source]
        np.minimum(both, self.takes, out=both, where=inside[self.source] & inside[self.end])
        return both

    def least_sets(self, rates: Floats, budget: Budget) -> Flags:
        """The places of the smallest sets that cover least, at these rates of the moves."""
        budget.spend(500_000 + 60 * len(self.move))
        size, rate = len(self.chance), rates[self.move]
        before, after = self.before[self.end], self.after[self.source]
        is_inner = (self.source >= 0) & (self.end >= 0)
        # An arc costs `after` if its source is inside, `within` − `after` if its end is, and the
        # rest if it enters.
        within = np.where(is_inner, np.minimum(self.takes, before + after), before + after)
        entering = rate * (before + after - within)
        own: Floats = np.zeros(size - 1)
        for side, cost in ((self.source, after), (self.end, within - after)):
            own += np.bincount(side % size, rate * cost, size)[:-1]
        scale = _GREATEST / max(entering.max(), np.abs(own).max(), 1e-300)
        own = np.where(self.chance[:-1] > 0, -_UNCUT, np.rint(own * scale))
        arcs = np.flatnonzero((entering * scale >= 1) & (self.source != self.end))
        arc_first = firsts(self.owner[arcs], self.count)
        inside = np.zeros(size, np.bool_)
        step = max(1, _FLOW_PLACES * self.count // size)
        for a, b in pairwise([*range(0, self.count, step), self.count]):
            first, stop, chosen = self.first[a], self.first[b], arcs[arc_first[a] : arc_first[b]]
            budget.spend(
                1_000_000 + (stop - first + len(chosen)) * (200 + 20 * (size / self.count) ** 0.5)
            )
            tails, heads = self.end[chosen] - first, self.source[chosen] - first
            inside[first:stop] = _source_side(
                own[first:stop], tails, heads, entering[chosen] * scale
            )
        return inside


def _source_side(own: Floats, tails: Integers, heads: Integers, room: Floats) -> Flags:
    """Of a minimum cut, where a place on that side costs `own`, and an arc out of it its `room`."""
    size, everyone = len(own), np.arange(len(own))
    tails = np.append(tails, np.where(own > 0, everyone, size))
    heads = np.append(heads, np.where(own > 0, size + 1, everyone))
    whole = np.append(room, np.abs(own)).astype(np.int32)
    arcs = csr_matrix((whole, (tails, heads)), (size + 2, size + 2))
    left = (arcs - csgraph.maximum_flow(arcs, size, size + 1).flow) > 0
    inside = np.append(own <= -_UNCUT, [False, False])
    inside[csgraph.breadth_first_order(left, size, return_predecessors=False)] = True
    return inside[:size]
