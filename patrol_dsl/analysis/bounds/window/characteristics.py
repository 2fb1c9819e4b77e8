"""All that matters of a walk's future: how early it first reaches each target.

These are the paper's characteristics for one walk. There are far fewer of them than walks, and
one determines the one a move earlier, so they are listed by going backward in time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.arena import Arena, reverse
from patrol_dsl.analysis.bounds.symmetry import Indices, automorphisms
from patrol_dsl.budget import Budget, TooLarge

_LINKS = 1_500_000
_BYTES = 40_000_000
_LONGEST_ATTACK = 2**62
_BATCH = 50_000
_BATCH_COST = 200

_Table = NDArray[np.signedinteger]


@dataclass(frozen=True, slots=True)
class Entries:
    """The moves, by end and then by source: those into v are `first[v]` to `first[v + 1]`."""

    first: Indices
    source: Indices
    end: Indices
    steps: NDArray[np.int64]

    @property
    def degree(self) -> Indices:
        return np.diff(self.first)

    def permuted(self, image: Indices) -> Indices:
        """Where an automorphism takes each move."""
        size = len(image)
        wanted = image[self.end] * size + image[self.source]
        return np.searchsorted(self.end * size + self.source, wanted)


@dataclass(frozen=True, slots=True)
class Characteristics:
    """The futures at vertex v are numbered `first[v]` to `first[v + 1]`.

    Future f catches the attacks `catches[outcome[f]]`. Before the j-th move into its vertex, the
    future was `earlier[link[f] + j]`. A symmetry permutes the vertices and the listed.
    """

    arena: Arena
    entries: Entries
    first: Indices
    outcome: Indices
    catches: NDArray[np.bool_]
    link: Indices
    earlier: Indices
    symmetries: list[tuple[Indices, Indices]]


def list_characteristics(arena: Arena, budget: Budget) -> Characteristics:
    entries, numbers, table, earlier = _explore(arena, budget)
    vertex = table[:, -1].astype(np.intp)
    order = np.argsort(vertex, kind="stable")
    rank = np.argsort(order)
    link = starts(entries.degree[vertex])[order]
    table, vertex = table[order], vertex[order]
    caught = table[:, :-1] > 0
    _, samples, outcome = np.unique(_keys(np.packbits(caught, axis=1)), True, True)
    kinds = [*zip(arena.attack, arena.loss, strict=True)]
    symmetries = []
    for image in automorphisms(arena.moves, kinds + [None] * (len(arena.moves) - len(kinds))):
        budget.spend(400 * len(table))
        moved = np.empty_like(table)
        moved[:, image[: len(kinds)]] = table[:, :-1]
        moved[:, -1] = image[vertex]
        symmetries.append((image, rank[[numbers[key] for key in _keys(moved).tolist()]]))
    first = starts(np.bincount(vertex))
    return Characteristics(
        arena, entries, first, outcome, caught[samples], link, rank[earlier], symmetries
    )


def starts(counts: Indices) -> Indices:
    """Where each of consecutive runs begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)])


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """The pairs (i, j) with j < counts[i], in order."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - starts(counts)[owner]


def _explore(arena: Arena, budget: Budget) -> tuple[Entries, dict[bytes, int], _Table, Indices]:
    """A row holds the vertex last, after one more than the steps to spare for each target.

    The arena is strongly connected, so any real future can be put after any walk, and going back
    from one finds them all.
    """
    longest = max(arena.attack)
    if longest > _LONGEST_ATTACK:
        raise TooLarge
    entries = _entries(arena, longest + 1)
    kind = np.min_scalar_type(-max(longest + 2, len(arena.moves)))
    targets = len(arena.attack)
    attack = np.array(arena.attack)
    degree = entries.degree
    seed = np.array([[*_some_future(arena), 0]], kind)
    numbers = {seed.tobytes(): 0}
    pending, earlier = [seed], []
    batch = max(1, min(_BATCH, _BYTES // 8 // seed.nbytes) // int(degree.max()))
    done: list[_Table] = []
    links = 0
    while pending:
        rows = pending.pop(0)
        if len(rows) > batch:
            rows, pending = rows[:batch], [rows[batch:], *pending]
        done.append(rows)
        owner, slot = spread(degree[rows[:, -1]])
        links += len(owner) + _BATCH_COST
        if links > _LINKS or len(numbers) * seed.nbytes > _BYTES:
            raise TooLarge
        budget.spend((len(owner) + _BATCH_COST) * (400 + 2 * seed.nbytes))
        move = entries.first[rows[owner, -1]] + slot
        end, steps = entries.end[move], entries.steps[move]
        before = np.maximum(rows[owner] - steps.astype(kind)[:, None], 0)
        hit = np.flatnonzero(end < targets)
        before[hit, end[hit]] = np.maximum(attack[end[hit]] + 1 - steps[hit], 0)
        before[:, -1] = entries.source[move]
        known = len(numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in _keys(before).tolist()])
        earlier.append(found)
        if len(numbers) > known:
            values, places = np.unique(found, return_index=True)
            pending.append(before[places[values >= known]])
    return entries, numbers, np.concatenate(done), np.concatenate(earlier)


def _entries(arena: Arena, longest: int) -> Entries:
    entering = reverse(arena.moves)
    degree = np.array([len(moves) for moves in entering])
    source = np.array([source for moves in entering for source, _ in moves])
    steps = np.array([min(steps, longest) for moves in entering for _, steps in moves], np.int64)
    return Entries(starts(degree), source, spread(degree)[0], steps)


def _some_future(arena: Arena) -> list[int]:
    """The future of the walk from vertex 0 that always takes the first move."""
    spare = [0] * len(arena.attack)
    vertex = clock = 0
    for _ in arena.moves:
        vertex, steps = arena.moves[vertex][0]
        clock += steps
        if vertex < len(spare):
            spare[vertex] = max(spare[vertex], arena.attack[vertex] + 1 - clock)
    return spare


def _keys(rows: NDArray[np.integer]) -> NDArray[np.void]:
    whole = np.ascontiguousarray(rows)
    return whole.view(np.dtype((np.void, whole.shape[1] * whole.itemsize))).ravel()
