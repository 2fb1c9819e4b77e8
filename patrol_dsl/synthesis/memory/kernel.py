"""The compiled inner loop: protections, their soft minimum, its gradient, and Adam's steps.

Time runs over one horizon for each block of targets, its longest attack. A shorter attack opens
late, so that all of them end together and one pass serves the block.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from patrol_dsl.compiled import in_place, inner
from patrol_dsl.synthesis.memory.arrays import Floats, Integers
from patrol_dsl.synthesis.memory.blocks import Blocks
from patrol_dsl.synthesis.memory.vectors import (
    greater,
    least,
    lesser,
    load,
    minus,
    over,
    plus,
    spread,
    store,
    times,
    total,
)

# Terms below e^-200 are raised to it: subnormal floats are slow, and add nothing.
_NEGLIGIBLE = -200.0
# A move this unlikely can still come back within a hundred steps.
_LEAST_PROBABILITY = 1e-7


class Tables(NamedTuple):
    """What a catch is worth, scratch space, and the weakest protections that a pass found."""

    entry: float  # 1 if state 0 is the start, and so counts though nothing leads to it
    base: Floats  # a row for each block
    loss: Floats
    caught: Floats  # a row for each time and state of one block
    adjoint: Floats
    pull: Floats  # a row for each move of one block
    chance_out: Floats
    chance_in: Floats
    inflow: Floats  # for each state of one block
    share: Floats
    at_state: Floats  # for the whole chain
    on_move: Floats
    at_target: Floats  # a row for each block


@inner
def _power(base: Any, exponent: int) -> Any:
    result = spread(1.0)
    while exponent > 1:
        if exponent & 1:
            result = times(result, base)
        base = times(base, base)
        exponent >>= 1
    return times(result, base)


@in_place
def soft_minimum(
    blocks: Blocks, tables: Tables, chance: Floats, sharpness: int, gradient: Floats
) -> float:
    """-log(Σ weight · protection^-sharpness) / sharpness, over all moments and targets.

    A state weighs the sum of the probabilities that lead to it, and the middle of a move its own
    probability, so the gradient can starve what is better dropped. Fills `gradient` and the
    weakest protections in `tables`; with sharpness 0, only those.
    """
    caught, adjoint, pull = tables.caught, tables.adjoint, tables.pull
    chance_out, chance_in = tables.chance_out, tables.chance_in
    inflow, share, at_state, on_move = tables.inflow, tables.share, tables.at_state, tables.on_move
    zero, one = spread(0.0), spread(1.0)
    for s in range(len(at_state)):
        at_state[s] = 1.0
    for e in range(len(chance)):
        gradient[e], on_move[e] = 0.0, 1.0
    store(caught, 0, zero)
    weakest, mass = 1.0, 0.0

    for block in range(len(blocks.horizon)):
        s0, e0 = blocks.first_state[block], blocks.first_move[block]
        states, moves = blocks.first_state[block + 1] - s0 - 1, blocks.first_move[block + 1] - e0
        state, sight, first = blocks.state[s0:], blocks.sight[s0:], blocks.first[s0:]
        move, end, back = blocks.move[e0:], blocks.end[e0:], blocks.back[e0:]
        late, horizon = blocks.late[e0:], blocks.horizon[block]
        base, loss = load(tables.base, block), load(tables.loss, block)
        opens, last = load(blocks.opens, block), 1 + horizon * states
        for e in range(moves):
            chance_out[e] = chance[move[e]]

        # caught[t, s] is the chance of a catch on arriving at s with t steps left. The last rows
        # are for standing at s, which is no arrival.
        for t in range(horizon + 1):
            row = 1 + t * states
            is_open = greater(zero, lesser(one, minus(spread(t + 1.0), opens)))
            is_open = is_open if t < horizon else zero
            for s in range(states):
                catch = zero
                for e in range(first[s], first[s + 1]):
                    onward = load(caught, max(row - back[e], 0))
                    catch = plus(catch, times(spread(chance_out[e]), onward))
                seen = times(load(sight, s), is_open)
                store(caught, row + s, plus(seen, times(catch, minus(one, seen))))

        lowest, earliest = one, last
        for s in range(states):
            protection = plus(base, times(loss, load(caught, last + s)))
            at_state[state[s]] = min(at_state[state[s]], least(protection))
            lowest = lesser(lowest, protection)
        for e in range(moves):
            if late[e]:
                row = max(last - late[e], 0)
                protection = plus(base, times(loss, load(caught, row)))
                on_move[move[e]] = min(on_move[move[e]], least(protection))
                lowest, earliest = lesser(lowest, protection), min(earliest, row)
        store(tables.at_target, block, lowest)
        if sharpness == 0:
            continue

        # Terms are relative to the weakest protection so far, so earlier blocks' shrink with it.
        if least(lowest) < weakest:
            shrink = math.exp(sharpness * math.log(least(lowest) / weakest))
            weakest, mass = least(lowest), mass * shrink
            for e in range(len(chance)):
                gradient[e] *= shrink
        first_in, move_in, ahead = blocks.first_in[s0:], blocks.move_in[e0:], blocks.ahead[e0:]
        beyond = last + states
        for row in range(earliest, beyond + 1):
            store(adjoint, row, zero)
        for s in range(states):
            inflow[s] = tables.entry if state[s] == 0 else 0.0
        has_instant_moves = False
        for e in range(moves):
            has_instant_moves |= ahead[e] < states
            inflow[end[e]] += chance_out[e]
            chance_in[e] = chance[move_in[e]]
            store(pull, e, zero)

        floor = spread(math.exp(_NEGLIGIBLE / sharpness))
        for moment in range(states + moves):
            e = moment - states
            if e >= 0 and not late[e]:
                continue
            row = last + moment if e < 0 else max(last - late[e], 0)
            weight = inflow[moment] if e < 0 else chance_out[e]
            inverse = over(one, plus(base, times(loss, load(caught, row))))
            terms = _power(greater(times(spread(weakest), inverse), floor), sharpness)
            slope = times(times(terms, inverse), times(loss, spread(weight)))
            store(adjoint, row, plus(load(adjoint, row), slope))
            term = total(terms)
            mass += weight * term
            if e < 0:
                share[moment] = term
            else:
                gradient[move[e]] -= term / sharpness

        for t in range(horizon if has_instant_moves else horizon - 1, -1, -1):
            row = 1 + t * states
            is_arrival = one if t < horizon else zero
            for s in range(states - 1, -1, -1):
                blame = load(adjoint, row + s) if row + s >= earliest else zero
                catch = load(caught, row + s)
                for i in range(first_in[s], first_in[s + 1]):
                    before = load(adjoint, min(row + ahead[i], beyond))
                    blame = plus(blame, times(spread(chance_in[i]), before))
                    store(pull, i, plus(load(pull, i), times(before, catch)))
                unseen = minus(one, times(load(sight, s), is_arrival))
                store(adjoint, row + s, times(blame, unseen))
        for s in range(states):
            for i in range(first_in[s], first_in[s + 1]):
                gradient[move_in[i]] += total(load(pull, i)) - share[s] * (1.0 / sharpness)

    if sharpness == 0:
        return 0.0
    for e in range(len(chance)):
        gradient[e] *= 1.0 / mass
    return math.log(weakest) - math.log(mass) / sharpness


@in_place
def ascend(
    blocks: Blocks,
    tables: Tables,
    first: Integers,
    chance: Floats,
    sharpness: Integers,
    rate: Floats,
    adam: Floats,
    steps_done: int,
) -> None:
    """One Adam step on the logarithms of `chance` for each entry of `sharpness` and `rate`.

    `adam` has three rows: the gradient, its running mean and its running mean square.
    """
    gradient, mean, square = adam[0], adam[1], adam[2]
    for step in range(len(rate)):
        soft_minimum(blocks, tables, chance, sharpness[step], gradient)
        for s in range(len(first) - 1):
            average = 0.0
            for e in range(first[s], first[s + 1]):
                average += chance[e] * gradient[e]
            for e in range(first[s], first[s + 1]):
                gradient[e] = chance[e] * (gradient[e] - average)
        age = steps_done + step + 1.0
        stride = rate[step] * math.sqrt(1.0 - 0.98**age) / (1.0 - 0.9**age)
        for e in range(len(chance)):
            mean[e] = 0.9 * mean[e] + 0.1 * gradient[e]
            square[e] = 0.98 * square[e] + 0.02 * gradient[e] * gradient[e]
            change = stride * mean[e] / math.sqrt(square[e] + 1e-24)
            # A positive stand-in for exp(change) that vectorises.
            grown = chance[e] * (1.0 + change + 0.5 * change * change)
            chance[e] = grown if grown > _LEAST_PROBABILITY else _LEAST_PROBABILITY
        for s in range(len(first) - 1):
            whole = 0.0
            for e in range(first[s], first[s + 1]):
                whole += chance[e]
            for e in range(first[s], first[s + 1]):
                chance[e] *= 1.0 / whole
