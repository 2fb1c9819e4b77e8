"""The turns of a Circle or Deal in which it can catch an attack on one target."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from patrol_dsl.analysis.values.theta.hands import Sights
from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.model.sight import Chances
from patrol_dsl.reals.expression import ZERO


@dataclass(frozen=True, slots=True)
class Turn:
    """`count` groups from the `first`, each with these sights. Several are each of one sight.

    One that `moves` is elsewhere for another target of the piece. If it is laid `over` a longer
    turn, that has the chance given there for the same steps. Its last `spared` steps are left out.
    """

    visitor: Visitor
    first: int
    count: int
    sights: Sights
    moves: bool = False
    over: Fraction = ZERO
    spared: int = 0

    @property
    def chance(self) -> Fraction:
        """That a node drawn from the whole group catches the attack."""
        caught = sum(chance * count for chance, count in self.sights if chance)
        return Fraction(caught, self.visitor.part.group_size)


def watching_turns(visitor: Visitor, watchers: Chances) -> list[Turn]:
    nodes, size = visitor.part.nodes, visitor.part.group_size
    found = []
    partial: dict[int, Counter[Fraction]] = defaultdict(Counter)
    for watching, chance in watchers:
        if not (shared := watching.shared_with(nodes)):
            continue
        low, high = shared.first - nodes.first, shared.stop - nodes.first
        first, stop = -(-low // size), high // size
        if first < stop:
            found.append(Turn(visitor, first, stop - first, ((chance, size),)))
        for group in {low // size, (high - 1) // size}:
            if not first <= group < stop:
                partial[group][chance] += min(high, (group + 1) * size) - max(low, group * size)
    for group, counts in partial.items():
        counts[ZERO] += size - counts.total()
        found.append(Turn(visitor, group, 1, _sights(counts)))
    return found


def with_target(
    visitor: Visitor, turns: list[Turn], node: int, usual: Fraction, own: Fraction, moves: bool
) -> Iterator[Turn]:
    """The turns once the target's node has its `own` chance, where they have the `usual` one."""
    group = visitor.group_of(node)
    counts, over = Counter({ZERO: visitor.part.group_size}), ZERO
    for turn in turns:
        if not turn.first <= group < turn.first + turn.count:
            yield turn
            continue
        counts = Counter(dict(turn.sights))
        if turn.count > 1 and own > usual:
            over = usual
            yield turn
            continue
        for first, stop in (turn.first, group), (group + 1, turn.first + turn.count):
            if first < stop:
                yield replace(turn, first=first, count=stop - first, moves=moves)
    counts[usual] -= 1
    counts[own] += 1
    if (sights := _sights(counts))[0][0]:
        yield Turn(visitor, group, 1, sights, moves, over)


def _sights(counts: Counter[Fraction]) -> Sights:
    return tuple(sorted((entry for entry in counts.items() if entry[1]), reverse=True))
