"""Searches the flow program for prices, and has the checker of certificates confirm the best."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from patrol_dsl.analysis.bounds.components import settled, standing_still, with_targets
from patrol_dsl.analysis.bounds.distances import both_ways, spend_on_moves, spread_out
from patrol_dsl.analysis.bounds.flows.program import Descent, Program
from patrol_dsl.analysis.bounds.result import Document, Finding, Goal, leaving
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.certificates.flows import check_flows
from patrol_dsl.certificates.games import without_waiting
from patrol_dsl.certificates.reading import Fields, Refuted
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats, Network
from patrol_dsl.graphs.watchers import Watchers


@dataclass(frozen=True)
class Parameters:
    most_pairs: int = 6_000
    """Of a target and a move. With more, the method ends above the cut bound in any usual time."""
    least_share: float = 0.5
    """Of the targets that matter. A round of fewer is too short to prove anything."""
    level_pairs: int = 12_000
    """The levels of slack, times the pairs. Past a few levels, more gain little."""
    most_levels: int = 16
    first_epoch: int = 100
    longest_epoch: int = 500
    balances: tuple[float, float] = (8, 100)
    """The first ratio of the duals' steps to the primal ones, and the greatest."""
    margin: float = 0.003
    """The program is for a value this far above the estimate, so that rough duals prove it."""
    settling_steps: int = 3_000
    """The estimate is trusted after so many steps."""
    most_steps: int = 30_000


PARAMETERS = Parameters()

_LONGEST_ATTACK = 2**40
_PRICE = 2**40
_DECIMALS = 10**4
# Each move must lose this much of the greatest price, which also covers all rounding.
_STRICTLY = 1e-8


def flow_bounds(graph: Graph, goal: Goal, budget: Budget) -> Iterator[Finding]:
    site, standing = settled(without_waiting(graph), budget), standing_still(graph, budget)
    part = with_targets(site.graph, lambda u: graph.loss[u] > 1 - goal.ceiling)
    if len(site.parts) != 1 or len(part.targets) < 2 or max(part.attack) > _LONGEST_ATTACK:
        return
    spend_on_moves(part.moves, 100, budget)
    network = Network.listed(part.moves, 1, 4 * _LONGEST_ATTACK)
    part, count = _not_on_the_way(part, budget), PARAMETERS.most_pairs // len(network.end)
    if standing >= goal.ceiling or count < PARAMETERS.least_share * len(part.targets):
        return
    targets = list(islice(spread_out(part, budget), count))
    search = _Search(part, network, targets, goal, budget)
    try:
        with suppress(Exhausted):
            search.run(leaving(budget, 2_500 * len(search.program.pair) + SECOND / 100))
    except KeyboardInterrupt:
        budget.cancelled.set()
    if search.best and (bound := max(search.bound, standing)) < goal.ceiling:
        case = search.case(*search.best)
        with suppress(Refuted):
            check_flows(site.graph, bound, Fields(case, "the flow bound"))
            reason = "how often the patrol must turn back"
            yield Finding(bound, reason, lambda _: site.proof("flows", case))


def _not_on_the_way(graph: Graph, budget: Budget) -> Graph:
    """Without the targets that lie on the only way to one that is no lighter and no slower."""
    neighbours = [set(dict(row)) for row in both_ways(graph.moves, budget)]
    beyond: list[set[tuple[int, Fraction]]] = [set() for _ in neighbours]
    ends = [v for v, near in enumerate(neighbours) if len(near) == 1]
    for end in ends:
        for inner in neighbours[end]:
            neighbours[inner].remove(end)
            beyond[inner] |= beyond[end] | {(graph.attack[end], graph.loss[end])}
            ends += [inner] * (len(neighbours[inner]) == 1)

    def is_kept(u: int) -> bool:
        return not any(d <= graph.attack[u] and loss >= graph.loss[u] for d, loss in beyond[u])

    return with_targets(graph, is_kept)


