"""The cut bound: an attacker who strikes at a random time, against any circulation of the patrols.

Rows are generated for a few targets that lie far apart, and then for ever more. Floats only propose
their prices, and the checker of certificates works out what those prove.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, zip_longest

import numpy as np

from patrol_dsl.analysis.bounds.components import Settled, settled, with_targets
from patrol_dsl.analysis.bounds.cuts.program import Program, Row, Solution
from patrol_dsl.analysis.bounds.cuts.sets import Surroundings
from patrol_dsl.analysis.bounds.distances import (
    both_ways,
    far_apart_first,
    spend_on_moves,
    target_classes,
)
from patrol_dsl.analysis.bounds.result import GRACE_SECONDS, Document, Finding, Goal, shortened
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.certificates.cuts import added_steps, least_claim
from patrol_dsl.certificates.reading import Fields
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Flags, Floats, Network
from patrol_dsl.graphs.watchers import Watchers


@dataclass(frozen=True)
class Parameters:
    first_targets: int = 16
    growth: int = 3
    """The number of targets grows by this factor once the gap is below `rough_gap`."""
    rough_gap: float = 0.01
    fine_gap: float = 1e-6
    """With all targets, the work ends at this gap."""
    steadiness: float = 0.5
    """Sets are cut against a mean of the solutions, in which the earlier ones have this share."""
    patience: int = 3
    """A row is dropped when it has had room to spare in more solutions than this."""
    table_cells: int = 4_000_000
    """The most targets × vertices whose distances are kept."""
    lightest: Fraction = Fraction(1, 10**6)
    """Targets with less than this share of the greatest loss are left out."""


PARAMETERS = Parameters()

_PRICE = 2**40
_SIMPLE_DENOMINATOR = 2_000
_TIME_BITS = 40


def cut_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    site = settled(graph, budget)
    least = max(1 - goal.ceiling, max(site.graph.loss) * PARAMETERS.lightest)
    part = with_targets(site.graph, lambda u: graph.loss[u] > least)
    leads = _leads(part) if part.targets else []
    for done, lead in enumerate(leads):
        search = _Search(part, lead, goal, budget.part(1 / (len(leads) - done)))
        try:
            with suppress(Exhausted):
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
        self.targets: list[int] = []
        self.best: Solution | None = None

    def run(self) -> None:
        graph, budget = self.graph, self.budget
        program, order = Program(self.network, self.moments, budget), self._in_order()
        most = min(len(graph.targets), PARAMETERS.table_cells // graph.size)
        count, mean = PARAMETERS.first_targets, None
        while (known := len(self.targets)) < most:
            self.targets += islice(order, min(count, most) - known)
            lengths = [(graph.attack[u] + self.added) / self.network.unit for u in self.targets]
            watchers = Watchers.of(graph, self.targets)
            self.around = Surroundings.of(self.network, watchers, np.array(lengths), budget)
            self.loss = np.array([float(graph.loss[u]) for u in self.targets]) / self.heaviest
            budget.spend((len(self.targets) - known) * (30_000 + 10 * len(self.moments)))
            program.add([self._row(index, None, 0) for index in range(known, len(self.targets))])
            gap = PARAMETERS.fine_gap if len(self.targets) == most else PARAMETERS.rough_gap
            mean = self._converge(program, mean, gap)
            count *= PARAMETERS.growth

    def _in_order(self) -> Iterator[int]:
        """By turns: those of each class far apart, and those with the most loss for their time."""
        graph, undirected = self.graph, both_ways(self.graph.moves, self.budget)
        orders = [far_apart_first(undirected, kind, self.budget) for kind in target_classes(graph)]
        if len(orders) > 1:
            urgent = sorted(graph.targets, key=lambda u: graph.attack[u] / graph.loss[u])
            orders.append(iter(urgent))
        taken: set[int | None] = {None}
        for target in chain.from_iterable(zip_longest(*orders)):
            if target not in taken:
                taken.add(target)
                yield target

    def _converge(self, program: Program, mean: Floats | None, gap: float) -> Floats:
        """Adds rows until some circulation is within `gap` of the program or of the ceiling."""
        enough, known = (
            (1 - float(v)) / self.heaviest for v in (self.goal.enough, self.goal.ceiling)
        )
        while True:
            found = program.solve(PARAMETERS.patience, self._before_the_proof())
            if found.rows and (self.best is None or found.damage > self.best.damage):
                self.best = found
            if found.damage > enough - 1e-9:
                raise Exhausted
            rows: list[tuple[Row, Floats]] = []
            for steadiness in (PARAMETERS.steadiness, 0):
                if mean is None or not steadiness:
                    mean = found.shares
                mean = steadiness * mean + (1 - steadiness) * found.shares
                suffered, rows = self._separate(mean, found)
                if suffered < max(found.damage, known) + gap:
                    return mean
                if rows:
                    break
            if not rows:
                return found.shares
            program.add(rows)

    def _before_the_proof(self) -> Budget:
        """A part that leaves the time for working out what the best solution proves."""
        sizes = (
            [row.inside.sum() for row in self.best.rows if row.inside is not None]
            if self.best
            else []
        )
        degree = len(self.moments) / self.graph.size
        work = (3_000 + 900 * degree) * sum(sizes) + 1_000 * len(self.moments)
        budget = self.budget.part(work=self.budget.limit - self.budget.spent - work)
        return budget.within(budget.seconds_left - work / SECOND) if budget.is_timed else budget

    def _separate(self, shares: Floats, found: Solution) -> tuple[float, list[tuple[Row, Floats]]]:
        """The damage that these shares suffer, and their worst rows that `found` breaks."""
        budget, around = self._before_the_proof(), self.around
        rates = shares / self.moments
        sets = around.least_sets(np.arange(len(self.targets)), self._everywhere(rates), budget)
        arrivals = np.bincount(self.network.end, rates, self.network.size)
        expected = self.graph.patrols * around.length * (around.seen @ arrivals)
        suffered, rows = 0.0, []
        for index, inside in enumerate(sets):
            budget.spend(60_000 + 40 * len(rates))
            met = self.graph.patrols * float(around.covered(index, inside) @ rates)
            best = float(around.seen[index].max())
            sightings = int(min(expected[index] / max(best * min(met, 1), 1e-300), 1e18))
            sightings = min(sightings, 1) if best == 1 else sightings
            row, entries = self._row(index, inside if met < 1 and sightings else None, sightings)
            suffered = max(suffered, row.loss * (1 - row.free - float(entries @ shares)))
            if row.loss * (1 - row.free - entries @ found.shares) > found.damage + 2e-7:
                rows.append((row, entries))
        return suffered, rows

    def _everywhere(self, rates: Floats) -> Floats:
        return rates + 1e-3 * float(rates.mean())

    def _row(self, index: int, inside: Flags | None, sightings: int) -> tuple[Row, Floats]:
        around = self.around
        best = float(around.seen[index].max())
        slope = float(not sightings) if best == 1 else math.exp(sightings * math.log1p(-best))
        once = 1 - slope * (1 + sightings * best)
        earned = slope * around.length[index] * around.seen[index][self.network.end]
        if inside is not None:
            earned += once * around.covered(index, inside)
        free = once if inside is None else 0.0
        row = Row(self.targets[index], inside, sightings, self.loss[index], free)
        return row, self.graph.patrols * earned / self.moments


def _proven(site: Settled, search: _Search, best: Solution, budget: Budget) -> Iterator[Finding]:
    """Simple prices make the bound exact where the optimum is simple."""
    numbers = np.append(best.prices, (best.potentials - best.potentials[0]) * search.network.unit)
    numbers /= best.prices.max()
    whole = _simple(numbers) or [round(number * _PRICE) for number in numbers.tolist()]
    rows = []
    for row, price in zip(best.rows, whole, strict=False):
        fields: Document = {"target": row.target, "price": price, "sightings": row.sightings}
        if row.inside is not None:
            fields["set"] = np.flatnonzero(row.inside).tolist()
        rows += [fields] if price else []
    case: Document = {"rows": rows, "potentials": whole[len(best.rows) :]}
    if search.lead:
        case["lead"] = search.lead
    bound = shortened(least_claim(site.graph, Fields(case, "the cut bound")))
    reason = "how often the patrols can pass each target"
    yield Finding(bound, reason, lambda _: site.proof("cuts", case))


def _simple(numbers: Floats) -> list[int] | None:
    """Whole numbers in the same proportions, if each is a simple fraction."""
    fractions, common = {}, 1
    for number in set(numbers.tolist()):
        fractions[number] = close = Fraction(number).limit_denominator(_SIMPLE_DENOMINATOR)
        common = math.lcm(common, close.denominator)
        if abs(close - number) > 1e-9 * max(1, abs(number)) or common > _PRICE:
            return None
    # The factor makes the usual chances of sensors whole, and any others nearly so.
    return [int(fractions[number] * common) * 720 * 10**9 for number in numbers.tolist()]
