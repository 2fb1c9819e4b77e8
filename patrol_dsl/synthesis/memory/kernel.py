"""The compiled inner loop: protections, their soft minimum, its gradient, and Adam's steps.

Time runs over one horizon for each block of targets, its longest attack. A shorter attack opens
late, so that all of them end together and one pass serves the block. The blocks are independent,
so threads can share them out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy import uint32

from patrol_dsl.compiled import in_place, inner
from patrol_dsl.graphs.network import Floats, Integers
from patrol_dsl.synthesis.memory.blocks import (
    BASE,
    CERTAIN,
    LOSS,
    LOWEST,
    OPENS,
    ROWS,
    Indices,
    Layout,
    Records,
)
from patrol_dsl.synthesis.memory.vectors import (
    add,
    greater,
    least,
    lesser,
    like,
    load,
    store,
    total,
)

# Subnormal floats are slow and add nothing, so sums begin from this and terms end at e^-40.
_TRIFLE, _LEAST_EXPONENT = 1e-18, -40.0
# A move this unlikely can still come back within a hundred steps.
_LEAST_PROBABILITY = 1e-7
_NEXT = uint32(1)
MEAN_DECAY, SQUARE_DECAY = 0.9, 0.98


class Scratch(NamedTuple):
    """One thread's tables, each large enough for any block."""

    cells: Records  # a row for each time and stop
    blame: Records  # the same, for the moments at which attacks begin
    pull: Records  # a line for each move


@inner
def _sweep(layout: Layout, b: int, chance: Floats, cells: Records, trifle: float) -> int:
    """Fills `cells` with the chance of a catch on arriving at each stop with so much time left.

    The last rows, of which the first is returned, are for standing there, which is no arrival.
    """
    block, out = layout.blocks[b], layout.out
    stops, count, horizon = layout.stops[block.first :], block.stops, block.horizon
    for e in range(stops[0].out, stops[count].out):
        out[e].chance = chance[layout.details[e].out]
    opens = load(layout.targets, b * ROWS + OPENS)
    store(cells, 0, trifle)
    for t in range(horizon + 1):
        row, e = 1 + t * count, stops[0].out
        is_open = greater(lesser(t + 1 - opens, 1 if t < horizon else 0), 0)
        for s in range(count):
            catch = like(opens, trifle)
            while True:
                move, e = out[e], e + _NEXT
                onward = row + move.rows
                catch = catch + load(cells, onward if onward > 0 else 0) * move.chance
                if move.is_last:
                    break
            if stops[s].sight:
                seen = load(layout.sight, stops[s].sight) * is_open
                catch = seen * CERTAIN + catch * (1 - seen)
            store(cells, row + s, catch)
    return int(1 + horizon * count)


@in_place
def protect(layout: Layout, chance: Floats, cells: Records) -> None:
    """Leaves the least protection at each stop, during each move, and of each target."""
    for b in range(len(layout.blocks)):
        last = _sweep(layout, b, chance, cells, 0.0)
        base, loss = load(layout.targets, b * ROWS + BASE), load(layout.targets, b * ROWS + LOSS)
        stops, lowest = layout.stops[layout.blocks[b].first :], like(base, CERTAIN)
        for s in range(layout.blocks[b].stops):
            protection = base + loss * load(cells, last + s)
            stops[s].least, lowest = least(protection), lesser(lowest, protection)
            for i in range(stops[s].into, stops[s + 1].into):
                move = layout.details[i]
                move.result = CERTAIN
                if move.late:
                    protection = base + loss * load(cells, max(last + move.late, 0))
                    move.result, lowest = least(protection), lesser(lowest, protection)
        store(layout.targets, b * ROWS + LOWEST, lowest)


@inner
def _weigh(
    layout: Layout, b: int, last: int, chance: Floats, sharpness: int, scratch: Scratch
) -> int:
    """The block's `mass`, Σ weight · (weakest / protection)^sharpness over moments and targets.

    A stop weighs the sum of the probabilities that lead to it, and the middle of a move its own
    probability, so the gradient can starve what is better dropped. Each move's `result` becomes
    the derivative by that weight, and `blame` that by the cells, from the row that is returned on.
    """
    block, cells, blame = layout.blocks[b], scratch.cells, scratch.blame
    stops, details = layout.stops[block.first :], layout.details
    base, loss = load(layout.targets, b * ROWS + BASE), load(layout.targets, b * ROWS + LOSS)
    caught, earliest = like(base, CERTAIN), last
    for s in range(block.stops):
        caught = lesser(caught, load(cells, last + s))
    for i in range(stops[0].into, stops[block.stops].into):
        layout.into[i].chance = chance[details[i].into]
        if details[i].late:
            row = last + details[i].late if last + details[i].late > 0 else 0
            caught, earliest = lesser(caught, load(cells, row)), row if row < earliest else earliest
    store(layout.targets, b * ROWS + LOWEST, base + loss * caught)
    block.weakest, block.mass = least(base + loss * caught), 0.0
    if not sharpness:
        return 0
    for row in range(earliest, last + block.stops):
        store(blame, row, _TRIFLE)

    floor = math.exp(_LEAST_EXPONENT / sharpness)
    for s in range(block.stops):
        inflow, first, end = 1.0 * stops[s].is_entry, int(stops[s].into), int(stops[s + 1].into)
        # The moments during the moves into the stop, and then the one at it.
        for i in range(first, end + 1):
            row, weight = last + s, inflow
            if i < end:
                row, weight = last + details[i].late, 1.0 * layout.into[i].chance
                inflow, details[i].result = inflow + weight, 0.0
                if not details[i].late:
                    continue
            row = row if row > 0 else 0
            ratio = block.weakest / (base + loss * load(cells, row))
            terms = square = greater(ratio, floor)
            exponent = sharpness - 1
            while exponent:
                terms = terms * square if exponent & 1 else terms
                exponent >>= 1
                square = square * square if exponent else square
            add(blame, row, terms * (weight * CERTAIN) * ratio * loss)
            term = total(terms)
            block.mass += weight * term
            for j in range(first if i == end else i, end if i == end else i + 1):
                details[j].result -= term / sharpness
    return earliest