class _Search:
    """`best` has the prices, credits and potentials that prove `bound`."""

    def __init__(
        self, graph: Graph, network: Network, targets: list[int], goal: Goal, budget: Budget
    ) -> None:
        self.network, self.targets, self.goal = network, targets, goal
        pairs = len(targets) * len(network.end)
        levels = min(PARAMETERS.level_pairs // pairs, PARAMETERS.most_levels)
        budget.spend(10_000_000 + 2_000 * pairs * levels)
        times = Watchers.of(graph, targets).times_to(network)
        distance = np.minimum(times, 8 * _LONGEST_ATTACK).astype(np.int64)
        attack = np.array([graph.attack[u] for u in targets])
        self.program = Program(network, distance, attack, graph.attacks_at_nodes, levels)
        self.loss = np.array([float(graph.loss[u]) for u in targets])
        self.bound = goal.ceiling
        self.best: tuple[Floats, Floats, Floats] | None = None

    def run(self, budget: Budget) -> None:
        if not len(self.program.pair):
            return
        descent = Descent(self.program, PARAMETERS.balances[0])
        lowest = 1 - float(self.loss.max())
        value, estimates = (lowest + float(self.bound)) / 2, []
        done, steps = 0, PARAMETERS.first_epoch
        while done < PARAMETERS.most_steps and self.bound > self.goal.enough:
            descent.run_epoch(1 - (1 - value) / self.loss, steps, PARAMETERS.balances[1], budget)
            done, steps = done + steps, min(int(1.3 * steps), PARAMETERS.longest_epoch)
            estimates.append(min(max(value + descent.spare(self.loss), lowest), 1))
            value = (value + estimates[-1] + PARAMETERS.margin) / 2
            self._try(descent.prices, descent.credits, budget)
            is_steady = len(estimates) > 4 and np.ptp(estimates[-4:]) < PARAMETERS.margin
            is_settled = done >= PARAMETERS.settling_steps or (is_steady and estimates[-1] < 0.9)
            if is_settled and min(estimates[-4:]) > self.bound - PARAMETERS.margin / 2:
                return

    def _try(self, prices: Floats, credits: Floats, budget: Budget) -> None:
        """Bisects for the least value at which no cycle gains, if that is a new bound."""
        if (greatest := prices.max()) <= 0:
            return
        prices, credits = prices / greatest, credits / greatest
        by_target = prices.reshape(len(self.targets), -1)
        tolls = self.program.tolls(prices, credits).reshape(by_target.shape)
        always, per_damage = (
            (tolls - by_target).sum(axis=0) + _STRICTLY,
            (1 / self.loss) @ by_target,
        )
        low, high = 0, math.ceil(self.bound * _DECIMALS)
        trial = high - 1
        while low < high:
            potentials = self._potentials(always + (1 - trial / _DECIMALS) * per_damage, budget)
            if potentials is None:
                low = trial + 1
            else:
                high, self.bound = trial, Fraction(trial, _DECIMALS)
                self.best = prices, credits, potentials
            trial = (low + high) // 2

    def _potentials(self, gain: Floats, budget: Budget) -> Floats | None:
        """By Bellman and Ford's method, or None if some cycle gains."""
        network = self.network
        potentials, nodes = np.zeros(network.size), network.nodes
        for _ in range(len(nodes) + 1):
            budget.spend(6_000 + 10 * len(gain))
            offers = np.maximum.reduceat(potentials[network.end] + gain, network.first[nodes])
            if (offers <= potentials[nodes]).all():
                return potentials
            potentials[nodes] = np.maximum(potentials[nodes], offers)
        return None

    def case(self, prices: Floats, credits: Floats, potentials: Floats) -> Document:
        program, size = self.program, self.network.size
        rows: list[Document] = [
            {
                "target": target,
                "prices": _whole(row),
                "slacks": [[] for _ in range(size)],
                "credits": [[] for _ in range(size)],
            }
            for target, row in zip(self.targets, prices.reshape(len(self.targets), -1), strict=True)
        ]
        for used, credit in zip(program.used.tolist(), _whole(credits), strict=True):
            place, level = divmod(used, program.levels)
            index, vertex = divmod(place, size)
            slack = min(level * program.spacing, int(program.top[index, vertex]))
            rows[index]["slacks"][vertex].append(slack)
            rows[index]["credits"][vertex].append(credit)
        return {"rows": rows, "potentials": _whole(potentials)}


def _whole(numbers: Floats) -> list[int]:
    return [round(number * _PRICE) for number in numbers.tolist()]
