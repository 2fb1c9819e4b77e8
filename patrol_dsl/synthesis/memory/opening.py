"""The first good strategy of a search, which needs no climb: a round with short cuts."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.network import Integers
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, trimmed
from patrol_dsl.synthesis.memory.climb import Means
from patrol_dsl.synthesis.memory.labels import folded
from patrol_dsl.synthesis.memory.parameters import MILLISECOND
from patrol_dsl.synthesis.memory.short_cuts import bypasses, short_cuts
from patrol_dsl.synthesis.memory.starts import fitted
from patrol_dsl.synthesis.memory.value import protections

# The odds of a short cut, and the share of the round from which a cut counts as long.
_TRIALS = ((0.5, 0.05), (2.0, 0.05), (0.5, 0.2), (2.0, 0.01), (0.1, 0.2), (2.0, 0.5), (0.02, 0.05))
_BYPASS_ODDS = (3.0, 10.0, 1.0)
# Trials are compared on this many targets.
_SAMPLED_TARGETS = 64
# Below this typical protection, trials go on even when late, up to this work in all.
_COLLAPSED, _MOST_LATE_WORK = 1e-6, 60 * MILLISECOND


def plain_round(graph: GraphArrays, round_: Integers, labels: int | None) -> Chain:
    places = np.arange(len(round_))
    chain = Chain(round_, places, np.roll(places, -1), np.ones(len(places)))
    chain = fitted(graph, chain, np.random.default_rng(0), is_complete=False)
    return trimmed(folded(chain, chain.size, labels), graph.start)


def opening(graph: GraphArrays, round_: Integers, means: Means, budget: Budget, seed: int) -> Chain:
    """The best of a few ways to cut the round short."""
    rng, work = np.random.default_rng(seed), means.most_step_work
    cuts = short_cuts(graph, round_, work, rng)
    sample = graph.with_targets(np.sort(rng.permutation(len(graph.attack))[:_SAMPLED_TARGETS]))
    best, best_score = None, -np.inf
    trials = [(cuts, odds, reach) for odds, reach in _TRIALS]
    if cuts.is_partial:
        stretches = bypasses(graph, round_, work)
        trials = [(stretches, odds, 1.0) for odds in _BYPASS_ODDS] + trials
    for way, odds, reach in trials:
        chain = way.chain(odds, reach, rng)
        score = -np.inf
        with suppress(Exhausted):
            # The climb soon mends a few weak targets, so the typical one says more.
            score = np.log(protections(sample, chain, 0, budget).at_target + 1e-60).mean()
        if best is None or score > best_score:
            best, best_score = chain, score
        is_collapsed = cuts.is_partial and best_score <= np.log(_COLLAPSED)
        if budget.expired and not (is_collapsed and budget.spent < _MOST_LATE_WORK):
            break
    assert best is not None
    return trimmed(folded(best, best.size, means.labels), graph.start)
