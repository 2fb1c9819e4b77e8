"""The results of a search so far: the best automaton, and the chains that are worth changing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from patrol_dsl.budget import Budget
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.memory.arrays import GraphArrays
from patrol_dsl.synthesis.memory.chain import Chain, from_automaton
from patrol_dsl.synthesis.memory.regions import Region
from patrol_dsl.synthesis.memory.restart import POLISH_GAIN, Outcome, Restart
from patrol_dsl.synthesis.memory.rounding import Judge, Rounded
from patrol_dsl.synthesis.memory.value import Unfinished


@dataclass(eq=False)
class Lineage:
    """The best descendant of one start, and how many changes in a row have not improved it."""

    chain: Chain
    merit: float
    graph: GraphArrays
    refinements: int
    failures: int = 0
    may_deepen: bool = True


class Pool:
    """`rounded` is the result so far, whenever the search is interrupted.

    `lineages` are those still worth a change, and `finalists` the best of all, each best first.
    `given` has the seeds and the opening that no restart has climbed from yet, with their values.
    """

    def __init__(self, judge: Judge, regions: Sequence[Region]) -> None:
        self.judge, self._regions, self._parameters = judge, regions, judge.means.parameters
        self.rounded: Rounded | None = None
        self.restarts, self.has_climbed = 0, False
        self.given: list[tuple[float, Chain]] = []
        self.lineages: list[Lineage] = []
        self.finalists: list[Lineage] = []
        self._best: Outcome | None = None

    @property
    def value(self) -> float:
        results = self.rounded, self._best and self._best.reached
        return max((found.value for found in results if found), default=0.0)

    @property
    def is_finished(self) -> bool:
        return not self._regions or bool(self.rounded and self.judge.is_enough(self.rounded.value))

    @property
    def hopeful(self) -> list[GraphArrays]:
        """The regions to search. A wider one only holds more that is too weak to beat the best."""
        passed = sum(region.floor <= self.value * (1 + POLISH_GAIN / 2) for region in self._regions)
        return [region.graph for region in self._regions[max(passed - 1, 0) :]]

    def add_seed(self, automaton: Automaton, budget: Budget) -> None:
        """One that breaks the problem's rules or the limit on labels is only climbed from."""
        chain, graph, value = from_automaton(automaton), self.judge.graph, math.inf
        if (
            graph.takes_of(chain.node[chain.source], chain.node[chain.end]).all()
            and graph.start in (None, chain.node[0])
            and chain.labels <= (self.judge.means.labels or chain.size)
        ):
            # Among equals, the search's own rounding is preferred only if it is very simple.
            denominator = np.full(chain.size, 100)
            try:
                value, is_valued = self.judge.value(chain, budget), True
            except Unfinished as cut_off:
                value, is_valued = cut_off.at_most, False
            self.offer(Rounded(chain, denominator, value, automaton, is_valued))
        self.given.append((value, chain))

    def offer(self, rounded: Rounded) -> None:
        self.rounded = self.judge.best_of([self.rounded or rounded, rounded])

    def finish(self, budget: Budget) -> None:
        if self._best is not None and not self.is_finished:
            self.offer(self.judge.finished(self._best.reached, budget))

    def absorb(self, restart: Restart, lineage: Lineage | None, outcome: Outcome) -> bool:
        """Takes in a change to `lineage`, or else a new start. Tells whether a change helped."""
        parameters = self._parameters
        self.restarts += 1
        self.has_climbed |= outcome.has_climbed
        if outcome.finished is not None:
            self.offer(outcome.finished)
        if self._best is None or outcome.merit > self._best.merit:
            self._best = outcome
        has_helped = lineage is not None and self._advance(lineage, restart.kind, outcome)
        if lineage is None:
            lineage = Lineage(
                outcome.reached.chain, outcome.merit, restart.graph, parameters.refinements
            )
            self.lineages.append(lineage)
        least = parameters.hopeless * self._best.merit
        alive = (
            it for it in self.lineages if it.failures < parameters.patience and it.merit >= least
        )
        self.lineages = sorted(alive, key=lambda it: -it.merit)[: parameters.lineages]
        rivals = dict.fromkeys([*self.finalists, lineage])
        self.finalists = sorted(rivals, key=lambda it: -it.merit)[: parameters.finalists]
        return has_helped

    def _advance(self, lineage: Lineage, kind: str, outcome: Outcome) -> bool:
        parameters, gain = self._parameters, outcome.merit / (lineage.merit or 1e-300) - 1
        lineage.failures = 0 if gain > parameters.progress else lineage.failures + 1
        lineage.may_deepen |= kind == "deepen" and gain > parameters.deepening_gain
        if gain > parameters.progress / 10:
            lineage.refinements = parameters.refinements
        if gain > 0:
            lineage.chain, lineage.merit = outcome.reached.chain, outcome.merit
        return gain > parameters.progress
