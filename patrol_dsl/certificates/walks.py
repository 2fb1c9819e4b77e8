"""After a moment that must come, the patrols' walks collect too little of the targets' prizes."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from fractions import Fraction

from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import misses_a_needed, need_of, require_needed, watchers
from patrol_dsl.graphs.graph import Graph

MOST_TICKS, MOST_MOVES = 5_000, 50_000_000


def check_walks(graph: Graph, claim: Fraction, case: Fields) -> None:
    prizes = case.integers("prizes", graph.size)
    require(any(prizes), "no target has a prize")
    needed = sum(prize * need_of(graph, claim, u) for u, prize in enumerate(prizes) if prize)
    openings = [_opening(graph, claim, case)]
    if graph.patrols > 1:
        openings.append([(vertex, 1) for vertex, leaving in enumerate(graph.moves) if leaving])
    walks = _Walks(graph, prizes, case)
    offset = min((steps % walks.tick for opening in openings for _, steps in opening), default=0)
    first, *others = (walks.most(opening, offset) for opening in openings)
    require(first + (graph.patrols - 1) * sum(others) <= needed, "the walks collect enough")


def _opening(graph: Graph, claim: Fraction, case: Fields) -> list[tuple[int, int]]:
    """The (vertex, time) of one patrol's first arrival after the moment."""
    if "after" in case:
        require_needed(graph, claim, seen := case.integer("after"))
        return [move for vertex in watchers(graph)[seen] for move in graph.moves[vertex]]
    require(graph.patrols == 1 and not graph.attacks_at_nodes, "no attack begins on the way")
    chosen = set(case.integers("entering"))
    inside = [vertex for vertex in range(graph.size) if vertex in chosen]
    outside = [vertex for vertex in range(graph.size) if vertex not in chosen]
    must_cross = all(misses_a_needed(graph, claim, side) for side in (inside, outside))
    require(must_cross, "the patrol can stay on one side")
    return [(w, steps - 1) for v in outside for w, steps in graph.moves[v] if w in chosen]


class _Walks:
    """A walk collects a prize in full unless each vertex since its last sighting remembers it.

    Sets of targets are bit masks. Times are rounded down to whole ticks.
    """

    def __init__(self, graph: Graph, prizes: list[int], case: Fields) -> None:
        self.moves, self.tick = graph.moves, case.integer("tick", 1)
        self.horizon = max(d for d, prize in zip(graph.attack, prizes, strict=True) if prize)
        memory, is_sure = case.rows("memory"), case.flag("sure")
        require(len(memory) == graph.size, "the memory is that of another graph")
        self.memory = [sum(1 << u for u in set(m) if u < graph.size and prizes[u]) for m in memory]
        self.seen = [sum(1 << u for u, _ in seen if prizes[u]) for seen in graph.sight]
        self.offers: list[list[tuple[int, int, int, int]]] = [[] for _ in graph.moves]
        for u, chances in watchers(graph).items():
            worst = 1 if is_sure else min(chances.values())
            for vertex, chance in chances.items() if prizes[u] else ():
                new = prizes[u] * (1 if is_sure else chance)
                again = math.ceil(new * (1 - worst))
                self.offers[vertex].append((1 << u, graph.attack[u], math.ceil(new), again))
        repeats = any(again for offers in self.offers for *_, again in offers)
        times = (t for v, row in enumerate(self.moves) for w, t in row if repeats or w != v)
        require(all(steps >= self.tick for steps in times), "a tick is longer than a move")
        require(self.horizon // self.tick <= MOST_TICKS + 1, "the ticks are too many")

    def most(self, opening: Iterable[tuple[int, int]], offset: int) -> int:
        """Goes forward in time. A walk ends where another had been earlier with no less."""
        layers: dict[int, dict[tuple[int, int], int]] = {}
        for vertex, time in opening:
            layers.setdefault(time - (time - offset) % self.tick, {})[vertex, 0] = 0
        times, work = sorted(layers), 0
        best: dict[tuple[int, int], int] = {}
        while times and times[0] <= self.horizon:
            time = heapq.heappop(times)
            for (vertex, held), total in layers.pop(time).items():
                for bit, attack, new, again in self.offers[vertex]:
                    total += 0 if time > attack else again if held & bit else new
                held = held & self.memory[vertex] | self.seen[vertex]
                if total <= best.get((vertex, held), -1):
                    continue
                best[vertex, held] = total
                work += 1 + len(self.moves[vertex])
                require(work <= MOST_MOVES, "the walks are too many to follow")
                for end, steps in self.moves[vertex]:
                    later = time + steps - steps % self.tick
                    if later not in layers:
                        layers[later] = {}
                        heapq.heappush(times, later)
                    if total > layers[later].get((end, held), -1):
                        layers[later][end, held] = total
        return max(best.values(), default=0)
