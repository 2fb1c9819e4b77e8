"""Says where a patrol cannot go on a map that is not strongly connected, or keeps one part."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from patrol_dsl.diagnostics import counted, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.sketch import Notes, quoted, some
from patrol_dsl.graphs.components import lasting_parts, outside_of


def kept_nodes(
    names: Sequence[str],
    moves: Iterable[tuple[int, int]],
    targets: Collection[int],
    choices: Choices,
    notes: Notes,
) -> list[int]:
    """All nodes, or under --largest-part those of the largest part that has a target."""
    successors: list[list[int]] = [[] for _ in names]
    for source, end in moves:
        successors[source].append(end)
    everyone = list(range(len(names)))
    parts = lasting_parts(successors)
    if not parts:
        cause = "no route leads back to where it began"
        if choices.largest_part:
            raise error(f"there is no part to keep, since {cause}", help=_two_way(choices))
        notes.warn(f"{cause}{_dead_ends(names, successors, everyone)}; {_two_way(choices)}")
        return everyone
    part = max(parts, key=lambda nodes: (any(node in targets for node in nodes), len(nodes)))
    if len(part) == len(names):
        return everyone
    outside = outside_of(successors, part)
    main = f"the largest part ({counted(len(part), 'node')}, with {quoted(names[part[0]])})"
    causes = []
    for nodes, cause in (
        (outside.trapped, "cannot get back to"),
        (outside.unreachable, "cannot be reached from"),
        (outside.apart, "can neither reach nor be reached from"),
    ):
        if nodes:
            causes.append(f"{some(names[node] for node in nodes)} {cause} {main}")
            main = "it"
    lost = counted(len(names) - len(part), "node")
    if choices.largest_part:
        notes.ignore(f"{lost} for --largest-part: {'; '.join(causes)}")
        return part
    ends = _dead_ends(names, successors, outside.trapped)
    notes.warn(f"{'; '.join(causes)}{ends}; --largest-part drops {lost} and keeps that part")
    return everyone


def _dead_ends(names: Sequence[str], successors: list[list[int]], nodes: list[int]) -> str:
    stuck = [names[node] for node in nodes if not successors[node]]
    return f"; no move leaves {some(stuck)}" if stuck else ""


def _two_way(choices: Choices) -> str:
    if choices.directed:
        return "without --directed the edges may be two-way"
    return "--undirected makes every edge two-way"
