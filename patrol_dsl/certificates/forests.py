"""The patrols' walks are too short to meet enough of the clusters into which the targets fall."""

from __future__ import annotations

from fractions import Fraction

from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.certificates.ways import entering, least_times, need_of, require_needed, watchers
from patrol_dsl.graphs.graph import Graph


def check_forest(graph: Graph, claim: Fraction, case: Fields) -> None:
    """Lengths are in steps times `scale`, and a target stands its penalty off the graph."""
    targets, scale, longest = (
        case.integers("targets"),
        case.integer("scale", 1),
        case.integer("longest"),
    )
    penalties = dict(zip(targets, case.integers("penalties", len(targets)), strict=True))
    require(penalties, "no target is attacked")
    share = min(need_of(graph, claim, target) for target in penalties)
    require_needed(graph, claim, centre := case.integer("after"))
    seers = watchers(graph)
    stands = [(u, vertex, penalty) for u, penalty in penalties.items() for vertex in seers[u]]
    both = zip(graph.moves, entering(graph.moves), strict=True)
    undirected = [[(w, scale * steps) for w, steps in (*out, *back)] for out, back in both]
    height = least_times(undirected, ((vertex, penalty) for _, vertex, penalty in stands))

    # Two targets that are t apart are joined by links of at most t. Target u is ~u here.
    links = [(penalty + height[vertex], ~u, vertex) for u, vertex, penalty in stands]
    links += ((height[v] + t + height[w], v, w) for v in height for w, t in undirected[v] if v < w)
    parent: dict[int, int] = {}
    clusters = len(penalties) * longest
    for length, a, b in sorted(link for link in links if link[0] < longest):
        low, high = sorted((_root(parent, a), _root(parent, b)))
        if low != high:
            parent[high] = low
            clusters -= longest - length if high < 0 else 0

    times = least_times(graph.moves, (move for v in seers[centre] for move in graph.moves[v]))
    lead = min([longest, *(scale * times[v] + penalty for _, v, penalty in stands if v in times)])
    attack = scale * max(graph.attack[target] for target in penalties)
    walked = graph.patrols * (attack - scale + longest) + scale - lead
    needed = clusters - 2 * sum(penalties.values())
    require(needed > 0 and share * needed >= walked, "the walks are long enough")


def _root(parent: dict[int, int], member: int) -> int:
    """The least of a cluster, so a target if it holds one."""
    while member in parent:
        above = parent[member]
        parent[member] = parent.get(above, above)
        member = above
    return member
