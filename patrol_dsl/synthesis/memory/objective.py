"""A chain on a graph, laid out for the compiled loop: its protections and their gradient."""

from __future__ import annotations

from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from patrol_dsl.budget import TooLarge
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.synthesis.memory.arrays import Floats, GraphArrays, Integers, arrays_of
from patrol_dsl.synthesis.memory.blocks import (
    Targets,
    Walks,
    empty_blocks,
    follow_likeliest,
    lay_out,
    table,
)
from patrol_dsl.synthesis.memory.chain import Chain, chain_of
from patrol_dsl.synthesis.memory.kernel import Tables, ascend, soft_minimum
from patrol_dsl.synthesis.memory.units import exact_unit, unit_for
from patrol_dsl.synthesis.memory.vectors import WIDTH

# Added to every protection, so that 0 has a logarithm.
TINY = 1e-60
# However little work is allowed, an attack has up to this many steps. Rounding then costs it about
# 3% of its length.
COARSEST_HORIZON = 160
# Times × states of one block. Each costs 128 bytes.
_MOST_CELLS = 600_000
# The states and moves of all blocks: up to 60 MB, and a step of about 0.2 s.
_MOST_ENTRIES = 1_000_000
# Passing over this many states, to lay out a block, takes as long as one entry's sweep.
_PASSED_PER_ENTRY = 32
# Attacks that differ by more than this factor get blocks, and so units, of their own.
_ATTACK_RATIO = 4
# The work for each state and move that does not grow with the horizon, in steps of the horizon.
_OVERHEAD = 3


def work_per_move(graph: GraphArrays) -> int:
    """What a move that is not forced adds to a step, at the coarsest time."""
    horizon = min(int(graph.attack[-1]) // int(np.gcd.reduce(graph.steps)), COARSEST_HORIZON)
    return (horizon + _OVERHEAD) * -(-len(graph.attack) // WIDTH)


class Objective:
    """Time is as fine as about `work` for a step allows. Raises `TooLarge`.

    Protections are relative to the graph's stake. In rounded time they may be understated.
    """

    def __init__(
        self, graph: GraphArrays, chain: Chain, work: float, most_horizon: int = _MOST_CELLS
    ) -> None:
        self.graph, self.chain = graph, chain
        self._walks = walks = _walks(graph, chain)
        exact = exact_unit(walks.steps, graph.attack)
        groups = _groups(graph.attack, exact)
        starts = [np.arange(group.start, group.stop, WIDTH) for group in groups]
        first = np.concatenate([*starts, [len(graph.attack)]])

        passed = np.bincount(chain.node[~walks.is_kept], minlength=graph.size)
        watching = np.append(0, np.cumsum(passed[graph.watcher]))[graph.first_watcher[first]]
        states = np.minimum(np.count_nonzero(walks.is_kept) + np.diff(watching), chain.size)
        self._most_states, self._choices = int(states.max()), chain.move_count - chain.size
        sizes = 2 * states + self._choices
        entries = int(sizes.sum())
        if (
            entries + len(sizes) * chain.size // _PASSED_PER_ENTRY > _MOST_ENTRIES
            and len(sizes) > 1
        ):
            raise TooLarge

        horizon = max(COARSEST_HORIZON, int(work // entries) - _OVERHEAD)
        horizon = max(2, min(horizon, most_horizon, _MOST_CELLS // self._most_states))
        units = [unit_for(walks.steps, graph.attack[group], exact, horizon) for group in groups]
        unit = np.repeat(units, [len(blocks) for blocks in starts])
        self._targets = Targets(
            first, unit, graph.attack, graph.first_watcher, graph.watcher, graph.detect
        )
        self._blocks = empty_blocks(len(unit), int(states.sum()), entries - int(states.sum()))
        seen, scratch = np.zeros((graph.size, WIDTH + 1)), np.empty((4, chain.size), np.int64)
        lay_out(walks, self._targets, self._blocks, seen, scratch)
        self.step_work = int(sizes @ (self._blocks.horizon + _OVERHEAD)) + chain.move_count
        # Without the gradient, one of three sweeps' worth is left.
        self.pass_work = self.step_work // 3
        self._is_used = np.arange(WIDTH) < np.diff(first)[:, None]

    @cached_property
    def _tables(self) -> Tables:
        states, moves = self._most_states, self._most_states + self._choices
        rows = (int(self._blocks.horizon.max()) + 1) * states + 2
        # A block's spare columns hold targets that are too well protected to matter.
        base, loss = np.full(self._is_used.shape, 1 / TINY), np.zeros(self._is_used.shape)
        base[self._is_used], loss[self._is_used] = 1.0 - self.graph.loss + TINY, self.graph.loss
        return Tables(
            entry=float(self.graph.start is not None),
            base=base,
            loss=loss,
            caught=table(rows),
            adjoint=table(rows),
            pull=table(moves),
            chance_out=np.empty(moves),
            chance_in=np.empty(moves),
            inflow=np.empty(states),
            share=np.empty(states),
            at_state=np.empty(self.chain.size),
            on_move=np.empty(self.chain.move_count),
            at_target=np.empty(self._is_used.shape),
        )

    def soft(self, sharpness: int) -> tuple[float, Floats]:
        """The logarithm of the soft minimum, and its derivative by each move's probability."""
        chance = self.chain.chance
        gradient = np.empty_like(chance)
        return soft_minimum(self._blocks, self._tables, chance, sharpness, gradient), gradient

    def protections(self, chance: Floats) -> tuple[Floats, Floats, Floats]:
        """The least at each state, during each move, and of each target.

        A state on a forced walk may be left at 1, as the move into that walk accounts for it.
        """
        tables = self._tables
        soft_minimum(self._blocks, tables, chance, 0, np.empty_like(chance))
        return tables.at_state, tables.on_move, tables.at_target[self._is_used]

    def ascend(
        self, chance: Floats, sharpness: Integers, rate: Floats, adam: Floats, steps_done: int
    ) -> None:
        first = self.chain.first
        ascend(self._blocks, self._tables, first, chance, sharpness, rate, adam, steps_done)


def _walks(graph: GraphArrays, chain: Chain) -> Walks:
    is_kept = chain.degree > 1
    is_kept[0] = True
    walks = Walks(
        node=chain.node,
        first=chain.first,
        end=chain.end,
        steps=graph.steps_of(chain.node[chain.source], chain.node[chain.end]),
        order=np.empty(chain.size, np.int64),
        clock=np.empty(chain.size, np.int64),
        is_kept=is_kept,
        head_start=-1 if graph.head_start is None else graph.head_start,
    )
    follow_likeliest(walks, chain.chance, np.zeros((3, chain.size), np.int64))
    return walks


def _groups(attack: Integers, exact: int) -> list[slice]:
    """Runs of targets with like attack lengths. All short attacks are alike."""
    groups: list[slice] = []
    first = 0
    while first < len(attack):
        longest = max(int(attack[first]) * _ATTACK_RATIO, exact * COARSEST_HORIZON // _ATTACK_RATIO)
        groups.append(slice(first, int(np.searchsorted(attack, longest, side="right"))))
        first = groups[-1].stop
    return groups


@cache
def load_loop() -> None:
    """Loads the compiled loop, or compiles it, before work is planned for the time left."""
    graph, zero = arrays_of(Graph((((0, 1),),), (1,), (Fraction(1),))), np.zeros(1, np.int64)
    objective = Objective(graph, chain_of(zero, zero, zero, np.ones(1)), 1)
    objective.soft(1)
    objective.ascend(np.ones(1), zero + 1, np.ones(1), np.zeros((3, 1)), 0)
