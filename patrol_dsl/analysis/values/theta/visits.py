"""Each Circle and Deal of a team, with the clock that says when it plays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd

from patrol_dsl.analysis.values.theta.clocks import Clock, Share, Slot
from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.team import Abreast
from patrol_dsl.model.theta import (
    Circle,
    Concat,
    Deal,
    Interleave,
    Mix,
    Repeat,
    Theta,
    live_children,
    subterms,
)
from patrol_dsl.reals.expression import ONE, Real, times


@dataclass(frozen=True, slots=True, eq=False)
class Dice:
    """An outermost mix, or a Circle or Deal outside any. Different dice fall independently.

    So many members play it, as `copies`.
    """

    clock: Clock
    copies: int


@dataclass(frozen=True, slots=True, eq=False)
class Visitor:
    """One occurrence of a Circle or Deal, which has `weight` in the steps of its `clock`.

    Each group gets `draws` of the `lap` steps of a round, and `visits` per `period` of the team.
    """

    part: Circle | Deal
    weight: Real
    clock: Clock
    dice: Dice
    draws: int
    lap: int
    period: int
    visits: int

    def catch(self, detect: Fraction) -> Real:
        """The chance of a step in a target's group, if nothing is known of the other draws."""
        size = self.part.group_size
        drawn = self.weight / size if size > 1 else self.weight
        return drawn if detect == 1 else times(detect, drawn)

    def group_of(self, node: int) -> int:
        return (node - self.part.nodes.first) // self.part.group_size


def visitors(theta: Theta) -> list[Visitor]:
    return team_visitors([Abreast(theta, 1)])


def team_visitors(members: Sequence[Abreast]) -> list[Visitor]:
    """Those of nonzero weight. Parts that are timed alike have the same clock."""
    clocks, found = _Clocks(), list[Visitor]()
    for (theta, patrols), copies in Counter((m.theta, m.patrols) for m in members).items():
        clock = clocks.within(clocks.team, Share(patrols, 1)) if patrols > 1 else clocks.team
        found += _visitors(theta, clock, copies, clocks)
    return found


class _Clocks:
    def __init__(self) -> None:
        self.team = Clock()
        self.known: dict[tuple[Clock, Share | Slot], Clock] = {}

    def within(self, outer: Clock, stage: Share | Slot) -> Clock:
        clock = self.known.get((outer, stage))
        if clock is None:
            clock = self.known[outer, stage] = Clock(outer, stage)
        return clock

    def slot(self, outer: Clock, slot: Slot, dice: Dice | None) -> Clock:
        """Sequences directly within each other make one stage, as long as no mix begins between."""
        around = outer.stage
        is_mix = dice is not None and dice.clock is outer
        if outer.outer and isinstance(around, Slot) and around.own == slot.cycle and not is_mix:
            return self.within(outer.outer, Slot(slot.own, around.cycle, around.start + slot.start))
        return self.within(outer, slot)


def _visitors(theta: Theta, clock: Clock, copies: int, clocks: _Clocks) -> Iterator[Visitor]:
    stack: list[tuple[Theta, Real, Clock, Dice | None]] = [(theta, ONE, clock, None)]
    while stack:
        part, weight, clock, dice = stack.pop()
        if isinstance(part, Circle | Deal):
            draws, lap = (1, part.lap) if isinstance(part, Circle) else (part.draws, part.period)
            common = gcd(clock.own, lap)
            period, visits = clock.cycle * (lap // common), clock.own // common * draws
            dice = dice or Dice(clock, copies)
            yield Visitor(part, weight, clock, dice, draws, lap, period, visits)
        elif isinstance(part, Concat):
            for child, start in zip(part.parts[::-1], part.starts[::-1], strict=True):
                inner = clocks.slot(clock, Slot(child.period, part.period, start), dice)
                stack.append((child, weight, inner, dice))
        elif isinstance(part, Interleave):
            p, q = part.share.as_integer_ratio()
            stack.append((part.parts[1], weight, clocks.within(clock, Share(p, q)), dice))
            stack.append(
                (part.parts[0], weight, clocks.within(clock, Share(q - p, q, q - 1)), dice)
            )
        elif isinstance(part, Repeat):
            stack.append((part.body, weight, clock, dice))
        else:
            dice = dice or Dice(clock, copies)
            shares = zip(part.parts[::-1], part.weights[::-1], strict=True)
            stack += ((child, times(weight, w), clock, dice) for child, w in shares if w)


def contested(theta: Theta) -> list[NodeRange]:
    """The nodes that two parts of one mix both visit, so that they may do so in the same step."""
    if not any(isinstance(part, Mix) for part in subterms(theta)):
        return []
    reach: dict[int, list[NodeRange]] = {}
    shared = []
    for part in subterms(theta):
        if isinstance(part, Circle | Deal):
            reach[id(part)] = [part.nodes]
            continue
        ranges = [nodes for child in live_children(part) for nodes in reach[id(child)]]
        reach[id(part)] = union(ranges)
        if isinstance(part, Mix):
            stop = 0
            for nodes in sorted(ranges, key=lambda r: r.first):
                if nodes.first < stop:
                    shared.append(NodeRange(nodes.first, min(stop, nodes.stop) - nodes.first))
                stop = max(stop, nodes.stop)
    return union(shared)
