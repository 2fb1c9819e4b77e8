"""Each target's figures. The weakest targets are served first, in case the budget runs out."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter

from patrol_dsl.analysis.explanation.attack import rank
from patrol_dsl.analysis.explanation.automata import Walker
from patrol_dsl.analysis.explanation.lengths import (
    Bracket,
    loss_of,
    shortest_attacks,
    with_sure_visits,
)
from patrol_dsl.analysis.explanation.results import TargetRow
from patrol_dsl.analysis.explanation.steps import Stepper
from patrol_dsl.analysis.explanation.waiting import Chain, longest_gap, longest_wait, together
from patrol_dsl.analysis.markov import Figure, summed
from patrol_dsl.analysis.values.value import TargetValue, Value, problem_of
from patrol_dsl.budget import SECOND, Budget, Exhausted
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.expression import ONE, ZERO, Real
from patrol_dsl.reals.number import Number, float_of, real_of
from patrol_dsl.reals.order import sign

Member = Walker | Stepper

RATE, GAP, WAIT = "visit_rate", "longest_gap", "longest_wait"

# Without a time limit, the work for the joint chain of the members that see one target.
_JOINT_WORK = SECOND // 2


@dataclass
class _Run:
    """Targets that every member treats alike. `ceiling` is a length that no finite gap passes."""

    nodes: NodeRange
    known: TargetValue
    rank: tuple[float, float, bool]
    rate: Figure | None = None
    gap: int | None = None
    wait: Figure | None = None
    unknown: set[str] = field(default_factory=lambda: {RATE, GAP, WAIT})
    ceiling: int | None = None
    is_sure: bool = False
    slack: tuple[int, int] = (0, 0)


class Table:
    """Its methods fill in the figures, and then `rows` gives them."""

    def __init__(
        self, strategy: Strategy, members: Sequence[Member], found: Value, budget: Budget
    ) -> None:
        self.strategy, self.problem, self.found = strategy, problem_of(strategy), found
        self.members = Counter(members)
        self.runs = [_Run(t.nodes, t, rank(t.protection)) for t in found.targets]
        ranges = [group.nodes for group in self.problem.groups]
        ranges += (run for watch in self.problem.watches for run in (watch.sources, watch.ends))
        self._cut({*_ends(ranges), *(n for member in self.members for n in member.cuts(budget))})
        self._heaviest = max(group.weight for group in self.problem.groups if group.attack)
        self._too_many: set[tuple[Member, ...]] = set()

    def _cut(self, given: Iterable[int]) -> None:
        cuts, runs = sorted(given), []
        for run in self.runs:
            first, stop = run.nodes.first, run.nodes.stop
            inner = cuts[bisect_right(cuts, first) : bisect_right(cuts, stop - 1)]
            for a, b in pairwise((first, *inner, stop)):
                runs.append(replace(run, nodes=NodeRange(a, b - a), unknown=set(run.unknown)))
        self.runs = runs

    def _weakest_first(self) -> list[_Run]:
        return sorted(self.runs, key=attrgetter("rank"))

    def _watchers(self, run: _Run) -> list[NodeRange]:
        return [nodes for nodes, _ in self.problem.sight.watchers(run.nodes.first)]

    def add_rates(self, budget: Budget) -> None:
        with suppress(Exhausted):
            for run in self._weakest_first():
                watchers = self._watchers(run)
                budget.spend(3_000 * len(self.members))
                seers = ((m, copies) for m, copies in self.members.items() if m.sees(watchers))
                run.rate = summed((m.visit_rate(watchers, budget), copies) for m, copies in seers)
                run.unknown.remove(RATE)

    def add_gaps(self, budget: Budget) -> None:
        """From the chains of the members that see a target, or else by trying attack lengths."""
        direct = budget.part(0.6)
        for run in self._weakest_first():
            with suppress(Exhausted):
                self._add_gap(run, direct)
        left = [run for run in self._weakest_first() if GAP in run.unknown and run.ceiling]
        sure = replace(self.strategy, problem=with_sure_visits(self.problem))
        # No evaluation vouches for the length after the ceiling, which stands for no gap at all.
        ceilings = [(run.nodes, (run.ceiling or 0) + 1) for run in left]
        for run, bracket in self._matched(shortest_attacks(sure, ceilings, (ONE, ONE), budget)):
            if bracket.holds == bracket.fails + 1:
                run.gap = bracket.holds if bracket.holds <= (run.ceiling or 0) else None
                run.unknown.remove(GAP)

    def _add_gap(self, run: _Run, budget: Budget) -> None:
        watchers, warmup = self._watchers(run), self.problem.warmup
        seers = self._seers(watchers, budget)
        run.is_sure = all(member.is_sure for member in seers)
        ceilings: list[int | None] = []
        for member in dict.fromkeys(seers):
            try:
                ceilings.append(longest_gap(member.chain(watchers, budget), warmup, budget))
            except Exhausted:
                if not isinstance(member, Stepper):
                    raise
                # Two periods hold each of its steps and each of its Deals' groups whole.
                run.ceiling = max(run.ceiling or 0, 2 * member.period)
        finite = [ceiling for ceiling in ceilings if ceiling]
        if finite or run.ceiling:
            run.ceiling = min(finite) if finite else run.ceiling
            if len(seers) > 1:
                run.gap = longest_gap(self._joint(seers, watchers, budget), warmup, budget)
            elif finite:
                run.gap = finite[0]
            else:
                return
        run.unknown.remove(GAP)

    def add_waits(self, budget: Budget) -> None:
        for run in self._weakest_first():
            with suppress(Exhausted):
                run.wait = self._wait(run, budget)
                run.unknown.remove(WAIT)

    def _wait(self, run: _Run, budget: Budget) -> Figure | None:
        if run.rate == 0:
            return None
        if run.is_sure and GAP not in run.unknown:
            return None if run.gap is None else ONE * run.gap
        watchers = self._watchers(run)
        if not (seers := self._seers(watchers, budget)):
            return None
        first, *others = seers
        is_regular = isinstance(first, Stepper) and first.is_regular
        if is_regular and run.rate and not others and not self.problem.watches:
            return 1 / run.rate
        if isinstance(first, Walker) and run.rate and not others and not first.is_small:
            with suppress(Exhausted):
                return first.longest_wait(watchers, self.problem.warmup, budget)
        return longest_wait(self._joint(seers, watchers, budget), self.problem.warmup, budget)

    def _seers(self, watchers: Sequence[NodeRange], budget: Budget) -> list[Member]:
        budget.spend(3_000 * len(self.members))
        return [m for m, n in self.members.items() if m.sees(watchers) for _ in range(n)]

    def _joint(
        self, seers: Sequence[Member], watchers: Sequence[NodeRange], budget: Budget
    ) -> Chain:
        if tuple(seers) in self._too_many:
            raise Exhausted
        chains = [member.chain(watchers, budget) for member in seers]
        try:
            part = budget.part(0.1) if budget.is_timed else budget.part(work=_JOINT_WORK)
            return together(chains, part) if len(chains) > 1 else chains[0]
        except Exhausted:
            self._too_many.add(tuple(seers))
            raise

    def add_slack(self, budget: Budget) -> None:
        low = real_of(self.found.value)
        high = low if self.strategy.hides_memory else real_of(self.found.at_most)
        lengths = []
        for run in self._weakest_first():
            length = self._attack(run)
            if (needed := 1 if high == ZERO else self._needed(run, low, high)) is not None:
                run.slack = (length - needed,) * 2
            else:
                lengths.append((run.nodes, length))
        # Against a value that is hardly known, evaluations would tell nothing.
        part = budget.part(work=-1) if float_of(low) < float_of(high) / 2 else budget
        brackets = shortest_attacks(self.strategy, lengths, (low, high), part)
        for run, bracket in self._matched(brackets):
            run.slack = self._attack(run) - bracket.holds, self._attack(run) - bracket.fails - 1

    def _needed(self, run: _Run, low: Real, high: Real) -> int | None:
        """The shortest attack against which it keeps the value, where that takes no evaluation."""
        sights = {chance for _, chance in self.problem.sight.watchers(run.nodes.first)}
        if run.is_sure and run.gap and sights == {1} and not self.problem.attacks_at_nodes:
            # An attack shorter than the gap is missed, and any other is caught.
            unguarded = 1 - loss_of(self.problem.group_of(run.nodes.first), self._heaviest)
            if sign(unguarded - high) >= 0:
                return 1
            return run.gap if sign(unguarded - low) < 0 else None
        return self._attack(run) if self._needs_every_step(run, low) else None

    def _needs_every_step(self, run: _Run, value: Real) -> bool:
        """Whether an attack of whole periods of independent steps plainly has none to spare.

        One that is a step shorter can leave out any step, such as the one that catches the most.
        """
        length, rate = self._attack(run), run.rate
        if not rate or isinstance(rate, float) or not run.known.is_exact:
            return False
        if any(isinstance(m, Walker) or m.theta.deals or length % m.period for m in self.members):
            return False
        sight = min(chance for _, chance in self.problem.sight.watchers(run.nodes.first))
        caught = rate * sight / self.strategy.patrols
        return sign((1 - real_of(run.known.protection)) - (1 - value) * (1 - caught)) > 0

    def _attack(self, run: _Run) -> int:
        return self.problem.group_of(run.nodes.first).attack or 0

    def _matched(self, brackets: Sequence[Bracket]) -> Iterator[tuple[_Run, Bracket]]:
        self._cut(_ends(bracket.nodes for bracket in brackets))
        at = {run.nodes.first: run for run in self.runs}
        return ((at[bracket.nodes.first], bracket) for bracket in brackets)

    def rows(self, against: Sequence[TargetValue]) -> tuple[TargetRow, ...]:
        """Neighbours of one name share a row if only their weakest moments differ."""
        self._cut(_ends(target.nodes for target in against))
        firsts = [target.nodes.first for target in against]
        merged: list[tuple[_Run, TargetValue | None, object]] = []
        for run in self.runs:
            first, own = run.nodes.first, run.known
            rival = against[bisect_right(firsts, first) - 1] if against else None
            rival = rival if rival and first in rival.nodes else None
            ends = [real_of(x) for t in (own, rival) if t for x in (t.protection, t.at_most)]
            name = self.problem.group_of(first).name
            key = name, ends, run.rate, run.gap, run.wait, run.slack, run.unknown
            if merged and merged[-1][2] == key and (last := merged[-1][0]).nodes.stop == first:
                last.nodes = NodeRange(last.nodes.first, last.nodes.count + run.nodes.count)
            else:
                merged.append((replace(run), rival, key))
        return tuple(self._row(run, rival) for run, rival, _ in merged)

    def _row(self, run: _Run, rival: TargetValue | None) -> TargetRow:
        own = run.known
        rate, wait = (
            x if x is None or isinstance(x, float) else Number(x) for x in (run.rate, run.wait)
        )
        return TargetRow(
            run.nodes.first,
            run.nodes.count,
            self.problem.label(run.nodes),
            own.protection,
            own.at_most,
            own.when if run.nodes.first == own.nodes.first else None,
            rate,
            run.gap,
            wait,
            *run.slack,
            unknown=tuple(name for name in (RATE, GAP, WAIT) if name in run.unknown),
            against=rival.protection if rival else None,
            against_at_most=rival.at_most if rival else None,
        )


def _ends(ranges: Iterable[NodeRange]) -> set[int]:
    return {end for nodes in ranges for end in (nodes.first, nodes.stop)}
