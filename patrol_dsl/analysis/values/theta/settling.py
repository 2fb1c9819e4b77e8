"""Shares the work among the pieces: a little for each, and the rest for those that can matter."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from patrol_dsl import limits
from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.circles import circle_attacks
from patrol_dsl.analysis.values.theta.exposure import Piece
from patrol_dsl.analysis.values.theta.tally import EXPOSING, Tally, Window
from patrol_dsl.analysis.values.theta.windows import search
from patrol_dsl.analysis.values.theta.work import largest, room
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.reals.expression import ZERO, Real, product

# A first look at a piece gets one part in so many of the limit.
_FIRST_LOOKS = 500
# A sweep of Circles that takes more than one part in so many waits until it is known to matter.
_PROMPT_SWEEPS = 10
# First looks go on for this many seconds past a deadline, so that closed forms stay exact.
_GRACE = 0.2
# With no more visitors than this a piece costs what reading it did, so it is always looked at.
_FEW_VISITORS = 12
# The work of comparing one more gain with the others.
_COMPARING = 100
# Where every attack is asked for, up to so many kinds of target in a piece are told apart.
_TOLD_APART = 128
# An interval with free parameters has its high end from this many windows.
_LISTED_WINDOWS = 8


class Settler:
    """`found` has the attacks on the pieces that are settled."""

    def __init__(self, budget: Budget, every: bool, is_symbolic: bool, is_team: bool) -> None:
        self.every, self.is_symbolic, self.is_team = every, is_symbolic, is_team
        self.budget = budget.apart(work=limits.SWEPT_VISITS)
        self.looks = budget.apart(work=limits.SWEPT_VISITS)
        if budget.is_timed:
            self.looks.deadline = time.monotonic() + max(0, budget.seconds_left) + _GRACE
        self.found: list[Attack] = []
        # The most that a piece has been seen to give up, without parameters.
        self.gain: Real | None = None
        self.open: list[tuple[Piece, list[Attack]]] = []

    def add(self, piece: Piece) -> None:
        most = room(self.budget)
        if self.is_team:
            # A search takes the members' periods apart, which a sweep cannot.
            most = min(most, limits.SWEPT_VISITS // _FIRST_LOOKS)
        elif not self.every:
            most = min(most, limits.SWEPT_VISITS // _PROMPT_SWEEPS)
        if swept := self._circles(piece, most):
            self.found += swept
            return
        is_large = len(piece.visitors) > _FEW_VISITORS
        if self.looks.seconds_left <= 0 or (is_large and not room(self.looks)):
            self.found.append(Attack(piece.nodes, None, _steady_loss(piece), ZERO))
            return
        work = limits.SWEPT_VISITS // _FIRST_LOOKS if room(self.looks) else 0
        tally = Tally(piece, self.looks.apart(work=work))
        if self._is_beaten(tally.bound):
            return
        if self.every and len(parts := _told_apart(tally)) > 1:
            for part in parts:
                self.add(part)
            return
        attacks = self._searched(tally)
        if is_large or not _is_exact(attacks):
            self.looks.grants(tally.budget.spent + EXPOSING * len(piece.visitors))
        if _is_exact(attacks):
            self.found += attacks
        else:
            self.open.append((piece, attacks))

    def _is_beaten(self, loss: Real) -> bool:
        if self.every or self.gain is None:
            return False
        return largest([self.gain, loss])[1] == self.gain

    def attacks(self) -> list[Attack]:
        while self.open and room(self.budget) and (index := self._next()) is not None:
            self.found += self._second_look(*self.open.pop(index))
        return [*self.found, *(attack for _, attacks in self.open for attack in attacks)]

    def _next(self) -> int | None:
        """Only the weakest piece needs its witness: that of the highest bound, if it can matter."""
        if self.every or self.is_symbolic:
            return 0
        known = [*self.found, *(attack for _, attacks in self.open for attack in attacks)]
        self.budget.grants(_COMPARING * len(known))
        gain = largest([_gain(attack) for attack in known])[1]
        index = largest([gain, *(attacks[0].loss for _, attacks in self.open)])[0]
        return index - 1 if index else None

    def _second_look(self, piece: Piece, before: list[Attack]) -> list[Attack]:
        if swept := self._circles(
            piece, room(self.budget) // (_PROMPT_SWEEPS if self.is_team else 1)
        ):
            return swept
        budget = self.budget.apart(work=room(self.budget) // (2 if self.open else 1))
        attacks = self._searched(Tally(piece, budget))
        self.budget.grants(min(budget.spent, budget.limit))
        # A search that the deadline cut short may know less than the first look did.
        return before if budget.seconds_left <= 0 and not _is_exact(attacks) else attacks

    def _circles(self, piece: Piece, most: int) -> list[Attack] | None:
        return circle_attacks(piece, self.is_team, self.budget, most, self.every)

    def _searched(self, tally: Tally) -> list[Attack]:
        search(tally)
        windows, nodes = tally.windows, tally.piece.nodes
        if not tally.is_complete:
            windows = [replace(window, loss=tally.bound) for window in windows]
        if not self.is_symbolic:
            loss = largest([window.loss for window in windows])[1]
            index, gain = largest([window.at_least for window in windows])
            windows = [replace(windows[index], loss=loss, at_least=gain)]
            self.gain = gain if self.gain is None else largest([self.gain, gain])[1]
        elif not tally.is_complete:
            windows = windows[-_LISTED_WINDOWS:]
        if tally.is_uniform:
            return [_attack(nodes, window) for window in windows]
        attacks = [_attack(NodeRange(window.node, 1), window) for window in windows]
        if self.every and not self.is_symbolic:
            # For a picture, the other targets get what the weakest has.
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
    if tally.is_uniform or targets.distinct_count(piece.nodes, tally.movers) > _TOLD_APART:
        return [piece]
    cuts = [*targets.distinct_targets(piece.nodes, tally.movers), piece.nodes.stop]
    return [replace(piece, nodes=NodeRange(first, stop - first)) for first, stop in pairwise(cuts)]


def _attack(nodes: NodeRange, window: Window) -> Attack:
    at_least = None if window.at_least == window.loss else window.at_least
    return Attack(nodes, window.step, window.loss, at_least)


def _is_exact(attacks: Sequence[Attack]) -> bool:
    """What only a picture needs has no step."""
    return all(attack.at_least is None for attack in attacks if attack.when is not None)


def _gain(attack: Attack) -> Real:
    return attack.loss if attack.at_least is None else attack.at_least
