"""The paper's algorithm for ε-optimal finite-memory strategies: closed sets of characteristics."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, inf
from typing import TYPE_CHECKING

from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error
from patrol_dsl.graphs.automata import automaton_of
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.integers import brief
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.synthesis.closed_set.size import USE_AUTO, WORK, refuse_if_hopeless

if TYPE_CHECKING:
    from patrol_dsl.synthesis.closed_set.characteristics import Characteristics

# Low values admit far more characteristics than high ones, so the best is approached from above.
_DESCENT = Fraction(1, 16)


def paper_grid(graph: Graph, epsilon: Fraction) -> int:
    """The paper's ⌈|U|·d̂/ε⌉, on which the best strategy is within ε of optimal."""
    if epsilon <= 0:
        raise error(f"--epsilon must be positive, and it is {brief(epsilon)}")
    return ceil(graph.size * max(graph.attack) / epsilon)


def closed_set(graph: Graph, grid: int, budget: Budget) -> Automaton:
    """The best strategy whose probabilities are multiples of 1/`grid`, whatever its memory.

    As in the paper, best means that its least protection, over all the histories that it can
    follow, is greatest.
    """
    if grid < 1:
        raise error(f"--grid must be at least 1, and it is {brief(grid)}")
    if all(len(moves) < 2 for moves in graph.moves):
        # With no choice to make, every grid has the same strategies.
        grid = 1
    refuse_if_hopeless(graph, grid)
    from patrol_dsl.synthesis.closed_set.characteristics import Pool

    # Without a deadline the work itself is limited, so that the search always ends.
    budget = budget.part(work=inf if budget.is_timed else WORK * budget.effort)

    def spend(work: int) -> None:
        if not budget.grants(work):
            cause = "reached its limit on work, which --time-limit replaces"
            if budget.is_timed:
                cause = "ran out of time"
            raise error(f"the closed-set search on a grid of {grid} {cause}", help=USE_AUTO)

    @lru_cache(maxsize=2)
    def within(least: tuple[tuple[int, int], ...]) -> list[Characteristics] | None:
        return Pool(graph, grid, dict(least), spend).greatest_closed_subset()

    def closed_subset(value: Fraction) -> list[Characteristics] | None:
        return within(_least_commits(graph, grid, value))

    # The paper adds characteristics one by one in order of decreasing value. A closed subset
    # stays one as the pool grows, so strides and then bisection stop at the same value.
    reached = too_high = Fraction(1)
    while (best := closed_subset(reached)) is None:
        if reached == 0:
            raise error(
                "no patrol can go on for ever: every walk comes to a node that no move leaves",
                help="add an edge that leaves it, or `option can_wait`",
            )
        reached, too_high = reached - _DESCENT, reached
    while (following := _next_value(graph, grid, reached)) < too_high:
        value = max(following, (reached + too_high) / 2)
        if (found := closed_subset(value)) is None:
            too_high = value
        else:
            reached, best = value, found
    return _consistent_strategy(graph, grid, best)


def _least_commits(graph: Graph, s: int, value: Fraction) -> tuple[tuple[int, int], ...]:
    """For each target that needs visits, the least c(d(u), u)·s^d(u) with 1 − miss·loss ≥ value."""
    catch = {u: 1 - (1 - value) / graph.loss[u] for u in graph.targets if graph.loss[u]}
    return tuple((u, ceil(p * s ** graph.attack[u])) for u, p in catch.items() if p > 0)


def _next_value(graph: Graph, s: int, value: Fraction) -> Fraction:
    """The least value above `value` that a characteristic can have: c(k, u) is on the grid s^-k."""
    spacings = {Fraction(graph.loss[u], s ** graph.attack[u]) for u in graph.targets}
    steps = (1 + (floor((value - 1) / spacing) + 1) * spacing for spacing in spacings if spacing)
    return min(steps, default=Fraction(1))


def _consistent_strategy(graph: Graph, s: int, closed: list[Characteristics]) -> Automaton:
    """The paper's M = C, N(c, v) = c^v and ξ(c) = c_first, on the part reachable from ĉ."""
    states = [(v, c) for v, own in enumerate(closed) for c in range(len(own.plans))]
    index = {state: i for i, state in enumerate(states)}
    rules = [
        [
            (index[node, successor], Fraction(share, s))
            for node, share, successor in closed[v].plans[c]
        ]
        for v, c in states
    ]
    return automaton_of([v for v, _ in states], rules, index[_first_root(graph, closed), 0])


def _first_root(graph: Graph, closed: list[Characteristics]) -> int:
    if graph.start is not None:
        return graph.start
    return next(v for v, characteristics in enumerate(closed) if characteristics.plans)
