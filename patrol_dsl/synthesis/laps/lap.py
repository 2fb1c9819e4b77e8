"""A lap as walks of the graph: its guarantee, and its automaton.

Let the legs take at most T steps together, and credit a leg only with its arrivals in the first w
steps. An attack that begins r or more steps into a leg, when its path may be known, meets all
credited arrivals of the next L laps within L·T + w − r steps. One that begins at a gate meets them
within L·T. Those paths are drawn after it has begun, and independently, so their misses multiply.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate, pairwise

import numpy as np

from patrol_dsl.graphs.automata import Rule, automaton_of
from patrol_dsl.graphs.graph import Graph, steps_of
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.guaranteed import at_least, missed

_Chance = Fraction | int
Path = tuple[int, ...]
Leg = Mapping[Path, int]
"""Walks from one gate to the next, both included, each with its share of the draws."""
_Looks = Callable[[int], list[tuple[int, _Chance]]]
_Drawn = Sequence[tuple[Path, int]]

# A look that is not sure takes some microseconds in fractions.
_MOST_EXACT = 40_000
_MARGIN = 2.0**-24


@dataclass(frozen=True)
class Lap:
    """`lead_in` leads from a start that lies on no path to gate number `entry`."""

    legs: Sequence[Leg]
    credited: int
    lead_in: Path = ()
    entry: int = 0

    @property
    def gates(self) -> list[int]:
        return [next(iter(leg))[0] for leg in self.legs]


def without_prefixes(leg: Leg) -> Leg:
    """A path that another continues gives way to it. Otherwise the draw could stay hidden."""
    kept: dict[Path, int] = {}
    longer: Path = ()
    for path in sorted(leg, reverse=True):
        if longer[: len(path)] != path:
            longer = path
        kept[longer] = kept.get(longer, 0) + leg[path]
    return kept


def guarantee_of(lap: Lap, graph: Graph) -> Fraction:
    steps = cache(lambda move: steps_of(graph, *move))

    def clock_of(path: Path) -> list[int]:
        return list(accumulate(map(steps, pairwise(path))))

    clocks = [{path: clock_of(path) for path in leg} for leg in lap.legs]
    longest = [max(clock[-1] for clock in leg.values()) for leg in clocks]
    known = min(clock[0] for leg in clocks for clock in leg.values())
    if not graph.attacks_at_nodes:
        known = 1
    delay = 0
    if lap.lead_in:
        before = longest[lap.entry - 1]
        delay = max(0, clock_of(lap.lead_in)[-1] - (before - known))

    looks = cache(lambda vertex: [(u, 0 if p == 1 else 1 - p) for u, p in graph.sight[vertex]])
    by_gates = _path_misses(lap.gates, looks)
    by_paths: dict[int, Fraction] = {}
    unsure = cache(lambda vertex: sum(bool(miss) for _, miss in looks(vertex)))
    is_cheap = sum(unsure(v) for leg in lap.legs for path in leg for v in path) <= _MOST_EXACT
    caught = partial(_caught, looks) if is_cheap else _RoughCatches(graph)
    for leg, clock in zip(lap.legs, clocks, strict=True):
        credited = [(p[1:-1][: bisect_right(clock[p], lap.credited)], n) for p, n in leg.items()]
        total = sum(leg.values())
        for u, shares in caught(credited).items():
            miss = Fraction(total - shares, total)
            by_paths[u] = at_least(by_paths[u] * miss) if u in by_paths else miss
    period, late = sum(longest), max(0, lap.credited - known)
    return 1 - max(
        graph.loss[u]
        * missed(Fraction(by_gates.get(u, 1)), (graph.attack[u] - delay) // period)
        * missed(by_paths.get(u, Fraction(1)), (graph.attack[u] - delay - late) // period)
        for u in graph.targets
    )


def _caught(looks: _Looks, paths: _Drawn) -> Mapping[int, _Chance]:
    """For each target, the draws in which these paths catch an attack on it, on average."""
    caught: dict[int, _Chance] = defaultdict(int)
    for path, share in paths:
        for u, miss in _path_misses(path, looks).items():
            caught[u] += share * (1 - miss)
    return caught


class _RoughCatches:
    """The same in floats, and then lowered by far more than their error."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._rows = graph, cache(self._row)

    def _row(self, vertex: int) -> tuple[Integers, Floats]:
        row = self.graph.sight[vertex]
        chances = np.array([p.numerator / p.denominator for _, p in row]) * (1 - _MARGIN)
        return np.array([u for u, _ in row], np.int64), np.log1p(-chances)

    def __call__(self, paths: _Drawn) -> Mapping[int, _Chance]:
        caught = np.zeros(self.graph.size)
        for path, share in paths:
            if path:
                targets, logs = map(np.concatenate, zip(*map(self._rows, path), strict=True))
                caught -= share * np.expm1(np.bincount(targets, logs, len(caught)))
        return {u: Fraction(x * (1 - _MARGIN)) for u, x in enumerate(caught.tolist()) if x > 1e-200}


def _path_misses(vertices: Sequence[int], looks: _Looks) -> dict[int, _Chance]:
    """Sure looks stay whole numbers, which are far quicker than fractions."""
    misses: dict[int, _Chance] = {}
    for vertex in vertices:
        for u, miss in looks(vertex):
            misses[u] = at_least(Fraction(misses[u] * miss)) if miss and u in misses else miss
    return misses


def automaton_for(lap: Lap, start: int | None) -> Automaton:
    """Paths share states until they part, and again from where their futures are the same."""
    vertices, count = lap.gates, len(lap.legs)
    rules: list[Rule] = [()] * count
    surely = Fraction(1)
    known: dict[tuple[int, ...], int] = {}

    def state(vertex: int, shares: Mapping[int, int]) -> int:
        if len(shares) == 1:
            key = vertex, *shares
        else:
            common = math.gcd(*shares.values())
            key = vertex, *(n for end in sorted(shares) for n in (end, shares[end] // common))
        if known.setdefault(key, len(rules)) == len(rules):
            vertices.append(vertex)
            rules.append([(key[1], surely)] if len(shares) == 1 else _rule(shares))
        return known[key]

    for i, leg in enumerate(lap.legs):
        # A tree of the paths' beginnings, in which parents come before their children.
        children: dict[tuple[int, int], int] = {}
        weights = [0]
        for path, share in leg.items():
            node = 0
            for vertex in path[1:]:
                node = children.setdefault((node, vertex), len(weights))
                if node == len(weights):
                    weights.append(0)
                weights[node] += share
        onward: list[dict[int, int]] = [{} for _ in weights]
        for (parent, vertex), node in reversed(children.items()):
            end = state(vertex, onward[node]) if onward[node] else (i + 1) % count
            onward[parent][end] = weights[node]
        rules[i] = _rule(onward[0])

    if not lap.lead_in:
        return automaton_of(vertices, rules, 0 if start is None else vertices.index(start))
    first = lap.entry
    for vertex in reversed(lap.lead_in[:-1]):
        first = state(vertex, {first: 1})
    return automaton_of(vertices, rules, first)


def _rule(shares: Mapping[int, int]) -> Rule:
    total = sum(shares.values())
    return [(end, Fraction(share, total)) for end, share in sorted(shares.items())]
