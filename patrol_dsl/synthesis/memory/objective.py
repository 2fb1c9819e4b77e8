"""A chain on a graph, laid out for the compiled loop: its protections and their gradient."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.budget import TooLarge
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.memory.arrays import GraphArrays, arrays_of
from patrol_dsl.synthesis.memory.blocks import (
    CERTAIN,
    DOUBLE,
    LOWEST,
    ROWS,
    SINGLE,
    Lanes,
    Stops,
    table,
)
from patrol_dsl.synthesis.memory.chain import Chain
from patrol_dsl.synthesis.memory.kernel import MEAN_DECAY, SQUARE_DECAY, Scratch, ascend, protect
from patrol_dsl.synthesis.memory.units import exact_unit, unit_for

# However little work is allowed, an attack has up to this many steps. Rounding then costs it about
# 3% of its length.
COARSEST_HORIZON = 160
# Times × stops of one block. Each costs up to 128 bytes, and past the first number, where they
# leave the processor's cache, several times the time.
_CACHED_CELLS, _MOST_CELLS = 250_000, 600_000
# The stops and moves of all blocks: up to 150 MB while they are laid out, and a step of 0.2 s.
_MOST_ENTRIES = 1_000_000
# Passing over this many states, to lay out a block, counts as one entry.
_PASSED_PER_ENTRY = 3
# Attacks that differ by more than this factor get blocks, and so units, of their own.
_ATTACK_RATIO = 4
# The work for each stop and move that does not grow with the horizon, in steps of the horizon.
_OVERHEAD = 6
# The nanoseconds of laying out a chain, and for each entry of it.
_LAYOUT_WORK, _ENTRY_WORK = 400_000, 100
# A step is shared among threads if each gets this many nanoseconds of it.
_LEAST_SHARE = 250_000


@dataclass(frozen=True, slots=True)
class Crew:
    """Threads that help the calling one with each step. They never change a result."""

    executor: Executor
    helpers: int


def lanes_for(graph: GraphArrays) -> Lanes:
    """What a climb computes in."""
    return DOUBLE if len(graph.attack) <= DOUBLE.count else SINGLE


def work_per_move(graph: GraphArrays) -> int:
    """What a move that is not forced adds to a step, at the coarsest time."""
    horizon = min(int(graph.attack[-1]) // int(np.gcd.reduce(graph.takes)), COARSEST_HORIZON)
    lanes = lanes_for(graph)
    return int((horizon + _OVERHEAD) * -(-len(graph.attack) // lanes.count) * lanes.work)


class Objective:
    """Time is as fine as about `work` for a step allows, within `horizons`.

    Raises `TooLarge` if several blocks would have over `most_entries` stops and moves in all.
    Protections are relative to the graph's stake. In rounded time they may be understated.
    """

    def __init__(
        self,
        graph: GraphArrays,
        chain: Chain,
        work: float,
        lanes: Lanes = DOUBLE,
        horizons: tuple[int, int] = (COARSEST_HORIZON, _MOST_CELLS),
        crew: Crew | None = None,
        most_entries: float = math.inf,
    ) -> None:
        self.graph, self.chain, self._lanes, self._crew = graph, chain, lanes, crew
        takes = graph.takes_of(chain.node[chain.source], chain.node[chain.end])
        exact = exact_unit(takes, graph.attack)
        groups = _groups(graph.attack, exact)
        starts = [np.arange(group.start, group.stop, lanes.count) for group in groups]
        first = np.concatenate([*starts, [len(graph.attack)]])
        count, most_entries = len(first) - 1, min(most_entries, _MOST_ENTRIES)
        passed = count * (chain.size + graph.size) // _PASSED_PER_ENTRY
        if count > 1 and passed + count * chain.choice_count > most_entries:
            raise TooLarge
        self._stops = stops = Stops(graph, chain, takes, first)
        entries = int(stops.entries.sum())
        if count > 1 and entries > most_entries:
            raise TooLarge

        widest = int(stops.counts.max())
        horizon = min(int(work / lanes.work // entries) - _OVERHEAD, _CACHED_CELLS // widest)
        horizon = max(2, min(max(horizon, horizons[0]), horizons[1], _MOST_CELLS // widest))
        units = [unit_for(takes, graph.attack[group], exact, horizon) for group in groups]
        self._layout = stops.laid_out(np.repeat(units, list(map(len, starts))), lanes)
        blocks = self._layout.blocks
        self.layout_work = _LAYOUT_WORK + _ENTRY_WORK * (entries + passed)
        self.step_work = int(lanes.work * (stops.entries @ (blocks["horizon"] + _OVERHEAD)))
        # Without the gradient, one of two sweeps is left.
        self.pass_work = self.step_work // 2
        self._rows = int((blocks["last"] + blocks["stops"] + blocks["margin"]).max())
        self._scratches: list[Scratch] = []

    @property
    def at_target(self) -> Floats:
        """The least protection of each target, as of the last pass or step."""
        block, lane = self._stops.lane_of
        lowest = self._layout.targets["lanes"][block * ROWS + LOWEST, lane]
        return np.asarray(lowest.astype(float) / CERTAIN)

    def protections(self, chance: Floats) -> tuple[Floats, Floats]:
        """The least at each state, and during each move.

        A state on a forced walk may be left at 1, as the move into that walk accounts for it.
        """
        layout = self._layout
        protect(layout, chance, table(self._rows, self._lanes.row))
        at_state, on_move = np.ones(self.chain.size), np.ones(len(chance))
        np.minimum.at(at_state, self._stops.state, layout.stops["least"][:-1] / CERTAIN)
        np.minimum.at(on_move, layout.details["into"], layout.details["result"] / CERTAIN)
        return at_state, on_move

    def weakest_of_targets(self, chance: Floats) -> Floats:
        """`at_target` from a pass in the climb's own code, where nothing is quite 0."""
        self._run(chance, np.zeros(1, np.int64), np.zeros(0), np.zeros((1, 0)))
        return self.at_target

    def soft(self, chance: Floats, sharpness: int) -> tuple[float, Floats]:
        """The logarithm of the soft minimum, and its derivative by each move's probability."""
        adam = np.empty((1, len(chance)))
        return self._run(chance, np.array([sharpness]), np.zeros(1), adam), adam[0]

    def ascend(
        self, chance: Floats, sharpness: Integers, rate: Floats, adam: Floats, steps_done: int
    ) -> None:
        """An Adam step for each `sharpness` and `rate`. `adam` begins as 3 rows of zeros."""
        age = steps_done + 1.0 + np.arange(len(rate))
        stride = rate * np.sqrt(1 - SQUARE_DECAY**age) / (1 - MEAN_DECAY**age)
        self._run(chance, sharpness, stride, adam)

    @cached_property
    def _first(self) -> NDArray[np.uint32]:
        return self.chain.first.astype(np.uint32)

    def _run(self, chance: Floats, sharpness: Integers, stride: Floats, adam: Floats) -> float:
        count, lanes, crew = len(self._layout.blocks), self._lanes, self._crew
        threads = min(crew.helpers + 1 if crew else 1, count, self.step_work // _LEAST_SHARE) or 1
        while len(self._scratches) < threads:
            cells, blame = table(self._rows, lanes.row), table(self._rows, lanes.row)
            pull = table(len(self._layout.into), lanes.line)
            self._scratches.append(Scratch(cells, blame, pull))

        def run(thread: int, part: tuple[int, int], sharpness: Integers, stride: Floats) -> float:
            scratch = self._scratches[thread]
            return ascend(self._layout, scratch, part, self._first, chance, sharpness, stride, adam)

        if crew is None or threads == 1:
            return run(0, (0, count), sharpness, stride)
        own, *parts = pairwise(-(-count * i // threads) for i in range(threads + 1))
        for step in range(len(sharpness)):
            now = sharpness[step : step + 1]
            helping = [
                crew.executor.submit(run, thread, part, now, stride[:0])
                for thread, part in enumerate(parts, 1)
            ]
            run(0, own, now, stride[:0])
            for future in helping:
                future.result()
            soft = run(0, (0, 0), now, stride[step : step + 1])
        return soft


@cache
def load_loop(lanes: Lanes) -> None:
    """Loads the compiled loop, or compiles it, before work is planned for the time left."""
    graph, zero = arrays_of(Graph((((0, 1),),), (1,), (Fraction(1),))), np.zeros(1, np.int64)
    chain = Chain(zero, zero, zero, np.ones(1))
    Objective(graph, chain, 1).protections(chain.chance)
    Objective(graph, chain, 1, lanes).soft(chain.chance, 1)


def _groups(attack: Integers, exact: int) -> list[slice]:
    """Runs of targets with like attack lengths. All short attacks are alike."""
    groups: list[slice] = []
    first = 0
    while first < len(attack):
        longest = max(int(attack[first]) * _ATTACK_RATIO, exact * COARSEST_HORIZON // _ATTACK_RATIO)
        groups.append(slice(first, int(np.searchsorted(attack, longest, side="right"))))
        first = groups[-1].stop
    return groups
