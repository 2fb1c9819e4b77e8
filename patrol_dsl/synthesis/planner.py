"""The methods for one patrol on a graph: a whole site, a region of it, or a team's product."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from patrol_dsl.budget import Budget
from patrol_dsl.graphs.automata import along
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.plans import SHARES, Options, Plan, Progress

# Keeps the seeds of one run's searches apart from those of the next seed's.
_SEED_STRIDE = 1_000_003


class Planner:
    """`got_going` is False while every search has been stopped before its first climb."""

    def __init__(self, options: Options, report: Progress) -> None:
        self.options, self.report = options, report
        self.searches = self.lost_restarts = 0
        self.got_going = False

    def cycles(self, graph: Graph, budget: Budget) -> Iterator[Plan[Automaton]]:
        from patrol_dsl.synthesis.cycle.search import find_cycle

        self.report("finding a round", 0.0, 0.0)
        if walk := find_cycle(graph, budget):
            comment = "A cycle that catches every attack."
            yield Plan("cycle", comment, along(walk), 1.0, Fraction(1))

    def wander(self, graph: Graph, budget: Budget) -> Iterator[Plan[Automaton]]:
        """There is none if no walk is endless."""
        from patrol_dsl.synthesis.wander.best import wander

        if least := wander(graph, budget):
            comment = "A walk that gives every target in reach some chance."
            yield Plan("wander", comment, least.automaton, float(least.guarantee), least.guarantee)

    def starts(
        self, graph: Graph, budget: Budget, may_be_perfect: bool
    ) -> Iterator[Plan[Automaton]]:
        """For a part of a team's site: the strategies that need no climb."""
        if may_be_perfect and (cycle := next(self.cycles(graph, budget.part(SHARES.cycle)), None)):
            yield cycle
        else:
            yield from self.wander(graph, budget.part(SHARES.wander))
            yield from self.laps(graph, budget.part(SHARES.laps))

    def laps(self, graph: Graph, budget: Budget) -> Iterator[Plan[Automaton]]:
        from patrol_dsl.synthesis.laps.search import find_laps

        if len(graph.targets) < SHARES.fewest_targets_for_laps or budget.expired:
            return
        self.report("finding laps", 0.0, 0.0)
        if laps := find_laps(graph, budget, self._next_seed(), self.options.jobs):
            self.got_going = True
            comment = "Laps through gates, by a random path from each to the next."
            yield Plan("laps", comment, laps.automaton, float(laps.guarantee), laps.guarantee)

    def _next_seed(self) -> int:
        self.searches += 1
        return self.options.seed + _SEED_STRIDE * (self.searches - 1)

    def climb(
        self, graph: Graph, budget: Budget, seeds: Sequence[Automaton], enough: float
    ) -> Plan[Automaton] | None:
        """The memory search's best, which may be one of the seeds. Ctrl-C cancels the budget."""
        from patrol_dsl.synthesis.memory.search import search_memory

        options = self.options
        found = search_memory(
            graph,
            budget,
            memory=options.memory,
            seed=self._next_seed(),
            jobs=options.jobs,
            executor=options.executor,
            seeds=seeds,
            enough=enough,
            progress=lambda done, best: self.report("searching", done, best),
        )
        self.got_going |= found.got_going
        self.lost_restarts += found.lost
        if found.interrupted:
            budget.cancelled.set()
        if found.automaton is None:
            return None
        comment = "The best automaton that the search found."
        return Plan("memory", comment, found.automaton, found.estimate)

    def best(
        self, graph: Graph, budget: Budget, known: Plan[Automaton] | None, enough: float
    ) -> Plan[Automaton] | None:
        """By estimates alone: a climb from `known`, or from starts that more time may improve."""
        if self.options.memory is None and (known is None or known.method in ("wander", "laps")):
            plans = self.starts(
                graph, budget.part(SHARES.starts_of_a_part), may_be_perfect=known is None
            )
            known = max(
                [*filter(None, [known]), *plans], key=lambda plan: plan.estimate, default=None
            )
        if known and (known.estimate >= enough or budget.expired):
            return known
        climbed = self.climb(graph, budget, [known.body] if known else [], enough)
        return max(filter(None, (known, climbed)), key=lambda plan: plan.estimate, default=None)