@inner
def _sweep_back(layout: Layout, b: int, earliest: int, scratch: Scratch) -> None:
    """Adds to each move's `result` the derivative by its chance within the sweep.

    Each cell is read once more, and then holds its own derivative.
    """
    block, into, cells, pull = layout.blocks[b], layout.into, scratch.cells, scratch.pull
    stops, count, horizon = layout.stops[block.first :], block.stops, block.horizon
    first, beyond = int(stops[0].into), 1 + (horizon + 1) * count
    store(cells, beyond, 0)
    for i in range(first, stops[count].into):
        store(pull, i, 0)
    for t in range(horizon, -1, -1):
        row = 1 + t * count
        for back in range(count):
            s = uint32(count - 1 - back)
            catch = load(cells, row + s)
            blame = load(scratch.blame, row + s) if row + s >= earliest else like(catch, _TRIFLE)
            e = stops[s].into
            is_last = e == stops[s + _NEXT].into
            while not is_last:
                earlier, is_last = row + into[e].rows, into[e].is_last
                before = load(cells, earlier if earlier < beyond else beyond)
                blame = blame + before * into[e].chance
                add(pull, e, before * catch)
                e += _NEXT
            if stops[s].sight and t < horizon:
                blame = blame * (1 - load(layout.sight, stops[s].sight))
            store(cells, row + s, blame)
    for i in range(first, stops[count].into):
        layout.details[i].result += total(load(pull, i)) / (block.weakest * CERTAIN)


@inner
def _join(layout: Layout, sharpness: int, gradient: Floats) -> float:
    """The logarithm of the soft minimum over all blocks. Fills its gradient."""
    weakest, mass = CERTAIN, 0.0
    for block in layout.blocks:
        weakest = block.weakest if block.weakest < weakest else weakest
    for block in layout.blocks:
        block.share = math.exp(sharpness * math.log(weakest / block.weakest))
        mass += block.share * block.mass
    for e in range(len(gradient)):
        gradient[e] = 0.0
    for block in layout.blocks:
        share = block.share / mass
        for i in range(
            layout.stops[block.first].into, layout.stops[block.first + block.stops].into
        ):
            gradient[layout.details[i].into] += share * layout.details[i].result
    return math.log(weakest / CERTAIN) - math.log(mass) / sharpness


@inner
def _adam(first: Indices, chance: Floats, stride: float, adam: Floats) -> None:
    """One step on the logarithms of `chance`."""
    gradient, mean, square = adam[0], adam[1], adam[2]
    for s in range(len(first) - 1):
        average = 0.0
        for e in range(first[s], first[s + 1]):
            average += chance[e] * gradient[e]
        for e in range(first[s], first[s + 1]):
            gradient[e] = chance[e] * (gradient[e] - average)
    for i in range(len(chance)):
        mean[i] += (1 - MEAN_DECAY) * (gradient[i] - mean[i])
        square[i] += (1 - SQUARE_DECAY) * (gradient[i] * gradient[i] - square[i])
        change = stride * mean[i] / math.sqrt(square[i] + 1e-24)
        # A positive stand-in for exp(change) that vectorises.
        grown = chance[i] * (1.0 + change + 0.5 * change * change)
        chance[i] = grown if grown > _LEAST_PROBABILITY else _LEAST_PROBABILITY
    for s in range(len(first) - 1):
        whole = 0.0
        for e in range(first[s], first[s + 1]):
            whole += chance[e]
        for e in range(first[s], first[s + 1]):
            chance[e] *= 1.0 / whole


@in_place
def ascend(
    layout: Layout,
    scratch: Scratch,
    part: tuple[int, int],
    first: Indices,
    chance: Floats,
    sharpness: Integers,
    stride: Floats,
    adam: Floats,
) -> float:
    """For each `sharpness`: sweeps this `part` of the blocks, and takes a step of that `stride`.

    With a stride of 0 it only joins the blocks' results, and with none it only sweeps. `adam` has
    three rows: the gradient, its running mean and its running mean square. Returns the logarithm
    of the last soft minimum, -log(Σ weight · protection^-sharpness) / sharpness.
    """
    soft = 0.0
    for step in range(len(sharpness)):
        for b in range(part[0], part[1]):
            last = _sweep(layout, b, chance, scratch.cells, _TRIFLE)
            earliest = _weigh(layout, b, last, chance, sharpness[step], scratch)
            if sharpness[step]:
                _sweep_back(layout, b, earliest, scratch)
        if len(stride):
            soft = _join(layout, sharpness[step], adam[0])
            if stride[step]:
                _adam(first, chance, stride[step], adam)
    return soft
