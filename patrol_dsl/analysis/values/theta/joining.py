"""Parts that share out all steps of a clock and miss alike are one factor on that clock.

Apart, each would get its fewest steps in the bound, though together they always have all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from patrol_dsl.analysis.values.theta.clocks import Share, Slot
from patrol_dsl.analysis.values.theta.factors import Factor, Passes
from patrol_dsl.reals.expression import ONE


def joined(factors: Sequence[Factor], apart: set[Factor]) -> list[Factor]:
    """The same product. Those that must stay `apart` are left as they are."""
    found: list[Factor] = []
    by_depth: dict[int, list[Passes]] = defaultdict(list)
    for factor in factors:
        if isinstance(factor, Passes) and factor.instead is ONE and not factor.mover:
            (found if factor in apart else by_depth[factor.clock.depth]).append(factor)
        else:
            found.append(factor)
    for depth in range(max(by_depth, default=0), 0, -1):
        siblings: dict[object, list[Passes]] = defaultdict(list)
        for f in by_depth.pop(depth, ()):
            assert f.clock.stage
            siblings[f.clock.outer, f.clock.stage.cycle, f.copies, f.miss].append(f)
        for alike in siblings.values():
            if (outer := alike[0].clock.outer) and _fill_cycle(alike):
                by_depth[depth - 1].append(replace(alike[0], clock=outer))
            else:
                found += alike
    return [*found, *by_depth[0]]


def _fill_cycle(factors: Sequence[Passes]) -> bool:
    """Whether each step of the cycle belongs to exactly one of them."""
    stages = [factor.clock.stage for factor in factors]
    shares = [stage for stage in stages if isinstance(stage, Share)]
    if len(shares) == len(stages) == 2:
        first, second = shares
        cycle = first.cycle
        return first.own + second.own == cycle and first.shift + second.shift == cycle - 1
    slots = sorted((stage for stage in stages if isinstance(stage, Slot)), key=lambda s: s.start)
    if len(slots) < len(stages):
        return False
    stops = [slot.start + slot.own for slot in slots]
    return [0, *stops] == [*(slot.start for slot in slots), slots[0].cycle]
