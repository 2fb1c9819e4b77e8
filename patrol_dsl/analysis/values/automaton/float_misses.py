"""Every target's miss from every situation in floating point, with a bound on the error."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from patrol_dsl.analysis.values.automaton.misses import Misses
from patrol_dsl.reals.intervals import to_float

Floats = NDArray[np.float64]


class FloatMisses:
    def __init__(self, exact: Misses) -> None:
        self.situations = situations = exact.situations
        moves = situations.automaton.moves
        close = {key: to_float(p) for key, p in exact.probabilities.items()}
        widths = np.array([len(rule) for rule in moves])
        self.widest = int(widths.max())
        self.nodes = np.array(
            situations.nodes, dtype=object if max(situations.nodes) >= 2**63 else None
        )
        sources = np.arange(len(moves)).repeat(widths)
        ends = np.array([end for rule in moves for end, _ in rule])
        weights = np.array([close[id(p)] for rule in moves for _, p in rule])
        takes: NDArray[np.int64] = np.ones(len(ends), np.int64)
        if situations.takes:
            takes = np.array([min(t, 2**62) for lengths in situations.takes for t in lengths])
        self.by_length = {}
        for length in np.unique(takes).tolist():
            kept = takes == length
            entries = weights[kept], (sources[kept].astype(np.int32), ends[kept].astype(np.int32))
            self.by_length[length] = csr_array(entries, shape=(len(moves), len(moves)))

    def error(self, steps: int) -> float:
        """Each step is a convex combination of numbers up to 1, so its rounding errors only add."""
        return (steps + 2) * (self.widest + len(self.by_length) + 3) * 2.0**-52

    def of(self, nodes: Sequence[int], steps: int) -> Floats:
        """A row for each situation, and a column for each of the nodes."""
        count = len(self.nodes)
        here = (self.nodes[:, None] == np.array(nodes, self.nodes.dtype)).nonzero()
        ones = np.ones((count, len(nodes)))
        arrivals: deque[Floats] = deque(maxlen=min(max(self.by_length), steps) + 1)
        standing, hidden = ones.copy(), ones[here]
        for left in range(steps + 1):
            if left:
                parts = (
                    m @ (ones if t > left else arrivals[-t]) for t, m in self.by_length.items()
                )
                standing = next(parts)
                for part in parts:
                    standing += part
            hidden = standing[here]
            standing[here] = 0
            arrivals.append(standing)
        journeys = [
            ones[0] if t - 1 > steps else arrivals[-t][e] for e, t in self.situations.journeys
        ]
        standing[here] = hidden
        return np.vstack((standing, *journeys)) if journeys else standing
