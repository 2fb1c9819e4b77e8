"""Shares the work among the pieces: a little for each, and the rest for those that can matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from patrol_dsl import limits
from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.theta import targets
from patrol_dsl.analysis.values.theta.circles import circle_attacks
from patrol_dsl.analysis.values.theta.exposure import Piece
from patrol_dsl.analysis.values.theta.windows import Window, WindowSearch
from patrol_dsl.analysis.values.theta.work import PRODUCT, room
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange, gaps
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.order import least

# A first look at a piece gets one part in so many of the limit.
_FIRST_LOOKS = 500
# With no more visitors than this a piece costs what reading it did, so it is always looked at.
_FEW_VISITORS = 12
# So many of the pieces that a first look leaves open are searched in full.
_SECOND_LOOKS = 64
# Where every attack is asked for, up to so many kinds of target in a piece are told apart.
_TOLD_APART = 128
# An interval with free parameters has its high end from this many windows.
_LISTED_WINDOWS = 8


class Settler:
    """`found` has the attacks on the pieces that are settled."""

    def __init__(self, budget: Budget, every: bool, is_symbolic: bool, is_alone: bool) -> None:
        self.every, self.is_symbolic, self.is_alone = every, is_symbolic, is_alone
        self.budget = budget.part(work=limits.SWEPT_VISITS)
        self.looks = budget.part(work=limits.SWEPT_VISITS)
        self.found: list[Attack] = []
        self.open: list[tuple[Piece, list[Attack]]] = []

    def add(self, piece: Piece) -> None:
        if self.is_alone and _has_only_circles(piece):
            swept = circle_attacks(piece, self.budget, self.every)
            if swept is not None:
                self.found += swept
                return
        is_large = len(piece.visitors) > _FEW_VISITORS
        if is_large and not room(self.looks):
            self.found.append(Attack(piece.nodes, None, piece.kind.loss, ZERO))
            return
        work = limits.SWEPT_VISITS // _FIRST_LOOKS if room(self.looks) else 0
        budget = self.looks.part(work=work)
        search = WindowSearch(piece, budget)
        if self.every and len(parts := _told_apart(search)) > 1:
            for part in parts:
                self.add(part)
            return
        attacks = self._searched(search)
        if is_large or not _is_exact(attacks):
            self.looks.grants(budget.spent + PRODUCT * len(piece.visitors))
        if _is_exact(attacks):
            self.found += attacks
        else:
            self.open.append((piece, attacks))

    def attacks(self) -> list[Attack]:
        """Only the weakest piece needs its witness, so they are taken in the order of the bound."""
        waiting = self.open
        for _ in range(len(waiting) if self.is_symbolic or self.every else _SECOND_LOOKS):
            if not waiting or not room(self.budget):
                break
            index = 0
            if not (self.is_symbolic or self.every):
                known = [*self.found, *(attack for _, attacks in waiting for attack in attacks)]
                gain = _largest([_gain(attack) for attack in known])[1]
                index = _largest([gain, *(attacks[0].loss for _, attacks in waiting)])[0] - 1
                if index < 0:
                    break
            piece, before = waiting.pop(index)
            budget = self.budget.part(work=room(self.budget) / min(2, len(waiting) + 1))
            attacks = self._searched(WindowSearch(piece, budget))
            # A search that the deadline cut short may know less than the first look did.
            is_late = budget.expired and budget.spent < budget.limit
            self.found += before if is_late and not _is_exact(attacks) else attacks
            self.budget.grants(min(budget.spent, budget.limit))
        return [*self.found, *(attack for _, attacks in waiting for attack in attacks)]

    def _searched(self, search: WindowSearch) -> list[Attack]:
        search.run()
        windows, nodes = search.windows, search.piece.nodes
        if not search.is_complete:
            windows = [replace(window, loss=search.bound) for window in windows]
        if not self.is_symbolic:
            loss = _largest([window.loss for window in windows])[1]
            index, gain = _largest([window.at_least for window in windows])
            windows = [replace(windows[index], loss=loss, at_least=gain)]
        elif not search.is_complete:
            windows = windows[-_LISTED_WINDOWS:]
        if search.is_uniform:
            return [_attack(nodes, window) for window in windows]
        attacks = [_attack(NodeRange(window.node, 1), window) for window in windows]
        if self.every and not self.is_symbolic:
            # For a picture, the other targets get what the weakest has.
            rest = gaps(nodes, [attacks[0].targets])
            attacks += [Attack(others, None, attacks[0].loss, ZERO) for others in rest]
        return attacks


def _has_only_circles(piece: Piece) -> bool:
    return not piece.watchers and not any(
        visitor.draws > 1 or visitor.clock.has_shares for visitor in piece.visitors
    )


def _told_apart(search: WindowSearch) -> list[Piece]:
    piece = search.piece
    if search.is_uniform or targets.distinct_count(piece.nodes, search.movers) > _TOLD_APART:
        return [piece]
    cuts = [*targets.distinct_targets(piece.nodes, search.movers), piece.nodes.stop]
    return [replace(piece, nodes=NodeRange(first, stop - first)) for first, stop in pairwise(cuts)]


def _attack(nodes: NodeRange, window: Window) -> Attack:
    at_least = None if window.at_least == window.loss else window.at_least
    return Attack(nodes, window.step, window.loss, at_least)


def _is_exact(attacks: Sequence[Attack]) -> bool:
    return all(attack.at_least is None for attack in attacks if attack.when is not None)


def _gain(attack: Attack) -> Real:
    return attack.loss if attack.at_least is None else attack.at_least


def _largest(numbers: Sequence[Real]) -> tuple[int, Real]:
    if len(numbers) == 1:
        return 0, numbers[0]
    index, smallest = least([-number for number in numbers])
    return index, -smallest
