"""The choice among the bounds."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.effort import with_effort_for_time
from patrol_dsl.analysis.bounds.signature import Bound, signature_bound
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
_SIGNATURE_SHARE = _COVERAGE_SHARE = 0.3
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


def bound_within(problem: Problem, method: str, window: int | None, budget: Budget) -> Bound:
    require_choice(method, METHODS)
    if method == "signature":
        if window is not None:
            raise error("a window length belongs to the window method", help="use --method window")
        return signature_bound(problem, budget)
    if method == "window":
        return _window(problem, window, budget)
    known = signature_bound(problem, budget.apart(_SIGNATURE_SHARE))
    if window is not None:
        return _lesser(known, _window(problem, window, budget))
    if problem.is_fully_connected and problem.nodes.count**2 > limits.GRAPH_MOVES:
        return known
    reached = _reached_by_defend(problem)
    # Equal first digits are enough to stop here: no claim rests on it.
    if between(real_of(known.bound))[1] - between(reached)[0] < _NEGLIGIBLE:
        return known
    try:
        graph = enumerate_graph(problem, budget.apart())
    except Exhausted:
        graph = None
    if graph is None:
        return known
    known = with_coverage(graph, known, budget.apart(_COVERAGE_SHARE), reached)
    return tightened(graph, known, reached, budget)[0]


def _reached_by_defend(problem: Problem) -> Real:
    if problem.watches or not problem.is_fully_connected:
        return ZERO
    return solve(for_patrols(problem.classes, problem.patrols)).value


def require_choice(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise error(f"unknown method `{method}`", help=f"the methods are {listed(methods)}")


def with_coverage(graph: Graph, known: Bound, budget: Budget, enough: Real = ZERO) -> Bound:
    """`known` or a better coverage bound. The work ends at a bound of at most `enough`."""
    from patrol_dsl.analysis.bounds.coverage.bound import coverage_bound

    found = coverage_bound(graph, with_effort_for_time(budget), between(enough)[0])
    walks = "one walk" if graph.patrols == 1 else "the patrols' walks"
    return _lesser(known, Bound(Number(found), "coverage", f"what {walks} can visit in time"))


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
    if budget.seconds_left < _LOADING_SECONDS:
        return known, False
    from patrol_dsl.analysis.bounds.window.ladder import Goal
    from patrol_dsl.analysis.bounds.window.stages import STAGES

    floor = between(reached)[0]
    enough = max(floor, between(reached + gap)[0])
    for stage in STAGES:
        ceiling = between(real_of(known.bound))[1]
        if ceiling <= enough or budget.expired:
            break
        found = stage(graph, Goal(floor, ceiling, enough), budget)
        if found.bound < ceiling:
            known = _lesser(known, Bound(Number(found.bound), "window", found.reason))
        if found.interrupted:
            return known, True
    return known, False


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
