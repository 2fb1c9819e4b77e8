"""Automorphisms of a graph with coloured vertices and moves, and the orbits that they make."""

from __future__ import annotations

import random
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.graphs.graph import Moves

Indices = NDArray[np.intp]
_Colours = NDArray[np.uint64]

_SEARCH_WORK = 2e8
_GENERATORS = 4


def automorphisms(moves: Moves, kinds: Sequence[Hashable], budget: Budget) -> list[Indices]:
    """A few permutations that keep each vertex's kind and each move's steps.

    Each one is verified. They nearly always generate the whole group, but the search is bounded
    and doesn't backtrack, so they may generate less.
    """
    found: list[Indices] = []
    with suppress(Exhausted):
        _Search(moves, kinds, budget.part(work=_SEARCH_WORK)).extend(found)
    if len(found) <= _GENERATORS:
        return found
    # Orbits cost time for each generator, and a few random elements generate as much.
    generator = random.Random(0)
    products: list[Indices] = []
    for _ in range(_GENERATORS):
        product: Indices = np.arange(len(moves))
        for factor in generator.choices(found, k=8 * len(found) + generator.randrange(2)):
            product = factor[product]
        products.append(product)
    return products


def orbits(size: int, maps: Iterable[Indices]) -> tuple[Indices, Indices]:
    """The least member of each orbit, and the orbit of each of 0..size-1."""
    least = np.arange(size)
    for image in maps:
        while (differs := np.flatnonzero(least != least[image])).size:
            ours, theirs = least[differs], least[image[differs]]
            least[np.maximum(ours, theirs)] = np.minimum(ours, theirs)
            while not np.array_equal(shorter := least[least], least):
                least = shorter
    leads = least == np.arange(size)
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[least]


class _Search:
    """Individualisation and refinement, with colours as hashes."""

    def __init__(self, moves: Moves, kinds: Sequence[Hashable], budget: Budget) -> None:
        budget.spend(300 * sum(map(len, moves)))
        self.sources = np.array([v for v, leaving in enumerate(moves) for _ in leaving], np.intp)
        self.ends = np.array([end for leaving in moves for end, _ in leaving], np.intp)
        self.steps = _numbered(steps for leaving in moves for _, steps in leaving)
        self.kinds = _numbered(kinds)
        self.budget = budget

    def extend(self, found: list[Indices]) -> None:
        chain = self._chain(self._refined(self.kinds))
        base = np.argsort(chain[-1])
        orbit: Indices = np.arange(len(base))
        for colours in reversed(chain[:-1]):
            first, *others = _first_cell(colours)
            for other in others:
                if orbit[other] == orbit[first]:
                    continue
                image = np.empty_like(base)
                image[base] = np.argsort(self._chain(self._singled(colours, other))[-1])
                if self._is_automorphism(image):
                    found.append(image)
                    leads, number = orbits(len(base), [orbit, image])
                    orbit = leads[number]

    def _chain(self, colours: _Colours) -> list[_Colours]:
        chain = [colours]
        while cell := _first_cell(chain[-1]):
            chain.append(self._singled(chain[-1], cell[0]))
        return chain

    def _singled(self, colours: _Colours, vertex: int) -> _Colours:
        marked = colours.copy()
        marked[vertex] = ~marked[vertex]
        return self._refined(marked)

    def _refined(self, colours: _Colours) -> _Colours:
        count = 0
        while count < (count := len(np.unique(colours))):
            self.budget.spend(50_000 + 40 * len(self.ends) + 100 * len(colours))
            scrambled = _scrambled(colours)
            colours = _scrambled(scrambled)
            np.add.at(colours, self.sources, _scrambled(scrambled[self.ends] + self.steps))
            np.add.at(colours, self.ends, _scrambled(~scrambled[self.sources] + self.steps))
        return colours

    def _is_automorphism(self, image: Indices) -> bool:
        before = self.sources * len(image) + self.ends
        after = image[self.sources] * len(image) + image[self.ends]
        old, new = np.argsort(before), np.argsort(after)
        return (
            np.array_equal(self.kinds[image], self.kinds)
            and np.array_equal(before[old], after[new])
            and np.array_equal(self.steps[old], self.steps[new])
        )


def _numbered(values: Iterable[Hashable]) -> _Colours:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers) + 1) for value in values], np.uint64)


def _first_cell(colours: _Colours) -> list[int]:
    """The vertices of the least colour that several have."""
    values, counts = np.unique(colours, return_counts=True)
    shared = values[counts > 1]
    return [int(v) for v in np.flatnonzero(colours == shared[0])] if shared.size else []


def _scrambled(colours: _Colours) -> _Colours:
    mixed: _Colours = (colours + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed ^= mixed >> np.uint64(32)
    return mixed
