"""The table of methods: when each applies, what share of the time it gets, and how it runs.

`Portfolio.run` goes through a list of rows in order, and stops when the gap is closed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from typing import TYPE_CHECKING

from patrol_dsl import limits
from patrol_dsl.budget import Budget
from patrol_dsl.diagnostics import error
from patrol_dsl.graphs.graph import Graph
from patrol_dsl.model.automaton import Automaton
from patrol_dsl.model.team import Body
from patrol_dsl.synthesis import modular
from patrol_dsl.synthesis.planner import Planner
from patrol_dsl.synthesis.plans import SHARES, Plan
from patrol_dsl.synthesis.written import Written

if TYPE_CHECKING:
    from patrol_dsl.synthesis.portfolio import Portfolio

Found = Iterable[Plan[Body] | Written]
Run = Callable[["Portfolio", Budget], Found]


@dataclass(frozen=True)
class Method:
    """`name` is its stage in the trace, and `share` is of the time that is left at its turn.

    `run` gives strategies, which the portfolio evaluates and keeps if they are better.
    """

    name: str
    run: Run
    applies: Callable[[Portfolio], bool] = lambda _: True
    share: float = 1.0


def _defend(p: Portfolio, budget: Budget) -> Found:
    _require_every_move(p, "Defend")
    yield modular.defend(p.problem, p.options.digits, p.evaluation(budget))


def _dealt(p: Portfolio, budget: Budget) -> Found:
    from patrol_dsl.synthesis.dealt.method import dealt

    _require_every_move(p, "dealing")
    yield dealt(p.problem, p.options.digits, p.evaluation(budget))


def _dealt_or_defend(p: Portfolio, budget: Budget) -> Found:
    from patrol_dsl.synthesis.dealt.method import beats_defend

    better = _dealt if beats_defend(p.problem, p.evaluation(budget)) else _defend
    return better(p, budget)


def _require_every_move(p: Portfolio, method: str) -> None:
    if not modular.defend_applies(p.problem):
        raise error(
            f"{method} needs every move among the targets, each of one step",
            p.problem.span,
            f"`{p.problem.name}` is not fully connected",
            "use --method auto",
        )


def _closed_set(p: Portfolio, budget: Budget) -> Found:
    from patrol_dsl.synthesis.closed_set.algorithm import closed_set, paper_grid

    if p.problem.patrols > 1 or not p.problem.has_plain_sight:
        raise error(
            "closed sets are for one patrol that catches surely, and only where it stands",
            p.problem.span,
            "this has several patrols" if p.problem.patrols > 1 else "this has sensors",
            "--method auto covers teams, `detect` and `watch`",
        )
    grid = p.options.grid or paper_grid(p.graph, p.options.epsilon or Fraction(1))
    comment = f"From a closed set of characteristics, on the grid 1/{grid}."
    yield Plan("closed-set", comment, closed_set(p.graph, grid, budget), inf)


def _may_hold_the_pattern(p: Portfolio) -> bool:
    from patrol_dsl.analysis.connectivity.pattern import unmet_condition

    return _is_searched(p) and p.bound.method == "signature" and unmet_condition(p.problem) is None


def _connected(p: Portfolio, budget: Budget) -> Found:
    from patrol_dsl.analysis.connectivity.decide import decide_connectivity
    from patrol_dsl.synthesis.offsets import on_offsets

    graph = p.graph
    moves = sum(map(len, graph.moves))
    is_sparse = graph.size > SHARES.large_graph and moves < SHARES.sparse_degree * graph.size
    share = SHARES.sparse_connected if is_sparse else 1
    work = inf if budget.is_timed else SHARES.connected_work * share
    found = decide_connectivity(p.problem, budget.part(share, work=work))
    if found.offsets and (written := on_offsets(p.problem, found.offsets)):
        yield written


def _is_searched(p: Portfolio) -> bool:
    """Where Defend has given a strategy, a problem that is too large to search is no error."""
    if not p.has_strategy or not modular.defend_applies(p.problem):
        return True
    return p.problem.patrols <= limits.SEARCHED_PATROLS and p.is_listed


def _is_alone(p: Portfolio) -> bool:
    return p.problem.patrols == 1 and _is_searched(p)


def _is_team(p: Portfolio) -> bool:
    return p.problem.patrols > 1 and _is_searched(p)


def _lacks_a_start(p: Portfolio) -> bool:
    """Defend and `connected` outdo the walks that need no search."""
    return _is_alone(p) and p.leader not in (MODULAR, CONNECTED)


def _suits_laps(p: Portfolio) -> bool:
    """On a large map no other search comes near laps in the time, so they get most of it."""
    is_dense = sum(map(len, p.graph.moves)) >= SHARES.dense_degree * p.graph.size
    is_large = len(p.graph.targets) >= (SHARES.many_dense if is_dense else SHARES.many_targets)
    return p.budget.is_timed and is_large and not _is_small_tree(p)


def _may_suit_laps(p: Portfolio) -> bool:
    """On a small tree the memory search outdoes them at once, and needs all the time there is."""
    return not (_suits_laps(p) or (p.budget.is_timed and _is_small_tree(p)))


def _is_small_tree(p: Portfolio) -> bool:
    moves, most = p.graph.moves, SHARES.tree_like * p.graph.size
    if len(p.graph.targets) > SHARES.small_tree or sum(map(len, moves)) > 2 * most + p.graph.size:
        return False
    return (
        len({(min(v, w), max(v, w)) for v, row in enumerate(moves) for w, _ in row if v != w})
        <= most
    )


def _long_laps(p: Portfolio, budget: Budget) -> Found:
    later = SHARES.after_laps * max(0.0, budget.seconds_left - SHARES.only_laps_seconds)
    return LAPS.run(p, budget.within(budget.seconds_left - later - SHARES.writing_seconds / 2))


def _laps_lead(p: Portfolio) -> bool:
    """More time improves laps, and fixed work would only repeat them."""
    return p.budget.is_timed and p.leader in (LAPS, LONG_LAPS, MORE_LAPS)


def _needs_probe(p: Portfolio) -> bool:
    """A climb that is too short for its first result would tell nothing."""
    if not _laps_lead(p) or p.has_searched:
        return False
    needed = SHARES.climb_seconds * len(p.graph.targets) * sum(map(len, p.graph.moves))
    return p.leader is not LONG_LAPS or p.budget.seconds_left * SHARES.probe > max(
        needed, SHARES.least_probe_seconds
    )


def _quick_bounds(p: Portfolio, budget: Budget) -> Found:
    """They get their moment however late it is, or the bound could be weaker than a warning."""
    is_late = budget.seconds_left < SHARES.least_bounds and not budget.cancelled.is_set()
    return p.tighten(budget.overtime(SHARES.least_bounds) if is_late else budget, deep=False)


def _may_look_again(p: Portfolio) -> bool:
    """Where a look can fail, a loop that stays at its stops can beat one that only passes."""
    is_unsure = any(kind.detect < 1 for kind in p.problem.classes)
    return is_unsure and _is_alone(p) and not modular.defend_applies(p.problem)


def _memory(p: Portfolio, budget: Budget) -> Found:
    if p.takes_turn(budget) and (plan := p.planner.climb(p.planned, budget, p.seeds, p.aim)):
        yield from p.from_start([plan])


def _alone(plans: Callable[[Planner, Graph, Budget], Iterable[Plan[Automaton]]]) -> Run:
    return lambda p, budget: p.from_start(plans(p.planner, p.planned, budget))


def _team(p: Portfolio, budget: Budget) -> Found:
    if p.takes_turn(budget):
        given = p.seeds if p.leader and p.leader.name == "given" else []
        yield from p.team.plans(budget, p.aim, lambda: given)


def _fewer(p: Portfolio, budget: Budget) -> Found:
    from patrol_dsl.synthesis.teams.fewer import from_fewer

    return from_fewer(p, budget)


def _is_team_with_fixed_work(p: Portfolio) -> bool:
    """Then one more patrol never gives less."""
    aims = p.options.goal, p.options.epsilon, p.options.memory
    return _is_team(p) and not p.budget.is_timed and aims == (None, None, None)


MODULAR = Method("dealt", _dealt_or_defend, lambda p: modular.defend_applies(p.problem))
BOUNDS = Method("bounds", _quick_bounds, _is_searched, SHARES.bounds)
CONNECTED = Method("connected", _connected, _may_hold_the_pattern, SHARES.connected)
CYCLE = Method(
    "cycle",
    _alone(Planner.cycles),
    lambda p: _is_alone(p) and p.bound.bound == 1,
    SHARES.cycle,
)
WANDER = Method("wander", _alone(Planner.wander), _lacks_a_start, SHARES.wander)
LAPS = Method(
    "laps", _alone(Planner.laps), lambda p: _lacks_a_start(p) and _may_suit_laps(p), SHARES.laps
)
LONG_LAPS = Method("laps", _long_laps, lambda p: _lacks_a_start(p) and _suits_laps(p))
LOOPS = Method(
    "loops", lambda p, b: p.team.starts(b, p.aim, float(p.bound.bound)), _is_team, SHARES.loops
)
STAYS = replace(LOOPS, applies=_may_look_again, share=SHARES.stays)

PROBE = Method("memory", _memory, _needs_probe, SHARES.probe)
MORE_LAPS = replace(LAPS, applies=lambda p: _laps_lead(p) and not _suits_laps(p), share=1.0)
MEMORY = Method("memory", _memory, lambda p: _is_alone(p) and not _laps_lead(p))
TEAM = Method("team", _team, _is_team)
FEWER = Method("fewer patrols", _fewer, _is_team_with_fixed_work)
DEEP_BOUNDS = Method(
    "deep bounds", lambda p, b: p.tighten(b, deep=True), _is_searched, SHARES.deep_bounds
)

STARTS = (MODULAR, LOOPS, BOUNDS, CONNECTED, CYCLE, STAYS, WANDER, LAPS, LONG_LAPS)
"""Each runs once, and ends by itself."""

SEARCHES = (PROBE, MORE_LAPS, MEMORY, TEAM, FEWER)
"""These use all the time that they get, and take turns with the deep bounds."""

CHOSEN = {
    "auto": STARTS,
    "defend": (Method("defend", _defend),),
    "dealt": (Method("dealt", _dealt),),
    "memory": (BOUNDS,),
    "closed-set": (Method("closed-set", _closed_set), BOUNDS),
}
"""What each `--method` begins with. `auto` and `memory` go on to the searches."""
