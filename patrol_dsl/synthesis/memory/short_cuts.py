"""A round with short cuts: the state is the place in a round, and any move may rejoin it.

A move that the round makes elsewhere goes on from there, which skips a branch or turns back. Any
other move goes on from the next place at its end. A watcher can always tell the place.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from patrol_dsl.graphs.network import Floats, Integers, ranges
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, chain_of
from patrol_dsl.synthesis.memory.objective import work_per_move
from patrol_dsl.synthesis.memory.starts import fitted

_FEWEST_CUTS = 120
# Where not all cuts can be afforded, this share is chosen to skip whole branches of each size.
_TILING_SHARE = 0.7
# The largest such branch is this many times shorter than an attack, and so on down.
_SCALE = 3
# So many cuts are considered in all: on a dense graph, the shortest moves from each place.
_MOST_MOVES = 200_000
# Stretches × moves in the search for bypasses: about 0.1 s.
_BYPASS_WORK = 3_000_000
# Turning back in a corridor seldom does what a cut at the last junction would not.
_TURN_PRIORITY = 0.1
# Ways off the round are found to this many of its stops, each from the nearest few others.
_DETOUR_STOPS = 60
_DETOURS_PER_STOP = 6


@dataclass(frozen=True, eq=False)
class ShortCuts:
    """The round's states come first, and the others lie on detours. Each leads `onward`.

    Cut i leads from `source[i]` to `end[i]`, and passes over the share `skipped[i]` of the round.
    """

    graph: GraphArrays
    node: Integers
    onward: Integers
    source: Integers
    end: Integers
    skipped: Floats
    is_partial: bool = False

    def chain(self, odds: float, reach: float, rng: Generator) -> Chain:
        """Cuts that skip up to about `reach` have these odds, others less."""
        weights = odds / (1 + (self.skipped / reach) ** 2)
        chain = chain_of(
            self.node,
            np.append(np.arange(len(self.node)), self.source),
            np.append(self.onward, self.end),
            np.append(np.ones(len(self.node)), weights),
        )
        return fitted(self.graph, chain, rng, is_complete=False)


def short_cuts(graph: GraphArrays, round_: Integers, work: int, rng: Generator) -> ShortCuts:
    """As many as a step of about `work` can afford."""
    places = np.arange(len(round_))
    onward = np.roll(places, -1)
    steps = graph.takes_of(round_, round_[onward])
    arrival, length = np.cumsum(steps) - steps, float(steps.sum())

    source, move = _moves_from(graph, round_)
    reached = graph.end[move]
    is_cut = (reached != round_[onward[source]]) & (reached != round_[source])
    source, reached = source[is_cut], reached[is_cut]
    made = np.roll(round_, 1) * graph.size + round_
    end = _next_with(made, round_[source] * graph.size + reached, source)
    end = np.where(end >= 0, end, _next_with(round_, reached, source))
    source, end = source[end >= 0], end[end >= 0]
    rejoined = end
    node = round_
    if len(np.setdiff1d(graph.nodes, round_)):
        node, onward, detours = _with_detours(graph, round_, onward, rng)
        source, end, rejoined = np.hstack([np.array([source, end, end]), detours])

    skipped = (arrival[rejoined] - arrival[onward[source]]) % length
    is_turn = (node[end] == round_[source - 1]) & (np.bincount(source)[source] == 1)
    # A cut is worth the time it saves, and one that skips most of the round goes back instead.
    priority = (np.minimum(skipped, length - skipped) + 1) * np.where(is_turn, _TURN_PRIORITY, 1)
    most = _most_cuts(graph, work)
    lots = rng.exponential(size=len(end)) / priority
    if len(end) > most:
        longest = float(graph.attack[0]) / _SCALE
        tiles = _tiles(source, rejoined, skipped, longest, len(round_), int(most * _TILING_SHARE))
        lots[tiles] = 0.0
    drawn = np.argsort(lots)[:most]
    return ShortCuts(
        graph, node, onward, source[drawn], end[drawn], skipped[drawn] / length, len(end) > most
    )


def bypasses(graph: GraphArrays, round_: Integers, work: int) -> ShortCuts:
    """The round in equal stretches, each of which may be bypassed by a shortest way.

    Where branches are too many and too small to have a cut each, one choice skips a run of them.
    """
    places = np.arange(len(round_))
    steps = graph.takes_of(round_, np.roll(round_, -1))
    arrival, length = np.cumsum(steps) - steps, float(steps.sum())
    count = min(_most_cuts(graph, work) // 2, max(2, _BYPASS_WORK // len(graph.end)))
    marks = np.linspace(0, length, count, endpoint=False)
    gates = np.searchsorted(arrival, marks)
    # Gates are nodes that the round passes once, so that a shortest way has to part from it.
    once = np.flatnonzero(np.bincount(round_)[round_] == 1)
    once = once if len(once) >= count else places
    gates = np.unique(once[np.searchsorted(once, gates) % len(once)])
    _, towards = graph.backward.trees_from(round_[gates])
    node, onward = round_.tolist(), np.roll(places, -1).tolist()
    cuts = []
    for origin, goal, next_node in zip(np.roll(gates, 1), gates, towards, strict=True):
        way = [node[origin]]
        while way[-1] != node[goal]:
            way.append(int(next_node[way[-1]]))
        way = way[1:]
        # The choice is made where the ways part, so that it hides nothing.
        while way and origin != goal and way[0] == node[onward[origin]]:
            origin, way = onward[origin], way[1:]
        if way and origin != goal:
            states = [*range(len(node), len(node) + len(way) - 1), goal]
            node += way[:-1]
            onward += states[1:]
            cuts.append((origin, states[0]))
    source, end = np.array(cuts, np.int64).reshape(-1, 2).T
    return ShortCuts(graph, np.array(node), np.array(onward), source, end, np.zeros(len(end)))


def _most_cuts(graph: GraphArrays, work: int) -> int:
    # A cut is a move, and makes its place a state with a move of its own.
    return max(_FEWEST_CUTS, work // work_per_move(graph) // 3)


def _tiles(
    source: Integers, end: Integers, skipped: Floats, longest: float, places: int, most: int
) -> list[int]:
    """At each scale, the longest cuts that do not overlap. With them a lap can be short."""
    tiles: list[int] = []
    by_length = np.argsort(-skipped, kind="stable")
    lengths = skipped[by_length]
    while longest >= 1 and len(tiles) < most:
        is_skipped = np.zeros(places, bool)
        fitting = by_length[(lengths <= longest) & (lengths > longest / _SCALE**2)]
        for cut in fitting[:: len(fitting) // (20 * most) + 1].tolist():
            passed = np.arange(source[cut] + 1, end[cut] + places * (end[cut] <= source[cut]))
            if len(tiles) < most and not is_skipped[passed % places].any():
                is_skipped[passed % places] = True
                tiles += [] if cut in tiles else [cut]
        longest /= _SCALE
    return tiles


def _moves_from(graph: GraphArrays, round_: Integers) -> tuple[Integers, Integers]:
    """Pairs of a place and a move of the graph from there."""
    counts = np.diff(graph.first)[round_]
    by_length: Integers = np.arange(len(graph.end))
    if counts.sum() > _MOST_MOVES:
        counts = np.minimum(counts, max(2, _MOST_MOVES // len(round_)))
        noise = np.random.default_rng(0).random(len(graph.end))
        by_length = np.argsort(graph.source + (graph.takes + noise) / (graph.takes.max() + 1))
    return np.repeat(np.arange(len(round_)), counts), by_length[ranges(graph.first[round_], counts)]


def _next_with(keys: Integers, wanted: Integers, after: Integers) -> Integers:
    """The next place of the round that has the wanted key, or -1 if none has."""
    places = len(keys)
    laps = np.sort(np.append(keys * 2 * places, keys * 2 * places + places) + [*range(places)] * 2)
    found = laps[np.minimum(np.searchsorted(laps, wanted * 2 * places + after + 1), len(laps) - 1)]
    return np.where(found // (2 * places) == wanted, found % places, -1)


def _with_detours(
    graph: GraphArrays, round_: Integers, onward: Integers, rng: Generator
) -> tuple[Integers, Integers, Integers]:
    """More states, on shortest ways between stops that leave the round.

    Also returns three rows: the place where each way begins, its first state and its last.
    """
    stops, place = np.unique(round_, return_index=True)
    is_stop = np.flatnonzero(np.isin(stops, graph.watchers.vertex))
    goals = rng.permutation(is_stop)[:_DETOUR_STOPS]
    times, towards = graph.backward.trees_from(stops[goals])
    node, following, on_round = round_.tolist(), onward.tolist(), set(stops.tolist())
    detours = []
    for goal, time, next_node in zip(goals.tolist(), times, towards, strict=True):
        state_at = {int(stops[goal]): int(place[goal])}
        for origin in is_stop[np.argsort(time[stops[is_stop]])[1 : _DETOURS_PER_STOP + 1]]:
            way = [int(next_node[stops[origin]])]
            while way[-1] not in state_at:
                way.append(int(next_node[way[-1]]))
            if not on_round.issuperset(way):
                for here, there in zip(way[-2::-1], way[:0:-1], strict=True):
                    state_at[here] = len(node)
                    node.append(here)
                    following.append(state_at[there])
                detours.append((place[origin], state_at[way[0]], place[goal]))
    return np.array(node), np.array(following), np.array(detours, np.int64).reshape(-1, 3).T
