"""An automaton in floating point, as a sparse Markov chain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from patrol_dsl.graphs.network import Floats, Integers, firsts
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.reals.number import Number


@dataclass(frozen=True, eq=False)
class Chain:
    """State s stands at `node[s]`. Move e leads from `source[e]` to `end[e]` with `chance[e]`.

    Moves are sorted by source and end, and none occurs twice.
    """

    node: Integers
    source: Integers
    end: Integers
    chance: Floats

    @property
    def size(self) -> int:
        return len(self.node)

    @property
    def move_count(self) -> int:
        return len(self.end)

    @property
    def labels(self) -> int:
        return int(np.bincount(self.node).max())

    @cached_property
    def first(self) -> Integers:
        """State s has the moves `first[s]` up to `first[s + 1]`."""
        return firsts(self.source, self.size)

    @cached_property
    def degree(self) -> Integers:
        return np.diff(self.first)

    @property
    def choice_count(self) -> int:
        """The moves that are not forced, which are what a step of the climb pays for."""
        return self.move_count - int(np.count_nonzero(self.degree == 1))

    @cached_property
    def hides_memory(self) -> bool:
        return len(np.unique(self.node[self.end] * self.size + self.source)) < self.move_count

    def best_moves(self, score: Floats) -> Integers:
        """The move of each state with the highest score."""
        return np.asarray(np.lexsort((-score, self.source))[self.first[:-1]])

    def sparse(self) -> csr_array:
        parts = self.chance, self.end.astype(np.int32), self.first.astype(np.int32)
        return csr_array(parts, shape=(self.size, self.size))

    def weighted(self, weights: Floats) -> Chain:
        """The same moves, in proportion to these weights. Those of weight 0 are dropped."""
        kept = weights > 0
        source, weights = self.source[kept], weights[kept]
        chance = weights / np.bincount(source, weights)[source]
        return Chain(self.node, source, self.end[kept], chance)

    def with_more(self, source: Integers, end: Integers, weights: Floats) -> Chain:
        return chain_of(
            self.node,
            np.append(self.source, source),
            np.append(self.end, end),
            np.append(self.chance, weights),
        )

    def on(self, states: Integers) -> Chain:
        """These states in this order, and the moves among them."""
        position = np.full(self.size, -1)
        position[states] = np.arange(len(states))
        source, end = position[self.source], position[self.end]
        kept = (source >= 0) & (end >= 0)
        return chain_of(self.node[states], source[kept], end[kept], self.chance[kept])


def chain_of(node: Integers, source: Integers, end: Integers, weights: Floats) -> Chain:
    """From moves in any order. The weights of a move that is listed twice add up."""
    keys, move = np.unique(source * len(node) + end, return_inverse=True)
    summed = np.bincount(move, weights, len(keys)).astype(float)
    return Chain(node, *np.divmod(keys, len(node)), summed).weighted(summed)


def side_by_side(one: Chain, other: Chain) -> Chain:
    """The states of both, with no move between them."""
    return Chain(
        np.append(one.node, other.node),
        np.append(one.source, other.source + one.size),
        np.append(one.end, other.end + one.size),
        np.append(one.chance, other.chance),
    )


def from_automaton(automaton: Automaton) -> Chain:
    rules = automaton.moves
    return chain_of(
        np.array([state.node - 1 for state in automaton.states], np.int64),
        np.repeat(np.arange(len(rules)), [len(rule) for rule in rules]),
        np.array([end for rule in rules for end, _ in rule], np.int64),
        # A move too rare for a float still counts as a move.
        np.array([max(float(Number(p)), 1e-300) for rule in rules for _, p in rule]),
    )


def bottom_components(chain: Chain) -> list[Integers]:
    """The sets of states that the patrol never leaves, and within which it goes everywhere."""
    count, component = connected_components(chain.sparse(), connection="strong")
    source, end = component[chain.source], component[chain.end]
    is_left = np.bincount(source[source != end], minlength=count) > 0
    return [np.flatnonzero(component == bottom) for bottom in np.flatnonzero(~is_left)]


def used_states(chain: Chain, start: int | None) -> Integers:
    """One bottom component alone, unless the start is outside it. The start comes first."""
    core = max(bottom_components(chain), key=lambda states: len(np.unique(chain.node[states])))
    if start is None:
        return core
    entries = core[chain.node[core] == start]
    entry = entries[0] if len(entries) else np.flatnonzero(chain.node == start)[0]
    return np.asarray(breadth_first_order(chain.sparse(), entry, return_predecessors=False))


def trimmed(chain: Chain, start: int | None) -> Chain:
    states = used_states(chain, start)
    return chain if start is None and len(states) == chain.size else chain.on(states)


def without_rare_moves(chain: Chain, threshold: float) -> Chain:
    """Drops the moves below `threshold` times the likeliest move of their rule."""
    likeliest = np.maximum.reduceat(chain.chance, chain.first[:-1])[chain.source]
    return chain.weighted(chain.chance * (chain.chance >= threshold * likeliest))


def without_hidden_memory(chain: Chain) -> Chain:
    """Each rule reaches each node with its likeliest label only."""
    keys = chain.node[chain.end] * chain.size + chain.source
    order = np.argsort(-chain.chance, kind="stable")
    _, likeliest, group = np.unique(keys[order], return_index=True, return_inverse=True)
    weights = np.zeros(chain.move_count)
    weights[order[likeliest]] = np.bincount(group, chain.chance[order])
    return chain.weighted(weights)


def occupancy(chain: Chain) -> Floats:
    """Roughly how often each state is used, and never 0."""
    share = np.full(chain.size, 1 / chain.size)
    for _ in range(20):
        arriving = np.bincount(chain.end, share[chain.source] * chain.chance, chain.size)
        share = 0.3 * share + 0.7 * arriving
    return share
