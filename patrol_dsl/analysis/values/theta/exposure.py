"""What protects the targets of one piece, as factors of the miss."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial

from patrol_dsl.analysis.values.theta.clocks import Clock, Slot
from patrol_dsl.analysis.values.theta.factors import Count, Factor, Hands, Passes, Powers, merged
from patrol_dsl.analysis.values.theta.joining import joined
from patrol_dsl.analysis.values.theta.overlaps import Overlap
from patrol_dsl.analysis.values.theta.turns import Turn, watching_turns, with_target
from patrol_dsl.analysis.values.theta.visits import Dice, Visitor
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.sight import Chances
from patrol_dsl.reals.expression import ONE, ZERO, Real, times, total


@dataclass(slots=True)
class Exposure:
    """The factors of one target's miss."""

    factors: list[Factor] = field(default_factory=list)
    overlaps: list[Overlap] = field(default_factory=list)

    @property
    def is_exact(self) -> bool:
        """Whether `powers` is sure to be the miss itself."""
        hands = (factor for factor in self.factors if isinstance(factor, Hands))
        return not self.overlaps and all(factor.watchers == 1 for factor in hands)

    def varying(self, length: int) -> list[Factor]:
        """Those that are not the same in every window."""
        overlapping = {factor for overlap in self.overlaps for factor in overlap.factors}
        return [f for f in self.factors if f in overlapping or not f.is_constant(length)]

    def powers(self, counts: Sequence[Count]) -> Powers:
        """The miss, or more than it."""
        pairs = zip(self.factors, counts, strict=True)
        return merged([power for factor, count in pairs for power in factor.powers(count)])

    def least_powers(self, counts: Sequence[Count], step: int, length: int) -> Powers:
        pairs = zip(self.factors, counts, strict=True)
        powers = [power for factor, count in pairs for power in factor.powers(count, low=True)]
        return merged(
            powers + [p for overlap in self.overlaps for p in overlap.least_miss(step, length)]
        )

    def tabulated(self, budget: Budget) -> Exposure:
        """The same, with exact factors for the overlaps whose meetings can be listed."""
        found, replaced = Exposure(), set[Factor]()
        for overlap in self.overlaps:
            if (table := overlap.tabulated(budget)) is None:
                found.overlaps.append(overlap)
            else:
                found.factors += table
                replaced.update(overlap.factors)
        found.factors += (factor for factor in self.factors if factor not in replaced)
        return found


@dataclass(frozen=True, slots=True)
class Kind:
    """A class of targets, whose `loss` may already hold a miss that all windows have."""

    attack: int
    loss: Real
    detect: Fraction


