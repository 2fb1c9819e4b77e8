"""Which nodes a patrol can keep coming back to, and why not to the others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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


def lasting_parts(successors: Successors) -> list[list[int]]:
    """The strongly connected parts in which a patrol can move for ever, by their first vertex."""
    backward = _reversed(successors)
    placed: set[int] = set()
    # Kosaraju: the vertex that finishes last is reached only from its own part, of those left.
    parts = [
        sorted(_spread(backward, [vertex], placed))
        for vertex in reversed(_finishing_order(successors))
        if vertex not in placed
    ]
    return sorted(part for part in parts if len(part) > 1 or part[0] in successors[part[0]])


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


def _finishing_order(successors: Successors) -> list[int]:
    order: list[int] = []
    seen = [False] * len(successors)
    stack = [(-1, iter(range(len(successors))))]
    while stack:
        for end in stack[-1][1]:
            if not seen[end]:
                seen[end] = True
                stack.append((end, iter(successors[end])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]
