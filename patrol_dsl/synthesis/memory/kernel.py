"""The compiled inner loop: protections, their soft minimum, its gradient, and Adam's steps.

Time runs over one horizon for each block of targets, its longest attack. A shorter attack opens
late, so that all of them end together and one pass serves the block. The blocks are independent,
so threads can share them out.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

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
    load_beside,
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
def _sweep(layout: Layout, b: int, chance: Floats, cells: Records, trifle: float) -> None:
    """Fills `cells` with the chance of a catch on arriving at each stop with so much time left.

    The last time's rows are for standing there, which is no arrival.
    """
    block, out = layout.blocks[b], layout.out
    stops, count, horizon = layout.stops[block.first :], block.stops, block.horizon
    for e in range(stops[0].out, stops[count].out):
        out[e].chance = chance[layout.details[e].out]
    for row in range(block.margin):
        store(cells, row, trifle)
    opens = load(layout.targets, b * ROWS + OPENS)
    for t in range(horizon + 1):
        row, e = block.margin + t * count, stops[0].out
        is_open = greater(lesser(t + 1 - opens, 1 if t < horizon else 0), 0)
        is_early = t < block.quickest
        for s in range(count):
            catch, is_last = like(opens, trifle), is_early
            # LLVM would unroll a loop over a range, which a few moves do not repay.
            while not is_last:
                catch = catch + load_beside(cells, row, out[e].offset) * out[e].chance
                is_last, e = out[e].is_last, e + _NEXT
            if stops[s].sight:
                seen = load(layout.sight, stops[s].sight) * is_open
                catch = seen * CERTAIN + catch * (1 - seen)
            store(cells, row + s, catch)


@in_place
def protect(layout: Layout, chance: Floats, cells: Records) -> None:
    """Leaves the least protection at each stop, during each move, and of each target."""
    for b in range(len(layout.blocks)):
        _sweep(layout, b, chance, cells, 0.0)
        block = layout.blocks[b]
        base, loss = load(layout.targets, b * ROWS + BASE), load(layout.targets, b * ROWS + LOSS)
        stops, lowest = layout.stops[block.first :], like(base, CERTAIN)
        for s in range(block.stops):
            protection = base + loss * load(cells, block.last + s)
            stops[s].least, lowest = least(protection), lesser(lowest, protection)
        for i in range(stops[0].into, stops[block.stops].into):
            move = layout.details[i]
            protection = base + loss * load(cells, move.late) if move.late else like(base, CERTAIN)
            move.result, lowest = least(protection), lesser(lowest, protection)
        store(layout.targets, b * ROWS + LOWEST, lowest)


@inner
def _find_weakest(layout: Layout, b: int, cells: Records) -> None:
    block, details = layout.blocks[b], layout.details
    caught = load(cells, block.last)
    for row in range(block.last, block.last + block.stops):
        caught = lesser(caught, load(cells, row))
    for i in range(layout.stops[block.first].into, layout.stops[block.first + block.stops].into):
        if details[i].late:
            caught = lesser(caught, load(cells, details[i].late))
    lowest = load(layout.targets, b * ROWS + BASE) + load(layout.targets, b * ROWS + LOSS) * caught
    store(layout.targets, b * ROWS + LOWEST, lowest)
    block.weakest = least(lowest)


@inner
def _power(base: Any, exponent: int) -> Any:
    result = like(base, 1)
    while exponent > 1:
        if exponent & 1:
            result = result * base
        base, exponent = base * base, exponent >> 1
    return result * base


@inner
def _weigh(layout: Layout, b: int, chance: Floats, sharpness: int, scratch: Scratch) -> None:
    """The block's `mass`, Σ weight · (weakest / protection)^sharpness over moments and targets.

    A stop weighs the sum of the probabilities that lead to it, and the middle of a move its own
    probability, so the gradient can starve what is better dropped. Each move's `result` becomes
    the derivative by that weight, and `blame` that by the cells.
    """
    block, cells, blame = layout.blocks[b], scratch.cells, scratch.blame
    stops, details = layout.stops[block.first :], layout.details
    base, loss = load(layout.targets, b * ROWS + BASE), load(layout.targets, b * ROWS + LOSS)
    for row in range(block.earliest, block.last + block.stops):
        store(blame, row, _TRIFLE)
    weakest, mass, floor = block.weakest, 0.0, math.exp(_LEAST_EXPONENT / sharpness)
    for s in range(block.stops):
        ratio = weakest / (base + loss * load(cells, block.last + s))
        terms = _power(greater(ratio, floor), sharpness)
        at_stop, inflow = total(terms), 1.0 * stops[s].is_entry
        i, is_last = stops[s].into, stops[s].into == stops[s + 1].into
        while not is_last:
            weight, late, on_move = chance[details[i].into], details[i].late, 0.0
            if late:
                its_ratio = weakest / (base + loss * load(cells, late))
                its_terms = _power(greater(its_ratio, floor), sharpness)
                add(blame, late, its_terms * (weight * CERTAIN) * its_ratio * loss)
                on_move = total(its_terms)
            inflow, mass = inflow + weight, mass + weight * on_move
            details[i].result = (at_stop + on_move) * (-1.0 / sharpness)
            layout.into[i].chance = weight
            store(scratch.pull, i, 0)
            is_last, i = layout.into[i].is_last, i + _NEXT
        add(blame, block.last + s, terms * (inflow * CERTAIN) * ratio * loss)
        mass += inflow * at_stop
    block.mass = mass


@inner
def _sweep_back(layout: Layout, b: int, scratch: Scratch) -> None:
    """Adds to each move's `result` the derivative by its chance within the sweep.

    Each cell is read once more, and then holds its own derivative.
    """
    block, into, cells, pull = layout.blocks[b], layout.into, scratch.cells, scratch.pull
    stops, count, horizon = layout.stops[block.first :], block.stops, block.horizon
    earliest, margin = block.earliest, block.margin
    for row in range(block.last + count, block.last + count + margin):
        store(cells, row, 0)
    for t in range(horizon, -1, -1):
        row, is_late = margin + t * count, horizon - t < block.quickest
        for back in range(count):
            s = uint32(count - 1 - back)
            catch = load(cells, row + s)
            blame = load(scratch.blame, row + s) if row >= earliest else like(catch, _TRIFLE)
            e = stops[s].into
            is_last = is_late | (e == stops[s + _NEXT].into)
            while not is_last:
                before = load_beside(cells, row, into[e].offset)
                blame, is_last = blame + before * into[e].chance, into[e].is_last
                add(pull, e, before * catch)
                e += _NEXT
            if stops[s].sight and t < horizon:
                blame = blame * (1 - load(layout.sight, stops[s].sight))
            store(cells, row + s, blame)
    scale = 1 / (block.weakest * CERTAIN)
    for i in range(stops[0].into, stops[count].into):
        layout.details[i].result += total(load(pull, i)) * scale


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

    With a stride of 0 it only joins the blocks' results, with none it only sweeps, and with a
    sharpness of 0 only forward. `adam` has three rows: the gradient, its running mean and its
    running mean square. Returns the last -log(Σ weight · protection^-sharpness) / sharpness.
    """
    soft = 0.0
    for step in range(len(sharpness)):
        for b in range(part[0], part[1]):
            _sweep(layout, b, chance, scratch.cells, _TRIFLE)
            _find_weakest(layout, b, scratch.cells)
            if sharpness[step]:
                _weigh(layout, b, chance, sharpness[step], scratch)
                _sweep_back(layout, b, scratch)
        if len(stride):
            soft = _join(layout, sharpness[step], adam[0])
            if stride[step]:
                _adam(first, chance, stride[step], adam)
    return soft
