"""More memory by splitting states, and less by merging them."""

from __future__ import annotations

import numpy as np

from patrol_dsl.graphs.network import Floats, Integers, ranges
from patrol_dsl.synthesis.memory.chain import Chain, chain_of, occupancy

_LOOKAHEAD = 4
_MARK_WIDTH = 12
# A state is compared with this many others of its node, so that a hub costs no square.
_NEIGHBOURS = 32


def unfolded(chain: Chain, moves: Integers) -> Chain:
    """Gives each of these moves its own copy of the state it leads to. The copies come last.

    The patrol is the same, but it now remembers those moves, and the copies can drift apart.
    """
    original = np.append(np.arange(chain.size), chain.end[moves])
    end = chain.end.copy()
    end[moves] = np.arange(chain.size, len(original))
    degree = chain.degree[original]
    copied = ranges(chain.first[original], degree)
    source = np.repeat(np.arange(len(original)), degree)
    return chain_of(chain.node[original], source, end[copied], chain.chance[copied])


def unfolded_to_choice(chain: Chain, moves: Integers, most_states: int) -> Chain:
    """The same, but the memory lasts through forced moves, up to where it can make a difference."""
    # A forced walk that is longer than the chain goes round for ever.
    for _ in range(chain.size):
        copies = np.arange(chain.size, chain.size + len(moves))
        chain = unfolded(chain, moves)
        moves = chain.first[copies[chain.degree[copies] == 1]]
        moves = moves[chain.end[moves] < copies[:1].sum()][: max(0, most_states - chain.size)]
        if not len(moves):
            break
    return chain


def folded(chain: Chain, size: int, labels: int | None, tolerance: float = 0.0) -> Chain:
    """Merges states of one node that act alike, the most alike first.

    It goes on until at most `size` states and `labels` labels per node remain, and no two states
    differ by less than `tolerance`.
    """
    must_shrink = chain.size > size or chain.labels > (labels or size)
    if not (tolerance or must_shrink):
        return chain
    weight, outlook = occupancy(chain), _outlook(chain)
    one, other, distance = _close_pairs(chain.node, outlook)
    # Ward's criterion: a state that is seldom used is cheap to merge.
    cost = distance**2 * weight[one] * weight[other] / (weight[one] + weight[other])
    order = np.lexsort((cost, distance >= tolerance))
    if not must_shrink:
        order = order[distance[order] < tolerance]

    leader = list(range(chain.size))
    members = [[state] for state in leader]
    node, count = chain.node.tolist(), np.bincount(chain.node).tolist()
    most, remaining = labels or chain.size, chain.size
    alike = (distance[order] < tolerance).tolist()
    for a, b, is_alike in zip(one[order].tolist(), other[order].tolist(), alike, strict=True):
        a, b = sorted((leader[a], leader[b]))
        if a != b and (is_alike or remaining > size or count[node[a]] > most):
            for state in members[b]:
                leader[state] = a
            members[a] += members[b]
            count[node[a]] -= 1
            remaining -= 1
    if remaining == chain.size:
        return chain
    leaders, group = np.unique(leader, return_inverse=True)
    flow = weight[chain.source] * chain.chance
    return chain_of(chain.node[leaders], group[chain.source], group[chain.end], flow)


def _close_pairs(node: Integers, outlook: Floats) -> tuple[Integers, Integers, Floats]:
    """Pairs of states at one node, enough to link all of them, and how unlike they are."""
    order = np.lexsort((outlook.sum(axis=1), node))
    ones, others, distances = [order[:0]], [order[:0]], [np.zeros(0)]
    for gap in range(1, min(_NEIGHBOURS + 1, int(np.bincount(node).max()))):
        same = node[order[:-gap]] == node[order[gap:]]
        ones.append(order[:-gap][same])
        others.append(order[gap:][same])
        distances.append(np.linalg.norm(outlook[ones[-1]] - outlook[others[-1]], axis=1))
    return np.concatenate(ones), np.concatenate(others), np.concatenate(distances)


def _outlook(chain: Chain) -> Floats:
    """A short fingerprint of where each state leads in the next few moves."""
    rng = np.random.default_rng(0)
    marks = rng.normal(size=(chain.node.max() + 1, _MARK_WIDTH)) / np.sqrt(_MARK_WIDTH)
    step, ahead = chain.sparse(), [marks[chain.node]]
    # Forced walks that agree so far may part later, so they are told apart by where they then are.
    forced = rng.normal(size=(chain.size, _MARK_WIDTH)) / np.sqrt(_MARK_WIDTH)
    for _ in range(_LOOKAHEAD):
        ahead.append(step @ ahead[-1])
        forced = (step @ forced) * (chain.degree == 1)[:, None]
    return np.hstack([*ahead[1:], forced])
