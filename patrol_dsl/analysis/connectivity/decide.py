"""Sufficient connectivity: whether a problem's edges are as good as all edges.

At the bound v, a node that has been visited is due again every d(u) steps, with probability v, and
at no other time. So the edges suffice exactly when the nodes have offsets that leave 1/v of them
due at every step, each with an edge to all that are due next. The paper's M_S is the case with
equally many nodes at each offset, and is the only one if no two attack lengths share a factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from patrol_dsl import limits
from patrol_dsl.analysis.connectivity.digraph import (
    Digraph,
    complement_components,
    is_witness,
    members,
    offsets_in_order,
    simple_obstacle,
    split_in_half,
)
from patrol_dsl.analysis.connectivity.pattern import require_conditions
from patrol_dsl.analysis.connectivity.search import Undecided, find_offsets
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, listed
from patrol_dsl.integers import brief
from patrol_dsl.model.problem import Problem


@dataclass(frozen=True, slots=True)
class Connectivity:
    """`connected` is None if a limit came first.

    `offsets` is by node number, and 0 at the start (at node 1 if there is no start).
    """

    connected: bool | None
    offsets: dict[int, int] | None
    reason: str


def decide_connectivity(problem: Problem, budget: Budget) -> Connectivity:
    require_conditions(problem)
    if problem.nodes.count > limits.GRAPH_NODES:
        return _too_large_to_list(problem)
    digraph = Digraph.of(problem)
    if obstacle := simple_obstacle(digraph, lambda v: problem.node_name(v + 1), budget):
        return Connectivity(False, None, obstacle)
    if is_witness(digraph, in_order := offsets_in_order(digraph)):
        return _yes(problem, digraph, in_order)
    if set(digraph.classes) == {2}:
        return _attack_length_two(problem, digraph)
    try:
        offsets = find_offsets(digraph, budget)
    except Undecided as limit:
        return Connectivity(None, None, str(limit))
    if offsets is None:
        return Connectivity(False, None, "every way of giving the nodes offsets lacks an edge")
    return _yes(problem, digraph, offsets)


def _attack_length_two(problem: Problem, digraph: Digraph) -> Connectivity:
    components = complement_components(digraph)
    if offsets := split_in_half(components, digraph.size):
        return _yes(problem, digraph, offsets)
    half = digraph.size // 2
    reason = "two nodes without edges both ways must share an offset, which ties "
    largest = max(components, key=int.bit_count)
    if largest.bit_count() > half:
        names = listed([f"`{problem.node_name(v + 1)}`" for v in members(largest)], most=4)
        reason += f"{largest.bit_count()} nodes together ({names}), and an offset holds only {half}"
    else:
        sizes = listed([str(size) for size in sorted(map(int.bit_count, components))])
        reason += f"the nodes into groups of sizes {sizes}; no choice of them adds up to {half}"
    return Connectivity(False, None, reason)


def _yes(problem: Problem, digraph: Digraph, found: Sequence[int]) -> Connectivity:
    shift = found[(problem.start or 1) - 1]
    offsets = [(offset - shift) % d for offset, d in zip(found, digraph.attack, strict=True)]
    if not is_witness(digraph, offsets):
        raise AssertionError("the offsets found lack an edge, or leave some step short")
    reason = "each node has an edge to every node that is due at the next step"
    return Connectivity(True, dict(enumerate(offsets, start=1)), reason)


def _too_large_to_list(problem: Problem) -> Connectivity:
    nodes = brief(problem.nodes.count)
    if problem.is_fully_connected:
        reason = f"every move is allowed, so any offsets do; those of {nodes} nodes are not listed"
        return Connectivity(True, None, reason)
    raise error(
        f"`{problem.name}`, with {nodes} nodes, is too large to search for sufficient connectivity",
        problem.span,
        help=f"the limit is {limits.GRAPH_NODES:,} nodes; a fully connected problem may have any "
        "size",
    )
