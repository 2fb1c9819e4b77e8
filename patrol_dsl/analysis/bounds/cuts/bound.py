"""The cut bound: an attacker who strikes at a random time, against any circulation of the patrols.

Rows are generated from small sets around the targets, and then from ever larger ones. Floats only
propose their prices, and the checker of certificates works out what those prove.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from patrol_dsl.analysis.bounds.components import Settled, settled, with_targets
from patrol_dsl.analysis.bounds.cuts.program import Program, Row, Solution
from patrol_dsl.analysis.bounds.cuts.sets import MOST_ARCS, Surroundings
from patrol_dsl.analysis.bounds.distances import spend_on_moves, spread_out
from patrol_dsl.analysis.bounds.result import (
    GRACE_SECONDS,
    Document,
    Finding,
    Goal,
    leaving,
    shortened,
)
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.certificates.cuts import added_steps, least_claim
from patrol_dsl.certificates.reading import Fields
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Flags, Floats, Integers, Network, firsts
from patrol_dsl.graphs.watchers import Watchers


@dataclass(frozen=True)
class Parameters:
    target_work: float = 1e6
    """One target is taken, far from those before, for this much of the budget's work."""
    least_targets: int = 50
    first_places: int = 2_000
    """The first sets have about this many vertices in all, or `least_nearest` each."""
    least_nearest: int = 8
    growth: int = 4
    """They grow by this factor once the gap is below `rough_gap`."""
    rough_gap: float = 0.005
    fine_gap: float = 1e-6
    """With sets of any size, the work ends at this gap."""
    steadiness: float = 0.5
    """Sets are cut against a mean of the solutions, in which the earlier ones have this share."""
    patience: int = 3
    """A row is dropped when it has had room to spare in more solutions than this."""
    lightest: Fraction = Fraction(1, 10**6)
    """Targets with less than this share of the greatest loss are left out."""


PARAMETERS = Parameters()

_PRICE = 2**40
_SIMPLE_DENOMINATOR = 2_000
_TIME_BITS = 40

_Rows = list[tuple[Row, Integers, Floats]]


def cut_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    site = settled(graph, budget)
    least = max(1 - goal.ceiling, max(site.graph.loss) * PARAMETERS.lightest)
    part = with_targets(site.graph, lambda u: graph.loss[u] > least)
    leads = _leads(part) if part.targets else []
    for done, lead in enumerate(leads):
        search = _Search(part, lead, goal, budget.part(1 / (len(leads) - done)))
        try:
            with suppress(Exhausted, TooLarge):
                search.run()
        except KeyboardInterrupt:
            budget.cancelled.set()
        if search.best and 1 - search.best.damage * search.heaviest < goal.ceiling - 1e-7:
            yield from _proven(
                site,
                search,
                search.best,
                budget.overtime(max(budget.seconds_left, 0) + GRACE_SECONDS),
            )


def _leads(graph: Graph) -> list[int | None]:
    """If attacks begin only at nodes, an arrival counts for up to so many moments before it."""
    if not graph.attacks_at_nodes:
        return [None]
    times = [[steps for end, steps in row if end != v] for v, row in enumerate(graph.moves)]
    longest = max((steps for row in times for steps in row), default=1)
    needed = max((min(row) for row in times if row), default=1)
    return [needed, longest] if 2 * needed < longest else [longest]


