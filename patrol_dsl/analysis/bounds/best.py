"""The choice among the bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from patrol_dsl import limits
from patrol_dsl.analysis.bounds.components import with_targets
from patrol_dsl.analysis.bounds.result import Bound, Finding, Goal, Unbeatable
from patrol_dsl.analysis.bounds.signature import signature_bound
from patrol_dsl.analysis.bounds.table import CUTS, ROWS, WINDOWS, Row
from patrol_dsl.budget import Budget, Exhausted, TooLarge
from patrol_dsl.diagnostics import PatrolError, error, listed, require_kind
from patrol_dsl.graphs.graph import Graph, enumerate_graph
from patrol_dsl.model.margin import Margin, slowed
from patrol_dsl.model.problem import Problem, with_patrols
from patrol_dsl.reals.expression import ONE, ZERO, Real
from patrol_dsl.reals.number import Number, real_of
from patrol_dsl.reals.order import proven_sign
from patrol_dsl.reals.text import between
from patrol_dsl.symbolic.solution import for_patrols, solve

METHODS = ("auto", "signature", "cut", "window")

_SIGNATURE_SHARE = 0.3
# The bounds on graphs have six decimals, so they cannot close a gap that is far smaller.
_NEGLIGIBLE = Fraction(1, 10**20)


def bound(
    problem: Problem,
    method: str = "auto",
    *,
    window: int | None = None,
    time_limit: float | None = None,
    patrols: int | None = None,
    margin: Margin = 0,
) -> Bound:
    """An upper bound on the value of every strategy. `auto` gives the best that it can in time.

    `patrols` replaces the problem's number. The bound holds even if they share their dice.
    """
    require_kind(problem, Problem, "`bound`")
    asked = slowed(with_patrols(problem, patrols), margin)
    return bound_within(asked, method, window, Budget.of(time_limit))


def bound_within(
    problem: Problem, method: str, window: int | None, budget: Budget, reached: Real = ZERO
) -> Bound:
    """The best of all rows of the table, where some strategy has the value `reached`."""
    require_choice(method, METHODS)
    if window is not None and method not in ("auto", "window"):
        raise error("a window length belongs to the window method", help="use --method window")
    if method == "window":
        return _window(problem, window, budget)
    if method == "cut":
        return _cut(problem, budget)
    known = first_bound(problem, budget.part(1 if method == "signature" else _SIGNATURE_SHARE))
    if method == "signature":
        return known
    if window is not None:
        return _lesser(known, _window(problem, window, budget))
    reached = reached or _reached_by_defend(problem)
    return run_rows(ROWS, problem, known, budget, reached=reached)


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
    rows = [row for row in ROWS if row.deep == deep]
    return run_rows(rows, problem, known, budget, reached=reached, enough=enough, graph=graph)


def run_rows(
    rows: Sequence[Row],
    problem: Problem,
    known: Bound,
    budget: Budget,
    *,
    reached: Real = ZERO,
    enough: Real = ZERO,
    graph: Graph | None = None,
) -> Bound:
    floor = between(reached)[0]
    enough = max(floor, between(enough)[0])
    for row in rows:
        goal = Goal(floor, min(between(real_of(known.bound))[1], ONE), enough)
        if _is_met(known, enough) or budget.expired:
            break
        if not row.applies(problem, goal) or not row.loads_in(budget.seconds_left):
            continue
        if (graph := _listed(problem, budget, graph)) is None or not graph.targets:
            break
        with budget.stage(row.name, row.share, work=row.work_in(budget)) as part:
            try:
                for found in () if part.expired else row.bounds(graph, goal, part):
                    part.found = min(float(found.bound), 1.0 if part.found is None else part.found)
                    known = _lesser(known, _bound_of(found, row.method))
                    if _is_met(known, enough):
                        break
            except (Exhausted, TooLarge):
                pass
            except Unbeatable:
                break
            except KeyboardInterrupt:
                budget.cancelled.set()
            budget.trace.bound = float(known.bound)
    return known


def _bound_of(found: Finding, method: str) -> Bound:
    return Bound(Number(found.bound), method, found.reason, found.proof)


def _is_met(known: Bound, reached: Real) -> bool:
    """Equal first digits are enough to stop the work: no claim rests on it."""
    return between(real_of(known.bound))[1] - between(reached)[0] < _NEGLIGIBLE


def _listed(problem: Problem, budget: Budget, graph: Graph | None = None) -> Graph | None:
    """Without the targets that cameras always see. It is None if it is too large, or comes late."""
    if problem.is_fully_connected and problem.nodes.count**2 > limits.GRAPH_MOVES:
        return None
    with suppress(Exhausted):
        graph = graph or enumerate_graph(problem, budget)
    return graph and with_targets(graph, graph.loss.__getitem__)


def _reached_by_defend(problem: Problem) -> Real:
    if problem.watches or not problem.is_fully_connected:
        return ZERO
    return solve(for_patrols(problem.classes, problem.patrols)).value


def require_choice(method: str, methods: Sequence[str]) -> None:
    if method not in methods:
        raise error(f"unknown method `{method}`", help=f"the methods are {listed(methods)}")


def _cut(problem: Problem, budget: Budget) -> Bound:
    graph = _listed(problem, budget)
    if graph is None and not budget.expired:
        raise _too_large(problem, "cut", graph, None)
    nothing = Bound(Number(ONE), "cut", _in_vain("cut", budget))
    row = replace(CUTS, share=1, applies=lambda *_: True)
    return run_rows([row], problem, nothing, budget, graph=graph) if graph else nothing


def _window(problem: Problem, window: int | None, budget: Budget) -> Bound:
    from patrol_dsl.analysis.bounds.window.bound import climb, window_bound

    if window is not None and window < 1:
        raise error(f"a window holds at least 1 node, not {window}")
    if (graph := _listed(problem, budget)) is None:
        if budget.expired:
            return Bound(Number(ONE), "window", "stopped before the first window")
        raise _too_large(problem, "window", graph, window)
    work = WINDOWS.work_in(budget) if window is None else math.inf
    try:
        with budget.stage(WINDOWS.name, work=work) as part:
            found = window_bound(graph, window, part) if window else climb(graph, Goal(), part)
            part.found = budget.trace.bound = float(found.bound)
    except TooLarge:
        raise _too_large(problem, "window", graph, window) from None
    reason = f"windows of {found.window}"
    if window is None and found.bound == 1:
        reason = _in_vain("window", budget)
    elif window is not None and not found.converged:
        reason += ", stopped early"
    return Bound(Number(found.bound), "window", reason, found.proof)


def _in_vain(method: str, budget: Budget) -> str:
    return f"no {method} proved less in time" if budget.is_timed else f"no {method} proves less"


def _too_large(
    problem: Problem, method: str, graph: Graph | None, window: int | None
) -> PatrolError:
    cause, advice = "", "use --method auto"
    if graph is None:
        cause = f"it has more than {limits.GRAPH_NODES:,} nodes or {limits.GRAPH_MOVES:,} moves"
    if window is not None and window > 1:
        advice = "use a smaller --window, or --method auto"
    message = f"the {method} program of `{problem.name}` is too large to solve"
    return error(message, problem.span, cause, advice)


def _lesser(a: Bound, b: Bound) -> Bound:
    return b if proven_sign(real_of(b.bound) - real_of(a.bound)) == -1 else a
