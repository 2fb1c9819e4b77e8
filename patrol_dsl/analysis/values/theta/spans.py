"""Finds where a part's steps are furthest apart, among arithmetic progressions of them.

Each stage stretches a span to one of two lengths, by the residue of its first step. The steps of a
progression that get the longer one are again a progression, so the search goes outward stage by
stage and lists no steps. Two stages are settled by Euclid's algorithm. With more, it branches on
the residues that a stage shares with those around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from math import gcd

from patrol_dsl.analysis.values.theta.clocks import Clock, Share, Slot
from patrol_dsl.analysis.values.theta.work import STAGE, sized
from patrol_dsl.budget import Budget, Exhausted

# A branch takes a few gcds and a modular inverse.
_BRANCH = 40 * STAGE
# Each round tries this many times more branches at every stage than the one before.
_WIDENING = 4


@dataclass(frozen=True, slots=True)
class Steps:
    """`first`, plus `stride` up to `count` − 1 times, plus any multiple of `modulus`."""

    first: int
    modulus: int
    stride: int = 0
    count: int = 1


_Branch = tuple[Steps, int]
"""Where spans begin, and how long they are."""


def sparse_step(clock: Clock, steps: Steps, most: int, length: int, budget: Budget) -> int | None:
    """One of these own steps with at most `most` more until `length` team steps have passed.

    None is a proof that there is none. Without one, `Exhausted` is raised.
    """
    if not clock.depth:
        return steps.first if length <= most else None
    breadth = 2
    while True:
        search = _Search(clock, length, breadth, budget)
        found = search.run(steps, most + 1)
        if found is not None or search.is_complete:
            return found
        breadth *= _WIDENING


class _Search:
    """Depth first, with at most `breadth` branches at a time. Level 0 is the innermost stage."""

    def __init__(self, clock: Clock, length: int, breadth: int, budget: Budget) -> None:
        self.breadth, self.budget = breadth, budget
        self.stages: list[Share | Slot] = []
        self.periods: list[int] = []
        while clock.outer:
            assert isinstance(clock.stage, Share | Slot)
            self.stages.append(clock.stage)
            self.periods.append(clock.own)
            clock = clock.outer
        # The shortest span that can still be enough, once a stage has stretched it.
        self.needs = [length + 1]
        for stage in self.stages[:0:-1]:
            self.needs.append(stage.fewest(self.needs[-1] - 1) + 1)
        self.needs.reverse()
        self.seen: set[tuple[int, int, int, int]] = set()
        self.is_complete = True

    def run(self, steps: Steps, span: int) -> int | None:
        stack = [self._branches(0, steps, span)]
        while stack:
            level = len(stack) - 1
            found = next(stack[-1], None)
            if found is None:
                stack.pop()
            elif level + 1 < len(self.stages):
                stack.append(self._branches(level + 1, *found[1]))
            else:
                step = found[0]
                for stage in reversed(self.stages[:-1]):
                    step = stage.before(step)
                return step
        return None

    def _branches(self, level: int, steps: Steps, span: int) -> Iterator[tuple[int, _Branch]]:
        """What the stage makes of these steps, each with a step that it came from."""
        stage, need = self.stages[level], self.needs[level]
        short, long = stage.spans(span)
        wrap = stage.pace * span % stage.own
        if (long if wrap else short) < need:
            return
        modulus, count = steps.modulus, steps.count
        if count * gcd(steps.stride, modulus) >= modulus:
            modulus, count = gcd(steps.stride, modulus), 1
        shared = gcd(modulus, self.periods[level])
        count = min(count, shared // gcd(steps.stride, shared))
        spacing = gcd(modulus, stage.own)
        # Ranks come `spacing` apart, and the highest must be within `wrap` of the end.
        width = wrap if short < need else spacing
        start, stride = -1 - stage.rank(steps.first), -stage.pace * steps.stride
        indices = _hits(start, stride, spacing, width, count)
        for index in islice(indices, self.breadth):
            if not self.budget.grants(sized(_BRANCH, modulus * stage.cycle)):
                raise Exhausted
            first = steps.first + index * steps.stride
            if (key := (level, first % shared, shared, span)) not in self.seen:
                self.seen.add(key)
                split = _split(stage, first, modulus, span)
                yield from ((step, branch) for step, branch in split if branch[1] >= need)
        if next(indices, None) is not None:
            self.is_complete = False


def _split(
    stage: Share | Slot, first: int, modulus: int, span: int
) -> Iterator[tuple[int, _Branch]]:
    """The steps of one progression that get the longer span, and then the others."""
    spacing = gcd(modulus, stage.own)
    ranks, outer_modulus = stage.own // spacing, modulus // spacing * stage.cycle
    # This stays in the progression, and lowers the rank by `spacing`.
    down = modulus * pow(-stage.pace * (modulus // spacing), -1, ranks)
    top = (first - (stage.own - 1 - stage.rank(first)) // spacing * down) % (modulus * ranks)
    longer = (stage.rank(top) - stage.own + stage.pace * span % stage.own) // spacing + 1
    stride = (stage.step_of(top + down) - stage.step_of(top)) % outer_modulus
    short, long = stage.spans(span)
    for step, count, length in (top, longer, long), (top + longer * down, ranks - longer, short):
        if count:
            yield step, (Steps(stage.step_of(step), outer_modulus, stride, count), length)


def _hits(start: int, stride: int, modulus: int, width: int, count: int) -> Iterator[int]:
    """Each i below `count` with (start + i·stride) mod `modulus` below `width`, from both ends.

    Spans that begin or end where all parts are back at their start lie at those ends.
    """
    low, high = 0, count - 1
    while low <= high:
        skip = first_hit(start + low * stride, stride, modulus, width)
        if skip is None or low + skip > high:
            return
        yield low + skip
        low += skip + 1
        high -= first_hit(start + high * stride, -stride, modulus, width) or 0
        if low <= high:
            yield high
        high -= 1


def first_hit(start: int, stride: int, modulus: int, width: int) -> int | None:
    """The least i ≥ 0 with (start + i·stride) mod `modulus` below `width`, by Euclid."""
    if start % modulus < width:
        return 0
    low = -start % modulus
    high, stride = low + width - 1, stride % modulus
    pending = []
    while stride and (index := -(-low // stride)) * stride > high:
        # No multiple of the stride is in range, so find how often the modulus must be passed.
        pending.append((low, modulus, stride))
        low, high, modulus, stride = -high % stride, -low % stride, stride, modulus % stride
    if not stride:
        return None
    for low, modulus, stride in reversed(pending):
        index = -(-(low + modulus * index) // stride)
    return index
