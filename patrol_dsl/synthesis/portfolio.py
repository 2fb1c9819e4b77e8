"""Closes the gap from both sides: runs the methods, and keeps the best strategy and bound."""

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
from patrol_dsl.analysis.bounds.result import Bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import counted, error
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.strategy import Strategy
from patrol_dsl.model.team import Body, members_of
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.synthesis import methods, modular
from patrol_dsl.synthesis.carrying import Carried, carried, fits
from patrol_dsl.synthesis.methods import Found, Method
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import SHARES, Options, Plan
from patrol_dsl.synthesis.seeds import seeds_of
from patrol_dsl.synthesis.warmup import with_way_there, without_start
from patrol_dsl.synthesis.written import Written, write

if TYPE_CHECKING:
    from patrol_dsl.synthesis.teams.search import TeamSearch


class Portfolio:
    """`leader` is the row that found `best`. `has_searched` tells whether a search had a turn."""

    problem: Problem
    planner: Planner
    bound: Bound
    has_searched: bool

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self.problem, self.options, self.budget = problem, options, budget
        # On a large graph, a plan with a guarantee is not evaluated unless it stays the best.
        self._best: Written | Plan[Body] | None = None
        self.leader: Method | None = None
        self.planner = Planner(options, self._report)
        self.has_searched = False
        self.mended: tuple[str, ...] = ()
        # How long the last strategy took to write and evaluate, which the next will need too.
        self._reserve = 0.0
        self.bound = bounds.first_bound(problem, budget.part(SHARES.bounds))

    def run(self, rows: Iterable[Method], budget: Budget) -> None:
        for row in rows:
            if not self.closed and row.applies(self):
                with budget.stage(row.name, row.share) as part:
                    self._consider(row.run(self, part), row, part)

    def auto(self) -> None:
        self.at_once()
        self.climb(with_windows=True)

    def at_once(self) -> None:
        self.run(methods.STARTS, self.budget)

    def climb(self, with_windows: bool) -> None:
        """One round of searches, or for an epsilon rounds of doubling effort until it is met."""
        whole, patient = self.budget, self.options.epsilon is not None
        for round_ in count():
            budget = whole.part()
            budget.effort *= 2**round_
            last = whole.is_timed or round_ + 1 == SHARES.fixed_rounds
            seconds = SHARES.first_round_seconds * 2**round_
            if whole.is_timed and patient and whole.seconds_left > 3 * seconds:
                budget, last = budget.within(seconds), False
            is_large = self.problem.nodes.count > SHARES.large_graph
            share = SHARES.large_search if is_large else SHARES.search
            self._search(budget, share if with_windows else SHARES.last_search)
            if with_windows and not (rest := self._before_reserve(budget)).expired:
                self.run([methods.DEEP_BOUNDS], rest)
            if last and SHARES.least_second_turn < whole.seconds_left < inf:
                self._search(budget, SHARES.last_search)
            if self.closed or last or not patient:
                return

    def _search(self, budget: Budget, share: float) -> None:
        if budget.is_timed:
            budget = budget.within(share * budget.seconds_left - self._reserve)
        self.run(methods.SEARCHES, budget)
        if not (self.has_strategy or self.closed):
            raise error(
                f"no patrol can go on for ever in `{self.problem.name}`",
                self.problem.span,
                "every walk ends at a node that no edge leaves",
                "add an edge back, or `option can_wait`",
            )

    def _before_reserve(self, budget: Budget) -> Budget:
        """Leaves the time to write a plan that still waits, and if there is much, to value it."""
        if not (budget.is_timed and isinstance(self._best, Plan)):
            return budget
        states = sum(len(m.states) for m in members_of(self._best.body) if isinstance(m, Automaton))
        valuing = min(states * SHARES.valuing_seconds_per_state, budget.seconds_left / 3)
        return budget.within(budget.seconds_left - SHARES.writing_seconds - valuing)

    def takes_turn(self, budget: Budget) -> bool:
        """Whether a search should begin. Without a strategy it must, however late it is."""
        self.has_searched = True
        return not (self.has_strategy and budget.expired)

    @property
    def out_of_time(self) -> bool:
        """Whether the time ran out before a search that was needed got going."""
        is_stalled = self.has_searched and not (self.planner.got_going or self.closed)
        return is_stalled and self.budget.is_timed

    @property
    def best(self) -> Written | None:
        if isinstance(self._best, Plan):
            with self.budget.stage("evaluation") as part:
                self._best = self._written(self._best, part.overtime(part.seconds_left))
                self._note()
        return self._best

    @best.setter
    def best(self, known: Written | None) -> None:
        self._best = known

    @property
    def has_strategy(self) -> bool:
        return self._best is not None

    @property
    def reached(self) -> Real:
        if isinstance(self._best, Plan):
            return self._best.proven
        return real_of(self._best.value.value) if self._best else ZERO

    @property
    def enough(self) -> Real:
        """The value at which work ends."""
        if self.options.goal is not None:
            return self.options.goal
        return real_of(self.bound.bound) - (self.options.epsilon or ZERO)

    @property
    def aim(self) -> float:
        """The same for a search, which rounds its result and should not stop a hair short."""
        return float(Number(self.enough)) + float(self.options.epsilon or 0) * 1e-6

    @property
    def hopeless(self) -> bool:
        return proven_sign(self.enough - real_of(self.bound.bound)) == 1

    @property
    def closed(self) -> bool:
        """Whether the gap is 0 or within epsilon, or the goal is reached or out of reach."""
        if self.options.goal is not None and self.hopeless:
            return True
        return self.has_strategy and proven_sign(self.enough - self.reached) != 1

    def tighten(self, budget: Budget, deep: bool) -> Found:
        """Runs rows of the table of bounds, which give no strategy."""
        enough = self.reached + (self.options.epsilon or ZERO)
        if self.options.goal is not None:
            enough = self.options.goal * (1 - Fraction(1, 10**6))
        if deep:
            self._report("bounding", 0.0, 0.0)
        known, graph = self.bound, self.graph
        self.bound = bounds.tighten(
            self.problem, known, budget, reached=self.reached, enough=enough, deep=deep, graph=graph
        )
        return ()

    @cached_property
    def _graph(self) -> Graph | None:
        return enumerate_graph(self.problem)

    @property
    def is_listed(self) -> bool:
        return self._graph is not None

    @property
    def graph(self) -> Graph:
        if self._graph is not None:
            return self._graph
        advice = "merge nearby nodes"
        if modular.defend_applies(self.problem):
            advice = "--method auto gives a strategy at any size"
        raise error(
            f"`{self.problem.name}` is too large to search",
            self.problem.span,
            f"it has more than {limits.GRAPH_NODES:,} nodes or {limits.GRAPH_MOVES:,} moves",
            advice,
        )

    @cached_property
    def team(self) -> TeamSearch:
        from patrol_dsl.synthesis.teams.search import TeamSearch

        if self.problem.patrols > limits.SEARCHED_PATROLS:
            raise error(
                f"a search plans for at most {limits.SEARCHED_PATROLS:,} patrols",
                self.problem.span,
                f"`{self.problem.name}` has {counted(self.problem.patrols, 'patrol')}",
                "--method dealt takes any number, on a fully connected problem",
            )
        return TeamSearch(self.problem, self.graph, self.planner)

    @property
    def seeds(self) -> list[Automaton]:
        if isinstance(self._best, Plan):
            return seeds_of(Strategy("best", self.problem, self._best.body))
        return seeds_of(self._best.strategy) if self._best else []

    def begin_from(self, strategy: Strategy) -> None:
        given = Carried(strategy.body)
        if not fits(strategy, self.problem):
            given = carried(strategy, self.problem, self.graph)
        self.mended = given.changes
        how = ", mended for this site" if given.changes else ""
        comment = f"The strategy `{strategy.name}`{how}, which nothing found improves on."
        row = Method("given", lambda *_: [Plan("given", comment, given.body, inf)])
        self.run([row], self.budget)

    @cached_property
    def planned(self) -> Graph:
        """The graph on which one patrol's methods plan. A warm-up may free them of the start."""
        graph = self.graph
        return without_start(graph) if graph.warmup and graph.start is not None else graph

    def from_start(self, plans: Iterable[Plan[Automaton]]) -> Found:
        """Plans on that graph, with the way there. Once that takes too long, the start counts."""
        graph, is_free = self.graph, self.planned is not self.graph
        for plan in plans:
            if not is_free:
                yield plan
                continue
            body, steps = with_way_there(plan.body, graph)
            if steps > graph.warmup:
                self.planned, plan = graph, replace(plan, proven=Fraction(0))
            yield replace(plan, body=body)

    def _consider(self, found: Found, row: Method, budget: Budget) -> None:
        for plan in found:
            budget.found = max(budget.found or 0.0, self._offer(plan, row, budget))
            self._note()
            if self.closed or budget.cancelled.is_set():
                break
        self._note()
        if budget.cancelled.is_set():
            raise KeyboardInterrupt

    def _offer(self, found: Plan[Body] | Written, row: Method, budget: Budget) -> float:
        """Keeps it if it is better. Gives its value, or an estimate that is too low to matter."""
        if isinstance(found, Plan):
            if self.has_strategy and found.estimate <= float(Number(self.reached)) * (1 + 1e-12):
                return found.estimate
            is_large = self.problem.nodes.count > SHARES.evaluated_at_once
            if not (is_large and float(found.proven) >= found.estimate > 0):
                found = self._written(found, self.evaluation(budget))
        value = found.proven if isinstance(found, Plan) else real_of(found.value.value)
        if not self.has_strategy or proven_sign(value - self.reached) == 1:
            self._best, self.leader = found, row
        return float(Number(value))

    def _written(self, plan: Plan[Body], budget: Budget) -> Written:
        began = time.monotonic()
        made = write(
            plan.method, plan.comment, plan.body, self.problem, None, budget, plan.statements
        )
        self._reserve = min(time.monotonic() - began, self.budget.seconds_left / 4)
        if made.value.past_limit and made.value.value < plan.proven:
            return replace(made, value=replace(made.value, value=Number(plan.proven)))
        return made

    def evaluation(self, stage: Budget) -> Budget:
        """Ctrl-C and a stage's deadline end a search, and not the evaluation of what it found."""
        return stage.overtime(max(self.budget.seconds_left / 3, SHARES.least_evaluation))

    def _note(self) -> None:
        trace = self.budget.trace
        if trace.listener:
            trace.value = float(Number(self.reached)) if self.has_strategy else None
            trace.bound = float(self.bound.bound)

    def _report(self, stage: str, done: float, estimate: float) -> None:
        if self.options.progress:
            # A team's searches are of parts, whose values are not the whole's.
            found = estimate if self.problem.patrols == 1 else 0.0
            self.options.progress(stage, done, max(found, float(Number(self.reached))))
