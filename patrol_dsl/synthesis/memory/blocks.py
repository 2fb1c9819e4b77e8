"""A chain as each block of WIDTH targets sees it: forced walks are one move, in coarse time.

A block keeps the states that have a choice or see one of its targets, and passes over the rest.

Times are rounded against the patrol, to a unit for each block. To lose little by that, each state
has its own phase within the unit, such that its likeliest move needs no rounding. Along a walk the
phases cancel, so the walk takes at most its rounded time plus the phase at its end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patrol_dsl.compiled import in_place
from patrol_dsl.synthesis.memory.arrays import Flags, Floats, Integers
from patrol_dsl.synthesis.memory.vectors import WIDTH

Indices = NDArray[np.uint32]
Offsets = NDArray[np.int32]


class Walks(NamedTuple):
    """A chain in true time. In `order`, a state follows the end of its likeliest move."""

    node: Integers
    first: Integers
    end: Integers
    steps: Integers
    order: Integers
    clock: Integers  # the time along the likeliest moves, to a state that breaks their cycle
    is_kept: Flags  # by every block
    head_start: int  # or -1 if attacks begin at nodes only


class Targets(NamedTuple):
    """Block b has the targets `first[b]` up to `first[b + 1]`. The rest is as in `GraphArrays`."""

    first: Integers
    unit: Integers
    attack: Integers
    first_watcher: Integers
    watcher: Integers
    detect: Floats


class Blocks(NamedTuple):
    """The blocks' chains, one after another. Each numbers its states and moves from 0.

    A block's table has a row of zeros, and then a row for each time and state.
    """

    first_state: Integers  # each block has one spare state, where its last state's moves end
    first_move: Integers
    horizon: Integers
    opens: Floats  # the time left from which each target's attack is under way
    state: Indices  # in the whole chain
    sight: Floats
    first: Indices  # state s has the moves first[s] up to first[s + 1]
    first_in: Indices  # the same for the moves into s, in the order of `move_in` and `ahead`
    move: Indices  # in the whole chain
    end: Indices
    back: Offsets  # from the first row of a time to the row where the move arrives
    late: Offsets  # the same for an attack that begins during the move, or 0 if none can
    move_in: Indices
    ahead: Offsets  # from the first row of a time to the row where the move left


def empty_blocks(count: int, states: int, moves: int) -> Blocks:
    """Room for so many states and moves in all."""
    state, first, first_in = np.zeros((3, states + count), np.uint32)
    move, end, move_in = np.empty((3, moves), np.uint32)
    back, late, ahead = np.empty((3, moves), np.int32)
    first_state, first_move, horizon = np.zeros((3, count + 1), np.int64)
    opens, sight = np.zeros((count, WIDTH)), table(states + count)
    by_block = first_state, first_move, horizon[:count], opens
    return Blocks(*by_block, state, sight, first, first_in, move, end, back, late, move_in, ahead)


def table(rows: int) -> Floats:
    """Rows of WIDTH floats, not yet set, that each lie in one cache line."""
    space = np.empty((rows + 1) * WIDTH)
    skip = -space.__array_interface__["data"][0] // space.itemsize % WIDTH
    return space[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


@in_place
def follow_likeliest(walks: Walks, chance: Floats, scratch: Integers) -> None:
    """Fills `order` and `clock`, and keeps a state of each cycle. `scratch` is 3 rows of zeros."""
    likeliest, is_seen, path = scratch[0], scratch[1], scratch[2]
    done = 0
    for origin in range(len(walks.node)):
        length, s = 0, origin
        while not is_seen[s]:
            best = walks.first[s]
            for e in range(walks.first[s], walks.first[s + 1]):
                best = e if chance[e] > chance[best] else best
            likeliest[s], is_seen[s], path[length], walks.clock[s] = best, 1, s, -1
            length, s = length + 1, walks.end[best]
        for i in range(length - 1, -1, -1):
            s = path[i]
            onward = walks.clock[walks.end[likeliest[s]]]
            walks.is_kept[s] |= onward < 0
            walks.clock[s] = 0 if onward < 0 else onward + walks.steps[likeliest[s]]
            walks.order[done] = s
            done += 1


@in_place
def lay_out(
    walks: Walks, targets: Targets, blocks: Blocks, seen: Floats, scratch: Integers
) -> None:
    """Fills `blocks`. `seen` has zeros for each node, and `scratch` 4 rows for the states."""
    # From a state, the patrol reaches the block's state `stop` after `delay`, without a choice.
    stop, delay, phase, filled = scratch[0], scratch[1], scratch[2], scratch[3]
    for b in range(len(targets.unit)):
        unit, low, high = targets.unit[b], targets.first[b], targets.first[b + 1]
        s0, e0 = blocks.first_state[b], blocks.first_move[b]
        for u in range(low, high):
            for j in range(targets.first_watcher[u], targets.first_watcher[u + 1]):
                seen[targets.watcher[j], u - low] = targets.detect[j]
                seen[targets.watcher[j], WIDTH] = b + 1

        states = 0
        for s in walks.order:
            node = walks.node[s]
            sees = seen[node, WIDTH] == b + 1
            if sees or walks.is_kept[s]:
                stop[s], delay[s], phase[states] = states, 0, -walks.clock[s] % unit
                blocks.state[s0 + states] = s
                for i in range(WIDTH):
                    blocks.sight[s0 + states, i] = seen[node, i]
                    if seen[node, i] > 0 and phase[states] > blocks.opens[b, i]:
                        blocks.opens[b, i] = phase[states]
                states += 1
            else:
                e = walks.first[s]
                stop[s], delay[s] = stop[walks.end[e]], delay[walks.end[e]] + walks.steps[e]

        horizon = 1
        for u in range(low, high):
            for j in range(targets.first_watcher[u], targets.first_watcher[u + 1]):
                seen[targets.watcher[j], u - low] = 0.0
            # So far `opens` holds the largest phase at which the target is seen.
            attack = (targets.attack[u] - int(blocks.opens[b, u - low])) // unit
            blocks.opens[b, u - low] = -attack
            horizon = attack if attack > horizon else horizon
        for i in range(WIDTH):
            blocks.opens[b, i] += horizon

        moves = 0
        for here in range(states):
            s = blocks.state[s0 + here]
            for e in range(walks.first[s], walks.first[s + 1]):
                there, takes = stop[walks.end[e]], walks.steps[e] + delay[walks.end[e]]
                steps = -((phase[there] - phase[here] - takes) // unit)
                # A move may take no time only if the sweep reaches its end before its source.
                steps = min(max(steps, 0 if there < here else 1), horizon + 1)
                to_go = takes - (walks.steps[e] if walks.head_start < 0 else walks.head_start)
                late = min(max(-((phase[there] - to_go) // unit), 1), horizon + 1)
                blocks.move[e0 + moves], blocks.end[e0 + moves] = e, there
                blocks.back[e0 + moves] = steps * states - there
                blocks.late[e0 + moves] = late * states - there if to_go else 0
                blocks.first_in[s0 + there + 1] += 1
                moves += 1
            blocks.first[s0 + here + 1] = moves

        for here in range(states):
            blocks.first_in[s0 + here + 1] += blocks.first_in[s0 + here]
            filled[here] = e0 + blocks.first_in[s0 + here]
        for here in range(states):
            for e in range(e0 + blocks.first[s0 + here], e0 + blocks.first[s0 + here + 1]):
                there = blocks.end[e]
                blocks.move_in[filled[there]] = blocks.move[e]
                blocks.ahead[filled[there]] = blocks.back[e] + there + here
                filled[there] += 1
        blocks.horizon[b] = horizon
        blocks.first_state[b + 1], blocks.first_move[b + 1] = s0 + states + 1, e0 + moves
