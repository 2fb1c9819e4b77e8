"""The results of a search so far, and which restart to run next."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget, Exhausted
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory.arrays import GraphArrays, Integers
from patrol_dsl.synthesis.memory.chain import Chain, from_automaton
from patrol_dsl.synthesis.memory.changes import affordable_choices
from patrol_dsl.synthesis.memory.objective import work_per_move
from patrol_dsl.synthesis.memory.reach import Region
from patrol_dsl.synthesis.memory.restart import (
    CHANGES,
    MAP_CHANGES,
    MAP_STARTS,
    MEMORYLESS_CHANGES,
    RANDOM_STARTS,
    Restart,
    run,
)
from patrol_dsl.synthesis.memory.rounding import Judge, Rounded
from patrol_dsl.synthesis.memory.starts import junction_choices
from patrol_dsl.synthesis.memory.value import Unfinished

_LINEAGES = 6
# A lineage ends after this many changes in a row that gain less than `_PROGRESS`.
_PATIENCE = 12
_PROGRESS = 2e-4
_CHANGED_SHARE = 0.7
# Early random starts have this share of the usual work for a step, so that something comes soon.
_EARLY_RESTARTS, _EARLY_WORK = 8, 0.4
# What ends this far below the best is of another league: changes gain a few percent.
_HOPELESS = 0.7
_LEAST_STANDING = 0.03
# An unpolished value is within this share of its polished one.
_POLISH_GAIN = 2e-3
# The share of its value that a state must earn, so that memory grows only where it pays.
_STATE_COST, _REFINED_STATE_COST = 5e-6, 5e-7
# Small chains explore faster, so the best few get their last digits only when this much is done.
_FINALISTS, _FINAL, _REFINEMENTS = 4, 0.7, 3


@dataclass(frozen=True, eq=False)
class Outcome:
    chain: Chain
    value: float
    work: int
    rounded: Rounded | None
    has_climbed: bool
    merit: float


def perform(restart: Restart, judge: Judge, best: float, budget: Budget) -> Outcome | None:
    """What an executor runs. A result that may round up to enough is rounded at once."""
    if budget.expired:
        return None
    chain, has_climbed = run(restart, budget)
    try:
        value = judge.value(chain, budget)
    except Exhausted:
        return None
    is_close = value >= judge.enough * (1 - _POLISH_GAIN) and value >= best * (1 - _PROGRESS)
    rounded = judge.finished(chain, budget) if is_close else None
    cost = _REFINED_STATE_COST if restart.kind == "refine" else _STATE_COST
    merit = value * (1 - cost * min(chain.size, chain.choice_count))
    return Outcome(chain, value, int(budget.spent), rounded, has_climbed, merit)


@dataclass(eq=False)
class Lineage:
    """The best descendant of one start, and how many changes in a row have not improved it."""

    chain: Chain
    value: float
    graph: GraphArrays
    failures: int = 0
    may_deepen: bool = True
    refinements: int = _REFINEMENTS


class Pool:
    """`rounded` is the result so far, whenever the search is interrupted."""

    def __init__(
        self,
        judge: Judge,
        regions: Sequence[Region],
        labels: int | None,
        seed: int,
        most_step_work: int,
    ) -> None:
        self.judge, self._regions, self._labels, self._seed = judge, regions, labels, seed
        self.most_step_work = most_step_work
        self._rng = np.random.default_rng(seed)
        self.round_: Integers | None = None
        self.rounded: Rounded | None = None
        self.restarts = self.work = self._planned = 0
        self.has_climbed, self._momentum_turn = False, 0
        self._best: Outcome | None = None
        self._unclimbed: list[tuple[float, Chain]] = []
        self._opening_value = 0.0
        self._lineages: list[Lineage] = []
        self._finalists: list[Lineage] = []
        self._record: dict[str, float] = {}
        self._tried, self._helped = Counter[str](), Counter[str]()

    @property
    def value(self) -> float:
        return max((found.value for found in (self.rounded, self._best) if found), default=0.0)

    @property
    def is_finished(self) -> bool:
        return not self._regions or bool(self.rounded and self.judge.is_enough(self.rounded.value))

    @property
    def hopeful(self) -> list[GraphArrays]:
        """A wider region only holds more that is too weak to improve on the best."""
        passed = sum(
            region.floor <= self.value * (1 + _POLISH_GAIN / 2) for region in self._regions
        )
        return [region.graph for region in self._regions[max(passed - 1, 0) :]]

    def add_seed(self, automaton: Automaton, budget: Budget) -> None:
        """One that breaks the problem's rules or the limit on labels is only climbed from."""
        chain, graph, value = from_automaton(automaton), self.judge.graph, math.inf
        if (
            graph.steps_of(chain.node[chain.source], chain.node[chain.end]).all()
            and graph.start in (None, chain.node[0])
            and chain.labels <= (self._labels or chain.size)
        ):
            # Among equals, the search's own rounding is preferred only if it is very simple.
            denominator = np.full(chain.size, 100)
            try:
                value, is_valued = self.judge.value(chain, budget), True
            except Unfinished as cut_off:
                value, is_valued = cut_off.at_most, False
            self.offer(Rounded(chain, denominator, value, automaton, is_valued))
        self._unclimbed.append((value, chain))

    def add_opening(self, chain: Chain, budget: Budget) -> None:
        """The first restarts: seeds that beat it, momentum, and it. Weaker seeds come later."""
        rounded = self.judge.safely_rounded(chain, budget)
        self.offer(rounded)
        self._opening_value = rounded.value
        self._momentum_turn = int(any(value > rounded.value for value, _ in self._unclimbed))
        self._unclimbed.append((rounded.value, chain))

    def offer(self, rounded: Rounded) -> None:
        self.rounded = self.judge.best_of([self.rounded or rounded, rounded])

    def finish(self, budget: Budget) -> None:
        if self._best is not None and not self.is_finished:
            self.offer(self.judge.finished(self._best.chain, budget))

    def plan(self, done: float) -> tuple[Restart, Lineage | None]:
        rng, hopeful = self._rng, self.hopeful
        graph = hopeful[self._planned % len(hopeful) if rng.random() < 0.5 else 0]
        parent, lineage, mate = None, None, None
        if self._planned == self._momentum_turn and self._may_use_momentum(graph):
            kind = "momentum"
        elif (parent := self._next_unclimbed()) is not None:
            kind = "climb"
        elif done >= _FINAL and (lineage := self._to_refine()) is not None:
            kind, other = "refine", self._finalists[rng.integers(len(self._finalists))]
            mate = other.chain if other is not lineage and other.graph is lineage.graph else None
            lineage.refinements -= 1
        elif self._labels != 1 and self._lineages and self._lineages[0].may_deepen:
            kind, lineage = "deepen", self._lineages[0]
            lineage.may_deepen = False
        elif self._lineages and rng.random() < _CHANGED_SHARE:
            # A lineage that is a tenth behind is chosen a third as often.
            best = self._lineages[0].value or 1.0
            odds = [0.5**i * (it.value / best) ** 10 + 1e-9 for i, it in enumerate(self._lineages)]
            lineage = self._lineages[rng.choice(len(odds), p=np.array(odds) / sum(odds))]
            kind = self._change_kind()
        else:
            kind = self._start_kind(graph)
        if lineage is not None:
            parent, graph = lineage.chain, lineage.graph if lineage.graph in hopeful else graph
        is_early = self._planned < _EARLY_RESTARTS and kind in RANDOM_STARTS
        work = self.judge.step_work * (_EARLY_WORK if is_early else 1)
        self._planned += 1
        details = self._seed, self._planned, self._labels, int(work), self.most_step_work
        return Restart(graph, kind, *details, parent, self.round_, mate), lineage

    def absorb(self, restart: Restart, lineage: Lineage | None, outcome: Outcome) -> None:
        self.restarts += 1
        self.work += outcome.work
        self.has_climbed |= outcome.has_climbed
        if outcome.rounded is not None:
            self.offer(outcome.rounded)
        if self._best is None or outcome.merit > self._best.merit:
            self._best = outcome
        if lineage is None:
            self._record[restart.kind] = max(self._record.get(restart.kind, 0.0), outcome.value)
            lineage = Lineage(outcome.chain, outcome.merit, restart.graph)
            self._lineages.append(lineage)
        else:
            is_progress = outcome.merit > lineage.value * (1 + _PROGRESS)
            self._tried[restart.kind] += 1
            self._helped[restart.kind] += is_progress
            lineage.may_deepen |= restart.kind == "deepen" and outcome.merit > lineage.value * 1.005
            lineage.failures = 0 if is_progress else lineage.failures + 1
            if outcome.merit > lineage.value * (1 + _PROGRESS / 10):
                lineage.refinements = _REFINEMENTS
            if outcome.merit > lineage.value:
                lineage.chain, lineage.value = outcome.chain, outcome.merit
        least = _HOPELESS * self._best.merit
        alive = (it for it in self._lineages if it.failures < _PATIENCE and it.value >= least)
        self._lineages = sorted(alive, key=lambda lineage: -lineage.value)[:_LINEAGES]
        rivals = dict.fromkeys([*self._finalists, lineage])
        self._finalists = sorted(rivals, key=lambda lineage: -lineage.value)[:_FINALISTS]

    def _to_refine(self) -> Lineage | None:
        """With long attacks, the usual changes gain far more than the last digits."""
        if self._labels == 1 or self.judge.graph.has_long_attacks:
            return None
        least = self.value * (1 - 2 * _POLISH_GAIN)
        ready = [it for it in self._finalists if it.refinements > 0 and it.value >= least]
        return ready[self._planned % len(ready)] if ready else None

    def _next_unclimbed(self) -> Chain | None:
        self._unclimbed.sort(key=lambda entry: entry[0])
        least = self._opening_value if self._planned < _EARLY_RESTARTS else 0.0
        return (
            self._unclimbed.pop()[1]
            if self._unclimbed and self._unclimbed[-1][0] >= least
            else None
        )

    def _start_kind(self, graph: GraphArrays) -> str:
        """Each kind is the rarer the further its best result is behind. Random ones need room."""
        shares = dict(MAP_STARTS)
        if self._labels == 1 or self.judge.step_work >= len(graph.end) * work_per_move(graph):
            if "memoryless" not in self._record:
                self._record["memoryless"] = 0.0
                return "memoryless"
            shares |= RANDOM_STARTS
        # One random start tells about the others: where they fail, all end near 0.
        at_random = max(self._record.get(kind, 0.0) for kind in (*RANDOM_STARTS, "memoryless"))
        for kind in shares:
            expected = 1.0 if kind in MAP_STARTS else at_random / _HOPELESS**3
            standing = min(1.0, self._record.get(kind, expected) / max(self.value, 1e-300))
            shares[kind] *= max(_LEAST_STANDING, standing**4)
        return self._draw(shares)

    def _may_use_momentum(self, graph: GraphArrays) -> bool:
        most = affordable_choices(graph, self.most_step_work)
        return self._labels != 1 and junction_choices(graph) <= most

    def _change_kind(self) -> str:
        """Each kind is the likelier the more often it has helped."""
        shares = MAP_CHANGES if self.judge.graph.has_long_attacks else CHANGES
        shares = MEMORYLESS_CHANGES if self._labels == 1 else shares
        helped, tried = self._helped, self._tried
        return self._draw({k: p * (helped[k] + 1) / (tried[k] + 2) for k, p in shares.items()})

    def _draw(self, weights: dict[str, float]) -> str:
        shares = np.array(list(weights.values()))
        return str(self._rng.choice(list(weights), p=shares / shares.sum()))
