"""Shares the work among the pieces: a little for each, and the rest for those that can matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.numbers import greatest
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.exposure import Piece
from patrol_dsl.analysis.values.theta.sliding import swept_attacks
from patrol_dsl.analysis.values.theta.tally import EXPOSING, Tally, Window
from patrol_dsl.analysis.values.theta.windows import search
from patrol_dsl.analysis.values.theta.work import room
from patrol_dsl.budget import SECOND, Budget
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.reals.expression import ZERO, Real, product

# Of the work that is left, what a sweep may take before a search has had its turn.
_PROMPT_SHARE = 0.1
# With no more visitors than this a piece costs what reading it did, so it is always looked at.
_FEW_VISITORS = 12
# The work of comparing one more gain with the others.
_COMPARING = 5_000
# An interval with free parameters has its high end from this many windows.
_LISTED_WINDOWS = 8


class Settler:
    """`found` has the attacks on the pieces that are settled."""

    def __init__(
        self, budget: Budget, parameters: Parameters, every: bool, is_symbolic: bool, is_team: bool
    ) -> None:
        self.work, self.parameters = budget.part(work=parameters.sweeping), parameters
        self.every, self.is_symbolic, self.is_team = every, is_symbolic, is_team
        self.looks = budget.part(work=parameters.sweeping)
        if self.looks.deadline is not None:
            # First looks go on a little past a deadline, so that closed forms stay exact.
            self.looks.deadline += parameters.grace / SECOND
        self.found: list[Attack] = []
        # The most that a piece has been seen to give up, without parameters.
        self.gain: Real | None = None
        self.stands_for: dict[NodeRange, NodeRange] = {}
        self.open: list[tuple[Piece, list[Attack]]] = []

    def add(self, piece: Piece) -> None:
        # Merely setting up a first look at so many visitors takes longer than most sweeps.
        is_long = EXPOSING * len(piece.visitors) > self.parameters.first_look
        if is_long and (swept := self._swept(piece, _PROMPT_SHARE)):
            self.found += swept
            return
        is_large = len(piece.visitors) > _FEW_VISITORS
        if self.looks.seconds_left <= 0 or (is_large and not room(self.looks)):
            self.found.append(Attack(piece.nodes, None, _steady_loss(piece), ZERO))
            return
        tally = Tally(piece, self.looks.part(work=self.parameters.first_look), self.parameters)
        if self._is_beaten(tally.bound):
            return
        if self.every and not tally.is_uniform and tally.comes_round:
            first = NodeRange(piece.nodes.first, 1)
            self.stands_for[first] = piece.nodes
            self.add(replace(piece, nodes=first))
            return
        if self.every and not tally.is_uniform and (swept := self._swept(piece)):
            self.found += swept
            return
        if self.every and len(parts := _told_apart(tally)) > 1:
            for part in parts:
                self.add(part)
            return
        attacks = self._searched(tally)
        self.looks.charge(EXPOSING * len(piece.visitors) if is_large else 0)
        if _is_exact(attacks):
            self.found += attacks
        else:
            self.open.append((piece, attacks))

    def _is_beaten(self, loss: Real) -> bool:
        if self.every or self.gain is None:
            return False
        return greatest([self.gain, loss])[1] == self.gain

    def attacks(self) -> list[Attack]:
        while self.open and room(self.work) and (index := self._next()) is not None:
            self.found += self._second_look(*self.open.pop(index))
        found, whole = self._known(), self.stands_for
        return [replace(a, targets=whole[a.targets]) if a.targets in whole else a for a in found]

    def _known(self) -> list[Attack]:
        return [*self.found, *(attack for _, attacks in self.open for attack in attacks)]

    def _next(self) -> int | None:
        """Only the weakest piece needs its witness: that of the highest bound, if it can matter."""
        if self.every or self.is_symbolic:
            return 0
        known = self._known()
        self.work.charge(_COMPARING * len(known))
        gain = greatest([attack.secured for attack in known])[1]
        index = greatest([gain, *(attacks[0].loss for _, attacks in self.open)])[0]
        return index - 1 if index else None

    def _second_look(self, piece: Piece, before: list[Attack]) -> list[Attack]:
        if swept := self._swept(piece):
            return swept
        budget = self.work.part(work=room(self.work) // (2 if self.open else 1))
        attacks = self._searched(Tally(piece, budget, self.parameters))
        # A search that the deadline cut short may know less than the first look did.
        return before if budget.seconds_left <= 0 and not _is_exact(attacks) else attacks

    def _swept(self, piece: Piece, share: float = 1) -> list[Attack] | None:
        # A search takes the members' periods apart, which a sweep cannot.
        work = self.work.part(share * _PROMPT_SHARE if self.is_team else share)
        return swept_attacks(piece, self.is_team, work, self.every)

    def _searched(self, tally: Tally) -> list[Attack]:
        search(tally)
        windows, nodes = tally.windows, tally.piece.nodes
        if not tally.is_complete:
            windows = [replace(window, loss=tally.bound) for window in windows]
        if not self.is_symbolic:
            loss = greatest([window.loss for window in windows])[1]
            index, gain = greatest([window.at_least for window in windows])
            windows = [replace(windows[index], loss=loss, at_least=gain)]
            self.gain = gain if self.gain is None else greatest([self.gain, gain])[1]
        elif not tally.is_complete:
            windows = windows[-_LISTED_WINDOWS:]
        if tally.is_uniform:
            return [_attack(nodes, window) for window in windows]
        attacks = [_attack(NodeRange(window.node, 1), window) for window in windows]
        if self.every and not self.is_symbolic:
            # Of the other targets it is only known that they are no weaker.
            rest = gaps(nodes, [attacks[0].targets])
            attacks += [Attack(others, None, attacks[0].loss, ZERO) for others in rest]
        return attacks


def _steady_loss(piece: Piece) -> Real:
    """A bound that counts only the Circles that come to the targets at every step."""
    steadies = (v for v in piece.visitors if v.lap == 1 and v.clock.depth == 0)
    chances = (v.catch(piece.kind.detect) for v in steadies if piece.nodes.first in v.part.nodes)
    misses = ((1 - p, piece.kind.attack) for p in chances)
    return product(((piece.kind.loss, 1), *misses))


def _told_apart(tally: Tally) -> list[Piece]:
    piece = tally.piece
    if (
        tally.is_uniform
        or targets.distinct_count(piece.nodes, tally.movers) > tally.parameters.told_apart
    ):
        return [piece]
    cuts = [*targets.distinct_targets(piece.nodes, tally.movers), piece.nodes.stop]
    return [replace(piece, nodes=NodeRange(first, stop - first)) for first, stop in pairwise(cuts)]


def _attack(nodes: NodeRange, window: Window) -> Attack:
    at_least = None if window.at_least == window.loss else window.at_least
    return Attack(nodes, window.step, window.loss, at_least)


def _is_exact(attacks: Sequence[Attack]) -> bool:
    """What only bounds the other targets of a piece has no step."""
    return all(attack.at_least is None for attack in attacks if attack.when is not None)
