"""Slides the attack's window over the visits to one node, at a cost that follows their number.

A window that begins anywhere else holds all the visits of the one that begins at the visit before
it, so only those are tried.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import lcm

from patrol_dsl.analysis.values.theta.visits import Visitor
from patrol_dsl.analysis.values.theta.work import sized
from patrol_dsl.reals.expression import Real, parameters_of, product, total

Meeting = tuple[int, ...]
"""The Circles that reach a node in one step, as sorted indices of their probabilities."""

Window = frozenset[tuple[Meeting, int]]
"""How often each kind of meeting occurs in a window."""

_FEW_VISITS = 48


def joint_miss(chances: Iterable[Real], is_team: bool) -> Real:
    """The miss of one step with these chances."""
    return product((1 - p, 1) for p in chances) if is_team else 1 - total(chances)


class Sweep:
    """Circles without shares, each with its chance, for a run of nodes. None comes at every step.

    Chances that meet add up for one patrol. For a team, each visitor has dice of its own.
    """

    def __init__(
        self, chances: Mapping[Visitor, Real], attack: int, steady: Real, is_team: bool
    ) -> None:
        self.visitors = visitors = list(chances)
        self.attack, self.steady, self.is_team = attack, steady, is_team
        self.period = lcm(*{visitor.period for visitor in visitors})
        self.visits = sum(v.visits * (self.period // v.period) for v in visitors)
        index: dict[Real, int] = {}
        self.kinds = [index.setdefault(p, len(index)) for p in chances.values()]
        self.probabilities = list(index)
        self._misses: dict[Meeting, Real] = {}
        symbolic = any(map(parameters_of, (steady, *index)))
        self.in_bulk = self.visits > _FEW_VISITS and self.period < 2**60 and not symbolic

    @property
    def cost(self) -> int:
        """The work for one node, in visits of the vectorised sweep."""
        if self.in_bulk:
            return 1000 + self.visits + 10 * len(self.visitors) + 150 * len(self.probabilities)
        each = 30 + 10 * min(len(self.probabilities), self.attack)
        return sized(self.visits * each, self.period)

    def miss(self, meeting: Meeting) -> Real:
        """The probability that a step with this meeting does not draw the node."""
        if meeting not in self._misses:
            chances = [self.steady, *(self.probabilities[kind] for kind in meeting)]
            self._misses[meeting] = joint_miss(chances, self.is_team)
        return self._misses[meeting]

    def windows(self, node: int) -> Iterator[tuple[Window, int]]:
        """Every window that may be the weakest, with the step after which it begins."""
        at: dict[int, list[int]] = defaultdict(list)
        for visitor, kind in zip(self.visitors, self.kinds, strict=True):
            laps = visitor.visits * (self.period // visitor.period)
            for own in range(visitor.group_of(node), laps * visitor.lap, visitor.lap):
                at[visitor.clock.step_of(own)].append(kind)
        steps = sorted(at)
        meetings = [tuple(sorted(at[step])) for step in steps]
        periods, rest = divmod(self.attack, self.period)
        inside = Counter({m: n * periods for m, n in Counter(meetings).items() if periods})
        inside[meetings[0]] += 1
        count, end = len(steps), 1
        for begin, step in enumerate(steps):
            while end <= begin or steps[end % count] + end // count * self.period <= step + rest:
                inside[meetings[end % count]] += 1
                end += 1
            inside[meetings[begin]] -= 1
            if not inside[meetings[begin]]:
                del inside[meetings[begin]]
            yield frozenset(inside.items()), step
