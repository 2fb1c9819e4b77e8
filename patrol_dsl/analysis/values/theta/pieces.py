"""The attacks on a team of θs that may be the best, whatever its size.

The nodes are cut at the ends of every Circle, Deal, class and watch. Each piece then has a closed
form, or is swept, or past the limit gets an interval.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, chain, pairwise

from patrol_dsl.analysis.values.attacks import Attack
from patrol_dsl.analysis.values.parameters import Parameters
from patrol_dsl.analysis.values.theta.exposure import Kind, Piece
from patrol_dsl.analysis.values.theta.settling import Settler
from patrol_dsl.analysis.values.theta.visits import Visitor, contested, team_visitors
from patrol_dsl.budget import Budget
from patrol_dsl.model.nodes import NodeRange, gaps, union
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.sight import Chances
from patrol_dsl.model.team import Abreast
from patrol_dsl.reals.expression import ONE, ZERO, Real, parameters_of, power, times


class _Active:
    """The visitors of the current piece, with the product of their whole-period misses.

    Defend's Circles nest, so neighbouring pieces share all but the last factors of that product.
    """

    def __init__(self) -> None:
        self.visitors: list[Visitor] = []
        self._position: dict[Visitor, int] = {}
        self._kind: tuple[int, Fraction] | None = None
        self._misses: list[Real] = [ONE]

    def update(self, leaving: Sequence[Visitor], entering: Sequence[Visitor]) -> None:
        keep = min((self._position[v] for v in leaving), default=len(self.visitors))
        gone = set(leaving)
        moved = [v for v in (*self.visitors[keep:], *entering) if v not in gone]
        self.visitors[keep:] = sorted(moved, key=lambda v: -v.part.nodes.stop)
        self._position.update((v, keep + i) for i, v in enumerate(self.visitors[keep:]))
        del self._misses[keep + 1 :]

    def whole_period_miss(self, attack: int, detect: Fraction) -> Real | None:
        """The miss if no two visitors meet, or None unless every window holds the same visits."""
        if (attack, detect) != self._kind:
            self._kind, self._misses = (attack, detect), [ONE]
        for v in self.visitors[len(self._misses) - 1 :]:
            if attack % v.period or v.draws > 1:
                return None
            factor = power(1 - v.catch(detect), v.visits * (attack // v.period) * v.dice.copies)
            self._misses.append(times(self._misses[-1], factor))
        return self._misses[-1]


def theta_attacks(
    members: Sequence[Abreast],
    problem: Problem,
    budget: Budget,
    parameters: Parameters,
    every: bool,
) -> list[Attack]:
    """With `every`, an attack is given even where an earlier one is known to gain the same."""
    everyone = team_visitors(members)
    entering: dict[int, list[Visitor]] = defaultdict(list)
    leaving: dict[int, list[Visitor]] = defaultdict(list)
    for visitor in everyone:
        entering[visitor.part.nodes.first].append(visitor)
        leaving[visitor.part.nodes.stop].append(visitor)
    kinds = ((k.ranges, Kind(k.attack, k.loss, k.detect)) for k in problem.classes)
    classes = sorted(((r, k) for runs, k in kinds for r in runs), key=lambda c: c[0].first)
    overlapping = union(nodes for theta in {m.theta for m in members} for nodes in contested(theta))
    ranges = [nodes for nodes, _ in classes]
    ranges += (nodes for watch in problem.watches for nodes in (watch.sources, watch.ends))
    cuts = {*entering, *leaving, *(n for nodes in ranges for n in (nodes.first, nodes.stop))}
    is_symbolic = any(parameters_of(visitor.weight) for visitor in everyone)
    patrols = sum(member.patrols for member in members)
    settler = Settler(budget, parameters, every, is_symbolic, patrols > 1)
    active, watched = _Active(), _Watched(everyone, problem) if problem.watches else None
    for first, stop in pairwise(sorted(cuts)):
        active.update(leaving.get(first, ()), entering.get(first, ()))
        nodes, kind = classes[bisect_right(classes, first, key=lambda c: c[0].first) - 1]
        if first not in nodes:
            continue
        piece = NodeRange(first, stop - first)
        if not kind.loss:
            settler.found.append(Attack(piece, None, ZERO))
            continue
        if watched and (others := watched.others(piece)):
            chance = watched.everywhere(piece, others)
            if chance is None or chance > kind.detect:
                for part in watched.pieces(piece, kind, others):
                    settler.add(part)
                continue
            kind = _seen_from_everywhere(kind, chance, patrols)
        apart = (
            not overlapping
            or first not in overlapping[bisect_right(overlapping, first, key=lambda r: r.first) - 1]
        )
        miss = active.whole_period_miss(kind.attack, kind.detect) if apart else None
        if not kind.detect:
            settler.found.append(Attack(piece, None, kind.loss))
        elif miss is not None:
            settler.found.append(Attack(piece, None, times(kind.loss, miss)))
        else:
            settler.add(Piece(piece, kind, tuple(active.visitors), apart))
    return settler.attacks()


def _seen_from_everywhere(kind: Kind, chance: Fraction, patrols: int) -> Kind:
    """Every arrival has this chance, and one at the target itself has what is left of its own."""
    loss = times(kind.loss, power(1 - chance, patrols * kind.attack))
    return Kind(kind.attack, loss, (kind.detect - chance) / (1 - chance) if chance < 1 else ZERO)


class _Watched:
    """Finds who protects the targets that are seen from other nodes."""

    def __init__(self, visitors: Sequence[Visitor], problem: Problem) -> None:
        self.sight = problem.sight
        self.visited = union(visitor.part.nodes for visitor in visitors)
        # By the size of their ranges, so that a wide one does not hide where a search may stop.
        by_size: dict[int, list[Visitor]] = defaultdict(list)
        for visitor in sorted(visitors, key=lambda v: v.part.nodes.first):
            by_size[visitor.part.nodes.count.bit_length()].append(visitor)
        self.rows = [
            (row, [v.part.nodes.first for v in row], list(accumulate(_stops(row), max)))
            for row in by_size.values()
        ]

    def others(self, nodes: NodeRange) -> Chances:
        """The watchers of the first of these targets, without its own node."""
        return [(run, p) for run, p in self.sight.watchers(nodes.first) if nodes.first not in run]

    def everywhere(self, nodes: NodeRange, others: Chances) -> Fraction | None:
        """The chance of all other nodes that are ever visited, if they have one."""
        for chance in {p for _, p in others}:
            seeing = [NodeRange(nodes.first, 1), *(run for run, p in others if p == chance)]
            if not any(next(gaps(run, seeing), None) for run in chain([nodes], self.visited)):
                return chance
        return None

    def pieces(self, nodes: NodeRange, kind: Kind, others: Chances) -> list[Piece]:
        usual = next((p for run, p in others if nodes.count > 1 and nodes.first + 1 in run), ZERO)
        if usual:
            alike = union([nodes, *(run for run, p in others if p == usual)])
            others = [(run, p) for run, p in others if p != usual] + [(r, usual) for r in alike]
        own = self._reaching(nodes)
        seeing = (visitor for run, _ in others for visitor in self._reaching(run))
        visitors = tuple(dict.fromkeys((*own, *seeing)))
        # A group that reaches past the piece may have other watchers than those within it.
        cuts = {nodes.first, nodes.stop}
        for part in (visitor.part for visitor in own):
            cuts.add(nodes.first + (part.nodes.first - nodes.first) % part.group_size)
            cuts.add(nodes.stop - (nodes.stop - part.nodes.first) % part.group_size)
        ends = sorted(cut for cut in cuts if nodes.first <= cut <= nodes.stop)
        return [
            Piece(NodeRange(first, stop - first), kind, visitors, False, others, usual)
            for first, stop in pairwise(ends)
        ]

    def _reaching(self, nodes: NodeRange) -> list[Visitor]:
        return [
            visitor
            for row, firsts, stops in self.rows
            for visitor in row[bisect_right(stops, nodes.first) : bisect_left(firsts, nodes.stop)]
            if visitor.part.nodes.stop > nodes.first
        ]


def _stops(visitors: Sequence[Visitor]) -> Iterator[int]:
    return (visitor.part.nodes.stop for visitor in visitors)
