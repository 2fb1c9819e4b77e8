"""All that matters of a walk's future: when it sees each target, until a catch is sure.

These are the paper's characteristics for one walk. There are far fewer of them than walks, and
one determines the one a move earlier, so they are listed by going backward in time.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.analysis.bounds.distances import spend_on_moves
from patrol_dsl.analysis.bounds.symmetry import Indices, automorphisms
from patrol_dsl.analysis.bounds.table import MOST_LINKS
from patrol_dsl.analysis.bounds.window.sightings import AllSightings, FirstSightings, Table
from patrol_dsl.budget import Budget, TooLarge
from patrol_dsl.graphs.graph import Graph, Moves, reverse

_BYTES = 40_000_000
_LONGEST_ATTACK = 2**62
_BATCH = 50_000
_BATCH_COST = 200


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
class Symmetry:
    """The images under one automorphism."""

    vertices: Indices
    targets: Indices
    characteristics: Indices


@dataclass(frozen=True, slots=True)
class Characteristics:
    """The characteristics at vertex v are numbered `first[v]` to `first[v + 1]`.

    Vertices count only those that have moves, and targets are numbered apart from them.
    Characteristic c catches the attack on u with chance `catches[outcome[c], u]` / `unit`. Before
    the j-th move into its vertex it was `earlier[link[c] + j]`.

    Number 0 is the `seed`, and those at a vertex are in the order in which a search in breadth
    from it meets them. Certificates count them in the same way.
    """

    targets: list[int]
    depth: int
    seed: list[list[tuple[int, Fraction]]]
    losses: tuple[Fraction, ...]
    entries: Entries
    first: Indices
    outcome: Indices
    catches: Table
    unit: int
    link: Indices
    earlier: Indices
    symmetries: list[Symmetry]


def list_characteristics(
    graph: Graph, budget: Budget, depth: int = 1, *, standing_counts: bool = False
) -> Characteristics:
    """Those of a graph whose moves all lie in one component, and whose targets are seen from it.

    A target's `depth`-th sighting is taken for a sure catch. With `standing_counts`, so is a
    sighting at the moment that the attack begins. Both only help the patrol.
    """
    vertices = [vertex for vertex, leaving in enumerate(graph.moves) if leaving]
    targets = graph.targets
    attack = [graph.attack[u] for u in targets]
    if max(attack) > _LONGEST_ATTACK or 4 * len(vertices) * len(targets) > _BYTES:
        raise TooLarge
    spend_on_moves(graph.moves, 400, budget)
    number = {vertex: index for index, vertex in enumerate(vertices)}
    moves = [[(number[end], steps) for end, steps in graph.moves[v]] for v in vertices]
    chances, values = _chances(graph, vertices, budget)
    sightings: FirstSightings | AllSightings = FirstSightings(attack, chances)
    if depth > 1:
        sightings = AllSightings(attack, chances, values, depth, budget)
    entries = _entries(moves, max(attack) + 1, budget)
    seed = _some_characteristic(moves, attack, sightings, depth, budget)
    numbers, table, earlier = _explore(entries, sightings, seed, budget)

    budget.spend(len(table) * (300 + 5 * len(targets)))
    vertex = table[:, -1].astype(np.intp)
    order = np.argsort(vertex, kind="stable")
    rank = np.argsort(order)
    link = starts(entries.degree[vertex])[order]
    table, vertex = table[order], vertex[order]
    caught, unit = sightings.catches(table[:, :-1])
    if standing_counts:
        caught[(chances > 0)[vertex]] = unit
    budget.spend(len(table) * (400 + 5 * len(targets)))
    packed = np.packbits(caught, axis=1) if unit == 1 else caught
    _, samples, outcome = np.unique(_keys(packed), True, True)
    losses = tuple(graph.loss[u] for u in targets)
    symmetries = []
    for of_vertex, of_target in _symmetries(moves, chances, attack, losses, budget):
        budget.spend(400 * len(table))
        moved = np.empty_like(table)
        moved[:, of_target] = table[:, :-1]
        moved[:, -1] = of_vertex[vertex]
        image = rank[[numbers[key] for key in _keys(moved).tolist()]]
        symmetries.append(Symmetry(of_vertex, of_target, image))
    first = starts(np.bincount(vertex))
    begun = [sightings.listed(number) for number in seed[0, :-1].tolist()]
    return Characteristics(
        targets,
        depth,
        begun,
        losses,
        entries,
        first,
        outcome,
        caught[samples],
        unit,
        link,
        rank[earlier],
        symmetries,
    )


def starts(counts: Indices) -> Indices:
    """Where each of consecutive runs begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)])


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """The pairs (i, j) with j < counts[i], in order."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - starts(counts)[owner]


def _chances(
    graph: Graph, vertices: list[int], budget: Budget
) -> tuple[NDArray[np.int32], list[Fraction]]:
    """The sight table as places in a list of chances, which begins with 0 and 1."""
    column = {target: index for index, target in enumerate(graph.targets)}
    places = {Fraction(0): 0, Fraction(1): 1}
    chances = np.zeros((len(vertices), len(column)), np.int32)
    for row, vertex in zip(chances, vertices, strict=True):
        budget.spend(1_000 + 1_000 * len(graph.sight[vertex]))
        for target, chance in graph.sight[vertex]:
            row[column[target]] = places.setdefault(chance, len(places))
    return chances, list(places)


def _symmetries(
    moves: Moves,
    chances: NDArray[np.int32],
    attack: list[int],
    losses: tuple[Fraction, ...],
    budget: Budget,
) -> list[tuple[Indices, Indices]]:
    """The automorphisms of a graph that also has a vertex for each target, and arcs for sight."""
    size = len(moves)
    arcs = [
        [*leaving, *((size + u, int(row[u])) for u in np.flatnonzero(row).tolist())]
        for leaving, row in zip(moves, chances, strict=True)
    ]
    kinds = [None] * size + [*zip(attack, losses, strict=True)]
    found = automorphisms(arcs + [[] for _ in attack], kinds, budget)
    return [(image[:size], image[size:] - size) for image in found]


def _explore(
    entries: Entries, sightings: FirstSightings | AllSightings, seed: Table, budget: Budget
) -> tuple[dict[bytes, int], Table, Indices]:
    """A row holds the sightings of each target, and then the vertex.

    The graph is strongly connected, so any real future can be put after any walk, and going back
    from one finds them all.
    """
    degree = entries.degree
    numbers = {seed.tobytes(): 0}
    pending, earlier = [seed], []
    batch = max(1, min(_BATCH, _BYTES // 8 // seed.nbytes) // int(degree.max()))
    done: list[Table] = []
    links = int(degree[0])
    while pending:
        rows = pending.pop(0)
        if len(rows) > batch:
            rows, pending = rows[:batch], [rows[batch:], *pending]
        done.append(rows)
        owner, slot = spread(degree[rows[:, -1]])
        links += _BATCH_COST
        if links > MOST_LINKS or len(numbers) * seed.nbytes > _BYTES:
            raise TooLarge
        budget.spend((len(owner) + _BATCH_COST) * (400 + 2 * seed.nbytes))
        move = entries.first[rows[owner, -1]] + slot
        before = rows[owner]
        before[:, :-1] = sightings.before(before[:, :-1], entries.end[move], entries.steps[move])
        before[:, -1] = entries.source[move]
        known = len(numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in _keys(before).tolist()])
        earlier.append(found)
        if len(numbers) > known:
            values, places = np.unique(found, return_index=True)
            pending.append(before[places[values >= known]])
            links += int(degree[pending[-1][:, -1]].sum())
    return numbers, np.concatenate(done), np.concatenate(earlier)


def _entries(moves: Moves, longest: int, budget: Budget) -> Entries:
    entering = reverse(moves, budget)
    spend_on_moves(moves, 300, budget)
    degree = np.array([len(moves) for moves in entering])
    source = np.array([source for moves in entering for source, _ in moves])
    steps = np.array([min(steps, longest) for moves in entering for _, steps in moves], np.int64)
    return Entries(starts(degree), source, spread(degree)[0], steps)


def _some_characteristic(
    moves: Moves,
    attack: list[int],
    sightings: FirstSightings | AllSightings,
    depth: int,
    budget: Budget,
) -> Table:
    """That of the walk from vertex 0 that always takes the first move."""
    longest = max(attack)
    walk: list[tuple[int, int]] = []
    vertex = clock = 0
    # By then it has gone round its cycle `depth` times.
    while clock <= longest and len(walk) < (depth + 1) * len(moves):
        vertex, steps = moves[vertex][0]
        clock += steps
        walk.append((vertex, min(steps, longest + 1)))
    row = np.zeros((1, len(attack) + 1), sightings.kind)
    for end, steps in reversed(walk):
        budget.spend(20_000)
        row[:, :-1] = sightings.before(row[:, :-1], np.array([end]), np.array([steps]))
    return row


def _keys(rows: NDArray[np.integer]) -> NDArray[np.void]:
    whole = np.ascontiguousarray(rows)
    return whole.view(np.dtype((np.void, whole.shape[1] * whole.itemsize))).ravel()
