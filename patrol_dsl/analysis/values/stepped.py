"""Which members go by the step, so that the θ evaluator can take them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.team import Abreast, Body, as_abreast
from patrol_dsl.model.theta import visited
from patrol_dsl.model.unrolling import distinct_members


def takes_long(member: Abreast, patrol: int, problem: Problem) -> bool:
    """Whether a move of more than one step joins two nodes at which it can stand."""
    if not problem.has_travel_times:
        return False
    sources = ends = visited(member.theta)
    if (start := problem.start_of(patrol)) is not None:
        sources = union([*ends, NodeRange(start, 1)])
    edges = problem.edges or ()
    if sum(nodes.count for nodes in sources) < len(edges):
        edges = tuple(e for nodes in sources for node in nodes for e in problem.edges_from(node))
    return any(e.takes > 1 and _meets(sources, e.sources) and _meets(ends, e.ends) for e in edges)


def _meets(ranges: Sequence[NodeRange], nodes: NodeRange) -> bool:
    after = bisect_right(ranges, nodes.first, key=lambda run: run.stop)
    return after < len(ranges) and ranges[after].first < nodes.stop


def is_stepped(body: Body, problem: Problem) -> bool:
    """Whether no member is an automaton, and every move that is made takes one step."""
    return not any(
        isinstance(member, Automaton) or takes_long(as_abreast(member), patrol, problem)
        for member, patrol, _ in distinct_members(body, problem)
    )
