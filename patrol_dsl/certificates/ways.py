"""Travel times, and the parts of a graph in which the patrols can end up."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.certificates.chances import need
from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.graphs.graph import Graph, Moves


def least_times(
    moves: Moves,
    first: Iterable[tuple[int, int]],
    within: Container[int] | None = None,
    below: int | None = None,
) -> dict[int, int]:
    """The least time to each vertex that can be reached, given (vertex, time) for the first."""
    pending = sorted((time, vertex) for vertex, time in first)
    times: dict[int, int] = {}
    while pending:
        time, vertex = heapq.heappop(pending)
        if vertex not in times and (below is None or time < below):
            times[vertex] = time
            for end, steps in moves[vertex]:
                if end not in times and (within is None or end in within):
                    heapq.heappush(pending, (time + steps, end))
    return times


def entering(moves: Moves) -> Moves:
    """For each vertex, the (source, steps taken) of the moves that end there, by source."""
    found: list[list[tuple[int, int]]] = [[] for _ in moves]
    for source, leaving in enumerate(moves):
        for end, steps in leaving:
            found[end].append((source, steps))
    return found


def watchers(graph: Graph) -> dict[int, dict[int, Fraction]]:
    """For each target, the vertices that see it and their chances. Any other has none."""
    found: dict[int, dict[int, Fraction]] = defaultdict(dict)
    for vertex, seen in enumerate(graph.sight):
        for target, chance in seen:
            found[target][vertex] = chance
    return found


def reachable(graph: Graph) -> Collection[int]:
    if not graph.origins:
        return range(graph.size)
    return least_times(graph.moves, ((vertex, 0) for vertex in graph.origins))


def loss_of(graph: Graph, target: int) -> Fraction:
    require(target < len(graph.loss) and graph.loss[target], f"vertex {target} is no target")
    return graph.loss[target]


def need_of(graph: Graph, claim: Fraction, target: int) -> Fraction:
    return need(claim, loss_of(graph, target))


def require_needed(graph: Graph, claim: Fraction, target: int) -> None:
    require(need_of(graph, claim, target) >= 0, f"the target {target} is light enough to give up")


def misses_a_needed(graph: Graph, claim: Fraction, vertices: Iterable[int]) -> bool:
    """Whether patrols that keep to these vertices never see a target that they cannot give up."""
    seen = {target for vertex in vertices for target, _ in graph.sight[vertex]}
    return any(u not in seen and loss >= 1 - claim for u, loss in enumerate(graph.loss))


def cases(graph: Graph, claim: Fraction, proof: Fields) -> Iterator[tuple[Graph, Fields]]:
    """The graphs to which the patrols may keep in the end, each with its own proof.

    No move leads to a higher level, so each patrol stays on one at last. A lone patrol has a case
    for each level. A team has one case, since its members may choose different levels.
    """
    levels = proof.integers("levels", graph.size) if "levels" in proof else [0] * graph.size
    inner: dict[int, tuple[tuple[int, int], ...]] = {}
    parts: dict[int, list[int]] = defaultdict(list)
    for v in reachable(graph):
        require(all(levels[w] <= levels[v] for w, _ in graph.moves[v]), "a move leads up a level")
        inner[v] = tuple(move for move in graph.moves[v] if levels[move[0]] == levels[v])
        if inner[v]:
            parts[levels[v] if graph.patrols == 1 else 0].append(v)
    for case in proof.objects("cases"):
        chosen = case.integers("parts") if "parts" in case else list(parts)
        members = {v for level in chosen for v in parts.pop(level, ())}
        require(members, "a case has no part of its own")
        vertices = range(graph.size)
        moves = tuple(inner[v] if v in members else () for v in vertices)
        sight = tuple(graph.sight[v] if v in members else () for v in vertices)
        require(all(w in members for v in members for w, _ in moves[v]), "a level has a dead end")
        yield replace(graph, moves=moves, sight=sight, start=None, starts=()), case
    for part in parts.values():
        require(misses_a_needed(graph, claim, part), f"no case covers vertex {part[0]}")
