"""Held and Karp's penalties for walks that each see only a share of the targets.

A forest ignores that a walk must come back out of every dead end. Let each target be seen with
chance c or more, and forget sightings at random until it is exactly c. Add a penalty π(u) ≥ 0 to
each edge at u: the paths then grow by 2c·Σπ at most on average. For every t, they meet on average
a share c of the parts that the edges no longer than t join, and each part met takes a longer edge
or a path's start. Summed over t up to any θ, for K walks of d steps,

    c·(Σ min(edge of the least forest, θ) + θ·(its trees) − 2Σπ) ≤ K·(d − 1 + θ).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from patrol_dsl.analysis.bounds.coverage.forests import Sites, list_sites, spanning_forest
from patrol_dsl.analysis.bounds.distances import travel_times
from patrol_dsl.analysis.bounds.effort import spend_on_moves
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph

# Penalties are whole multiples of a step over this.
_FINENESS = 64
# The first change of a penalty is the mean edge over this, and it halves when rounds gain nothing.
_FIRST_STRIDE = 4
_PATIENCE = 8


def penalty_bounds(graph: Graph, budget: Budget) -> Iterator[Fraction]:
    """The classes take turns, so that each has a bound when the work runs out."""
    climbs = []
    for sites in list_sites(graph, budget):
        if len(sites.target_at) > graph.patrols:
            climbs.append(_Penalties(graph, sites, budget).climb())
    while climbs:
        climb = climbs.pop(0)
        if (bound := next(climb, None)) is not None:
            yield bound
            climbs.append(climb)


class _Penalties:
    """The attacker waits until a patrol sees the most central site, from which `depth` counts."""

    def __init__(self, graph: Graph, sites: Sites, budget: Budget) -> None:
        spend_on_moves(sites.moves, 100, budget)
        self.budget, self.patrols = budget, graph.patrols
        self.moves = [[(end, _FINENESS * steps) for end, steps in out] for out in sites.moves]
        losses = {site: graph.loss[u] for site, u in sites.target_at.items()}
        self.sites, self.lightest = list(losses), min(losses.values())
        self.attack = _FINENESS * max(graph.attack[u] for u in sites.target_at.values())
        one_end = self._distances(max(self.sites, key=self._distances(self.sites[0]).__getitem__))
        other_end = self._distances(max(self.sites, key=one_end.__getitem__))
        centre = min(self.sites, key=lambda site: max(one_end[site], other_end[site]))
        self.depth = self._distances(centre)

    def _distances(self, source: int) -> dict[int, int]:
        """To each site. One in another component counts as 0, which never overstates it."""
        times = travel_times(self.moves, [(source, 0)], self.budget)
        return {site: times.get(site, 0) for site in self.sites}

    def climb(self) -> Iterator[Fraction]:
        """Begins with the better of no penalties, and those that are best on a tree."""
        radius = max(self.depth.values())
        on_a_tree = {site: radius - depth for site, depth in self.depth.items()}
        starts = [
            (self._share(start), start) for start in (dict.fromkeys(self.sites, 0), on_a_tree)
        ]
        (best, degrees), penalties = min(starts, key=lambda start: start[0][0])
        forest = spanning_forest(self.moves, dict.fromkeys(self.sites, 0), self.budget)
        stride = sum(length for length, _, _ in forest) // len(self.sites) // _FIRST_STRIDE
        finest, idle = stride // _FINENESS, 0
        while True:
            yield 1 - (1 - min(best, Fraction(1))) * self.lightest
            if stride <= finest:
                return
            # A site with more than two edges is one that the forest uses as no path could.
            moved = {u: p + stride * min(degrees[u] - 2, 2) for u, p in penalties.items()}
            least = min(moved.values())
            penalties = {site: penalty - least for site, penalty in moved.items()}
            share, degrees = self._share(penalties)
            best, idle = (share, 0) if share < best else (best, idle + 1)
            if idle > _PATIENCE:
                stride, idle = stride // 2, 0

    def _share(self, penalties: dict[int, int]) -> tuple[Fraction, Counter[int]]:
        """The least bound on c over all θ, and each site's edges in the forest."""
        forest = spanning_forest(self.moves, penalties, self.budget)
        self.budget.spend(1_500 * len(self.sites))
        # The patrol at the centre needs this long to its first site, the site's penalty included.
        lead = max(min(self.depth[u] + penalty for u, penalty in penalties.items()), _FINENESS)
        time = self.patrols * (self.attack - _FINENESS) + _FINENESS
        below, longer = -2 * sum(penalties.values()), len(self.sites)
        # A share far above 1 proves nothing, but still shows the climb which way to go.
        best = len(self.sites) * time, 1
        for theta, _, _ in forest:
            needed = below + longer * theta
            allowed = time + self.patrols * theta - min(lead, theta)
            if needed > 0 and allowed * best[1] < best[0] * needed:
                best = allowed, needed
            below, longer = below + theta, longer - 1
        return Fraction(*best), Counter(site for _, *ends in forest for site in ends)
