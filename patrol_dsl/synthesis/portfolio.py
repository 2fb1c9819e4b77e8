"""Closes the gap from both sides: the best strategy so far, and the best bound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import count
from math import inf
from typing import TYPE_CHECKING

from patrol_dsl import limits
from patrol_dsl.analysis.bounds import best as bounds
from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import PatrolError, error
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.graph import Graph, enumerate_graph
from patrol_dsl.model.problem import Problem
from patrol_dsl.model.unrolling import as_automaton
from patrol_dsl.reals.expression import ZERO, Real
from patrol_dsl.reals.number import real_of
from patrol_dsl.reals.order import sign
from patrol_dsl.reals.text import between
from patrol_dsl.synthesis import modular
from patrol_dsl.synthesis.written import Written, write

if TYPE_CHECKING:
    from concurrent.futures import Executor

_SAT_CONFLICTS = 20_000
_SEEDED_MOVES = 2_000
_FIXED_ROUNDS = 3
_FIRST_ROUND_SECONDS = 4.0


@dataclass(frozen=True)
class Options:
    epsilon: Fraction | None
    memory: int | None
    seed: int
    budget: Budget
    jobs: int
    executor: Executor | None
    progress: Callable[[str, float, float], None] | None
    digits: int


class Portfolio:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.best: Written | None = None
        self.bound = signature_bound(problem)
        self._searches = 0

    @cached_property
    def graph(self) -> Graph | None:
        return enumerate_graph(self.problem)

    @property
    def reached(self) -> Real:
        return real_of(self.best.value.value) if self.best else ZERO

    @property
    def closed(self) -> bool:
        """Whether the gap is 0, or within epsilon."""
        allowed = self.reached + (self.options.epsilon or ZERO)
        return self.best is not None and sign(real_of(self.bound.bound) - allowed) <= 0

    def defend(self) -> None:
        if not modular.defend_applies(self.problem):
            raise error(
                "Defend needs every move among the targets, each of one step",
                self.problem.span,
                f"`{self.problem.name}` is not fully connected",
                "use --method auto",
            )
        self._offer(modular.defend(self.problem, self.options.digits))

    def closed_set(self, grid: int | None) -> None:
        from patrol_dsl.synthesis.closed_set.algorithm import closed_set, paper_grid

        graph = self._listed_graph()
        grid = grid or paper_grid(graph, self.options.epsilon or Fraction(1))
        automaton = closed_set(graph, grid, self.options.budget)
        self._offer(
            write(
                "closed-set",
                f"From a closed set of characteristics, on the grid 1/{grid}.",
                automaton,
                self.problem,
            )
        )
        self._cover(graph)

    def search(self) -> None:
        graph = self._listed_graph()
        if not self._searchable():
            raise self._too_large()
        self._cover(graph)
        self._rounds(graph, with_windows=self.options.epsilon is not None)

    def auto(self) -> None:
        if modular.defend_applies(self.problem):
            self.defend()
            conjectured = len(self.problem.classes) == 1 and self.options.epsilon is None
            if self.closed or conjectured or self.graph is None:
                return
        graph = self._listed_graph()
        for step in (self._sufficiently_connected, self._cover, self._cycle):
            if not self.closed:
                step(graph)
        if self.best is None and not self._searchable():
            raise self._too_large()
        self._rounds(graph, with_windows=True)

    def _rounds(self, graph: Graph, with_windows: bool) -> None:
        """One round, or for an epsilon rounds of doubling effort until the gap is closed."""
        whole, patient = self.options.budget, self.options.epsilon is not None
        for round_ in count():
            budget = replace(whole, effort=2**round_)
            last = whole.is_timed or round_ + 1 == _FIXED_ROUNDS
            seconds = _FIRST_ROUND_SECONDS * budget.effort
            if whole.is_timed and patient and whole.seconds_left > 3 * seconds:
                budget, last = budget.within(seconds), False
            searchable = self._searchable()
            if searchable and not self.closed:
                self._search(graph, budget.part(0.55 if with_windows else 0.97))
            if with_windows and not self.closed:
                self._report("bounding", 0.0, 0.0)
                gap = self.options.epsilon or ZERO
                self.bound, stopped = bounds.tightened(
                    graph, self.bound, self.reached, budget.part(0.95), gap
                )
                if stopped:
                    raise KeyboardInterrupt
            if searchable and not self.closed and last and 1.5 < whole.seconds_left < inf:
                self._search(graph, budget.part(0.9))
            if self.closed or last or not patient:
                return

    def _search(self, graph: Graph, budget: Budget) -> None:
        from patrol_dsl.synthesis.memory.search import search_memory

        options = self.options
        found = search_memory(
            graph,
            budget,
            memory=options.memory,
            seed=options.seed + 1_000_003 * self._searches,
            jobs=options.jobs,
            executor=options.executor,
            seeds=self._seeds(),
            enough=float(self.bound.bound) - float(options.epsilon or 0) * (1 - 1e-6),
            progress=partial(self._report, "searching"),
        )
        self._searches += 1
        if found.automaton is not None:
            self._offer(
                write(
                    "memory",
                    "The best automaton that the search found.",
                    found.automaton,
                    self.problem,
                )
            )
        if found.interrupted:
            raise KeyboardInterrupt
        if self.best is None:
            raise error(
                f"no patrol can go on for ever in `{self.problem.name}`",
                self.problem.span,
                "every walk ends at a node that no edge leaves",
                "add an edge back, or `option can_wait`",
            )

    def _seeds(self) -> list[Automaton]:
        if self.best is None:
            return []
        body = self.best.strategy.body
        if not isinstance(body, Automaton):
            if body.period * self.problem.nodes.count**2 > _SEEDED_MOVES:
                return []
            body = as_automaton(body, self.problem, None)
        return [Automaton(body.states, tuple(map(_rational, body.moves)))]

    def _sufficiently_connected(self, graph: Graph) -> None:
        from patrol_dsl.analysis.connectivity.decide import decide_connectivity
        from patrol_dsl.analysis.connectivity.pattern import unmet_condition

        if unmet_condition(self.problem) is None:
            budget = self.options.budget
            budget = budget.part(0.25, work=inf if budget.is_timed else _SAT_CONFLICTS)
            if offsets := decide_connectivity(self.problem, budget).offsets:
                self._offer(modular.on_offsets(self.problem, offsets))

    def _cover(self, graph: Graph) -> None:
        self.bound = bounds.with_coverage(graph, self.bound, self.options.budget.part(0.15))

    def _cycle(self, graph: Graph) -> None:
        from patrol_dsl.synthesis.cycle.search import find_cycle

        if self.bound.bound == 1 and (walk := find_cycle(graph, self.options.budget.part(0.15))):
            self._offer(modular.cycle(self.problem, walk))

    def _offer(self, candidate: Written) -> None:
        if self.best is None or sign(real_of(candidate.value.value) - self.reached) > 0:
            self.best = candidate

    def _report(self, stage: str, done: float, estimate: float) -> None:
        if self.options.progress:
            self.options.progress(
                stage, done, max(estimate, float(self.best.value.value) if self.best else 0)
            )

    def _searchable(self) -> bool:
        from patrol_dsl.synthesis.memory.size import fits

        return self.graph is not None and fits(self.graph)

    def _listed_graph(self) -> Graph:
        if self.graph is None:
            raise self._too_large()
        return self.graph

    def _too_large(self) -> PatrolError:
        cause = "its moves, targets and attack length multiply to too much work"
        if self.graph is None:
            cause = f"it has more than {limits.GRAPH_NODES:,} nodes or {limits.GRAPH_MOVES:,} moves"
        advice = "merge nearby nodes, or count time in longer steps"
        if modular.defend_applies(self.problem):
            advice = "--method auto gives Defend's strategy, at any size"
        return error(
            f"`{self.problem.name}` is too large to search", self.problem.span, cause, advice
        )


def _rational(rule: tuple[tuple[int, Real], ...]) -> tuple[tuple[int, Real], ...]:
    close = [between(p, 12)[0] for _, p in rule]
    return tuple((end, p / sum(close)) for (end, _), p in zip(rule, close, strict=True))
