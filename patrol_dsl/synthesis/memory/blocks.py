"""A chain as each block of targets sees it: forced walks are one move, in coarse time.

A block keeps the states that have a choice or see one of its targets, as its *stops*, and passes
over the rest.

Times are rounded against the patrol, to a unit for each block. To lose little by that, each state
has its own phase within the unit, such that its likeliest move needs no rounding. Along a walk the
phases cancel, so the walk takes at most its rounded time plus the phase at its end.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.graphs.network import Flags, Integers, ranges
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain

Records = NDArray[Any]
Indices = NDArray[np.uint32]

# A sure catch in the tables. Chances down to 10^-32 and their products then fit single precision.
CERTAIN = 2.0**46
# The rows that each block has in `Layout.targets`.
BASE, LOSS, OPENS, LOWEST, ROWS = range(5)
_CACHE_LINE = 64


@dataclass(frozen=True)
class Lanes:
    """A block has `count` targets, each with a float of this type in every row of its tables.

    `work` is the nanoseconds of a gradient step, for one stop or move of a block at one time.
    """

    number: type
    count: int
    work: float

    @cached_property
    def row(self) -> np.dtype[Any]:
        return np.dtype([("lanes", self.number, (self.count,))])

    @cached_property
    def line(self) -> np.dtype[Any]:
        """As many lanes as fill one cache line."""
        return np.dtype([("lanes", self.number, (_CACHE_LINE // self.number().itemsize,))])

    @cached_property
    def move(self) -> np.dtype[Any]:
        """Its other end's cell lies `offset` bytes from the first cell of a time."""
        fields = [("offset", np.int32), ("is_last", np.bool_), ("chance", self.number)]
        return np.dtype(fields, align=True)


DOUBLE, SINGLE = Lanes(np.float64, 8, 2.0), Lanes(np.float32, 32, 2.8)


def _record(integers: str, kind: type, floats: str) -> np.dtype[Any]:
    fields = [(name, kind) for name in integers.split()]
    return np.dtype(fields + [(name, float) for name in floats.split()], align=True)


# It has so many `stops` from the `first`, and no move of less time than `quickest`. Its table has a
# `margin` of rows, a row for each time and stop, and the margin again. The `last` time begins at
# that row, and no attack reads one before `earliest`.
_BLOCK = _record(
    "first stops horizon quickest margin earliest last", np.int64, "weakest mass share"
)
# Its moves `out` and `into` it go up to the next stop's. `sight` is a row, or 0 if it sees nothing.
_STOP = _record("out into sight is_entry", np.uint32, "least")
# Which of the chain's moves has this index in `out`, and which in `into`. An attack that begins
# during the latter reads the row `late`, or 0 if none can.
_DETAIL = _record("out into late", np.uint32, "result")


class Layout(NamedTuple):
    """The blocks' stops, one block after another, with their moves by source and by end."""

    blocks: Records
    targets: Records
    sight: Records
    stops: Records
    out: Records
    into: Records
    details: Records


def table(rows: int, row: np.dtype[Any]) -> Records:
    """Rows that are not yet set, and begin at a cache line."""
    space = np.empty(rows * row.itemsize + _CACHE_LINE, np.uint8)
    skip = -space.__array_interface__["data"][0] % _CACHE_LINE
    return space[skip : skip + rows * row.itemsize].view(row)


