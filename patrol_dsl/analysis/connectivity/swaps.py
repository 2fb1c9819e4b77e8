"""A local search for offsets. It can only say yes.

Where few edges are missing, little follows from any one choice and a SAT solver must count its way
to equal layers. Swapping two nodes' offsets keeps the layers equal for free. Where attack lengths
share a factor, a trade between two of them keeps as many nodes due at every step.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import gcd

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.connectivity.beliefs import guess_offsets
from patrol_dsl.analysis.connectivity.digraph import Digraph

_TEMPERATURES = (0.15, 0.22, 0.45, 0.3)
_SWAPS_PER_TEMPERATURE = 1_000
_BELIEF_ENTRIES = 200_000
_TRADE_SHARE = 0.25


def swap_offsets(digraph: Digraph) -> Iterator[list[int] | None]:
    """Yields None after each step, or offsets that lack no edge."""
    search, attack = SwapSearch(digraph), digraph.attack[0]
    can_guess = len(digraph.classes) == 1 and attack * search.missing.sum() <= _BELIEF_ENTRIES
    classes = digraph.classes
    yield from search.start({k: search.random.permutation(search.columns[k] % k) for k in classes})
    while True:
        for temperature in _TEMPERATURES:
            for _ in range(_SWAPS_PER_TEMPERATURE):
                yield search.step(temperature)
        if can_guess:
            guess = yield from guess_offsets(search.missing, attack, search.random)
            yield from search.start({attack: guess})


class SwapSearch:
    """`cost[k][o, j]` is how many edges the j-th node of attack length k would lack at offset o."""

    def __init__(self, digraph: Digraph) -> None:
        self.digraph = digraph
        self.random = np.random.default_rng(0)
        self.missing = 1 - np.array([self._row(bits) for bits in digraph.successors])
        np.fill_diagonal(self.missing, 0)
        classes = digraph.classes
        self.leaving = {k: self.missing[:, nodes].copy() for k, nodes in classes.items()}
        self.entering = {k: self.missing[nodes, :].T.copy() for k, nodes in classes.items()}
        self.cost = {k: np.zeros((k, len(nodes)), np.int16) for k, nodes in classes.items()}
        self.columns = {k: np.arange(len(nodes)) for k, nodes in classes.items()}
        self.partners = {
            k: [other for other in family if other != k and gcd(k, other) > 1]
            for family in digraph.families
            for k in family
        }

    def start(self, offsets: dict[int, NDArray[np.int64]]) -> Iterator[None]:
        """Yields after each attack length, as many of them take seconds."""
        self.offsets = offsets
        for cost in self.cost.values():
            cost.fill(0)
        for k, nodes in self.digraph.classes.items():
            for u, offset in zip(nodes, self.offsets[k], strict=True):
                self._count(u, offset, 1)
            yield

    def step(self, temperature: float) -> list[int] | None:
        """Moves one node that lacks an edge, or returns the offsets if there is none."""
        lacking = {k: self.cost[k][self.offsets[k], self.columns[k]] for k in self.cost if k > 1}
        unhappy = [(k, found) for k in lacking if len(found := lacking[k].nonzero()[0])]
        if not unhappy:
            return self._by_vertex()
        k, found = unhappy[int(self.random.random() * len(unhappy))]
        i = found[int(self.random.random() * len(found))]
        if self.partners[k] and self.random.random() < _TRADE_SHARE:
            self._trade(k, i, temperature)
        else:
            self._swap(k, i, lacking[k], temperature)
        return None

    def _swap(self, k: int, i: int, lacking: NDArray[np.int16], temperature: float) -> None:
        nodes, offsets, cost = self.digraph.classes[k], self.offsets[k], self.cost[k]
        u, old = nodes[i], offsets[i]
        change = cost[offsets, i] - cost[old, i] + cost[old] - lacking
        # The costs assume that the partner stays put, which is wrong for an edge between the two.
        adjacent = (offsets == (old + 1) % k).astype(np.int16) + (offsets == (old - 1) % k)
        change += adjacent * (self.leaving[k][u] + self.entering[k][u])
        noisy = change - temperature * self.random.gumbel(size=len(nodes))
        noisy[offsets == old] = np.inf
        j = noisy.argmin()
        if noisy[j] < -temperature * self.random.gumbel():
            self._move(k, i, offsets[j])
            self._move(k, j, old)

    def _trade(self, k: int, i: int, temperature: float) -> None:
        """Nodes of two lengths exchange their residues modulo a common factor.

        Each side moves one node from every offset of its residue. Together those are due once at
        each step of that residue, so no step gains or loses.
        """
        other = self.partners[k][int(self.random.random() * len(self.partners[k]))]
        modulus = gcd(k, other)
        if self.random.random() < 0.5:
            modulus = gcd(modulus, 1 + int(self.random.random() * modulus))
        old = self.offsets[k][i]
        elsewhere = np.flatnonzero((np.arange(k) - old) % modulus)
        if not len(elsewhere):
            return
        noise = temperature * self.random.gumbel(size=len(elsewhere))
        new = elsewhere[(self.cost[k][elsewhere, i] - noise).argmin()]
        moves = [self._leaving(k, old, new, modulus), self._leaving(other, new, old, modulus)]
        if not all(moves):
            return
        made = [
            (length, j, self.offsets[length][j], to) for side in moves for length, j, to in side
        ]
        change = sum(self._move(length, j, to) for length, j, _, to in made)
        if change >= -temperature * self.random.logistic():
            for length, j, back, _ in made:
                self._move(length, j, back)

    def _leaving(self, k: int, old: int, new: int, modulus: int) -> list[tuple[int, int, int]]:
        """Cheap moves (k, column, offset) from each offset of one residue to each of another."""
        offsets, cost = self.offsets[k], self.cost[k]
        if not set(range(old % modulus, k, modulus)) <= set(offsets.tolist()):
            return []
        columns = np.flatnonzero(offsets % modulus == old % modulus)
        ends = np.arange(new % modulus, k, modulus)
        change = cost[np.ix_(ends, columns)] - cost[offsets[columns], columns]
        noisy, moves = change + self.random.random(change.shape), []
        for _ in ends:
            row, j = divmod(int(noisy.argmin()), len(columns))
            moves.append((k, int(columns[j]), int(ends[row])))
            noisy[row] = noisy[:, offsets[columns] == offsets[columns[j]]] = np.inf
        return moves

    def _move(self, k: int, j: int, new: int) -> int:
        """Gives a node another offset, and returns how many more edges are then lacking."""
        u, old = self.digraph.classes[k][j], self.offsets[k][j]
        change = int(self.cost[k][new, j] - self.cost[k][old, j])
        self._count(u, old, -1)
        self._count(u, new, 1)
        self.offsets[k][j] = new
        return change

    def _count(self, u: int, offset: int, sign: int) -> None:
        for k, cost in self.cost.items():
            modulus = gcd(k, self.digraph.attack[u])
            cost[(offset + 1) % modulus :: modulus] += sign * self.leaving[k][u]
            cost[(offset - 1) % modulus :: modulus] += sign * self.entering[k][u]

    def _row(self, bits: int) -> NDArray[np.int8]:
        size = self.digraph.size
        packed = np.frombuffer(bits.to_bytes((size + 7) // 8, "little"), np.uint8)
        return np.unpackbits(packed, count=size, bitorder="little").astype(np.int8)

    def _by_vertex(self) -> list[int]:
        offsets = [0] * self.digraph.size
        for k, nodes in self.digraph.classes.items():
            for u, offset in zip(nodes, self.offsets[k], strict=True):
                offsets[u] = int(offset)
        return offsets
