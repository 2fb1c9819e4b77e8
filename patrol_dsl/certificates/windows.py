"""An attacker who has seen the last few vertices, and potentials by which no cycle beats him.

A future says when, and with what chances, the rest of a walk sees each target. One future
determines the one a move earlier, so the graph of histories and futures is followed backward.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import add, getitem, le, mul

from patrol_dsl.certificates.games import with_departures
from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import entering, need_of
from patrol_dsl.graphs.graph import Graph

LONGEST_WINDOW = DEEPEST = 64

Sightings = tuple[tuple[int, Fraction], ...]
"""Of one target: (1 + the steps to spare, chance), the earliest first."""
Walk = tuple[int, ...]


def check_windows(graph: Graph, claim: Fraction, case: Fields, standing: bool = False) -> None:
    """With `standing`, every sighting is a catch, even one at the moment when the attack begins."""
    graph, length = with_departures(graph), case.integer("window", 1)
    require(length <= LONGEST_WINDOW, "the window is too long")
    targets = case.integers("targets")
    needs = [need_of(graph, claim, target) for target in targets]
    common = math.lcm(*(need.denominator for need in needs))
    whole_needs = [int(need * common) for need in needs]
    stages = [
        (stage.rows("prices", len(targets)), stage.rows("potentials", signed=True))
        for stage in case.objects("stages")
    ]
    require(stages, "there is no stage")
    futures = _Futures(graph, targets, case, sum(map(len, stages[0][1])), standing)

    walks: list[list[Walk]] = [[(v,) for v, leaving in enumerate(graph.moves) if leaving]]
    while len(walks) < max(length, 2):
        require(len(walks[-1]) <= len(stages[0][1]), "the potentials are those of another graph")
        walks.append([(v, *w) for w in walks[-1] for v, _ in futures.entering[w[0]]])
    windows, histories = walks[length - 1], walks[-2]
    possible = set(windows)
    for price_rows, potential_rows in stages:
        require(len(price_rows) == len(windows), "the prices are those of another graph")
        sizes = [len(futures.outcome[history[-1]]) for history in histories]
        require(list(map(len, potential_rows)) == sizes, "the potentials are for other futures")
        prices = dict(zip(windows, price_rows, strict=True))
        potentials = dict(zip(histories, potential_rows, strict=True))
        priced: Walk = ()
        for walk in (walk for walk in walks[-1] if walk[-length:] in possible):
            if walk[-length:] != priced:
                row = prices[priced := walk[-length:]]
                needed = sum(map(mul, row, whole_needs)) // common
                gains = [caught - needed for caught in futures.caught(walk[-1], row)]
            earlier = map(potentials[walk[:-1]].__getitem__, futures.earlier[walk[-2:]])
            offers = map(add, earlier, map(gains.__getitem__, futures.outcome[walk[-1]]))
            require(all(map(le, offers, potentials[walk[1:]])), "a move earns more than its share")
        possible -= {window for window, row in prices.items() if any(row)}
    require(not possible, "the patrol can keep to windows after which no attack comes")


class _Futures:
    """All that lead back from the seed, numbered at each vertex in the order in which they are met.

    Before the move (v, w), future i of w was `earlier[v, w][i]` of v. It catches the attacks with
    the chances `catches[w][outcome[w][i]]`, which are rounded up to multiples of 1/`unit`.
    """

    def __init__(
        self, graph: Graph, targets: Sequence[int], case: Fields, most: int, standing: bool
    ) -> None:
        self.entering, self.unit = entering(graph.moves), case.integer("unit", 1)
        self.depth = case.integer("depth", 1)
        require(self.depth <= (1 if standing else DEEPEST), "too many sightings are told apart")
        self.lists: list[Sightings] = []
        self.numbers: dict[Sightings, int] = {}
        self.steps: dict[tuple[int, Fraction, int], _Step] = {}
        seed: list[list[tuple[int, Fraction]]] = [[] for _ in targets]
        for place, spare, above, below in case.rows("seed", 4):
            require(place < len(targets) and 0 < above <= below, "the seed is no future")
            seed[place].append((spare, Fraction(above, below)))
        require(all(len(row) <= self.depth for row in seed), "the seed is no future")

        vertices = [vertex for vertex, leaving in enumerate(graph.moves) if leaving]
        found = [(vertices[0], tuple(self.number(tuple(row)) for row in seed))]
        at: dict[int, dict[Walk, int]] = {vertex: {} for vertex in vertices}
        at[vertices[0]][found[0][1]] = 0
        self.earlier: dict[Walk, list[int]] = {}
        ways: dict[int, list[tuple[int, list[_Step], list[int]]]] = {}
        for end, future in found:
            if end not in ways:
                ways[end] = self._ways_into(end, graph, targets)
            for source, steps, earlier in ways[end]:
                before, known = tuple(map(getitem, steps, future)), at[source]
                if before not in known:
                    known[before] = len(known)
                    found.append((source, before))
                earlier.append(known[before])
            require(len(found) <= most, "the potentials are for other futures")
        require(all(at.values()), "some vertex does not lead to the first one")

        chance = [math.ceil(self.unit * (1 - math.prod(1 - p for _, p in s))) for s in self.lists]
        self.outcome: dict[int, list[int]] = {}
        self.catches: dict[int, list[Walk]] = {}
        for vertex, known in at.items():
            kinds: dict[Walk, int] = {}
            caught = (tuple(map(chance.__getitem__, future)) for future in known)
            self.outcome[vertex] = [kinds.setdefault(row, len(kinds)) for row in caught]
            here = dict(graph.sight[vertex] if standing else ())
            least = [self.unit * (target in here) for target in targets]
            self.catches[vertex] = [tuple(map(max, row, least)) if here else row for row in kinds]

    def caught(self, vertex: int, prices: Sequence[int]) -> list[int]:
        """What each outcome earns, rounded up."""
        return [-(-sum(map(mul, row, prices)) // self.unit) for row in self.catches[vertex]]

    def number(self, sightings: Sightings) -> int:
        if self.numbers.setdefault(sightings, len(self.lists)) == len(self.lists):
            self.lists.append(sightings)
        return self.numbers[sightings]

    def _ways_into(
        self, end: int, graph: Graph, targets: Sequence[int]
    ) -> list[tuple[int, list[_Step], list[int]]]:
        seen, ways = dict(graph.sight[end]), []
        for source, steps in self.entering[end]:
            keys = [(graph.attack[u], seen.get(u, Fraction(0)), steps) for u in targets]
            tables = [self.steps.setdefault(key, _Step(self, *key)) for key in keys]
            ways.append((source, tables, self.earlier.setdefault((source, end), [])))
        return ways


class _Step(dict[int, int]):
    """One target's sightings before a move, by those after it. The last that is kept is sure."""

    def __init__(self, futures: _Futures, attack: int, chance: Fraction, steps: int) -> None:
        self.futures, self.attack, self.chance, self.steps = futures, attack, chance, steps

    def __missing__(self, after: int) -> int:
        later, depth = self.futures.lists[after], self.futures.depth
        if self.chance:
            later = (
                (self.attack + 1, self.chance),
                *(later[: depth - 1] if self.chance < 1 else ()),
            )
            if len(later) == depth:
                later = (*later[:-1], (later[-1][0], Fraction(1)))
        left = tuple((spare - self.steps, p) for spare, p in later if spare > self.steps)
        return self.setdefault(after, self.futures.number(left))
