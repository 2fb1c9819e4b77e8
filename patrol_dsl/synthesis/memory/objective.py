"""A chain on an arena, laid out for the compiled loop: its value, its gradient, and the climb."""

from __future__ import annotations

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.synthesis.memory.arena import Arena, Floats
from patrol_dsl.synthesis.memory.chain import Chain, bottom_components
from patrol_dsl.synthesis.memory.kernel import Layout, ascend, compile_for, soft_minimum
from patrol_dsl.synthesis.memory.lanes import WIDTH

# Added to every protection, so that 0 has a logarithm.
_TINY = 1e-60
# The work between two looks at the clock: about 20 ms.
_SLICE = 10_000_000


def work_per_move(arena: Arena) -> int:
    return (arena.horizon + 2) * -(-len(arena.targets) // WIDTH) + 3


class Objective:
    def __init__(self, arena: Arena, chain: Chain) -> None:
        self.chain = chain
        self.source, self.end = chain.moves
        self.chance = chain.chance[self.source, self.end]
        states, moves = chain.size, len(self.end)
        self.step_work = (moves + states) * work_per_move(arena)

        steps = arena.steps[chain.node[self.source], chain.node[self.end]].astype(np.int64)
        target = np.full(len(arena.steps), -1, np.int64)
        target[arena.targets] = np.arange(len(arena.targets))
        padding = int(steps.max()) * states
        rows = padding + (arena.horizon + 1) * states
        by_end = np.argsort(self.end, kind="stable")
        self._layout = Layout(
            first=np.searchsorted(self.source, np.arange(states + 1)).astype(np.uint32),
            end=self.end.astype(np.uint32),
            back=steps * states - self.end,
            first_in=np.searchsorted(self.end[by_end], np.arange(states + 1)).astype(np.uint32),
            by_end=by_end.astype(np.uint32),
            ahead=(steps * states + self.source)[by_end],
            target=target[chain.node],
            long_moves=np.flatnonzero((steps > 1) & (not arena.attacks_at_nodes)).astype(np.uint32),
            entry=float(arena.start is not None),
            horizon=arena.horizon,
            padding=padding,
            opens=_in_blocks((arena.horizon - arena.attack).astype(float), 0.0),
            base=_in_blocks(1.0 - arena.loss + _TINY, 1 / _TINY),
            loss=_in_blocks(arena.loss, 0.0),
            caught=_table(rows),
            adjoint=_table(rows),
            here=_table(states),
            chance_in=np.zeros(moves),
            inflow=np.zeros(states),
            share=np.zeros(states),
            at_state=np.zeros(states),
            on_move=np.zeros(moves),
        )

    def compile(self) -> float:
        """The seconds spent on compiling the loop, which only the first run ever does."""
        return compile_for(self._layout, self.chance)

    def soft(self, sharpness: int) -> tuple[float, Floats]:
        """The logarithm of the soft minimum, and its derivative by each move's probability."""
        gradient = np.empty_like(self.chance)
        return soft_minimum(self._layout, self.chance, sharpness, gradient), gradient

    def weakest(self) -> float:
        """The least protection at any moment: the value, unless some state is left for good."""
        self.soft(0)
        protection = float(min(self._layout.at_state.min(), self._layout.on_move.min()))
        return protection if protection > 2 * _TINY else 0.0

    def weakest_after_moves(self) -> Floats:
        """For each move, the least protection during it and at its end."""
        self.soft(0)
        return np.minimum(self._layout.on_move, self._layout.at_state[self.end])

    def value(self) -> float:
        """The game's value from state 0: the attacker's optimal stopping problem."""
        weakest = self.weakest()
        at_state, on_move = self._layout.at_state, self._layout.on_move
        bottoms = bottom_components(self.chain)
        if len(bottoms[0]) == self.chain.size:
            return weakest
        own = np.minimum(at_state, np.minimum.reduceat(on_move, self._layout.first[:-1]))
        # Rising from below, the iteration never overstates the value, wherever it is cut off.
        kept: Floats = np.full(self.chain.size, weakest)
        for states in bottoms:
            kept[states] = own[states].min()
        for _ in range(_SLICE // (len(self.end) + 1000)):
            waited = np.bincount(self.source, self.chance * np.minimum(on_move, kept[self.end]))
            kept, before = np.minimum(at_state, waited), kept
            if (kept - before).max() < 1e-15:
                break
        return float(kept[0]) if kept[0] > 2 * _TINY else 0.0

    def climb(
        self, steps: int, sharpness: tuple[float, float], rate: tuple[float, float], budget: Budget
    ) -> Chain:
        """Runs Adam while the sharpness and the rate go from their first value to their second."""
        progress = np.linspace(0.0, 1.0, steps)
        sharpnesses = (sharpness[0] * (sharpness[1] / sharpness[0]) ** progress).astype(np.int64)
        rates = rate[0] * (rate[1] / rate[0]) ** progress
        chance, adam = self.chance.copy(), np.zeros((3, len(self.chance)))
        stride = max(1, _SLICE // self.step_work)
        for done in range(0, steps, stride):
            if budget.expired:
                break
            part = slice(done, done + stride)
            ascend(self._layout, chance, sharpnesses[part], rates[part], adam, done)
        budget.spent += steps * self.step_work
        table = np.zeros_like(self.chain.chance)
        table[self.source, self.end] = chance
        return Chain(self.chain.node, table)


def _in_blocks(values: Floats, filler: float) -> Floats:
    return np.append(values, [filler] * (-len(values) % WIDTH)).reshape(-1, WIDTH)


def _table(rows: int) -> Floats:
    """Zeros whose rows each lie in one cache line."""
    space = np.zeros((rows + 1) * WIDTH)
    skip = -space.ctypes.data // space.itemsize % WIDTH
    return space[skip : skip + rows * WIDTH].reshape(rows, WIDTH)
