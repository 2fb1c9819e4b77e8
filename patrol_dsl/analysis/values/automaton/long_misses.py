"""The exact misses of a large rational automaton, as long integers held in columns of int64."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array


class LongMisses:
    """Every move takes one step. A rule's weights are integers that sum to `scale` < 2^30."""

    def __init__(self, rules: Sequence[Sequence[tuple[int, int]]], scale: int) -> None:
        ends = np.array([end for rule in rules for end, _ in rule], np.int32)
        weights = np.array([weight for rule in rules for _, weight in rule], np.int64)
        starts = np.cumsum([0, *map(len, rules)], dtype=np.int32)
        self.matrix = csr_array((weights, ends, starts), shape=(len(rules), len(rules)))
        # A word stays below 2^(bits + 1), so a rule's sum stays below 2^63, and its carry small.
        self.bits = 62 - scale.bit_length()

    def of(
        self, here: Sequence[int], steps: int, wanted: Iterable[int]
    ) -> Iterator[tuple[int, int]]:
        """For each state wanted, scale^steps times the chance to arrive in none of `here`."""
        words = np.ones((self.matrix.shape[0], 1), np.int64)
        for _ in range(steps):
            words[here] = 0
            words = self.matrix @ words
            carries = words >> self.bits
            words &= (1 << self.bits) - 1
            words[:, 1:] += carries[:, :-1]
            if carries[:, -1].any():
                words = np.column_stack((words, carries[:, -1]))
        for state in wanted:
            yield state, sum(word << self.bits * i for i, word in enumerate(words[state].tolist()))
