"""Ways to share a budget among the targets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations, combinations_with_replacement, groupby, islice

from patrol_dsl.model.nodes import NodeRange, union
from patrol_dsl.model.problem import Group, Problem
from patrol_dsl.model.regrouping import regrouped
from patrol_dsl.notation.problems import declarable

Spending = tuple[tuple[NodeRange, int], ...]
"""Runs of targets, in order, and what each target in a run gets: steps, or one camera."""

_LISTED = 10_000


@dataclass(frozen=True)
class Means:
    """`amount` steps of longer attacks, or with `detect` so many cameras, at most one a target."""

    problem: Problem
    amount: int
    detect: Fraction | None = None

    @cached_property
    def runs(self) -> list[NodeRange]:
        """The targets, in runs that are alike."""
        return sorted(nodes for kind in self.problem.classes for nodes in kind.ranges)

    @cached_property
    def targets(self) -> int:
        return sum(nodes.count for nodes in self.runs)

    @property
    def name(self) -> str:
        """The variation's."""
        return f"{declarable(self.problem.name)}_hardened"

    @property
    def most_each(self) -> int:
        return self.amount if self.detect is None else 1

    def varied(self, spending: Iterable[tuple[NodeRange, int]]) -> Problem:
        changes = ((nodes, partial(self._hardened, each)) for nodes, each in spending if each)
        return replace(regrouped(self.problem, changes), name=self.name)

    def _hardened(self, each: int, group: Group) -> Group:
        if self.detect is None:
            return replace(group, attack=(group.attack or 0) + each)
        return replace(group, camera=1 - (1 - group.camera) * (1 - self.detect))

    def topped_up(self, given: Sequence[tuple[NodeRange, int]]) -> Spending:
        """What is left goes evenly to these runs, and its remainder to the first of them."""
        left = self.amount - sum(nodes.count * each for nodes, each in given)
        full = [entry for entry in given if entry[1] >= self.most_each]
        open_ = [entry for entry in given if entry[1] < self.most_each]
        for_all, left = divmod(left, sum(nodes.count for nodes, _ in open_) or 1)
        for nodes, each in open_:
            lucky = min(left, nodes.count)
            left -= lucky
            full.append((NodeRange(nodes.first, lucky), each + for_all + 1))
            full.append((NodeRange(nodes.first + lucky, nodes.count - lucky), each + for_all))
        return merged(full)

    def evenly(self) -> Spending:
        """The same for all, with the remainder at even intervals where the targets are listed."""
        order = self.runs
        if (rest := self.amount % self.targets) and self.targets <= _LISTED:
            singles = self._singles
            lucky = [singles[i * len(singles) // rest] for i in range(rest)]
            order = list(dict.fromkeys([*lucky, *singles]))
        return self.among(order)

    def among(self, runs: Sequence[NodeRange]) -> Spending:
        return self.topped_up([(nodes, 0) for nodes in runs])

    def every_way(self, most: int) -> list[Spending] | None:
        """All ways to spend the whole budget, unless there are more than `most`."""
        if self.targets == 1 or (self.detect is not None and self.amount >= self.targets):
            return [self.evenly()]
        if max(self.targets, self.amount) > most:
            return None
        choose = combinations_with_replacement if self.detect is None else combinations
        ways = list(islice(choose(self._singles, self.amount), most + 1))
        found = [merged((nodes, len([*same])) for nodes, same in groupby(way)) for way in ways]
        return found if len(found) <= most else None

    def levelled(self) -> Iterator[Spending]:
        """Steps go to the shortest attacks first, as they take most of the patrols' time."""
        attacks = [(nodes, self.problem.group_of(nodes.first).attack or 0) for nodes in self.runs]
        attacks.sort(key=lambda entry: entry[1])
        if self.detect is not None:
            yield self.among([nodes for nodes, _ in attacks])
            return
        count = total = 0
        for taken, (nodes, attack) in enumerate(attacks, 1):
            count, total = count + nodes.count, total + nodes.count * attack
            if taken == len(attacks) or attacks[taken][1] * count - total > self.amount:
                yield self.topped_up([(run, attack - own) for run, own in attacks[:taken]])
                return

    @cached_property
    def _singles(self) -> list[NodeRange]:
        return [NodeRange(node, 1) for nodes in self.runs for node in nodes]


def merged(entries: Iterable[tuple[NodeRange, int]]) -> Spending:
    kept = sorted(((each, nodes) for nodes, each in entries if each and nodes.count))
    runs = (
        (nodes, each)
        for each, alike in groupby(kept, lambda entry: entry[0])
        for nodes in union(nodes for _, nodes in alike)
    )
    return tuple(sorted(runs))
