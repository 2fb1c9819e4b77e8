"""Which nodes a patrol can keep coming back to, and why not to the others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from patrol_dsl.graphs.graph import Graph

Successors = Sequence[Sequence[int]]
"""For each vertex, the ends of its moves."""


@dataclass(frozen=True, slots=True)
class Outside:
    """The vertices outside one part, in order, by what keeps them out.

    The part leads to the `trapped`, which cannot get back. The `unreachable` lead to the part,
    which cannot get to them. No walk joins it and those `apart`, in either direction.
    """

    trapped: list[int]
    unreachable: list[int]
    apart: list[int]


def strong_components(
    successors: Successors, sources: Iterable[int] | None = None
) -> list[list[int]]:
    """Those in reach of the sources, or all. Each is sorted, and comes after those it leads to."""
    finished = _finishing_order(successors, range(len(successors)) if sources is None else sources)
    backward, placed = _reversed(successors), set(range(len(successors))).difference(finished)
    # Kosaraju: the vertex that finishes last is reached only from its own part, of those left.
    parts = [sorted(_spread(backward, [v], placed)) for v in reversed(finished) if v not in placed]
    return parts[::-1]


def lasting_parts(successors: Successors, sources: Iterable[int] | None = None) -> list[list[int]]:
    """The same in which a patrol can move for ever, by their first vertex."""
    parts = strong_components(successors, sources)
    return sorted(part for part in parts if len(part) > 1 or part[0] in successors[part[0]])


def final_parts(graph: Graph) -> list[list[int]]:
    """The parts in which some patrol can end up. Every walk stays in one of them in the end."""
    return lasting_parts([[end for end, _ in row] for row in graph.moves], graph.origins or None)


def best_first(graph: Graph, parts: Iterable[list[int]]) -> list[tuple[list[int], Fraction]]:
    """Each part with the most that patrols in it can get: 1, less the heaviest loss out of sight.

    Of two parts with the same, the one that sees more weight comes first.
    """
    heaviest_first = sorted(graph.targets, key=graph.loss.__getitem__, reverse=True)
    ranked = []
    for part in parts:
        seen = {target for vertex in part for target, _ in graph.sight[vertex]}
        lost = next((graph.loss[u] for u in heaviest_first if u not in seen), Fraction(0))
        ranked.append((lost, -sum(float(graph.loss[u]) for u in sorted(seen)), part))
    return [(part, 1 - lost) for lost, _, part in sorted(ranked, key=lambda entry: entry[:2])]


def reached_from(successors: Successors, sources: Iterable[int]) -> set[int]:
    """The sources, and the vertices that a walk from them can get to."""
    return set(_spread(successors, sources, set()))


def outside_of(successors: Successors, part: Sequence[int]) -> Outside:
    after, before = reached_from(successors, part), reached_from(_reversed(successors), part)
    apart = [v for v in range(len(successors)) if v not in after and v not in before]
    return Outside(sorted(after - before), sorted(before - after), apart)


def _reversed(successors: Successors) -> list[list[int]]:
    backward: list[list[int]] = [[] for _ in successors]
    for source, ends in enumerate(successors):
        for end in ends:
            backward[end].append(source)
    return backward


def _spread(successors: Successors, sources: Iterable[int], seen: set[int]) -> list[int]:
    """What the sources reach without passing `seen`, to which it is added."""
    found = list(sources)
    seen.update(found)
    for vertex in found:
        for end in successors[vertex]:
            if end not in seen:
                seen.add(end)
                found.append(end)
    return found


def _finishing_order(successors: Successors, sources: Iterable[int]) -> list[int]:
    order: list[int] = []
    seen = [False] * len(successors)
    stack = [(-1, iter(sources))]
    while stack:
        for end in stack[-1][1]:
            if not seen[end]:
                seen[end] = True
                stack.append((end, iter(successors[end])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]
