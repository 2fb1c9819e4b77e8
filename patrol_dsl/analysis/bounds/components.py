"""The parts of a graph in which a patrol can end up.

Every walk stays in one strongly connected component in the end, and the attacker can wait until it
does. So a bound may assume that each patrol is in one from the start.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.analysis.bounds.effort import spend_on_moves
from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph, reverse


def final_components(graph: Graph, budget: Budget) -> list[list[int]]:
    """The components that have a cycle and can be reached, by Kosaraju's algorithm."""
    spend_on_moves(graph.moves, 150, budget)
    finished: list[int] = []
    open_: set[int] = set()
    for root in range(graph.size) if graph.start is None else [graph.start]:
        path = [] if root in open_ else [(root, iter(graph.moves[root]))]
        open_.add(root)
        while path:
            end = next((end for end, _ in path[-1][1] if end not in open_), None)
            if end is None:
                finished.append(path.pop()[0])
            else:
                open_.add(end)
                path.append((end, iter(graph.moves[end])))
    entering = reverse(graph.moves, budget)
    spend_on_moves(graph.moves, 50, budget)
    components = []
    for root in reversed(finished):
        if root in open_:
            open_.remove(root)
            members = [root]
            for vertex in members:
                fresh = [source for source, _ in entering[vertex] if source in open_]
                open_.difference_update(fresh)
                members += fresh
            if len(members) > 1 or any(source == root for source, _ in entering[root]):
                components.append(sorted(members))
    return components


def final_part(graph: Graph, budget: Budget) -> tuple[Graph, Fraction]:
    """The graph within the components that matter, and a bound from the targets out of sight."""
    components = final_components(graph, budget)
    if graph.patrols > 1:
        everywhere = [vertex for members in components for vertex in members]
        worthwhile = worthwhile_parts(graph, [everywhere], budget)
    else:
        worthwhile = worthwhile_parts(graph, components, budget)
        components = [members for members, _ in worthwhile]
    cap = max((cap for _, cap in worthwhile), default=Fraction(0))
    return within(graph, components, budget), cap


def worthwhile_parts(
    graph: Graph, parts: list[list[int]], budget: Budget
) -> list[tuple[list[int], Fraction]]:
    """Those that see every heaviest target, each with the most that patrols in it can get."""
    budget.spend(100 * sum(map(len, graph.sight)))
    heaviest_first = sorted(graph.targets, key=graph.loss.__getitem__, reverse=True)
    found = []
    for members in parts:
        seen = {target for vertex in members for target, _ in graph.sight[vertex]}
        lost = next((graph.loss[u] for u in heaviest_first if u not in seen), Fraction(0))
        if lost < 1:
            found.append((members, 1 - lost))
    return found


def within(graph: Graph, components: Sequence[Sequence[int]], budget: Budget) -> Graph:
    """The graph with only the moves inside these components, and the targets seen from them."""
    home = {vertex: number for number, members in enumerate(components) for vertex in members}
    moves = graph.moves
    if len(components) > 1 or len(home) < graph.size:
        spend_on_moves(moves, 150, budget)
        moves = tuple(
            tuple(move for move in leaving if home.get(move[0]) == home[v]) if v in home else ()
            for v, leaving in enumerate(moves)
        )
    sight = tuple(seen if v in home else () for v, seen in enumerate(graph.sight))
    return _with_sight(replace(graph, moves=moves, start=None), sight)


def with_attacks_up_to(graph: Graph, longest: int) -> Graph:
    """The graph without its slower targets, which only helps the patrols."""
    sight = (tuple(e for e in seen if graph.attack[e[0]] <= longest) for seen in graph.sight)
    return _with_sight(graph, tuple(sight))


def _with_sight(graph: Graph, sight: tuple[tuple[tuple[int, Fraction], ...], ...]) -> Graph:
    """Only the targets that this table sees are kept."""
    kept = {target for seen in sight for target, _ in seen}
    attack = tuple(length if u in kept else 0 for u, length in enumerate(graph.attack))
    loss = tuple(loss if u in kept else Fraction(0) for u, loss in enumerate(graph.loss))
    return replace(graph, attack=attack, loss=loss, sight=sight)
