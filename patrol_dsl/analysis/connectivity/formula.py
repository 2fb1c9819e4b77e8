"""The question whether a graph has offsets, as clauses."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from itertools import accumulate
from math import gcd, lcm

from patrol_dsl.analysis.connectivity.cover import telling_steps
from patrol_dsl.analysis.connectivity.digraph import Digraph, bit_set, members

Clause = list[int]


class Formula:
    """The variable `at(u, o)` says that u has offset o."""

    def __init__(self, digraph: Digraph) -> None:
        self.digraph = digraph
        *self._first, self._unused = accumulate(digraph.attack, initial=1)
        self._residues: dict[tuple[int, int], Sequence[int]] = {}
        self._even = {family[0] for family in digraph.families if len(family) == 1}

    def at(self, u: int, offset: int) -> int:
        return self._first[u] + offset

    def offsets(self, model: Sequence[int]) -> list[int]:
        return [
            next(offset for offset in range(attack) if model[self.at(u, offset) - 1] > 0)
            for u, attack in enumerate(self.digraph.attack)
        ]

    def estimated_clauses(self) -> int:
        digraph = self.digraph
        total = 8 * sum(digraph.attack)
        for k, nodes in digraph.classes.items():
            among = bit_set(nodes)
            total += 4 * len(nodes) ** 2
            for u, attack in enumerate(digraph.attack):
                modulus = gcd(k, attack)
                if modulus < len(nodes) or k not in self._even:
                    total += modulus * (among & ~digraph.successors[u]).bit_count()
        for family in digraph.families:
            if len(family) > 1:
                due = digraph.due(family)
                total += 3 * due * sum(k * len(digraph.classes[k]) for k in family)
                total += len(telling_steps(family)) * (len(family) - 2) * (due + 1) ** 2
        return total

    def clauses(self) -> Iterator[Clause]:
        digraph = self.digraph
        # Adding one number to every offset changes nothing.
        yield [self.at(max(range(digraph.size), key=self._constraint), 0)]
        for u, attack in enumerate(digraph.attack):
            yield from self._exactly(1, [self.at(u, offset) for offset in range(attack)])
        for family in digraph.families:
            if len(family) > 1:
                yield from self._level(family)
        for k, nodes in digraph.classes.items():
            if k in self._even:
                for offset in range(k):
                    yield from self._exactly(len(nodes) // k, [self.at(u, offset) for u in nodes])
            among = bit_set(nodes)
            for u in range(digraph.size):
                yield from self._edges(u, k, among)

    def _level(self, family: Sequence[int]) -> Iterator[Clause]:
        """Equally many nodes of these attack lengths are due at every step."""
        due, held = self.digraph.due(family), {}
        for k in family:
            nodes = self.digraph.classes[k]
            placed: Sequence[int] = []
            for offset in range(k):
                held[k, offset] = yield from self._tally([self.at(u, offset) for u in nodes], due)
                placed = yield from self._add(placed, held[k, offset], len(nodes))
            # This follows from the rest, but only by counting, at which a solver is poor.
            yield [placed[-1]]
        *first, last = family
        sums: dict[tuple[int, int], Sequence[int]] = {}
        for step in telling_steps(family):
            so_far: Sequence[int] = []
            for k, period in zip(first, accumulate(first, lcm), strict=True):
                if (k, step % period) not in sums:
                    sums[k, step % period] = yield from self._add(so_far, held[k, step % k], due)
                so_far = sums[k, step % period]
            yield from _adding_up(so_far, held[last, step % last], due)

    def _constraint(self, u: int) -> tuple[int, int]:
        edges = self.digraph.successors[u].bit_count() + self.digraph.predecessors[u].bit_count()
        return self.digraph.attack[u], -edges

    def _edges(self, u: int, k: int, among: int) -> Iterator[Clause]:
        """u has its edges to the nodes `among`, whose attack length is k."""
        digraph = self.digraph
        modulus = gcd(k, digraph.attack[u])
        if modulus == 1:
            # These edges are needed whatever the offsets, so the degrees have settled them.
            return
        here = yield from self._residue(u, modulus)
        others = among & ~(1 << u)
        if modulus == among.bit_count() and k in self._even:
            # With one node at each offset it is shorter to say who follows than who cannot.
            for shift, edges in ((1, digraph.successors), (-1, digraph.predecessors)):
                neighbours = list(members(edges[u] & others))
                for r in range(modulus):
                    yield [-here[r], *(self.at(v, (r + shift) % modulus) for v in neighbours)]
            return
        for v in members(others & ~digraph.successors[u]):
            there = yield from self._residue(v, modulus)
            for r in range(modulus):
                yield [-here[r], -there[(r + 1) % modulus]]

    def _residue(self, u: int, modulus: int) -> Generator[Clause, None, Sequence[int]]:
        """For each r, a variable that is true if u's offset is r modulo `modulus`."""
        attack = self.digraph.attack[u]
        if modulus == attack:
            return range(self.at(u, 0), self.at(u, attack))
        if (u, modulus) not in self._residues:
            residues = self._residues[u, modulus] = self._fresh(modulus)
            for r, variable in enumerate(residues):
                offsets = [self.at(u, offset) for offset in range(r, attack, modulus)]
                yield [-variable, *offsets]
                yield from ([-offset, variable] for offset in offsets)
        return self._residues[u, modulus]

    def _exactly(self, count: int, variables: Sequence[int]) -> Iterator[Clause]:
        if count == 1 and len(variables) <= 8:
            yield list(variables)
            yield from ([-a, -b] for i, a in enumerate(variables) for b in variables[:i])
            return
        at_least = yield from self._tally(variables, count)
        yield [at_least[count - 1]]

    def _tally(self, variables: Sequence[int], most: int) -> Generator[Clause, None, Sequence[int]]:
        """A totalizer: output i says that more than i variables are true. At most `most` can be."""
        if len(variables) == 1:
            return variables
        half = len(variables) // 2
        left = yield from self._tally(variables[:half], most)
        right = yield from self._tally(variables[half:], most)
        return (yield from self._add(left, right, most))

    def _add(
        self, left: Sequence[int], right: Sequence[int], most: int
    ) -> Generator[Clause, None, Sequence[int]]:
        """The sum of two tallies, which is at most `most`."""
        if not left:
            return right
        total = self._fresh(min(len(left) + len(right), most))
        for i in range(len(left) + 1):
            for j in range(min(len(right), most + 1 - i) + 1):
                if i + j:
                    enough = [-side[n - 1] for side, n in ((left, i), (right, j)) if n]
                    yield [*enough, *total[i + j - 1 : i + j]]
                if i + j < len(total):
                    yield [*left[i : i + 1], *right[j : j + 1], -total[i + j]]
        return total

    def _fresh(self, count: int) -> range:
        self._unused += count
        return range(self._unused - count, self._unused)


def _adding_up(left: Sequence[int], right: Sequence[int], total: int) -> Iterator[Clause]:
    """Two tallies, neither longer than `total`, add up to it."""
    for i in range(total):
        pair = [*left[i : i + 1], *right[total - 1 - i : total - i]]
        yield pair
        if len(pair) == 2:
            yield [-pair[0], -pair[1]]
