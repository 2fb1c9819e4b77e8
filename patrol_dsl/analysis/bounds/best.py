"""The choice among the bounds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.result import Bound, Goal
from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.bounds.table import ROWS
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.diagnostics import PatrolError, error, listed, require_kind
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.reals.expression import ONE, ZERO, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.reals.text import between
from patrol_dsl.symbolic.solution import for_patrols, solve

METHODS = ("auto", "signature", "window")

# These stages are quick, and the window programs use all the time that they get.
_SIGNATURE_SHARE = _QUICK_SHARE = 0.3
# With less time than this, loading the solvers would only overrun the deadline.
_LOADING_SECONDS = 0.2
# The bounds on graphs have six decimals, so they cannot close a gap that is far smaller.
_NEGLIGIBLE = Fraction(1, 10**20)


def bound(
    problem: Problem,
    method: str = "auto",
    *,
    window: int | None = None,
    time_limit: float | None = None,
    patrols: int | None = None,
) -> Bound:
    """An upper bound on the value of every strategy. `auto` gives the best that it can in time.

    `patrols` replaces the problem's number. The bound holds even if they share their dice.
    """
    require_kind(problem, Problem, "`bound`")
    return bound_within(with_patrols(problem, patrols), method, window, Budget.of(time_limit))


def bound_within(
    problem: Problem, method: str, window: int | None, budget: Budget, reached: Real = ZERO
) -> Bound:
    """The best of all rows of the table, where some strategy has the value `reached`."""
    require_choice(method, METHODS)
    if method == "signature":
        if window is not None:
            raise error("a window length belongs to the window method", help="use --method window")
        return first_bound(problem, budget)
    if method == "window":
        return _window(problem, window, budget)
    known = first_bound(problem, budget.part(_SIGNATURE_SHARE))
    if window is not None:
        return _lesser(known, _window(problem, window, budget))
    reached = reached or _reached_by_defend(problem)
    if _is_met(known, reached) or (graph := _listed(problem, budget)) is None:
        return known
    quick = budget.part(_QUICK_SHARE)
    known = tighten(problem, known, quick, reached=reached, deep=False, graph=graph)
    return tighten(problem, known, budget, reached=reached, deep=True, graph=graph)


def first_bound(problem: Problem, budget: Budget) -> Bound:
    """The signature bound, which needs no graph, and is given even if the budget has run out."""
    with budget.stage("signature") as part:
        found = signature_bound(problem, part)
        part.found = budget.trace.bound = float(found.bound)
    return found


def tighten(
    problem: Problem,
    known: Bound | None,
    budget: Budget,
    *,
    reached: Real = ZERO,
    enough: Real = ZERO,
    deep: bool,
    graph: Graph | None = None,
) -> Bound:
    """The least of `known` and what the quick or the deep rows of the table prove.

    Some strategy has the value `reached`, and work ends at that or at `enough`. Ctrl-C cancels the
    budget, and the best bound so far is returned. `graph` saves listing the problem again.
    """
    known = known or first_bound(problem, budget.part(_SIGNATURE_SHARE))
    floor = between(reached)[0]
    enough = max(floor, between(enough)[0])
    for row in (row for row in ROWS if row.deep == deep):
        if _is_met(known, enough) or budget.expired:
            break
        if deep and budget.seconds_left < _LOADING_SECONDS:
            break
        if (graph := graph or _listed(problem, budget)) is None:
            break
        if not row.applies(graph):
            continue
        goal = Goal(floor, between(real_of(known.bound))[1], enough)
        with budget.stage(row.name, row.share) as part:
            try:
                for found in () if part.expired else row.bounds(graph, goal, part):
                    part.found = min(float(found.bound), part.found or 1.0)
                    known = _lesser(known, found)
                    if _is_met(known, enough):
                        break
            except (Exhausted, TooLarge):
                pass
            except KeyboardInterrupt:
                budget.cancelled.set()
            budget.trace.bound = float(known.bound)
    return known


def _is_met(known: Bound, reached: Real) -> bool:
    """Equal first digits are enough to stop the work: no claim rests on it."""
    return between(real_of(known.bound))[1] - between(reached)[0] < _NEGLIGIBLE


def _listed(problem: Problem, budget: Budget) -> Graph | None:
    if problem.is_fully_connected and problem.nodes.count**2 > limits.GRAPH_MOVES:
        return None
    try:
        return enumerate_graph(problem, budget)
    except Exhausted:
        return None


def _reached_by_defend(problem: Problem) -> Real:
    if problem.watches or not problem.is_fully_connected:
        return ZERO
    return solve(for_patrols(problem.classes, problem.patrols)).value


def require_choice(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise error(f"unknown method `{method}`", help=f"the methods are {listed(methods)}")


def _window(problem: Problem, window: int | None, budget: Budget) -> Bound:
    from patrol_dsl.analysis.bounds.window.bound import best_window_bound, window_bound

    if window is not None and window < 1:
        raise error(f"a window holds at least 1 node, not {window}")
    try:
        graph = enumerate_graph(problem, budget.apart())
    except Exhausted:
        return Bound(Number(ONE), "window", "stopped before the first window")
    if graph is None:
        raise _too_large(problem, graph, window)
    try:
        found = (
            best_window_bound(graph, budget)
            if window is None
            else window_bound(graph, window, budget)
        )
    except TooLarge:
        raise _too_large(problem, graph, window) from None
    if found is None:
        reason = "no window proved less in time" if budget.is_timed else "no window proves less"
        return Bound(Number(ONE), "window", reason)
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
    return b if proven_sign(real_of(b.bound) - real_of(a.bound)) == -1 else a


def with_coverage(graph: Graph, known: Bound, budget: Budget, enough: Real = ZERO) -> Bound:
    """The quick rows, for callers that have only a graph."""
    goal = Goal(ZERO, ONE, between(enough)[0])
    return _lesser(known, next(ROWS[0].bounds(graph, goal, budget)))


def tightened(
    graph: Graph, known: Bound, reached: Real, budget: Budget, gap: Real = ZERO
) -> tuple[Bound, bool]:
    """The deep rows, for callers that have only a graph."""
    unused: Any = None
    found = tighten(
        unused, known, budget, reached=reached, enough=reached + gap, deep=True, graph=graph
    )
    return found, budget.cancelled.is_set()
