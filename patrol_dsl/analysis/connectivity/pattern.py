"""The edges that offsets need, and the problems for which offsets settle the question.

Each node u has an offset in 0..d(u)−1, and u → v is needed when o(v) ≡ o(u) + 1 modulo
gcd(d(u), d(v)). With equally many nodes of a length at each offset, that is the paper's M_S.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import gcd

from patrol_dsl.diagnostics import error
from patrol_dsl.integers import brief
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Edge, Problem, TargetClass

MINIMAL_EDGES = 100_000

Layers = list[list[NodeRange]]
"""The nodes of one attack length, by offset."""


def unmet_condition(problem: Problem) -> str | None:
    """The first condition of the theorem that the problem fails, if any."""
    if problem.patrols > 1:
        return f"there must be one patrol, and it has {brief(problem.patrols)}"
    if problem.watches:
        return "a patrol must see only the node where it arrives, and it has a `watch`"
    for group in problem.groups:
        if not group.attack:
            return f"every node must be a target, and `{problem.label(group.nodes)}` is not"
        if group.detect != 1:
            return (
                f"an arrival must catch an attack for certain, and `{group.name}` has "
                f"`detect {brief(group.detect)}`"
            )
    first = problem.groups[0]
    for group in problem.groups:
        if group.weight != first.weight:
            return (
                f"all targets must have the same weight, and `{first.name}` has "
                f"{brief(first.weight)} where `{group.name}` has {brief(group.weight)}"
            )
        if group.camera != first.camera or group.camera == 1:
            return (
                "cameras must catch the same share, short of all, at every target, and at "
                f"`{problem.label(group.nodes)}` they catch {brief(group.camera)}"
            )
    for kind in problem.classes:
        if kind.count % kind.attack:
            return (
                "the signature must be well formed (each attack length divides its number of "
                f"targets), and attack length {brief(kind.attack)} has {brief(kind.count)} "
                f"target{'s' * (kind.count != 1)}"
            )
    for edge in problem.edges or ():
        if edge.takes > 1:
            return (
                f"every move must take one step, and `{problem.label(edge.sources)} -> "
                f"{problem.label(edge.ends)}` takes {brief(edge.takes)}"
            )
    return None


def require_conditions(problem: Problem) -> None:
    if condition := unmet_condition(problem):
        raise error(
            f"the theorem on sufficient connectivity does not cover `{problem.name}`: {condition}",
            problem.span,
            help="for any problem, `patrolc synth` finds a strategy and `patrolc bound` a value "
            "that none can pass",
        )


def minimal_problem(problem: Problem, offsets: Mapping[int, int] | None = None) -> Problem:
    """The same nodes with edges that suffice, of which none can be left out.

    With the `offsets` of a yes, these are among the problem's own edges. Without, they are M_S,
    with the nodes in the order declared. Whatever the offsets, gcd(d(u), d(v))/d(v) summed over
    the edges u → v is the number of nodes due at a step, so one choice never needs a proper subset
    of another's edges. With attack lengths that share a factor, it may need fewer.
    """
    require_conditions(problem)
    too_many = error(
        f"the minimal graph of `{problem.name}` needs more than the limit of "
        f"{MINIMAL_EDGES:,} `edge` lines",
        problem.span,
        help="it takes at least one line for each step of each attack length; the number of "
        "targets does not matter",
    )
    lengths = [kind.attack for kind in problem.classes]
    if max(sum(lengths), len(lengths) ** 2) > MINIMAL_EDGES:
        raise too_many
    classes = [layers(kind, offsets) for kind in problem.classes]
    edges: list[Edge] = []
    for edge in (edge for a in classes for b in classes for edge in _edges_between(a, b)):
        if len(edges) == MINIMAL_EDGES:
            raise too_many
        edges.append(edge)
    return replace(problem, edges=tuple(edges), can_wait=False)


def layers(kind: TargetClass, offsets: Mapping[int, int] | None) -> Layers:
    found: Layers = [[] for _ in range(kind.attack)]
    if offsets is not None:
        for node in (node for nodes in kind.ranges for node in nodes):
            found[offsets[node]].append(NodeRange(node, 1))
        return found
    width, placed = kind.count // kind.attack, 0
    for nodes in kind.ranges:
        first = nodes.first
        while first < nodes.stop:
            count = min(nodes.stop - first, width - placed % width)
            found[placed // width].append(NodeRange(first, count))
            first, placed = first + count, placed + count
    return found


def _edges_between(sources: Layers, ends: Layers) -> Iterator[Edge]:
    modulus = gcd(len(sources), len(ends))
    leaving, entering = _by_residue(sources, modulus), _by_residue(ends, modulus)
    for residue in range(modulus):
        for nodes in leaving[residue]:
            for successors in entering[(residue + 1) % modulus]:
                yield Edge(nodes, successors)


def _by_residue(by_offset: Layers, modulus: int) -> Layers:
    merged: dict[int, list[NodeRange]] = defaultdict(list)
    for offset, layer in enumerate(by_offset):
        merged[offset % modulus] += layer
    return [union(merged[residue]) for residue in range(modulus)]
