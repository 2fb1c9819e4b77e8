"""The longest expected waits of all targets of a large automaton, from one factorisation.

The expected times to a set of states solve (I − P)x = τ outside the set, and are 0 within it. Those
to one common state do too, except in a few rows, so a small system gives the correction.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from patrol_dsl.analysis.markov import Rules
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.reals.number import float_of

# A solution whose equations hold less well than this, as a share of a move's time, is not trusted.
_RESIDUAL = 1e-6


class FactoredWaits:
    """Every state leads to the `common` one, and can be a moment of attack."""

    def __init__(self, rules: Rules, common: int, budget: Budget) -> None:
        size, moves = len(rules), [move for rule in rules for move in rule]
        budget.spend(len(moves) * (2_000 + 10 * size**0.5))
        self.common, self.ends = common, np.array([move.end for move in moves], np.int32)
        self.takes = np.array([float(move.takes) for move in moves])
        chances = np.array([float_of(move.chance) for move in moves])
        firsts = np.cumsum([0, *map(len, rules)], dtype=np.int32)
        self.step = csr_array((chances, self.ends, firsts), shape=(size, size))
        self.lengths = np.add.reduceat(chances * self.takes, firsts[:-1])
        others = np.arange(size) != common
        try:
            self.factors = splu((eye_array(size) - diags_array(1.0 * others) @ self.step).tocsc())
        except RuntimeError:
            raise Exhausted from None
        self.to_common = self.factors.solve(self.lengths * others)

    def longest(self, visits: Collection[int], budget: Budget) -> float:
        """For a target that the `visits` see, some of which recur."""
        changed = list(dict.fromkeys([*visits, self.common]))
        size, count = len(self.lengths), len(changed)
        budget.spend(300_000 + 10 * len(self.ends) + count * (3 * self.factors.nnz + 5 * count**2))
        units = np.zeros((size, count))
        units[changed, range(count)] = 1
        columns = np.column_stack((self.factors.solve(units), self.to_common))
        rows = columns[changed]
        if self.common not in visits:
            rows[-1] -= (self.step[[self.common]] @ columns)[0]
            rows[-1, -1] -= self.lengths[self.common]
        weights = np.linalg.lstsq(rows[:, :-1], -rows[:, -1], rcond=None)[0]
        times = columns @ np.append(weights, 1)
        times[list(visits)] = 0
        waits = self.lengths + self.step @ times
        errors = np.abs(waits - times) / self.lengths
        errors[list(visits)] = 0
        if not errors.max() < _RESIDUAL:
            raise Exhausted
        return float(max(waits.max(), (self.takes - 1 + times[self.ends]).max()))
