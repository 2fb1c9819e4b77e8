"""The sets around a target that show how few of the moments its sightings can cover.

A stay in a set covers its own length, and the attack's, less the ways between the target and where
it enters and leaves. That is a sum over moves, and the set with the least is a minimum cut.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Flags, Floats, Integers, Network
from patrol_dsl.graphs.watchers import Watchers

# scipy's flows are 32-bit integers.
_CAPACITY = 2**29
# The targets of one call share its rounds, so more than this many arcs slow the easy ones down.
_BATCH_ARCS = 15_000


@dataclass(frozen=True, eq=False)
class Surroundings:
    """By target and vertex: what a stay covers `before` it enters there and `after` it leaves.

    `seen` has the chances of sightings. Times are in the network's units.
    """

    network: Network
    length: Floats
    seen: Floats
    before: Floats
    after: Floats

    @classmethod
    def of(
        cls, network: Network, watchers: Watchers, length: Floats, budget: Budget
    ) -> Surroundings:
        budget.spend(500_000 + 2 * watchers.count * network.search_work)
        early = np.floor(length / 2)[:, None]
        late, limit = length[:, None] - early, float(length.max())
        before = np.maximum(early - watchers.times_to(network, limit), 0)
        after = np.maximum(late - watchers.times_to(network.backward, limit), 0)
        seen = np.zeros_like(before)
        seen[watchers.target, watchers.vertex] = watchers.detect
        return cls(network, length, seen, before, after)

    def covered(self, target: int, inside: Flags) -> Floats:
        """What each move adds to the moments that the stays in this set cover."""
        network = self.network
        before = (self.before[target] * inside)[network.end]
        after = (self.after[target] * inside)[network.source]
        stays = inside[network.source] & inside[network.end]
        both: Floats = before + after
        return np.minimum(both, network.takes, out=both, where=stays)

    def least_sets(self, targets: Integers, rates: Floats, budget: Budget) -> Flags:
        """For each target, the smallest set that covers least at these rates of the moves."""
        used = np.flatnonzero(rates > 0)
        network, count = self.network.only(used), max(1, _BATCH_ARCS // len(used))
        batches = (targets[first : first + count] for first in range(0, len(targets), count))
        return np.concatenate([self._cut(batch, network, rates[used], budget) for batch in batches])

    def _cut(self, targets: Integers, network: Network, rates: Floats, budget: Budget) -> Flags:
        """One flow for all: each target has a copy of the graph, and a set is the source's side."""
        size = len(targets) * network.size
        budget.spend(1_000_000 + 60 * len(targets) * len(rates))
        before, after = self.before[targets][:, network.end], self.after[targets][:, network.source]
        copy, move = np.nonzero(before + after)
        before, after, rate = before[copy, move], after[copy, move], rates[move]
        within = np.minimum(network.takes[move], before + after)
        source, end = (copy * network.size + side[move] for side in (network.source, network.end))
        # A move costs `after` if its source is inside, `within` − `after` if its end is, and
        # the rest if it enters.
        entering = rate * (before + after - within)
        own = np.bincount(source, rate * after, size) + np.bincount(
            end, rate * (within - after), size
        )
        is_seer = self.seen[targets].ravel() > 0
        scale = _CAPACITY / max(entering.max(initial=0), np.abs(own).max(), 1e-300) / 64
        own = np.where(is_seer, -_CAPACITY, np.rint(own * scale))
        everyone = np.arange(size)
        tails = np.concatenate([end, np.where(own > 0, everyone, size)])
        heads = np.concatenate([source, np.where(own > 0, size + 1, everyone)])
        room = np.concatenate([np.rint(entering * scale), np.abs(own)]).astype(np.int32)
        kept = (room > 0) & (tails != heads)
        arcs = csr_matrix((room[kept], (tails[kept], heads[kept])), (size + 2, size + 2))
        budget.spend(arcs.nnz * (150 + 12 * network.size**0.5))
        left = (arcs - csgraph.maximum_flow(arcs, size, size + 1).flow) > 0
        inside = np.append(is_seer, [False, False])
        inside[csgraph.breadth_first_order(left, size, return_predecessors=False)] = True
        return inside[:size].reshape(len(targets), -1)