@dataclass(frozen=True, slots=True)
class Piece:
    """Targets that differ only in which group of each visitor they are in.

    `watchers` has the targets themselves with the `usual` chance, that with which each sees the
    others. They are `apart` if no two parts of a mix can catch an attack on them.
    """

    nodes: NodeRange
    kind: Kind
    visitors: Sequence[Visitor]
    apart: bool
    watchers: Chances = field(default_factory=list)
    usual: Fraction = ZERO

    def exposure(self, node: int) -> Exposure:
        turns: list[Turn] = []
        for visitor in self.visitors:
            watching = watching_turns(visitor, self.watchers)
            if node in visitor.part.nodes and self.usual != self.kind.detect:
                moves = self._moves(visitor)
                turns += with_target(visitor, watching, node, self.usual, self.kind.detect, moves)
            else:
                turns += watching
        return self._of(turns)

    def inside(self, root: Clock, attack: int) -> Piece:
        """The same in the steps of a clock that holds all dice, against an attack of so many."""
        known: dict[Clock, Clock] = {}
        clock = partial(Clock.inside, outer=root, known=known)
        dice = cache(lambda outer: Dice(clock(outer.clock), outer.copies))
        visitors = [replace(v, clock=clock(v.clock), dice=dice(v.dice)) for v in self.visitors]
        return replace(self, kind=replace(self.kind, attack=attack), visitors=visitors)

    @property
    def has_blind_spot(self) -> bool:
        """Whether a target is seen less well from its own node than from the others."""
        return self.kind.detect < self.usual and any(map(self._moves, self.visitors))

    def covering(self) -> Exposure:
        """Factors whose worst counts bound the miss of every target of the piece.

        A run of turns with a blind spot in it is as good as the spot at every step, and better at
        all steps but one. No window has fewer of those than if the spot is at the run's end.
        """
        if not self.has_blind_spot:
            return self.exposure(self.nodes.first)
        turns: list[Turn] = []
        for visitor in self.visitors:
            group, size = visitor.group_of(self.nodes.first), visitor.part.group_size
            for turn in watching_turns(visitor, self.watchers):
                if not turn.first <= group < turn.first + turn.count:
                    turns.append(turn)
                elif turn.count == 1:
                    node, own = self.nodes.first, self.kind.detect
                    turns += with_target(visitor, [turn], node, self.usual, own, False)
                else:
                    # The worst of a Deal's draws is the spot itself.
                    lost = (self.usual - self.kind.detect) / (size if visitor.draws == 1 else 1)
                    turns.append(replace(turn, sights=((self.usual - lost, size),)))
                    turns.append(replace(turn, over=self.usual - lost, spared=1))
        return self._of(turns)

    def _moves(self, visitor: Visitor) -> bool:
        first, last = self.nodes.first, self.nodes.stop - 1
        return first in visitor.part.nodes and visitor.group_of(first) != visitor.group_of(last)

    def _of(self, turns: Sequence[Turn]) -> Exposure:
        found = Exposure()
        by_dice: dict[Dice, list[Turn]] = defaultdict(list)
        for turn in turns:
            if turn.visitor.draws > 1 and len(turn.sights) > 1:
                # What even the worst node of the group catches does not depend on the draws.
                least = turn.sights[-1][0]
                found.factors.append(_hands(replace(turn, over=least)))
                if least > turn.over:
                    even = ((least, turn.visitor.part.group_size),)
                    by_dice[turn.visitor.dice].append(replace(turn, sights=even))
            else:
                by_dice[turn.visitor.dice].append(turn)
        for dice, shared in by_dice.items():
            found.factors += self._passes(dice, shared, found.overlaps)
        overlapping: set[Factor] = {
            factor for overlap in found.overlaps for factor in overlap.factors
        }
        return Exposure(joined(found.factors, overlapping), found.overlaps)

    def _passes(
        self, dice: Dice, turns: Sequence[Turn], overlaps: list[Overlap]
    ) -> Iterator[Passes]:
        """In a mix, the chances of one step add up. Those of every step are the steady ones."""
        timed = [(turn, _clock(turn)) for turn in turns]
        steadies = {t.visitor: t for t, clock in timed if clock is dice.clock}
        steady = total(times(v.weight, turn.chance) for v, turn in steadies.items())
        if steadies:
            yield Passes(dice.clock, dice.copies, None, 1 - steady)
        passing = [(turn, clock) for turn, clock in timed if clock is not dice.clock]
        factors, chances = [], []
        for turn, clock in passing:
            visitor, instead = turn.visitor, 1 - steady if steadies else ONE
            if turn.over and visitor not in steadies:
                instead = instead - times(visitor.weight, turn.over)
            chances.append(times(visitor.weight, turn.chance - turn.over))
            mover = visitor if turn.moves else None
            factors.append(Passes(clock, dice.copies, mover, instead - chances[-1], instead))
        if not self.apart and len({turn.visitor for turn, _ in passing}) > 1:
            overlaps.append(Overlap(dice.clock, steady, tuple(factors), tuple(chances)))
        yield from factors


def _clock(turn: Turn) -> Clock:
    visitor = turn.visitor
    width = turn.count * visitor.draws - turn.spared
    if width == visitor.lap:
        return visitor.clock
    return Clock(visitor.clock, Slot(width, visitor.lap, turn.first * visitor.draws))


def _hands(turn: Turn) -> Hands:
    visitor, draws = turn.visitor, turn.visitor.draws
    clock = Clock(visitor.clock, Slot(draws, visitor.lap, turn.first * draws))
    sights = tuple(((chance - turn.over) / (1 - turn.over), n) for chance, n in turn.sights)
    return Hands(clock, visitor.dice.copies, visitor if turn.moves else None, sights, draws)
