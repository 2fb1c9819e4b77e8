"""The chains that restarts begin from, short cuts aside."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.network import Integers, ranges
from patrol_dsl.graphs.rounds import find_round
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, chain_of, trimmed

# The chance of a move into a node that a chain did not know: enough for the climb to feel it.
_NEW_NODE = 0.01
# The odds of turning back, against each way on. A walk that often does gets nowhere.
_TURNING_BACK = 0.03
_FEWEST_TURNS = 150
# With fewer posts the random starts find good rounds, so a router is not worth compiling. Nor is it
# with fewer than the second number, if the round is far too slow.
_ROUTED_POSTS, _ROUTED_SLOW_POSTS = 12, 30
_MOST_PARTS = 8


def legal_moves(
    graph: GraphArrays, node: Integers, most: float, rng: Generator
) -> tuple[Integers, Integers]:
    """The sources and ends of all moves among states at these nodes, or a sample of `most`."""
    by_node, labels = np.argsort(node, kind="stable"), np.bincount(node, minlength=graph.size)
    # Each move of the graph stands for a move to each label of its end.
    before = np.append(0, np.cumsum(labels[graph.end]))
    first, count = before[graph.first[node]], np.diff(before[graph.first])[node]
    reached = np.cumsum(count)
    drawn = np.arange(reached[-1]) if reached[-1] <= most else None
    if drawn is None:
        drawn = np.unique(rng.integers(reached[-1], size=int(most)))
    source = np.searchsorted(reached, drawn, side="right")
    choice = first[source] + drawn - (reached - count)[source]
    move = np.searchsorted(before, choice, side="right") - 1
    return source, by_node[(np.cumsum(labels) - labels)[graph.end[move]] + choice - before[move]]


def uniform(graph: GraphArrays) -> Chain:
    """It takes every walk, so it has a value above 0 wherever a strategy on these moves has."""
    source, end = np.searchsorted(graph.nodes, [graph.source, graph.end])
    return trimmed(chain_of(graph.nodes, source, end, np.ones(len(end))), graph.start)


def lasso(graph: GraphArrays) -> Chain:
    """A path into a cycle, on a graph without dead ends."""
    node = int(graph.nodes[0]) if graph.start is None else graph.start
    position: dict[int, int] = {}
    while node not in position:
        position[node] = len(position)
        node = int(graph.end[graph.first[node]])
    states = np.arange(len(position))
    following = np.append(states[1:], position[node])
    return Chain(np.array(list(position), np.int64), states, following, np.ones(len(states)))


def scattered(graph: GraphArrays, labels: int, rng: Generator) -> Chain:
    """Any label may follow any other, and the climb finds what they mean."""
    node = np.repeat(graph.nodes, labels)
    source, end = legal_moves(graph, node, np.inf, rng)
    return chain_of(node, source, end, rng.lognormal(sigma=rng.uniform(0.5, 2.0), size=len(end)))


def junction_choices(graph: GraphArrays) -> int:
    """The pairs of a move into a junction and a move out of it, waiting aside."""
    moves = graph.source != graph.end
    onward = np.bincount(graph.source[moves], minlength=graph.size)[graph.end[moves]]
    return int(onward[onward > 2].sum())


def momentum(graph: GraphArrays, most: int, spread: float, rng: Generator) -> Chain | None:
    """The state is the last move, and the patrol seldom turns back. It never waits.

    To stay within `most` choices it may turn back at only some places between junctions. None if
    the junctions alone have more.
    """
    ways = graph.only(graph.source != graph.end).endless()
    onward, spare = np.diff(ways.first)[ways.end], most - junction_choices(ways)
    if not len(onward) or spare < 0:
        return None
    source, end = np.repeat(np.arange(len(onward)), onward), ranges(ways.first[ways.end], onward)
    in_corridor = np.bincount(source, ways.end[end] == ways.source[source]) * (onward == 2) > 0
    turning, turns = np.full(len(onward), _TURNING_BACK), max(spare // 2, _FEWEST_TURNS)
    turning[rng.permutation(np.flatnonzero(in_corridor))[turns:]] = 0.0
    weights = np.where(ways.end[end] == ways.source[source], turning[source], 1.0)
    weights *= rng.lognormal(sigma=spread, size=len(end))
    return fitted(graph, chain_of(ways.end, source, end, weights), rng, is_complete=False)


def round_in(graph: GraphArrays, budget: Budget, seed: int) -> Integers | None:
    """A short closed walk, past all targets that the part of the graph with the most can see."""
    views = [(inside, graph.watchers.views(inside)) for inside in graph.components()[:_MOST_PARTS]]
    inside, seen = max(views, key=lambda pair: len(frozenset().union(*pair[1].values())))
    if not seen:
        return None
    part = graph.within(inside)
    plain = np.array(find_round(part, seen, budget.part(work=-1), seed), np.int64)
    # Along corridors a router gains little, and far less than such a round would have to lose.
    is_slow = part.takes_of(np.roll(plain, 1), plain).sum() > 2 * graph.attack[-1]
    fewest = _ROUTED_SLOW_POSTS if is_slow else _ROUTED_POSTS
    if budget.expired or len(seen) <= fewest or (is_slow and graph.has_corridors):
        return plain
    return np.array(find_round(part, seen, budget, seed), np.int64)


def fitted(graph: GraphArrays, chain: Chain, rng: Generator, is_complete: bool) -> Chain:
    """The chain on the graph's moves. If `is_complete`, with a state for each node it lacks."""
    chain = chain.on(np.flatnonzero(np.isin(chain.node, graph.nodes)))
    is_legal = graph.takes_of(chain.node[chain.source], chain.node[chain.end]) > 0
    chain = chain.weighted(chain.chance * is_legal)
    has_start = graph.start is None or graph.start in chain.node
    lacking = np.setdiff1d(graph.nodes, chain.node)
    if chain.size and chain.degree.all() and has_start and not (is_complete and len(lacking)):
        return trimmed(chain, graph.start)

    node = np.append(chain.node, lacking)
    counts = np.diff(graph.first)[node]
    source = np.repeat(np.arange(len(node)), counts)
    reached = graph.end[ranges(graph.first[node], counts)]
    labels = np.bincount(node, minlength=graph.size)
    label = (np.cumsum(labels) - labels)[reached] + rng.integers(labels[reached])
    end = np.argsort(node, kind="stable")[label]
    is_bare = np.bincount(chain.source, minlength=len(node)) == 0
    weights = np.where(is_bare[source], 1.0, _NEW_NODE * (end >= chain.size))
    grown = Chain(node, chain.source, chain.end, chain.chance).with_more(source, end, weights)
    return trimmed(grown, graph.start)
