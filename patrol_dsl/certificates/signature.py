"""The sightings that the targets need are worth more than the patrols' arrivals can earn."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise

from patrol_dsl.certificates.chances import need, precision, tangent
from patrol_dsl.certificates.reading import Fields, require
from patrol_dsl.model.problem import Problem


@dataclass(frozen=True, slots=True)
class Piece:
    """Nodes that are alike. `loss` is 0 for no targets, and `best` is their best sighting."""

    first: int
    count: int
    attack: int
    loss: Fraction
    best: Fraction


def pieces_of(problem: Problem) -> list[Piece]:
    """The ranges between the ends of all names and watches."""
    named = [group.nodes for group in problem.groups]
    named += (nodes for watch in problem.watches for nodes in (watch.sources, watch.ends))
    cuts = sorted({cut for nodes in named for cut in (nodes.first, nodes.stop)})
    runs = sorted((run.first, kind.loss) for kind in problem.classes for run in kind.ranges)
    pieces = []
    for first, stop in pairwise(cuts):
        attack, loss, best = problem.group_of(first).attack or 0, Fraction(0), Fraction(0)
        if attack:
            loss = runs[bisect_right(runs, first, key=lambda run: run[0]) - 1][1]
            best = max((chance for _, chance in problem.sight.watchers(first)), default=best)
        pieces.append(Piece(first, stop - first, attack, loss, best))
    return pieces


def arrivals_in(problem: Problem) -> dict[int, Fraction]:
    """For each attack length, the most arrivals that its windows can hold on average.

    The attacker begins at the arrivals of the patrol that has the most. Those are a move apart, so
    one of its own is in ⌊d/move⌋ of these windows, and one of another patrol in ⌈d/move⌉. If he may
    begin at every step, the mean is d/move.
    """
    move = 1
    if problem.edges and not problem.can_wait:
        move = min(edge.takes for edge in problem.edges)
    arrivals = {}
    for attack in {kind.attack for kind in problem.classes}:
        if problem.patrols == 1:
            arrivals[attack] = Fraction(attack // move)
        elif problem.attacks_at_nodes:
            arrivals[attack] = Fraction(problem.patrols * -(-attack // move))
        else:
            arrivals[attack] = Fraction(problem.patrols * attack, move)
    return arrivals


def check_signature(problem: Problem, claim: Fraction, proof: Fields) -> None:
    pieces, arrivals, bits = pieces_of(problem), arrivals_in(problem), precision(claim)
    prices = proof.integers("prices", len(pieces))
    sightings = proof.integers("sightings", len(pieces))
    needed = Fraction(0)
    for piece, price, count in zip(pieces, prices, sightings, strict=True):
        if piece.loss >= 1 - claim and not piece.best * arrivals[piece.attack]:
            return
        if price:
            require(piece.loss and arrivals[piece.attack], "a price is on nothing to be caught")
            free, slope = tangent(piece.best, count, bits)
            require(slope, "a sure sighting is counted twice")
            share = (need(claim, piece.loss) - free) / (slope * arrivals[piece.attack])
            if share.denominator.bit_length() > 2 * bits:
                share = Fraction(math.floor(share * 2**bits), 2**bits)
            needed += price * piece.count * share
    require(any(prices), "no target has a price")

    firsts = [piece.first for piece in pieces]
    before = [0, *accumulate(p * piece.count for p, piece in zip(prices, pieces, strict=True))]

    def price_below(node: int) -> int:
        index = bisect_right(firsts, node) - 1
        return before[index] + prices[index] * (node - firsts[index])

    for first in firsts:
        seen = problem.sight.seen_from(first)
        earned = sum(p * (price_below(run.stop) - price_below(run.first)) for run, p in seen)
        require(earned <= needed, f"arrivals at {problem.node_name(first)} earn what is needed")
