"""The choice among the bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.signature import Bound, signature_bound
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import PatrolError, error, listed
from patrol_dsl.model.graph import Graph, enumerate_graph
from patrol_dsl.model.problem import Problem
from patrol_dsl.reals.expression import ONE, ZERO, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import sign
from patrol_dsl.reals.text import between
from patrol_dsl.symbolic.solution import solve

METHODS = ("auto", "signature", "window")

# Coverage is quick, and the window programs use all the time that they get.
_COVERAGE_SHARE = 0.3


def bound(
    problem: Problem,
    method: str = "auto",
    *,
    window: int | None = None,
    time_limit: float | None = None,
) -> Bound:
    """An upper bound on the value of every strategy. `auto` gives the best that it can in time."""
    require_choice(method, METHODS)
    budget = Budget.of(time_limit)
    if method == "signature":
        if window is not None:
            raise error("a window length belongs to the window method", help="use --method window")
        return signature_bound(problem)
    if method == "window" or window is not None:
        found = _window(problem, window, budget)
        return found if method == "window" else _lesser(signature_bound(problem), found)
    known = signature_bound(problem)
    is_plain = problem.has_plain_sight and problem.patrols == 1
    reached = solve(problem.classes).value if is_plain and problem.is_fully_connected else ZERO
    if sign(real_of(known.bound) - reached) == 0 or (graph := enumerate_graph(problem)) is None:
        return known
    return tightened(
        graph, with_coverage(graph, known, budget.part(_COVERAGE_SHARE)), reached, budget
    )[0]


def require_choice(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise error(f"unknown method `{method}`", help=f"the methods are {listed(methods)}")


def with_coverage(graph: Graph, known: Bound, budget: Budget) -> Bound:
    from patrol_dsl.analysis.bounds.coverage.bound import coverage_bound

    effort = max(1, int(budget.seconds_left)) if budget.is_timed else 1
    found = coverage_bound(graph, replace(budget, effort=effort))
    return _lesser(known, Bound(Number(found), "coverage", "what one walk can visit in time"))


def tightened(
    graph: Graph,
    known: Bound,
    reached: Real,
    budget: Budget,
    gap: Real = ZERO,
) -> tuple[Bound, bool]:
    """`known` or a better window bound, and whether Ctrl-C ended the work.

    A strategy of value `reached` exists, and a bound `gap` above that will do.
    """
    from patrol_dsl.analysis.bounds.window.bound import best_window_bound

    found = best_window_bound(
        graph,
        budget,
        floor=between(reached)[0],
        ceiling=between(real_of(known.bound))[1],
        enough=between(reached + gap)[0],
    )
    if found is None:
        return known, False
    better = Bound(Number(found.bound), "window", f"windows of {found.window}")
    return _lesser(known, better), found.interrupted


def _window(problem: Problem, window: int | None, budget: Budget) -> Bound:
    from patrol_dsl.analysis.bounds.window.bound import best_window_bound, window_bound, window_fits

    if window is not None and window < 1:
        raise error(f"a window holds at least 1 node, not {window}")
    graph = enumerate_graph(problem)
    if graph is None or not window_fits(graph, window or 1):
        raise _too_large(problem, graph, window)
    if window is None:
        found = best_window_bound(graph, budget)
    else:
        found = window_bound(graph, window, budget)
    if found is None:
        return Bound(Number(ONE), "window", "no window proves less")
    reason = f"windows of {found.window}"
    if window is not None and not found.converged:
        reason += ", stopped early"
    return Bound(Number(found.bound), "window", reason)


def _too_large(problem: Problem, graph: Graph | None, window: int | None) -> PatrolError:
    cause, advice = "", "use --method auto"
    if graph is None:
        cause = f"it has more than {limits.GRAPH_NODES:,} nodes or {limits.GRAPH_MOVES:,} moves"
    if window is not None and window > 1:
        advice = "use a smaller --window, or --method auto"
    message = f"the window program of `{problem.name}` is too large to solve"
    return error(message, problem.span, cause, advice)


def _lesser(a: Bound, b: Bound) -> Bound:
    return b if sign(real_of(b.bound) - real_of(a.bound)) < 0 else a
