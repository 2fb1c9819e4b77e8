"""Closes the gap from both sides: the best strategy so far, and the best bound."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from patrol_dsl import limits
from patrol_dsl.analysis.bounds import best as bounds
from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import counted, error
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Body
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.synthesis import modular
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import Options, Plan
from patrol_dsl.synthesis.seeds import seeds_of
from patrol_dsl.synthesis.written import Written, write

if TYPE_CHECKING:
    from patrol_dsl.synthesis.teams.search import TeamSearch

_SAT_CONFLICTS = 20_000
_FIXED_ROUNDS = 3
_FIRST_ROUND_SECONDS = 4.0
# Shares of the time that is left. What a stage does not use goes to the later ones, and the
# search gets a second turn if the windows end early.
_COVERAGE, _STARTS, _WINDOWS, _ALL_THE_REST = 0.1, 0.9, 0.9, 0.92
# A sparse graph hardly ever has the edges of the fully connected optimum.
_CONNECTIVITY, _SPARSE_CONNECTIVITY, _SPARSE_DEGREE = 0.25, 0.03, 10
# On a small graph the windows can use all the time that they get, and on a large one little.
_SEARCH, _LARGE_SEARCH, _LARGE = 0.55, 0.85, 30
# Where laps are the best start, a short climb tells whether climbing or more laps will pay.
_PROBE = 0.25
_LEAST_SECOND_TURN = 1.0
# A strategy that comes at the deadline still gets this long to be evaluated.
_LEAST_EVALUATION = 0.4


class Portfolio:
    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self.problem, self.options, self.budget = problem, options, budget
        self.best: Written | None = None
        self.bound = signature_bound(problem, budget.apart(_COVERAGE))
        self.planner = Planner(options, self._report)
        self.wanted_search = False
        # How long the last strategy took to write and evaluate, which the next will need too.
        self._reserve = 0.0

    @cached_property
    def graph(self) -> Graph | None:
        return enumerate_graph(self.problem)

    @property
    def reached(self) -> Real:
        return real_of(self.best.value.value) if self.best else ZERO

    @property
    def _method(self) -> str | None:
        return self.best.method if self.best else None

    @property
    def enough(self) -> Real:
        """The value at which work ends."""
        if self.options.goal is not None:
            return self.options.goal
        return real_of(self.bound.bound) - (self.options.epsilon or ZERO)

    @property
    def _low_enough(self) -> Real:
        """The bound at which work ends."""
        if self.options.goal is not None:
            return self.options.goal * (1 - Fraction(1, 10**6))
        return self.reached + (self.options.epsilon or ZERO)

    @property
    def hopeless(self) -> bool:
        return proven_sign(self.enough - real_of(self.bound.bound)) == 1

    @property
    def closed(self) -> bool:
        """Whether the gap is 0 or within epsilon, or the goal is reached or out of reach."""
        if self.options.goal is not None and self.hopeless:
            return True
        return self.best is not None and proven_sign(self.enough - self.reached) != 1

    def begin_from(self, strategy: Strategy) -> None:
        comment = f"The strategy `{strategy.name}`, which nothing found improves on."
        self._offer(write("given", comment, strategy.body, self.problem, None, self._evaluation()))

    def defend(self) -> None:
        self._require_every_move("Defend")
        self._offer(modular.defend(self.problem, self.options.digits, self._evaluation()))

    def dealt(self) -> None:
        from patrol_dsl.synthesis.dealt.method import dealt

        self._require_every_move("dealing")
        self._offer(dealt(self.problem, self.options.digits, self._evaluation()))

    def closed_set(self, grid: int | None) -> None:
        from patrol_dsl.synthesis.closed_set.algorithm import closed_set, paper_grid

        if self.problem.patrols > 1 or not self.problem.has_plain_sight:
            raise error(
                "closed sets are for one patrol that catches surely, and only where it stands",
                self.problem.span,
                "this has several patrols" if self.problem.patrols > 1 else "this has sensors",
                "--method auto covers teams, `detect` and `watch`",
            )
        graph = self._listed_graph()
        grid = grid or paper_grid(graph, self.options.epsilon or Fraction(1))
        comment = f"From a closed set of characteristics, on the grid 1/{grid}."
        self._consider([Plan("closed-set", comment, closed_set(graph, grid, self.budget), inf)])
        self.cover(graph)

    def search(self) -> None:
        graph = self._listed_graph()
        self.cover(graph)
        self._rounds(graph, with_windows=self.options.epsilon is not None)

    def auto(self) -> None:
        self.at_once()
        self.climb(with_windows=True)

    def climb(self, with_windows: bool) -> None:
        if not self.closed and self.graph and self.problem.patrols <= limits.SEARCHED_PATROLS:
            self._rounds(self.graph, with_windows)

    def at_once(self) -> None:
        """All that `auto` does before it climbs."""
        if modular.defend_applies(self.problem):
            from patrol_dsl.synthesis.dealt.method import beats_defend

            if beats_defend(self.problem, self._evaluation()):
                self.dealt()
            else:
                self.defend()
            if self.closed or self.problem.patrols > limits.SEARCHED_PATROLS or self.graph is None:
                return
        graph = self._listed_graph()
        for stage in (self.cover, self._sufficiently_connected, self._starts):
            if not self.closed:
                stage(graph)

    def cover(self, graph: Graph) -> None:
        budget = self.budget.apart(_COVERAGE)
        self.bound = bounds.with_coverage(graph, self.bound, budget, self._low_enough)

    def _rounds(self, graph: Graph, with_windows: bool) -> None:
        """One round, or for an epsilon rounds of doubling effort until the gap is closed."""
        whole, patient = self.budget, self.options.epsilon is not None
        for round_ in count():
            budget = whole.apart()
            budget.effort *= 2**round_
            last = whole.is_timed or round_ + 1 == _FIXED_ROUNDS
            seconds = _FIRST_ROUND_SECONDS * 2**round_
            if whole.is_timed and patient and whole.seconds_left > 3 * seconds:
                budget, last = budget.within(seconds), False
            if not self.closed:
                share = _SEARCH if graph.size <= _LARGE else _LARGE_SEARCH
                self._improve(graph, budget, share if with_windows else _ALL_THE_REST)
            if with_windows and not self.closed and not budget.expired:
                self._windows(graph, budget.apart(_WINDOWS))
            if not self.closed and last and _LEAST_SECOND_TURN < whole.seconds_left < inf:
                self._improve(graph, budget, _ALL_THE_REST)
            if self.closed or last or not patient:
                return

    def _windows(self, graph: Graph, budget: Budget) -> None:
        self._report("bounding", 0.0, 0.0)
        gap = self._low_enough - self.reached
        self.bound, stopped = bounds.tightened(graph, self.bound, self.reached, budget, gap)
        if stopped:
            raise KeyboardInterrupt

    @cached_property
    def _team(self) -> TeamSearch:
        from patrol_dsl.synthesis.teams.search import TeamSearch

        if self.problem.patrols > limits.SEARCHED_PATROLS:
            raise error(
                f"a search plans for at most {limits.SEARCHED_PATROLS:,} patrols",
                self.problem.span,
                f"`{self.problem.name}` has {counted(self.problem.patrols, 'patrol')}",
                "--method dealt takes any number, on a fully connected problem",
            )
        return TeamSearch(self.problem, self._listed_graph(), self.planner)

    def _starts(self, graph: Graph) -> None:
        budget = self.budget.apart(_STARTS)
        if graph.patrols > 1:
            self._consider(self._team.starts(budget))
        elif self._method in (None, "given"):
            plans: list[Plan[Body]] = []
            try:
                plans += self.planner.starts(graph, budget, self.bound.bound == 1)
            finally:
                # The best comes first, so that the others need no evaluation.
                self._consider(sorted(plans, key=lambda plan: -plan.estimate))
        elif self.bound.bound == 1:
            self._consider(self.planner.cycles(graph, budget))

    def _improve(self, graph: Graph, budget: Budget, share: float) -> None:
        if budget.is_timed:
            budget = budget.within(share * budget.seconds_left - self._reserve)
        if budget.is_timed and self._method == "laps" and not self.wanted_search:
            self._search(graph, budget.apart(_PROBE))
        if budget.is_timed and self._method == "laps" and not self.closed:
            self._consider(self.planner.laps(graph, budget))
        elif not self.closed:
            self._search(graph, budget)

    def _search(self, graph: Graph, budget: Budget) -> None:
        self.wanted_search = True
        if budget.expired and self.best is not None:
            return
        # The search rounds its result, and should not stop a hair short.
        enough = float(Number(self.enough)) + float(self.options.epsilon or 0) * 1e-6
        seeds = seeds_of(self.best.strategy) if self.best else []
        if graph.patrols > 1:
            self._team.begin_from(seeds)
            self._consider(self._team.plans(budget, enough))
        else:
            self._consider(filter(None, [self.planner.climb(graph, budget, seeds, enough)]))
        if self.best is None:
            raise error(
                f"no patrol can go on for ever in `{self.problem.name}`",
                self.problem.span,
                "every walk ends at a node that no edge leaves",
                "add an edge back, or `option can_wait`",
            )

    def _sufficiently_connected(self, graph: Graph) -> None:
        from patrol_dsl.analysis.connectivity.decide import decide_connectivity
        from patrol_dsl.analysis.connectivity.pattern import unmet_condition
        from patrol_dsl.synthesis.offsets import on_offsets

        if self.bound.method == "signature" and unmet_condition(self.problem) is None:
            is_sparse = (
                sum(map(len, graph.moves)) < _SPARSE_DEGREE * graph.size and graph.size > _LARGE
            )
            share = _SPARSE_CONNECTIVITY if is_sparse else _CONNECTIVITY
            work = inf if self.budget.is_timed else _SAT_CONFLICTS * share / _CONNECTIVITY
            found = decide_connectivity(self.problem, self.budget.apart(share, work=work))
            if found.offsets and (written := on_offsets(self.problem, found.offsets)):
                self._offer(written)

    def _consider(self, plans: Iterable[Plan[Body]]) -> None:
        for plan in plans:
            if self.best is None or plan.estimate > float(self.best.value.value) * (1 + 1e-12):
                self._offer(self._written(plan))
            if self.closed or self.budget.cancelled.is_set():
                break
        if self.budget.cancelled.is_set():
            raise KeyboardInterrupt

    def _written(self, plan: Plan[Body]) -> Written:
        began = time.monotonic()
        made = write(plan.method, plan.comment, plan.body, self.problem, None, self._evaluation())
        self._reserve = min(time.monotonic() - began, self.budget.seconds_left / 4)
        if made.value.past_limit and made.value.value < plan.proven:
            return replace(made, value=replace(made.value, value=Number(plan.proven)))
        return made

    def _evaluation(self) -> Budget:
        """Ctrl-C ends a search, and not the evaluation of what it found."""
        if not self.budget.is_timed:
            return Budget()
        return Budget.of(max(self.budget.seconds_left / 3, _LEAST_EVALUATION))

    def _offer(self, candidate: Written) -> None:
        if self.best is None or proven_sign(real_of(candidate.value.value) - self.reached) == 1:
            self.best = candidate

    def _report(self, stage: str, done: float, estimate: float) -> None:
        if self.options.progress:
            # A team's searches are of parts, whose values are not the whole's.
            found = estimate if self.problem.patrols == 1 else 0.0
            self.options.progress(stage, done, max(found, float(Number(self.reached))))

    def _require_every_move(self, method: str) -> None:
        if not modular.defend_applies(self.problem):
            raise error(
                f"{method} needs every move among the targets, each of one step",
                self.problem.span,
                f"`{self.problem.name}` is not fully connected",
                "use --method auto",
            )

    def _listed_graph(self) -> Graph:
        if self.graph is not None:
            return self.graph
        advice = "merge nearby nodes"
        if modular.defend_applies(self.problem):
            advice = "--method auto gives a strategy at any size"
        raise error(
            f"`{self.problem.name}` is too large to search",
            self.problem.span,
            f"it has more than {limits.GRAPH_NODES:,} nodes or {limits.GRAPH_MOVES:,} moves",
            advice,
        )
