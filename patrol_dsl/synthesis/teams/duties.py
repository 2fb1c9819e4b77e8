"""What a value asks of closed walks, and one attempt to meet that by ruin and recreate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.compiled import dice_for
from patrol_dsl.graphs.network import Floats, Integers, Table, firsts, nearest
from patrol_dsl.synthesis.teams import ruin
from patrol_dsl.synthesis.teams.parameters import LOOPS
from patrol_dsl.synthesis.teams.site import SURE, Site

# The compiled search returns this often, to cool down and to look at the clock.
_STEPS, _LONGEST_STEP = 24, 20_000_000


def looks_for(site: Site, risk: float) -> Floats:
    """For each post, how many looks from there bring its target's risk down to this."""
    posts = site.posts
    loss, is_sure = site.loss[posts.target], posts.log_miss == SURE
    if risk == 0:
        return np.where(is_sure, 1, np.inf)
    looks = np.ceil((np.log(risk) - np.log(loss)) / posts.log_miss * (1 - 1e-10) - 1e-10)
    return np.where(loss <= risk * (1 + 1e-12), 0, np.maximum(looks, 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """The loops in the rows of `ruin`. `excess` is their load beyond their patrols, in all."""

    stops: Integers
    loops: Floats

    @property
    def excess(self) -> float:
        return float(self.loops[:, ruin.EXCESS].sum())

    @cached_property
    def orders(self) -> dict[int, list[int]]:
        """The duties of each loop that has any."""
        following, orders = self.stops[:, ruin.NEXT].tolist(), {}
        for loop, head in enumerate(self.loops[:, ruin.HEAD].astype(int).tolist()):
            if head >= 0:
                orders[loop] = order = [head]
                while following[order[-1]] != head:
                    order.append(following[order[-1]])
        return orders

    def load(self, loop: int) -> float:
        row = self.loops[loop]
        return float(max(row[ruin.LENGTH], row[ruin.LEAST]) * row[ruin.RATE])


@dataclass(frozen=True, eq=False)
class Duties:
    """Duty i is the site's `targets[i]`. The rest is as `ruin.anneal` takes it, in the ways' unit.

    A stop at post j is `stays[j]` looks long.
    """

    targets: Integers
    stays: Integers
    times: Table
    first: Integers
    posts: Floats
    late: Floats
    near: Integers

    @classmethod
    def of(cls, site: Site, looks: Floats, near: Integers, bouncing: bool = False) -> Duties:
        """So many looks within an attack, for each post, of which `near` has the targets.

        Where a patrol can wait, it takes them in one stay. Elsewhere it comes by more often, or
        with `bouncing` steps away and back.
        """
        ways, kept = site.ways, np.flatnonzero((looks > 0) & np.isfinite(looks))
        assert ways is not None
        looks, target, vertex = looks[kept], site.posts.target[kept], site.posts.vertex[kept]
        targets, duty = np.unique(target, return_inverse=True)
        can_stay = bouncing | (site.bounces[1][vertex] == vertex)
        laps = np.where(can_stay, np.ceil(looks / LOOPS.longest_stay), looks)
        stays, back = np.ceil(looks / laps), site.returns[vertex] / ways.unit
        # An attack that is longer than any loop must not make up for a way that does not exist.
        longest = float(site.returns[vertex].max()) + 2 * site.longest_round
        gap = np.minimum(
            site.attack[target] // site.network.unit * site.network.unit / laps,
            longest * stays.max(),
        )
        rate = ways.unit / np.maximum(gap, 1e-3)
        posts = np.stack(
            [site.place_of(vertex), rate, (stays - 1) * back, stays * back, 1 / laps], 1
        )
        starts = site.graph.starts or site.graph.origins
        delays = [site.entries[start][ways.places] - site.warmup - 1 for start in starts]
        late = np.clip(delays or np.zeros((1, len(ways.places))), 0, 4 * longest) / ways.unit
        first = firsts(duty, len(targets))
        return cls(targets, stays.astype(np.int64), ways.times, first, posts, late, near)

    @property
    def homes(self) -> Integers:
        """The place of each duty's first post."""
        return np.asarray(self.posts[self.first[:-1], 0], np.int64)

    @property
    def rates(self) -> Floats:
        return np.asarray(self.posts[self.first[:-1], ruin.POST_RATE])

    @cached_property
    def hops(self) -> Floats:
        """For each duty, the time to one of its nearest."""
        homes = self.homes
        others = homes[self.near[:, min(2, self.near.shape[1] - 1)]]
        back = self.posts[self.first[:-1], ruin.SHORTEST]
        return np.asarray(np.clip(self.times[homes, others], 1, 8 * back.max()), float)

    def laid_out(self, groups: list[Integers], patrols: Integers, rows: int) -> Layout:
        """Each group of duties as a loop in that order, with its number of patrols."""
        stops = np.zeros((len(self.targets), ruin.PLACE + 1), np.int64)
        stops[:, ruin.POST], stops[:, ruin.PLACE] = self.first[:-1], self.homes
        loops = np.zeros((rows, ruin.STALE + 1))
        loops[:, ruin.HEAD] = -1
        loops[: len(groups), ruin.PATROLS] = patrols
        loops[len(groups) : len(groups) + rows - patrols.sum(), ruin.PATROLS] = 1
        for loop, group in enumerate(groups):
            stops[group, ruin.NEXT], stops[group, ruin.BEFORE] = (
                np.roll(group, -1),
                np.roll(group, 1),
            )
            stops[group, ruin.LOOP], loops[loop, ruin.HEAD] = loop, group[0]
        return Layout(stops, loops)


def neighbours(site: Site, targets: Integers, budget: Budget) -> Integers:
    """For each of these targets: itself, the nearest others, and the nearest of like attacks."""
    assert site.ways is not None
    homes, attack = site.place_of(site.homes[targets]), site.attack[targets]
    times = site.ways.times[np.ix_(homes, homes)]
    budget.charge(10 * times.size + 30_000 * len(homes))
    near = nearest(times, LOOPS.neighbours + LOOPS.like_neighbours)
    kinds = np.round(np.log(attack) * 4)
    for kind in np.unique(kinds) if len(homes) > near.shape[1] + 1 and np.ptp(kinds) else ():
        alike = np.flatnonzero(np.abs(kinds - kind) <= 1)
        like = alike[nearest(times[np.ix_(alike, alike)], near.shape[1])]
        for duty, row in zip(alike.tolist(), like.tolist(), strict=True):
            if kinds[duty] == kind:
                known = near[duty].tolist()
                merged = dict.fromkeys([*known[: LOOPS.neighbours], *row, *known])
                near[duty] = list(merged)[: near.shape[1]]
    return np.column_stack([np.arange(len(homes)), near])


@dataclass(frozen=True, eq=False)
class Attempt:
    """`heat` is a share of the usual one."""

    duties: Duties
    layout: Layout
    rules: ruin.Rules
    work: float
    seed: int
    heat: float = 1.0


def annealed(attempt: Attempt, budget: Budget) -> Layout:
    """The cheapest layout that the attempt comes across, or the first without an excess."""
    duties, budget = attempt.duties, budget.part(work=attempt.work)
    stops, loops = np.stack([attempt.layout.stops] * 3), np.stack([attempt.layout.loops] * 3)
    loops[:, :, ruin.STALE] = 1
    totals, out, dice = np.full(3, np.inf), np.empty_like(duties.targets), dice_for(attempt.seed)
    heat = attempt.heat * LOOPS.first_heat * float(np.median(duties.hops * duties.rates))
    arrays = duties.times, duties.first, duties.posts, duties.late, duties.near, out
    while True:
        cooled = heat * (LOOPS.last_heat / LOOPS.first_heat) ** budget.share_used
        work = 1 if budget.expired else int(min(attempt.work / _STEPS, _LONGEST_STEP)) + 1
        budget.charge(ruin.anneal(stops, loops, totals, *arrays, attempt.rules, cooled, work, dice))
        best = Layout(stops[ruin.BEST], loops[ruin.BEST])
        if budget.expired or best.excess == 0:
            return best
