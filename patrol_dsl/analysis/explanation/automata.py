"""A member that is an automaton, or a θ that is written out as one since it makes long moves."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from patrol_dsl.analysis.explanation.index import RunIndex
from patrol_dsl.analysis.explanation.waiting import Chain
from patrol_dsl.analysis.markov import (
    Figure,
    Move,
    as_float,
    is_small,
    long_run,
    summed,
)
from patrol_dsl.analysis.values.automaton.situations import Situations
from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.reals.expression import ONE, Real
from patrol_dsl.reals.number import float_of

if TYPE_CHECKING:
    from patrol_dsl.analysis.explanation.factored import FactoredWaits


class Walker:
    """`starts` are the states in which it can be at time 0, with their chances.

    `recurring` is a state of its long run.
    """

    def __init__(self, situations: Situations, starts: Sequence[tuple[int, Real]]) -> None:
        self.automaton, self.starts = situations.automaton, starts
        self.patrols, self.unit = self.automaton.patrols, situations.unit
        self.recurring = situations.bottoms[0][0]
        self.rules = [
            [Move(end, p, takes) for (end, p), takes in zip(rule, lengths, strict=True)]
            for rule, lengths in zip(situations.moves, situations.takes, strict=True)
        ]
        self.is_small = is_small(self.rules)
        self.is_sure = len(starts) == 1 and all(len(rule) == 1 for rule in self.rules)
        states = enumerate(self.automaton.states)
        self.places = RunIndex((NodeRange(n, 1), i) for i, state in states for n in state.nodes)
        self._has_one_bottom = len(situations.bottoms) == 1
        self._waits: FactoredWaits | None = None
        self._rates: dict[int, Figure] | None = None

    @staticmethod
    def cost(chance: Real) -> float:
        """Minus its logarithm."""
        return -math.log(max(float_of(chance), sys.float_info.min))

    @cached_property
    def costs(self) -> list[list[tuple[int, float, int]]]:
        return [[(end, self.cost(p), takes) for end, p, takes in rule] for rule in self.rules]

    def cuts(self, budget: Budget) -> set[int]:
        return self.places.cuts

    def sees(self, watchers: Sequence[NodeRange]) -> bool:
        return next(self.places.meeting(watchers), None) is not None

    def rates(self, budget: Budget) -> dict[int, Figure]:
        if self._rates is None:
            self._rates = long_run(self.rules, self.starts, self.is_small, budget)
        return self._rates

    def visit_rate(self, watchers: Sequence[NodeRange], budget: Budget) -> Figure:
        rates = self.rates(budget)
        return summed((rates[s], 1) for s, _ in self.places.meeting(watchers) if s in rates)

    def entropy(self, budget: Budget) -> float:
        """That of its states. It is NaN if they are not the walk's: if hidden memory recurs."""
        for rule in (self.rules[state] for state in self.rates(budget)):
            if len({self.automaton.states[move.end].nodes for move in rule}) < len(rule):
                return math.nan
        return math.fsum(
            as_float(rate) * bits(float_of(move.chance))
            for state, rate in self.rates(budget).items()
            for move in self.rules[state]
        )

    def longest_wait(self, watchers: Sequence[NodeRange], warmup: int, budget: Budget) -> float:
        """For a target that it keeps visiting. It raises `Exhausted` if only its chain can tell."""
        rates = self.rates(budget)
        if not self._has_one_bottom or (warmup and len(rates) < len(self.rules)):
            raise Exhausted
        if self._waits is None:
            from patrol_dsl.analysis.explanation.factored import FactoredWaits

            self._waits = FactoredWaits(
                self.rules, max(rates, key=lambda s: as_float(rates[s])), budget
            )
        return self._waits.longest({state for state, _ in self.places.meeting(watchers)}, budget)

    def chain(self, watchers: Sequence[NodeRange], budget: Budget) -> Chain:
        """Only the hubs and the states that see the target are kept."""
        hubs, short, within = self._contracted
        rules, visits = list(short), set[int]()
        stops: dict[tuple[int, int], set[int]] = defaultdict(set)
        for state, _ in self.places.meeting(watchers):
            if state in hubs:
                visits.add(hubs[state])
            else:
                stops[within[state][:2]].add(within[state][2])
        budget.spend(10 * len(rules) + 5_000 * sum(map(len, stops.values())))
        for (hub, branch), offsets in stops.items():
            end, chance, length = rules[hub][branch]
            for offset in sorted(offsets, reverse=True):
                rules.append([Move(end, ONE, length - offset)])
                end, length = len(rules) - 1, offset
                visits.add(end)
            rules[hub] = list(rules[hub])
            rules[hub][branch] = Move(end, chance, length)
        return Chain(rules, [hubs[state] for state, _ in self.starts], visits)

    @cached_property
    def _contracted(
        self,
    ) -> tuple[dict[int, int], list[list[Move]], dict[int, tuple[int, int, int]]]:
        """The hubs, where ways part or meet, with their numbers; the moves from hub to hub; and
        for each other state its hub, which move of that it lies on, and how many steps along.
        """
        entries = [0] * len(self.rules)
        for rule in self.rules:
            for move in rule:
                entries[move.end] += 1
        turning = (s for s, rule in enumerate(self.rules) if len(rule) > 1 or entries[s] > 1)
        hubs = {s: i for i, s in enumerate(dict.fromkeys([*dict(self.starts), *turning]))}
        short: list[list[Move]] = [[] for _ in hubs]
        within = {}
        for state, hub in hubs.items():
            for branch, (end, chance, length) in enumerate(self.rules[state]):
                while end not in hubs:
                    within[end] = hub, branch, length
                    end, length = self.rules[end][0].end, length + self.rules[end][0].takes
                short[hub].append(Move(hubs[end], chance, length))
        return hubs, short, within


def bits(chance: float) -> float:
    """An outcome's part of the entropy."""
    return -chance * math.log2(chance) if 0 < chance < 1 else 0.0