class _Search:
    """Damages and losses are shares of the `heaviest` loss here."""

    def __init__(self, graph: Graph, lead: int | None, goal: Goal, budget: Budget) -> None:
        spend_on_moves(graph.moves, 100, budget)
        self.graph, self.lead, self.goal, self.budget = graph, lead, goal, budget
        self.added = added_steps(graph, lead) if lead else 0
        unit = max(1, (max(graph.attack) + self.added) >> _TIME_BITS)
        self.network = Network.listed(graph.moves, unit, 2 << _TIME_BITS)
        self.moments = np.minimum(self.network.takes, max(lead / unit, 1) if lead else np.inf)
        self.heaviest = float(max(graph.loss))
        self.best: Solution | None = None

    def run(self) -> None:
        graph, budget, network = self.graph, self.budget, self.network
        most = max(budget.room / PARAMETERS.target_work, PARAMETERS.least_targets)
        self.targets = graph.targets
        if len(self.targets) > most:
            self.targets = list(islice(spread_out(graph, budget), int(most)))
        count, watchers = len(self.targets), Watchers.of(graph, self.targets)
        self.length = np.array(
            [(graph.attack[u] + self.added) / network.unit for u in self.targets]
        )
        self.loss = np.array([float(graph.loss[u]) for u in self.targets]) / self.heaviest
        self.chance = np.maximum.reduceat(watchers.detect, watchers.first[:-1])
        program = Program(network, self.moments, budget)
        self.around = Surroundings(network, watchers, self.length, 1, budget)
        # A sure sighting counts once for a whole stay, which waiting would make far too many.
        is_sure = self.chance == 1
        inside = np.append(is_sure[self.around.target], False)
        program.add(self._rows(np.arange(count), inside, *self._tangents(inside, 1.0 * is_sure)))
        nearest = max(PARAMETERS.first_places // count, PARAMETERS.least_nearest)
        largest = min(graph.size, MOST_ARCS * graph.size // (2 * count * len(self.moments)))
        found, is_last = self._solved(program), largest < 2
        mean = found.shares
        while not is_last:
            is_last = 2 * nearest > largest
            nearest = largest if is_last else nearest
            self.around = Surroundings(network, watchers, self.length, nearest, budget)
            gap = PARAMETERS.fine_gap if is_last else PARAMETERS.rough_gap
            while rows := self._broken(mean := _towards(mean, found), found, gap):
                program.add(rows)
                found = self._solved(program)
            nearest *= PARAMETERS.growth

    def _solved(self, program: Program) -> Solution:
        found = program.solve(PARAMETERS.patience, self._before_the_proof())
        if found.rows and (self.best is None or found.damage > self.best.damage):
            self.best = found
        if found.damage * self.heaviest > 1 - self.goal.enough - 1e-9:
            raise Exhausted
        return found

    def _broken(self, mean: Floats, found: Solution, gap: float) -> _Rows:
        """Rows to add, unless some circulation is within `gap` of the program or of the ceiling."""
        for shares in (mean, found.shares):
            suffered, rows = self._separate(shares, found)
            if suffered < max(found.damage, (1 - self.goal.ceiling) / self.heaviest) + gap:
                return []
            if rows:
                return rows
        return []

    def _before_the_proof(self) -> Budget:
        """A part that leaves the time for working out what the best solution proves."""
        rows = self.best.rows if self.best else []
        places = sum(10 + (0 if row.inside is None else len(row.inside)) for row in rows)
        work = places * (2_000 + 700 * len(self.moments) / self.graph.size) + 700 * len(
            self.moments
        )
        return leaving(self.budget, work)

    def _separate(self, shares: Floats, found: Solution) -> tuple[float, _Rows]:
        """The damage that these shares suffer, and their worst rows that `found` breaks."""
        budget, around = self._before_the_proof(), self.around
        rates = shares / self.moments
        # A move that is not taken yet will be, once the rows forbid the others.
        inside = around.least_sets(rates + 1e-3 * shares.mean() / self.moments, budget)
        budget.spend(60 * len(around.move))
        by_arc = self.graph.patrols * rates[around.move]
        met = around.total(by_arc * around.covered(inside))
        expected = self.length * around.total(by_arc * around.chance[around.end])
        sightings = np.floor(expected / np.maximum(self.chance * np.minimum(met, 1), 1e-300))
        sightings = np.minimum(sightings, np.where(self.chance < 1, 1e18, 1))
        inside[:-1] &= ((met < 1) & (sightings > 0))[around.target]
        _, free, entries = tangents = self._tangents(inside, sightings)
        suffered, broken = (
            self.loss * (1 - free - around.total(entries * each[around.move]))
            for each in (shares, found.shares)
        )
        chosen = np.flatnonzero(broken > found.damage + 2e-7)
        return float(suffered.max()), self._rows(chosen, inside, *tangents)

    def _tangents(self, inside: Flags, sightings: Floats) -> tuple[Floats, Floats, Floats]:
        """The sightings, what each target gets for nothing, and what each arc's share gives."""
        around = self.around
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.where(sightings > 0, np.exp(sightings * np.log1p(-self.chance)), 1)
        once = 1 - slope * (1 + sightings * self.chance)
        has_set = np.logical_or.reduceat(inside[:-1], around.first[:-1])
        earned = (slope * self.length)[around.owner] * around.chance[around.end]
        earned += once[around.owner] * around.covered(inside)
        return sightings, once * ~has_set, self.graph.patrols * earned / self.moments[around.move]

    def _rows(
        self, chosen: Integers, inside: Flags, sightings: Floats, free: Floats, entries: Floats
    ) -> _Rows:
        self.budget.spend(25_000 * len(chosen))
        around, used, rows = self.around, np.flatnonzero(entries), []
        first = firsts(around.owner[used], around.count)
        for i in chosen.tolist():
            places, arcs = slice(*around.first[i : i + 2]), used[first[i] : first[i + 1]]
            members = around.vertex[places][inside[places]] if inside[places].any() else None
            row = Row(self.targets[i], members, int(sightings[i]), self.loss[i], free[i])
            rows.append((row, around.move[arcs], entries[arcs]))
        return rows


def _towards(mean: Floats, found: Solution) -> Floats:
    return PARAMETERS.steadiness * mean + (1 - PARAMETERS.steadiness) * found.shares


def _proven(site: Settled, search: _Search, best: Solution, budget: Budget) -> Iterator[Finding]:
    """Simple prices make the bound exact where the optimum is simple."""
    numbers = np.append(best.prices, (best.potentials - best.potentials[0]) * search.network.unit)
    numbers /= best.prices.max()
    whole = _simple(numbers) or [round(number * _PRICE) for number in numbers.tolist()]
    rows = []
    for row, price in zip(best.rows, whole, strict=False):
        fields: Document = {"target": row.target, "price": price, "sightings": row.sightings}
        if row.inside is not None:
            fields["set"] = row.inside.tolist()
        rows += [fields] if price else []
    case: Document = {"rows": rows, "potentials": whole[len(best.rows) :]}
    if search.lead:
        case["lead"] = search.lead
    bound = shortened(least_claim(site.graph, Fields(case, "the cut bound")))
    reason = "how often the patrols can pass each target"
    yield Finding(bound, reason, lambda _: site.proof("cuts", case))


def _simple(numbers: Floats) -> list[int] | None:
    """Whole numbers in the same proportions, if each is a simple fraction."""
    common = 1
    for number in sorted(set(numbers.tolist()), key=abs):
        close = Fraction(number * common).limit_denominator(_SIMPLE_DENOMINATOR)
        if abs(close - number * common) > 1e-9 * common * max(1, abs(number)):
            return None
        if (common := common * close.denominator) > _SIMPLE_DENOMINATOR**2:
            return None
    # The factor makes the usual chances of sensors whole, and any others nearly so.
    return [round(number * common) * 720 * 10**9 for number in numbers.tolist()]
