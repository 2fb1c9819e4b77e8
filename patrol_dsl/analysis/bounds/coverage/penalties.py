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
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.analysis.bounds.components import Settled, settled
from patrol_dsl.analysis.bounds.coverage.forests import Sites, list_sites, spanning_forest
from patrol_dsl.analysis.bounds.distances import spend_on_moves, travel_times
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal, shortened
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph


@dataclass(frozen=True)
class Parameters:
    fineness: int = 64
    """Penalties are whole multiples of a step over this."""
    first_stride: int = 4
    """The first change of a penalty is the mean edge over this."""
    patience: int = 8
    """The change halves when more rounds than this have gained nothing."""


PARAMETERS = Parameters()

# For each move, as `spend_on_moves` counts. With less, it would end before its first bound.
_FIRST_BOUND_WORK = 1_800


@dataclass(frozen=True, slots=True)
class _Trial:
    """What some penalties prove at their best θ, and each site's edges in the forest."""

    share: Fraction
    theta: int
    penalties: dict[int, int]
    degrees: Counter[int]
    mean_edge: int


def forest_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    """The classes take turns, so that each has a bound when the work runs out."""
    if budget.room < _FIRST_BOUND_WORK * (6 * graph.size + sum(map(len, graph.moves))):
        return
    site = settled(graph, budget)
    climbs = [
        _Penalties(site, sites, budget).climb()
        for sites in (list_sites(site.graph, budget) if site.graph.targets else ())
        if len(sites.target_at) > graph.patrols
    ]
    while climbs:
        climb = climbs.pop(0)
        if (found := next(climb, None)) is not None:
            yield found
            climbs.append(climb)


class _Penalties:
    """The attacker waits until a patrol sees the most central site, from which `depth` counts."""

    def __init__(self, site: Settled, sites: Sites, budget: Budget) -> None:
        spend_on_moves(sites.moves, 100, budget)
        graph, scale = site.graph, PARAMETERS.fineness
        self.site, self.target_at, self.budget = site, sites.target_at, budget
        self.moves = [[(end, scale * steps) for end, steps in out] for out in sites.moves]
        self.sites = list(sites.target_at)
        self.lightest = min(graph.loss[u] for u in sites.target_at.values())
        self.attack = scale * max(graph.attack[u] for u in sites.target_at.values())
        one_end = self._distances(max(self.sites, key=self._distances(self.sites[0]).__getitem__))
        other_end = self._distances(max(self.sites, key=one_end.__getitem__))
        self.centre = min(self.sites, key=lambda site: max(one_end[site], other_end[site]))
        self.depth = self._distances(self.centre)

    def _distances(self, source: int) -> dict[int, int]:
        """To each site. One in another component counts as 0, which never overstates it."""
        times = travel_times(self.moves, [(source, 0)], self.budget)
        return {site: times.get(site, 0) for site in self.sites}

    def climb(self) -> Iterator[Finding]:
        """Begins with the better of no penalties, and those that are best on a tree."""
        radius = max(self.depth.values())
        on_a_tree = self._trial({site: radius - depth for site, depth in self.depth.items()})
        yield self._finding(on_a_tree)
        plain = self._trial(dict.fromkeys(self.sites, 0))
        best = last = min(plain, on_a_tree, key=lambda trial: trial.share)
        stride = plain.mean_edge // PARAMETERS.first_stride
        finest, idle = stride // PARAMETERS.fineness, 0
        while True:
            yield self._finding(best)
            if stride <= finest:
                return
            # A site with more than two edges is one that the forest uses as no path could.
            moved = {u: p + stride * min(last.degrees[u] - 2, 2) for u, p in last.penalties.items()}
            least = min(moved.values())
            last = self._trial({site: penalty - least for site, penalty in moved.items()})
            best, idle = (last, 0) if last.share < best.share else (best, idle + 1)
            if idle > PARAMETERS.patience:
                stride, idle = stride // 2, 0

    def _trial(self, penalties: dict[int, int]) -> _Trial:
        forest = spanning_forest(self.moves, penalties, self.budget)
        self.budget.spend(1_500 * len(self.sites))
        patrols, step = self.site.graph.patrols, PARAMETERS.fineness
        # The patrol at the centre needs this long to its first site, the site's penalty included.
        lead = max(min(self.depth[u] + penalty for u, penalty in penalties.items()), step)
        time = patrols * (self.attack - step) + step
        below, longer = -2 * sum(penalties.values()), len(self.sites)
        # A share far above 1 proves nothing, but still shows the climb which way to go.
        best = len(self.sites) * time, 1, 0
        for theta, _, _ in forest:
            needed = below + longer * theta
            allowed = time + patrols * theta - min(lead, theta)
            if needed > 0 and allowed * best[1] < best[0] * needed:
                best = allowed, needed, theta
            below, longer = below + theta, longer - 1
        degrees = Counter(site for _, *ends in forest for site in ends)
        mean = sum(length for length, _, _ in forest) // len(self.sites)
        return _Trial(Fraction(best[0], best[1]), best[2], penalties, degrees, mean)

    def _finding(self, trial: _Trial) -> Finding:
        def proof(_: Budget) -> Document:
            case = {"after": self.target_at[self.centre], "scale": PARAMETERS.fineness}
            targets = [self.target_at[site] for site in trial.penalties]
            listed = {"targets": targets, "penalties": list(trial.penalties.values())}
            return self.site.proof("forest", {**case, "longest": trial.theta, **listed})

        bound = shortened(1 - (1 - trial.share) * self.lightest)
        return Finding(bound, "how far it is round all the targets", proof)
