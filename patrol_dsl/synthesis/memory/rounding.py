"""From a chain of floats to the simplest exact automaton that is no worse."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton, State
from patrol_dsl.synthesis.memory.arena import Arena, Floats, Integers
from patrol_dsl.synthesis.memory.chain import (
    Chain,
    folded,
    trimmed,
    used_states,
    without_hidden_memory,
    without_rare_moves,
)
from patrol_dsl.synthesis.memory.objective import Objective

# A simpler automaton wins if it is within this share of the best: less than the climb can resolve.
_INDIFFERENCE = 2e-6
_SMALL_DENOMINATORS = np.arange(1, 65)


@dataclass(frozen=True, eq=False)
class Rounded:
    """The probabilities of state s are multiples of 1 / denominator[s]."""

    chain: Chain
    denominator: Integers
    value: float

    def automaton(self) -> Automaton:
        nodes = self.chain.node.tolist()
        labels, seen = Counter(nodes), Counter[int]()
        states, rules = [], []
        for node, row, whole in zip(
            nodes, self.chain.chance, self.denominator.tolist(), strict=True
        ):
            seen[node] += 1
            states.append(State(node + 1, seen[node] if labels[node] > 1 else None))
            ends = np.flatnonzero(row)
            shares = (Fraction(round(count), whole) for count in (row[ends] * whole).tolist())
            rules.append(tuple(zip(ends.tolist(), shares, strict=True)))
        return Automaton(tuple(states), tuple(rules))


def finish(arena: Arena, chain: Chain, enough: float, budget: Budget) -> Rounded:
    """Polishes, simplifies and rounds. With no time left it only rounds."""
    chain = _polished(arena, chain, budget)
    candidates = [_rounded(arena, chain, enough, budget)]
    simplest = chain
    for tolerance in (0.2, 0.02):
        if budget.expired:
            break
        merged = trimmed(folded(chain, chain.size, None, tolerance), arena.start)
        if merged.size < chain.size:
            merged = _polished(arena, merged, budget)
            candidates.append(_rounded(arena, merged, enough, budget))
            if candidates[-1].value >= candidates[0].value * (1 - _INDIFFERENCE):
                simplest = merged
                break
    if simplest.hides_memory and not budget.expired:
        plain = trimmed(without_hidden_memory(simplest), arena.start)
        candidates.append(_rounded(arena, _polished(arena, plain, budget), enough, budget))
    return best_of(candidates, enough)


def as_written(arena: Arena, chain: Chain) -> Rounded:
    """Rounds a chain that was exact, or nearly so, without climbing."""
    return _rounded(arena, trimmed(chain, arena.start), 1.0, Budget())


def reaches(value: float, enough: float) -> bool:
    return value >= enough * (1 - 1e-9)


def best_of(candidates: list[Rounded], enough: float) -> Rounded:
    """The simplest of those that are as good as the best."""
    best = max(candidate.value for candidate in candidates)
    # A round number is likely the exact optimum, which nothing may fall short of.
    is_exact = reaches(best, enough) or abs(Fraction(best).limit_denominator(1000) - best) < 1e-13
    least = best * (1 - (1e-13 if is_exact else _INDIFFERENCE))
    return min(
        (candidate for candidate in candidates if candidate.value >= least),
        key=lambda c: (c.chain.hides_memory, c.chain.size, c.denominator.max(), -c.value),
    )


def _polished(arena: Arena, chain: Chain, budget: Budget) -> Chain:
    best, best_value = chain, Objective(arena, chain).value()
    for sharpness, rate in (((1e3, 2e4), (0.02, 1e-3)), ((2e4, 2e6), (1e-3, 2e-6))):
        if budget.expired:
            break
        objective = Objective(arena, chain)
        steps = min(3000, max(100, 40_000_000 // objective.step_work))
        chain = objective.climb(steps, sharpness, rate, budget)
        for variant in (chain, trimmed(without_rare_moves(chain, 1e-4), arena.start)):
            value = Objective(arena, variant).value()
            if value >= best_value * (1 - _INDIFFERENCE):
                best, best_value = variant, value
    return best


def _rounded(arena: Arena, chain: Chain, enough: float, budget: Budget) -> Rounded:
    candidates = []
    for denominator in _denominators(chain):
        counts = _apportioned(chain, denominator)
        kept = used_states(Chain(chain.node, counts), arena.start)
        snapped = Chain(chain.node, counts / denominator[:, None]).on(kept)
        candidates.append(Rounded(snapped, denominator[kept], Objective(arena, snapped).value()))
        if budget.expired:
            break
    return best_of(candidates, enough)


def _denominators(chain: Chain) -> Iterator[Integers]:
    """Ways to choose a denominator for each rule, the safest first."""
    yield np.full(chain.size, 10**6)
    source, end = chain.moves
    chance = chain.chance[source, end][:, None]
    first = np.searchsorted(source, np.arange(chain.size))
    moves = np.bincount(source)
    miss = np.abs(np.round(chance * _SMALL_DENOMINATORS) / _SMALL_DENOMINATORS - chance)
    worst_miss = np.maximum.reduceat(miss, first)
    for tolerance in (0.1, 0.02, 3e-3, 1e-4):
        is_near = worst_miss <= tolerance
        simple = _SMALL_DENOMINATORS[is_near.argmax(axis=1)]
        is_even = np.maximum.reduceat(np.abs(chance[:, 0] * moves[source] - 1), first) <= tolerance
        yield np.where(is_even, moves, np.where(is_near.any(axis=1), simple, 10**6))
    for digits in (2, 3, 4, 5, 8):
        yield np.full(chain.size, 10**digits)


def _apportioned(chain: Chain, denominator: Integers) -> Floats:
    """Whole numbers that sum to each rule's denominator, by largest remainders."""
    source, end = chain.moves
    exact = chain.chance[source, end] * denominator[source]
    whole = np.floor(exact)
    spare = denominator - np.bincount(source, whole)
    order = np.lexsort((whole - exact, source))
    whole[order] += np.arange(len(source)) - np.searchsorted(source, source) < spare[source]
    counts = np.zeros_like(chain.chance)
    counts[source, end] = whole
    return counts