class Stops:
    """Which states each block keeps. Block b has the targets `first[b]` up to `first[b + 1]`."""

    def __init__(self, graph: GraphArrays, chain: Chain, takes: Integers, first: Integers) -> None:
        self._graph, self._chain, self._takes, self._first = graph, chain, takes, first
        likeliest = chain.best_moves(chain.chance)
        self._clock = _clock(chain.end[likeliest], self._takes[likeliest])
        # In this order, a state follows the end of its likeliest move.
        order = np.argsort(self._clock, kind="stable")
        self._place = np.argsort(order)
        self._onward = self._place[chain.end[likeliest[order]]]

        count = len(first) - 1
        self._block_of = np.repeat(np.arange(count), np.diff(first))
        self._sight = np.zeros((count, graph.size), np.int32)
        self._sight[self._block_of[graph.watchers.target], graph.watchers.vertex] = 1
        is_kept = (chain.degree > 1) | (self._clock == 0)
        is_kept[0] = True
        self._is_stop: Flags = is_kept[order] | (self._sight[:, chain.node[order]] > 0)
        self.block, places = np.nonzero(self._is_stop)
        self.state = order[places]
        self.counts = np.bincount(self.block)
        self.entries = 2 * self.counts + chain.move_count - chain.size

    def laid_out(self, unit: Integers, lanes: Lanes) -> Layout:
        """With time in these units, one for each block."""
        graph, chain, clock, block = self._graph, self._chain, self._clock, self.block
        base = np.cumsum(self.counts) - self.counts
        stops = np.zeros(len(block) + 1, _STOP)
        sight, stops["sight"][:-1] = self._sight_rows(lanes)
        stops["is_entry"][:-1] = (self.state == 0) & (graph.start is not None)

        phase = -clock[self.state] % unit[block]
        latest = np.maximum.reduceat(phase * (stops["sight"][:-1] > 0), base)
        attack = (graph.attack - latest[self._block_of]) // unit[self._block_of]
        horizon = np.maximum(attack[self._first[1:] - 1], 1)
        blocks = np.zeros(len(base), _BLOCK)
        blocks["first"], blocks["stops"], blocks["horizon"] = base, self.counts, horizon

        degree = chain.degree[self.state]
        move, here = (
            ranges(chain.first[self.state], degree),
            np.repeat(np.arange(len(block)), degree),
        )
        owner, end = block[here], chain.end[move]
        there = self._next_stops()[owner * chain.size + self._place[end]]
        units, too_long, width = unit[owner], horizon[owner] + 1, self.counts[owner]
        after = clock[end] - clock[self.state[there]]
        # A move may take no time only if the sweep reaches its end before its source.
        steps = -((phase[there] - phase[here] - self._takes[move] - after) // units)
        steps = np.minimum(np.maximum(steps, there >= here), too_long)
        if graph.head_start is not None:
            after += self._takes[move] - graph.head_start
        late = np.minimum(np.maximum(-((phase[there] - after) // units), 1), too_long)

        firsts = (np.cumsum(degree) - degree)[base]
        blocks["quickest"] = np.minimum.reduceat(steps, firsts)
        blocks["margin"] = np.maximum(np.maximum.reduceat(steps, firsts), 1) * self.counts + 1
        blocks["last"] = last = blocks["margin"] + horizon * self.counts
        blocks["earliest"] = last - np.maximum.reduceat(late * (after > 0), firsts) * self.counts

        by_end = np.argsort(there, kind="stable")
        out, into = np.empty((2, len(move)), lanes.move)
        out["offset"] = (there - base[owner] - steps * width) * lanes.row.itemsize
        into["offset"] = (here - base[owner] + steps * width)[by_end] * lanes.row.itemsize
        out["is_last"], into["is_last"] = np.diff([here, there[by_end]], append=-1) != 0
        details = np.empty(len(move), _DETAIL)
        details["out"], details["into"] = move, move[by_end]
        details["late"] = ((last[owner] + there - base[owner] - late * width) * (after > 0))[by_end]
        stops["out"][1:] = np.cumsum(degree)
        stops["into"][1:] = np.cumsum(np.bincount(there, minlength=len(block)))
        opens = horizon[self._block_of] - attack
        return Layout(blocks, self._target_rows(opens, lanes), sight, stops, out, into, details)

    @cached_property
    def lane_of(self) -> tuple[Integers, Integers]:
        """The block of each target, and its lane there."""
        return self._block_of, np.arange(len(self._block_of)) - self._first[self._block_of]

    def _sight_rows(self, lanes: Lanes) -> tuple[Records, NDArray[np.int32]]:
        """A row of chances for each block and node that sees it, and each stop's row."""
        watchers, (block, lane) = self._graph.watchers, self.lane_of
        row_at = self._sight * np.cumsum(self._sight, dtype=np.int32).reshape(self._sight.shape)
        rows = table(int(row_at.max()) + 1, lanes.row)
        rows["lanes"] = 0
        row = row_at[block[watchers.target], watchers.vertex]
        rows["lanes"][row, lane[watchers.target]] = watchers.detect
        return rows, row_at[self.block, self._chain.node[self.state]]

    def _target_rows(self, opens: Integers, lanes: Lanes) -> Records:
        rows = table(len(self.counts) * ROWS, lanes.row)
        numbers, (block, lane) = rows["lanes"].reshape(-1, ROWS, lanes.count), self.lane_of
        # A block's spare lanes hold targets that are too well protected to matter.
        numbers[:], numbers[:, BASE] = 0, CERTAIN**2
        numbers[block, BASE, lane] = (1 - self._graph.loss) * CERTAIN
        numbers[block, LOSS, lane], numbers[block, OPENS, lane] = self._graph.loss, opens
        return rows

    def _next_stops(self) -> Integers:
        """For each block and state, the stop that the patrol reaches without a choice."""
        size, is_stop = self._chain.size, self._is_stop
        reached = np.where(is_stop, np.arange(size), self._onward)
        reached = (reached + size * np.arange(len(is_stop))[:, None]).ravel()
        while not is_stop.ravel()[reached].all():
            reached = reached[reached]
        return np.asarray(np.cumsum(is_stop)[reached] - 1)


def _clock(onward: Integers, takes: Integers) -> Integers:
    """The time from each state along `onward`, up to the first state of the cycle that it joins."""
    states, doublings = np.arange(len(onward)), range(len(onward).bit_length())
    reached, first = onward, states
    for _ in doublings:
        reached, first = reached[reached], np.minimum(first, first[reached])
    is_goal = first[reached] == states
    reached, clock = np.where(is_goal, states, onward), np.where(is_goal, 0, takes)
    for _ in doublings:
        reached, clock = reached[reached], clock + clock[reached]
    return clock
