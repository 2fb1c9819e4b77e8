"""From a chain of floats to the simplest exact automaton that is no worse."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.automata import automaton_of
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import (
    Chain,
    trimmed,
    used_states,
    without_hidden_memory,
    without_rare_moves,
)
from patrol_dsl.synthesis.memory.climb import Means, climbed
from patrol_dsl.synthesis.memory.labels import folded
from patrol_dsl.synthesis.memory.value import value_of

# A simpler automaton wins if it is within this share of the best: less than the climb can resolve.
_INDIFFERENCE = 2e-6
_SMALL_DENOMINATORS = np.arange(1, 65)
# Rounding to this changes a value by less than the indifference.
_SAFE_DENOMINATOR = 10**6


@dataclass(frozen=True, eq=False)
class Rounded:
    """The probabilities of state s are multiples of 1 / denominator[s], or those of `given`."""

    chain: Chain
    denominator: Integers
    value: float
    given: Automaton | None = None
    is_valued: bool = True  # otherwise `value` is only what another result has to beat

    def automaton(self) -> Automaton:
        if self.given is not None:
            return self.given
        chain = self.chain
        wholes = self.denominator[chain.source]
        counts = np.rint(chain.chance * wholes).astype(np.int64)
        pairs = list(zip(counts.tolist(), wholes.tolist(), strict=True))
        fraction = {pair: Fraction(*pair) for pair in set(pairs)}
        moves = list(zip(chain.end.tolist(), map(fraction.__getitem__, pairs), strict=True))
        first = chain.first.tolist()
        return automaton_of(chain.node.tolist(), [moves[a:b] for a, b in pairwise(first)])


@dataclass(frozen=True, eq=False)
class Judge:
    """Values, polishes and rounds the chains of one search, at `work` for an evaluation."""

    graph: GraphArrays
    work: float
    means: Means
    enough: float

    def value(self, chain: Chain, budget: Budget) -> float:
        return value_of(self.graph, chain, self.work, budget)

    def is_enough(self, value: float) -> bool:
        return value >= self.enough * (1 - 1e-9)

    def safely_rounded(self, chain: Chain, budget: Budget) -> Rounded:
        """Keeps every move. With no time to find the value, that is given as 0."""
        denominator = _SAFE_DENOMINATOR * (1 + chain.degree // 1000)
        counts = _apportioned(chain, denominator - chain.degree) + 1
        is_even = np.maximum.reduceat(chain.chance, chain.first[:-1]) * chain.degree < 1 + 1e-12
        counts[is_even[chain.source]] = 1
        snapped, value = chain.weighted(counts), 0.0
        with suppress(Exhausted):
            value = self.value(snapped, budget)
        return Rounded(snapped, np.where(is_even, chain.degree, denominator), value)

    def finished(self, rounded: Rounded, budget: Budget) -> Rounded:
        """Polishes, simplifies and rounds again, as far as there is time."""
        start = self.graph.start
        candidates = [rounded]
        with suppress(Exhausted):
            simplest = self._polished(rounded.chain, rounded.value, budget)
            candidates += self._roundings(simplest, budget)
            least = max(candidate.value for candidate in candidates) * (1 - _INDIFFERENCE)
            # Outlooks differ by up to about 2, so these merge what is similar, and what is alike.
            for tolerance in (0.2, 0.02):
                budget.spend(0)
                merged = trimmed(folded(simplest, simplest.size, None, tolerance), start)
                if merged.size < simplest.size:
                    merged = self._polished(merged, 0.0, budget)
                    candidates += self._roundings(merged, budget)
                    if candidates[-1].value >= least:
                        simplest = merged
                        break
            if simplest.hides_memory:
                plain = trimmed(without_hidden_memory(simplest), start)
                candidates += self._roundings(self._polished(plain, 0.0, budget), budget)
        return self.best_of(candidates)

    def best_of(self, candidates: list[Rounded]) -> Rounded:
        """The simplest of those that are as good as the best, and none worse than a given one."""
        best = max(candidate.value for candidate in candidates)
        # A round number is likely the exact optimum, which nothing may fall short of.
        is_round = abs(Fraction(best).limit_denominator(1000) - best) < 1e-13
        least = best * (1 - (1e-13 if is_round or self.is_enough(best) else _INDIFFERENCE))
        least = max([least, *(c.value for c in candidates if c.given is not None)])
        return min(
            (candidate for candidate in candidates if candidate.value >= least),
            key=lambda c: (c.chain.hides_memory, c.chain.size, c.denominator.max(), -c.value),
        )

    def _polished(self, chain: Chain, value: float, budget: Budget) -> Chain:
        """The polished chain, unless that is worse than `value`."""
        best = chain
        for ascent in self.means.parameters.polish:
            risen = climbed(self.graph, chain, ascent, self.means, budget)
            if risen is chain or budget.expired:
                break
            chain, fewer = risen, trimmed(without_rare_moves(risen, 1e-4), self.graph.start)
            for variant in (chain, fewer) if fewer.move_count < chain.move_count else (chain,):
                if (reached := self.value(variant, budget)) >= value * (1 - _INDIFFERENCE):
                    best, value = variant, reached
        return best

    def _roundings(self, chain: Chain, budget: Budget) -> list[Rounded]:
        """The best rounding that there is time for, if any."""
        candidates = []
        for denominator in _denominators(chain):
            if budget.expired:
                break
            snapped = chain.weighted(_apportioned(chain, denominator))
            kept = used_states(snapped, self.graph.start)
            snapped = snapped.on(kept)
            candidates.append(Rounded(snapped, denominator[kept], self.value(snapped, budget)))
        return [self.best_of(candidates)] if candidates else []


def _denominators(chain: Chain) -> Iterator[Integers]:
    """Ways to choose a denominator for each rule, the safest first."""
    yield np.full(chain.size, _SAFE_DENOMINATOR)
    first, moves = chain.first[:-1], chain.degree
    worst_miss = np.column_stack(
        [
            np.maximum.reduceat(np.abs(np.round(chain.chance * d) / d - chain.chance), first)
            for d in _SMALL_DENOMINATORS
        ]
    )
    unevenness = np.maximum.reduceat(np.abs(chain.chance * moves[chain.source] - 1), first)
    for tolerance in (0.1, 0.02, 3e-3, 1e-4):
        is_near = worst_miss <= tolerance
        simple = _SMALL_DENOMINATORS[is_near.argmax(axis=1)]
        simple = np.where(is_near.any(axis=1), simple, _SAFE_DENOMINATOR)
        yield np.where(unevenness <= tolerance, moves, simple)
    for digits in (2, 3, 4, 5, 8):
        yield np.full(chain.size, 10**digits)


def _apportioned(chain: Chain, denominator: Integers) -> Floats:
    """Whole numbers that sum to each rule's denominator, by largest remainders."""
    source = chain.source
    exact = chain.chance * denominator[source]
    whole = np.floor(exact)
    spare = denominator - np.bincount(source, whole)
    order = np.lexsort((whole - exact, source))
    whole[order] += np.arange(len(source)) - chain.first[source] < spare[source]
    return np.asarray(whole)
