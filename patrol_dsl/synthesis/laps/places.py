"""A graph as the search for laps sees it: places, times in whole units, and chances as floats."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import (
    NO_WAY,
    Floats,
    Integers,
    Network,
    Table,
    Ways,
    best_part,
    nearest,
    way_to,
)
from patrol_dsl.synthesis.laps.parameters import LAPS

Indices = NDArray[np.uint32]
"""Unsigned, so that compiled code need not test for an index from the end."""

# The miss of a sure look. As a power of two it can be divided out again.
SURE_MISS = 2.0**-30
# Up to this many vertices, one that sees nothing can be a gate too.
_MOST_PLACES = 1_500
# Far more than any lap takes, and still exact as a float.
_LONGEST_ATTACK = 2**52
_ROWS = 128


@dataclass(frozen=True, eq=False)
class Places:
    """`targets` can be seen and have a loss; `loss`, `attack` and `patience` follow their order.

    Place v has the looks `first[v]` up to `first[v + 1]`, each with a `target` and a `miss`. A post
    is a place that sees something: `post` has the best for each target, `near` the nearest to each
    place, and `around` the nearest places of any kind.

    `patience` is the attack length plus the time for which a draw stays unknown. `entry` is the
    time from the start to each place, or None if the laps need no way in. `hop` is the usual time
    from one post to the next.
    """

    graph: Graph
    network: Network
    ways: Ways
    first: Indices
    target: Indices
    miss: Floats
    post: Integers
    near: Indices
    around: Integers
    targets: Integers
    loss: Floats
    attack: Floats
    patience: Floats
    entry: Floats | None
    hop: float

    @property
    def times(self) -> Table:
        return self.ways.times

    @cached_property
    def grain(self) -> int:
        """What detours take a multiple of: 2 on a grid."""
        times, here, there = self.times, np.arange(len(self.times))[:, None], self.around
        detours = times[0, here] + times[here, there] - times[0, there]
        return int(np.gcd.reduce(detours[(here > 0) & (there > 0)], initial=0)) or 1

    def walk(self, one: int, other: int) -> list[int]:
        """The vertices after one place up to the other, which may be the same."""
        if one != other:
            return self.ways.between(one, other)
        vertex = int(self.ways.places[one])
        return [*self.network.shortest_return(vertex)[1:], vertex]

    def way_in(self, place: int) -> tuple[int, ...]:
        start = self.graph.start
        assert start is not None
        before = self.network.trees_from([start])[1][0]
        return (start, *way_to(int(self.ways.places[place]), before))


def places_of(graph: Graph, budget: Budget) -> Places | None:
    """None if no endless walk sees a target, or if the time runs out."""
    network = Network.of(graph, max(graph.attack))
    inside = best_part(graph, network)
    if inside is None:
        return None
    vertices = np.flatnonzero(inside)
    sight = [[(u, p) for u, p in row if graph.loss[u]] for row in graph.sight]
    is_post = np.array([bool(sight[vertex]) for vertex in vertices])
    if not is_post.any():
        return None
    places = vertices if len(vertices) <= _MOST_PLACES else vertices[is_post]
    ways = Ways.among(network.within(inside).thinned(int(places[0])), places, budget)
    if ways is None:
        return None
    posts = np.searchsorted(places, vertices[is_post])
    _set_returns(ways, network)

    looks = [sight[vertex] for vertex in places]
    targets, target = np.unique([u for row in looks for u, _ in row], return_inverse=True)
    miss = np.maximum([1 - p.numerator / p.denominator for row in looks for _, p in row], SURE_MISS)
    first = np.cumsum([0, *map(len, looks)])
    post = np.empty_like(targets)
    worst_first = np.argsort(-miss, kind="stable")
    post[target[worst_first]] = np.repeat(np.arange(len(places)), np.diff(first))[worst_first]
    itself = np.arange(len(places))[:, None]
    around = nearest(ways.times, LAPS.neighbours) if len(places) > 1 else itself
    near = around if len(posts) == len(places) else nearest(ways.times, LAPS.neighbours, posts)
    hops = ways.times[posts, near[posts, 0] if len(posts) > 1 else posts]
    if len(posts) == 1 or miss.max() > SURE_MISS:
        near = np.column_stack([near, itself if len(posts) > 1 else posts.repeat(len(places))])

    heaviest = max(graph.loss[u] for u in targets)

    def in_units(extra: int) -> Floats:
        units = [min((graph.attack[u] + extra) // ways.unit, _LONGEST_ATTACK) for u in targets]
        return np.array(units, dtype=float)

    return Places(
        graph,
        network,
        ways,
        first.astype(np.uint32),
        target.astype(np.uint32),
        miss,
        post,
        near.astype(np.uint32),
        around,
        targets,
        np.array([float(graph.loss[u] / heaviest) for u in targets]),
        in_units(0),
        in_units(_unknown_for(graph)),
        _entry(graph, network, ways),
        float(np.median(hops)),
    )


def _unknown_for(graph: Graph) -> int:
    if not graph.attacks_at_nodes:
        return 1
    return min(takes for moves in graph.moves for _, takes in moves)


def _entry(graph: Graph, network: Network, ways: Ways) -> Floats | None:
    start = graph.start
    if start is None:
        return None
    watchers = [v for v, row in enumerate(graph.sight) for u, _ in row if u == start]
    if graph.loss[start] == max(graph.loss) and watchers == [start]:
        # Laps that are worth anything pass it, and can begin there.
        return None
    times = network.times_from([start])[0, ways.places]
    return np.asarray(np.ceil(times / (ways.unit // network.unit)))


def _set_returns(ways: Ways, network: Network) -> None:
    """Puts on the diagonal the time of a wait, or of going to another place and back."""
    waits = network.only(network.source == network.end)
    waiting = dict(zip(waits.source.tolist(), waits.takes.tolist(), strict=True))
    times = ways.times
    np.fill_diagonal(times, NO_WAY)
    for low in range(0, len(times), _ROWS):
        rows = np.arange(low, min(low + _ROWS, len(times)))
        times[rows, rows] = (times[rows].astype(np.int64) + times[:, rows].T).min(1, initial=NO_WAY)
    for place, vertex in enumerate(ways.places.tolist()):
        if vertex in waiting:
            wait = -(-waiting[vertex] * network.unit // ways.unit)
            times[place, place] = min(int(times[place, place]), wait)
