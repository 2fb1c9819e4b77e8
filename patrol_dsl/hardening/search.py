"""Races ways to spend the budget against each other, each with the synthesizer as its judge."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error, require_kind
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.hardening.response import best_response
from patrol_dsl.hardening.spending import Means, Spending
from patrol_dsl.hardening.variation import Change, changes_of, file_of
from patrol_dsl.model.nodes import NodeRange
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.reals.number import Number
from patrol_dsl.synthesis.plans import Options, Progress
from patrol_dsl.synthesis.portfolio import Portfolio
from patrol_dsl.synthesis.synthesize import jobs_of, share_of


@dataclass(frozen=True)
class Parameters:
    """Shares are of the time that is left, and efforts are of a synthesis' usual work."""

    before: float = 0.2
    even: float = 0.25
    # Up to so many ways to spend the budget, all take part.
    every_way: int = 120
    # Each heat of the race: its share, its effort, and how many ways go on to the next.
    heats: tuple[tuple[float, float, int], ...] = ((0.35, 1 / 64, 6), (0.35, 1 / 8, 2), (0.9, 1, 1))
    # A strategy for a site with a richer budget shows which targets would be worth the most.
    richer: tuple[int, ...] = (2, 4)
    response: float = 0.05
    probes: int = 30


PARAMETERS = Parameters()


@dataclass(frozen=True)
class Hardened:
    """`source` is a complete .patrol file, with the variation of the problem and its `strategy`.

    `before`, `even` and `value` are the best found without the budget, with an even spread of it,
    and with `changes`. `optimal` means that no spending and no strategy can do better.
    """

    before: Number
    even: Number
    value: Number
    optimal: bool
    changes: tuple[Change, ...]
    strategy: Strategy = field(repr=False)
    source: str = field(repr=False)
    out_of_time: bool = False


def harden(
    problem: Problem,
    *,
    steps: int | None = None,
    cameras: int | None = None,
    detect: Fraction | float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Hardened:
    """Spends `steps` of longer attacks in all, or `cameras` that each `detect` at one target."""
    require_kind(problem, Problem, "`harden`")
    options = Options(seed=seed, jobs=jobs_of(jobs), progress=progress)
    return harden_within(means_of(problem, steps, cameras, detect), options, Budget.of(time_limit))


def means_of(
    problem: Problem, steps: int | None, cameras: int | None, detect: Fraction | float | None
) -> Means:
    if (steps is None) == (cameras is None) or (cameras is None) != (detect is None):
        raise error("hardening needs one budget", help="give --steps B, or --cameras K --detect P")
    amount = cameras if steps is None else steps
    if not isinstance(amount, int) or amount < 1:
        raise error(f"a budget is a whole number from 1, not {amount}")
    means = Means(problem, amount, share_of(detect, "a camera's chance"))
    if cameras is not None and cameras > means.targets:
        raise error(
            "there are more cameras than targets",
            problem.span,
            f"`{problem.name}` has {means.targets:,}, and each takes at most one",
        )
    return means


def harden_within(means: Means, options: Options, budget: Budget) -> Hardened:
    race = _Race(means, options)
    before = race.enter((), budget.part(PARAMETERS.before))
    before.auto()
    # The very run that `synth` makes on an even spread, so that nothing else can end below it.
    even = race.enter(means.evenly(), budget.part(PARAMETERS.even))
    even.auto()
    even_value = Number(even.reached)
    ways = every_way = means.every_way(PARAMETERS.every_way)
    if ways is None:
        ways = list(dict.fromkeys([means.evenly(), *_likely_ways(race, before, budget)]))
    field_ = ways
    for share, effort, survivors in PARAMETERS.heats:
        heat = budget.part(share)
        heat.effort *= effort
        field_ = race.run(field_, heat)[:survivors]
        if every_way is None:
            response = race.response(race.entries[race.leader], budget)
            field_ += [response] if response not in race.entries else []
    race.run([way for way in field_ if way not in race.entries], budget)
    leader = race.entries[race.leader]
    assert leader.best is not None
    source, strategy = file_of(means, race.leader, leader.best)
    is_proven = every_way is not None and not any(map(race.may_win, every_way))
    return Hardened(
        Number(before.reached),
        even_value,
        leader.best.value.value,
        is_proven or leader.best.value.value == 1,
        changes_of(means, race.leader),
        strategy,
        source,
        before.out_of_time or even.out_of_time,
    )


class _Race:
    def __init__(self, means: Means, options: Options) -> None:
        self.means, self.options = means, options
        self.entries: dict[Spending, Portfolio] = {}

    def enter(self, way: Spending, budget: Budget) -> Portfolio:
        """A portfolio for this way, which keeps what an earlier one found."""
        entry = Portfolio(self.means.varied(way), self.options, budget)
        if earlier := self.entries.get(way):
            entry.best, entry.leader, entry.bound = earlier.best, earlier.leader, earlier.bound
        self.entries[way] = entry
        return entry

    @property
    def leader(self) -> Spending:
        return max(filter(None, self.entries), key=self._reached)

    def _reached(self, way: Spending) -> Number:
        return Number(self.entries[way].reached)

    def may_win(self, way: Spending) -> bool:
        best = self._reached(self.leader)
        return best < 1 and (way not in self.entries or self.entries[way].bound.bound > best)

    def run(self, ways: list[Spending], budget: Budget) -> list[Spending]:
        """Those that may still win, the best first. Each begins from the leader's strategy."""
        for done, way in enumerate(ways):
            if self.may_win(way) and not budget.expired:
                given, is_new = self.entries[self.leader].best, way not in self.entries
                entry = self.enter(way, budget.part(1 / (len(ways) - done)))
                assert given is not None
                entry.begin_from(given.strategy)
                if is_new:
                    entry.at_once()
                if self.may_win(way):
                    entry.climb(with_windows=budget.effort >= 1)
        tried = (way for way in ways if way in self.entries and self.may_win(way))
        return sorted(tried, key=self._reached, reverse=True)

    def response(self, entry: Portfolio, budget: Budget) -> Spending:
        assert entry.best is not None
        part = budget.part(PARAMETERS.response)
        return best_response(entry.best.strategy, self.means, part, PARAMETERS.probes)


def _likely_ways(race: _Race, before: Portfolio, budget: Budget) -> Iterator[Spending]:
    means = race.means
    yield race.response(before, budget)
    yield race.response(race.entries[means.evenly()], budget)
    yield from means.levelled()
    if before.is_listed:
        far = _remotest_first(before.graph)
        shares = (2, 4) if means.detect is None else (1,)
        yield from (means.among(far[: -(-len(far) // share)]) for share in shares)
    for factor in PARAMETERS.richer if means.detect is None else ():
        rich = replace(means, amount=factor * means.amount)
        entry = Portfolio(
            rich.varied(rich.evenly()), race.options, budget.part(PARAMETERS.response)
        )
        entry.at_once()
        if entry.best is not None:
            yield race.response(entry, budget)


def _remotest_first(graph: Graph) -> list[NodeRange]:
    """The targets by their mean distance from a sample of them, as a share of their attack."""
    import numpy as np

    from patrol_dsl.graphs.network import Network

    targets = graph.targets
    times = Network.of(graph).times_from(targets[:: 1 + len(targets) // 64])
    mean = np.minimum(times, 1e30).mean(axis=0)
    urgency = {v: mean[v] * float(graph.loss[v] / graph.attack[v]) for v in targets}
    return [NodeRange(v + 1, 1) for v in sorted(targets, key=lambda v: -urgency[v])]
