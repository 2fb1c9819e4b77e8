"""The exact misses of a large rational automaton, as long integers cut into words of int64."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from patrol_dsl.analysis.values.automaton.paths import Paths
from patrol_dsl.analysis.values.automaton.situations import Sightings
from patrol_dsl.budget import Budget
from patrol_dsl.reals.expression import ONE, Real


class WordMisses:
    """All moves are equally long. `scale` times the denominator of a sighting is below 2^30."""

    def __init__(self, paths: Paths, weights: Sequence[int], scale: int) -> None:
        self.scale, self.count = scale, len(paths.hubs)
        self.weights = np.array(weights, np.int64)
        self.ends, self.firsts = np.array(paths.ends, np.int32), np.array(paths.firsts, np.int32)

    def standing(
        self, sightings: Sightings, asked: Sequence[tuple[int, int]], budget: Budget
    ) -> list[Real]:
        """The miss from each (state, moves left), where the arrival in that state is past."""
        denominator = lcm(*{chance.denominator for chance in sightings.values()})
        overlooked = np.full(self.count, denominator, np.int64)
        overlooked[list(sightings)] = [int(p * denominator) for p in sightings.values()]
        entries = self.weights * overlooked[self.ends], self.ends, self.firsts
        matrix, scale = csr_array(entries, shape=(self.count,) * 2), self.scale * denominator
        # A word stays below 2^(bits + 1), so a rule's sum stays below 2^63, and its carry small.
        bits = 62 - scale.bit_length()
        by_left: dict[int, list[int]] = defaultdict(list)
        for position, (_, left) in enumerate(asked):
            by_left[left].append(position)
        steps = max(0, *by_left)
        width = (scale - 1).bit_length() * steps // bits + 1
        budget.spend(steps * (20_000 + (len(self.ends) + 6 * self.count) * (width / 2 + 2)))
        found: list[Real] = [ONE] * len(asked)
        words: NDArray[np.int64] = np.ones((self.count, 1), np.int64)
        for left in range(1, steps + 1):
            budget.spend(0)
            words = matrix @ words
            carries = words >> bits
            words &= (1 << bits) - 1
            words[:, 1:] += carries[:, :-1]
            if carries[:, -1].any():
                words = np.column_stack((words, carries[:, -1]))
            for position in by_left.get(left, ()):
                budget.spend(3_000 + 300 * width + 20 * width**2)
                row = enumerate(words[asked[position][0]].tolist())
                found[position] = Fraction(sum(word << bits * i for i, word in row), scale**left)
        return found
